"""The improved GA-SA of Vali-Siar, Shekarabi and Roghanian (doi:10.5267/dsl.2024.7.005)."""

import numpy as np

from scmo_lib.errors import require_range
from scmo_lib.search.breeding import GeneticStep, iteration_limit, stretches
from scmo_lib.search.population import Population
from scmo_lib.search.problem import Problem
from scmo_lib.search.run import Budget, Result, Run, Start, checked_count


def ga_sa(
    problem: Problem,
    budget: int | Budget,
    *,
    seed: int = 0,
    start: Start = None,
    population: int = 100,
    crossover_rate: float = 0.7,
    mutation_rate: float = 0.1,
    swaps: int = 4,
    temperature: float = 40.0,
    cooling: float = 0.9,
    iterations: int | None = None,
) -> Result:
    """A genetic step, after which each survivor makes one annealing move (section 4.4).

    The paper's pseudo-code (Fig. 7) was not available, so the rule here is built from its prose.
    A move is taken unless the old solution dominates the new. Even then it is taken with the
    probability ``exp(-Σ Δf / T)``, where each objective's loss Δf is in percent of its range in
    the population. The best points found are kept in an archive of `population` points, which takes
    no part in the search. The defaults are the middle levels of the paper's Table 4.

    Parameters
    ----------
    problem, budget, seed, start, population, crossover_rate, mutation_rate, swaps, iterations
        As for `ga_pso`.
    temperature, cooling
        T0, and the factor α on the temperature after each iteration.
    """
    size = checked_count("population", population, 2)
    genetic = GeneticStep(crossover_rate, mutation_rate, swaps)
    require_range("temperature", temperature, 0, 1e300)
    require_range("cooling", cooling, 0, 1)
    limit = iteration_limit(iterations)

    run = Run(problem, budget, seed, start)
    current = run.sample(size)
    archive = current.front(size)
    iteration = 0
    while iteration < limit and run.continues(archive):
        offspring = genetic.offspring(run, current)
        current = (current + offspring).best(size)

        moved = run.evaluate(_neighbours(run, current.keys))
        cooled = temperature * cooling**iteration
        accepted = _accepted(current[: len(moved)], moved, cooled, run.rng)
        current = current.replace(accepted, moved[accepted])

        archive = (archive + offspring + moved).front(size)
        iteration += 1
    return run.result(archive)


def _neighbours(run: Run, keys: np.ndarray) -> np.ndarray:
    """Each row after a swap, an insertion or a reversion, picked at random."""
    keys = keys.copy()
    moves = run.rng.integers(3, size=len(keys))
    for row, move, first, last in zip(keys, moves, *stretches(run, len(keys)), strict=True):
        stretch = row[first : last + 1]
        if move == 0:  # swap
            stretch[0], stretch[-1] = stretch[-1], stretch[0]
        elif move == 1:  # insertion
            stretch[:-1], stretch[-1] = stretch[1:], stretch[0]
        else:  # reversion
            stretch[:] = stretch[::-1]
    return keys


def _accepted(
    old: Population, new: Population, temperature: float, rng: np.random.Generator
) -> np.ndarray:
    """The rows that pass Metropolis's test. A move to a larger violation never does."""
    span = np.ptp(old.costs, axis=0) if len(old) else 1.0
    loss = (100 * (new.costs - old.costs) / np.where(span > 0, span, 1.0)).sum(axis=1)
    lucky = loss < temperature * rng.exponential(size=len(old))  # with the chance exp(-loss / T)
    return np.flatnonzero(~old.dominates(new) | (lucky & (new.violation <= old.violation)))
