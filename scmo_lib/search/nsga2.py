"""NSGA-II (Deb, Pratap, Agarwal and Meyarivan, doi:10.1109/4235.996017)."""

from typing import Literal

from scmo_lib.errors import require_range, unknown
from scmo_lib.search import variation
from scmo_lib.search.problem import Problem
from scmo_lib.search.run import Budget, Result, Run


def nsga2(
    problem: Problem,
    budget: int | Budget,
    *,
    seed: int = 0,
    population: int = 100,
    operators: Literal["sbx", "two_point"] = "sbx",
    crossover_rate: float = 0.9,
    mutation_rate: float = 0.9,
) -> Result:
    """Breed as many children as parents, and keep the better half by front and crowding.

    Parameters
    ----------
    operators
        ``"sbx"`` is simulated binary crossover (η = 15) with polynomial mutation (η = 20).
        ``"two_point"`` is two-point crossover with swap mutation, as in Rezaei and Liu,
        doi:10.5267/j.ijiec.2024.3.003, section 5.1.1.
    crossover_rate, mutation_rate
        The chance that a pair of parents is crossed, and that a child is mutated.
    """
    require_range("population", population, 2, whole=True)
    require_range("crossover_rate", crossover_rate, 0, 1)
    require_range("mutation_rate", mutation_rate, 0, 1)
    if operators not in ("sbx", "two_point"):
        raise unknown("operators", operators, ("sbx", "two_point"))
    size, crossing, mutating = int(population), float(crossover_rate), float(mutation_rate)
    run = Run(problem, budget, seed)
    parents = run.sample(size).best(size)
    while run.continues(parents):
        keys = variation.breed(parents.keys, operators == "sbx", crossing, mutating, run.rng)
        parents = (parents + run.evaluate(keys)).best(size)
    return run.result(parents)
