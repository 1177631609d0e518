"""The hybrid PSO and its rival, against references written from Ayoughi et al., section 4.

docs/ayoughi2022.md lists what we chose where the paper is silent.
"""

import math
import tracemalloc

import numpy as np
import pytest
import search_by_hand as by_hand
from search_by_hand import archived, assert_same_run, best, dominates

from scmo_lib._problem import CheckedDecoder
from scmo_lib.search import Budget, Problem, _store
from scmo_lib.search.hybrid_pso import hybrid_pso, site_nsga2


class Operators:
    """The two neighbourhoods of section 4.2, and the crossover of section 4.4."""

    def __init__(self, trial, repair):
        self.trial = trial
        self.segments = [places for places in trial.places() if places]
        self.flows = [j for places in self.segments[2:] for j in places]
        self.redraws = 0 if repair is None else max(1, math.ceil(repair * len(self.flows)))

    def redraw(self, rows, times):
        for x in rows:
            for _ in range(times):
                place, value = divmod(self.trial.uniform() * len(self.flows), 1)
                x[self.flows[int(place)]] = value

    def move(self, rows, operators):
        """Operator 0 or 1 opens a closed site of its segment, or closes an open one."""
        rows = [list(x) for x in rows]
        draws = [[self.trial.uniform() for _ in rows] for _ in range(4)]
        for x, k, site, value, flow, amount in zip(rows, operators, *draws, strict=True):
            sites = self.segments[k % len(self.segments)]
            j = sites[int(site * len(sites))]
            if self.flows:
                x[j] = value / 2 if x[j] > 0.5 else 1 - value / 2
                x[self.flows[int(flow * len(self.flows))]] = amount
            else:
                x[j] = value
        self.redraw(rows, self.redraws - 1)
        return rows

    def cross(self, mothers, fathers):
        daughters = [list(x) for x in mothers]
        sons = [list(x) for x in fathers]
        for daughter, son in zip(daughters, sons, strict=True):
            for places in self.segments[:2] if self.redraws else self.segments:
                n = len(places)
                cut = 1 + self.trial.below(n - 1) if n > 1 else self.trial.below(2)
                for j in places[cut:]:
                    daughter[j], son[j] = son[j], daughter[j]
        self.redraw(daughters + sons, self.redraws)
        return daughters, sons


def debs_rule(trial, points):
    """The place of each point by front and crowding distance, with ties broken at random."""
    shuffled = trial.rng.permutation(len(points)).tolist()
    order = [shuffled[i] for i in by_hand.crowded_order([points[i] for i in shuffled])]
    return [order.index(i) for i in range(len(points))]


def keys(points):
    return [point.keys for point in points]


def first_swarm(trial, operators, size, steps):
    """Section 4.2: the parallel neighbourhood search. Repeats are replaced, at most twice."""
    swarm = []
    for _ in range(3):
        distinct = {}
        for point in swarm:
            distinct.setdefault((*point.costs, point.violation), point)
        if len(distinct) == size:
            break
        s = trial.sample(size - len(distinct))
        n = len(s)
        for _ in range(steps):
            pool = s + trial.evaluate(operators.move(keys(s + s), [0] * n + [1] * n))  # s, s1, s2
            place = debs_rule(trial, pool)
            s = [pool[min(i, i + n, i + 2 * n, key=place.__getitem__)] for i in range(n)]
        swarm = [*distinct.values(), *s]
    return swarm


def variable_neighbourhood_search(trial, operators, swarm, steps):
    """Section 4.3."""
    s = list(swarm)
    k = [1 for _ in s]
    for _ in range(steps):
        s1 = trial.evaluate(operators.move(keys(s), [kind - 1 for kind in k]))
        for i in range(len(s)):
            k[i] = 1 if dominates(s1[i], s[i]) else k[i] + 1
            if k[i] == 3:
                k[i] = 1
            if not dominates(s[i], s1[i]):
                s[i] = s1[i]
    return s


