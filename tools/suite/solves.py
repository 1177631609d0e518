"""Find a front and bounds for any number of objectives, by narrowing the space between them.

A random point of the objective space is open if no known plan dominates it and no bound excludes
it. Each step settles one open point, so the solves go where the most volume is in doubt. How the
solves are chosen affects only how tight the bounds are. Each bound holds by itself.

As in `volume`, every objective is a cost.
"""

import copy
import math
from collections.abc import Iterator

import moocore
import numpy as np
import pandas as pd
from numba import njit
from scipy.optimize import linprog

from scmo_lib._engine.deadline import Deadline
from scmo_lib._engine.milp.loaded import LoadedProgram
from scmo_lib._engine.milp.scalarization import Scalarization
from scmo_lib._engine.milp.session import CheckedSolve, Session
from scmo_lib._senses import cost_signs
from scmo_lib.analysis.indicators import REFERENCE_POINT
from scmo_lib.models.formulation import Formulation

from .candidates import rounded
from .volume import Bounds

GAP = 1e-4  # of each solve
_LONGEST = 20.0  # seconds of one solve, whose bound holds even if it stops early
_SAMPLES = 40_000  # drawn at a time
_BATCH = 1000  # most open points that are used of one draw
_QUICK_TRIES = 10  # open points in each step, for which known integers are tried
_MOST_POINTS = 3000  # beyond which they are no longer tried for more than one
_SETTLED = 4e-4  # the share of open points at which nothing more is solved
_REACHES = (math.inf, 0.3, 0.1, 0.03)  # of the limits beyond an open point, as shares of the range
_DESIGNS = 2  # tried with their integers fixed, before the MILP is


