"""Budgeted uncertainty: at most Γ coefficients of a constraint go wrong at once.

Bertsimas and Sim, "The price of robustness", doi:10.1287/opre.1030.0065.
"""

import math
from typing import Any

import linopy
import numpy as np
from scipy.stats import binom

from scmo_lib.errors import require_range


def protection(
    model: linopy.Model, exposure: Any, dim: str, gamma: float, name: str
) -> linopy.LinearExpression:
    """Add the dual of the worst case to `model`, and return the margin to reserve.

    `exposure` holds the terms ``deviation_j * |x_j|`` along `dim`; any other dimension indexes
    separate constraints. The margin is ``Γ λ + Σ_j ρ_j`` with ``λ + ρ_j >= exposure_j``. At its
    smallest it equals `worst_case`. The variables are called ``{name}_threshold`` (λ) and
    ``{name}_excess`` (ρ).
    """
    require_range("gamma", gamma)
    indexes = {d: exposure.indexes[d] for d in exposure.coord_dims}
    others = [index for d, index in indexes.items() if d != dim]
    threshold = model.add_variables(0, coords=others or None, name=f"{name}_threshold")
    excess = model.add_variables(0, coords=list(indexes.values()), name=f"{name}_excess")
    model.add_constraints(excess + threshold - exposure >= 0, name=f"{name}_protection")
    return min(gamma, len(indexes[dim])) * threshold + excess.sum(dim)


def worst_case(exposure: np.ndarray, gamma: float, axis: int = -1) -> np.ndarray:
    """The sum of the ⌊Γ⌋ largest exposures, plus the fraction Γ − ⌊Γ⌋ of the next."""
    require_range("gamma", gamma)
    largest_first = -np.sort(-np.moveaxis(np.asarray(exposure), axis, -1))
    return largest_first @ np.clip(gamma - np.arange(largest_first.shape[-1]), 0, 1)


def violation_bound(n: int, gamma: float) -> float:
    """The most often that a protected constraint with `n` uncertain coefficients can fail.

    This is B(n, Γ) of the paper's Theorem 3, for independent, symmetric deviations: with
    ν = (Γ + n) / 2 and X binomial(n, ½), it is P(X ≥ ⌊ν⌋) − (ν − ⌊ν⌋) P(X = ⌊ν⌋). At Γ ≥ n nothing
    can fail, and the result is 0.
    """
    require_range("n", n, 1, whole=True)
    require_range("gamma", gamma)
    if gamma >= n:
        return 0.0
    fraction, whole = math.modf((gamma + n) / 2)
    return float(binom.sf(whole - 1, n, 0.5) - fraction * binom.pmf(whole, n, 0.5))
