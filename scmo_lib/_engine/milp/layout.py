"""The way between a program's solution vectors and labelled plans."""

from collections.abc import Callable, Iterable
from functools import cached_property

import linopy
import numpy as np
import xarray as xr


class Layout:
    """Where each variable stands in a vector. It does not keep the linopy model alive.

    `places` holds the column of each entry of each variable, or -1 where the entry is masked. A
    plan has ``units * x`` for the vector `x`. Its masked entries are NaN, or 0 if the variable's
    bounds allow nothing else there.
    """

    def __init__(self, model: linopy.Model, column_of: np.ndarray, units: np.ndarray) -> None:
        self.size, self.units = len(units), units
        self.places: dict[str, xr.DataArray] = {
            name: xr.DataArray(column_of[v.labels.values], v.labels.coords, v.labels.dims, name)
            for name, v in model.variables.items()
        }
        self._zeros = [name for name, v in model.variables.items() if _is_zero_where_masked(v)]

    def columns(self, names: Iterable[str]) -> np.ndarray:
        """All the columns of these variables."""
        found = np.concatenate([np.empty(0, int), *(self.places[n].values.ravel() for n in names)])
        return found[found >= 0]

    def vector(self, plan: xr.Dataset) -> np.ndarray:
        """A plan as a solution vector, with NaN for whatever it leaves out."""
        padded = np.full(self.size + 1, np.nan)
        for name, place in self.places.items():
            if name in plan:
                padded[place.values] = self._aligned(plan, name)
        return padded[:-1] / self.units

    def where_masked(self, plan: xr.Dataset) -> dict[str, float]:
        """For each variable, the largest amount that a plan has where it can only be 0."""
        found = {}
        for name in self._zeros:
            if name in plan:
                amounts = self._aligned(plan, name)[self.places[name].values < 0]
                found[name] = float(np.nanmax(np.abs(amounts), initial=0.0))
        return found

    def plan(self, x: np.ndarray) -> xr.Dataset:
        """A solution vector as one labelled array for each variable."""
        padded = np.append(x * self.units, np.nan)
        arrays = {}
        for name, place in self._template.items():
            padded[-1] = 0.0 if name in self._zeros else np.nan
            arrays[name] = padded[place.values]
        return self._template.copy(data=arrays)

    def writer(self, x: np.ndarray) -> Callable[[], xr.Dataset]:
        """A function that writes out the plan of `x`, and until then holds only its non-zeros."""
        used = np.flatnonzero(x)
        amounts = x[used]
        return lambda: self.plan(np.bincount(used, amounts, self.size))

    def _aligned(self, plan: xr.Dataset, name: str) -> np.ndarray:
        place = self.places[name]
        values = plan.variables[name]
        if not all(plan.get_index(d).equals(place.get_index(d)) for d in place.dims):
            values = plan[name].reindex_like(place).variable
        return values.transpose(*place.dims).values

    @cached_property
    def _template(self) -> xr.Dataset:
        return xr.merge(self.places.values(), join="outer", fill_value=-1)


def _is_zero_where_masked(variable: linopy.Variable) -> bool:
    masked = variable.labels.values < 0
    if not masked.any():
        return False
    return not (variable.lower.values[masked].any() or variable.upper.values[masked].any())
