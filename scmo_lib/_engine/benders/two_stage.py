"""The optimum or the front of a two-stage model: which subproblems are worked on, and when.

A few weighted sums (`by_weights`) first give plans and bounds along the whole front. Then, if the
time allows, each level of the ε-constraint method is solved to its gap (`by_levels`). Both
scalarisations are described in Ehrgott, "Multicriteria Optimization", doi:10.1007/3-540-27659-9.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from scmo_lib._engine import proofs
from scmo_lib._engine.benders.by_levels import solve_level
from scmo_lib._engine.benders.by_weights import ByWeights
from scmo_lib._engine.benders.state import Benders, Plan
from scmo_lib._engine.benders.subproblem import Subproblem
from scmo_lib._engine.deadline import Stopped
from scmo_lib._results import Front, Solution

_PRECISION = 1e-6  # no tolerance is tighter than this share of the value
_SMALL = 100_000  # variables, up to which the loop by levels needs few passes
_FEW, _MANY = 100, 5000  # passes that the loop by levels needs, for a small model and at most
_FIRST, _SECOND = np.eye(2)


def levels_are_affordable(benders: Benders) -> bool:
    """Whether the time left suits the loop by levels better than the loop by weights."""
    small = benders.stages.whole and benders.stages.whole.size <= _SMALL
    return benders.deadline.left > (_FEW if small else _MANY) * benders.pass_seconds


def optimum(benders: Benders, objective: int, gap: float) -> Solution:
    """The best plan for one of the objectives, to a relative `gap`."""
    stages, deadline = benders.stages, benders.deadline
    level = Subproblem(benders, np.eye(2)[objective])
    resolution = float(stages.resolution[objective])

    def tolerance(value: float) -> float:
        size = abs(value) * (1 - gap) if math.isfinite(value) else 0.0
        return max(gap, _PRECISION) * max(resolution, size)

    def solved() -> bool:
        return level.absolute_gap() <= tolerance(level.bound())

    try:
        benders.start()
        if stages.binary.all() and stages.blocks and not objective:
            weights = ByWeights(benders)
            weights.open(0.0)
            while not (solved() or levels_are_affordable(benders)):
                if not weights.step((plan.values, 1.0) for plan in benders.points[:1]):
                    break
        # A first stretch ends with a plan in hand, in case the time runs out during the second.
        for share in (0.8, 1.0):
            if not solved():
                solve_level(level, tolerance, share * deadline.left)
        done = solved() or level.absolute_gap() <= tolerance(level.estimate())
        status = "optimal" if done else "time_limit"
        if level.bound() == -math.inf:
            raise Stopped("infeasible")
    except Stopped as reason:
        status = _status(benders, reason)
    sign, plan, bound = float(stages.signs[objective]), level.best(), level.bound()
    if plan is None:
        return Solution(status, math.nan, sign * bound, math.nan, deadline.elapsed, None)
    value = float(plan.values[objective])
    bound = max(bound, value)  # they differ by round-off at most
    found = proofs.relative_gap(value, bound, resolution)
    return Solution(status, sign * value, sign * bound, found, deadline.elapsed, plan.write())


def front(
    benders: Benders, points: Any, gap: float, progress: Callable[[int], object] | None = None
) -> Front:
    """`scmo_lib.exact.decomposed_front` of these blocks."""
    levels = Levels(benders, points, gap, progress)
    try:
        benders.start()
        if benders.stages.binary.all() and benders.stages.blocks:
            levels.by_weights()
        levels.by_levels()
        return levels.front("optimal")
    except Stopped as reason:
        return levels.front(_status(benders, reason))


def _status(benders: Benders, reason: Stopped) -> str:
    status = benders.confirm_infeasible() if reason.status == "infeasible" else reason.status
    if benders.withdrawals:
        proofs.warn_of_withdrawal()
    # A subproblem that the solver gave up on leaves the plans, and their gaps, valid.
    failed = status == "error" and benders.points
    return "inexact" if benders.withdrawals or failed else status


class Levels:
    """The levels of one front, each to be solved within `gap` of the first objective's range."""

    def __init__(
        self, benders: Benders, points: Any, gap: float, progress: Callable[[int], object] | None
    ) -> None:
        self.benders = benders
        self.points, self.gap, self.progress = points, gap, progress
        self.ends = [Subproblem(benders, _FIRST), Subproblem(benders, _SECOND)]
        self.levels, self.far = self.ends[:1], self.ends[1]
        self.turns, self.looseness = 0, 1.0

    def by_weights(self) -> None:
        """Cover the front with a few weightings, and with more while the time is short."""
        weights = ByWeights(self.benders)
        for multiple in (1.0, 0.0, 8.0):
            weights.open(multiple)
            self.lay_out()
        if not levels_are_affordable(self.benders):
            weights.open(64.0)
            self.lay_out()
        while not levels_are_affordable(self.benders):
            plans = [level.best() for level in self.levels if not self.solved(level)]
            if not weights.step((plan.values, 1.0) for plan in plans if plan):
                return
            self.lay_out()

    def by_levels(self) -> None:
        """Find the two ends of the front, and then prove the levels between them."""
        benders, second = self.benders, self.ends[1]
        count = len(self.points) + 1 if np.ndim(self.points) else int(self.points)
        # Where time is short, the whole front is first solved roughly.
        hurried = benders.deadline.left < _MANY * benders.pass_seconds
        rounds = (6.0, 3.0, 1.8, 1.0) if hurried else (1.0,)
        self.looseness = rounds[0]
        for end in self.ends:
            while not (end.seconds and end.best() and end.bound() < math.inf):
                self.work(end, min(8, count))
                if end.bound() == -math.inf:
                    raise Stopped("infeasible")
        self.looseness = 1.0
        while not self.solved(second) and self.work(second, count):
            pass
        self.lay_out()
        if np.ndim(self.points):
            self.work(self.far, count)  # only to learn the range
        # The far end first, which fixes the range; then the widest hole each time, so that a
        # front cut short is still evenly covered.
        last = len(self.levels) - 1
        order = [0, last] if last else [0]
        while len(order) < len(self.levels):
            order.append(max(range(last), key=lambda n: min(abs(n - m) for m in order)))
        for self.looseness in rounds:
            while waiting := [n for n in order if self.waits(self.levels[n])]:
                for done, n in enumerate(waiting):
                    if self.levels[n].design is None and n:
                        self.levels[n].slope = self.slope_near(n)
                    if self.waits(self.levels[n]):
                        self.work(self.levels[n], len(waiting) - done)

    def lay_out(self) -> None:
        """Set the levels between the two ends of the front, as far as those are known."""
        if len(ends := [plan for end in self.ends if (plan := end.best())]) == 2:
            worst, best = (plan.values[1] for plan in ends)
            last = best - self.gap * (best - worst)
            self.far = Subproblem(self.benders, _FIRST, last, 9 * self.benders.slope)
            if np.ndim(self.points):
                floors = np.sort(np.asarray(self.points, float) * self.benders.stages.signs[1])
            else:
                floors = self.spread(worst)
            self.levels = [self.ends[0], *(Subproblem(self.benders, _FIRST, f) for f in floors)]

    def spread(self, worst: float) -> np.ndarray:
        """The floors after the first level: evenly spaced from `worst` to that of `far`."""
        return np.linspace(worst, self.far.floor, int(self.points))[1:]

    def slope_near(self, n: int) -> float:
        """A first guess at a level's slope: between those of its nearest solved neighbours."""
        known = {m: level.slope for m, level in enumerate(self.levels) if level.design is not None}
        known = {len(self.levels): self.far.slope} | known | {0: 0.05 * self.benders.slope}
        places = sorted(known)
        return float(np.exp(np.interp(n, places, np.log([known[m] for m in places]))))

    def tolerance(self, level: Subproblem, value: float) -> float:
        """`gap` of the objective's range, from its optimum to the other end of the front."""
        k, benders = int(level.weights[1]), self.benders
        top = self.ends[k].best()
        bottom = (self.ends[0] if k else self.far).best()
        span = benders.spans[k]
        if top and bottom and (top is not bottom or all(end.seconds for end in self.ends)):
            span = top.values[k] - bottom.values[k]
        size = benders.stages.resolution[k] + (abs(value) if math.isfinite(value) else 0.0)
        return float(max(self.looseness * self.gap * span, _PRECISION * size))

    def solved(self, level: Subproblem) -> bool:
        return level.absolute_gap() <= self.tolerance(level, level.bound())

    def waits(self, level: Subproblem) -> bool:
        """A level gets a plan of its own even where its neighbour's would be good enough."""
        return not (self.solved(level) and (level.seconds or level.bound() == -math.inf))

    def work(self, level: Subproblem, waiting: int) -> bool:
        """Give a level its share of the time. Says whether it finished within that."""
        self.benders.deadline.check()
        share, before = self.benders.deadline.left * min(0.8, 2 / waiting), level.seconds
        solve_level(level, lambda value: 0.99 * self.tolerance(level, value), share)
        self.turns += 1
        if self.progress:
            self.progress(self.turns)
        return level.seconds - before < share

    def front(self, status: str) -> Front:
        """The distinct best plans, each with the tightest level that it meets."""
        stages = self.benders.stages
        names = list(stages.senses)
        self.looseness = 1.0
        tightest = {plan: level for level in self.levels if (plan := level.best())}
        payoff = {n: plan for n, end in zip(names, self.ends, strict=True) if (plan := end.best())}

        def bound(level: Subproblem) -> float:
            plan = level.best()  # the two differ by round-off at most
            return max(level.bound(), plan.values[0] if plan else -math.inf)

        def state(level: Subproblem) -> str:
            if bound(level) == -math.inf:
                return "infeasible"
            solved = level.best() and bound(level) < math.inf and self.solved(level)
            return "optimal" if solved else status

        def with_details(plan: Plan, level: Subproblem) -> Plan:
            own = max(self.benders.bound(_FIRST, max(level.floor, plan.values[1])), plan.values[0])
            gap = proofs.relative_gap(plan.values[0], own, stages.resolution[0])
            return replace(plan, status=state(level), gap=gap, bound=own, seconds=level.seconds)

        log = pd.DataFrame(
            {
                "task": "grid" if n else f"best {names[0]}",
                f"{names[1]}_level": level.floor * stages.signs[1] if n else math.nan,
                "status": state(level),
                "seconds": level.seconds + (0.0 if n else self.ends[1].seconds),
                "bound": bound(level) * stages.signs[0],
            }
            for n, level in enumerate(self.levels)
        )
        points = [with_details(plan, level) for plan, level in tightest.items()]
        return proofs.front_of(
            status, stages.senses, points, payoff, log, on_demand=not stages.whole
        )
