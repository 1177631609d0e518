"""Prove the points to report by branch and bound, as far as the time goes.

Each objective's optimum is solved for first. Then comes an ε-constraint problem at each point whose
gap is open, the widest gap first, and then the holes between points are searched. Every solve
starts from the pool's best plan, and is taken up again if it can have more time later. The
subproblems are those of Mavrotas, "Effective implementation of the ε-constraint method in
multi-objective mathematical programming problems", doi:10.1016/j.amc.2009.03.037.
"""

import math
from itertools import pairwise

import numpy as np

from scmo_lib._engine.deadline import Stopped
from scmo_lib._engine.hybrid.pool import NEGLIGIBLE, Pool
from scmo_lib._engine.hybrid.schedule import Infeasible
from scmo_lib._engine.milp.program import Program
from scmo_lib._engine.milp.session import Session
from scmo_lib._engine.proofs import Point

_LEAST = 1.0  # seconds; a shorter branch and bound seldom gets past its root
# An end, and a multiple of the front's mean slope at which it may be optimal. A steeper one is
# likelier to prove the second end, but it magnifies round-off, and `Pool.bound` ignores 1,000.
_NEAR_THE_ENDS = (0, 1e-4), (1, 100.0), (1, 900.0)
_SMALL_AREA = 1e-3  # of a chord that is not worth a solve, as a share of the front's rectangle


