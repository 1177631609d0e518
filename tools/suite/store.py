"""The files of the suite. Each is replaced whole, so a run that is stopped leaves none in part."""

import json
from pathlib import Path

import numpy as np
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


def decoded(case: Benchmark) -> pd.DataFrame:
    """The values of ten fixed chromosomes, by which a change to the decoder is noticed."""
    keys = np.random.default_rng(0).random((10, case.problem.n_keys))
    values, violation = case.problem.evaluate(keys)
    return pd.DataFrame(values, columns=case.objectives).assign(violation=violation)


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
