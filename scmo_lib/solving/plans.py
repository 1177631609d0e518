"""Plans as tables in the user's own labels, and those tables as files."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from scmo_lib.solving.adapters import outline_of, stand_ins
from scmo_lib.solving.task import Task
from scmo_lib.tables.partial import unnamed
from scmo_lib.tables.writing import csv_files, workbook

_NOTHING = 1e-7  # a solver's round-off, where amounts are of ordinary size
_TINY = 1e-3  # an amount below this is not of ordinary size
_WORKBOOK_ROWS = 100_000  # beyond which writing a workbook takes longer than it is worth


def plan_tables(task: Task, plan: xr.Dataset) -> dict[str, pd.DataFrame]:
    """A table for each decision: its indices, then its value wherever that is not zero."""
    model, instance = task.model, task.instance
    tables, unit = {}, _unit(task, plan)
    for name in (*model.SCHEMA.decisions, *task.added):
        if name in plan:
            array = plan[name]
            values = np.atleast_1d(array.values)
            at = np.nonzero(np.abs(values) > _NOTHING * unit)
            labels = {dim: array[dim].values[k] for dim, k in zip(array.dims, at, strict=False)}
            tables[name] = pd.DataFrame(labels | {name: _rounded(values[at])})
    # A dispatch would choose the added variables anew, and within the limits of the paper's model.
    if hasattr(model, "dispatch") and not task.added and not any(e.may_loosen for e in task.edits):
        tables["dispatch"] = model.dispatch(instance, plan, **task.settings)
    # What only stands in for missing data is left out.
    assumed, outline = unnamed(instance), outline_of(model)
    hidden, choices = stand_ins(outline, instance), outline.choices if outline else {}
    return {
        name: table.drop(columns=assumed, errors="ignore")
        for name, table in tables.items()
        if not set(table.columns[:1]) & hidden and choices.get(name) not in assumed
    }


def plan_folder(number: int) -> str:
    """Where a plan's tables are, within the answer's folder."""
    return f"plans/plan_{number:02}/"


def plan_files(
    front: pd.DataFrame, costs: pd.DataFrame, plans: Mapping[int, Mapping[str, pd.DataFrame]]
) -> dict[str, bytes]:
    """A CSV file for each table of an answer, and a workbook with all of them."""
    summary = {"front": front.reset_index()}
    if costs.shape[1]:
        summary["costs"] = costs.reset_index()
    files = csv_files(summary)
    for number, tables in plans.items():
        breakdown = costs.loc[number].rename_axis("term").reset_index(name="amount")
        own = {**tables, "cost_breakdown": breakdown} if len(breakdown) else tables
        files |= csv_files(own, plan_folder(number))
    if sum(len(t) for tables in plans.values() for t in tables.values()) <= _WORKBOOK_ROWS:
        for name in next(iter(plans.values())):
            by_plan = {number: tables[name] for number, tables in plans.items()}
            summary[name] = pd.concat(by_plan, names=["plan"]).reset_index(0)
        files["plans.xlsx"] = workbook(summary)
    return files


def _rounded(values: np.ndarray) -> np.ndarray:
    """Nine decimals, or nine digits of a tiny value."""
    rounded, tiny = values.round(9), np.abs(values) < _TINY
    rounded[tiny] = [float(f"{value:.9g}") for value in values[tiny]]
    return rounded


def _unit(task: Task, plan: xr.Dataset) -> float:
    """1; or less, if the data has a tiny amount or share, or a variable has only tiny values."""
    sizes = (float(np.nanmax(np.abs(array.values), initial=0.0)) for array in plan.values())
    least = min((size for size in sizes if size > 1e-11), default=1.0)
    for parameter in task.model.SCHEMA.parameters:
        if parameter.unit.startswith(("units", "share")) and parameter.name in task.instance:
            values = task.instance[parameter.name].values
            if (given := values[values > 0].min(initial=1)) < _TINY:
                least = min(least, given / _TINY)
    return 10.0 ** min(0, math.floor(math.log10(least)))
