"""Linear sums with implicit summation, handed to linopy once they are complete.

linopy spends tens of milliseconds aligning labels in every operation, and this model needs several
hundred. Here all arrays share the instance's labels, so only their dimensions are matched.
"""

from dataclasses import dataclass
from typing import Any

import linopy
import numpy as np
import xarray as xr


@dataclass(frozen=True)
class Linear:
    """Terms, each a coefficient and a variable's labels. No index is summed until it is stated."""

    terms: tuple[tuple[xr.Variable, xr.Variable], ...] = ()

    def __add__(self, other: "Linear") -> "Linear":
        return Linear(self.terms + other.terms)

    def __sub__(self, other: "Linear") -> "Linear":
        return self + other * -1

    def __mul__(self, factor: Any) -> "Linear":
        factor = factor.variable if isinstance(factor, xr.DataArray) else factor
        return Linear(tuple((weight * factor, labels) for weight, labels in self.terms))

    def renamed(self, **names: str) -> "Linear":
        """The same terms, with some indices under other names."""

        def rename(array: xr.Variable) -> xr.Variable:
            return xr.Variable([names.get(str(dim), dim) for dim in array.dims], array.values)

        return Linear(tuple((rename(weight), rename(labels)) for weight, labels in self.terms))


class Statement:
    """A linopy model over the indices of an instance."""

    def __init__(self, data: xr.Dataset) -> None:
        self.data, self.model = data, linopy.Model()

    def variable(self, name: str, dims: tuple[str, ...], upper: Any, integer: bool) -> Linear:
        """Add a variable from 0 to `upper`."""
        coords = [self.data.get_index(dim) for dim in dims]
        upper = xr.DataArray(self._spread(upper, dims), coords)
        added = self.model.add_variables(0, upper, name=name, integer=integer)
        return Linear(((xr.Variable((), 1.0), added.labels.variable),))

    def require(
        self, name: str, each: tuple[str, ...], left: Linear, sign: str, right: Any = 0.0
    ) -> None:
        """Add a constraint for `each` of these indices. Every other index is summed."""
        if isinstance(right, Linear):
            left, right = left - right, 0.0
        bound = self._spread(right, each)
        sides = {"sign": np.full(bound.shape, sign), "rhs": bound, "scaling": np.ones(bound.shape)}
        rows = self._rows(left, each, **{key: (each, array) for key, array in sides.items()})
        constraint = linopy.Constraint(rows, self.model, skip_broadcast=True)
        self.model.add_constraints(constraint, name=name)

    def total(self, linear: Linear) -> linopy.LinearExpression:
        """The sum over all indices."""
        return linopy.LinearExpression(self._rows(linear, ()), self.model)

    def _spread(self, values: Any, dims: tuple[Any, ...]) -> np.ndarray:
        array = xr.as_variable(values)
        return np.array(array.set_dims({dim: self.data.sizes[dim] for dim in dims}).values)

    def _rows(self, linear: Linear, each: tuple[str, ...], **more: Any) -> xr.Dataset:
        shape = [*(self.data.sizes[dim] for dim in each), -1]
        weights, labels = [], []
        for weight, label in linear.terms:
            dims = tuple(dict.fromkeys((*each, *label.dims, *weight.dims)))
            weights.append(self._spread(weight, dims).reshape(shape))
            labels.append(self._spread(label, dims).reshape(shape))
        arrays = {
            "coeffs": ((*each, "_term"), np.concatenate(weights, axis=-1)),
            "vars": ((*each, "_term"), np.concatenate(labels, axis=-1)),
        }
        return xr.Dataset(arrays | more, {dim: self.data.get_index(dim) for dim in each})
