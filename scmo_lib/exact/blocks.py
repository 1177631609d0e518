"""The independent parts into which a model falls once its design variables are fixed.

Inside this module there are two objectives, and both are maximised.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from scmo_lib.exact.program import Program
from scmo_lib.exact.session import load_highs

_INTEGRAL = 1e-7
_EXCESS_WEIGHT = 1e3  # of missing a floor in a dive, against the slope of the front there


class Unsolved(Exception):
    """The search cannot go on. Its argument is the status to report."""


@dataclass(frozen=True)
class Cut:
    """``weights @ values <= constant + slopes @ design`` for every plan of a block.

    `values` are those of the relaxed plan at which the cut touches. Without them the design was
    infeasible, and the cut holds with zero weights.
    """

    constant: float
    slopes: np.ndarray
    values: np.ndarray | None

    def __mul__(self, factor: float) -> "Cut":
        return Cut(self.constant * factor, self.slopes * factor, self.values)


class Block:
    """One part's linear relaxation, kept loaded so that each solve starts from the last basis.

    Its columns are its own variables, then all design variables, then the amount by which the
    second objective misses a floor. Its last row is that floor.
    """

    def __init__(
        self, program: Program, gains: np.ndarray, rows: np.ndarray, own: np.ndarray,
        design: np.ndarray,
    ) -> None:  # fmt: skip
        self.own, self.gains, self._unit = own, gains[:, own], 1.0
        columns = np.r_[own, design]
        self._matrix = program.matrix[rows][:, columns]
        self._row_bounds = program.row_lower[rows], program.row_upper[rows]
        self._lower, self._upper = program.lower[columns], program.upper[columns]
        self._integer = np.flatnonzero(program.integer[own]).astype(np.int32)
        self._design = np.arange(len(own), len(columns), dtype=np.int32)
        floor = sp.csr_array(np.r_[self.gains[1], np.zeros(len(design))][None])
        self._highs: Any = load_highs(
            sp.block_array([[self._matrix, None], [floor, sp.eye_array(1)]], format="csr"),
            (np.r_[self._row_bounds[0], -np.inf], np.r_[self._row_bounds[1], np.inf]),
            (np.r_[self._lower, 0.0], np.r_[self._upper, np.inf]),
            np.zeros(len(columns) + 1),
        )
        self._highs.setOptionValue("simplex_strategy", 0)  # primal if the basis is feasible

    def unlikeness(self, other: "Block") -> float:
        """The share of the objectives' coefficients that differ; infinite for another shape."""
        if self._matrix.shape != other._matrix.shape:
            return math.inf
        return float((self.gains != other.gains).mean())

    def rescale(self, factor: float) -> None:
        """Multiply the second objective by `factor`. The floor's row keeps its first units."""
        self.gains[1] *= factor
        self._unit *= factor

    def cut(
        self, design: np.ndarray | None, weights: np.ndarray, after: "Block | None" = None
    ) -> Cut:
        """Maximise the weighted objectives at `design`, or over all fractional designs.

        The solve starts from the basis of `after`, a like block that has just been asked the same.
        """
        self._aim(design, weights, 0.0)
        if after and (basis := after._highs.getBasis()).valid:
            self._highs.setBasis(basis)
        if _solve(self._highs) > -math.inf:
            constant, slopes, x = self._tangent(self._highs)
            return Cut(constant, slopes, self.gains @ x[: len(self.own)])
        if design is None:
            raise Unsolved("infeasible")
        self._elastic.changeColsBounds(len(design), self._design, design, design)
        if _solve(self._elastic) == -math.inf:  # no design at all would help
            return Cut(-1.0, np.zeros(len(design)), None)
        return Cut(*self._tangent(self._elastic)[:2], None)

    def dive(
        self,
        design: np.ndarray,
        weights: np.ndarray,
        floor: float,
        slope: float,
        loss: float,
        seconds: float = math.inf,
    ) -> np.ndarray | None:
        """An integer plan for `design` that reaches `floor` in the second objective if it can.

        Fractional variables are rounded one at a time. Where rounding costs more than `loss`, the
        other direction is tried too, and a dead end is left to branch and bound for `seconds`.
        """
        highs, integer, last = self._highs, self._integer, len(self._row_bounds[0])
        self._aim(design, weights, _EXCESS_WEIGHT * max(1.0, slope) * self._unit)
        highs.changeRowBounds(last, floor / self._unit, np.inf)
        value = _solve(highs)
        while value > -math.inf:
            x = np.array(highs.getSolution().col_value)
            fraction = x[integer] - np.floor(x[integer])
            fraction[np.abs(fraction - 0.5) > 0.5 - _INTEGRAL] = 0.0
            if not fraction.any():
                break
            column = int(integer[fraction.argmax()])
            up, before = math.ceil(x[column]), value
            value = self._fix(column, up)
            if value < before - loss:
                down = self._fix(column, up - 1)
                value = down if down >= value else self._fix(column, up)
        highs.changeColsBounds(len(integer), integer, self._lower[integer], self._upper[integer])
        if value == -math.inf:
            kinds = np.ones(len(integer), dtype=np.uint8)
            highs.changeColsIntegrality(len(integer), integer, kinds)
            highs.setOptionValue("time_limit", seconds)
            value = _solve(highs)
            x = np.array(highs.getSolution().col_value)
            highs.setOptionValue("time_limit", math.inf)
            highs.changeColsIntegrality(len(integer), integer, 0 * kinds)
        highs.changeRowBounds(last, -np.inf, np.inf)
        if value == -math.inf:
            return None
        x[integer] = x[integer].round()
        return x[: len(self.own)]

    def _fix(self, column: int, value: float) -> float:
        self._highs.changeColBounds(column, value, value)
        return _solve(self._highs)

    def _aim(self, design: np.ndarray | None, weights: np.ndarray, penalty: float) -> None:
        where = self._design
        bounds = (self._lower[where], self._upper[where]) if design is None else (design, design)
        self._highs.changeColsBounds(len(where), where, *bounds)
        cost = np.r_[weights @ self.gains, np.zeros(len(where)), -penalty]
        self._highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)

    def _tangent(self, highs: Any) -> tuple[float, np.ndarray, np.ndarray]:
        """The optimum is concave in the design, and the design's reduced costs are its slopes."""
        solution = highs.getSolution()
        x, slopes = np.array(solution.col_value), np.array(solution.col_dual)[self._design]
        return highs.getObjectiveValue() - slopes @ x[self._design], slopes, x

    @cached_property
    def _elastic(self) -> Any:
        """The block with every row that holds a design variable made soft. Feasible means 0."""
        linked = np.flatnonzero(abs(self._matrix[:, self._design]).sum(axis=1))
        slack = sp.eye_array(self._matrix.shape[0], format="csc")[:, linked]
        count, size = 2 * len(linked), self._matrix.shape[1]
        highs = load_highs(
            sp.hstack([self._matrix, slack, -slack], format="csr"),
            self._row_bounds,
            (np.r_[self._lower, np.zeros(count)], np.r_[self._upper, np.full(count, np.inf)]),
            np.zeros(size + count),
        )
        highs.changeColsCost(count, np.arange(size, size + count, dtype=np.int32), -np.ones(count))
        return highs


