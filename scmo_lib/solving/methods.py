"""Run any one of the methods on an instance. Each gives a `Front`."""

import sys
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from scmo_lib import _memory, search
from scmo_lib._engine.hybrid import strategies
from scmo_lib._engine.hybrid.fallback import front_or_searched, optimum_or_searched
from scmo_lib._engine.hybrid.pool import Pool
from scmo_lib._engine.hybrid.schedule import Schedule
from scmo_lib._engine.milp.program import Program
from scmo_lib._engine.milp.session import Session
from scmo_lib._results import Front, written_on_demand
from scmo_lib._senses import Senses
from scmo_lib.errors import require_known, require_range
from scmo_lib.exact.decomposition import declared_front
from scmo_lib.exact.epsilon import sweep
from scmo_lib.exact.separable import separable_front
from scmo_lib.exact.single import optimum
from scmo_lib.solving.task import Task
from scmo_lib.solving.watch import Watch

NAMES = ("auto", "exact", *search.ALGORITHMS)
EVALUATIONS = 20_000  # a heuristic's budget if it is given neither evaluations nor time

_SMALL = 5_000  # variables, up to which the plain MILP is solved to the last digit
_WHOLE = 300_000  # variables, up to which a single objective is left to the plain MILP


@dataclass(frozen=True)
class Options:
    """The options of `solve`. Whatever it cannot use is refused here."""

    method: str
    points: int
    evaluations: int | None
    time_limit: float | None
    seed: int
    jobs: int

    def __post_init__(self) -> None:
        require_known("method", self.method, NAMES)
        for name, least in {"points": 2, "seed": 0, "jobs": 1, "evaluations": 1}.items():
            value = getattr(self, name)
            if name != "evaluations" or value is not None:
                require_range(name, value, least, whole=True)
                object.__setattr__(self, name, int(value))
        if self.time_limit is not None:
            require_range("The time limit", self.time_limit, 0.001, 1e9)


def run(task: Task, options: Options, watch: Watch) -> Front:
    """The front that the chosen method finds. It may lack the objectives that have no data."""
    if options.method not in ("auto", "exact"):
        return _search(task, options, watch)
    if len(task.senses) == 1 and _is_solved_whole(task):
        return _optimum(task, watch)
    if options.method == "exact":
        return _exact(task, options.points, watch, options.jobs)
    pool = Pool(task.traded, options.points, 1e-6, Schedule(watch.deadline, watch.tell))
    return strategies.run(
        pool, task.structure, options.seed, options.jobs,
        build=lambda: task.program(task.traded), decoder=partial(_decoder, task, watch),
    )  # fmt: skip


def _is_solved_whole(task: Task) -> bool:
    """Whether a single objective is left to branch and bound on the whole MILP."""
    structure = task.structure
    if structure.ties:
        return _memory.fits_in_memory(structure.variables)
    return structure.variables <= _WHOLE


def _program(task: Task, senses: Senses, watch: Watch) -> Program:
    """The whole MILP with these objectives, and with the model's ties."""
    watch.tell("stating the model")
    program = task.program(senses)
    watch.tell("preparing the model for the solver")
    return task.structure.strengthen(program, watch.deadline)


def _optimum(task: Task, watch: Watch) -> Front:
    """The one plan of an instance with one objective."""
    program = _program(task, task.senses, watch)
    watch.tell("solving for the only objective")
    best = optimum(Session(program, watch.deadline, gap=1e-7))
    decoder = partial(_decoder, task, watch)
    name = next(iter(task.senses))
    best = optimum_or_searched(best, name, decoder, watch.deadline, program.resolution[0])
    plans = () if best.plan is None else (best.plan,)
    values = pd.DataFrame(best.value, range(len(plans)), list(task.senses))
    bound = best.bound if np.isfinite(best.bound) else np.nan
    details = pd.DataFrame({"gap": best.gap, "bound": bound}, values.index)
    return Front(best.status, values, details, plans, payoff=values, log=pd.DataFrame())


def _exact(task: Task, points: int, watch: Watch, jobs: int) -> Front:
    def progress(solves: int = 0) -> None:
        watch.tell(f"solving subproblem {solves + 1}")

    structure, deadline, small = task.structure, watch.deadline, task.structure.variables <= _SMALL
    gap = 1e-6 if small or structure.ties else 1e-4
    decoder = partial(_decoder, task, watch)
    watch.tell("stating the model")
    if structure.parts:
        parts = structure.parts()
        watch.tell("solving the common part and the first subproblem")
        found = separable_front(parts, deadline, points, gap, progress)
        return front_or_searched(found, decoder, points, deadline)
    if structure.blocks and not small:
        built = partial(watch.tell, "solving the blocks for first plans and bounds")
        return declared_front(
            structure, task.traded, decoder, deadline, points, 0.01, progress, jobs, built
        )
    program = _program(task, task.traded, watch)
    # The grid has an axis for each objective but the first, unless that objective is constant.
    axes = max(1, int(program.gains[1:].any(axis=1).sum()))
    levels = max(2, round(points ** (1 / axes)))
    progress()
    found = sweep(program, deadline, levels, gap, progress=progress, jobs=jobs)
    return front_or_searched(found, decoder, points, deadline)


def _decoder(task: Task, watch: Watch) -> search.Problem:
    """The decoder with the objectives of a front."""
    problem = _problem(task, "nsga2", watch).only(*task.traded)
    watch.tell("searching")
    return problem


def _search(task: Task, options: Options, watch: Watch) -> Front:
    def stop(used: int) -> bool:
        watch.tell(f"{used:,} evaluations")
        return watch.deadline.stopped()

    problem = _problem(task, options.method, watch)
    default = EVALUATIONS if options.time_limit is None else sys.maxsize
    budget = search.Budget(options.evaluations or default, watch.deadline.left, stop)
    result = search.ALGORITHMS[options.method](problem, budget, seed=options.seed)
    details = pd.DataFrame(np.nan, result.objectives.index, ["gap", "bound"])
    plan: Any = problem.plan  # every model's decoder has one
    plans = written_on_demand([partial(plan, keys) for keys in result.keys])
    return Front("heuristic", result.objectives, details, plans, pd.DataFrame(), pd.DataFrame())


def _problem(task: Task, method: str, watch: Watch) -> search.Problem:
    """The decoder. It and the algorithm are used once off the clock, which may compile them."""
    watch.tell("preparing the decoder (its first use compiles it)")
    problem = task.problem()
    count = len(problem.senses)
    toy = search.Problem(count + 1, problem.senses, lambda keys: (keys[:, 1:], 0 * keys[:, 0]))
    with watch.deadline.paused():
        problem.evaluate(np.full((1, problem.n_keys), 0.5))
        search.ALGORITHMS[method](toy, 500)
    return problem
