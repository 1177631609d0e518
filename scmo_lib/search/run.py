"""The bookkeeping that every algorithm shares: the seed, the budget and the convergence record."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from scmo_lib._jit import kernel
from scmo_lib._senses import cost_signs
from scmo_lib.errors import InputError, require_range
from scmo_lib.search import dominance
from scmo_lib.search.population import Population
from scmo_lib.search.problem import Problem

_CHECKPOINTS = 25


@dataclass(frozen=True)
class Budget:
    """When a run ends: after `evaluations`, after `seconds`, or once `stop` returns true.

    Attributes
    ----------
    evaluations, seconds
        The most chromosomes to evaluate, and the most time to take.
    stop
        Is given the number of evaluations so far, so it can also show progress.
    """

    evaluations: int
    seconds: float = math.inf
    stop: Callable[[int], bool] | None = None


@dataclass(frozen=True)
class Result:
    """The distinct, feasible, non-dominated points that a run ends with; maybe none.

    Attributes
    ----------
    objectives, keys
        The values and the chromosome of a point in each row, best in the first objective first.
    evaluations, seconds
        What the run spent.
    history
        The evaluations spent and the front's objective values, at about 25 even steps.
    """

    objectives: pd.DataFrame
    keys: np.ndarray
    evaluations: int
    seconds: float
    history: tuple[tuple[int, np.ndarray], ...]


Start = Result | ArrayLike | None  # what a run can start from


def checked_count(name: str, value: int, least: int) -> int:
    """An option that must be a whole number, as an int."""
    require_range(name, value, least, whole=True)
    return int(value)


class Run:
    """One seeded run. An algorithm evaluates only through it, so every evaluation counts.

    Parameters
    ----------
    problem
        What to solve, such as ``sourcing.problem(instance)``.
    budget
        A number of evaluations, or a `Budget`.
    seed
        The seed of `rng`, from which the algorithm draws all its random numbers.
    start
        Rows of keys, or an earlier `Result`, that the first `sample` takes in place of random
        ones. They are evaluated again and count against the budget, so the problem may have
        changed since, as long as its keys mean the same.

    Examples
    --------
    A whole random search:

    >>> problem = Problem(2, {"a": "min", "b": "min"}, lambda keys: (keys, [0] * len(keys)))
    >>> run = Run(problem, budget=250, seed=0)
    >>> archive = run.sample(100).front()
    >>> while run.continues(archive):
    ...     archive = (archive + run.sample(100)).front()
    >>> run.result(archive).evaluations
    250
    """

    def __init__(
        self, problem: Problem, budget: int | Budget, seed: int, start: Start = None
    ) -> None:
        self.budget = budget if isinstance(budget, Budget) else Budget(budget)
        require_range("evaluations", self.budget.evaluations, 1, whole=True)
        require_range("seconds", self.budget.seconds)
        self.problem = problem
        self.rng = np.random.default_rng(checked_count("seed", seed, 0))
        self.used = 0
        self._start = _starting_keys(start, problem.n_keys)
        self._signs = cost_signs(problem.senses)
        self._history: list[tuple[int, np.ndarray]] = []
        self._checkpoint = 0.0
        self._began = time.perf_counter()

    @property
    def left(self) -> int:
        """The evaluations that remain."""
        return int(self.budget.evaluations) - self.used

    @property
    def progress(self) -> float:
        """The share of the evaluations or of the time that is spent, whichever is larger."""
        elapsed = time.perf_counter() - self._began
        time_share = elapsed / self.budget.seconds if self.budget.seconds else 1.0
        return min(1.0, max(self.used / self.budget.evaluations, time_share))

    def evaluate(self, keys: np.ndarray) -> Population:
        """Evaluate as many rows of `keys` as the budget allows. The result may be shorter."""
        keys = np.ascontiguousarray(keys[: self.left], dtype=float)
        shape = (len(keys), len(self._signs))
        if not len(keys):
            return Population(keys, np.empty(shape), np.empty(0))
        objectives, violation = self.problem.evaluate(keys)
        costs = np.array(objectives, float, order="C")
        violation = np.array(violation, float)
        if costs.shape != shape or violation.shape != shape[:1]:
            raise InputError(
                f"evaluate must return arrays of the shapes {shape} and {shape[:1]}, "
                f"not {costs.shape} and {violation.shape}."
            )
        if not _to_costs(costs, violation, self._signs):
            raise InputError("evaluate returned an objective or violation that is not a number.")
        self.used += len(keys)
        return Population(keys, costs, violation)

    def sample(
        self, size: int, adjust: Callable[[np.ndarray], np.ndarray] | None = None
    ) -> Population:
        """Evaluate `size` random chromosomes, after passing them through `adjust` if it is given.

        The first sample begins with the run's `start`. If that has more than `size` rows, all are
        evaluated, and the best by front and crowding distance are kept.
        """
        keys = self.rng.random((max(size - len(self._start), 0), self.problem.n_keys))
        if size and len(self._start):
            keys = np.concatenate((self._start, keys))
            self._start = self._start[:0]
        sampled = self.evaluate(adjust(keys) if adjust else keys)
        return sampled.best(size) if len(sampled) > size else sampled

    def continues(self, best: Population) -> bool:
        """Note the best points so far, and say whether there is budget for another iteration."""
        progress = self.progress
        if progress >= 1 or (self.budget.stop and self.budget.stop(self.used)):
            return False
        if progress >= self._checkpoint:
            self._checkpoint = (math.floor(progress * _CHECKPOINTS) + 1) / _CHECKPOINTS
            self._record(best)
        return True

    def result(self, best: Population) -> Result:
        """End the run with the feasible front of `best`."""
        rows = self._record(best)
        objectives = pd.DataFrame(self._history[-1][1], columns=list(self.problem.senses))
        seconds = time.perf_counter() - self._began
        return Result(objectives, best.keys[rows], self.used, seconds, tuple(self._history))

    def _record(self, best: Population) -> np.ndarray:
        """Add the feasible front of `best` to the history, and return its rows."""
        rows = dominance.non_dominated(best.costs, best.violation)
        rows = rows[best.violation[rows] == 0]
        self._history.append((self.used, best.costs[rows] * self._signs + 0.0))  # no -0.0
        return rows


def _starting_keys(start: Start, n_keys: int) -> np.ndarray:
    """The rows of keys in `start`, which may be a single chromosome."""
    if start is None:
        return np.empty((0, n_keys))
    wanted = f"start must be an earlier result, or rows of {n_keys} keys between 0 and 1"
    try:
        keys = np.array(start.keys if isinstance(start, Result) else start, float, ndmin=2)
    except (TypeError, ValueError):
        raise InputError(f"{wanted}, not a {type(start).__name__} like this one.") from None
    if keys.shape[1:] != (n_keys,):
        raise InputError(f"{wanted}, but its keys have the shape {keys.shape}.")
    outside = keys[~((keys >= 0) & (keys <= 1))]
    if outside.size:
        raise InputError(f"{wanted}, but it holds {outside[0]:g}.")
    return keys


@kernel
def _to_costs(costs: np.ndarray, violation: np.ndarray, signs: np.ndarray) -> bool:
    """Apply the signs and floor the violations at 0, in place. Say whether all are numbers."""
    sound = True
    for i in range(len(costs)):
        sound &= not math.isnan(violation[i])
        violation[i] = max(violation[i], 0.0)
        for k in range(len(signs)):
            sound &= math.isfinite(costs[i, k])
            costs[i, k] *= signs[k]
    return sound
