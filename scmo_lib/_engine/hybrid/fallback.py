"""The decoder's plans, for a solve that is cut short before it has any of its own.

The search for them comes after the solve, so it costs nothing where it is not needed. It takes a
small share of the time that the solve had.
"""

import math
from collections.abc import Callable
from dataclasses import replace

from scmo_lib._engine import proofs
from scmo_lib._engine.deadline import Deadline
from scmo_lib._engine.hybrid.evolution import Evolution
from scmo_lib._engine.hybrid.pool import Pool
from scmo_lib._engine.hybrid.schedule import Schedule
from scmo_lib._problem import Problem
from scmo_lib._results import Front, Solution

CUT_SHORT = ("time_limit", "interrupted")

_SHARE = 0.02  # of the time limit
_LEAST = 1.0  # seconds
_EVALUATIONS = 2000  # at most


def searched(problem: Problem, points: int, spent: Deadline) -> Pool:
    """The plans of a short search, after a solve that the deadline `spent` has ended."""
    seconds = _LEAST if spent.interrupted else max(_LEAST, _SHARE * spent.time_limit)
    pool = Pool(problem.senses, points, 0.0, Schedule(Deadline(seconds)))
    with pool.deadline.paused():  # the first evaluations may have to compile the decoder
        evolution = Evolution(problem, pool, seed=0)
        evolution.advance(0)
    evolution.advance(_EVALUATIONS)
    return pool


def front_or_searched(
    found: Front, decoder: Callable[[], Problem], points: int, spent: Deadline,
    bounds: proofs.Bounds | None = None,
) -> Front:  # fmt: skip
    """`found`, with the decoder's plans if it needs them. Their gaps come from `bounds`."""
    if len(found) or found.status not in CUT_SHORT:
        return found
    pool = searched(decoder(), points, spent)
    if bounds:
        for row in zip(bounds.weights, bounds.caps, bounds.sizes, bounds.floors, strict=True):
            pool.add_bound(*row)
    front = pool.front()
    details = front.details.assign(status=found.status)
    return replace(front, status=found.status, details=details, log=found.log)


def optimum_or_searched(
    found: Solution, objective: str, decoder: Callable[[], Problem], spent: Deadline,
    resolution: float,
) -> Solution:  # fmt: skip
    """`found`, with the decoder's best plan if it needs one. `resolution` is that of its gap."""
    if found.plan is not None or found.status not in CUT_SHORT:
        return found
    pool = searched(decoder(), 2, spent)
    if not pool.points:
        return found
    k = list(pool.senses).index(objective)
    best = pool.points[pool.values[:, k].argmax()]
    sign = 1.0 if pool.senses[objective] == "max" else -1.0
    value = float(best.values[k])
    bound = sign * found.bound
    if proofs.beats(value, bound, abs(value) + resolution):
        proofs.warn_of_withdrawal()
        bound = math.inf
    bound = max(bound, value)  # they differ by round-off at most
    gap = proofs.relative_gap(value, bound, resolution)
    return Solution(found.status, sign * value, sign * bound, gap, spent.elapsed, best.write())
