"""Solve one model many times, with changing weights and floors on its objectives."""

import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import highspy
import linopy
import numpy as np
import scipy.sparse as sp
import xarray as xr

from scmo_lib._senses import Sense, Senses, cost_signs
from scmo_lib.errors import InputError, require_range, unknown
from scmo_lib.exact.program import Program
from scmo_lib.exact.results import relative_gap

_HIGHS_STATUS = {
    "kOptimal": "optimal",
    "kInfeasible": "infeasible",
    "kUnbounded": "unbounded",
    "kUnboundedOrInfeasible": "infeasible_or_unbounded",
    "kTimeLimit": "time_limit",
    "kInterrupt": "interrupted",
}


@dataclass(frozen=True)
class Outcome:
    """One solve. `values` holds every objective, and `bound` limits their weighted sum."""

    status: str
    x: np.ndarray | None = None
    values: np.ndarray | None = None
    bound: float = math.inf
    seconds: float = 0.0


def named_objectives(
    maximize: Mapping[str, Any] | None, minimize: Mapping[str, Any] | None
) -> tuple[dict[str, Any], dict[str, Sense]]:
    """All objectives by name, the maximised ones first, and the sense of each."""
    maximize, minimize = dict(maximize or {}), dict(minimize or {})
    if both := maximize.keys() & minimize.keys():
        raise InputError(f"The objective {min(both)!r} is both maximised and minimised.")
    objectives = maximize | minimize
    return objectives, {name: "max" if name in maximize else "min" for name in objectives}


