"""Our problems for pymoo's algorithms, and pymoo's problems for ours."""

import copy
import random
import threading
from contextlib import ExitStack, suppress
from types import SimpleNamespace
from typing import Any
from unittest.mock import patch

import numpy as np
from pymoo.core.problem import Problem as PymooProblem

from scmo_lib._senses import Senses, cost_signs
from scmo_lib.errors import InputError, require_range
from scmo_lib.search.population import Population
from scmo_lib.search.problem import Problem
from scmo_lib.search.run import Budget, Result, Run

_GLOBAL_STATE = threading.RLock()  # held by the one thread that has seeded the shared generators
_UNCONSTRAINED = {"MOEAD", "DNSGA2", "KGB"}  # pymoo's classes that refuse constraints


class _Keys(PymooProblem):
    def __init__(self, problem: Problem, constrained: bool) -> None:
        super().__init__(problem.n_keys, len(problem.senses), int(constrained), xl=0.0, xu=1.0)
        self.problem = problem

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        objectives, violation = self.problem.evaluate(np.ascontiguousarray(x, dtype=float))
        out["F"] = objectives * cost_signs(self.problem.senses)
        if self.n_ieq_constr:
            out["G"] = violation[:, None]
        elif violation.any():
            raise InputError("This problem has infeasible points, so it needs constrained=True.")


def to_pymoo(problem: Problem, *, constrained: bool = True) -> PymooProblem:
    """`problem` for pymoo: maximised objectives are negated, and the violation is a constraint.

    Parameters
    ----------
    problem
        One of our problems, such as ``sourcing.problem(instance)``.
    constrained
        Some algorithms, such as MOEA/D, refuse constraints. With False, they can still solve a
        problem whose points are all feasible.
    """
    return _Keys(problem, constrained)