class Prover:
    """The non-dominated `points` and the `bounds` of a MILP. It starts with the payoff table."""

    def __init__(self, model: Formulation, gap: float = GAP) -> None:
        program = model.program
        count = len(model.senses)
        self.senses = model.senses
        self.session = Session(program, Deadline(), gap=gap)
        self.integer = program.linear.integer
        relaxed = copy.copy(program)  # with its integers fixed, it is far quicker than the MILP
        relaxed.linear = program.linear.relaxed()
        self.flows = LoadedProgram(relaxed, Deadline(), gap=gap)
        self.discrete = ~program.gains[:, ~self.integer].any(axis=1)
        self.stepwise = self.discrete.sum() >= count - 1  # fixed integers leave no trade-off
        self.points = np.empty((0, count))
        self.designs = np.empty(0, int)  # each point's place in `plans`, or -1 if it has none
        self.plans: list[np.ndarray] = []  # one for each choice of the integers
        self._places: dict[bytes, int] = {}
        self.bounds = Bounds(np.empty((0, count)), np.empty((0, count)), np.empty(0))

        free = np.full(count, np.inf)
        self.worst = np.zeros(count)
        ends = -np.array([self._bound(weights, free).values for weights in np.eye(count)])
        self._rescale(ends)
        for k, end in enumerate(ends):
            self._best_within(np.where(np.arange(count) == k, end, np.inf))
        self._rescale(self.points)

    def front(self) -> pd.DataFrame:
        """The points with their natural signs, best in the first objective first."""
        costs = np.unique(rounded(self.points, 9), axis=0)
        costs = costs[moocore.is_nondominated(costs)]
        return pd.DataFrame(costs * cost_signs(self.senses) + 0.0, columns=list(self.senses))

    def take(self, front: pd.DataFrame) -> None:
        """Add the values of feasible plans that were found elsewhere."""
        points = np.vstack([self.points, front.to_numpy() * cost_signs(self.senses)])
        kept = moocore.is_nondominated(points)
        self.points = points[kept]
        self.designs = np.r_[self.designs, np.full(len(front), -1)][kept]

    def steps(self, rng: np.random.Generator) -> Iterator[None]:
        """Settle one open point for each item that is taken, until few are left."""
        while True:
            self._rescale(self.points)
            least = self.bounds.least()
            corner = self.worst + (REFERENCE_POINT - 1) * self.span
            samples = rng.uniform(least, corner, (_SAMPLES, len(least)))
            samples = samples[self._open(samples)]
            if len(samples) < _SETTLED * _SAMPLES:
                return
            samples = samples[:_BATCH]
            while len(samples):
                tries = _QUICK_TRIES if len(self.points) < _MOST_POINTS else 1
                for target in samples[:tries]:
                    if self._is_open(target):
                        self._reach_with_known_design(target)
                if self._is_open(samples[0]):
                    self._settle(samples[0])
                yield
                samples = samples[tries:][self._open(samples[tries:])]

    def _rescale(self, points: np.ndarray) -> None:
        self.worst = points.max(axis=0)
        span = np.ptp(points, axis=0)
        self.span = np.where(span > 0, span, np.maximum(np.abs(self.worst), 1.0))

    def _open(self, samples: np.ndarray) -> np.ndarray:
        found = ~self.bounds.excludes(samples)
        found[found] = ~_dominated(samples[found], self.points)
        return found

    def _is_open(self, target: np.ndarray) -> bool:
        return bool(self._open(target[None])[0])

    def _settle(self, target: np.ndarray) -> None:
        """Find a plan that dominates `target`, or a bound that excludes it and much around it."""
        for reach in (None, *_REACHES):
            for _ in range(4):
                corner, limits = self._neighbourhood(target, reach)
                weights = self._separating(corner, limits)
                if weights is None:
                    break
                outcome = self._bound(weights, limits)
                self._keep_improved(outcome)
                if outcome.status == "time_limit" or not self._is_open(target):
                    return
        self._keep_improved(self._bound(1 / self.span, target))

    def _neighbourhood(self, target: np.ndarray, reach: float | None) -> tuple[np.ndarray, ...]:
        """The point to exclude, and the limits of a solve for that. There are none without `reach`.

        An objective of integers alone moves in steps. There, both the point and the limit are just
        below the next known value, so that one bound covers the whole step.
        """
        if reach is None:
            return target, np.full(len(target), np.inf)
        stepped = np.array(self.discrete)
        stepped[0] &= not stepped.all()  # one objective must be left to minimise
        above = np.where(self.points > target, self.points, np.inf).min(axis=0)
        step_end = np.maximum(target, above - 1e-4 * self.span)
        limits = np.where(stepped, step_end, target + reach * self.span)
        limits[limits > self.worst] = np.inf
        return np.where(stepped & np.isfinite(above), step_end, target), limits

    def _reach_with_known_design(self, target: np.ndarray) -> None:
        """Look for a plan that dominates `target`, with the integers of the nearest points."""
        if self.stepwise:
            return
        limits = np.minimum(target, self.worst)  # a plan that is not optimal must widen no range
        excess = (self.points - limits) / self.span
        usable = (excess[:, self.discrete] <= 0).all(axis=1) & (self.designs >= 0)
        nearest = self.designs[usable][excess[usable].max(axis=1).argsort()[:20]]
        for design in pd.unique(nearest)[:_DESIGNS]:
            if self._best_flows(self.plans[design], limits):
                return

    def _best_flows(self, plan: np.ndarray, limits: np.ndarray) -> bool:
        """Keep a plan within the limits that has these integers, if any. This proves no bound."""
        columns = np.flatnonzero(self.integer)
        with self.flows.bounded(columns, plan[columns], plan[columns]):
            claim = self.flows.run(Scalarization(self.flows.program, 1 / self.span, -limits))
        program = self.session.program
        x = None if claim.x is None else Scalarization(program, self.span, -limits).rounded(claim.x)
        if x is not None:
            self._keep(x)
        return x is not None

    def _separating(self, target: np.ndarray, limits: np.ndarray) -> np.ndarray | None:
        """The weights by which `target` most beats all points within the limits, if it can."""
        ahead = (self.points[(self.points <= limits).all(axis=1)] - target) / self.span
        if not len(ahead):
            return 1 / self.span
        ahead = ahead[np.abs(ahead).max(axis=1).argsort()[:400]]
        rows, count = ahead.shape
        best = linprog(  # over the weights and the margin
            c=np.r_[np.zeros(count), -1.0],
            A_ub=np.c_[-ahead, np.ones(rows)],
            b_ub=np.zeros(rows),
            A_eq=[np.r_[np.ones(count), 0.0]],
            b_eq=[1.0],
        )
        if best.status != 0 or best.x[-1] < 1e-6:
            return None
        return best.x[:-1].round(6).clip(0) / self.span

    def _keep_improved(self, outcome: CheckedSolve) -> None:
        """Keep the plan of a solve, once the objectives that had no weight are improved too."""
        if outcome.x is None:
            return
        costs = -self.session.program.values(outcome.x)
        if (costs > self.worst + 1e-6 * self.span).any():
            self._best_within(costs)  # only a plan that is not dominated may widen a range
        elif not self._best_flows(outcome.x, costs):
            self._keep(outcome.x)

    def _best_within(self, limits: np.ndarray) -> None:
        outcome = self._solve(1 / self.span, limits)
        if outcome.x is not None:
            self._keep(outcome.x)

    def _bound(self, weights: np.ndarray, limits: np.ndarray) -> CheckedSolve:
        """Solve the whole MILP for numbers that can be stored exactly, and record its bound."""
        weights = rounded(weights, 4)
        limits = rounded(limits, 7)
        outcome = self._solve(weights, limits)
        if outcome.bound < math.inf:
            self.bounds = Bounds(
                np.vstack([self.bounds.weights, weights]),
                np.vstack([self.bounds.limits, limits]),
                np.append(self.bounds.values, -outcome.bound),
            )
        return outcome

    def _solve(self, weights: np.ndarray, limits: np.ndarray) -> CheckedSolve:
        origin = -float(weights @ self.worst)
        return self.session.solve(weights, -limits, _LONGEST, origin=origin)

    def _keep(self, plan: np.ndarray) -> None:
        """Add a feasible plan, unless it is dominated."""
        costs = -self.session.program.values(plan)
        round_off = 1e-7 * self.span
        if (self.points <= costs + round_off).all(axis=1).any():
            return
        place = self._places.setdefault(plan[self.integer].tobytes(), len(self.plans))
        if place == len(self.plans):
            self.plans.append(plan)
        stays = (self.points < costs - round_off).any(axis=1)
        self.points = np.vstack([self.points[stays], costs])
        self.designs = np.append(self.designs[stays], place)


@njit
def _dominated(samples: np.ndarray, points: np.ndarray) -> np.ndarray:
    found = np.zeros(len(samples), np.bool_)
    for n in range(len(samples)):
        for row in range(len(points)):
            k = 0
            while k < samples.shape[1] and points[row, k] <= samples[n, k]:
                k += 1
            if k == samples.shape[1]:
                found[n] = True
                break
    return found
