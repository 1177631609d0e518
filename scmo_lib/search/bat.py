"""A multi-objective bat algorithm.

Yang and He, "Bat algorithm: literature review and applications", doi:10.1504/IJBIC.2013.055093.
Equation numbers are those of Mohebbi et al., doi:10.30765/er.2622.
"""

import math

import numpy as np

from scmo_lib.errors import require_range
from scmo_lib.search.archive import Archive
from scmo_lib.search.problem import Problem
from scmo_lib.search.run import Budget, Result, Run, Start, checked_count


def bat(
    problem: Problem,
    budget: int | Budget,
    *,
    seed: int = 0,
    start: Start = None,
    population: int = 100,
    archive: int = 100,
    improvement: float = 0.5,
    min_frequency: float = 0.0,
    max_frequency: float = 2.0,
    loudness: float = 1.0,
    pulse_rate: float = 0.5,
    quietening: float = 0.9,
    pulse_growth: float = 0.9,
    walk: float = 0.1,
) -> Result:
    """Each bat flies toward a leader from the archive, or walks at random around it.

    A bat stays at its new place if that is not dominated by the old one and a random draw falls
    below its loudness. It then grows quieter and pulses faster. Eq. 25 prints the pull as
    ``position - best``, which points away from the best; here it points toward it. As in Yang's
    algorithm, and unlike Eq. 26 and the text after it, a bat moves by its new velocity and walks
    less as its pulse rate grows.

    Parameters
    ----------
    problem, budget, seed, start, population
        As for `nsga2`.
    archive, improvement
        The most points kept, and the neighbours of them tried in each iteration, as a share of the
        population. These evaluations count toward the budget.
    min_frequency, max_frequency
        The range of the leader's pull (Eq. 24).
    loudness, quietening
        The first loudness R, and its factor α (Eq. 27).
    pulse_rate, pulse_growth
        The limit of the pulse rate r, and γ (Eq. 28, which has a limit of 1). A bat walks with the
        chance 1 − r.
    walk
        The longest step of a walk at a mean loudness of 1, as a share of a key's range.
    """
    size = checked_count("population", population, 2)
    require_range("min_frequency", min_frequency, 0, 100)
    require_range("max_frequency", max_frequency, min_frequency, 100)
    require_range("pulse_growth", pulse_growth)
    require_range("loudness", loudness, 0, 1)
    require_range("pulse_rate", pulse_rate, 0, 1)
    require_range("quietening", quietening, 0, 1)
    require_range("walk", walk, 0, 1)

    run = Run(problem, budget, seed, start)
    bats = run.sample(size)
    best = Archive(run, bats, archive, improvement)
    velocity = np.zeros_like(bats.keys)
    volume = np.full(size, float(loudness))  # R
    pulse = np.zeros(size)  # r
    iteration = 0
    while run.continues(best.members):
        iteration += 1
        leaders = best.leaders(size)
        frequency = run.rng.uniform(min_frequency, max_frequency, (size, 1))  # Eq. 24
        velocity += frequency * (leaders - bats.keys)  # Eq. 25
        keys = bats.keys + velocity  # Eq. 26
        velocity[(keys < 0) | (keys > 1)] = 0  # a bat stops at a bound

        walking = run.rng.random(size) > pulse
        steps = run.rng.uniform(-1, 1, (walking.sum(), problem.n_keys))
        keys[walking] = leaders[walking] + walk * volume.mean() * steps

        found = run.evaluate(keys.clip(0, 1))
        heard = run.rng.random(len(found)) < volume[: len(found)]
        moved = np.flatnonzero(heard & ~bats[: len(found)].dominates(found))
        bats = bats.replace(moved, found[moved])
        volume[moved] *= quietening  # Eq. 27
        pulse[moved] = pulse_rate * (1 - math.exp(-pulse_growth * iteration))  # Eq. 28

        best.add(found)
        best.improve()
    return run.result(best.members)
