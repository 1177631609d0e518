"""One loaded HiGHS model, which can be changed and solved again.

HiGHS solves linear programs by the simplex method, from the last basis if there is one, and integer
programs by branch and cut. Huangfu and Hall, "Parallelizing the dual revised simplex method",
doi:10.1007/s12532-017-0130-5.
"""

import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import highspy
import numpy as np

from scmo_lib._engine.deadline import Deadline, Stopped
from scmo_lib._engine.milp.linear import Linear
from scmo_lib._engine.milp.scaling import CostScale
from scmo_lib.errors import InputError

LARGEST = 1e15  # HiGHS refuses a coefficient of this size
NEGLIGIBLE = 1e-8  # and drops one that is not much smaller than this

_STATUS = {
    "kOptimal": "optimal",
    "kInfeasible": "infeasible",
    "kUnbounded": "unbounded",
    "kUnboundedOrInfeasible": "infeasible_or_unbounded",
    "kTimeLimit": "time_limit",
    "kSolutionLimit": "node_limit",
    "kInterrupt": "interrupted",
}
_FEASIBLE = highspy.kSolutionStatusFeasible
_SMALL = 200_000  # non-zeros, up to which a linear program is too quick to need interrupting

_PLAIN = {"mip_heuristic_run_feasibility_jump": False, "mip_allow_restart": False}
_NO_HEURISTICS = _PLAIN | {
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_effort": 0.0,
}
# What each way of solving changes in HiGHS's default options.
_PRESETS: dict[str, dict[str, Any]] = {
    "default": {},
    "warm": {"simplex_strategy": 0},  # the primal simplex method if the basis is feasible
    "no_heuristics": _NO_HEURISTICS,
    "strict": _PLAIN | {"mip_heuristic_run_rins": False, "mip_feasibility_tolerance": 1e-9},
    # Plain branch and bound. It is quick where nodes are cheap and the start is nearly optimal.
    "branching": _NO_HEURISTICS
    | {
        "mip_allow_cut_separation_at_nodes": False,
        "mip_pscost_minreliable": 1,
        "mip_pool_soft_limit": 1,
        "mip_detect_symmetry": False,
    },
    # For a second solve, which should share as little as possible with a doubtful first one.
    "careful": {
        "presolve": "off",
        "mip_allow_restart": False,
        "mip_feasibility_tolerance": 1e-8,
        "primal_feasibility_tolerance": 1e-8,
        "dual_feasibility_tolerance": 1e-9,
        "random_seed": 1,
    },
}


@dataclass(frozen=True)
class SolverClaim:
    """What a solver says, unchecked: a solution `x`, and a `bound` that no feasible point exceeds.

    `size` is the sum of the objective's absolute terms at `x`, to which round-off is proportional.
    """

    status: str
    x: np.ndarray | None = None
    bound: float = math.inf
    size: float = 0.0
    iterations: int = 0
    nodes: int = 0

    @classmethod
    def without_plan(cls, status: str, iterations: int = 0, nodes: int = 0) -> "SolverClaim":
        bound = -math.inf if status == "infeasible" else math.inf
        return cls(status, None, bound, 0.0, iterations, nodes)


