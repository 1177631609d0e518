"""Exact solutions of the `closed_loop` model, one period of one scenario at a time."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from scmo_lib._engine.benders import two_stage
from scmo_lib._engine.benders.blocks import WarmStart
from scmo_lib._engine.benders.stages import declared_stages
from scmo_lib._engine.benders.state import Benders
from scmo_lib._engine.deadline import Deadline, Stopped
from scmo_lib._engine.hybrid.fallback import optimum_or_searched
from scmo_lib._engine.structure import Structure
from scmo_lib._results import Front, Solution
from scmo_lib.errors import InputError, require_known, require_range
from scmo_lib.exact import decomposition
from scmo_lib.models.closed_loop.decoder import problem
from scmo_lib.models.closed_loop.schema import DESIGN, SCHEMA
from scmo_lib.models.closed_loop.structure import blocks


def exact_front(
    instance: xr.Dataset,
    points: int | Sequence[float] | np.ndarray = 20,
    *,
    time_limit: float = math.inf,
    progress: Callable[[int], object] | None = None,
    stop: Callable[[], bool] | None = None,
    jobs: int = 1,
    gap: float = 0.01,
    **settings: Any,
) -> Front:
    """The front by Benders decomposition, each point within `gap` of the front's profit range.

    If the solve is cut short before it has a plan, the front holds those of a short search.

    Parameters
    ----------
    instance, **settings
        As for `build`.
    points, time_limit, progress, stop, jobs, gap
        As for `scmo_lib.exact.decomposed_front`. The time limit includes building the blocks.
    """
    decomposition.check_options(gap, jobs, points)
    deadline = Deadline(time_limit, stop)
    data = SCHEMA.validate(instance)
    return decomposition.declared_front(
        _in_blocks(data, settings), SCHEMA.objectives, partial(problem, data, **settings),
        deadline, points, gap, progress, int(jobs),
    )  # fmt: skip


def exact_optima(
    instance: xr.Dataset,
    objectives: Sequence[str] = ("profit", "impact"),
    *,
    time_limit: float = math.inf,
    jobs: int = 1,
    gap: float = 1e-3,
    **settings: Any,
) -> dict[str, Solution]:
    """The best plan for each of `objectives` alone, to a relative `gap`, in `time_limit` each.

    The first limit includes building the blocks. If a limit is reached before there is a plan, the
    result holds the best of a short search.

    Examples
    --------
    >>> from scmo_lib.models import closed_loop
    >>> closed_loop.exact_optima(closed_loop.example(), "profit", gap=0.05)["profit"].status
    'optimal'
    """
    objectives = [objectives] if isinstance(objectives, str) else objectives
    for name in objectives:
        require_known("objective", name, SCHEMA.objectives)
    decomposition.check_options(gap, jobs)
    require_range("time_limit", time_limit)
    data = SCHEMA.validate(instance)
    structure = _in_blocks(data, settings)
    decoder = partial(problem, data, **settings)
    stages = None
    optima = {}
    for name in objectives:
        k = list(SCHEMA.objectives).index(name)
        deadline = Deadline(time_limit)
        try:
            stages = stages or declared_stages(structure, deadline, int(jobs))
            found = two_stage.optimum(Benders(stages, deadline, int(jobs)), k, gap)
        except Stopped as reason:
            no_bound = math.inf if SCHEMA.objectives[name] == "max" else -math.inf
            found = Solution(reason.status, math.nan, no_bound, math.nan, deadline.elapsed, None)
        resolution = float(stages.resolution[k]) if stages else 0.0
        optima[name] = optimum_or_searched(found, name, decoder, deadline, resolution)
    return optima


def replay(
    instance: xr.Dataset, designs: Mapping[str, xr.Dataset], **settings: Any
) -> pd.DataFrame:
    """Keep each plan's design, and price and run it for profit in each scenario of `instance`.

    Returns
    -------
    pandas.DataFrame
        For each design and scenario, ``profit`` and ``impact`` (fixed parts included) and the
        ``bound`` that no way of running it beats. All are NaN where responsiveness cannot be met.
    """
    data = SCHEMA.validate(instance)
    count = data.sizes["scenario"]
    alike = data.assign(probability=xr.full_like(data.probability, 1 / count))
    stages = declared_stages(_in_blocks(alike, settings), Deadline(), 1)
    warm = WarmStart()
    for_profit = np.array([1.0, 0.0])
    tables = {}
    for label, plan in designs.items():
        design = stages.design_of(plan)
        offered = np.isin(design, (0, 1)) & (design <= stages.rules.upper)
        if not (offered.all() and stages.rules.holds(design)):
            raise InputError(f"The design {label!r} is not one of this instance and its settings.")
        table = np.tile((stages.gains @ design)[[0, 1, 0]], (count, 1))
        for n, block in enumerate(stages.blocks):
            try:
                cut, flows = block.plan(for_profit, design, warm, Deadline(), loss=0.0)
            except Stopped:  # no design at all can serve this block
                flows = None
            bound = cut.constant + cut.slopes @ design if flows else np.nan
            values = np.r_[flows.values, bound] if flows else np.nan
            table[stages.position(n, "scenario")] += count * values
        tables[label] = pd.DataFrame(table * [1, -1, 1], data.get_index("scenario"))
    if not tables:
        raise InputError("There is no design to replay.")
    return pd.concat(tables, names=["design"]).set_axis([*SCHEMA.objectives, "bound"], axis=1)


def _in_blocks(data: xr.Dataset, settings: Mapping[str, Any]) -> Structure:
    return Structure(tuple(DESIGN), blocks(data, SCHEMA.resolve(settings)))
