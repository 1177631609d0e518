"""The augmented ε-constraint method.

After Mavrotas and Florios, "An improved version of the augmented ε-constraint method (AUGMECON2)
for finding the exact Pareto set in multi-objective integer programming problems",
doi:10.1016/j.amc.2013.03.002. Inside this module every objective is maximised.
"""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any, Literal

import linopy
import numpy as np
import pandas as pd

from scmo_lib.errors import InputError, require_range
from scmo_lib.exact.results import Front, relative_gap
from scmo_lib.exact.session import Outcome, Session, named_objectives

Points = int | Literal["all"] | Sequence[float] | np.ndarray

_AUGMENTATION = 1e-4  # weight of each other objective against the first, all scaled by range
_EXACT = 1e-6  # the gap up to which an optimum counts as exact
_TOLERANCE = 1e-9  # relative difference below which two objective values are the same


def pareto_front(
    model: linopy.Model,
    *,
    maximize: Mapping[str, Any] | None = None,
    minimize: Mapping[str, Any] | None = None,
    points: Points = 20,
    gap: float = 1e-6,
    time_limit: float = math.inf,
    solver: str = "highs",
    progress: Callable[[int], object] | None = None,
    stop: Callable[[], bool] | None = None,
) -> Front:
    """Trace the Pareto front of a linopy model with two or more linear objectives.

    The first objective (maximised ones come first) is optimised while each of the others is held
    to a level ε. A small reward for the others keeps weakly dominated points out. A level that an
    earlier solve already answers is skipped, so a front can have fewer points than asked for.

    Parameters
    ----------
    model
        Any linear or mixed-integer model. Its own objective is ignored, and it is not modified.
    maximize, minimize
        Scalar expressions by name.
    points
        The number of evenly spaced levels for each objective but the first; or ``"all"`` for the
        complete front where objective values are integers; or, with two objectives, the levels
        of the second one.
    gap
        The relative gap at which a subproblem counts as solved. ``"all"`` uses 0.
    time_limit
        Seconds for the whole front, shared out among the subproblems.
    solver
        ``"highs"``, or another solver that linopy finds installed.
    progress
        Called after each solve with the number of solves so far.
    stop
        Polled while solving. Once it returns true, the points found so far are returned.
    """
    objectives, senses = named_objectives(maximize, minimize)
    if len(senses) < 2:
        raise InputError(f"A Pareto front needs at least two objectives, not {len(senses)}.")
    _check_points(points, len(senses))
    require_range("time_limit", time_limit)
    deadline = time.perf_counter() + time_limit
    gap = 0.0 if isinstance(points, str) else gap
    session = Session(model, objectives, senses, gap=gap, solver=solver, stop=stop)
    sweep = _Sweep(session, list(senses), points, deadline, progress)
    sweep.run()
    return sweep.front()


def _check_points(points: Any, objectives: int) -> None:
    if isinstance(points, str):
        if points != "all":
            raise InputError(f"points must be a number, 'all' or a list of levels, not {points!r}.")
    elif np.ndim(points) == 0:
        require_range("points", points, 2, whole=True)
    elif objectives != 2:
        raise InputError("Explicit levels need exactly two objectives.")
    elif not np.isfinite(np.asarray(points, dtype=float)).all():
        raise InputError("Every level must be a finite number.")


@dataclass(frozen=True)
class _Point:
    floors: np.ndarray
    x: np.ndarray
    values: np.ndarray
    status: str
    bound: float
    gap: float
    seconds: float


