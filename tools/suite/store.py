"""The files of the suite. Each is replaced whole, so a run may be stopped at any time."""

import json
from pathlib import Path

import pandas as pd

from scmo_lib import benchmarks
from scmo_lib.benchmarks import Benchmark
from scmo_lib.benchmarks.suite import FOLDER

from .candidates import CANDIDATES

SELECTION = FOLDER / "selection.csv"
_CATALOGUE = FOLDER / "problems.json"
_FIELDS = ("model_name", "objectives", "settings", "decoder", "hypervolume_bound")


def enter(case: Benchmark) -> None:
    """Add a problem to ``problems.json``, or replace its entry."""
    cases = {name: benchmarks.load(name) for name in benchmarks.names()} | {case.name: case}
    order = [candidate.name for candidate in CANDIDATES if candidate.name in cases]
    problems = {name: {key: getattr(cases[name], key) for key in _FIELDS} for name in order}
    write(_CATALOGUE, json.dumps({"format": 1, "problems": problems}, indent=1) + "\n")


def read_bounds(case: Benchmark) -> pd.DataFrame:
    """The solver's bounds for a problem."""
    return pd.read_csv(case.folder / "bounds.csv", dtype=float)


def write_table(path: Path, table: pd.DataFrame) -> None:
    """Write a CSV file with ten significant digits."""
    write(path, table.to_csv(index=False, float_format="%.10g"))


def write(path: Path, text: str) -> None:
    """Replace a file by a complete draft."""
    draft = path.with_suffix(".draft")
    draft.write_text(text, encoding="utf-8", newline="\n")
    draft.replace(path)
