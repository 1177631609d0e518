"""From the solver's bounds to a bound on hypervolume. docs/benchmarks.md gives the argument.

Every objective is a cost here: a maximised one is negated. A bound says that every plan with
``costs <= limits`` has ``weights @ costs >= value``, and no weight is negative. So no plan
dominates a point y with ``y <= limits`` and ``weights @ y < value``: the bound excludes y.
"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from numba import njit

from scmo_lib._senses import Senses, cost_signs
from scmo_lib.analysis import indicators

MARGIN = 1e-4  # of each objective's range, by which a plan may be better than the bounds allow
_FINEST = {2: 1e-9, 3: 3e-8, 4: 3e-7}  # by objectives, the volume at which a box is not divided
_FINEST_OF_MANY = 1e-6


class Bounds(NamedTuple):
    """A row for each bound. An infinite value says that no plan is within the limits."""

    weights: np.ndarray
    limits: np.ndarray
    values: np.ndarray

    @classmethod
    def from_table(cls, table: pd.DataFrame, senses: Senses) -> "Bounds":
        """Read the columns of ``bounds.csv``, in which objectives have their natural signs."""
        signs = cost_signs(senses)
        weights = table[[f"weight_{name}" for name in senses]].to_numpy(float) * signs
        limits = table[[f"limit_{name}" for name in senses]].to_numpy(float) * signs
        if not (weights >= 0).all():
            raise ValueError("A bound rewards a worse value of an objective.")
        limits[np.isnan(limits)] = np.inf
        return cls(weights, limits, table["bound"].to_numpy(float))

    def table(self, senses: Senses) -> pd.DataFrame:
        """The inverse of `from_table`."""
        signs = cost_signs(senses)
        limits = np.where(np.isinf(self.limits), np.nan, self.limits)
        columns = [f"{kind}_{name}" for kind in ("weight", "limit") for name in senses]
        rows = np.column_stack([self.weights * signs, limits * signs, self.values]) + 0.0
        return pd.DataFrame(rows, columns=[*columns, "bound"])

    def scaled(self, origin: np.ndarray, unit: np.ndarray) -> "Bounds":
        """The same statements about ``(costs - origin) / unit``."""
        limits = (self.limits - origin) / unit
        parts = self.weights * unit, limits, self.values - self.weights @ origin
        return Bounds(*map(np.ascontiguousarray, parts))

    def least(self) -> np.ndarray:
        """A proven least value of each cost, from the bounds on it alone that have no limits."""
        alone = np.isinf(self.limits).all(axis=1) & (np.count_nonzero(self.weights, axis=1) == 1)
        least = np.full(self.weights.shape[1], -np.inf)
        for weights, value in zip(self.weights[alone], self.values[alone], strict=True):
            k = weights.argmax()
            least[k] = max(least[k], value / weights[k])
        if not np.isfinite(least).all():
            raise ValueError("Every objective needs a finite bound of its own, without limits.")
        return least

    def excludes(self, points: np.ndarray) -> np.ndarray:
        """For each row of `points`, whether some bound excludes it."""
        return _excluded(np.ascontiguousarray(points), *self)


def normalized(table: pd.DataFrame, front: pd.DataFrame, senses: Senses) -> Bounds:
    """The bounds in the scale of `indicators.normalize`, each weakened by `MARGIN`."""
    costs = front[list(senses)].to_numpy() * cost_signs(senses)
    if not np.allclose(indicators.normalize(front, front, senses).max(axis=0), 1):
        raise ValueError("An objective is constant on the front.")
    unit = np.ptp(costs, axis=0)
    return Bounds.from_table(table, senses).scaled(costs.min(axis=0) + MARGIN * unit, unit)


def hypervolume_bound(table: pd.DataFrame, front: pd.DataFrame, senses: Senses) -> float:
    """The volume up to the reference point that the bounds do not exclude, rounded up."""
    bounds = normalized(table, front, senses)
    if bounds.excludes(indicators.normalize(front, front, senses)).any():
        raise ValueError("A point of the front contradicts a bound.")
    lower = bounds.least()  # below 0, since a plan may be better than the front's best
    upper = np.full(len(senses), indicators.REFERENCE_POINT)
    finest = _FINEST.get(len(senses), _FINEST_OF_MANY)
    volume = remaining(lower, upper, np.arange(len(table)), *bounds, finest)
    return math.ceil(volume * 1e6 + 0.5) / 1e6


@njit
def remaining(
    lower: np.ndarray,
    upper: np.ndarray,
    rows: np.ndarray,
    weights: np.ndarray,
    limits: np.ndarray,
    values: np.ndarray,
    finest: float,
) -> float:
    """At least the volume of a box that the bounds in `rows` do not exclude.

    The box loses only the largest part that one bound excludes, so nothing is taken off twice.
    If several bounds reach it and more than `finest` remains, its two halves are measured instead.
    """
    parts = np.empty(len(rows))
    for n, row in enumerate(rows):
        parts[n] = volume_below(lower, np.minimum(upper, limits[row]), weights[row], values[row])
    reaching = rows[parts > 0]
    left = np.prod(upper - lower)
    if len(reaching):
        left -= parts.max()
    if len(reaching) <= 1 or left <= finest:
        return max(left, 0.0)
    k = np.argmax(upper - lower)
    first_upper = upper.copy()
    second_lower = lower.copy()
    first_upper[k] = (lower[k] + upper[k]) / 2
    second_lower[k] = first_upper[k]
    first = remaining(lower, first_upper, reaching, weights, limits, values, finest)
    second = remaining(second_lower, upper, reaching, weights, limits, values, finest)
    return min(left, first + second)


@njit
def volume_below(lower: np.ndarray, upper: np.ndarray, weights: np.ndarray, value: float) -> float:
    """At most the volume of the part of a box in which ``weights @ y < value``.

    With the rise a of the weighted sum along each of m sides, that part's share of the box is

        Σ_S (−1)^|S| · max(0, value − weights @ lower − Σ_{k in S} a[k])^m / (m! · Π a)

    over all subsets S of the sides. A small rise would make the terms cancel badly, so such a side
    is taken at its upper end, which can only make the part smaller.
    """
    volume = 1.0
    room = value
    total = 0.0
    steepest = 0.0
    for k in range(len(lower)):
        side = max(upper[k] - lower[k], 0.0)
        volume *= side
        room -= weights[k] * lower[k]
        total += weights[k] * side
        steepest = max(steepest, weights[k] * side)
    if volume == 0 or room <= 0:
        return 0.0
    if room >= total:
        return volume

    corners = np.zeros(2 ** len(lower))
    signs = np.ones(2 ** len(lower))
    sides = 0
    for k in range(len(lower)):
        rise = weights[k] * (upper[k] - lower[k])
        if rise < 0.01 * steepest:
            room -= rise
            continue
        for corner in range(2**sides):
            corners[2**sides + corner] = corners[corner] + rise
            signs[2**sides + corner] = -signs[corner]
        sides += 1
        volume /= sides * rise
    terms = 0.0
    for corner in range(2**sides):
        if room > corners[corner]:
            terms += signs[corner] * (room - corners[corner]) ** sides
    return volume * terms


@njit
def _excluded(
    points: np.ndarray, weights: np.ndarray, limits: np.ndarray, values: np.ndarray
) -> np.ndarray:
    found = np.zeros(len(points), np.bool_)
    for n in range(len(points)):
        for row in range(len(values)):
            total = 0.0
            for k in range(points.shape[1]):
                if points[n, k] > limits[row, k]:
                    total = np.inf
                    break
                total += weights[row, k] * points[n, k]
            if total < values[row]:
                found[n] = True
                break
    return found