def hybrid_pso_by_hand(trial, iterations, population, vns_steps, archive_size, repair):
    operators = Operators(trial, repair)
    x = first_swarm(trial, operators, population, vns_steps)
    p = list(x)
    p_g = best(x, 1)[0]
    archive = archived(x, archive_size)
    for _ in range(iterations):
        with_own = operators.cross(keys(x), keys(p))  # Eq. 47 has five candidates a particle
        with_swarms = operators.cross(keys(x), [p_g.keys] * population)
        candidates = trial.evaluate(row for rows in with_own + with_swarms for row in rows)
        candidates += variable_neighbourhood_search(trial, operators, x, vns_steps)
        archive = archived(archive + candidates, archive_size)  # section 4.6

        place = debs_rule(trial, [p_g, *p, *candidates])
        place_of = dict(zip(candidates, place[1 + population :], strict=True))
        moved = [min(candidates[i::population], key=place_of.get) for i in range(population)]
        for i in range(population):  # section 4.5
            if place_of[moved[i]] < place[1 + i]:
                p[i] = moved[i]
        if min(place_of.values()) < place[0]:
            p_g = min(moved, key=place_of.get)

        survivors = by_hand.crowded_order(x + moved)[:population]  # section 4.7
        x = [(x + moved)[i] for i in survivors]
        p = [(p + p)[i] for i in survivors]
    return archive


def few_plans(x):
    return by_hand.plateaus(x[:3])


def mostly_infeasible(x):
    return by_hand.distances(x)[0], max(0.0, sum(x) - 2.5)


CHROMOSOMES = [((5,), None), ((3, 4), None), ((1, 0, 3, 2, 2), None), ((3, 2, 5), 0.5)]


@pytest.mark.parametrize(
    ("segments", "repair", "function"),
    [
        *[(*chromosome, by_hand.distances) for chromosome in CHROMOSOMES],
        ((2, 2, 2), 0, few_plans),
        ((3, 4), None, mostly_infeasible),
    ],
)
def test_hybrid_pso_follows_its_steps(segments, repair, function):
    options = {"population": 4, "vns_steps": 3, "archive_size": 5, "repair": repair}
    assert_same_run(
        hybrid_pso, hybrid_pso_by_hand, 3, function=function, segments=segments, **options
    )


@pytest.mark.parametrize(("population", "archive_size"), [(2, 1), (2, 40), (5, 2)])
def test_a_long_run_in_blocks_loses_no_chromosome(monkeypatch, population, archive_size):
    """An archive of 40 outgrows the store. A small one does not hold the best positions."""
    monkeypatch.setattr(_store, "_BLOCK_KEYS", 20)  # two chromosomes
    options = {"population": population, "archive_size": archive_size, "vns_steps": 1, "repair": 1}
    function = by_hand.three_distances
    assert_same_run(
        hybrid_pso, hybrid_pso_by_hand, 15, function=function, segments=(3, 2, 5), **options
    )


def test_a_budget_that_just_pays_for_the_first_swarm_is_spent_on_it():
    options = {"population": 6, "vns_steps": 2, "archive_size": 2, "repair": None}
    assert_same_run(hybrid_pso, hybrid_pso_by_hand, 0, function=by_hand.three_distances, **options)


@pytest.mark.parametrize(("seconds", "evaluations"), [(math.inf, (4 + 3 + 3) * 3), (0, 4)])
def test_repeats_in_the_first_swarm_are_replaced_twice_if_there_is_time(seconds, evaluations):
    flat = Problem(2, {"cost": "min"}, lambda rows: ([[1]] * len(rows), [0] * len(rows)))
    budget = Budget(100, seconds, stop=lambda used: True)
    assert hybrid_pso(flat, budget, population=4, vns_steps=1).evaluations == evaluations


