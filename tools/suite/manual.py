"""The table of problems in docs/benchmarks.md."""

import math
import re

import pandas as pd

from scmo_lib import benchmarks
from scmo_lib._reads import ROOT
from scmo_lib.analysis import indicators

from . import store

PAGE = ROOT / "docs" / "benchmarks.md"
_HEAD = (
    "| Problem | Objectives | Keys | Points | Bound | Front (%) | Gain (%) |",
    "| --- | --- | --- | --- | --- | --- | --- |",
)


def page() -> str:
    """The page with its table brought up to date."""
    table = "\n".join([*_HEAD, *map(_row, benchmarks.names())])
    block = f"<!-- problems -->\n\n{table}\n\n<!-- end -->"
    return re.sub(r"(?s)<!-- problems -->.*?<!-- end -->", block, PAGE.read_text("utf-8"))


def _row(name: str) -> str:
    case = benchmarks.load(name)
    trial = pd.read_csv(store.SELECTION, index_col="candidate").loc[name]
    share = indicators.hypervolume(case.front, case.front, case.senses) / case.hypervolume_bound
    cells = (
        f"`{name}`",
        ", ".join(case.objectives),
        f"{case.problem.n_keys:,}",
        f"{len(case.front):,}",
        f"{case.hypervolume_bound:.6f}",
        f"{math.floor(1000 * share) / 10:.1f}",
        f"{100 * (trial.search_median / trial.random_median - 1):.0f}",
    )
    return f"| {' | '.join(cells)} |"
