"""A linopy model and its objectives as scaled arrays.

linopy's matrices are read once and checked, and every objective is turned into one to maximise.
All solvers, and the check of a plan, work on these arrays.
"""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import linopy
import numpy as np
import scipy.sparse as sp
import xarray as xr

from scmo_lib._engine.milp import scaling, special
from scmo_lib._engine.milp.layout import Layout
from scmo_lib._engine.milp.linear import FEASIBLE, Linear, row_bounds
from scmo_lib._senses import Senses, cost_signs
from scmo_lib.errors import InputError


class Program:
    """Maximise ``gains @ x + constants`` over `linear`. The caller's model is never modified.

    Rows and columns are in the units of the module `scaling`, unless `scale` is false, and
    `layout` converts to and from plans. Objective values are in the user's units, times `signs`.
    `resolution` is each objective's smallest coefficient: a difference in it is measured against
    at least that, so that no tolerance depends on its unit.

    The arrays are those of `restated`, which is `model` with binaries for its special features.
    If there are `obstacles` to that, the arrays are only a relaxation of the model.
    `strengthened` has the same plans as `linear` and a tighter relaxation, if `ties` has set it.
    """

    strengthened: Linear | None = None

    def __init__(
        self, model: linopy.Model, objectives: Mapping[str, Any] | None = None,
        senses: Senses | None = None, *, scale: bool = True,
    ) -> None:  # fmt: skip
        objectives, self.senses = objectives or {}, senses or {}
        for name, expression in objectives.items():
            if getattr(expression, "model", model) is not model:
                raise InputError(f"The objective {name!r} belongs to another model.")
        self.model, self.signs = model, -cost_signs(self.senses)
        self.restated, self.obstacles = special.with_binaries(model)
        model = self.restated
        flat = model.matrices
        self.size, self.row_labels = len(flat.vlabels), flat.clabels
        self.linear = _constraints(flat)
        self.row_units, units = np.ones(len(self.row_labels)), np.ones(self.size)
        if scale:
            rows = _families(model.constraints, flat.clabels)
            columns = _families(model.variables, flat.vlabels) + len(model.constraints)
            self.linear, self.row_units, units = scaling.scaled(self.linear, np.r_[rows, columns])
        self._row_of = _positions(flat.clabels)
        self._column_of = _positions(flat.vlabels)
        self.layout = Layout(model, self._column_of, units)

        self.gains, self.constants = np.zeros((len(self.senses), self.size)), 0.0 * self.signs
        for k, name in enumerate(self.senses):
            cost, constant = self.coefficients(objectives[name])
            self.gains[k], self.constants[k] = self.signs[k] * cost, self.signs[k] * constant
        self._unpriced = special.unpriced_slacks(self.model, self.layout, self.gains)
        self.gains[:, (self.linear.lower == 0) & (self.linear.upper == 0)] = 0.0
        least = np.abs(self.gains).min(axis=1, where=self.gains != 0, initial=np.inf)
        self.resolution = np.where(np.isfinite(least), least, 1.0)

    def require_solvable(self, solver: str = "highs") -> None:
        """Refuse a model that `solver` would take for another one."""
        if self._unpriced:
            raise InputError(
                f"The constraint {self._unpriced[0]!r} is soft, but its penalty is only in the "
                "model's own objective, which is not used. Charge for its slack in an objective."
            )
        if self.obstacles and solver == "highs":
            raise InputError(f"HiGHS cannot solve this model. {self.obstacles[0]}")

    @cached_property
    def integral(self) -> bool:
        """Whether every objective takes only integer values."""
        numbers = np.c_[self.gains, self.constants]
        whole = np.allclose(numbers, np.round(numbers), rtol=1e-12, atol=0)
        return whole and not self.gains[:, ~self.linear.integer].any()

    @cached_property
    def steps(self) -> np.ndarray:
        """The least difference between two values of each objective, if they are `integral`."""
        return np.array([float(math.gcd(*map(round, np.unique(row))) or 1) for row in self.gains])

    def magnitude(self, values: np.ndarray) -> np.ndarray:
        """The size of these objective values, of which a huge constant adds only its round-off."""
        return np.minimum(np.abs(values), np.abs(values - self.constants) + 1e-6 * np.abs(values))

    def holds(self, x: np.ndarray, tolerance: float = FEASIBLE) -> bool:
        """Whether `x`, whose integers are whole, meets every row."""
        return self.linear.holds(x, tolerance, self._excess_units)

    def violations(self, x: np.ndarray, tolerance: float) -> dict[str, float]:
        """The worst excess of `x` in each constraint and domain of the model that it breaks."""
        linear = self.linear
        worst = {}
        excess = np.nan_to_num(linear.excess(x, self._excess_units), nan=np.inf, posinf=np.inf)
        if excess.max(initial=0.0) > tolerance:
            excess = np.append(excess, 0.0)  # the spare place is for masked entries
            for name in self.model.constraints:
                worst[name] = excess[self.rows(name)].max(initial=0.0)
        outside = np.maximum(linear.lower - x, x - linear.upper) / (1 + np.abs(x))
        outside = np.maximum(outside, linear.integer * np.abs(x - np.round(x)))
        outside = np.nan_to_num(outside, nan=np.inf)
        if outside.max() > tolerance:
            for name in self.model.variables:
                worst[f"domain of {name}"] = outside[self.layout.columns([name])].max(initial=0.0)
        if self.has_special_features:
            worst.update(special.violations(self.model, self.layout, x))
        return {name: amount for name, amount in worst.items() if amount > tolerance}

    @property
    def has_special_features(self) -> bool:
        """Whether the model has more than linear constraints and plain variables."""
        return self.restated is not self.model or bool(self.obstacles)

    def values(self, x: np.ndarray) -> np.ndarray:
        return self.gains @ x + self.constants

    def rows(self, constraint: str) -> np.ndarray:
        """The row of each entry of a constraint, or -1 where it has none."""
        labels = self.restated.constraints[constraint].labels.values
        return self._row_of[np.minimum(labels, len(self._row_of) - 1)]

    def entries(self, constraint: str, *arrays: xr.DataArray) -> list[np.ndarray]:
        """The rows of a constraint, and what goes with each; the first array in the rows' units."""
        labels = self.model.constraints[constraint].labels.variable
        variables = [labels.copy(data=self.rows(constraint)), *(a.variable for a in arrays)]
        sizes = {dim: size for variable in variables for dim, size in variable.sizes.items()}
        rows, first, *rest = (variable.set_dims(sizes).values.ravel() for variable in variables)
        return [array[rows >= 0] for array in (rows, first / self.row_units[rows], *rest)]

    def coefficients(self, expression: Any) -> tuple[np.ndarray, float]:
        """A scalar linear expression as ``(c, constant)``."""
        while hasattr(expression, "to_linexpr"):  # a scalar variable takes two steps
            expression = expression.to_linexpr()
        if not isinstance(expression, linopy.LinearExpression):
            raise InputError(
                f"An objective must be a linear linopy expression, not {type(expression).__name__}."
            )
        if expression.const.size != 1:
            raise InputError(
                f"An objective must be one number, but this has the dimensions "
                f"{expression.const.dims}. Sum it first."
            )
        labels, weights = expression.vars.values.ravel(), expression.coeffs.values.ravel()
        used = labels >= 0
        if not np.isfinite(weights[used]).all():
            raise InputError("An objective has a coefficient that is not a finite number.")
        if np.isinf(expression.const.values).any():
            raise InputError("An objective has an infinite constant.")
        columns = self._column_of.take(labels[used], mode="clip")
        if (columns < 0).any():
            raise InputError("An objective has a variable that is no longer in the model.")
        c = np.bincount(columns, weights[used], minlength=self.size)
        return c * self.layout.units, float(np.nan_to_num(expression.const.values).sum())

    @cached_property
    def _excess_units(self) -> np.ndarray:
        """Units in which scaling does not loosen a row of integers alone."""
        continuous = abs(self.linear.matrix) @ ~self.linear.integer > 0
        return np.where(continuous, 1.0, 1 / self.row_units.clip(1))


