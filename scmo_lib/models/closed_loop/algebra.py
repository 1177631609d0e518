"""A faster stand-in for the part of linopy's algebra that the `closed_loop` MILP uses.

linopy spends tens of milliseconds aligning labels in every operation, and this model needs several
hundred. Here all arrays share the instance's labels, so only their dimensions are matched, and each
finished constraint is handed to linopy. Write a variable to the left of the data that it meets.
"""

from dataclasses import dataclass
from typing import Any

import linopy
import numpy as np
import xarray as xr
from linopy.constants import TERM_DIM

_SUMMED = "summed "  # starts the name of an index that has been summed over


@dataclass(frozen=True)
class Terms:
    """A sum of terms, each an array of coefficients and the labels of a linopy variable."""

    terms: tuple[tuple[xr.Variable, xr.Variable], ...] = ()

    def __add__(self, other: "Terms") -> "Terms":
        return Terms(self.terms + other.terms)

    def __sub__(self, other: "Terms") -> "Terms":
        return self + other * -1

    def __mul__(self, factor: Any) -> "Terms":
        factor = factor.variable if isinstance(factor, xr.DataArray) else factor
        return Terms(tuple((weight * factor, labels) for weight, labels in self.terms))

    def __le__(self, right: Any) -> Any:
        return self, "<=", right

    def __ge__(self, right: Any) -> Any:
        return self, ">=", right

    def __eq__(self, right: Any) -> Any:
        return self, "=", right

    def sum(self, *dims: str) -> "Terms":
        """The sum over these indices. A term that lacks one of them is counted once."""
        return self.rename(**{dim: _SUMMED + dim for dim in dims})

    def rename(self, **names: str) -> "Terms":
        """The same terms, with some indices under other names."""

        def renamed(array: xr.Variable) -> xr.Variable:
            return xr.Variable([names.get(str(dim), dim) for dim in array.dims], array.values)

        return Terms(tuple((renamed(weight), renamed(labels)) for weight, labels in self.terms))


class Builder:
    """Builds `linopy_model` over the indices of an instance, with the method names of linopy."""

    def __init__(self, data: xr.Dataset) -> None:
        self.data = data
        self.linopy_model = linopy.Model()
        self.variables: dict[str, Terms] = {}

    def add_variables(
        self, name: str, dims: tuple[str, ...], upper: Any, integer: bool, exists: Any
    ) -> None:
        """Add a variable from 0 to `upper`. It is masked, and so has no column, unless `exists`."""
        coords = [self.data.get_index(dim) for dim in dims]
        upper = xr.DataArray(self._spread(upper, dims), coords)
        mask = None if exists.all() else xr.DataArray(self._spread(exists, dims), coords)
        added = self.linopy_model.add_variables(0, upper, name=name, integer=integer, mask=mask)
        self.variables[name] = Terms(((xr.Variable((), 1.0), added.labels.variable),))

    def add_constraints(self, comparison: tuple[Terms, str, Any], name: str) -> None:
        """Require a comparison for every value of the indices that it does not sum over."""
        left, sign, right = comparison
        if isinstance(right, Terms):
            left = left - right
            right = 0.0
        dims = [dim for weight, labels in left.terms for dim in labels.dims + weight.dims]
        free = tuple(dim for dim in dict.fromkeys(dims) if not str(dim).startswith(_SUMMED))
        sides = {"sign": sign, "rhs": right, "scaling": 1.0}
        arrays = {key: (free, self._spread(side, free)) for key, side in sides.items()}
        rows = self._rows(left, free, arrays)
        constraint = linopy.Constraint(rows, self.linopy_model, skip_broadcast=True)
        self.linopy_model.add_constraints(constraint, name=name)

    def total(self, addends: Terms) -> linopy.LinearExpression:
        """The sum over all indices, as an expression of linopy."""
        return linopy.LinearExpression(self._rows(addends, (), {}), self.linopy_model)

    def _spread(self, values: Any, dims: tuple[Any, ...]) -> np.ndarray:
        sizes = {dim: self.data.sizes[dim.removeprefix(_SUMMED)] for dim in dims}
        return np.array(xr.as_variable(values).set_dims(sizes).values)

    def _rows(self, addends: Terms, free: tuple[Any, ...], sides: dict[str, Any]) -> xr.Dataset:
        """The terms in linopy's layout, with a row for each value of the `free` indices."""
        shape = [*(self.data.sizes[dim] for dim in free), -1]
        columns: dict[str, list[np.ndarray]] = {"coeffs": [], "vars": []}
        for weight, labels in addends.terms:
            dims = tuple(dict.fromkeys(free + labels.dims + weight.dims))
            spread = (self._spread(array, dims).reshape(shape) for array in (weight, labels))
            coefficients, variables = _without_masked(*spread)
            columns["coeffs"].append(coefficients)
            columns["vars"].append(variables)
        arrays = {key: ((*free, TERM_DIM), np.concatenate(c, -1)) for key, c in columns.items()}
        return xr.Dataset(arrays | sides, {dim: self.data.get_index(dim) for dim in free})


def _without_masked(weights: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Rows of terms, cut to the longest row's unmasked ones. A masked variable has the label -1."""
    exists = labels >= 0
    if exists.all():
        return weights, labels
    counts = exists.sum(axis=-1, keepdims=True)
    filled = np.arange(counts.max()) < counts
    short_weights = np.zeros(filled.shape)
    short_labels = np.full(filled.shape, -1, labels.dtype)
    short_weights[filled] = weights[exists]
    short_labels[filled] = labels[exists]
    return short_weights, short_labels
