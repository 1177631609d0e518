"""NSGA-III (Deb and Jain, doi:10.1109/TEVC.2013.2281535).

It keeps NSGA-II's fronts, but selects from the last one by niches around reference directions, not
by crowding. The normalisation remembers its ideal and extreme points, and falls back on the
worst points seen, as Blank, Deb and Roy advise (doi:10.1007/978-3-030-12598-1_19). Constraints
follow Jain and Deb's Part II (doi:10.1109/TEVC.2013.2281534): a smaller violation wins, both in
ranking and in the choice of parents.
"""

from itertools import combinations_with_replacement, count
from math import comb

import numpy as np

from scmo_lib._jit import kernel
from scmo_lib.errors import InputError, require_range
from scmo_lib.search import dominance, variation
from scmo_lib.search.population import Population
from scmo_lib.search.problem import Problem
from scmo_lib.search.run import Budget, Result, Run, Start, checked_count


def nsga3(
    problem: Problem,
    budget: int | Budget,
    *,
    seed: int = 0,
    start: Start = None,
    population: int = 100,
    directions: np.ndarray | None = None,
    crossover_rate: float = 1.0,
    mutation_rate: float = 0.9,
) -> Result:
    """Breed from random parents, and keep the best fronts, filling the emptiest niches first.

    Parameters
    ----------
    problem, budget, seed, start, population
        As for `nsga2`.
    directions
        A row for each reference direction, a column for each objective. The default is
        `reference_directions` for the population's size.
    crossover_rate, mutation_rate
        The chance that a pair of parents is crossed (SBX, η = 30), and that a child is mutated
        (polynomial, η = 20). The defaults are pymoo's; Deb and Jain mutate every child.
    """
    size = checked_count("population", population, 2)
    require_range("crossover_rate", crossover_rate, 0, 1)
    require_range("mutation_rate", mutation_rate, 0, 1)
    objectives = len(problem.senses)
    if directions is None:
        directions = reference_directions(objectives, size)
    niches = _Niches(np.array(directions, dtype=float, order="C"), objectives)

    run = Run(problem, budget, seed, start)
    parents = niches.survivors(run.sample(size), size, run.rng)
    while run.continues(parents):
        keys = parents.keys[_mates(parents.violation, size + size % 2, run.rng)]
        variation.simulated_binary_crossover(keys, float(crossover_rate), 30, run.rng)
        variation.polynomial_mutation(keys, float(mutation_rate), 20, run.rng)
        parents = niches.survivors(parents + run.evaluate(keys[:size]), size, run.rng)
    return run.result(parents)


def reference_directions(objectives: int, most: int) -> np.ndarray:
    """The finest Das-Dennis lattice on the unit simplex with at most `most` points.

    The axes are always included. A lattice too coarse to have an interior point gets a second,
    inner layer if there is room, as in section V of the paper.
    """
    require_range("objectives", objectives, 1, whole=True)
    if objectives == 1:
        return np.ones((1, 1))
    outer = max(1, _divisions(objectives, most))
    points = _lattice(objectives, outer)
    inner = _divisions(objectives, most - len(points))
    if outer < objectives and inner:
        return np.vstack([points, (_lattice(objectives, inner) + 1 / objectives) / 2])
    return points


def _divisions(objectives: int, most: int) -> int:
    """The most divisions p for which a lattice, of C(p + M − 1, M − 1) points, is not too large."""
    return next(p for p in count() if comb(p + objectives, objectives - 1) > most)


def _lattice(objectives: int, divisions: int) -> np.ndarray:
    """Every way to cut the interval from 0 to 1 into `objectives` whole numbers of divisions."""
    cuts = list(combinations_with_replacement(range(divisions + 1), objectives - 1))
    return np.diff(cuts, prepend=0, append=divisions) / divisions


class _Niches:
    """The selection step (the paper's Algorithm 1), with what it remembers between generations."""

    def __init__(self, rows: np.ndarray, objectives: int) -> None:
        if rows.ndim != 2 or rows.shape[1] != objectives or not len(rows):
            raise InputError(f"directions needs rows of {objectives} numbers, one an objective.")
        if not (np.isfinite(rows).all() and (rows >= 0).all() and rows.any(axis=1).all()):
            raise InputError("A direction must be finite, not negative and not all zero.")
        self.directions = np.ascontiguousarray(rows.T / np.linalg.norm(rows, axis=1))
        self.ideal = np.full(objectives, np.inf)
        self.worst = np.full(objectives, -np.inf)
        self.extremes = np.empty((0, objectives))
        self.span = np.ones(objectives)  # from the ideal point to the intercepts

    def survivors(self, pool: Population, size: int, rng: np.random.Generator) -> Population:
        rank = dominance.ranks(pool.costs, pool.violation)
        feasible = pool.costs.compress(pool.violation == 0, axis=0)
        if len(feasible):
            front = pool.costs.compress(rank == 0, axis=0)
            self.extremes = _normalise(
                feasible, front, self.ideal, self.worst, self.extremes, self.span
            )
        if len(feasible) <= size:  # infeasible points rank by their violation
            return pool[np.argsort(rank, kind="stable")[:size]]
        return pool[_fill((pool.costs - self.ideal) / self.span, rank, self.directions, size, rng)]


@kernel
def _mates(violation: np.ndarray, matches: int, rng: np.random.Generator) -> np.ndarray:
    """Binary tournaments on violation alone, so that feasible parents are drawn at random."""
    n = len(violation)
    winners = np.empty(matches, np.int64)
    entrants = np.arange(n)
    for match in range(matches):
        i = match % n
        j = i + int(rng.random() * (n - i))  # a shuffle: everyone enters once a round
        entrants[i], entrants[j] = entrants[j], entrants[i]
        rival = int(rng.random() * n)
        winners[match] = rival if violation[rival] < violation[entrants[i]] else entrants[i]
    return winners


