"""A program that stays loaded in the solver while its objective, floors and data change.

Nothing is built twice, so a series of similar solves is quick. Other solvers than HiGHS get a fresh
copy of the unscaled linopy model each time. What a solver claims is passed on unchecked; `session`
checks it.
"""

import math
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from functools import partial

import linopy
import numpy as np
import xarray as xr

from scmo_lib._engine.deadline import Deadline
from scmo_lib._engine.milp.big_m import tightened
from scmo_lib._engine.milp.highs import Solver, SolverClaim
from scmo_lib._engine.milp.program import Program
from scmo_lib._engine.milp.scalarization import FloorRows, Scalarization
from scmo_lib._engine.milp.scaling import ill_conditioned
from scmo_lib._engine.milp.starts import KnownPlans
from scmo_lib.errors import InputError, require_range, unknown

_OPTION_NAMES = {  # of the gap and the time limit
    "gurobi": ("MIPGap", "TimeLimit"),
    "cplex": ("mip.tolerances.mipgap", "timelimit"),
    "scip": ("limits/gap", "limits/time"),
}
_STATUSES = ("optimal", "infeasible", "unbounded", "infeasible_or_unbounded", "time_limit")


class LoadedProgram:
    """A program in HiGHS, below a row for each floor.

    `linear` is the program's constraints with any ties, and with huge big-M values cut. `lower`
    and `upper` are the bounds in force. A copy for another thread shares its `known` plans and its
    `choice` of options with the one that it is `like`.
    """

    def __init__(
        self, program: Program, deadline: Deadline, *, gap: float, solver: str = "highs",
        like: "LoadedProgram | None" = None,
    ) -> None:  # fmt: skip
        require_range("gap", gap)
        if solver != "highs" and solver not in linopy.available_solvers:
            raise unknown("or uninstalled solver", solver, linopy.available_solvers)
        program.require_solvable(solver)
        self.program = program
        self.deadline = deadline
        self.gap = gap
        self.known: KnownPlans = like.known if like else KnownPlans(program)
        self.choice: _Branching = like.choice if like else _Branching()
        self.floor_rows = FloorRows(program)
        self._tighten()
        self.lower = self.linear.lower.copy()
        self.upper = self.linear.upper.copy()
        self._solver_name = solver
        self.highs = Solver(self.linear, deadline) if solver == "highs" else None
        self._load()

    def run(
        self, problem: Scalarization, seconds: float = math.inf, start: np.ndarray | None = None,
        careful: bool = False,
    ) -> SolverClaim:  # fmt: skip
        """Call the solver. A `careful` solve has no presolve, and tighter tolerances."""
        if self.highs:
            self._state(self.highs, problem)
            claim = self._branch_and_bound(self.highs, seconds, start, careful)
        else:
            seconds = min(seconds, self.deadline.left)
            claim = _through_linopy(problem, self._solver_name, self.gap, seconds)
        if claim.status != "infeasible_or_unbounded":
            return claim
        status = "infeasible"
        if problem.cost.any():  # it is unbounded if it has any plan at all
            feasibility = replace(problem, weights=0 * problem.weights, origin=0.0)
            status = self.run(feasibility, seconds, None, careful).status
        return SolverClaim.without_plan("unbounded" if status == "optimal" else status)

    @contextmanager
    def bounded(self, columns: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> Iterator[None]:
        """Give some columns other bounds for a while."""
        before = self.lower[columns], self.upper[columns]
        self._set_bounds(columns, lower, upper)
        try:
            yield
        finally:
            self._set_bounds(columns, *before)

    def integers_fixed(self, x: np.ndarray) -> AbstractContextManager[None]:
        """Let HiGHS move only the continuous variables of `x`. Other solvers move them all."""
        columns = np.flatnonzero(self.program.linear.integer)
        return self.bounded(columns, x[columns], x[columns])

    def set_rhs(self, constraint: str, values: xr.DataArray) -> None:
        """Change the right-hand sides of a constraint, here and in the program."""
        rows, sides = self.program.entries(constraint, values)
        linear = self.program.linear
        for side in linear.row_lower, linear.row_upper:
            side[rows] = np.where(np.isfinite(side[rows]), sides, side[rows])
        if highs := self._after_change():
            shifted = rows + len(self.program.gains)
            highs.set_row_bounds(shifted, linear.row_lower[rows], linear.row_upper[rows])

    def set_coefficients(self, constraint: str, variable: str, values: xr.DataArray) -> None:
        """Change a variable's coefficients in the rows of a constraint that share its labels."""
        program, layout = self.program, self.program.layout
        rows, entries, columns = program.entries(constraint, values, layout.places[variable])
        entries = entries * layout.units[columns]
        matrix = program.linear.matrix.tolil()
        matrix[rows, columns] = entries
        program.linear = replace(program.linear, matrix=matrix.tocsr())
        if highs := self._after_change():
            highs.set_coefficients(rows + len(program.gains), columns, entries)

    def _after_change(self) -> Solver | None:
        """The solver to pass a change on to, or None if a cut big-M made a reload necessary."""
        assert self.highs, "only HiGHS keeps a model loaded"
        self.known = KnownPlans(self.program)
        was_cut = self._is_cut
        self._tighten()
        if not (was_cut or self._is_cut):
            return self.highs
        self._load()
        return None

    def _tighten(self) -> None:
        self.linear = self.program.strengthened or tightened(self.program.linear)
        self.ill_conditioned = ill_conditioned(self.linear)
        self._is_cut = self.linear is not self.program.linear

    def _load(self) -> None:
        if self.highs:
            linear = replace(self.linear, lower=self.lower, upper=self.upper)
            self.highs.load(linear.with_rows(self.floor_rows.matrix))

    def _set_bounds(self, columns: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None:
        self.lower[columns] = lower
        self.upper[columns] = upper
        if self.highs:
            self.highs.set_bounds(columns, lower, upper)

    def _state(self, highs: Solver, problem: Scalarization) -> None:
        """Give HiGHS the floors and the objective."""
        program = self.program
        if self.floor_rows.suit(problem.floors):
            self._load()
        rows = np.arange(len(problem.floors))
        highs.set_row_bounds(rows, self.floor_rows.bounds(problem.floors), np.inf)
        # An exact solve must tell apart two plans that differ in the cheapest column alone.
        largest_unit = math.inf
        if self.gap < 1e-8:
            largest_unit = 16 * (program.steps if program.integral else program.resolution).min()
        highs.set_objective(problem.cost, problem.offset, largest_unit)

    def _branch_and_bound(
        self, highs: Solver, seconds: float, start: np.ndarray | None, careful: bool
    ) -> SolverClaim:
        """Try plain branching first where it has paid so far, and then HiGHS's defaults."""
        until = self.deadline.elapsed + seconds
        solve = partial(highs.solve, gap=self.gap, found=self.known.offer)
        if careful:
            return solve(seconds, start=start, preset="careful")
        branches = (self.lower < self.upper)[self.linear.integer].any()
        nodes = self.choice.node_budget() if branches else 0
        if nodes:
            claim = solve(seconds / 2, start=start, preset="branching", nodes=nodes)
            finished = claim.status not in ("node_limit", "time_limit")
            self.choice.measure_branching(claim.iterations, claim.nodes, finished)
            if finished:
                return claim
            start = start if claim.x is None else claim.x
        claim = solve(until - self.deadline.elapsed, start=start)
        if branches:
            self.choice.measure_default(claim.iterations)
        return claim


class _Branching:
    """Chooses between plain branch and bound and HiGHS's defaults, by the work so far.

    Work is counted in simplex iterations, so that the choice does not depend on the clock. Plain
    branching gets three times as many as the defaults have needed, because its iterations cost
    less. If it does not finish, the defaults take over, for twice as many solves as the last time.
    """

    def __init__(self) -> None:
        self._budget, self._per_node = 0.0, 8.0
        self._pause, self._waiting = 1, 0

    def node_budget(self) -> int:
        """The nodes that plain branching may use next; 0 if the defaults should be used."""
        self._waiting -= 1
        return 0 if self._waiting >= 0 else int(self._budget / self._per_node)

    def measure_default(self, iterations: int) -> None:
        self._budget = max(0.7 * self._budget, 3 * iterations + 1000)

    def measure_branching(self, iterations: int, nodes: int, finished: bool) -> None:
        if nodes > 10:
            self._per_node = max(1.0, iterations / nodes)
        if not finished:
            self._waiting, self._pause = self._pause - 1, 2 * self._pause + 1
        else:
            self._pause = max(1, self._pause // 2)


def _through_linopy(problem: Scalarization, solver: str, gap: float, seconds: float) -> SolverClaim:
    """Solve `problem` on a copy of its linopy model, with the floors added as constraints."""
    program = problem.program
    model = program.restated.copy()
    layout = program.layout

    def expression(row: np.ndarray) -> tuple[linopy.LinearExpression, float]:
        """The row over its smallest coefficient if that is below 1, and that divisor."""
        row = row / layout.units
        unit = max(np.abs(row).min(where=row != 0, initial=1.0), 1e-9 * np.abs(row).max())
        padded = np.append(row / unit, 0.0)  # the spare place is for masked entries
        terms = (
            (model.variables[name].fillna(0) * place.copy(data=padded[place.values])).sum()
            for name, place in layout.places.items()
        )
        return sum(terms), unit

    for row, floor in zip(program.gains, problem.floors - program.constants, strict=True):
        if np.isfinite(floor):
            scaled, unit = expression(row)
            model.add_constraints(scaled >= floor / unit)
    model.add_objective(expression(problem.cost)[0], sense="max", overwrite=True)
    gap_option, time_option = _OPTION_NAMES.get(solver, (None, None))
    options = {gap_option: gap} if gap_option else {}
    if math.isfinite(seconds):
        if not time_option:
            raise InputError(f"A time limit cannot be passed to {solver}.")
        options[time_option] = seconds
    state, condition = model.solve(solver, **options)
    status = condition if condition in _STATUSES else "error"
    if state != "ok" or not np.isfinite(model.objective.value):
        return SolverClaim.without_plan(status)
    x = layout.vector(model.solution)
    value = problem.value(x)
    # linopy reports no bound that all solvers share: use what the requested gap guarantees.
    proven = status == "optimal" and gap_option
    bound = value + gap * abs(value - problem.offset) if proven else math.inf
    return SolverClaim(status, x, bound, problem.size(x))
