"""All that an algorithm knows about a model. It is public as `scmo_lib.search.Problem`.

It stands outside `search` so that importing a model loads no algorithm.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from scmo_lib._senses import Senses
from scmo_lib.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

# For each variable of a MILP: its indices, and a function that computes its values. Their first
# axis is the individual, and the others are those indices.
Variables = Mapping[str, tuple[tuple[str, ...], Callable[[], np.ndarray]]]


class Decoded(NamedTuple):
    """A population's objective values and violations, and its plans as arrays."""

    objectives: np.ndarray
    violation: np.ndarray
    variables: Variables

    def first(self) -> dict[str, tuple[tuple[str, ...], np.ndarray]]:
        """The first individual's plan, as the variables of a dataset."""
        return {name: (dims, compute()[0]) for name, (dims, compute) in self.variables.items()}


@dataclass(frozen=True)
class Problem:
    """A multi-objective problem over random keys, which are numbers from 0 to 1.

    Attributes
    ----------
    n_keys
        The length of a chromosome.
    senses
        ``"max"`` or ``"min"`` for each objective, by name.
    evaluate
        Takes a row of keys for each individual. Returns their objective values (a column an
        objective, with its natural sign) and their constraint violations (0 if feasible).
    plan
        Takes one row of keys. Returns its plan, in the variables of the model's MILP.
    segments
        The lengths of the chromosome's parts, for operators that stay inside one part. Empty if
        it has one part.
    decode
        Takes a row of keys for each individual. Returns what `evaluate` does, and all their plans
        as arrays. Only the search of an edited model needs it.
    """

    n_keys: int
    senses: Senses
    evaluate: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
    plan: "Callable[[np.ndarray], xr.Dataset] | None" = None
    segments: tuple[int, ...] = ()
    decode: Callable[[np.ndarray], Decoded] | None = None


def checked_keys(keys: ArrayLike, n_keys: int) -> np.ndarray:
    """Rows of keys as a kernel needs them. Kernels check no bounds, so a decoder calls this."""
    array = np.ascontiguousarray(keys, dtype=float)
    if array.ndim != 2 or array.shape[1] != n_keys:
        raise InputError(f"Expected rows of {n_keys} keys, not an array of shape {array.shape}.")
    if array.size and not (array.min() >= 0 and array.max() <= 1):
        raise InputError("Every key must be a number from 0 to 1.")
    return array
