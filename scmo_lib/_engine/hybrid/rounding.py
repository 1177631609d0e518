"""Plans and bounds from the linear relaxation of a whole model.

Each optimum of the relaxation gives a bound, and diving rounds it to a plan. With two objectives,
the weights come from the chords of the relaxed front, as in Aneja and Nair, "Bicriteria
transportation problem", doi:10.1287/mnsc.25.1.73.
"""

import heapq
import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from scmo_lib._engine.hybrid.pool import Pool
from scmo_lib._engine.hybrid.schedule import Infeasible
from scmo_lib._engine.milp.highs import Solver
from scmo_lib._engine.milp.program import Program
from scmo_lib._engine.milp.scalarization import FloorRows
from scmo_lib._engine.milp.sifting import Relaxation

_MOST_VERTICES = 24  # of the relaxed front, where mixtures fill the rest


class Rounding:
    """The relaxation, with a row in front for a floor on each objective."""

    def __init__(self, program: Program, pool: Pool) -> None:
        self._program, self._pool = program, pool
        linear = program.strengthened or program.linear
        self._free, self._floors = np.full(len(program.gains), -np.inf), FloorRows(program)
        self._unlocked = linear.unlocked() & linear.integer
        gratis = self._unlocked & ~program.gains.any(axis=0) & np.isfinite(linear.upper)
        lower = np.where(gratis, linear.upper, linear.lower)
        self._linear = replace(linear, matrix=linear.matrix.tocsc(), lower=lower)
        self._locked = linear.integer & ~self._unlocked
        self._rounded: list[tuple[np.ndarray, np.ndarray]] = []  # plans' values and vectors
        self._load(np.flatnonzero(linear.integer))

    def _load(self, *state: Any) -> None:
        linear = self._linear.with_rows(self._floors.matrix)
        self._lp = Relaxation(linear, self._program.gains[0], self._pool.deadline, *state)

    def _set_floors(self, floors: np.ndarray) -> None:
        if self._floors.suit(floors):
            self._load(*self._lp.state)
        self._lp.solver.set_row_bounds(np.arange(len(floors)), self._floors.bounds(floors), np.inf)

    def polish(self, design: Sequence[str]) -> None:
        """Keep the design of each point to report, and find the best flows for it."""
        pool, layout = self._pool, self._program.layout
        columns, points = layout.columns(design), pool.chosen()
        try:
            # By the golden ratio, every beginning of this order is evenly spread.
            for n in np.argsort(np.arange(len(points)) * 0.6180339887 % 1):
                pool.deadline.check()
                x = layout.vector(points[n].write())
                floors = pool.matching(points[n].values, every=len(pool.senses) > 2)
                self._set_floors(floors)
                self._lp.add_columns(np.flatnonzero(x))
                self._lp.set_bounds(columns, x[columns], x[columns])
                weights = 1 / pool.span if len(floors) > 2 else pool.favouring(0)
                if self._solve(weights) > -math.inf:
                    self._round()
        finally:
            self._lp.set_bounds(columns, self._linear.lower[columns], self._linear.upper[columns])

    def sweep(self, rng: np.random.Generator) -> None:
        """Round the relaxed optimum of each objective, and then of points between them.

        With two objectives, the largest hole in the relaxed front is split next: where the front
        bulges most if plans can be mixed, and else in the middle. With more objectives, a grid is
        out of reach, and they are weighted at random.
        """
        pool, count, mixable = self._pool, len(self._free), not self._locked.any()
        ends = [self._visit(pool.favouring(k), self._free) for k in range(count)]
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
                middle = self._visit(pool.favouring(0), np.r_[-np.inf, (left + right)[1] / 2])
            note(left, middle)
            note(middle, right)

    def _headroom(self, left: np.ndarray, right: np.ndarray) -> float:
        """How far the front may rise above the middle of a chord, as a share of its range."""
        middle = (left + right) / 2
        return (min(self._pool.bound(middle), left[0]) - middle[0]) / self._pool.span[0]

    def interpolate(self) -> None:
        """Add plans between neighbours. Where no integer has an up-lock, a mixture is feasible."""
        pool, program = self._pool, self._program
        for (left, a), (right, b) in pairwise(sorted(self._rounded, key=lambda plan: plan[0][1])):
            # A dominated plan that pays a forbidding cost can lie far outside the pool's range.
            steps = math.ceil(3 * pool.size * np.abs((right - left) / pool.span).clip(max=1).sum())
            for share in np.arange(1, steps) / steps:
                pool.deadline.check()
                x = np.where(self._unlocked, np.maximum(a, b), a + share * (b - a))
                pool.add(program.values(x), program.layout.writer(x))

    def bound(self) -> None:
        """Bound each point to report at its own values, and round where that needs no dive."""
        pool = self._pool
        for point in pool.chosen():  # in order, so that each solve starts near its answer
            if pool.gap_of(point) > pool.gap:
                self._visit(pool.favouring(0), pool.matching(point.values), not self._locked.any())

    def _visit(
        self, weights: np.ndarray, floors: np.ndarray, rounding: bool = True
    ) -> np.ndarray | None:
        """Record the bound that a subproblem proves. Returns the relaxed optimum's values."""
        if np.isinf(floors).all():
            self._lp.solver.clear_basis()  # that is quicker after a large change
        self._set_floors(floors)
        if (value := self._solve(weights)) == -math.inf:
            if np.isinf(floors).all() and not self._pool.points:
                solver = Solver(self._linear.relaxed(), self._pool.deadline)
                if solver.solve(preset="careful").status == "infeasible":
                    raise Infeasible
            return None
        # The floors' duals move them into the weights, so the bound holds for every plan.
        duals = np.abs(self._lp.duals[: len(floors)]) / self._floors.units
        prices = np.where(np.isfinite(floors), duals, 0.0)
        size = self._lp.size + prices @ np.abs(self._program.gains) @ np.abs(self._lp.x)
        cap = value + prices @ np.where(prices > 0, floors, 0.0)
        self._pool.add_bound(weights + prices, cap, size)
        values = self._program.values(self._lp.x)
        if rounding:
            self._round()
        return values

    def _solve(self, weights: np.ndarray) -> float:
        self._lp.set_objective(weights @ self._program.gains)
        return self._lp.solve() + weights @ self._program.constants

    def _round(self) -> None:
        if (x := self._lp.dive(self._unlocked)) is not None and self._program.holds(x):
            self._pool.add(values := self._program.values(x), self._program.layout.writer(x))
            if len(values) == 2 and not self._locked.any():
                self._rounded.append((values, x))
