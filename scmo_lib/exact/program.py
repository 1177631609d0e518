"""A linopy model as flat arrays, and the way from those back to labelled plans."""

from typing import Any

import linopy
import numpy as np
import scipy.sparse as sp
import xarray as xr

from scmo_lib.errors import InputError


class Program:
    """``row_lower <= matrix @ x <= row_upper`` and ``lower <= x <= upper``."""

    def __init__(self, model: linopy.Model) -> None:
        flat = model.matrices
        self.model = model
        self.size = len(flat.vlabels)
        if not self.size:
            raise InputError("The model has no variables.")
        # linopy hands over columns in the solver's scaling; plans are in the user's units.
        scale = flat.var_scaling
        matrix = sp.csr_array((0, self.size)) if flat.A is None else flat.A
        self.matrix = sp.csr_array(matrix @ sp.diags_array(scale))
        self.row_lower = np.where(flat.sense == "<", -np.inf, flat.b).astype(float)
        self.row_upper = np.where(flat.sense == ">", np.inf, flat.b).astype(float)
        self.row_labels = flat.clabels
        self.lower, self.upper = flat.lb / scale, flat.ub / scale
        self.integer = np.isin(flat.vtypes, ["B", "I"])
        self.semi_continuous = flat.vtypes == "S"
        # One spare slot at the end lets linopy's label -1, "absent", map to column -1.
        self._column = np.full(flat.vlabels.max() + 2, -1)
        self._column[flat.vlabels] = np.arange(self.size)

    def columns(self, name: str) -> np.ndarray:
        """The column of each entry of a variable, or -1 where it is masked."""
        return self._column[self.model.variables[name].labels.values]

    def coefficients(self, expression: Any) -> tuple[np.ndarray, float]:
        """A scalar linear expression as ``(c, constant)``."""
        if isinstance(expression, linopy.variables.ScalarVariable):
            expression = expression.to_linexpr()
        if hasattr(expression, "to_linexpr"):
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
        c = np.bincount(self._column[labels[used]], weights[used], minlength=self.size)
        return c.astype(float), float(np.nan_to_num(expression.const.values).sum())

    def excess(self, x: np.ndarray) -> np.ndarray:
        """By how much `x` breaks each row, as a share of the size of the row's terms."""
        activity = self.matrix @ x
        beyond = np.maximum(self.row_lower - activity, activity - self.row_upper)
        return beyond / (1 + abs(self.matrix) @ np.abs(x))

    def plan(self, x: np.ndarray) -> xr.Dataset:
        """A solution vector as one labelled array for each variable."""
        padded = np.append(x, np.nan)
        arrays = {
            name: xr.DataArray(padded[self.columns(name)], var.labels.coords, var.labels.dims)
            for name, var in self.model.variables.items()
        }
        return xr.merge([array.rename(name) for name, array in arrays.items()], join="outer")

    def vector(self, plan: xr.Dataset) -> np.ndarray:
        """A plan as a solution vector, with NaN for whatever it leaves out."""
        padded = np.full(self.size + 1, np.nan)
        for name, var in self.model.variables.items():
            if name in plan:
                values = plan[name].reindex_like(var.labels).transpose(*var.labels.dims)
                padded[self.columns(name)] = values.values
        return padded[:-1]
