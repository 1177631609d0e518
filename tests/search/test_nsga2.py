"""NSGA-II and random search, against references written from their definitions."""

import pytest
import search_by_hand as by_hand
from search_by_hand import archived, assert_same_run, best

from scmo_lib.search import nsga2, random_search


def survivors(points, population):
    """The best points, each with the crowding distance that it has among all of them."""
    distance = {}
    for front in by_hand.fronts(points):
        distance |= by_hand.crowding(front, shared_order=len(front[0].costs) == 2)
    kept = best(points, population)
    kept = [point for point in points if point in kept]
    return sorted(kept, key=lambda point: (point.violation, point.costs)), distance


def tournaments(trial, parents, distance):
    """Deb's selection: neighbours in two shuffles compete by dominance, and then by crowding."""
    line = [parents[i] for _ in range(2) for i in trial.rng.permutation(len(parents))]
    for pair in zip(line[::2], line[1::2], strict=True):
        yield max(by_hand.undominated(pair), key=distance.get)


def nsga2_by_hand(trial, generations, population, operators, crossover_rate, mutation_rate):
    """Rezaei and Liu (2024), section 5.1, with the crowding distance of its Eq. 44."""
    parents, distance = survivors(trial.sample(population), population)
    for _ in range(generations):
        children = [list(winner.keys) for winner in tournaments(trial, parents, distance)]

        for mother, father in zip(children[::2], children[1::2], strict=False):
            if trial.uniform() >= crossover_rate:
                continue
            if operators == "sbx":
                by_hand.simulated_binary_crossover(trial, mother, father, eta=15)
            else:  # section 5.1.1 and Fig. 3
                first, last = sorted((trial.below(trial.n), trial.below(trial.n)))
                between = slice(first, last + 1)
                mother[between], father[between] = father[between], mother[between]

        for child in children:
            if trial.uniform() >= mutation_rate:
                continue
            if operators == "sbx":
                by_hand.polynomial_mutation(trial, child, eta=20)
            else:  # Fig. 4
                i = trial.below(trial.n)
                j = [*range(i + 1, trial.n), *range(i)][trial.below(trial.n - 1)]
                child[i], child[j] = child[j], child[i]

        parents, distance = survivors(parents + trial.evaluate(children), population)
    return parents


@pytest.mark.parametrize(
    ("operators", "population", "keys", "function"),
    [
        ("sbx", 7, 6, by_hand.distances),
        ("sbx", 4, 35, by_hand.three_distances),
        ("sbx", 6, 1, by_hand.distances),
        ("two_point", 7, 6, by_hand.distances),
        ("two_point", 8, 5, by_hand.plateaus),
    ],
)
def test_nsga2_follows_its_equations(operators, population, keys, function):
    assert_same_run(
        nsga2,
        nsga2_by_hand,
        3,
        function=function,
        segments=(keys,),
        population=population,
        operators=operators,
        crossover_rate=0.8,
        mutation_rate=0.6,
    )


def random_search_by_hand(trial, iterations, population):
    archive = archived(trial.sample(population), population)
    for _ in range(iterations):
        archive = archived(archive + trial.sample(population), population)
    return archive


@pytest.mark.parametrize("function", [by_hand.three_distances, by_hand.plateaus])
def test_random_search_keeps_the_least_crowded_of_the_front(function):
    assert_same_run(random_search, random_search_by_hand, 8, function=function, population=5)
