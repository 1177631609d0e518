"""The checks of tutorial 4."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import linopy
import numpy as np
import pandas as pd

from scmo_lib import exact
from tutorials.feedback import Wrong, choice, compare, exercise, numbers

Chances = Callable[[float], pd.Series]  # of the scenarios, for a given p


@exercise
def exercise_1(costs: pd.DataFrame, chances: Chances, switches: Any) -> None:
    """The chances of disruption at which the best design changes."""
    start = costs @ chances(0)
    slope = costs @ chances(1) - start

    def crossing(one: str, other: str) -> float:
        return (start[other] - start[one]) / (slope[one] - slope[other])

    best = [(start + p * slope).idxmin() for p in np.linspace(0, 1, 201)]
    turns = list(dict.fromkeys(best))
    right = [crossing(one, other) for one, other in pairwise(turns)]
    against_first = [crossing(turns[0], other) for other in turns[1:]]
    mistakes = [
        (
            against_first,
            "Compare each design with the one that was best just before it, "
            "and not with doing nothing.",
        )
    ]
    hint = (
        "Each design's expected cost is a straight line in p. Find where the "
        "lowest line crosses the next one, to two decimals or more."
    )
    given = np.sort(numbers("switches", switches, len(right)))
    compare("switches", given, right, hint, mistakes)


@exercise
def exercise_2(
    costs: pd.DataFrame, chances: Chances, forecast_value: Any
) -> None:
    """The expected value of perfect information at p = 0.2."""
    informed = costs.min() @ chances(0.2)
    expected = costs @ chances(0.2)
    right = expected.min() - informed
    mistakes = [
        (informed, "That is the cost with the forecast. What does it save?"),
        (expected.min(), "That is the cost without the forecast."),
        (-right, "Information cannot hurt. Subtract the other way round."),
        (
            expected["nothing"] - informed,
            "Without a forecast you would still choose the best design.",
        ),
    ]
    hint = (
        "With the forecast you take the cheapest design of each scenario. "
        "Weigh those costs by their chances, and compare with the best design."
    )
    compare("forecast_value", forecast_value, right, hint, mistakes, 0.5)


@exercise
def exercise_3(
    costs: pd.DataFrame,
    chances: Chances,
    total_cost: Callable[[str, float], float],
    capacities: pd.DataFrame,
    mean_design: Any,
    mean_loss: Any,
) -> None:
    """The design for the mean capacity at p = 0.3, and what it loses."""
    mean = capacities @ chances(0.3)
    seeming = pd.Series({d: total_cost(d, mean[d]) for d in costs.index})
    true = costs @ chances(0.3)
    chosen = seeming.idxmin()
    if choice("mean_design", mean_design, list(costs.index)) != chosen:
        if mean_design == true.idxmin():
            raise Wrong(
                "That design has the least expected cost. Your colleague "
                "averages the capacities, and not the costs."
            )
        raise Wrong(
            "Work out each design's mean capacity from `capacities`, and put "
            "it into `total_cost`."
        )
    both_true = "Compare both designs by their true expected costs."
    mistakes = [
        (true[chosen] - seeming[chosen], both_true),
        (true.min() - seeming[chosen], both_true),
        (seeming[chosen], "That is what the design seems to cost."),
        (true[chosen], "Subtract the expected cost of the best design."),
    ]
    hint = "Put the colleague's design through all three scenarios."
    right = true[chosen] - true.min()
    compare("mean_loss", mean_loss, right, hint, mistakes, 0.5)


@exercise
def exercise_4(
    costs: pd.DataFrame, model: linopy.Model, robust: Any, steady_costs: Any
) -> None:
    """Each scenario's cost under a very high charge for the spread."""
    given = numbers("steady_costs", steady_costs, costs.shape[1])
    goal = robust.expected + 20 * robust.deviation
    plan: Any = exact.optimize(model, goal, sense="min").plan
    from_table = (
        "Those costs are in the table, which always takes the cheapest "
        "recourse. The MILP is free to take another one."
    )
    mistakes = [(row, from_table) for row in costs.to_numpy()]
    hint = 'Solve with `sense="min"`, and read the plan\'s `scenario_cost`.'
    right = plan.scenario_cost.values
    compare("steady_costs", given, right, hint, mistakes, 0.5)
