"""Linear programmes in which few of the columns matter, as in any network with many lanes.

HiGHS holds only a working set of columns. The others stay at zero until their reduced costs call
them in (sifting: Bixby, Gregory, Lustig, Marsten and Shanno, doi:10.1287/opre.40.5.885).
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from scmo_lib.auto.clock import Clock, Halt
from scmo_lib.exact.session import load_highs

_FEW = 2.5  # a programme with no more columns than this for each row is loaded whole
_TOLERANCE = 1e-7


@dataclass(frozen=True)
class Linear:
    """``row_lower <= matrix @ x <= row_upper`` and ``lower <= x <= upper``, stored by column."""

    matrix: sp.csc_array
    row_lower: np.ndarray
    row_upper: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray

    def roomy(self) -> np.ndarray:
        """Which columns can rise without breaking any row."""
        rows, data = self.matrix.indices, self.matrix.data
        ahead = np.where(data > 0, self.row_upper[rows], self.row_lower[rows])
        columns = np.repeat(np.arange(len(self.lower)), np.diff(self.matrix.indptr))
        return (
            np.bincount(columns[np.isfinite(ahead) & (data != 0)], minlength=len(self.lower)) == 0
        )

    def holds(self, x: np.ndarray) -> bool:
        """Whether `x` meets every row, more strictly than `Formulation.violations` asks."""
        used = np.flatnonzero(x)
        part = self.matrix[:, used]
        activity = part @ x[used]
        beyond = np.maximum(self.row_lower - activity, activity - self.row_upper)
        return bool((beyond <= 5e-7 * (1 + abs(part) @ np.abs(x[used]))).all())

    def leading(self, columns: np.ndarray, merit: np.ndarray) -> np.ndarray:
        """Those of `columns` that have the most merit of all in some row."""
        columns = columns[np.argsort(-merit[columns], kind="stable")]
        part = self.matrix[:, columns]
        first = np.full(part.shape[0], len(columns))
        np.minimum.at(first, part.indices, np.repeat(np.arange(len(columns)), np.diff(part.indptr)))
        return columns[np.unique(np.r_[0, first[first < len(columns)]])[: len(columns)]]


class Relaxation:
    """Maximises ``cost @ x`` over `linear`, with integers relaxed.

    `columns` is the first working set. With a `basis`, both come from an earlier `state`, of this
    programme or of one like it. After a solve, `x`, `duals` and `reduced` hold the solution.
    """

    def __init__(
        self, linear: Linear, cost: np.ndarray, clock: Clock,
        columns: np.ndarray | None = None, basis: Any = None,
    ) -> None:  # fmt: skip
        self.linear, self._clock = linear, clock
        self.lower, self.upper = linear.lower.copy(), linear.upper.copy()
        self.columns, self._place = np.empty(0, np.int64), np.full(len(cost), -1, np.int32)
        nothing, rows = np.empty(0), (linear.row_lower, linear.row_upper)
        empty = sp.csr_array((len(rows[0]), 0))
        self._highs: Any = load_highs(empty, rows, (nothing, nothing), nothing)
        self._highs.setOptionValue("simplex_strategy", 0)  # primal after new columns, else dual
        if poll := clock.poll:
            self._highs.cbSimplexInterrupt.subscribe(lambda event: event.interrupt(poll()))
        self.aim(cost)
        if columns is not None:
            self.admit(columns)
        warm = basis is not None and self._highs.setBasis(basis).name != "kError"
        self.admit(np.flatnonzero((self.lower != 0) | (len(cost) <= _FEW * len(rows[0]))))
        if not warm:
            self.admit(linear.leading(self._waiting(), cost))

    @property
    def state(self) -> tuple[np.ndarray, Any]:
        return self.columns, self._highs.getBasis()

    def basic(self) -> np.ndarray:
        """The columns that the solution at hand uses, or could use at no loss."""
        return self.columns[self.reduced[self.columns] > -_TOLERANCE * self._unit]

    def shed(self, kept: np.ndarray) -> None:
        """Drop from the working set what the solution at hand has no use for, except `kept`."""
        idle = (self.x[self.columns] == 0) & ~np.isin(self.columns, np.r_[kept, self.basic()])
        self._highs.deleteCols(int(idle.sum()), self._place[self.columns[idle]])
        self._place[self.columns], self.columns = -1, self.columns[~idle]
        self._place[self.columns] = np.arange(len(self.columns))

    def forget(self) -> None:
        """Start the next solve afresh, with presolve. After a long jump that is the quicker way."""
        self._highs.clearSolver()

    def aim(self, cost: np.ndarray) -> None:
        """Change the objective. HiGHS sees it scaled, because its tolerances are absolute."""
        sizes = np.abs(cost[cost != 0])
        self._unit = float(max(np.median(sizes), 1e-6 * sizes.max())) if len(sizes) else 1.0
        self._cost = cost / self._unit
        self._highs.changeColsCost(
            len(self.columns), self._place[self.columns], self._cost[self.columns]
        )

    def confine(self, columns: np.ndarray, lower: Any, upper: Any) -> None:
        """Change the bounds of some columns."""
        self.lower[columns], self.upper[columns] = lower, upper
        self.admit(columns[self.lower[columns] != 0])
        columns = columns[self._place[columns] >= 0]
        self._highs.changeColsBounds(
            len(columns), self._place[columns], self.lower[columns], self.upper[columns]
        )

    def require(self, floors: np.ndarray) -> None:
        """Change the lower bounds of the first rows."""
        for row, floor in enumerate(floors):
            self._highs.changeRowBounds(row, floor, np.inf)

    def admit(self, columns: np.ndarray) -> None:
        """Add distinct columns to the working set."""
        new = columns[self._place[columns] < 0]
        if len(new):
            self._place[new] = len(self.columns) + np.arange(len(new))
            self.columns, part = np.r_[self.columns, new], self.linear.matrix[:, new]
            self._highs.addCols(
                len(new), self._cost[new], self.lower[new], self.upper[new],
                part.nnz, part.indptr[:-1], part.indices, part.data,
            )  # fmt: skip

    def solve(self, *, sift: bool = True) -> float:
        """The optimum, or minus infinity. Without `sift`, that of the working set alone."""
        matrix = self.linear.matrix
        while True:
            feasible, waiting = self._run(), self._waiting()
            if feasible:
                solution = self._highs.getSolution()
                duals = np.array(solution.row_dual)
                merit = self._cost - matrix.T @ duals
            elif sift and len(waiting):  # these columns break the proof of infeasibility
                merit = matrix.T @ np.array(self._highs.getDualRay()[2])
            else:
                return -math.inf
            entering = waiting[merit[waiting] > _TOLERANCE]
            if feasible and not (sift and len(entering)):
                break
            self.admit(self.linear.leading(entering, merit) if len(entering) else waiting)
        self.x = np.zeros(len(merit))
        self.x[self.columns] = solution.col_value
        self.duals, self.reduced = duals * self._unit, merit * self._unit
        return float(self._highs.getObjectiveValue() * self._unit)

    def dive(self, roomy: np.ndarray | None = None) -> np.ndarray | None:
        """Round the solution at hand, solving again after each step. None at a dead end.

        Columns that are `roomy` are simply rounded up at the end.
        """
        integer = self.linear.integer
        firm = np.flatnonzero(integer if roomy is None else integer & ~roomy)
        bounds = self.lower[firm], self.upper[firm]
        try:
            while True:
                x = self.x.clip(self.lower, self.upper)
                part = (x[firm] + 1e-9) % 1
                if part.max(initial=0.0) <= 2e-9:
                    break
                column = firm[part.argmax()][None]
                steps = [(column, np.ceil), (column, np.floor)]
                if (part > 0.6).sum() > 1:
                    steps.insert(0, (firm[part > 0.6], np.ceil))
                if not any(self._fixes(where, whole(x[where])) for where, whole in steps):
                    return None
        finally:
            self.confine(firm, *bounds)
        x = np.where(integer, np.ceil(x - 1e-9), x)
        return x + 0.0 if self.linear.holds(x) else None

    def _fixes(self, columns: np.ndarray, values: np.ndarray) -> bool:
        before = self.lower[columns], self.upper[columns]
        self.confine(columns, values, values)
        if not (feasible := self.solve(sift=False) > -math.inf):
            self.confine(columns, *before)
        return feasible

    def _waiting(self) -> np.ndarray:
        return np.flatnonzero((self._place < 0) & (self.upper > 0))

    def _run(self) -> bool:
        highs = self._highs
        for _ in range(2):
            self._clock.check()
            highs.setOptionValue("time_limit", highs.getRunTime() + self._clock.left)
            highs.run()
            if (status := highs.getModelStatus().name) in ("kOptimal", "kInfeasible"):
                return status == "kOptimal"
            highs.clearSolver()  # the old basis may be the trouble
        raise Halt
