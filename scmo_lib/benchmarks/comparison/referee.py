"""One run under a referee, who counts its evaluations and believes only what it has seen."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from scmo_lib._senses import cost_signs
from scmo_lib.errors import InputError
from scmo_lib.search import Population, Problem, Result

# The shares of the budget at which a front is taken. `Run` records one at every 25th.
STEPS = (0.04, 0.12, 0.2, 0.4, 0.6, 0.8, 1.0)


class Step(NamedTuple):
    """The evaluations spent, and the objective values of the front at that moment."""

    evaluations: int
    front: np.ndarray


def refereed(
    algorithm: Callable[..., Any], problem: Problem, budget: int, seed: int, points: int
) -> list[Step]:
    """Run `algorithm`, and return a front of at most `points` for each of the `STEPS`.

    The last is made of the keys that it returns, decoded again. The others come from its own
    history if it returns one, and else from all that it had evaluated by then.
    """
    referee = _Referee(problem, budget, points)
    watched = Problem(
        problem.n_keys, dict(problem.senses), referee.evaluate, segments=problem.segments
    )
    returned = algorithm(watched, budget, seed=seed)
    last = Step(referee.used, referee.front_of(_keys(returned, problem.n_keys)))
    history = returned.history if isinstance(returned, Result) else ()
    steps = []
    for share in STEPS[:-1]:
        due = round(share * budget)
        used, claimed = next((entry for entry in history if entry[0] >= due), (due, None))
        steps.append(Step(used, referee.front_at(used, claimed)) if used < referee.used else last)
    return [*steps, last]


class _Referee:
    def __init__(self, problem: Problem, budget: int, points: int) -> None:
        self.problem = problem
        self.budget = budget
        self.points = points
        self.used = 0
        self._seen: dict[tuple[float, ...], int] = {}  # when each feasible point first appeared

    def evaluate(self, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        left = self.budget - self.used
        if len(keys) > left:
            raise InputError(
                f"The algorithm asked for {len(keys):,} evaluations when {left:,} of its "
                f"{self.budget:,} were left. search.Run cuts the last batch short for you."
            )
        objectives, violation = self.problem.evaluate(keys)
        rows = np.flatnonzero(violation <= 0)
        for row, values in zip(rows.tolist(), objectives[rows].tolist(), strict=True):
            self._seen.setdefault(tuple(values), self.used + row)
        self.used += len(keys)
        return objectives, violation

    def front_of(self, keys: np.ndarray) -> np.ndarray:
        """The feasible front of `keys`. Choosing among new ones would be a search for free."""
        objectives, violation = self.problem.evaluate(keys) if len(keys) else (keys, np.empty(0))
        feasible = objectives[violation <= 0].tolist()
        if any(tuple(values) not in self._seen for values in feasible):
            raise InputError(
                "The algorithm returned keys that it had not evaluated. Every evaluation must go "
                "through the problem that it is given."
            )
        return self._thinned(feasible)

    def front_at(self, used: int, claimed: np.ndarray | None) -> np.ndarray:
        """The front of the `claimed` points, or of all, that the first `used` evaluations gave."""
        points = self._seen if claimed is None else map(tuple, claimed.tolist())
        return self._thinned([point for point in points if self._seen.get(point, used) < used])

    def _thinned(self, points: list[Any]) -> np.ndarray:
        signs = cost_signs(self.problem.senses)
        costs = np.reshape(points, (len(points), len(signs))) * signs
        everyone = Population(np.empty((len(costs), 0)), costs, np.zeros(len(costs)))
        return everyone.front(self.points).costs * signs + 0.0  # no -0.0


def _keys(returned: Any, n_keys: int) -> np.ndarray:
    keys = returned.keys if isinstance(returned, Result | Population) else returned
    if not isinstance(keys, np.ndarray | list) or (len(keys) and np.shape(keys)[1:] != (n_keys,)):
        found = f"the shape {keys.shape}" if isinstance(keys, np.ndarray) else type(keys).__name__
        raise InputError(
            f"An algorithm returns run.result(...), or an array with a row of {n_keys} keys for "
            f"each point. This one returned {found}."
        )
    return np.asarray(keys, dtype=float)
