"""Put plans into the constraints and objectives of the MILP, a few blocks at a time if need be."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from scmo_lib import _memory
from scmo_lib._engine.benders.stages import selections
from scmo_lib._engine.milp.layout import Layout
from scmo_lib._engine.structure import Selection
from scmo_lib.models.formulation import Formulation
from scmo_lib.solving.built import BuiltTask
from scmo_lib.solving.task import Task

_TOLERANCE = 1e-5

Faults = list[list[str]]  # for each plan, the names of constraints and objectives
Sparse = Mapping[str, tuple[Mapping[Any, np.ndarray], np.ndarray]]  # positions by index, and values


def is_possible(task: Task) -> bool:
    """Whether the MILP is small enough to state, whole or block by block."""
    return _fits_whole(task) or task.structure.blocks is not None


def _fits_whole(task: Task) -> bool:
    if isinstance(task, BuiltTask):
        return True
    size = task.structure.variables
    return task.can_be_stated and ("milp" in vars(task) or _memory.fits_in_memory(size))


def sparse(task: Task, plan: xr.Dataset) -> Sparse:
    """The non-zeros of a plan, which take far less memory."""
    arrays: dict[Any, xr.DataArray] = dict(plan.data_vars)
    if isinstance(task, BuiltTask):  # a new variable may have only some labels of an index
        for name, variable in task.milp.model.variables.items():
            arrays[name] = plan[name].reindex_like(variable.labels, copy=False)
    found = {}
    for name, array in arrays.items():
        values = np.atleast_1d(array.values)
        at = np.nonzero(values)
        found[str(name)] = dict(zip(array.dims, at, strict=False)), values[at]
    return found


def check(task: Task, plans: list[Sparse], claimed: np.ndarray) -> tuple[Faults, pd.DataFrame]:
    """What each plan fails, and its revenue and costs. `claimed` has its objective values."""
    faults: Faults = [[] for _ in plans]
    totals: Any = 0.0
    sizes: Any = 0.0
    for number, (selection, milp) in enumerate(_parts(task)):
        program = milp.program
        named = [*(milp.objectives[name] for name in milp.senses), *milp.terms.values()]
        rows, constants = map(np.array, zip(*map(program.coefficients, named), strict=True))
        if number:  # every part has the design, which counts once
            rows[:, program.layout.columns(task.structure.design)] = constants[:] = 0.0
        vectors = np.array([_vector(plan, program.layout, selection) for plan in plans])
        for own, x in zip(faults, vectors, strict=True):
            own += [name for name in program.violations(x, _TOLERANCE) if name not in own]
        totals, sizes = totals + vectors @ rows.T + constants, sizes + abs(vectors) @ abs(rows.T)
    count = len(milp.senses)
    allowed = 1e-9 * sizes[:, :count] + 1e-4 * program.resolution + _TOLERANCE * np.abs(claimed)
    for own, right in zip(faults, abs(totals[:, :count] - claimed) <= allowed, strict=True):
        own += [name for name, equal in zip(milp.senses, right, strict=True) if not equal]
    return faults, pd.DataFrame(totals[:, count:], columns=list(milp.terms))


def _parts(task: Task) -> Iterator[tuple[Selection, Formulation]]:
    if _fits_whole(task) or not (blocks := task.structure.blocks):
        yield {}, task.milp
    else:
        for selection in selections(task.structure):
            yield selection, blocks.build(selection)


def _vector(plan: Sparse, layout: Layout, selection: Selection) -> np.ndarray:
    """The part of a plan that lies in `selection`, as a vector of that part's program."""
    x = np.zeros(layout.size + 1)
    for name, place in layout.places.items():
        if name.startswith("_") and name not in plan:  # a binary that restates a special feature
            continue
        positions, values = plan[name]
        inside, at = np.ones(len(values), bool), []
        for dim, size in place.sizes.items():
            at.append(positions[dim] - selection.get(str(dim), slice(0, 0)).start)
            inside &= (at[-1] >= 0) & (at[-1] < size)
        x[np.resize(place.values[tuple(own[inside] for own in at)], inside.sum())] = values[inside]
    return x[:-1] / layout.units