def _constraints(flat: Any) -> Linear:
    """linopy's matrices of a model in the model's own units, which linopy may have scaled."""
    if not len(flat.vlabels):
        raise InputError("The model has no variables.")
    matrix = sp.csr_array((0, len(flat.vlabels))) if flat.A is None else flat.A
    matrix = sp.csr_array(matrix @ sp.diags_array(flat.var_scaling))
    matrix.eliminate_zeros()
    if not np.isfinite(matrix.data).all():
        raise InputError("A constraint has a coefficient that is not a finite number.")
    lower = flat.lb / flat.var_scaling
    upper = flat.ub / flat.var_scaling
    if np.isnan(lower).any() or np.isnan(upper).any() or np.isnan(flat.b).any():
        raise InputError("A bound of a variable or a right-hand side is not a number.")
    # Rounding a relaxed solution stays within the bounds only if those are whole.
    integer = np.isin(flat.vtypes, ["B", "I"])
    lower[integer] = np.ceil(lower[integer] - FEASIBLE) + 0.0
    upper[integer] = np.floor(upper[integer] + FEASIBLE)
    semi_continuous = flat.vtypes == "S"
    lower[semi_continuous] = lower[semi_continuous].clip(max=0)
    return Linear(matrix, *row_bounds(flat.sense, flat.b), lower, upper, integer)


def _positions(labels: np.ndarray) -> np.ndarray:
    """The position of each label. One spare slot at the end maps linopy's "absent", -1, to -1."""
    positions = np.full(labels.max(initial=-1) + 2, -1)
    positions[labels] = np.arange(len(labels))
    return positions


def _families(container: Any, labels: np.ndarray) -> np.ndarray:
    """Which of a model's named variables or constraints each label belongs to."""
    last = sorted(item.labels.values.max(initial=-1) for _, item in container.items())
    return np.searchsorted(last, labels)
