"""All that `auto` has learnt: the plans found, and the limits that no plan can pass.

Every objective is maximised here; minimised ones are held negated.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import pandas as pd
import xarray as xr

from scmo_lib._senses import Senses, cost_signs
from scmo_lib.auto.clock import Clock
from scmo_lib.auto.selection import fullest
from scmo_lib.exact.results import Front

ROUND_OFF = 1e-8  # values closer than this share of an objective's size are the same


@dataclass(frozen=True, eq=False)
class Point:
    """A feasible plan's values, the way to write the plan out, and when it was found."""

    values: np.ndarray
    plan: Callable[[], xr.Dataset]
    seconds: float


class Pool:
    """The non-dominated points so far, of which `size` are wanted, each within `gap`.

    Each row of `weights`, `floors` and `caps` is a proven limit: ``weights @ values <= cap`` for
    every plan with ``values >= floors``.
    """

    def __init__(self, senses: Senses, size: int, gap: float, clock: Clock) -> None:
        self.senses, self.size, self.gap, self.clock = senses, size, gap, clock
        self.signs = -cost_signs(senses)
        self.points: list[Point] = []
        self.values = np.empty((0, len(senses)))
        self.weights, self.floors = np.empty((2, 0, len(senses)))
        self.caps = np.empty(0)
        self.complete = False  # whether the ends are proven, and no wanted point is missing

    @property
    def magnitude(self) -> np.ndarray:
        return np.abs(self.values).max(axis=0, initial=0.0)

    @property
    def span(self) -> np.ndarray:
        """Each objective's range; or its size, or else 1, where it has none."""
        span, size = np.ptp(self.values, axis=0) if self.points else 0.0, self.magnitude
        return np.where(span > 1e-6 * size + 1e-9, span, np.where(size > 1e-9, size, 1.0))

    def add(self, values: np.ndarray, plan: Callable[[], xr.Dataset]) -> None:
        """Keep a feasible plan unless an earlier one is as good."""
        slack = ROUND_OFF * self.magnitude
        if not (self.values + slack >= values).all(axis=1).any():
            self._keep(np.flatnonzero((self.values > values + slack).any(axis=1)))
            self.points.append(Point(values, plan, self.clock.elapsed))
            self.values = np.vstack([self.values, values])

    def limit(self, weights: np.ndarray, cap: float, floors: np.ndarray | None = None) -> None:
        """Note a proven limit. No weight is negative."""
        if weights[0] > 0 and math.isfinite(cap):
            floors = np.full(len(weights), -np.inf) if floors is None else floors
            self.weights = np.vstack([self.weights, weights])
            self.floors, self.caps = np.vstack([self.floors, floors]), np.append(self.caps, cap)

    def bound(self, values: np.ndarray) -> float:
        """The most that a plan can reach in the first objective, if it matches these others."""
        weights, caps, span = self.weights, self.caps, self.span
        applies = (self.floors <= values + 0.1 * ROUND_OFF * self.magnitude).all(axis=1)
        # A limit that hardly weighs the first objective would magnify the solver's round-off.
        applies &= weights[:, 0] * span[0] >= 1e-3 * (weights @ span)
        bounds = (caps - weights[:, 1:] @ values[1:]) / weights[:, 0]
        # One that the plan itself passes by more than round-off was spoilt by the solver.
        applies &= bounds >= values[0] - 1e-6 * (1 + self.magnitude[0])
        return float(max(values[0], bounds[applies].min(initial=np.inf)))

    def gap_of(self, point: Point) -> float:
        return (self.bound(point.values) - point.values[0]) / max(abs(point.values[0]), 1.0)

    def proven(self) -> bool:
        """Whether there are points to report, and all are within the gap."""
        return bool(self.points) and all(self.gap_of(p) <= self.gap for p in self.chosen())

    def chosen(self) -> list[Point]:
        """The points to report, best in the first objective first."""
        points = [self.points[row] for row in fullest(-self.values, self.size)]
        return sorted(points, key=lambda point: tuple(-point.values))

    def thin(self) -> None:
        """Forget all but the points to report, so that further work goes to those."""
        self._keep(fullest(-self.values, self.size))

    def only_proven(self) -> None:
        """Forget the points whose gap is open."""
        self._keep(np.flatnonzero([self.gap_of(point) <= self.gap for point in self.points]))

    def _keep(self, rows: np.ndarray) -> None:
        if len(rows) < len(self.points):
            self.points, self.values = [self.points[row] for row in rows], self.values[rows]

    def front(self, infeasible: bool = False) -> Front:
        points, names = self.chosen(), list(self.senses)
        values = np.reshape([point.values for point in points], (-1, len(names)))
        bounds = np.array([self.bound(row) for row in values])
        bounds[np.isinf(bounds)] = np.nan
        gaps = (bounds - values[:, 0]) / np.maximum(np.abs(values[:, 0]), 1.0)
        proven = gaps <= self.gap
        if not points:
            status = "infeasible" if infeasible else "time_limit"
        else:
            status = "optimal" if self.complete and proven.all() else "heuristic"
        if self.clock.interrupted and status in ("time_limit", "heuristic"):
            status = "interrupted"
        details = {
            "status": np.where(proven, "optimal", "heuristic"),
            "gap": gaps,
            "bound": bounds * self.signs[0],
            "seconds": np.array([point.seconds for point in points]),
        }
        objectives = pd.DataFrame(values * self.signs + 0.0, columns=names)
        payoff = objectives.iloc[values.argmax(axis=0)].set_axis(names) if points else objectives
        plans = cast(tuple[xr.Dataset, ...], _Plans([point.plan for point in points]))
        log = pd.DataFrame(self.clock.log, columns=["task", "seconds"])
        return Front(status, objectives, pd.DataFrame(details), plans, payoff, log)


class _Plans(Sequence[xr.Dataset]):
    """Plans that are written out when they are read: a large model's take 100s of MB each."""

    def __init__(self, writers: list[Callable[[], xr.Dataset]]) -> None:
        self._writers = writers

    def __len__(self) -> int:
        return len(self._writers)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return _Plans(self._writers[index])
        return self._writers[index]()

    def __reduce__(self) -> tuple[Any, ...]:
        return tuple, (list(self),)
