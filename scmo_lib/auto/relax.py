"""Plans and bounds from the linear relaxation of a whole model."""

import heapq
import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import scipy.sparse as sp

from scmo_lib.auto.clock import Infeasible
from scmo_lib.auto.flat import Flat
from scmo_lib.auto.linear import Linear, Relaxation
from scmo_lib.auto.pool import ROUND_OFF, Pool

_MOST_VERTICES = 24  # of the relaxed front, where mixtures fill the rest
_TIE_BREAK = 1e-5  # the weight of the other objectives against the one in view, scaled by range


def favouring(pool: Pool, objective: int) -> np.ndarray:
    """Weights that maximise one objective, in its own units, and break ties by the others."""
    weights = _TIE_BREAK * pool.span[objective] / pool.span * bool(pool.points)
    weights[objective] = 1.0
    return weights


def matching(pool: Pool, values: np.ndarray) -> np.ndarray:
    """The floors that hold every objective but the first at `values`."""
    return np.r_[-np.inf, (values - 0.01 * ROUND_OFF * pool.magnitude)[1:]]


class Relaxed:
    """The relaxation, with a row in front for a floor on each objective."""

    def __init__(self, flat: Flat, pool: Pool) -> None:
        self._flat, self._pool, program = flat, pool, flat.program
        self._free = np.full(len(flat.gains), -np.inf)
        self._linear = linear = Linear(
            sp.vstack([sp.csr_array(flat.gains), program.matrix], format="csc"),
            np.r_[self._free, program.row_lower],
            np.r_[-self._free, program.row_upper],
            program.lower.copy(),
            program.upper,
            program.integer,
        )
        self._roomy = linear.roomy() & linear.integer
        gratis = self._roomy & ~flat.gains.any(axis=0) & np.isfinite(linear.upper)
        linear.lower[gratis] = linear.upper[gratis]
        self._firm = linear.integer & ~self._roomy
        self._rounded: list[tuple[np.ndarray, np.ndarray]] = []  # plans' values and vectors
        self._lp = Relaxation(linear, flat.gains[0], pool.clock, np.flatnonzero(linear.integer))

    def polish(self, design: Sequence[str]) -> None:
        """Keep the design of each point to report, and find the best flows for it."""
        pool, lp, layout = self._pool, self._lp, self._flat.layout
        columns, points = layout.columns(design), pool.chosen()
        try:
            for n in _spread(len(points)):
                pool.clock.check()
                x, floors = layout.vector(points[n].plan()), matching(pool, points[n].values)
                if len(floors) > 2:
                    floors[0] = points[n].values[0] - 0.01 * ROUND_OFF * pool.magnitude[0]
                lp.admit(np.flatnonzero(x))
                lp.confine(columns, x[columns], x[columns])
                weights = 1 / pool.span if len(floors) > 2 else favouring(pool, 0)
                if self._solve(weights, floors) > -math.inf:
                    self._round()
        finally:
            lp.confine(columns, self._linear.lower[columns], self._linear.upper[columns])

    def sweep(self, rng: np.random.Generator) -> None:
        """Round the relaxed optimum of each objective, and then of points between them.

        With two objectives, the largest hole in the relaxed front is split next: where the front
        bulges most if plans can be mixed, and else in the middle. With more objectives, a grid is
        out of reach, and they are weighted at random.
        """
        pool, count, mixable = self._pool, len(self._free), not self._firm.any()
        ends = [self._visit(favouring(pool, k), self._free) for k in range(count)]
        if count > 2:
            for weights in rng.dirichlet(np.ones(count), pool.size):
                self._visit(weights / pool.span, self._free)
            return
        holes: list[tuple[float, tuple[float, ...], tuple[float, ...]]] = []

        def note(left: np.ndarray | None, right: np.ndarray | None) -> None:
            if left is not None and right is not None:
                fall, rise = (right - left) / pool.span * [-1, 1]
                if min(fall, rise) > 1e-4:
                    size = self._headroom(left, right) if mixable else fall
                    heapq.heappush(holes, (-size * rise, tuple(left), tuple(right)))

        note(*ends)
        for _ in range(_MOST_VERTICES if mixable else 4 * pool.size):
            if not holes:
                return
            left, right = map(np.array, heapq.heappop(holes)[1:])
            if mixable:
                weights = np.array([1.0, (left - right)[0] / (right - left)[1]])
                middle = self._visit(weights, self._free)
                if middle is None or weights @ (middle - left) < 1e-6 * pool.span[0]:
                    continue
            else:
                middle = self._visit(favouring(pool, 0), np.r_[-np.inf, (left + right)[1] / 2])
            note(left, middle)
            note(middle, right)

    def _headroom(self, left: np.ndarray, right: np.ndarray) -> float:
        """How far the front may rise above the middle of a chord, as a share of its range."""
        middle = (left + right) / 2
        return (min(self._pool.bound(middle), left[0]) - middle[0]) / self._pool.span[0]

    def interpolate(self) -> None:
        """Add plans between neighbours. Where integers only make room, a mixture is feasible."""
        pool, flat = self._pool, self._flat
        for (left, a), (right, b) in pairwise(sorted(self._rounded, key=lambda plan: plan[0][1])):
            steps = math.ceil(3 * pool.size * np.abs((right - left) / pool.span).sum())
            for share in np.arange(1, steps) / steps:
                pool.clock.check()
                x = np.where(self._roomy, np.maximum(a, b), a + share * (b - a))
                pool.add(flat.values(x), flat.layout.writer(x))

    def bound(self) -> None:
        """Bound each point to report at its own values, and round where that needs no dive."""
        pool = self._pool
        for point in pool.chosen():  # in order, so that each solve starts near its answer
            if pool.gap_of(point) > pool.gap:
                self._visit(favouring(pool, 0), matching(pool, point.values), not self._firm.any())

    def _visit(
        self, weights: np.ndarray, floors: np.ndarray, rounding: bool = True
    ) -> np.ndarray | None:
        """Note the limit that a subproblem proves. Returns the relaxed optimum's values."""
        if np.isinf(floors).all():
            self._lp.forget()
        if (value := self._solve(weights, floors)) == -math.inf:
            if np.isinf(floors).all() and not self._pool.points:
                raise Infeasible
            return None
        # The floors' duals move them into the weights, so the limit holds for every plan.
        prices = np.where(np.isfinite(floors), np.abs(self._lp.duals[: len(floors)]), 0.0)
        self._pool.limit(weights + prices, value + prices @ np.where(prices > 0, floors, 0.0))
        values = self._flat.values(self._lp.x)
        if rounding:
            self._round()
        return values

    def _solve(self, weights: np.ndarray, floors: np.ndarray) -> float:
        self._lp.aim(weights @ self._flat.gains)
        self._lp.require(floors - self._flat.constants)
        return self._lp.solve() + weights @ self._flat.constants

    def _round(self) -> None:
        if (x := self._lp.dive(self._roomy)) is not None:
            self._pool.add(values := self._flat.values(x), self._flat.layout.writer(x))
            if len(values) == 2 and not self._firm.any():
                self._rounded.append((values, x))


def _spread(count: int) -> np.ndarray:
    """The numbers below `count` in an order of which every beginning is evenly spread."""
    return np.argsort(np.arange(count) * 0.6180339887 % 1)
