"""The order of the methods in `auto`, chosen by the time and by the structure of the model.

The search comes first, so that there is a plan. Mathematical programming follows if it is expected
to fit the memory and the time: on the whole model, on its blocks, or on its two parts. If that
leaves a point without a bound, the search gets the rest of the time. A model whose MILP gives plans
at once, such as a plain network, skips the first search.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, partial

import numpy as np
import xarray as xr

from scmo_lib import _memory
from scmo_lib._engine.benders.by_weights import ByWeights
from scmo_lib._engine.benders.stages import declared_stages
from scmo_lib._engine.benders.state import Benders
from scmo_lib._engine.benders.two_stage import levels_are_affordable
from scmo_lib._engine.deadline import Stopped
from scmo_lib._engine.hybrid import fallback
from scmo_lib._engine.hybrid.branch_and_bound import BranchAndBound
from scmo_lib._engine.hybrid.evolution import Evolution
from scmo_lib._engine.hybrid.levels import PoolLevels
from scmo_lib._engine.hybrid.pool import Pool
from scmo_lib._engine.hybrid.rounding import Rounding
from scmo_lib._engine.hybrid.schedule import Infeasible, slowness
from scmo_lib._engine.hybrid.selection import hypervolume_subset
from scmo_lib._engine.milp.highs import LARGEST
from scmo_lib._engine.milp.program import Program
from scmo_lib._engine.milp.session import Session
from scmo_lib._engine.structure import Parts, Structure
from scmo_lib._problem import Problem
from scmo_lib._results import Front

_SMALL = 10_000  # most variables at which branch and bound adds to the decomposition
_LOADING = 2e-7  # seconds for each non-zero that a solver takes to load a program
_RESERVE = 0.1  # seconds kept for choosing the points to report
_WARM_UP = 300_000  # most evaluations before programming, if the search had all of the time


def run(
    pool: Pool, structure: Structure, seed: int, jobs: int, *,
    build: Callable[[], Program], decoder: Callable[[], Problem],
) -> Front:  # fmt: skip
    """Fill `pool` before its deadline. `build` and `decoder` are called only if they are needed."""
    deadline, stage, share = pool.deadline, pool.schedule.stage, structure.search_share

    @cache
    def search() -> Evolution:
        evolution = Evolution(decoder(), pool, seed)
        hypervolume_subset(np.eye(3), 2)  # loads its kernels in good time
        return evolution

    time_limit = deadline.left
    with deadline.within(time_limit - min(_RESERVE, time_limit / 10)):
        cores = min(jobs, 2) if structure.blocks else 1
        seconds = np.dot(structure.first_plan_seconds, (1, structure.variables / cores))
        if share:
            search()
        possible = _memory.fits_in_memory(structure.footprint) and deadline.left > seconds / 20
        if possible and seconds * slowness() < (0.8 - share) * deadline.left:
            if share:
                with stage("searching", share):
                    search().advance(share * _WARM_UP)
            try:
                with suppress(Stopped):
                    deadline.check()
                    solve(build, structure, pool, np.random.default_rng(seed), jobs)
            except Infeasible:
                return pool.front(infeasible=not pool.points)
            spent = deadline.left < 0.1 * time_limit or math.isinf(time_limit)
            bounded = pool.points and all(pool.gap_of(p) < math.inf for p in pool.chosen())
            if bounded or (spent and (share or pool.points)):
                return pool.front()
        with stage("searching"):
            endless = math.isinf(time_limit) and possible
            search().advance(_WARM_UP / 20 if endless else math.inf)
    if not pool.points and not deadline.left:
        for point in fallback.searched(decoder(), pool.size, deadline).points:
            pool.add(point.values, point.write)
    return pool.front()


def solve(
    build: Callable[[], Program], structure: Structure, pool: Pool, rng: np.random.Generator,
    jobs: int = 1,
) -> None:  # fmt: skip
    """Add plans and bounds to `pool` until all is proven, or `Stopped` is raised."""
    pool.schedule.say("building the model")
    if structure.parts:
        return _in_two_parts(structure.parts(), pool, rng)
    if structure.blocks:
        return _by_blocks(structure, pool, rng, jobs)
    program = build()
    pool.resolution = program.resolution
    if structure.ties and len(pool.senses) == 2:
        return _with_ties(program, structure, pool, rng)
    return _whole(program, structure.design, pool, rng)


def _check_loading(program: Program, pool: Pool) -> None:
    """Stop unless there is time to load the program, and the solver would accept it."""
    program.require_solvable()
    matrix = program.linear.matrix
    pool.deadline.check(_LOADING * matrix.nnz)
    if np.abs(matrix.data).max(initial=0.0) >= LARGEST:
        raise Stopped("error")


def _whole(program: Program, design: Sequence[str], pool: Pool, rng: np.random.Generator) -> None:
    """Polish the search's designs, round the relaxation, and then branch and bound."""
    _check_loading(program, pool)
    stage, rounding = pool.schedule.stage, Rounding(program, pool)
    if design:
        with stage("polishing flows", 0.6):
            rounding.polish(design)
    with stage("rounding the relaxation", 0.5 if design else 0.7):
        rounding.sweep(rng)
    with stage("mixing neighbours"):
        rounding.interpolate()
    pool.thin()
    with stage("bounding by the relaxation", 0.6):
        rounding.bound()
    del rounding
    with stage("branch and bound"):
        _check_loading(program, pool)
        BranchAndBound(program, pool).run(rng)