def site_nsga2_by_hand(trial, generations, population, crossover_rate, mutation_rate, repair):
    operators = Operators(trial, repair)
    parents = best(trial.sample(population), population)
    for _ in range(generations):
        children = keys(trial.tournaments(parents, population + population % 2))
        crossed = [i for i in range(0, len(children), 2) if trial.uniform() < crossover_rate]
        pairs = operators.cross([children[i] for i in crossed], [children[i + 1] for i in crossed])
        for i, daughter, son in zip(crossed, *pairs, strict=True):
            children[i : i + 2] = daughter, son
        mutated = [i for i in range(population) if trial.uniform() < mutation_rate]
        kinds = [trial.choice([0, 1]) for _ in mutated]
        mutants = operators.move([children[i] for i in mutated], kinds)
        for i, mutant in zip(mutated, mutants, strict=True):
            children[i] = mutant
        parents = best(parents + trial.evaluate(children[:population]), population)
    return parents


@pytest.mark.parametrize(("segments", "repair"), CHROMOSOMES)
def test_site_nsga2_is_nsga2_with_the_swarms_operators(segments, repair):
    options = {"crossover_rate": 0.7, "mutation_rate": 0.4, "repair": repair}
    population = 5 + len(segments)
    assert_same_run(
        site_nsga2, site_nsga2_by_hand, 3, segments=segments, population=population, **options
    )


def all_on_one_front(segments):
    def evaluate(keys):
        total = keys.sum(axis=1)
        return np.column_stack((total, total)), np.zeros(len(keys))

    return Problem(sum(segments), {"gain": "max", "cost": "min"}, evaluate, segments=segments)


@pytest.mark.parametrize("algorithm", [hybrid_pso, site_nsga2])
def test_blocks_change_no_result_wherever_the_budget_ends(monkeypatch, algorithm):
    def fronts():
        problem = all_on_one_front((2, 2, 4))
        options = {"vns_steps": 2} if algorithm is hybrid_pso else {}
        runs = (algorithm(problem, n, population=3, repair=0.5, **options) for n in range(20, 35))
        return [run.keys.tolist() for run in runs]

    whole = fronts()
    monkeypatch.setattr(_store, "_BLOCK_KEYS", 1)  # less than one chromosome
    assert fronts() == whole


@pytest.mark.parametrize(
    ("algorithm", "options", "chromosomes"),
    [(hybrid_pso, {"vns_steps": 5, "archive_size": 12}, 115), (site_nsga2, {}, 48)],
)
def test_a_run_holds_few_chromosomes_at_once(monkeypatch, algorithm, options, chromosomes):
    """For each member, the PSO may hold ten and NSGA-II four, and there is a little to spare."""
    problem = all_on_one_front((2, 2, 3000))
    monkeypatch.setattr(_store, "_BLOCK_KEYS", problem.n_keys)
    algorithm(problem, 30, population=2, repair=0, **options)  # loads the compiled code
    tracemalloc.start()
    try:
        algorithm(problem, 300, population=10, repair=0, **options)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak / (8 * problem.n_keys) < chromosomes


@pytest.mark.parametrize("algorithm", [hybrid_pso, site_nsga2])
def test_a_users_function_may_keep_the_keys_and_repair_them_in_place(algorithm):
    seen = []

    def evaluate(keys):
        keys[:] = keys.round(2)
        seen.append((keys, keys.copy()))
        return np.c_[keys.sum(axis=1), ((1 - keys) ** 2).sum(axis=1)], np.zeros(len(keys))

    problem = Problem(6, {"a": "min", "b": "min"}, evaluate)
    result = algorithm(problem, 1500, seed=1, population=10)
    assert all((kept == copy).all() for kept, copy in seen)
    assert (result.keys == result.keys.round(2)).all()


def test_working_in_place_for_our_own_decoders_gives_the_same_run():
    def evaluate(keys):
        return np.c_[keys.sum(axis=1), ((1 - keys) ** 2).sum(axis=1)], np.zeros(len(keys))

    problem = Problem(6, {"a": "min", "b": "min"}, evaluate, segments=(2, 2, 2))
    copied = hybrid_pso(problem, 1500, seed=1, population=10)
    problem = Problem(6, problem.senses, CheckedDecoder(evaluate, 6), segments=(2, 2, 2))
    np.testing.assert_array_equal(
        hybrid_pso(problem, 1500, seed=1, population=10).keys, copied.keys
    )