class BranchAndBound:
    """Solves ε-constraint subproblems at the pool's own points, starting from its best plans."""

    def __init__(self, program: Program, pool: Pool) -> None:
        self._layout, self._pool, self._withdrawals = program.layout, pool, 0
        self._session = Session(program, pool.deadline, gap=pool.gap / 2)
        self._free = np.full(len(program.senses), -np.inf)
        self._solved: set[object] = set()
        self._allowed: dict[object, float] = {}
        self._stride = 1e-5  # the narrowest hole, as a share of the second objective's range

    def run(self, rng: np.random.Generator) -> None:
        """Go over the open subproblems again and again, for as long as each can have more time."""
        pool, count = self._pool, len(self._free)
        mixtures = list(rng.dirichlet(np.ones(count), pool.size if count > 2 else 0))
        pool.thin()
        while True:
            ends = [(-1, pool.favouring(0), self._free)]
            ends += [(k, weights, self._free) for k, weights in enumerate(np.eye(count))]
            tasks = [task for task in ends if task[0] not in self._solved]
            waiting, worked = len(tasks) + pool.size, False
            for task in tasks:
                worked |= self._solve(*task, waiting)
            points = sorted(pool.chosen(), key=pool.gap_of, reverse=True)
            for n, point in enumerate(points):
                is_open = point in pool.points and pool.gap_of(point) > pool.gap
                if is_open and not self._stuck(point):
                    floors = pool.matching(point.values)
                    worked |= self._solve(point, pool.favouring(0), floors, len(points) - n)
            while (missing := pool.size - len(pool.points)) > 0:
                if mixtures:
                    weights = mixtures.pop() * pool.span[0] / pool.span
                    worked |= self._solve(tuple(weights), weights, self._free, missing)
                elif count == 2 and self._fill_a_hole(missing):
                    worked = True
                else:
                    break
            if not worked and not self._break_ties():
                full = (count > 2 or missing <= 0 or not self._holes()) and not self._doubtful()
                pool.complete = full and self._solved.issuperset(range(count)) and pool.proven()
                return

    def weighted_sums(self) -> None:
        """Solve weighted sums of two objectives: for the ends, and then along the widest chords.

        A floor is a row over all lanes, which slows the simplex method many times over. A weighted
        sum needs none, and its bound proves its own optimum.
        """
        pool = self._pool
        for k, weights in enumerate(np.eye(2)):
            self._solve(k, weights, self._free, 6 - k)
        for n, (k, multiple) in enumerate(_NEAR_THE_ENDS):
            end = pool.points[pool.values[:, k].argmax()]
            if k in self._solved and (k == 0 or pool.gap_of(end) > pool.gap):
                self._solve_at(-1 - n, end, multiple * pool.span[0] / pool.span[1], 4)
        pool.keep(np.unique(pool.values.argmax(axis=0)))
        while len(pool.points) < pool.size:
            points = sorted(pool.points, key=lambda point: point.values[1])
            areas = {
                (left, right): np.abs((right.values - left.values) / pool.span).prod()
                for left, right in pairwise(points)
                if (left, right) not in self._allowed
            }
            if max(areas.values(), default=0.0) < _SMALL_AREA:
                return
            left, right = max(areas, key=areas.__getitem__)
            fall, rise = np.abs(right.values - left.values)
            self._solve_at((left, right), left, fall / rise, 1 + pool.size - len(pool.points))

    def _solve_at(self, key: object, near: Point, slope: float, waiting: int) -> None:
        """Solve a weighted sum, to a gap that is a share of the first objective `near` a point."""
        self._solve(key, np.array([1.0, slope]), self._free, waiting, slope * near.values[1])

    def _doubtful(self) -> list[Point]:
        """The points with a closed gap that a plan may still beat in another objective."""
        pool = self._pool
        closed = [point for point in pool.chosen() if pool.gap_of(point) <= pool.gap]
        return [p for p in closed if ("ties", p) not in self._solved and not pool.is_efficient(p)]

    def _break_ties(self) -> bool:
        """Improve all objectives of each doubtful point at once. Says whether any was tried."""
        pool = self._pool
        points = self._doubtful()
        worked = False
        for n, point in enumerate(points):
            if point in pool.points:
                floors = pool.matching(point.values, every=True)
                weights = pool.span[0] / pool.span
                worked |= self._solve(("ties", point), weights, floors, len(points) - n)
        return worked

    def _stuck(self, point: Point) -> bool:
        """Whether this point has been solved for several times over, apart from round-off.

        Where the front is steep, each solve gains from the round-off in its floors, without end.
        """
        near = 100 * self._pool.round_off(point.values)
        solved = (key.values for key in self._solved if isinstance(key, Point))
        return sum((np.abs(values - point.values) <= near)[1:].all() for values in solved) > 3

    def _fill_a_hole(self, missing: int) -> bool:
        """Look for a point in the widest hole that is still open. Returns whether there was one."""
        pool, before = self._pool, list(self._pool.points)
        for level in self._holes():
            floors = np.array([-np.inf, level])
            if self._solve(("level", level), pool.favouring(0), floors, missing):
                if len(pool.points) <= len(before) and pool.points != before:
                    self._stride *= 2  # the front is flat within round-off, so a point only slid
                return True
        return False

    def _holes(self) -> list[float]:
        """Floors between neighbours at which a further point may lie, the widest hole first."""
        pool, holes = self._pool, []
        least = self._stride * pool.span[1] + 1e-7 * pool.magnitude[1]
        for left, right in pairwise(pool.values[np.argsort(pool.values[:, 1])]):
            for rise in max((right - left)[1] / 2, least), least:
                level = left[1] + rise
                if level < right[1] and ("level", level) not in self._solved:
                    holes.append((rise * (left - right)[0], level))
                    break
        return [level for _, level in sorted(holes, reverse=True)]

    def _solve(
        self, key: object, weights: np.ndarray, floors: np.ndarray, waiting: int,
        origin: float = 0.0,
    ) -> bool:  # fmt: skip
        """Try a subproblem, unless it is solved or has already had about as much time."""
        pool, layout = self._pool, self._layout
        pool.deadline.check()
        if pool.withdrawals > self._withdrawals:
            if pool.withdrawals > 1:
                raise Stopped("inexact")
            self._withdrawals, self._session.careful = 1, True
            self._solved, self._allowed = set(), {}
        left = pool.deadline.left
        seconds = min(left, max(_LEAST, 2 * left / waiting))
        if key in self._solved or seconds <= 1.5 * self._allowed.get(key, 0.0):
            return False
        starts = [point for point in pool.points if (point.values >= floors).all()]
        start = max(starts, key=lambda point: weights @ point.values, default=None)
        origin += float(weights @ np.where(np.isfinite(floors), floors, 0.0))
        least = -math.inf
        if np.isfinite(floors).all():  # a tie-break: gains count against the range, not against 0
            least = origin + 0.1 * NEGLIGIBLE * pool.span[0]
            origin -= pool.span[0]
        x = layout.vector(start.write()) if start else None
        outcome = self._session.solve(weights, floors, seconds, x, origin)
        if outcome.status == "time_limit" and outcome.x is None and not pool.points:
            outcome = self._session.solve(weights, floors)
        self._allowed[key] = seconds if outcome.status == "time_limit" else math.inf
        if outcome.status == "infeasible" and not pool.points:
            raise Infeasible
        if outcome.status == "optimal":
            self._solved.add(key)
        if outcome.x is not None and outcome.values is not None:
            if weights @ outcome.values > least:
                pool.add(outcome.values, layout.writer(outcome.x))
            pool.add_bound(weights, outcome.bound, outcome.size, floors, self._session.careful)
        elif not pool.points:
            raise Stopped(outcome.status)
        return True
