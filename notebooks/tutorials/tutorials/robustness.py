"""The checks of tutorial 3."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from scmo_lib.uncertainty.budgeted import worst_case
from tutorials.feedback import TWO_DECIMALS, Wrong, compare, exercise, numbers


@exercise
def exercise_1(plant: pd.DataFrame, reserve: Any, lam: Any, rho: Any) -> None:
    """The hours in reserve at Γ = 1.5, and a dual solution that proves it."""
    plan = np.array([14, 10, 6])
    gamma = 1.5
    delays = plant.delay.to_numpy() * plan
    right = worst_case(delays, gamma)
    fraction = "Γ = 1.5 also covers half of a second delay, and only half."
    mistakes = [
        (worst_case(delays, 1), fraction),
        (worst_case(delays, 2), fraction),
        (gamma * delays.max(), "No product can be more than fully slow."),
        (gamma * delays.mean(), "The worst case takes the largest delays."),
        (
            right + plant.time @ plan,
            "That is all the time needed. Leave out the nominal hours.",
        ),
    ]
    hint = "Sort the delays d·x, and spend the budget on the largest first."
    compare("reserve", reserve, right, hint, mistakes)
    lam = numbers("lam", lam, 1).item()
    rho = numbers("rho", rho, len(plan))
    if min(lam, rho.min()) < 0:
        raise Wrong("The reserve is right, but λ and ρ may not be negative.")
    uncovered = np.flatnonzero(lam + rho < delays - TWO_DECIMALS)
    if len(uncovered):
        raise Wrong(
            "The reserve is right, but λ + ρ is less than the delay of "
            f"product {uncovered[0] + 1}, so the dual is not feasible."
        )
    value = gamma * lam + rho.sum()
    if value > right + 0.05:
        raise Wrong(
            f"Your λ and ρ are feasible, but Γλ + Σρ is {value:g}, which "
            "proves only that so many hours are enough. Try for λ the delay "
            "that the budget covers in part."
        )


@exercise
def exercise_2(
    plant: pd.DataFrame,
    robust_plan: Callable[..., np.ndarray],
    pair_plan: Any,
    listed_rows: Any,
    dual_rows: Any,
) -> None:
    """The plan at Γ = 2, and the sizes of both forms for a large plant."""
    plans = [robust_plan(plant, 84, gamma) for gamma in range(4)]
    mistakes = [
        (plans[0], "That plan has no protection. Add the delays."),
        (plans[1], "That protects against one slow product, and not two."),
        (plans[3], "In each constraint only two of the products are slow."),
        (0 * plans[0], "`linprog` minimises, so negate the margins."),
    ]
    hint = (
        "In each of three constraints, two products take t + d hours a unit "
        "and the third takes t. Demand bounds each quantity."
    )
    compare("pair_plan", pair_plan, plans[2], hint, mistakes)

    products = 40
    gamma = 10
    mistakes = [
        (math.perm(products, gamma), "Their order does not matter."),
        (2**products, "Only sets of exactly Γ slow products are needed."),
        (math.comb(products, 2), "With Γ = 10, ten are slow at once."),
    ]
    hint = "Count the ways to choose the slow products; see `math.comb`."
    right = math.comb(products, gamma)
    compare("listed_rows", listed_rows, right, hint, mistakes)
    mistakes = [
        (products, "Count the constraint on the machine's time too."),
        (2 * products + 2, "Do not count the bounds λ ≥ 0 and ρ ≥ 0."),
    ]
    hint = "Count the constraints in the section on duality."
    compare("dual_rows", dual_rows, products + 1, hint, mistakes)


@exercise
def exercise_3(
    plant: pd.DataFrame, plan: np.ndarray, hours: float, overrun_share: Any
) -> None:
    """The share of weeks that overrun if all products are slow together."""
    slow = (plant.time + plant.delay) @ plan
    fast = (plant.time - plant.delay) @ plan
    right = np.mean(np.array([slow, fast]) > hours * (1 + 1e-9))
    mistakes = [
        (100 * right, "Give a share from 0 to 1, and not a percentage."),
        (1, "In half of the weeks every product is fast."),
    ]
    hint = (
        "The delays no longer cancel, so the simulation above does not apply. "
        "There are only two kinds of week: try both in `hours_needed`."
    )
    # The tolerance leaves room for an answer that is simulated.
    compare("overrun_share", overrun_share, right, hint, mistakes, 0.03)