def from_pymoo(problem: PymooProblem) -> Problem:
    """A bounded pymoo problem over keys from 0 to 1. Its objectives are called f1, f2, ...

    Parameters
    ----------
    problem
        The amounts by which a point breaks its constraints add up to the violation.

    Examples
    --------
    >>> from pymoo.problems import get_problem
    >>> problem = from_pymoo(get_problem("zdt1"))
    >>> problem.n_keys, problem.senses
    (30, {'f1': 'min', 'f2': 'min'})
    """
    if not problem.has_bounds() or not np.isfinite([problem.xl, problem.xu]).all():
        raise InputError("The pymoo problem needs finite bounds on every variable.")

    def evaluate(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        x = problem.xl + (problem.xu - problem.xl) * keys
        objectives, inequalities, equalities = problem.evaluate(x, return_values_of=["F", "G", "H"])
        off = np.maximum(np.abs(equalities) - 1e-4, 0)  # pymoo's own tolerance on equalities
        return objectives, np.maximum(inequalities, 0).sum(axis=1) + off.sum(axis=1)

    senses: Senses = {f"f{k + 1}": "min" for k in range(problem.n_obj)}
    return Problem(problem.n_var, senses, evaluate)


def run_pymoo(
    problem: Problem,
    budget: int | Budget,
    *,
    algorithm: Any,
    seed: int = 0,
    penalty: float | None = None,
) -> Result:
    """Run a new pymoo `algorithm` under the same budget and record as ours.

    Parameters
    ----------
    problem, budget, seed
        As for `Run`.
    algorithm
        As in pymoo's own ``minimize``, a copy is run, so the same object can be given again. Its
        callback is not copied, and keeps what it collects.
    penalty
        For an algorithm that refuses constraints, such as MOEA/D. It then sees each objective
        scaled from 0 to 1 over its first population, since it would otherwise add money to scores.
        An infeasible point is worse in every objective by ``penalty * (1 + v)``, where v is its
        violation over the largest one in the first batch that had any. The result has the true
        values of the feasible points.
    """
    if penalty is not None:
        require_range("penalty", penalty, 0, 1e12)
    if refuses_constraints(algorithm, len(problem.senses)) and penalty is None:
        raise InputError(f"{type(algorithm).__name__} refuses constraints, so give a penalty.")
    algorithm = copy.deepcopy(algorithm, {id(algorithm.callback): algorithm.callback})
    with _GLOBAL_STATE, ExitStack() as restore:
        run = Run(problem, budget, seed)
        counted = _Counted(run, penalty)
        _seed_shared_generators(seed, restore)
        best = run.sample(0)
        with suppress(_BudgetSpentError):
            algorithm.setup(counted, termination=("n_eval", run.left), seed=seed)
            while algorithm.has_next():
                best = _next_generation(algorithm, counted)
                if not run.continues(best):
                    break
        return run.result(sum(counted.unfinished, best))


def refuses_constraints(algorithm: Any, objectives: int) -> bool:
    """Whether a pymoo `algorithm` needs a penalty. It must be new, and fit so many `objectives`."""
    if algorithm.is_initialized:
        raise InputError("This pymoo algorithm has already been run. Make a new one.")
    directions = getattr(algorithm, "ref_dirs", None)
    if directions is not None and directions.shape[1] != objectives:
        raise InputError(
            f"{type(algorithm).__name__} has reference directions for {directions.shape[1]} "
            f"objectives, and the problem has {objectives}."
        )
    return any(kind.__name__ in _UNCONSTRAINED for kind in type(algorithm).__mro__)


class _BudgetSpentError(Exception):
    """The budget ended inside a generation."""


class _Counted(PymooProblem):
    """A run's problem. Wherever in its code an algorithm evaluates, the run counts it."""

    def __init__(self, run: Run, penalty: float | None) -> None:
        sizes = run.problem.n_keys, len(run.problem.senses), int(penalty is None)
        super().__init__(*sizes, xl=0.0, xu=1.0)
        self.run = run
        self.penalty = penalty
        self.unfinished: list[Population] = []  # evaluated since the last whole generation
        self._scale: tuple[np.ndarray, np.ndarray] | None = None
        self._unit_of_violation = 0.0

    def __deepcopy__(self, _: object) -> "_Counted":
        return self  # a copy would have a budget of its own

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        new = self.run.evaluate(np.array(x))
        self.unfinished.append(new)
        if len(new) < len(x):
            raise _BudgetSpentError
        out["true_costs"] = new.costs
        out["true_violation"] = new.violation
        if self.penalty is None:
            out["F"] = new.costs
            out["G"] = new.violation[:, None]
        else:
            out["F"] = self._scaled(new.costs) + self.penalty * self._excess(new.violation)[:, None]

    def _scaled(self, costs: np.ndarray) -> np.ndarray:
        if self._scale is None:
            span = np.ptp(costs, axis=0)
            self._scale = costs.min(axis=0), np.where(span > 0, span, 1.0)
        least, span = self._scale
        return (costs - least) / span

    def _excess(self, violation: np.ndarray) -> np.ndarray:
        self._unit_of_violation = self._unit_of_violation or violation.max()
        return (violation > 0) + violation / (self._unit_of_violation or 1.0)


def _next_generation(algorithm: Any, counted: _Counted) -> Population:
    """Finish a generation, which takes MOEA/D a step for each child, and return the best points."""
    generation = algorithm.n_iter
    while algorithm.n_iter == generation and algorithm.has_next():
        algorithm.next()
    counted.unfinished.clear()
    return Population(*algorithm.opt.get("X", "true_costs", "true_violation"))


def _seed_shared_generators(seed: int, restore: ExitStack) -> None:
    """Seed the random numbers that an algorithm's own generator does not supply, until `restore`.

    Some of pymoo's operators, such as NSGA-III's tournament, are not handed that generator, and
    ``pymoo.util`` makes an unseeded one for them. A user's operators may draw from the global ones.
    pymoo has no public way to seed the former, so its view of NumPy is replaced during the run.
    """
    spare = np.random.default_rng(seed).spawn(1)[0]

    def default_rng(given: Any = None) -> np.random.Generator:
        return np.random.default_rng(spare if given is None else given)

    generators = SimpleNamespace(**vars(np.random) | {"default_rng": default_rng})
    seeded_numpy = SimpleNamespace(**vars(np) | {"random": generators})
    restore.enter_context(patch("pymoo.util.np", seeded_numpy, create=True))
    restore.callback(np.random.set_state, np.random.get_state(legacy=False))  # noqa: NPY002
    restore.callback(random.setstate, random.getstate())
    np.random.seed(spare.integers(2**32))  # noqa: NPY002
    random.seed(spare.bytes(16))
