"""MOPSO with an adaptive grid.

Coello Coello, Toscano Pulido and Lechuga, "Handling multiple objectives with particle swarm
optimization", doi:10.1109/TEVC.2004.826067.
"""

from functools import partial
from typing import Literal

import numpy as np

from scmo_lib._jit import kernel
from scmo_lib.errors import require_known, require_range
from scmo_lib.search.population import Population, personal_bests
from scmo_lib.search.problem import Problem
from scmo_lib.search.run import Budget, Result, Run, Start, checked_count


def mopso(
    problem: Problem,
    budget: int | Budget,
    *,
    seed: int = 0,
    start: Start = None,
    population: int = 100,
    repository: int = 100,
    grid: int = 30,
    inertia: float = 0.4,
    personal_learning: float = 1.0,
    global_learning: float = 2.0,
    selection_pressure: float = 2.0,
    mutation_rate: float = 0.5,
    velocities: Literal["continuous", "integer"] = "continuous",
) -> Result:
    """Fly each particle towards its own best point and a leader from a sparse part of the front.

    Parameters
    ----------
    problem, budget, seed, start, population
        As for `nsga2`.
    repository, grid
        The most non-dominated points to keep, and the grid's divisions of each objective.
    inertia, personal_learning, global_learning
        The weights of the last velocity, of the pull to the particle's best, and of the leader's.
    selection_pressure
        A cell with n points supplies a leader with a weight of ``exp(−selection_pressure · n)``.
    mutation_rate
        The chance and the reach of a mutation are ``(1 − progress) ** (5 / mutation_rate)``.
    velocities
        With ``"integer"``, a position ranks the keys of each of the problem's segments, and a
        particle moves by whole ranks, as in Rezaei and Liu, doi:10.5267/j.ijiec.2024.3.003,
        section 5.2. That suits a decoder that reads only the order of its keys.
    """
    size = checked_count("population", population, 2)
    capacity = checked_count("repository", repository, 1)
    require_range("grid", grid, 1, 1e6, whole=True)
    require_range("mutation_rate", mutation_rate, 0, 1)
    require_range("inertia", inertia, 0, 1)
    require_range("personal_learning", personal_learning, 0, 100)
    require_range("global_learning", global_learning, 0, 100)
    require_range("selection_pressure", selection_pressure, 0, 100)
    require_known("velocities", velocities, ("continuous", "integer"))
    weights = (float(inertia), float(personal_learning), float(global_learning))
    segments = problem.segments or (problem.n_keys,)
    divisions = int(grid)

    run = Run(problem, budget, seed, start)
    ranked = partial(_exclusive, segments=segments) if velocities == "integer" else None
    swarm = run.sample(size, ranked)
    own_best = swarm
    velocity = np.zeros_like(swarm.keys)
    archive = _repository(swarm, capacity, divisions, run.rng)
    while run.continues(archive):
        wheel = _roulette_wheel(_cells(archive.costs, divisions), float(selection_pressure))
        leaders = archive.keys[np.searchsorted(wheel, run.rng.random(size) * wheel[-1])]
        mutation = (1 - run.progress) ** (5 / mutation_rate) if mutation_rate else 0.0
        flight = (swarm.keys, velocity, own_best.keys, leaders, weights, mutation, run.rng)
        if velocities == "integer":
            keys = _exclusive(_fly_by_ranks(*flight, np.repeat(segments, segments)), segments)
        else:
            keys = _fly(*flight)
        swarm = run.evaluate(keys)
        archive = _repository(archive + swarm, capacity, divisions, run.rng)
        own_best = personal_bests(own_best, swarm, run.rng)
    return run.result(archive)


def _repository(
    points: Population, capacity: int, divisions: int, rng: np.random.Generator
) -> Population:
    """The non-dominated points, thinned by the grid if there are more than `capacity`."""
    front = points.front()
    if len(front) <= capacity:
        return front
    return front[_thin(_cells(front.costs, divisions), capacity, rng)]


@kernel
def _cells(costs: np.ndarray, divisions: int) -> np.ndarray:
    """Each point's cell in the adaptive grid, named by the index of the first point in it."""
    cells = np.zeros(len(costs), np.int64)
    code = np.empty(len(costs), np.int64)
    for k in range(costs.shape[1]):  # each objective divides the cells further
        low = costs[:, k].min()
        span = costs[:, k].max() - low or 1.0
        for i in range(len(costs)):
            place = min(divisions - 1, int(divisions * (costs[i, k] - low) / span))
            code[i] = cells[i] * divisions + place
            while code[cells[i]] != code[i]:
                cells[i] += 1
    return cells


