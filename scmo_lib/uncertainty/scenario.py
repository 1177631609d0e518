"""Scenario-robust optimisation: a plan should cost about the same, and work, in every scenario.

Mulvey, Vanderbei and Zenios, "Robust optimization of large-scale systems",
doi:10.1287/opre.43.2.264, with the linear form of Yu and Li, "A robust optimization model for
stochastic logistic problems", doi:10.1016/S0925-5273(99)00074-2. With a cost ξ_s, an error δ_s and
a probability p_s for each scenario, the objective to minimise is

    E[ξ] + λ E|ξ − E[ξ]| + ω E[δ].

λ buys a steady cost (solution robustness) and ω buys feasibility (model robustness). Up to λ = ½,
a higher cost in any scenario never lowers the objective. Beyond it, wasting money in a cheap
scenario can pay. To maximise a profit, pass its negative.
"""

from dataclasses import dataclass
from typing import Any, Literal

import linopy
import numpy as np
import xarray as xr

from scmo_lib.errors import InputError, finite_array, require_known, require_range


@dataclass(frozen=True)
class RobustObjective:
    """Scalar expressions: the `total` to minimise, and its three parts without their weights.

    `deviation` and `infeasibility` are upper bounds, which are tight at an optimum where their
    weight is positive.
    """

    total: linopy.LinearExpression
    expected: linopy.LinearExpression
    deviation: linopy.LinearExpression
    infeasibility: linopy.LinearExpression


def control_constraint(
    model: linopy.Model, lhs: Any, sign: Literal["<=", ">=", "="], rhs: Any, name: str
) -> linopy.LinearExpression:
    """Add a constraint that a scenario may break, and return by how much it does.

    The errors are the variables ``{name}_under`` and ``{name}_over``, as far as `sign` needs them.
    """
    require_known("sign", sign, ("<=", ">=", "="))
    _require_finite("lhs", lhs, also={"<=": -np.inf, ">=": np.inf}.get(sign))
    _require_finite("rhs", rhs, also={"<=": np.inf, ">=": -np.inf}.get(sign))
    balance = 1 * lhs - rhs
    coords = [balance.indexes[dim] for dim in balance.coord_dims] or None
    errors = []
    for side, direction, hard in (("under", 1, "<="), ("over", -1, ">=")):
        if sign != hard:
            errors.append(1 * model.add_variables(0, coords=coords, name=f"{name}_{side}"))
            balance = balance + direction * errors[-1]
    model.add_constraints(balance, sign, 0, name=name)
    return sum(errors[1:], errors[0])


def robust_objective(
    model: linopy.Model,
    cost: Any,
    probability: xr.DataArray,
    *,
    errors: Any = None,
    deviation_weight: float = 0.0,
    infeasibility_weight: float = 0.0,
    name: str = "scenario",
) -> RobustObjective:
    """Add Yu and Li's variables to `model`, and return the robust objective.

    Since `|x|` = x + 2 max(0, −x), and deviations from a mean average to zero, the mean absolute
    deviation is 2 E[θ] for the smallest θ_s ≥ 0 with ξ_s − E[ξ] + θ_s ≥ 0. The new variables are
    ``{name}_cost`` (ξ) and ``{name}_saving`` (θ).

    Parameters
    ----------
    cost
        An expression with one entry a scenario.
    probability
        Over the scenario dimension, whatever its name.
    errors
        Non-negative errors δ over the scenario dimension. Any other dimension is summed.
    deviation_weight, infeasibility_weight
        λ and ω.
    """
    if not isinstance(probability, xr.DataArray) or probability.ndim != 1:
        raise InputError("probability must be an xarray.DataArray over the scenarios alone.")
    _checked_probability(probability, deviation_weight, infeasibility_weight)
    dim = str(probability.dims[0])
    scenarios = probability.get_index(dim)
    cost = _in_order("cost", cost, dim, scenarios)
    extra = set(cost.coord_dims) - {dim}
    if extra:
        raise InputError(f"cost must have one entry a {dim}. Sum it over {min(map(str, extra))}.")
    errors = 0 * cost if errors is None else _in_order("errors", errors, dim, scenarios)

    outcome = model.add_variables(coords=[scenarios], name=f"{name}_cost")
    saving = model.add_variables(0, coords=[scenarios], name=f"{name}_saving")
    model.add_constraints(outcome - cost == 0, name=f"{name}_cost")
    mean = (probability * outcome).sum()
    model.add_constraints(outcome + saving - mean >= 0, name=f"{name}_deviation")

    expected = (probability * cost).sum()
    deviation = (2 * probability * saving).sum()
    infeasibility = (probability * errors).sum()
    total = expected + deviation_weight * deviation + infeasibility_weight * infeasibility
    return RobustObjective(total, expected, deviation, infeasibility)


def robust_value(
    cost: np.ndarray,
    probability: np.ndarray,
    *,
    errors: np.ndarray | None = None,
    deviation_weight: float = 0.0,
    infeasibility_weight: float = 0.0,
) -> np.ndarray:
    """The same objective for known costs and errors, whose last axis is the scenario.

    Examples
    --------
    >>> float(robust_value(np.array([10, 30]), np.array([0.5, 0.5]), deviation_weight=0.5))
    25.0
    """
    probability = _checked_probability(probability, deviation_weight, infeasibility_weight)
    cost = finite_array("cost", cost)
    if errors is not None:
        finite_array("errors", errors, -1e-6)  # a solver's zero may be slightly negative
    for given in (cost, errors):
        if given is not None and np.shape(given)[-1:] != probability.shape:
            raise InputError(f"Costs and errors need {probability.size} entries, one a scenario.")
    expected = cost @ probability
    value = expected + deviation_weight * (np.abs(cost - expected[..., None]) @ probability)
    return value if errors is None else value + infeasibility_weight * (errors @ probability)


def _checked_probability(
    probability: Any, deviation_weight: float, infeasibility_weight: float
) -> np.ndarray:
    """Return the probabilities as an array, after checking them and the two weights."""
    require_range("deviation_weight", deviation_weight, 0, 1e12)
    require_range("infeasibility_weight", infeasibility_weight, 0, 1e12)
    values = finite_array("probability", probability, 0)
    total = values.sum()
    if abs(total - 1) > 1e-6:
        raise InputError(f"The probabilities must sum to 1, not {total:.7g}.")
    return values


def _require_finite(name: str, value: Any, also: float | None = None) -> None:
    """Check plain numbers, or those of an expression. `also` is the infinity that sets no limit."""
    if isinstance(value, linopy.LinearExpression):  # linopy pads its terms with NaN
        finite_array(name, value.coeffs.fillna(0))
        finite_array(name, value.const.fillna(0), also=also)
    elif not isinstance(value, linopy.Variable):  # linopy would read a blank as 0
        finite_array(name, value, also=also)


def _in_order(name: str, expression: Any, dim: str, scenarios: Any) -> linopy.LinearExpression:
    """Return the expression with its scenarios in the given order."""
    expression = 1 * expression
    _require_finite(name, expression)
    if dim not in expression.coord_dims or set(expression.indexes[dim]) != set(scenarios):
        raise InputError(f"{name} must have the same {dim} labels as probability.")
    return expression.sel({dim: scenarios})