class Solver:
    """Maximises a linear objective over `linear`, silently and on one thread.

    The rows and columns should be well scaled. The objective is scaled here, and all values, duals
    and bounds are in the caller's units.
    """

    def __init__(self, linear: Linear, deadline: Deadline, preset: str = "default") -> None:
        self._highs: Any = highspy.Highs()
        self._deadline, self._preset, self._options = deadline, preset, ""
        self._configure(preset)
        self.load(linear)

    def load(self, linear: Linear) -> None:
        """Replace the program. Its objective is zero."""
        matrix, (rows, columns) = linear.matrix, linear.matrix.shape
        formats = highspy.MatrixFormat
        order = formats.kRowwise if matrix.format == "csr" else formats.kColwise
        self._lower, self._upper = linear.lower.astype(float), linear.upper.astype(float)
        self._discrete = bool(linear.integer.any())
        status = self._highs.passModel(
            columns, rows, matrix.nnz, int(order),
            int(highspy.ObjSense.kMaximize), 0.0, np.zeros(columns), self._lower, self._upper,
            linear.row_lower, linear.row_upper, matrix.indptr, matrix.indices, matrix.data,
            linear.integer.astype(np.int32),
        )  # fmt: skip
        if status == highspy.HighsStatus.kError:
            raise InputError(
                "HiGHS refused the model: a coefficient is NaN, or 1e15 times the others or more."
            )
        self.set_objective(np.zeros(columns))

    @property
    def unit(self) -> float:
        """The amount of the objective that HiGHS sees as 1."""
        return self._scale.unit

    def set_objective(
        self, cost: np.ndarray, offset: float = 0.0, largest_unit: float = math.inf
    ) -> None:
        """Maximise ``cost @ x + offset`` from now on, in a unit of at most `largest_unit`."""
        self._cost, self._offset, self._sent = cost, offset, False
        self._scale = CostScale(cost, self._lower, largest_unit, offset)
        self._hidden = 0.0  # the part of the offset that HiGHS does not see

    def set_bounds(self, columns: np.ndarray, lower: Any, upper: Any) -> None:
        self._lower[columns], self._upper[columns] = lower, upper
        bounds = self._lower[columns], self._upper[columns]
        self._highs.changeColsBounds(len(columns), columns, *bounds)

    def set_row_bounds(self, rows: np.ndarray, lower: Any, upper: Any) -> None:
        bounds = (np.zeros(len(rows)) + side for side in (lower, upper))
        self._highs.changeRowsBounds(len(rows), rows, *bounds)

    def set_coefficients(self, rows: np.ndarray, columns: np.ndarray, values: np.ndarray) -> None:
        for entry in zip(rows.tolist(), columns.tolist(), values.tolist(), strict=True):
            self._highs.changeCoeff(*entry)

    def add_columns(self, cost: np.ndarray, lower: Any, upper: Any, matrix: Any) -> None:
        """Append continuous columns. `matrix` is stored by column."""
        self._cost, self._sent = np.r_[self._cost, cost], False
        self._lower, self._upper = np.r_[self._lower, lower], np.r_[self._upper, upper]
        self._highs.addCols(
            len(cost), 0.0 * cost, lower, upper,
            matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data,
        )  # fmt: skip

    def add_rows(self, matrix: Any, upper: float) -> None:
        """Append rows with an upper limit. `matrix` is stored by row."""
        count = matrix.shape[0]
        self._highs.addRows(
            count, np.full(count, -np.inf), np.full(count, upper),
            matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data,
        )  # fmt: skip

    def drop_columns(self, dropped: np.ndarray) -> None:
        """Remove the continuous columns that a mask marks."""
        self._highs.deleteCols(int(dropped.sum()), np.flatnonzero(dropped))
        self._cost = self._cost[~dropped]
        self._lower = self._lower[~dropped]
        self._upper = self._upper[~dropped]

    def basis(self) -> Any:
        """The simplex basis, for `set_basis` of a program with the same shape."""
        return self._highs.getBasis()

    def set_basis(self, basis: Any) -> bool:
        """Start the next solve from `basis`. Returns whether it fits."""
        return bool(basis.valid) and self._highs.setBasis(basis) != highspy.HighsStatus.kError

    def clear_basis(self) -> None:
        """Start the next solve afresh, with presolve."""
        self._highs.clearSolver()

    def duals(self) -> np.ndarray:
        """The dual value of each row at the last optimum of a linear program."""
        return np.array(self._solution.row_dual) * self.unit

    def dual_ray(self) -> np.ndarray:
        """The multipliers of the rows that prove a linear program infeasible."""
        return np.array(self._serially(self._highs.getDualRay)[2])

    def optimum(self) -> SolverClaim:
        """Solve to optimality, or to infeasibility. Any other end raises `Stopped`."""
        claim = self.solve()
        if claim.status == "unbounded":  # beside huge gains, round-off can pass for a ray
            self.clear_basis()
            claim = self.solve()
        if claim.status not in ("optimal", "infeasible"):
            raise Stopped(claim.status)
        return claim

    def solve(
        self, seconds: float = math.inf, *, start: np.ndarray | None = None, gap: float = 0.0,
        absolute_gap: float = 0.0, nodes: int = 2**31 - 1, preset: str | None = None,
        found: Callable[[np.ndarray], object] | None = None,
    ) -> SolverClaim:  # fmt: skip
        """Solve within `seconds` and the deadline, to either gap, in at most `nodes` nodes.

        `found` is given each feasible point that branch and bound meets. The solve is repeated
        if its solution shows that the objective's unit was ill chosen, or that the offset dwarfs
        the rest, so that any plan would be within the gap.
        """
        until, scale = self._deadline.elapsed + seconds, self._scale
        self._configure(preset or self._preset)
        self._highs.setOptionValue("mip_rel_gap", gap)
        self._highs.setOptionValue("mip_max_nodes", nodes)
        if start is not None and scale.revise(self._cost, self._lower, start):
            self._sent = False
        claim, failures = SolverClaim("time_limit"), 0
        for _ in range(6):
            if (left := min(self._deadline.left, until - self._deadline.elapsed)) <= 0:
                return replace(claim, status=self._deadline.status)
            self._highs.setOptionValue("mip_abs_gap", max(1e-6, absolute_gap / scale.unit))
            claim = self._solve_once(left, start, found)
            if claim.status in ("error", "infeasible_or_unbounded"):
                if (failures := failures + 1) > 2:
                    return claim
                self.clear_basis()
                if claim.status != "error":
                    self._configure("careful")  # without presolve, HiGHS can tell which it is
                elif failures == 2:
                    scale.coarsen(self._cost, self._lower, 2**16)  # large costs can make it fail
            elif (start := claim.x) is None:
                return claim
            else:
                if not scale.resolves(self._cost, self._lower, start):
                    claim = replace(claim, bound=math.inf)
                if claim.status != "optimal":
                    break
                rest = max(claim.size, abs(claim.bound - self._offset))
                if abs(self._offset - self._hidden) > 1024 * rest > 0:
                    self._hidden = self._offset
                elif not scale.revise(self._cost, self._lower, start):
                    break
            self._sent = False
        else:
            return replace(claim, status="inexact")
        unproven = claim.status == "optimal" and claim.bound == math.inf
        return replace(claim, status="inexact") if unproven else claim

    def write(
        self, path: Path, cost: np.ndarray, offset: float, maximize: bool,
        row_names: Sequence[str], column_names: Sequence[str],
    ) -> bool:  # fmt: skip
        """Write an LP or MPS file, with this objective unscaled. Returns whether that worked."""
        highs, senses = self._highs, highspy.ObjSense
        highs.changeColsCost(len(cost), np.arange(len(cost)), cost)
        highs.changeObjectiveOffset(offset)
        highs.changeObjectiveSense(senses.kMaximize if maximize else senses.kMinimize)
        for give, names in (highs.passRowName, row_names), (highs.passColName, column_names):
            for position, name in enumerate(names):
                give(position, name)
        return highs.writeModel(str(path)) != highspy.HighsStatus.kError

    def _configure(self, preset: str) -> None:
        if preset != self._options:
            self._options = preset
            self._highs.resetOptions()
            for option in ({"output_flag": False, "threads": 1} | _PRESETS[preset]).items():
                self._highs.setOptionValue(*option)

    def _solve_once(
        self, seconds: float, start: np.ndarray | None, found: Callable[[np.ndarray], object] | None
    ) -> SolverClaim:
        highs, unit, discrete = self._highs, self.unit, self._discrete
        if not self._sent:
            cost = self._scale.apply(self._cost, self._lower)
            highs.changeColsCost(len(cost), np.arange(len(cost)), cost)
            highs.changeObjectiveOffset((self._offset - self._hidden) / unit)
            self._sent = True
        # HiGHS times a MIP from its own start, but an LP on a clock that runs across solves.
        highs.setOptionValue("time_limit", seconds + (0.0 if discrete else highs.getRunTime()))
        if start is not None and discrete:
            highs.setSolution(len(start), np.arange(len(start)), start)
        if discrete or highs.getNumNz() > _SMALL:
            self._run_interruptibly(found)
        else:
            self._serially(highs.run)
        status, info = _STATUS.get(highs.getModelStatus().name, "error"), highs.getInfo()
        work = max(0, info.simplex_iteration_count), max(0, info.mip_node_count)
        stopped = status in ("time_limit", "node_limit", "interrupted")
        if not (status == "optimal" or (stopped and info.primal_solution_status == _FEASIBLE)):
            return SolverClaim.without_plan(status, *work)
        proven = info.objective_function_value if status == "optimal" else math.inf
        self._solution = highs.getSolution()
        x = np.array(self._solution.col_value).clip(self._lower, self._upper)
        x[(np.abs(x) < 1e-9) & (np.abs(self._cost) > 2.0**20 * unit)] = 0.0  # else round-off costs
        size = float(np.abs(self._cost) @ np.abs(x))
        bound = unit * (info.mip_dual_bound if discrete else proven) + self._hidden
        return SolverClaim(status, x, bound, size, *work)

    def _serially(self, work: Callable[[], Any]) -> Any:
        """Call HiGHS with one thread.

        It keeps a scheduler for each calling thread, and fails if that was made for another value
        of ``threads``. So neither is the user's own scheduler used, nor is ours left behind.
        """
        self._highs.resetThreadScheduler(True)
        try:
            return work()
        finally:
            self._highs.resetThreadScheduler(True)

    def _run_interruptibly(self, found: Callable[[np.ndarray], object] | None) -> None:
        """Run in another thread, because Python handles Ctrl-C only between its own steps."""
        highs, deadline, kinds = self._highs, self._deadline, highspy.cb.HighsCallbackType
        errors: list[BaseException] = []

        def callback(kind: int, _: str, told: Any, asked: Any, __: object) -> None:
            try:
                if kind != kinds.kCallbackMipSolution:
                    asked.user_interrupt = bool(errors) or deadline.stopped()
                elif found:
                    found(np.array(told.mip_solution))
            except BaseException as error:  # it must not pass through HiGHS
                errors.append(error)

        def run() -> None:
            try:
                highs.setCallback(callback, None)
                for kind in ("MipInterrupt", "SimplexInterrupt", *["MipSolution"] * bool(found)):
                    highs.startCallback(getattr(kinds, f"kCallback{kind}"))
                highs.run()
                highs.setCallback(None, None)
            except BaseException as error:
                errors.append(error)
            finally:
                done.set()

        done = threading.Event()
        try:
            threading.Thread(target=run, name="HiGHS").start()
            while not done.wait(0.1):  # on Windows, only a wait with a timeout is interrupted
                pass
        except BaseException:
            deadline.interrupt()
            self._highs, self._options = highspy.Highs(), ""  # the thread keeps the busy one
            self._configure(self._preset)
            raise
        if errors:
            raise errors[0]
