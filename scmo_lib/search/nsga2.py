"""NSGA-II (Deb, Pratap, Agarwal and Meyarivan, doi:10.1109/4235.996017)."""

from typing import Literal

import numpy as np

from scmo_lib.errors import require_known, require_range
from scmo_lib.search.dominance import survivors, tournament_winners
from scmo_lib.search.population import Population
from scmo_lib.search.problem import Problem
from scmo_lib.search.run import Budget, Result, Run, Start, checked_count
from scmo_lib.search.variation import cross_and_mutate


def nsga2(
    problem: Problem,
    budget: int | Budget,
    *,
    seed: int = 0,
    start: Start = None,
    population: int = 100,
    operators: Literal["sbx", "two_point"] = "sbx",
    crossover_rate: float = 0.9,
    mutation_rate: float = 0.9,
) -> Result:
    """Breed as many children as parents, and keep the better half by front and crowding.

    Parents are selected as in Deb's reference code. Of two individuals, the one that dominates
    wins, and if neither does, the one with the larger crowding distance.

    Parameters
    ----------
    problem, budget, seed
        What to solve, the evaluations to spend or a `Budget`, and the seed of the random numbers.
    start
        Rows of keys, or an earlier `Result`, to put into the first population. See `Run`.
    population
        The number of individuals that go from one iteration to the next.
    operators
        ``"sbx"`` is simulated binary crossover (η = 15) with polynomial mutation (η = 20).
        ``"two_point"`` is two-point crossover with swap mutation, as in Rezaei and Liu,
        doi:10.5267/j.ijiec.2024.3.003, section 5.1.1.
    crossover_rate, mutation_rate
        The chance that a pair of parents is crossed, and that a child is mutated.

    Examples
    --------
    >>> def evaluate(keys):  # the gain is the first key, and the cost is the sum of both
    ...     return keys.cumsum(axis=1), [0] * len(keys)
    >>> problem = Problem(2, {"gain": "max", "cost": "min"}, evaluate)
    >>> front = nsga2(problem, 1000, population=10).objectives
    >>> front.iloc[[0, -1]].round(1)
       gain  cost
    0   1.0   1.0
    9   0.0   0.0
    """
    size = checked_count("population", population, 2)
    require_range("crossover_rate", crossover_rate, 0, 1)
    require_range("mutation_rate", mutation_rate, 0, 1)
    require_known("operators", operators, ("sbx", "two_point"))
    rates = (float(crossover_rate), float(mutation_rate))
    twice = np.tile(np.arange(size), (2, 1))

    run = Run(problem, budget, seed, start)
    parents, crowding = _survivors(run.sample(size), size)
    while run.continues(parents):
        # Two shuffles of the population let every parent enter exactly two tournaments.
        rivals = run.rng.permuted(twice, axis=1).reshape(size, 2)
        winners = tournament_winners(parents.costs, parents.violation, crowding, rivals)
        keys = parents.keys.take(winners, axis=0)
        cross_and_mutate(keys, operators == "sbx", *rates, run.rng)
        parents, crowding = _survivors(parents + run.evaluate(keys), size)
    return run.result(parents)


def _survivors(group: Population, size: int) -> tuple[Population, np.ndarray]:
    """The best `size` by front and crowding, and their crowding distances within all of `group`."""
    rows, distance = survivors(group.costs, group.violation, size)
    kept = Population(group.keys.take(rows, 0), group.costs.take(rows, 0), group.violation[rows])
    return kept, distance
