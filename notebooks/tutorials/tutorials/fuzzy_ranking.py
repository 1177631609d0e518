"""The checks of tutorial 2."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.optimize import linprog

from tutorials.feedback import TWO_DECIMALS, Wrong, compare, exercise, numbers


@exercise
def exercise_1(summed: xr.DataArray, interval: Any) -> None:
    """Supplier C's normalised interval for spare capacity, at α = 0."""
    corners = summed.sel(criterion="spare capacity").to_pandas()
    widest = corners.iloc[:, [0, 3]]
    core = corners.iloc[:, [1, 2]]
    own = widest.loc["C"]
    mistakes = [
        (own, "That is the cut. Step 4, normalising, is still to do."),
        (
            own / widest.max(),
            "Divide both ends by the same number, the largest upper end.",
        ),
        (
            own / own.max(),
            "Divide by the largest upper end of any supplier, not by C's.",
        ),
        (
            core.loc["C"] / core.max(axis=None),
            "That is the cut at α = 1. At α = 0 it runs from a to d.",
        ),
    ]
    hint = (
        "Add the trapezoids of C's two ratings, and take the outer corners. "
        "Do the same for the best supplier, whose upper end is the divisor."
    )
    compare("interval", interval, own / widest.max(axis=None), hint, mistakes)


@exercise
def exercise_2(lower: pd.DataFrame, max_min: Any) -> None:
    """Weights under which the worst of the lower scores is highest."""
    weights = numbers("max_min", max_min, lower.shape[1])
    if abs(weights.sum() - 1) > len(weights) * TWO_DECIMALS:
        raise Wrong("The weights must sum to 1. Put that into `A_eq`.")
    if weights.min() < -TWO_DECIMALS:
        raise Wrong("No weight may be negative. Give `linprog` its `bounds`.")
    # Several sets of weights may be optimal, so we compare the worst scores.
    suppliers, criteria = lower.shape
    best = -linprog(
        np.r_[np.zeros(criteria), -1],
        A_ub=np.c_[-lower, np.ones(suppliers)],
        b_ub=np.zeros(suppliers),
        A_eq=[np.r_[np.ones(criteria), 0]],
        b_eq=[1],
        bounds=(0.001, 1),
    ).fun
    worst = (lower @ (weights / weights.sum())).min()
    if worst < best - TWO_DECIMALS:
        raise Wrong(
            f"The worst supplier scores {worst:.3f} with these weights, and "
            "other weights give it more. `linprog` minimises, so minimise −λ, "
            "with a row λ − Σ x w ≤ 0 for each supplier."
        )


@exercise
def exercise_3(references: pd.DataFrame, limit: Any) -> None:
    """The weights as β grows without limit."""
    count = references.shape[1]
    mistakes = [
        (
            references.loc["subjective"],
            "The experts' points are only one of the three references.",
        ),
        (
            references.drop("subjective").mean(),
            "The experts' points are a reference too.",
        ),
        (
            np.full(count, 1 / count),
            "The penalty draws the weights to the references, and not to "
            "each other.",
        ),
    ]
    hint = (
        "Only the penalty is left. Which number has the least sum of squared "
        "distances to three given ones?"
    )
    compare("limit", limit, references.mean(), hint, mistakes)
