"""The baseline that every algorithm must beat."""

from scmo_lib.search.problem import Problem
from scmo_lib.search.run import Budget, Result, Run, Start, checked_count


def random_search(
    problem: Problem,
    budget: int | Budget,
    *,
    seed: int = 0,
    start: Start = None,
    population: int = 100,
) -> Result:
    """Decode random keys, and keep an archive of at most `population` non-dominated points.

    Parameters
    ----------
    problem, budget, seed, start
        As for `Run`.
    population
        The size of the archive, and the chromosomes drawn in an iteration.
    """
    size = checked_count("population", population, 2)
    run = Run(problem, budget, seed, start)
    archive = run.sample(size).front(size)
    while run.continues(archive):
        archive = (archive + run.sample(size)).front(size)
    return run.result(archive)
