"""Share the time between search and mathematical programming."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr

from scmo_lib import models
from scmo_lib.auto import machine
from scmo_lib.auto.clock import Clock, Halt, Infeasible
from scmo_lib.auto.evolution import Evolution
from scmo_lib.auto.pool import Pool
from scmo_lib.auto.recipes import recipe_for
from scmo_lib.auto.selection import fullest
from scmo_lib.errors import InputError, require_range
from scmo_lib.exact.results import Front

_RESERVE = 0.1  # seconds kept for choosing the points to report
_WARM_UP = 300_000  # most evaluations before programming, if the search had all of the time


def auto(
    model: str,
    instance: xr.Dataset,
    *,
    time_limit: float,
    points: int = 20,
    seed: int = 0,
    progress: Callable[[str], None] | None = None,
    stop: Callable[[], bool] | None = None,
    gap: float = 1e-6,
    **settings: Any,
) -> Front:
    """A front within `time_limit` seconds, with a bound where one is proven.

    A short search gives first plans. If the model's MILP fits the memory and the time, its
    relaxation then gives better plans and bounds, and branch and bound proves what it can. The run
    ends early once every point is proven. docs/choosing-a-method.md has the steps for each model.

    Parameters
    ----------
    model, instance, settings
        The name of a model in `scmo_lib.models`, its data, and any settings of its schema.
    points
        The most points to return. They are chosen to dominate the most volume.
    seed
        Seeds the search. A run that the clock ends also depends on the speed of the machine.
    progress, stop
        Told what is being done; and polled, to end early with the points found so far.
    gap
        The relative gap at which a point counts as proven.

    Returns
    -------
    Front
        Its status is ``optimal`` if every point and each objective's optimum is proven, and else
        ``heuristic`` or ``interrupted``. With no points it is ``infeasible`` (proven),
        ``time_limit`` or ``interrupted``. A point's ``gap`` and ``bound`` are NaN where no bound
        was computed, and its ``seconds`` say when it was found. ``log`` has a row for each stage.
        ``payoff`` holds the best of the returned points in each objective, and each of the
        ``plans`` is written out when it is read.
    """
    require_range("time_limit", time_limit)
    require_range("points", points, 1, whole=True)
    require_range("gap", gap, 0, 1)
    clock = Clock(time_limit - min(_RESERVE, time_limit / 10), stop, progress)
    package = models.load(model)
    data, settings = package.SCHEMA.validate(instance), package.SCHEMA.resolve(settings)
    pool = Pool(package.SCHEMA.objectives, int(points), max(gap, 1e-8), clock)
    search = Evolution(package.problem(data, **settings), pool, seed)
    recipe = recipe_for(model, data, settings)
    fits = machine.fits_in_memory(recipe.variables)
    if not fits and math.isinf(time_limit) and not stop:
        raise InputError("This instance can only be searched, so it needs a finite time_limit.")
    fullest(np.array([[0.0, 2.0], [1.0, 1.0], [2.0, 0.0]]), 2)  # loads its kernels in good time

    hopeful = fits and clock.left > recipe.seconds / 20
    needed = recipe.seconds * machine.slowness() if hopeful else math.inf
    if needed < (0.8 - recipe.search) * clock.left:
        with clock.stage("searching", recipe.search):
            search.advance(clock, recipe.search * _WARM_UP)
        try:
            with suppress(Halt):
                clock.check()
                recipe.programme(pool, np.random.default_rng(int(seed)))
        except Infeasible:
            return pool.front(infeasible=not pool.points)
        if clock.left < 0.1 * time_limit or math.isinf(time_limit) or pool.proven():
            return pool.front()
    with clock.stage("searching"):
        search.advance(clock)
    return pool.front()
