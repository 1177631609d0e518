"""Write a model's MILP in a format that other solvers read."""

import os
import re
import unicodedata
from collections.abc import Iterator
from itertools import product
from os import PathLike
from pathlib import Path
from typing import Any

import highspy
import numpy as np
import xarray as xr

from scmo_lib.errors import InputError, unknown
from scmo_lib.exact.program import Program
from scmo_lib.exact.session import load_highs
from scmo_lib.solving.solver import prepare
from scmo_lib.tables.writing import staging


def export(
    model: str,
    instance: xr.Dataset | str | PathLike[str],
    path: str | PathLike[str],
    *,
    objective: str | None = None,
    **settings: Any,
) -> None:
    """Write the MILP as an ``.lp`` or ``.mps`` file, for one `objective` (the first if None).

    Variables and constraints are named like ``order(S1,steel,2)``.
    """
    path = Path(path)
    if (suffix := path.suffix.lower()) not in (".lp", ".mps"):
        raise InputError(f"{path.name} must end in .lp or .mps.")
    task = prepare(model, instance, settings, "export")
    senses = task.model.SCHEMA.objectives
    if (objective := objective or next(iter(senses))) not in senses:
        raise unknown("objective", objective, senses)
    milp = task.milp
    program = Program(milp.model)
    rows, columns = (program.row_lower, program.row_upper), (program.lower, program.upper)
    highs = load_highs(program.matrix, rows, columns, program.integer)
    cost, constant = program.coefficients(milp.objectives[objective])
    highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)
    highs.changeObjectiveOffset(constant)
    if senses[objective] == "min":
        highs.changeObjectiveSense(highspy.ObjSense.kMinimize)
    for name, variable in milp.model.variables.items():
        for column, text in zip(
            program.columns(name).flat, _names(name, variable.labels), strict=True
        ):
            if column >= 0:
                highs.passColName(int(column), text)
    row_of = {label: row for row, label in enumerate(program.row_labels.tolist())}
    for name, constraint in milp.model.constraints.items():
        labels = constraint.labels
        for label, text in zip(labels.values.flat, _names(name, labels), strict=True):
            if label in row_of:
                highs.passRowName(row_of[label], text)
    with staging(path.resolve().parent) as draft:
        if highs.writeModel(str(draft / f"model{suffix}")) == highspy.HighsStatus.kError:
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
