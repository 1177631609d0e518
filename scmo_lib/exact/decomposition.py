"""Optima and Pareto fronts of two-stage models, by Benders decomposition.

Name the design variables, and the blocks that they tie together are found from the matrix.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import linopy
import numpy as np
import pandas as pd

from scmo_lib._engine.benders import two_stage
from scmo_lib._engine.benders.stages import Stages, declared_stages
from scmo_lib._engine.benders.state import Benders
from scmo_lib._engine.deadline import Deadline, Stopped
from scmo_lib._engine.hybrid.fallback import front_or_searched
from scmo_lib._engine.milp.program import Program
from scmo_lib._engine.proofs import front_of
from scmo_lib._engine.structure import Structure
from scmo_lib._problem import Problem
from scmo_lib._results import Front, Solution
from scmo_lib._senses import Sense, Senses, named_objectives
from scmo_lib.errors import InputError, require_range
from scmo_lib.exact.epsilon import check_points


def decomposed_optimum(
    model: linopy.Model,
    objective: Any,
    sense: Sense,
    *,
    design: Sequence[str],
    gap: float = 1e-3,
    time_limit: float = math.inf,
    jobs: int = 1,
) -> Solution:
    """Optimise `objective` to a relative `gap`. The other arguments are `decomposed_front`'s."""
    check_options(gap, jobs)
    deadline = Deadline(time_limit)
    program = Program(model, {"objective": objective}, {"objective": sense})
    stages = Stages([({}, program, None)], design, Deadline())
    return two_stage.optimum(Benders(stages, deadline, int(jobs)), 0, gap)


def decomposed_front(
    model: linopy.Model,
    *,
    design: Sequence[str],
    maximize: Mapping[str, Any] | None = None,
    minimize: Mapping[str, Any] | None = None,
    points: int | Sequence[float] | np.ndarray = 20,
    gap: float = 0.01,
    time_limit: float = math.inf,
    progress: Callable[[int], object] | None = None,
    stop: Callable[[], bool] | None = None,
    jobs: int = 1,
) -> Front:
    """Trace the front of a model with two objectives, as `pareto_front` does, but block by block.

    The result's ``log`` has a row a level, with a ``bound`` that no plan within that level beats.

    Parameters
    ----------
    design
        The names of the first-stage variables. They need finite bounds.
    points
        The number of evenly spaced levels of the second objective, or the levels themselves. The
        last of the even levels stops short of that objective's optimum by `gap` of its range,
        because the front is often close to vertical there.
    gap
        How near each point must be to its bound, as a share of the front's range in the first
        objective, from end to end whatever the levels. (The ``gap`` in the result's ``details``
        is a share of the value, as in any `Front`.) Where relaxing the blocks' integers costs more
        than that, the point is finished on the whole MILP, which can be slow.
    progress, stop
        Called with the number of levels worked on so far; and polled, to end early.
    jobs
        Threads that solve blocks, at most four. They change the result only if time runs out.
    """
    objectives, senses = named_objectives(maximize, minimize)
    if len(senses) != 2:
        raise InputError(f"A decomposed front needs exactly two objectives, not {len(senses)}.")
    check_options(gap, jobs, points)
    deadline = Deadline(time_limit, stop)
    stages = Stages([({}, Program(model, objectives, senses), None)], design, Deadline())
    return two_stage.front(Benders(stages, deadline, int(jobs)), points, gap, progress)


def declared_front(
    structure: Structure, senses: Senses, decoder: Callable[[], Problem], deadline: Deadline,
    points: Any, gap: float, progress: Callable[[int], object] | None, jobs: int,
    built: Callable[[], object] = lambda: None,
) -> Front:  # fmt: skip
    """The front of a model that declares its blocks. `built` is called once they are built."""
    count = len(points) + 1 if np.ndim(points) else int(points)
    try:
        benders = Benders(declared_stages(structure, deadline, jobs), deadline, jobs)
    except Stopped as reason:
        log = pd.DataFrame(columns=["task", f"{[*senses][1]}_level", "status", "seconds", "bound"])
        nothing = front_of(reason.status, senses, [], {}, log)
        return front_or_searched(nothing, decoder, count, deadline)
    built()
    found = two_stage.front(benders, points, gap, progress)
    return front_or_searched(found, decoder, count, deadline, benders.bounds)


def check_options(gap: float, jobs: int, points: Any = 2) -> None:
    """Refuse options that a decomposition cannot use."""
    require_range("gap", gap, 0, 0.5)
    require_range("jobs", jobs, 1, whole=True)
    if isinstance(points, str):
        raise InputError(f"points must be a number or a list of levels, not {points!r}.")
    check_points(points, 2)
