"""Say which constraints make a model infeasible.

This is Chinneck and Dravnieks's deletion filter: a constraint is dropped for good whenever the rest
is still infeasible without it. It runs on whole named constraints first, then on their rows.
"""

import time
from collections.abc import Callable, Iterable

import linopy
import numpy as np

from scmo_lib.exact.program import Program
from scmo_lib.exact.session import load_highs

_PLACES = 4  # shown for each constraint


def explain(model: linopy.Model, seconds: float, stop: Callable[[], bool]) -> str | None:
    """The constraints that conflict, in words; None if infeasibility was not proven in time."""
    program = Program(model)
    rows = {
        name: np.flatnonzero(np.isin(program.row_labels, constraint.labels.values))
        for name, constraint in model.constraints.items()
    }
    deadline = time.perf_counter() + seconds
    # A conflict that holds without integrality is far quicker to narrow down.
    for integer in (np.zeros_like(program.integer), program.integer):
        sieve = _Sieve(program, integer, deadline, stop)
        if sieve.infeasible(sieve.kept):
            break
    else:
        return None
    sieve.drop(rows.values())
    size = int(sieve.kept.sum())
    while size > 1:
        size, left = (size + 1) // 2, np.flatnonzero(sieve.kept)
        sieve.drop(left[start : start + size] for start in range(0, len(left), size))
    lines = [
        _describe(name, model.constraints[name], program.row_labels[own[sieve.kept[own]]])
        for name, own in rows.items()
        if sieve.kept[own].any()
    ]
    return "\n".join(["These constraints cannot all hold:", *lines]) if lines else None


class _Sieve:
    def __init__(
        self, program: Program, integer: np.ndarray, deadline: float, stop: Callable[[], bool]
    ) -> None:
        self.bounds = program.row_lower, program.row_upper
        self.highs = load_highs(
            program.matrix, self.bounds, (program.lower, program.upper), integer
        )
        self.kept = np.ones(len(program.row_lower), dtype=bool)
        self.discrete, self.deadline, self.stop = bool(integer.any()), deadline, stop

    def infeasible(self, rows: np.ndarray) -> bool:
        """Whether these rows alone are proven infeasible before the deadline."""
        left = self.deadline - time.perf_counter()
        if left <= 0 or self.stop():
            return False
        lower, upper = np.where(rows, self.bounds, [[-np.inf], [np.inf]])
        self.highs.changeRowsBounds(len(rows), np.arange(len(rows), dtype=np.int32), lower, upper)
        self.highs.setOptionValue(
            "time_limit", left + self.highs.getRunTime() * (not self.discrete)
        )
        self.highs.run()
        return "Infeasible" in self.highs.getModelStatus().name

    def drop(self, groups: Iterable[np.ndarray]) -> None:
        """Drop each group of rows that the conflict does not need."""
        for group in groups:
            rest = self.kept.copy()
            rest[group] = False
            if self.infeasible(rest):
                self.kept = rest


def _describe(name: str, constraint: linopy.Constraint, kept: np.ndarray) -> str:
    labels = constraint.labels
    places = [
        ", ".join(
            f"{dim} {str(labels[dim].values[k])!r}" for dim, k in zip(labels.dims, at, strict=True)
        )
        for at in np.argwhere(np.isin(labels.values, kept))[:_PLACES]
    ]
    more = f"; and {len(kept) - _PLACES:,} more" if len(kept) > _PLACES else ""
    return f"  {name}" + (f" at {'; '.join(places)}{more}" if labels.ndim else "")
