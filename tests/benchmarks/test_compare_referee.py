"""The referee counts every evaluation, and scores only what it has seen."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scmo_lib import InputError, search
from scmo_lib.benchmarks.comparison.referee import refereed


def evaluate(keys):
    """A gain and a cost. A first key above ¾ is infeasible."""
    return keys.cumsum(axis=1)[:, [0, -1]], np.maximum(keys[:, 0] - 0.75, 0)


TOY = search.Problem(3, {"gain": "max", "cost": "min"}, evaluate, plan=print)


def front_by_enumeration(keys):
    points = {tuple(p) for p, violation in zip(*evaluate(keys), strict=True) if not violation}
    beaten = {p for p in points for q in points if q != p and q[0] >= p[0] and q[1] <= p[1]}
    return points - beaten


@given(st.integers(0, 99))
def test_bare_keys_get_the_front_of_all_that_was_evaluated_by_each_step(seed):
    keys = np.random.default_rng(seed).random((50, 3)).round(1)

    def sample(problem, budget, seed):
        problem.evaluate(keys[:7])
        problem.evaluate(keys[7:])[0][:] = 0  # what it does to its copy changes nothing
        return keys

    steps = refereed(sample, TOY, 50, seed, 100)
    assert [step.evaluations for step in steps] == [2, 6, 10, 20, 30, 40, 50]
    for used, front in steps:
        assert set(map(tuple, front)) == front_by_enumeration(keys[:used])


def test_an_honest_result_is_scored_as_it_is():
    result = search.nsga2(TOY, 500, seed=3, population=10)
    steps = refereed(
        lambda p, b, seed: search.nsga2(p, b, seed=seed, population=10), TOY, 500, 3, 99
    )
    history = dict(result.history)
    assert [step.evaluations for step in steps] == [20, 60, 100, 200, 300, 400, 500]
    for used, front in steps:
        assert front.tolist() == history[used].tolist()


def test_invented_objectives_and_an_invented_history_count_for_nothing():
    def boaster(problem, budget, seed):
        result = search.random_search(problem, budget, seed=seed)
        ideal = np.array([[9.0, -9.0]])
        history = ((50, np.vstack([ideal, result.objectives])), (budget, ideal))
        return dataclasses.replace(
            result, objectives=result.objectives * 0 + ideal, history=history
        )

    steps = refereed(boaster, TOY, 1000, 0, 100)
    honest = search.random_search(TOY, 1000, seed=0).objectives.to_numpy()
    early = front_by_enumeration(np.random.default_rng(0).random((50, 3)))
    assert steps[-1].front.tolist() == honest.tolist()
    assert set(map(tuple, steps[0].front)) == early & set(map(tuple, honest))


def test_a_large_front_is_thinned_and_keeps_its_ends():
    keys = np.linspace([0, 0, 0], [0.75, 0, 0], 40)
    front = refereed(lambda p, b, seed: p.evaluate(keys) and keys, TOY, 40, 0, 5)[-1].front
    assert len(front) == 5
    assert (front.min(), front.max()) == (0, 0.75)


@pytest.mark.parametrize("keys", [[], np.ones((2, 3))])
def test_no_points_and_infeasible_ones_give_an_empty_front(keys):
    steps = refereed(lambda problem, budget, seed: keys, TOY, 40, 0, 5)
    assert [(step.evaluations, step.front.shape) for step in steps] == [(0, (0, 2))] * 7


def one_too_many(problem, budget, seed):
    problem.evaluate(np.zeros((budget, 3)))
    problem.evaluate(np.zeros((1, 3)))


@pytest.mark.parametrize(
    ("algorithm", "message"),
    [
        (one_too_many, "asked for 1 evaluations when 0 of its 40 were left"),
        (lambda p, b, seed: search.nsga2(p, 2 * b), "asked for 80 evaluations when 40 of"),
        (lambda p, b, seed: search.nsga2(TOY, b), "keys that it had not evaluated"),
        (lambda p, b, seed: None, "a row of 3 keys for each point. This one returned NoneType"),
        (lambda p, b, seed: search.nsga2(p, b).objectives, "returned DataFrame"),
        (lambda p, b, seed: np.zeros(3), r"returned the shape \(3,\)"),
    ],
)
def test_a_breach_of_the_rules_is_named(algorithm, message):
    with pytest.raises(InputError, match=message):
        refereed(algorithm, TOY, 40, 0, 100)


def test_plans_cannot_be_decoded_free_of_charge():
    given = []
    refereed(lambda problem, budget, seed: given.append(problem.plan) or [], TOY, 1, 0, 1)
    assert given == [None]
