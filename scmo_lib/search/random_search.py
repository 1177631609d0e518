"""The baseline that every algorithm must beat."""

from scmo_lib.errors import require_range
from scmo_lib.search.problem import Problem
from scmo_lib.search.run import Budget, Result, Run


def random_search(
    problem: Problem, budget: int | Budget, *, seed: int = 0, population: int = 100
) -> Result:
    """Decode random keys, and keep an archive of at most `population` non-dominated points."""
    require_range("population", population, 2, whole=True)
    size = int(population)
    run = Run(problem, budget, seed)
    archive = run.sample(size).front(size)
    while run.continues(archive):
        archive = (archive + run.sample(size)).front(size)
    return run.result(archive)
