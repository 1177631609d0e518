"""How long new runs will take, judging by the stored runs of the same experiment."""

import statistics
from collections.abc import Mapping, Sequence
from typing import Any

from scmo_lib.compendium._runs.workers import Task

_SEEDS = ("seed", "instance")  # their values say nothing about the cost of a run


def estimate(
    tasks: Sequence[Task], known: Sequence[tuple[Task, float]]
) -> tuple[list[float], list[str]]:
    """For each task, the mean seconds of the `known` tasks that are nearest to it.

    Also returns the names of the whole numbers, such as sizes and budgets, in which a task exceeds
    every known one. How time grows with them is unknown, so the seconds may then be far too few.
    """
    old, new = [_fields(task) for task, _ in known], [_fields(task) for task in tasks]
    costs = []
    for task in new:
        distances = [_distance(task, other) for other in old]
        least = min(distances)
        pairs = zip(distances, known, strict=True)
        costs.append(statistics.fmean(seconds for far, (_, seconds) in pairs if far == least))
    most: dict[tuple[str, ...], int] = {}
    for task in old:
        most |= {at: max(n, most.get(at, n)) for at, n in task.items() if type(n) is int}
    larger = (
        at[-1] for task in new for at, n in task.items() if type(n) is int and n > most.get(at, n)
    )
    return costs, list(dict.fromkeys(larger))


def _fields(task: Task, path: tuple[str, ...] = ()) -> dict[tuple[str, ...], Any]:
    """The values of a task and of the mappings inside it, by their paths, without the seeds."""
    fields: dict[tuple[str, ...], Any] = {}
    for name, value in task.items():
        if isinstance(value, Mapping):
            fields |= _fields(value, (*path, name))
        elif name not in _SEEDS:
            fields[*path, name] = value
    return fields


def _distance(task: Mapping[Any, Any], other: Mapping[Any, Any]) -> float:
    """Each number adds its relative difference, and any other value that differs adds 1."""
    total = 0.0
    for at, mine in task.items():
        theirs: Any = other.get(at)
        if mine != theirs:
            numbers = type(mine) in (int, float) and type(theirs) in (int, float)
            # A difference that involves infinity is NaN, and `min` then keeps the 1.
            total += min(1, abs(mine - theirs) / max(abs(mine), abs(theirs))) if numbers else 1
    return total
