"""The checks of tutorial 1."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import linprog

from scmo_lib.models import sourcing
from tutorials.feedback import Wrong, compare, exercise, numbers


@exercise
def exercise_1(plans: pd.DataFrame, lowest: Any, highest: Any) -> None:
    """The least and the largest weight at which the plan AE is optimal."""
    lead = plans.loc["AE"] - plans.drop("AE")
    tie = lead.profit / (lead.profit - lead.resilience)
    low = tie[(lead.profit < 0) & (lead.resilience > 0)].max()
    high = tie[(lead.profit > 0) & (lead.resilience < 0)].min()
    hint = "Set AE's weighted sum equal to a rival's, and solve for w."
    swapped = "The weight w is on resilience, and 1 − w is on profit."
    dent = (
        "That is where AE ties with the next plan on the front. But that plan "
        "lies in a dent, and another one overtakes AE sooner."
    )
    mistakes = [(1 - high, swapped), (1 - low, swapped), (tie["AD"], dent)]
    compare("lowest", lowest, low, hint, mistakes)
    compare("highest", highest, high, hint, [(tie["BE"], dent)])


@exercise
def exercise_2(
    plans: pd.DataFrame, augmented: Callable[..., Any], delta: Any
) -> None:
    """The augmented ε-constraint method, at every whole ε."""
    delta = numbers("delta", delta, 1).item()
    if delta <= 0:
        raise Wrong("δ must be above 0, or it does not favour resilience.")
    floors = range(plans.resilience.min(), plans.resilience.max() + 1)
    best = {}
    for floor in floors:
        allowed = plans[plans.resilience >= floor]
        best[floor] = allowed.sort_values(["profit", "resilience"]).iloc[-1]
        total = allowed.profit + delta * allowed.resilience
        chosen = allowed[total >= total.max() - 1e-9]
        if chosen.profit.min() < best[floor].profit:
            raise Wrong(
                f"δ is too large: at ε = {floor} it can give up profit for "
                "resilience. It should only break ties."
            )
    for floor, (profit, resilience) in best.items():
        found = numbers("augmented", augmented(floor, delta), 2).round(4)
        start = f"At ε = {floor} you return ({found[0]:g}, {found[1]:g})."
        if found[0] < 0:
            raise Wrong(f"{start} Return the plan's profit and resilience.")
        if not (plans == found).all(axis=1).any():
            raise Wrong(
                f"{start} No plan has that profit and resilience. Sign "
                "exactly two suppliers, and make the variables binary."
            )
        if found[1] < floor:
            raise Wrong(f"{start} The resilience must be at least ε.")
        if found[0] < profit:
            raise Wrong(
                f"{start} Another plan earns more. `milp` minimises, so "
                "negate the objective."
            )
        if found[1] < resilience:
            raise Wrong(
                f"{start} That plan is dominated. Add δ times the resilience "
                "to the objective, and keep δ above the solver's tolerance."
            )


@exercise
def exercise_3(suppliers: pd.DataFrame, relaxed_profit: Any) -> None:
    """The best profit with part contracts, at a resilience of at least 8."""

    def best(**options: Any) -> float:
        return -linprog(
            -suppliers.profit,
            A_ub=[-suppliers.resilience],
            b_ub=[-8],
            A_eq=[np.ones(len(suppliers))],
            b_eq=[2],
            **options,
        ).fun

    right = best(bounds=(0, 1))
    mistakes = [
        (
            best(bounds=(0, 1), integrality=1),
            "That is the best with whole contracts. Mix two plans.",
        ),
        (-right, "A solver that minimises returns the negative of a profit."),
    ]
    hint = (
        "Join the corners of the convex hull by straight lines, and read the "
        "profit off at a resilience of 8."
    )
    compare("relaxed_profit", relaxed_profit, right, hint, mistakes)


@exercise
def exercise_4(unit_costs: Any) -> None:
    """The profit that a unit of resilience costs, along a sampled front."""
    given = numbers("unit_costs", unit_costs, 4)
    instance = sourcing.generate(
        suppliers=4, materials=2, products=2, periods=2, markets=1
    )
    steps = sourcing.build(instance).front(5).objectives.diff().dropna()
    right = (-steps.profit / steps.resilience).to_numpy()
    mistakes = [
        (-right, "Give the profit that is lost as a positive number."),
        (1 / right, "Divide the profit by the resilience, not the reverse."),
        (right[::-1], "Start from the most profitable plan."),
        (-steps.profit, "Divide each loss by the resilience that it buys."),
    ]
    hint = (
        "Use the changes from each plan to the next, which `.diff()` gives, "
        "and not the plans' totals."
    )
    compare("unit_costs", given, right, hint, mistakes, within=0.01 * right)
