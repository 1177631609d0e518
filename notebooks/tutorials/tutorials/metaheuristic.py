"""The checks of tutorial 5."""

from collections.abc import Callable
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import linprog

from scmo_lib.models import sourcing
from tutorials.feedback import (
    Mistakes,
    Wrong,
    choice,
    compare,
    exercise,
    numbers,
    require_answer,
)

Decoder = Callable[[pd.DataFrame, float, np.ndarray], np.ndarray]


@exercise
def exercise_1(
    offers: pd.DataFrame, decode: Decoder, threshold: Any, mutant: Any
) -> None:
    """The key from which B changes the plan, and the objectives at 0.5."""
    others = [0.62, 0.91, 0.47]

    def objectives(key: float) -> np.ndarray:
        keys = np.insert(others, 1, key)
        units = decode(offers, 100, keys[None])[0]
        return units @ offers[["cost", "risk"]].to_numpy()

    before = objectives(0.15)
    changing = [k for k in others if (objectives(k + 1e-6) != before).any()]
    right = min(changing)
    late = "The plan changes earlier, once B passes the last supplier in use."
    mistakes: Mistakes = [(key, late) for key in changing if key > right]
    hint = "Only the order of the keys counts. Whom must B overtake?"
    compare("threshold", threshold, right, hint, mistakes)
    after = objectives(0.5)
    mistakes = [
        (before, "Those are the cost and the risk before the mutation."),
        (after[::-1], "Give the cost first, and then the risk."),
    ]
    hint = "The largest key buys first, and the last one only what is needed."
    compare("mutant", mutant, after, hint, mistakes)


@exercise
def exercise_2(
    offers: pd.DataFrame, decode: Decoder, plan_count: Any, equal_split: Any
) -> None:
    """The number of plans that the decoder can give, and if one is even."""
    orders = np.array(list(permutations(np.linspace(0, 1, len(offers)))))
    plans = np.unique(decode(offers, 100, orders), axis=0)
    mistakes = [
        (len(orders), "Several orders give the same plan. Count it once."),
        (
            len(np.unique(plans)),
            "Count different rows, as `np.unique` does with `axis=0`.",
        ),
        (
            len(np.unique(plans > 0, axis=0)),
            "Plans with the same suppliers can differ in their quantities.",
        ),
    ]
    hint = "`itertools.permutations` gives the orders, and `decode` the plans."
    compare("plan_count", plan_count, len(plans), hint, mistakes)
    reachable = (plans == 25).all(axis=1).any()
    if choice("equal_split", equal_split, [True, False]) != reachable:
        raise Wrong(
            "The count is right. For `equal_split`, ask how many suppliers "
            "the decoder can leave partly used."
        )


@exercise
def exercise_3(
    offers: pd.DataFrame, demand: float, decode: Decoder, greedy_keys: Any
) -> None:
    """A chromosome whose plan has the least cost plus risk."""
    keys = numbers("greedy_keys", greedy_keys, len(offers))
    if keys.min() < 0 or keys.max() > 1:
        raise Wrong("Each key must be from 0 to 1. Rescale yours.")
    rates = (offers.cost + offers.risk).to_numpy()
    least = linprog(
        rates,
        A_eq=[np.ones(len(offers))],
        b_eq=[demand],
        bounds=[(0, most) for most in offers.capacity],
    ).fun
    found, reversed_ = decode(offers, demand, np.array([keys, -keys])) @ rates
    if np.isclose(found, least):
        return
    if np.isclose(reversed_, least):
        raise Wrong("Your order is reversed: the largest key buys first.")
    raise Wrong(
        f"Your plan's cost plus risk is {found / least - 1:.2%} above the "
        "LP's optimum. Which supplier would you buy from first?"
    )


@exercise
def exercise_4(genes: Any, milp_values: Any, broken_count: Any) -> None:
    """What the MILP says about the plan of the student's chromosome."""
    require_answer("genes", genes)
    instance = sourcing.example()
    problem: Any = sourcing.problem(instance)
    keys = numbers("genes", genes, problem.n_keys)
    if keys.min() < 0 or keys.max() > 1:
        raise Wrong("Each key must be from 0 to 1, as `rng.random` gives.")
    right = problem.evaluate(keys[None])[0][0]
    mistakes = [(right[::-1], "Give the profit first, and then resilience.")]
    hint = "Evaluate the plan of these very `genes`, on `sourcing.example()`."
    within = 1e-4 * np.abs(right).min()
    compare("milp_values", milp_values, right, hint, mistakes, within)
    broken = sourcing.build(instance).violations(problem.plan(keys))
    hint = "`violations` returns one entry for each broken constraint."
    compare("broken_count", broken_count, len(broken), hint)
