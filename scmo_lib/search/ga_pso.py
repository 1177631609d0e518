"""The improved GA-PSO of Vali-Siar, Shekarabi and Roghanian (doi:10.5267/dsl.2024.7.005)."""

import numpy as np

from scmo_lib.errors import require_range
from scmo_lib.search import dominance
from scmo_lib.search.breeding import GeneticStep, iteration_limit
from scmo_lib.search.population import leaders, personal_bests
from scmo_lib.search.problem import Problem
from scmo_lib.search.run import Budget, Result, Run, Start, checked_count


def ga_pso(
    problem: Problem,
    budget: int | Budget,
    *,
    seed: int = 0,
    start: Start = None,
    population: int = 100,
    crossover_rate: float = 0.8,
    mutation_rate: float = 0.1,
    swaps: int = 4,
    cognitive: float = 1.75,
    social: float = 1.75,
    damping: float = 0.95,
    iterations: int | None = None,
) -> Result:
    """A genetic step, after which the survivors fly as a swarm (the paper's Fig. 6).

    A surviving parent keeps its velocity and its personal best, and a child starts at rest. Every
    particle moves even if that makes it worse, so the best points found are kept in an archive of
    `population` points, which takes no part in the search. The defaults are the middle levels of
    Table 4.

    Parameters
    ----------
    problem, budget, seed, start, population
        As for `nsga2`.
    crossover_rate, mutation_rate
        p_c and p_m: the children and the mutants of an iteration, as shares of the population.
    swaps
        The swaps that a mutation tries. The paper gives no number.
    cognitive, social
        c1 and c2, the pulls towards a particle's own best and towards its leader.
    damping
        w_damp. The inertia starts at 1, and is multiplied by this after each iteration.
    iterations
        Ends the run after this many, if the budget lasts.
    """
    size = checked_count("population", population, 2)
    genetic = GeneticStep(crossover_rate, mutation_rate, swaps)
    require_range("cognitive", cognitive, 0, 1e9)
    require_range("social", social, 0, 1e9)
    require_range("damping", damping, 0, 1)
    limit = iteration_limit(iterations)

    run = Run(problem, budget, seed, start)
    swarm = run.sample(size)
    own_best = swarm
    velocity = np.zeros_like(swarm.keys)
    archive = swarm.front(size)
    iteration = 0
    while iteration < limit and run.continues(archive):
        offspring = genetic.offspring(run, swarm)
        pool = swarm + offspring
        survivors = dominance.best_first(pool.costs, pool.violation)[:size]
        swarm = pool[survivors]
        own_best = (own_best + offspring)[survivors]
        velocity = np.concatenate((velocity, np.zeros_like(offspring.keys)))[survivors]

        r1, r2 = run.rng.random((2, *velocity.shape))
        velocity *= damping**iteration
        velocity += cognitive * r1 * (own_best.keys - swarm.keys)
        velocity += social * r2 * (leaders(swarm, size, run.rng) - swarm.keys)
        swarm = run.evaluate((swarm.keys + velocity).clip(0, 1))
        own_best = personal_bests(own_best, swarm, run.rng)

        archive = (archive + offspring + swarm).front(size)
        iteration += 1
    return run.result(archive)
