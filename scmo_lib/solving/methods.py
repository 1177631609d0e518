"""Run one method, and bring its result into the one form that all methods share."""

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from scmo_lib import search
from scmo_lib._senses import cost_signs
from scmo_lib.auto import auto
from scmo_lib.exact.results import Front
from scmo_lib.models.formulation import Formulation
from scmo_lib.search import dominance
from scmo_lib.solving.watch import Watch

NAMES = ("auto", "exact", *search.ALGORITHMS)
EVALUATIONS = 20_000  # a heuristic's budget if it is given neither evaluations nor time

_SMALL = 5_000  # variables, up to which the plain MILP is solved to the last digit


@dataclass(frozen=True)
class Task:
    """A model's package, with a checked instance and checked settings."""

    model: ModuleType
    instance: xr.Dataset
    settings: dict[str, Any]

    @property
    def variables(self) -> int:
        """The size of the MILP."""
        return int(self.model.SCHEMA.variables(self.instance.sizes))

    @cached_property
    def milp(self) -> Formulation:
        """The MILP, built on first use."""
        return self.model.build(self.instance, **self.settings)


@dataclass(frozen=True)
class Found:
    """Non-dominated points. A plan can be large, so `plan` makes the k-th only when asked."""

    status: str
    objectives: pd.DataFrame
    gaps: np.ndarray
    plan: Callable[[int], xr.Dataset]


def run(
    task: Task, method: str, points: int, evaluations: int | None, seed: int, watch: Watch
) -> Found:
    """At most `points` points, with both ends of the front among them."""
    if method == "exact":
        found = _of_front(_exact(task, points, watch))
    elif method == "auto":
        found = _of_front(_auto(task, points, seed, watch))
    else:
        found = _search(task, method, evaluations, seed, watch)
    if len(found.objectives) <= points:
        return found
    costs = found.objectives.to_numpy() * cost_signs(task.model.SCHEMA.objectives)
    rows = np.sort(dominance.thin(np.ascontiguousarray(costs), points))
    objectives = found.objectives.iloc[rows].reset_index(drop=True)
    return Found(found.status, objectives, found.gaps[rows], lambda k: found.plan(rows[k]))


def _of_front(front: Front) -> Found:
    gaps = front.details["gap"].to_numpy(float)
    gaps = np.where(np.isfinite(gaps), gaps, np.nan)
    # A subproblem that the solver gave up on leaves the other points, and their gaps, valid.
    status = "inexact" if front.status == "error" and len(front) else front.status
    return Found(status, front.objectives, gaps, front.plans.__getitem__)


def _exact(task: Task, points: int, watch: Watch) -> Front:
    options: dict[str, Any] = {
        "progress": lambda solves: watch.tell(f"{solves} subproblems solved"),
        "stop": watch.stop,
    }
    watch.tell("stating the model")
    if task.variables > _SMALL and hasattr(task.model, "exact_front"):  # it has a better way
        options |= task.settings
        return task.model.exact_front(task.instance, points, time_limit=watch.left, **options)
    milp, gap = task.milp, 1e-6 if task.variables <= _SMALL else 1e-4
    levels = max(2, round(points ** (1 / (len(milp.senses) - 1))))
    watch.tell("solving the first subproblem")
    return milp.front(levels, gap=gap, time_limit=watch.left, **options)


def _auto(task: Task, points: int, seed: int, watch: Watch) -> Front:
    _problem(task, "nsga2", watch)
    options: dict[str, Any] = {"progress": watch.tell, "stop": watch.stop, **task.settings}
    name = task.model.SCHEMA.name
    return auto(name, task.instance, time_limit=watch.left, points=points, seed=seed, **options)


def _search(task: Task, method: str, evaluations: int | None, seed: int, watch: Watch) -> Found:
    def stop(used: int) -> bool:
        watch.tell(f"{used:,} evaluations")
        return watch.stop()

    problem = _problem(task, method, watch)
    if evaluations is None:
        evaluations = sys.maxsize if math.isfinite(watch.left) else EVALUATIONS
    budget = search.Budget(evaluations, watch.left, stop)
    result = search.ALGORITHMS[method](problem, budget, seed=seed)
    status = "interrupted" if watch.interrupted else "heuristic"
    gaps = np.full(len(result.objectives), np.nan)
    plan: Any = problem.plan  # every model's decoder has one
    return Found(status, result.objectives, gaps, lambda k: plan(result.keys[k]))


def _problem(task: Task, method: str, watch: Watch) -> search.Problem:
    """The decoder. It and the algorithm are used once off the clock, which may compile them."""
    watch.tell("preparing the decoder (its first use compiles it)")
    problem = task.model.problem(task.instance, **task.settings)
    count = len(problem.senses)
    toy = search.Problem(count + 1, problem.senses, lambda keys: (keys[:, 1:], 0 * keys[:, 0]))
    with watch.paused():
        problem.evaluate(np.full((1, problem.n_keys), 0.5))
        search.ALGORITHMS[method](toy, 500)
    return problem
