"""From an instance to checked plans."""

import math
import warnings
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from scmo_lib._engine.deadline import Deadline
from scmo_lib._engine.milp.conflict import explain
from scmo_lib._results import Front
from scmo_lib._senses import cost_signs
from scmo_lib.errors import InputError
from scmo_lib.models.edits import beyond_a_decoder
from scmo_lib.models.formulation import Formulation
from scmo_lib.search import dominance
from scmo_lib.solving import checking, methods
from scmo_lib.solving.adapters import outline_of, shortfalls_of
from scmo_lib.solving.answer import Answer
from scmo_lib.solving.built import BuiltTask, task_of
from scmo_lib.solving.methods import Options
from scmo_lib.solving.overview import in_order_of, overview
from scmo_lib.solving.plans import plan_tables
from scmo_lib.solving.task import Task
from scmo_lib.solving.watch import Watch
from scmo_lib.tables.partial import is_partial
from scmo_lib.tables.sheets import note

AUTO_SECONDS = 120.0
_EXPLAINING = 30.0  # seconds for finding the constraints that conflict


class NoPlanError(RuntimeError):
    """The method ended without a feasible plan, though the instance may have one."""

    def __init__(self, message: str, interrupted: bool = False) -> None:
        super().__init__(message)
        self.interrupted = interrupted


def solve(
    model: str | Formulation,
    instance: xr.Dataset | str | PathLike[str] | None = None,
    *,
    method: str = "auto",
    points: int = 20,
    evaluations: int | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    progress: bool = False,
    jobs: int = 1,
    partial: bool = False,
    **settings: Any,
) -> Answer:
    """Find a front of plans. Ctrl-C ends the search and keeps the points found so far.

    Parameters
    ----------
    model, instance
        A model's name, and its data: a workbook, a folder of CSV files, or a dataset. Or,
        with no instance, a model from ``build``, which may be edited: see docs/editing-a-model.md.
    method
        ``"auto"``, ``"exact"``, or a name in `scmo_lib.search.ALGORITHMS`.
    points
        The most plans to return.
    evaluations
        A heuristic's budget. Without it, the heuristic runs until the time limit if there is one,
        and else for 20,000 evaluations.
    time_limit
        Seconds for the search; checking the plans comes after. It is 120 for ``auto`` unless given.
    progress
        Whether to show progress on standard error.
    jobs
        Cores for ``exact``, and for the blocks of a two-stage model in ``auto``.
    partial
        Whether to leave out of the network whatever the data do not give. In a dataset, NaN is a
        blank. A warning lists all that is assumed.
    settings
        The model's settings. A built model has its own, and takes only a ``decoder``.

    Raises
    ------
    InputError
        If the input is wrong, too large or infeasible.
    NoPlanError
        If the method found no plan, and the instance was not proven infeasible.
    """
    options = Options(method, points, evaluations, time_limit, seed, jobs)
    if evaluations is not None and method in ("auto", "exact"):
        note(f"The method {method} has no budget of evaluations; only its time is limited.")
    task = task_of(model, instance, settings, method, partial)
    if time_limit is None:
        time_limit = AUTO_SECONDS if method == "auto" else math.inf
    if method == "auto" and isinstance(task, BuiltTask):
        reason = beyond_a_decoder(task.milp.model, task.edits)
        if reason:
            note(f"{reason}, so auto uses the method exact.")
            options = replace(options, method="exact")
    with Watch(time_limit, progress) as watch:
        found = methods.run(task, options, watch)
        if found.objectives.empty:
            raise _why_none(task, found, method, watch)
        return _answer(task, found, options, watch)


