"""The checks of tutorial 7."""

from typing import Any

import xarray as xr

from scmo_lib.models.formulation import Formulation
from tutorials.feedback import Mistakes, compare, exercise, numbers

_WHOLE = 2.0  # the error that rounding and the solver's gap can make


@exercise
def exercise_1(
    paper: Formulation, co2: xr.DataArray, limit: float, profit: Any
) -> None:
    """The best profit if each period may emit a quarter of `limit`."""
    numbers("quarterly_profit", profit, 1)

    def best(over: list[str], cap: float) -> float:
        model = paper.copy()
        carbon = (co2 * model.model.variables["order"]).sum(over)
        model.model.add_constraints(carbon <= cap)
        return model.optimize("profit").value

    within_period = ["supplier", "material"]

    def mistakes() -> Mistakes:  # solved only if the answer is wrong
        yield (
            best([*within_period, "period"], limit),
            "That is the profit under one cap. Do not sum over the periods.",
        )
        yield best(within_period, limit), "Each period gets only a quarter."

    right = best(within_period, limit / 4)
    hint = (
        "Sum over suppliers and materials, and start from a copy of `paper`."
    )
    compare("quarterly_profit", profit, right, hint, mistakes(), _WHOLE)


@exercise
def exercise_2(paper: Formulation, co2: xr.DataArray, emitted: Any) -> None:
    """The emissions of the most profitable plan under taxes of 1 and 3."""
    numbers("taxed_emissions", emitted, 2)

    def under(rate: float) -> float:
        model = paper.copy()
        tax = rate * (co2 * model.model.variables["order"]).sum()
        model.add_objective("profit", model.objectives["profit"] - tax, "max")
        plan = model.optimize("profit").plan
        assert plan is not None
        return float((co2 * plan.order).sum())

    right = [under(1), under(3)]

    def mistakes() -> Mistakes:
        yield (
            [under(0)] * 2,
            "Those are without a tax. Replace the objective called profit.",
        )
        yield right[::-1], "Give the emissions under the lower tax first."

    hint = "Subtract the tax from the profit, in a new copy for each rate."
    compare("taxed_emissions", emitted, right, hint, mistakes(), _WHOLE)


@exercise
def exercise_3(
    paper: Formulation, co2: xr.DataArray, limit: float, bought: Any
) -> None:
    """The offsets that the most profitable plan buys at a price of 0.5."""
    numbers("offsets_bought", bought, 1)
    model = paper.copy()
    offsets = model.model.add_variables(lower=0, name="offsets")
    carbon = (co2 * model.model.variables["order"]).sum()
    model.model.add_constraints(carbon - offsets <= limit)
    profit = model.objectives["profit"] - 0.5 * offsets
    model.add_objective("profit", profit, "max")
    plan = model.optimize("profit").plan
    assert plan is not None

    def mistakes() -> Mistakes:
        usual = paper.optimize("profit").plan
        assert usual is not None
        yield (
            float((co2 * usual.order).sum()) - limit,
            "That offsets the whole excess. Is the price in the profit?",
        )
        yield 0, "The offsets must stand in the cap's constraint."

    hint = "Subtract the offsets in the cap, and their price from the profit."
    right = float(plan.offsets)
    compare("offsets_bought", bought, right, hint, mistakes(), _WHOLE)
