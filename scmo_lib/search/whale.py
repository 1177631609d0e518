"""A multi-objective whale algorithm.

Mirjalili and Lewis, "The whale optimization algorithm", doi:10.1016/j.advengsoft.2016.01.008,
with a Pareto archive in the place of the best whale.
"""

import math

import numpy as np

from scmo_lib.errors import require_range
from scmo_lib.search.archive import Archive
from scmo_lib.search.problem import Problem
from scmo_lib.search.run import Budget, Result, Run, Start, checked_count


def whale(
    problem: Problem,
    budget: int | Budget,
    *,
    seed: int = 0,
    start: Start = None,
    population: int = 100,
    archive: int = 100,
    improvement: float = 0.5,
    spiral_rate: float = 0.5,
    spiral_shape: float = 1.0,
) -> Result:
    """Each whale spirals around a leader from the archive, encircles it, or follows another whale.

    The reach `a` falls from 2 to 0 over the run, and each whale draws A from −a to a and C from 0
    to 2. One that does not spiral moves to ``target - A |C target - position|``. Its target is the
    leader if `|A|` < 1, and otherwise a random whale.

    Parameters
    ----------
    problem, budget, seed, start, population, archive, improvement
        As for `bat`.
    spiral_rate, spiral_shape
        The chance of the spiral move, and the constant b of the spiral ``exp(b l) cos(2π l)``.
    """
    size = checked_count("population", population, 2)
    require_range("spiral_rate", spiral_rate, 0, 1)
    require_range("spiral_shape", spiral_shape, 0, 100)

    run = Run(problem, budget, seed, start)
    first = run.sample(size)
    best = Archive(run, first, archive, improvement)
    whales = first.keys
    while run.continues(best.members):
        a = 2 * (1 - run.progress)
        A = a * run.rng.uniform(-1, 1, (size, 1))
        turn = run.rng.uniform(-1, 1, (size, 1))  # l
        C = run.rng.uniform(0, 2, (size, 1))
        spiralling = run.rng.random((size, 1)) < spiral_rate
        searching = ~spiralling & (np.abs(A) >= 1)
        others = whales[run.rng.integers(size, size=size)]
        target = np.where(searching, others, best.leaders(size))

        distance = np.abs(np.where(spiralling, 1, C) * target - whales)  # D
        step = np.where(spiralling, _spiral(turn, spiral_shape), -A)
        whales = (target + step * distance).clip(0, 1)

        best.add(run.evaluate(whales))
        best.improve()
    return run.result(best.members)


@np.vectorize
def _spiral(turn: float, shape: float) -> float:
    """Computed one by one, because the last bits of NumPy's own `exp` depend on the processor."""
    return math.exp(shape * turn) * math.cos(2 * math.pi * turn)
