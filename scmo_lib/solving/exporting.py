"""Write a model's MILP in a format that other solvers read."""

import os
import re
import unicodedata
from collections.abc import Iterator
from itertools import product
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from scmo_lib._engine.deadline import Deadline
from scmo_lib._engine.milp.highs import Solver
from scmo_lib._engine.milp.program import Program
from scmo_lib._files import staging
from scmo_lib.errors import InputError, require_known
from scmo_lib.models.formulation import Formulation
from scmo_lib.solving.built import task_of


def export(
    model: str | Formulation,
    instance: xr.Dataset | str | PathLike[str] | None = None,
    path: str | PathLike[str] | None = None,
    *,
    objective: str | None = None,
    partial: bool = False,
    **settings: Any,
) -> None:
    """Write the MILP as an ``.lp`` or ``.mps`` file, for one `objective` (the first if None).

    Variables and constraints are named like ``order(S1,steel,2)``. `model`, `instance` and
    `partial` are as in `solve`, so an edited model is written by ``export(model, path=...)``.
    """
    if path is None:
        raise InputError("Name the file to write, as in path='model.lp'.")
    path = Path(path)
    if (suffix := path.suffix.lower()) not in (".lp", ".mps"):
        raise InputError(f"{path.name} must end in .lp or .mps.")
    task = task_of(model, instance, settings, "export", partial)
    senses = task.objectives
    objective = objective or next(iter(senses))
    require_known("objective", objective, senses)
    milp = task.milp
    program = Program(milp.model, scale=False)
    program.require_solvable()
    rows = np.empty(len(program.row_labels) + 1, object)
    columns = np.empty(program.size + 1, object)
    for name, variable in program.restated.variables.items():  # the spare place is for the masked
        columns[program.layout.places[name].values.ravel()] = list(_names(name, variable.labels))
    for name, constraint in program.restated.constraints.items():
        rows[program.rows(name).ravel()] = list(_names(name, constraint.labels))
    goal = *program.coefficients(milp.objectives[objective]), senses[objective] == "max"
    solver = Solver(program.linear, Deadline())
    with staging(path.resolve().parent) as draft:
        if not solver.write(draft / f"model{suffix}", *goal, list(rows[:-1]), list(columns[:-1])):
            raise InputError(f"Cannot write {path}.")
        os.replace(draft / f"model{suffix}", path)


def _names(name: str, labels: xr.DataArray) -> Iterator[str]:
    """Both formats take only short ASCII words; labels that then clash get their position too."""
    axes = []
    for dim in labels.dims:
        plain = (unicodedata.normalize("NFKD", str(label)) for label in labels[dim].values)
        words = [
            re.sub(r"\W+", "_", text.encode("ascii", "ignore").decode())[:24] for text in plain
        ]
        clash = len(set(words)) < len(words) or "" in words
        axes.append([f"{word}_{k}" for k, word in enumerate(words, 1)] if clash else words)
    stem = re.sub(r"\W", "_", name)
    return (f"{stem}({','.join(parts)})" if parts else stem for parts in product(*axes))
