"""A formulation as arrays, with a quick way between solution vectors and labelled plans."""

import time
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np
import xarray as xr

from scmo_lib._senses import cost_signs
from scmo_lib.auto.clock import Halt
from scmo_lib.exact.program import Program
from scmo_lib.models.formulation import Formulation


class Layout:
    """Where each variable stands in a vector. It does not keep the model alive."""

    def __init__(self, program: Program) -> None:
        labels = {name: variable.labels for name, variable in program.model.variables.items()}
        self.size = program.size
        self.places = {
            name: xr.Variable(labels[name].dims, program.columns(name)) for name in labels
        }
        self._coords = {dim: array[dim].values for array in labels.values() for dim in array.dims}

    def columns(self, names: Iterable[str]) -> np.ndarray:
        return np.concatenate([np.empty(0, int), *(self.places[n].values.ravel() for n in names)])

    def vector(self, plan: xr.Dataset) -> np.ndarray:
        """The vector of a plan whose labels are in the instance's order."""
        x = np.zeros(self.size)
        for name, place in self.places.items():
            x[place.values] = plan.variables[name].transpose(*place.dims).values
        return x

    def writer(self, x: np.ndarray) -> Callable[[], xr.Dataset]:
        """A function that writes out the plan of `x`, and until then holds only its non-zeros."""
        used = np.flatnonzero(x)
        return partial(self.plan, [(used, x[used])])

    def plan(self, parts: Iterable[tuple[np.ndarray, np.ndarray]]) -> xr.Dataset:
        """The plan with these values in these columns, and zeros elsewhere."""
        x = np.zeros(self.size)
        for columns, values in parts:
            x[columns] = values
        arrays = {name: (place.dims, x[place.values]) for name, place in self.places.items()}
        return xr.Dataset(arrays, self._coords)


class Flat:
    """The objectives, all to be maximised, are ``gains @ x + constants``."""

    def __init__(self, formulation: Formulation) -> None:
        began = time.perf_counter()
        self.formulation, self.program = formulation, Program(formulation.model)
        self.layout, signs = Layout(self.program), -cost_signs(formulation.senses)
        rows = [self.program.coefficients(formulation.objectives[k]) for k in formulation.senses]
        self.gains = np.array([row for row, _ in rows]) * signs[:, None]
        self.constants = np.array([constant for _, constant in rows]) * signs
        if np.abs(np.r_[self.program.matrix.data, self.gains.ravel()]).max() >= 1e15:
            raise Halt  # HiGHS would refuse the model
        self.set_up = 2 * (time.perf_counter() - began)  # what a solver will take to load it

    def values(self, x: np.ndarray) -> np.ndarray:
        return self.gains @ x + self.constants
