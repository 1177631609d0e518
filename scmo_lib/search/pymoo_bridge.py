"""Our problems for pymoo's algorithms, and pymoo's problems for ours."""

from typing import Any

import numpy as np
from pymoo.core.problem import Problem as PymooProblem

from scmo_lib._senses import Senses, cost_signs
from scmo_lib.errors import InputError
from scmo_lib.search.population import Population
from scmo_lib.search.problem import Problem
from scmo_lib.search.run import Budget, Result, Run


class _Keys(PymooProblem):
    def __init__(self, problem: Problem, constrained: bool) -> None:
        shape = {"n_var": problem.n_keys, "n_obj": len(problem.senses)}
        super().__init__(**shape, n_ieq_constr=int(constrained), xl=0.0, xu=1.0)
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

    Some algorithms, such as MOEA/D, refuse constraints. They can still solve a problem whose
    points are all feasible, with ``constrained=False``.
    """
    return _Keys(problem, constrained)


def from_pymoo(problem: PymooProblem) -> Problem:
    """A bounded pymoo problem over keys from 0 to 1. Its objectives are called f1, f2, ..."""
    if not problem.has_bounds() or not np.isfinite([problem.xl, problem.xu]).all():
        raise InputError("The pymoo problem needs finite bounds on every variable.")
    low, width = problem.xl, problem.xu - problem.xl

    def evaluate(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        objectives, below, equal = problem.evaluate(
            low + width * keys, return_values_of=["F", "G", "H"]
        )
        off = np.maximum(np.abs(equal) - 1e-4, 0)  # pymoo's own tolerance on equalities
        return objectives, np.maximum(below, 0).sum(axis=1) + off.sum(axis=1)

    senses: Senses = {f"f{k + 1}": "min" for k in range(problem.n_obj)}
    return Problem(problem.n_var, senses, evaluate)


def run_pymoo(problem: Problem, budget: int | Budget, *, algorithm: Any, seed: int = 0) -> Result:
    """Run a new generational pymoo `algorithm` under the same budget and record as ours."""
    run, wrapped = Run(problem, budget, seed), to_pymoo(problem)
    algorithm.setup(wrapped, termination=("n_eval", run.left), seed=seed)
    best = run.sample(0)
    while algorithm.has_next() and (asked := algorithm.ask()) is not None:
        new = run.evaluate(np.atleast_2d(asked.get("X")))
        if len(new) < len(asked):  # the budget ended inside this generation
            best += new
            break
        asked.set(F=new.costs, G=new.violation[:, None], H=np.empty((len(new), 0)))
        algorithm.evaluator.n_eval = run.used
        algorithm.tell(infills=asked)
        keys, costs, violation = algorithm.opt.get("X", "F", "G")
        best = Population(keys, costs, violation[:, 0].copy())
        if not run.continues(best):
            break
    return run.result(best)
