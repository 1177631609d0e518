"""All that an algorithm knows about a model. It is public as `scmo_lib.search.Problem`.

It stands outside `search` so that importing a model loads no algorithm.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from scmo_lib._senses import Senses
from scmo_lib.errors import InputError, require_known

if TYPE_CHECKING:
    import xarray as xr

# For each variable of a MILP: its indices, and a function that computes its values. Their first
# axis is the individual, and the others are those indices.
Variables = Mapping[str, tuple[tuple[str, ...], Callable[[], np.ndarray]]]
# From rows of keys to their objective values and violations.
Evaluate = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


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
    evaluate: Evaluate
    plan: "Callable[[np.ndarray], xr.Dataset] | None" = None
    segments: tuple[int, ...] = ()
    decode: Callable[[np.ndarray], Decoded] | None = None

    def only(self, *objectives: str) -> "Problem":
        """The same problem with only these objectives, in this order.

        Examples
        --------
        >>> from scmo_lib.models import passive_defense
        >>> passive_defense.problem(passive_defense.example()).only("quality", "cost").senses
        {'quality': 'max', 'cost': 'min'}
        """
        if not objectives or len(set(objectives)) < len(objectives):
            raise InputError("Name at least one objective, and each of them once.")
        for name in objectives:
            require_known("objective", name, self.senses)
        columns = [list(self.senses).index(name) for name in objectives]
        whole = self.evaluate
        function = whole.unchecked if isinstance(whole, CheckedDecoder) else whole

        def evaluate(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            values, violation = function(keys)
            return np.take(values, columns, axis=1), violation

        own = replace(whole, unchecked=evaluate) if isinstance(whole, CheckedDecoder) else evaluate
        senses = {name: self.senses[name] for name in objectives}
        return replace(self, senses=senses, evaluate=own, decode=None)


@dataclass(frozen=True)
class CheckedDecoder:
    """`Problem.evaluate` for a decoder that neither changes nor keeps the keys that it is given.

    Checking a very long chromosome takes longer than decoding it, since the decoder skips the keys
    of closed sites. So an algorithm whose keys are sure to be valid may call `unchecked`.
    """

    unchecked: Evaluate
    n_keys: int

    def __call__(self, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.unchecked(checked_keys(keys, self.n_keys))


def checked_keys(keys: ArrayLike, n_keys: int) -> np.ndarray:
    """Rows of keys as a kernel needs them. Kernels check no bounds, so a decoder calls this."""
    array = np.ascontiguousarray(keys, dtype=float)
    if array.ndim != 2 or array.shape[1] != n_keys:
        raise InputError(f"Expected rows of {n_keys} keys, not an array of shape {array.shape}.")
    if array.size and not (array.min() >= 0 and array.max() <= 1):
        raise InputError("Every key must be a number from 0 to 1.")
    return array