def _with_ties(
    program: Program, structure: Structure, pool: Pool, rng: np.random.Generator
) -> None:
    """Ties make the relaxation so tight that branch and bound can start at once."""
    _check_loading(program, pool)
    solver = BranchAndBound(structure.strengthen(program, pool.deadline), pool)
    with pool.schedule.stage("solving weighted sums"):
        solver.weighted_sums()
    with pool.schedule.stage("branch and bound"):
        solver.run(rng)


def _by_blocks(structure: Structure, pool: Pool, rng: np.random.Generator, jobs: int) -> None:
    """Decompose the model into its blocks. A small model is then finished as a whole."""
    stage, stages = pool.schedule.stage, declared_stages(structure, pool.deadline, jobs)
    benders, pool.resolution = Benders(stages, pool.deadline, jobs), stages.resolution
    benders.on_plan = lambda plan: pool.add(plan.values, plan.write)
    benders.on_bound = pool.add_bound
    whole = stages.whole
    small = whole is not None and whole.size <= _SMALL
    with stage("decomposing by weights"):
        _by_weights(benders, pool)
    if benders.points and (small or not pool.proven()) and not benders.withdrawals:
        levels = PoolLevels(benders, pool)
        with stage("decomposing by levels"):
            levels.by_levels()
        levels.keep_their_plans()
    if benders.withdrawals:
        pool.withdraw()
    if whole and (small or (whole.size <= 10 * _SMALL and not pool.proven())):
        with stage("branch and bound"):
            _check_loading(whole, pool)
            BranchAndBound(whole, pool).run(rng)


def _by_weights(benders: Benders, pool: Pool) -> None:
    """Weights give the better plans at first, and levels the better bounds in the end."""
    weights = ByWeights(benders)
    try:
        benders.start()
        # The most valuable end comes first where the time may allow no other.
        for multiple in (1.0, 0.01, 8.0) if benders.stages.whole else (0.01, 1.0, 8.0):
            weights.open(multiple)
        while not (benders.points and levels_are_affordable(benders)):
            values = [point.values for point in pool.chosen() if pool.gap_of(point) > pool.gap]
            widest = max((pool.bound(v) - v[0] for v in values), default=0.0) / pool.span[0]
            pool.schedule.say(f"decomposing: largest gap {widest:.2%} of the front's range")
            # No gap is small as a share of a value near 0.
            if not weights.step((v, max(abs(v[0]), 0.3 * pool.span[0])) for v in values):
                return
    except Stopped as reason:
        doubted = reason.status == "infeasible" and not pool.points
        if doubted and benders.confirm_infeasible() == "infeasible":
            raise Infeasible from None
        raise


def _in_two_parts(parts: Parts, pool: Pool, rng: np.random.Generator) -> None:
    """Solve the common part once, and then treat the other as a model of its own."""
    _check_loading(parts.common, pool)
    layout, swept = parts.common.layout, parts.swept
    session = Session(parts.common, pool.deadline, gap=pool.gap / 4)
    with pool.schedule.stage("solving the common part", 0.7):
        start = layout.vector(pool.chosen()[0].write()) if pool.points else None
        common = session.solve(np.ones(1), start=start)
    if common.x is None or common.values is None:
        proven = common.status == "infeasible" and not pool.points
        raise Infeasible if proven else Stopped(common.status)
    write, value = layout.writer(common.x), float(common.values[0])
    swept.gains[0] *= parts.weight
    swept.constants[0] = parts.weight * swept.constants[0] + value
    swept.resolution[0] = parts.common.resolution[0]

    def joined(plan: Callable[[], xr.Dataset]) -> xr.Dataset:
        return parts.join(write(), plan())

    own = Pool(pool.senses, pool.size, pool.gap / 2, pool.schedule)
    own.resolution = pool.resolution = swept.resolution
    _whole(swept, (), own, rng)
    for point in own.points:
        pool.add(point.values, partial(joined, point.write))
    known = own.bounds
    rows = zip(known.weights, known.caps, known.sizes, known.floors, strict=True)
    for weights, cap, size, floors in rows:
        cap += weights[0] * (common.bound - value)
        pool.add_bound(weights, cap, size + weights[0] * common.size, floors)
    if own.complete and common.status == "optimal" and not pool.withdrawals:
        pool.keep(np.flatnonzero([pool.gap_of(point) <= pool.gap for point in pool.points]))
        pool.complete = True