@kernel
def _roulette_wheel(cells: np.ndarray, pressure: float) -> np.ndarray:
    """The points' cumulative weights as leaders. Those in one cell share its weight."""
    crowd = np.bincount(cells)[cells]
    return np.cumsum(np.exp(-pressure * (crowd - crowd.min())) / crowd)


@kernel
def _thin(cells: np.ndarray, size: int, rng: np.random.Generator) -> np.ndarray:
    """The indices left after dropping random points from the fullest cells."""
    crowd = np.bincount(cells)
    alive = np.ones(len(cells), np.bool_)
    lot = rng.random(len(cells))  # decides between points in equally full cells
    for _ in range(len(cells) - size):
        worst = np.argmax((crowd[cells] + lot) * alive)
        alive[worst] = False
        crowd[cells[worst]] -= 1
    return np.nonzero(alive)[0]


@kernel
def _fly(
    keys: np.ndarray,
    velocity: np.ndarray,
    own_best: np.ndarray,
    leader: np.ndarray,
    weights: tuple[float, float, float],
    mutation: float,
    rng: np.random.Generator,
) -> np.ndarray:
    """Update `velocity` to w v + c₁ r₁ (p − x) + c₂ r₂ (g − x), and return the new positions.

    A particle bounces off a bound. `mutation` is both the chance and the reach of a mutation.
    """
    w, c1, c2 = weights
    moved = np.empty_like(keys)
    for i in range(len(keys)):
        for j in range(keys.shape[1]):
            draw = rng.random() * 2.0**26  # its upper and lower bits are two uniform numbers
            r1 = int(draw) / 2.0**26
            r2 = draw - int(draw)
            x = keys[i, j]
            v = w * velocity[i, j] + c1 * r1 * (own_best[i, j] - x) + c2 * r2 * (leader[i, j] - x)
            moved[i, j] = min(1.0, max(0.0, x + v))
            velocity[i, j] = v if moved[i, j] == x + v else -v
        if rng.random() < mutation:
            j = int(rng.random() * keys.shape[1])
            low = max(0.0, moved[i, j] - mutation)
            high = min(1.0, moved[i, j] + mutation)
            moved[i, j] = low + (high - low) * rng.random()
    return moved


@kernel
def _fly_by_ranks(
    keys: np.ndarray,
    velocity: np.ndarray,
    own_best: np.ndarray,
    leader: np.ndarray,
    weights: tuple[float, float, float],
    mutation: float,
    rng: np.random.Generator,
    length: np.ndarray,
) -> np.ndarray:
    """Update `velocity` to whole ranks, and return the ranks that the keys aim at.

    With the ranks x, p and g of the particle, its best and its leader, the velocity becomes
    round(w v + c₁ r₁ (p − x) + c₂ r₂ (g − x)), but no more than the `length` of the key's segment.
    A random fraction on x + v decides between keys that aim at the same rank.
    """
    w, c1, c2 = weights
    aim = np.empty_like(keys)
    for i in range(len(keys)):
        for j in range(keys.shape[1]):
            pull = c1 * rng.random() * (own_best[i, j] - keys[i, j])
            pull += c2 * rng.random() * (leader[i, j] - keys[i, j])
            v = np.rint(w * velocity[i, j] + length[j] * pull)
            velocity[i, j] = min(length[j], max(-length[j], v))
            aim[i, j] = int(length[j] * keys[i, j]) + velocity[i, j] + rng.random()
        if rng.random() < mutation:
            j = int(rng.random() * keys.shape[1])
            aim[i, j] += np.rint(mutation * length[j] * (2 * rng.random() - 1))
    return aim


def _exclusive(values: np.ndarray, segments: tuple[int, ...]) -> np.ndarray:
    """Replace each value by the key (r + ½) / n, where r is its rank in its segment of n keys."""
    keys = np.empty_like(values)
    rows = np.arange(len(values))[:, None]
    start = 0
    for n in segments:
        order = np.argsort(values[:, start : start + n], axis=1)
        keys[rows, start + order] = (np.arange(n) + 0.5) / n
        start += n
    return keys