class Session:
    """Maximises weighted sums of objectives. Minimised objectives are held negated.

    With HiGHS, one solver model stays loaded, and only its costs and row bounds change between
    solves. Any other solver is called through linopy. The caller's model is never modified.
    """

    def __init__(
        self,
        model: linopy.Model,
        objectives: Mapping[str, Any],
        senses: Senses,
        *,
        gap: float,
        solver: str = "highs",
        stop: Callable[[], bool] | None = None,
    ) -> None:
        require_range("gap", gap)
        if solver != "highs" and solver not in linopy.available_solvers:
            raise unknown("or uninstalled solver", solver, linopy.available_solvers)
        for name, expression in objectives.items():
            if getattr(expression, "model", model) is not model:
                raise InputError(f"The objective {name!r} belongs to another model.")
        if solver == "highs" and len(model.indicator_constraints):
            raise InputError("HiGHS cannot solve indicator constraints. Choose another solver.")
        if solver != "highs" or len(model.variables.sos):
            model = model.copy()
            if solver == "highs":
                model.apply_sos_reformulation()
        self.program = Program(model)
        self.signs = -cost_signs(senses)
        rows = [self.program.coefficients(objectives[name]) for name in senses]
        self.rows = np.array([c for c, _ in rows]) * self.signs[:, None]
        self.constants = np.array([constant for _, constant in rows]) * self.signs
        self._gap, self._solver, self._stop = gap, solver, stop
        self._held = (
            self.program.lower[self.program.integer],
            self.program.upper[self.program.integer],
        )
        self._highs = self._load_highs() if solver == "highs" else None

    def solve(
        self,
        weights: np.ndarray,
        floors: np.ndarray,
        seconds: float = math.inf,
        start: np.ndarray | None = None,
    ) -> Outcome:
        """Maximise ``weights @ objectives`` subject to ``objectives >= floors``."""
        if self._stop and self._stop():
            return Outcome("interrupted")
        if seconds <= 0:
            return Outcome("time_limit")
        began = time.perf_counter()

        def left() -> float:
            return max(1.0, seconds - (time.perf_counter() - began))

        run = self._run_highs if self._highs else self._run_linopy
        cost, offset = weights @ self.rows, float(weights @ self.constants)
        status, x, bound = run(cost, offset, floors - self.constants, seconds, start)
        if status == "infeasible_or_unbounded":
            status = run(0 * cost, 0.0, floors - self.constants, left(), None)[0]
            status, x = ("unbounded" if status == "optimal" else status), None
        if x is None or status not in ("optimal", "time_limit", "interrupted"):
            return Outcome(status, seconds=time.perf_counter() - began)
        integer = self.program.integer
        whole = np.where(integer, np.round(x), x) + 0.0
        if (whole != x).any() and self.program.excess(whole).max(initial=0) > 1e-6:
            # A huge coefficient let a binary of almost 0 switch something on. Switch it on fully.
            with self.integers_fixed(np.where((whole == 0) & (x > 0), 1.0, whole)):
                x = run(cost, offset, floors - self.constants, left(), None)[1]
            whole = whole if x is None else np.where(integer, np.round(x), x) + 0.0
            if self.program.excess(whole).max() > 1e-6:
                return Outcome("error", seconds=time.perf_counter() - began)
            if relative_gap(float(cost @ whole) + offset, bound) > max(self._gap, 1e-6):
                status = "inexact" if status == "optimal" else status
        values = self.rows @ whole + self.constants
        bound = max(bound, float(weights @ values))
        return Outcome(status, whole, values, bound, time.perf_counter() - began)

    @contextmanager
    def integers_fixed(self, x: np.ndarray) -> Iterator[None]:
        """Let HiGHS move only the continuous variables of `x`. Other solvers move them all."""
        columns = np.flatnonzero(self.program.integer).astype(np.int32)
        held = self._held
        self._held = x[columns], x[columns]
        if self._highs:
            self._highs.changeColsBounds(len(columns), columns, *self._held)
        try:
            yield
        finally:
            self._held = held
            if self._highs:
                self._highs.changeColsBounds(len(columns), columns, *held)

    def _load_highs(self) -> highspy.Highs:
        program, free = self.program, np.full(len(self.rows), np.inf)
        matrix = sp.vstack([sp.csr_array(self.rows), program.matrix], format="csr")
        highs = load_highs(
            matrix,
            (np.r_[-free, program.row_lower], np.r_[free, program.row_upper]),
            (program.lower, program.upper),
            program.integer + 2 * program.semi_continuous,
        )
        highs.setOptionValue("mip_rel_gap", self._gap)
        if stop := self._stop:
            for callback in (highs.cbMipInterrupt, highs.cbSimplexInterrupt):
                callback.subscribe(lambda event: event.interrupt(stop()))
        return highs

    def _run_highs(
        self,
        cost: np.ndarray,
        offset: float,
        floors: np.ndarray,
        seconds: float,
        start: np.ndarray | None,
    ) -> tuple[str, np.ndarray | None, float]:
        highs: Any = self._highs
        columns = np.arange(self.program.size, dtype=np.int32)
        discrete = bool((self.program.integer | self.program.semi_continuous).any())
        highs.changeColsCost(len(columns), columns, cost)
        highs.changeObjectiveOffset(offset)
        for row, floor in enumerate(floors):
            highs.changeRowBounds(row, floor, np.inf)
        # HiGHS times a MIP from its own start, but an LP on a clock that runs across solves.
        highs.setOptionValue("time_limit", seconds + (0.0 if discrete else highs.getRunTime()))
        if start is not None and discrete:
            highs.setSolution(len(columns), columns, start)
        highs.run()
        status, info = _HIGHS_STATUS.get(highs.getModelStatus().name, "error"), highs.getInfo()
        if info.primal_solution_status != highspy.kSolutionStatusFeasible and status != "optimal":
            return status, None, math.inf
        proven = info.objective_function_value if status == "optimal" else math.inf
        x = np.array(highs.getSolution().col_value)
        return status, x, info.mip_dual_bound if discrete else proven

    def _run_linopy(
        self,
        cost: np.ndarray,
        offset: float,
        floors: np.ndarray,
        seconds: float,
        start: np.ndarray | None,
    ) -> tuple[str, np.ndarray | None, float]:
        model = self.program.model.copy()
        labels = xr.DataArray(model.matrices.vlabels, dims="_term")

        def expression(c: np.ndarray) -> linopy.LinearExpression:
            terms = xr.Dataset({"coeffs": ("_term", c), "vars": labels})
            return linopy.LinearExpression(terms, model)

        for row, floor in zip(self.rows, floors, strict=True):
            if np.isfinite(floor):
                model.add_constraints(expression(row) >= floor)
        model.add_objective(expression(cost), sense="max", overwrite=True)
        gap_option, time_option = _OPTION_NAMES.get(self._solver, (None, None))
        options = {gap_option: self._gap} if gap_option else {}
        if math.isfinite(seconds):
            if not time_option:
                raise InputError(f"A time limit cannot be passed to {self._solver}.")
            options[time_option] = seconds
        state, condition = model.solve(self._solver, **options)
        status = condition if condition in _HIGHS_STATUS.values() else "error"
        if state != "ok" or not np.isfinite(model.objective.value):
            return status, None, math.inf
        x = self.program.vector(model.solution)
        value = float(cost @ x) + offset
        # linopy reports no bound that all solvers share: use what the requested gap guarantees.
        proven = status == "optimal" and gap_option
        return status, x, value + self._gap * abs(value - offset) if proven else math.inf


_OPTION_NAMES = {
    "gurobi": ("MIPGap", "TimeLimit"),
    "cplex": ("mip.tolerances.mipgap", "timelimit"),
    "scip": ("limits/gap", "limits/time"),
}


def load_highs(
    matrix: sp.csr_array,
    row_bounds: tuple[np.ndarray, np.ndarray],
    column_bounds: tuple[np.ndarray, np.ndarray],
    integrality: np.ndarray,
) -> highspy.Highs:
    """A silent HiGHS model that maximises, with zero costs. It runs serially."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("parallel", "off")
    rows, columns = matrix.shape
    status = highs.passModel(
        columns, rows, matrix.nnz, int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMaximize), 0.0, np.zeros(columns), *column_bounds, *row_bounds,
        matrix.indptr, matrix.indices, matrix.data, np.asarray(integrality, dtype=np.int32),
    )  # fmt: skip
    if status == highspy.HighsStatus.kError:
        raise InputError("HiGHS refused the model: a coefficient is NaN, or 1e15 or more.")
    return highs