def _why_none(task: Task, found: Front, method: str, watch: Watch) -> Exception:
    if watch.deadline.interrupted:
        return NoPlanError("Interrupted before any plan was found.", interrupted=True)
    if found.status == "unbounded":
        return InputError("The instance is unbounded: an objective can improve without end.")
    loosened = any(edit.may_loosen for edit in task.edits)  # then a shortfall proves nothing
    causes = [] if loosened else shortfalls_of(task.model, task.instance, task.settings)
    if causes:
        return InputError(" ".join(["The instance is infeasible.", *causes]))
    proven = found.status == "infeasible"
    if task.can_be_stated and (proven or found.status == "heuristic"):
        watch.tell("looking for constraints that conflict")
        seconds = _EXPLAINING if proven else min(_EXPLAINING, max(watch.deadline.left, 5))
        if conflict := explain(task.milp.model, Deadline(seconds, watch.deadline.stopped)):
            return InputError(f"The instance is infeasible. {conflict}")
    if proven:
        return InputError("The instance is infeasible; the conflict could not be narrowed down.")
    if found.status in ("error", "inexact"):
        return NoPlanError("The solver lost precision. Choose units that make numbers more alike.")
    more = "time" if method in ("auto", "exact") else "evaluations or time"
    return NoPlanError(
        f"The method {method} found no feasible plan, though there may be one. "
        f"Give it more {more}, or try another method."
    )


def _answer(task: Task, found: Front, options: Options, watch: Watch) -> Answer:
    """Check each plan against the MILP where that fits, and keep it as tables."""
    seconds = watch.deadline.elapsed
    checked = checking.is_possible(task)
    outline = outline_of(task.model)
    senses = task.objectives
    # An objective without data is 0, and the check of each plan confirms that.
    values = found.objectives.reindex(columns=list(senses), fill_value=0.0).to_numpy()
    rows = np.arange(len(values))
    if len(rows) > options.points:  # both ends of the front stay
        minimised = np.ascontiguousarray(values * cost_signs(senses))
        rows = np.sort(dominance.thin(minimised, options.points))

    plans, sparse, views = [], [], []
    for number, row in enumerate(rows, 1):  # a plan can be large, so only one is held at a time
        watch.tell(f"writing out plan {number} of {len(rows)}")
        plan = found.plans[row]
        plan = in_order_of(task.instance, plan)
        views += [overview(outline, task.instance, plan)] if outline else []
        plans.append(plan_tables(task, plan))
        sparse.append(checking.sparse(task, plan) if checked else {})
    faults: checking.Faults = [[] for _ in rows]
    costs = pd.DataFrame(index=rows)
    if checked:
        watch.tell("checking the plans")
        faults, costs = checking.check(task, sparse, values[rows])
    for names in filter(None, faults):
        message = f"A plan was left out, because it fails the check of {', '.join(names)}."
        warnings.warn(message, RuntimeWarning, stacklevel=3)
    kept = [k for k, names in enumerate(faults) if not names]
    if not kept:
        raise NoPlanError("No plan passed the check against the model's constraints.")

    plans = [plans[k] for k in kept]
    if is_partial(task.instance):  # most of the model's tables are then of absent parts
        used = {name for tables in plans for name, table in tables.items() if len(table)}
        plans = [{name: tables[name] for name in tables if name in used} for tables in plans]
    numbers = pd.RangeIndex(1, len(kept) + 1, name="plan")
    front = found.objectives[list(task.senses)].iloc[rows[kept]].set_axis(numbers)
    proofs = found.details[["gap", "bound"]].astype(float).iloc[rows[kept]].set_axis(numbers)
    if found.status != "optimal" and len(front) > 1 and front.iloc[:, 0].nunique() == 1:
        proofs *= np.nan  # a bound on a constant objective says nothing about the plans
    edited = task.formulation if isinstance(task, BuiltTask) and task.edits else None
    return Answer(
        model=task.model.SCHEMA.name,
        method=options.method,
        settings=task.settings,
        seed=options.seed,
        status="interrupted" if watch.deadline.interrupted else found.status,
        seconds=seconds,
        checked=checked,
        front=front.assign(gap=proofs["gap"]),
        costs=costs.iloc[kept].set_axis(numbers),
        plans=dict(zip(numbers, plans, strict=True)),
        bounds=proofs["bound"],
        instance=task.instance,
        overviews={number: views[k] for number, k in zip(numbers, kept, strict=True) if views},
        senses=task.senses if edited else None,
        formulation=edited,
    )