@kernel
def _normalise(
    pool: np.ndarray,
    front: np.ndarray,
    ideal: np.ndarray,
    worst: np.ndarray,
    extremes: np.ndarray,
    span: np.ndarray,
) -> np.ndarray:
    """Algorithm 2: update `ideal`, `worst` and `span` in place, and return the extreme points.

    `pool` and `front` are the costs of the feasible points and of the first front. Extremes are
    judged on objectives scaled by the last span, so that units do not matter.
    """
    objectives = pool.shape[1]
    pool_worst = np.empty(objectives)
    for k in range(objectives):
        ideal[k] = min(ideal[k], pool[:, k].min())
        pool_worst[k] = pool[:, k].max()
        worst[k] = max(worst[k], pool_worst[k])
        if not len(extremes):  # there is no last span yet
            span[k] = pool_worst[k] - ideal[k] or 1.0

    candidates = np.concatenate((extremes, front))
    scaled = (candidates - ideal) / span
    chosen = _nearest_to_axes(scaled)
    intercepts = _intercepts(scaled[chosen])

    for k in range(objectives):
        reach = intercepts[k] * span[k] if intercepts[k] > 1e-6 else front[:, k].max() - ideal[k]
        reach = min(reach, worst[k] - ideal[k])
        if reach <= 1e-6 * (pool_worst[k] - ideal[k]):
            reach = pool_worst[k] - ideal[k]
        if reach > 0:
            span[k] = reach
    return candidates[chosen]


@kernel
def _nearest_to_axes(points: np.ndarray) -> np.ndarray:
    """For each axis, the index of the point that minimises the achievement scalarising function."""
    n, objectives = points.shape
    chosen = np.zeros(objectives, np.int64)
    for axis in range(objectives):
        achievement = points[:, axis].copy()
        for i in range(n):
            for k in range(objectives):
                if k != axis and points[i, k] > 1e-3:  # anything closer counts as on the axis
                    achievement[i] = max(achievement[i], 1e6 * points[i, k])
        chosen[axis] = np.argmin(achievement)
    return chosen


@kernel
def _intercepts(points: np.ndarray) -> np.ndarray:
    """Where the plane through `points` cuts each axis, or zeros if it does not cut them all."""
    n = len(points)
    system = np.concatenate((points, np.ones((n, 1))), axis=1)
    for k in range(n):  # Gauss-Jordan elimination with partial pivoting
        pivot = k + np.argmax(np.abs(system[k:, k]))
        if abs(system[pivot, k]) < 1e-12:
            return np.zeros(n)
        for column in range(n + 1):
            system[k, column], system[pivot, column] = system[pivot, column], system[k, column]
        for row in range(n):
            ratio = system[row, k] / system[k, k] if row != k else 0.0
            for column in range(k, n + 1):
                system[row, column] -= ratio * system[k, column]
    intercepts = np.zeros(n)
    for k in range(n):
        if system[k, n] * system[k, k] <= 0:
            return np.zeros(n)
        intercepts[k] = system[k, k] / system[k, n]
    return intercepts


@kernel
def _associate(
    points: np.ndarray, wanted: np.ndarray, directions: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Algorithm 3: the nearest reference line of each wanted point, and the squared distance to it.

    `directions` has a unit vector in each column.
    """
    n, objectives = points.shape
    niche = np.empty(n, np.int64)
    distance = np.empty(n)
    projection = np.empty(directions.shape[1])
    for i in np.nonzero(wanted)[0]:
        projection[:] = 0.0
        squared_length = 0.0
        for k in range(objectives):
            value = points[i, k]
            squared_length += value * value
            for j in range(len(projection)):
                projection[j] += value * directions[k, j]
        niche[i] = np.argmax(projection)  # the nearest line has the longest projection
        distance[i] = squared_length - projection[niche[i]] ** 2
    return niche, distance


@kernel
def _fill(
    points: np.ndarray,
    rank: np.ndarray,
    directions: np.ndarray,
    size: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """Algorithm 4: keep whole fronts, then fill up from the last one, emptiest niches first."""
    members = np.bincount(rank)
    last = np.argmax(np.cumsum(members) >= size)
    niche, distance = _associate(points, rank <= last, directions)

    niches = directions.shape[1]
    kept = []
    niche_count = np.zeros(niches, np.int64)  # ρ
    queue = np.empty((niches, members[last]), np.int64)  # each niche's points in the last front
    waiting = np.zeros(niches, np.int64)  # the length of each queue
    for i in range(len(points)):
        if rank[i] < last:
            kept.append(i)
            niche_count[niche[i]] += 1
        elif rank[i] == last:
            queue[niche[i], waiting[niche[i]]] = i
            waiting[niche[i]] += 1

    level = 0
    while len(kept) < size:
        emptiest = [j for j in range(niches) if niche_count[j] == level and waiting[j]]
        while emptiest and len(kept) < size:
            draw = int(rng.random() * len(emptiest))
            emptiest[draw], emptiest[-1] = emptiest[-1], emptiest[draw]
            j = emptiest.pop()
            place = int(rng.random() * waiting[j])
            if level == 0:  # an empty niche takes its nearest point, and any other a random one
                for other in range(waiting[j]):
                    if distance[queue[j, other]] < distance[queue[j, place]]:
                        place = other
            kept.append(queue[j, place])
            niche_count[j] += 1
            waiting[j] -= 1
            queue[j, place] = queue[j, waiting[j]]
        level += 1
    return np.array(kept)