def _solve(highs: Any) -> float:
    """The optimum, or minus infinity if there is no feasible point."""
    for _ in range(2):
        highs.run()
        status = highs.getModelStatus().name
        if status == "kOptimal":
            return float(highs.getObjectiveValue())
        if status == "kInfeasible":
            return -math.inf
        if status in ("kUnbounded", "kTimeLimit"):
            raise Unsolved("unbounded" if status == "kUnbounded" else "time_limit")
        highs.clearSolver()  # the old basis may be the trouble
    raise Unsolved("error")


def relays(blocks: Sequence[Block], length: int) -> list[list[int]]:
    """The blocks' numbers, in teams of at most `length` in which each is like the one before."""
    waiting, teams = list(range(len(blocks))), []
    while waiting:
        team = [waiting.pop(0)]
        while waiting and len(team) < length:
            apart, nearest = min((blocks[team[-1]].unlikeness(blocks[n]), n) for n in waiting)
            if math.isinf(apart):
                break
            team.append(nearest)
            waiting.remove(nearest)
        teams.append(team)
    return teams


def split(
    program: Program, gains: np.ndarray, design: np.ndarray, most: int = 512
) -> tuple[list[Block], np.ndarray]:
    """The blocks, found from the matrix alone, and the rows that hold design variables only.

    Variables that are fixed at zero belong to no block. Beyond `most`, parts share a block.
    """
    free = (program.lower != 0) | (program.upper != 0)
    free[design] = False
    columns = np.flatnonzero(free)
    links = sp.csr_array(program.matrix[:, columns] != 0)
    graph = sp.block_array([[None, links], [links.T, None]])
    of_row, of_column = np.split(connected_components(graph, directed=False)[1], [links.shape[0]])
    parts = np.unique(of_column)
    in_block = np.diff(links.indptr) > 0
    of_row, of_column = (np.searchsorted(parts, of) % most for of in (of_row, of_column))
    blocks = [
        Block(
            program,
            gains,
            np.flatnonzero(in_block & (of_row == n)),
            columns[of_column == n],
            design,
        )
        for n in range(min(len(parts), most))
    ]
    return blocks, np.flatnonzero(~in_block)