class _Sweep:
    def __init__(
        self,
        session: Session,
        names: list[str],
        points: Any,
        deadline: float,
        progress: Callable[[int], object] | None,
    ) -> None:
        self.session, self.names, self.points = session, names, points
        self.deadline, self.progress = deadline, progress
        self.count = count = len(names)
        self.complete = isinstance(points, str)
        self.free = np.full(count, -np.inf)
        self.found: list[_Point] = []
        self.payoff: dict[str, np.ndarray] = {}
        self.infeasible = np.empty((0, count))
        self.log: list[dict[str, Any]] = []
        self.status = "optimal"
        levels = 0 if self.complete else len(points) if np.ndim(points) else int(points) - 2
        self.expected = count**2 + (levels + 2) ** (count - 1) - 2
        numbers = np.c_[session.rows, session.constants]
        if self.complete and (
            session.rows[:, ~session.program.integer].any()
            or not np.allclose(numbers, np.round(numbers), rtol=1e-12, atol=1e-12)
        ):
            raise InputError("points='all' needs integer variables and coefficients in objectives.")

    def at_least(self, values: np.ndarray, floors: np.ndarray) -> bool:
        slack = 0.5 if self.complete else _TOLERANCE * (1 + np.abs(values))
        return bool((values + slack >= floors).all())

    def run(self) -> None:
        for k, name in enumerate(self.names):
            if point := self.lexicographic(k):
                self.found.append(point)
                self.payoff[name] = point.values
            elif self.status == "unbounded" or not self.found:
                self.found, self.payoff = [], {}
                return
            else:
                return
        table = np.array(list(self.payoff.values()))
        self.ideal, worst = table.max(axis=0), table.min(axis=0)
        self.weights = self.integer_weights(worst) if self.complete else self.scaled_weights(worst)
        if np.ndim(self.points):
            self.levels = [self.free, np.sort(self.session.signs[1] * np.asarray(self.points))]
        elif not self.complete:
            self.levels = list(np.linspace(worst, self.ideal, int(self.points)).T[:, 1:])
        self.walk(self.count - 1, self.free.copy())

    def solve(self, task: str, weights: np.ndarray, floors: np.ndarray) -> Outcome:
        """Call the solver within this subproblem's share of the time, and log the call."""
        left = self.deadline - time.perf_counter()
        share = 1.0 if self.complete else min(1.0, 3 / max(1, self.expected - len(self.log)))
        starts = [point for point in self.found if self.at_least(point.values, floors)]
        start = max(starts, key=lambda point: weights @ point.values).x if starts else None
        outcome = self.session.solve(weights, floors, left * share, start)
        if outcome.status == "time_limit" and outcome.x is None and task != "grid" and not starts:
            # Without this end of the front there is no grid, so it may use all the time.
            outcome = self.session.solve(weights, floors, self.deadline - time.perf_counter())
        if outcome.status not in ("optimal", "infeasible"):
            self.status = outcome.status
        levels = np.where(np.isfinite(floors), floors * self.session.signs, np.nan)
        entry = {f"{name}_level": level for name, level in zip(self.names, levels, strict=True)}
        self.log.append({"task": task, **entry, "status": outcome.status})
        self.log[-1]["seconds"] = outcome.seconds
        if self.progress:
            self.progress(len(self.log))
        return outcome

    def lexicographic(self, first: int) -> _Point | None:
        """Optimise objective `first`, then each other one without giving anything back.

        Once an optimum is known only to a gap, there is no exact tie to break, and trying to
        prove one can take far longer than the whole sweep. Then the integer choices are kept.
        """
        task, floors, earlier = f"best {self.names[first]}", self.free.copy(), len(self.found)
        status, bound, gap, seconds = "optimal", math.inf, 0.0, 0.0
        for k in (first, *(k for k in range(self.count) if k != first)):
            weights = np.eye(self.count)[k]
            loose = k != 0 and gap > _EXACT
            with self.session.integers_fixed(self.found[-1].x) if loose else nullcontext():
                before, outcome = self.status, self.solve(task, weights, floors)
                if outcome.status in ("infeasible", "error") and k != first:
                    self.status = before  # that was round-off, for the last plan fits the floors
                    most = 0.25 if self.complete else np.inf  # a whole unit would lose a point
                    slack = np.minimum(1e-7 * (1 + np.abs(floors)), most)
                    outcome = self.solve(task, weights, floors - slack)
            seconds += outcome.seconds
            status = status if outcome.status == "optimal" else outcome.status
            if outcome.x is None or outcome.values is None:
                if k == first or status == "unbounded":
                    self.status = status
                    return None
                self.status = status = "error" if status == "infeasible" else status
                gap = math.inf if k == 0 else gap
                break
            if k in (first, 0):
                gap = max(gap, relative_gap(outcome.values[k], outcome.bound))
            bound = outcome.bound if k == 0 else bound
            floors[k] = outcome.values[k]
            # Held for the moment, so that the next stage starts from it.
            self.found[earlier:] = [_Point(floors, outcome.x, outcome.values, "", 0, 0, 0)]
        last, answers = self.found.pop(), self.free.copy()
        if first:
            answers[first] = floors[first]
        return _Point(answers, last.x, last.values, status, bound, gap, seconds)

    def scaled_weights(self, worst: np.ndarray) -> np.ndarray:
        span = self.ideal - worst
        size = 1 + np.abs(self.ideal)
        span = np.where(span > _TOLERANCE * size, span, size)
        return np.r_[1.0, _AUGMENTATION * span[0] / span[1:]]

    def integer_weights(self, worst: np.ndarray) -> np.ndarray:
        """Weights under which no gain in the others is worth one unit of the first objective."""
        if self.count > 2:  # the payoff table's worst values are not the nadir point
            for k in range(1, self.count):
                left = self.deadline - time.perf_counter()
                worst[k] = -self.session.solve(-np.eye(self.count)[k], self.free, left).bound
        span = (self.ideal - worst)[1:].sum()
        if not np.isfinite(span):  # the sweep stays complete, and dominated points are dropped
            return np.eye(self.count)[0]
        return np.r_[1.0, np.full(self.count - 1, 1 / (2 * span + 2))]

    def walk(self, k: int, floors: np.ndarray) -> np.ndarray | None:
        """Tighten objective `k` level by level, sweeping the ones before it at each.

        Returns the floors up to which the answers just found still hold, or None if there are
        no answers.
        """
        if k == 0:
            return self.answer(floors)
        floors, holds = floors.copy(), None
        while self.status != "interrupted" and (reach := self.walk(k - 1, floors)) is not None:
            holds = reach if holds is None else np.minimum(holds, reach)
            if (level := self.level_above(k, max(reach[k], floors[k]))) is None:
                break
            floors[k] = level
        return holds

    def level_above(self, k: int, value: float) -> float | None:
        if self.complete:
            if self.status != "optimal" or value >= self.ideal[k] - 0.5:
                return None
            return round(value) + 1.0
        slack = _TOLERANCE * (1 + abs(value)) if np.isfinite(value) else 0.0
        return next((level for level in self.levels[k] if level > value + slack), None)

    def answer(self, floors: np.ndarray) -> np.ndarray | None:
        """Settle one grid point, from earlier solves where they decide it."""
        if (floors >= self.infeasible).all(axis=1).any():
            return None
        for point in self.found:
            if point.status != "optimal":
                if np.array_equal(point.floors, floors):
                    return floors
            elif (point.floors <= floors).all() and self.at_least(point.values, floors):
                return point.values
        outcome = self.solve("grid", self.weights, floors)
        if outcome.status == "infeasible":
            self.infeasible = np.vstack([self.infeasible, floors])
            return None
        if outcome.x is None or outcome.values is None:
            return floors if time.perf_counter() < self.deadline else None
        values = outcome.values
        bound = values[0] + outcome.bound - self.weights @ values
        gap = relative_gap(values[0], bound)
        self.found.append(
            _Point(floors.copy(), outcome.x, values, outcome.status, bound, gap, outcome.seconds)
        )
        return values if outcome.status == "optimal" else floors

    def front(self) -> Front:
        kept: list[_Point] = []
        for point in sorted(self.found, key=lambda point: (*-point.values, point.gap)):
            if not any(self.at_least(other.values, point.values) for other in kept):
                kept = [other for other in kept if not self.at_least(point.values, other.values)]
                kept.append(point)
        signs = self.session.signs

        def table(rows: list[np.ndarray]) -> pd.DataFrame:
            values = np.reshape(rows, (-1, self.count)) * signs
            values = np.round(values) if self.complete else values
            return pd.DataFrame(values + 0.0, columns=self.names)

        details = [(p.status, p.gap, p.bound * signs[0], p.seconds) for p in kept]
        return Front(
            status=self.status,
            objectives=table([point.values for point in kept]),
            details=pd.DataFrame(details, columns=["status", "gap", "bound", "seconds"]),
            plans=tuple(self.session.program.plan(point.x) for point in kept),
            payoff=table(list(self.payoff.values())).set_axis(list(self.payoff)),
            log=pd.DataFrame(self.log),
        )
