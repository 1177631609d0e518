"""A scored run, and where it comes from: the published baseline, the cache, or the workers."""

import functools
import hashlib
import os
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from tqdm import tqdm

from scmo_lib import _reads, models, search
from scmo_lib._files import require_writable
from scmo_lib.analysis import indicators
from scmo_lib.benchmarks.comparison.referee import Step, refereed
from scmo_lib.benchmarks.suite import Benchmark, load
from scmo_lib.compendium import Record, sources
from scmo_lib.compendium._runs import cache
from scmo_lib.compendium._runs.catalogue import Catalogue, with_keys
from scmo_lib.errors import InputError

Task = Mapping[str, Any]  # the arguments of `trial`
Trial = dict[str, Any]  # what it returns

_CHECK = 400  # evaluations of a run that is stored only to be repeated


def checksum(name: str) -> str:
    """A checksum of all that makes a problem's runs and scores what they are.

    It stands in each task for the problem's many files, which are therefore read unwatched.
    """
    with _reads.unwatched():
        case = load(name)
        files = [*sorted(case.folder.glob("instance/*.csv")), case.folder / "front.csv"]
        tables = [file.read_text("utf-8") for file in files]
    facts = case.objectives, case.settings, case.decoder, case.hypervolume_bound, tables
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]


@functools.cache
def loaded(name: str, _checksum: str) -> Benchmark:
    """A problem with its tables in memory. The model's code is imported watched."""
    with _reads.unwatched():
        case = load(name)
    models.load(case.model_name)
    with _reads.unwatched():
        _ = case.instance, case.front
    return case


def trial(
    problem: str,
    checksum: str,
    algorithm: Callable[..., Any],
    evaluations: int,
    seed: int,
    points: int,
    keep_front: bool,
) -> Trial:
    """The scores of one run on the benchmark problem of this name."""
    case = loaded(problem, checksum)
    decoder = case.problem
    began = time.process_time()
    try:
        steps = refereed(algorithm, decoder, evaluations, seed, points)
    except Exception as error:
        name = getattr(algorithm, "keywords", {}).get("algorithm", algorithm)
        name = getattr(name, "__name__", type(name).__name__)
        error.add_note(f"This happened in the run of {name} on {problem} with seed {seed}.")
        raise
    seconds = time.process_time() - began
    return scored(case, steps, keep_front) | {"seconds": round(seconds, 3)}


def scored(case: Benchmark, steps: Sequence[Step], keep_front: bool) -> Trial:
    """The indicators of a run. They are rounded, so that noise in the last bit wins no test."""
    senses = case.senses
    front = steps[-1].front
    volumes = [indicators.hypervolume(step.front, case.front, senses) for step in steps]
    return {
        "evaluations": [step.evaluations for step in steps],
        "hypervolume": [round(volume / case.hypervolume_bound, 6) for volume in volumes],
        "igd_plus": round(indicators.igd_plus(front, case.front, senses), 6),
        "points": len(front),
        "front": front if keep_front else None,
    }


def published(tasks: Sequence[Task]) -> list[Trial]:
    """The baseline's trials, which are the stored runs of the contest's notebook."""
    keyed = with_keys(trial, tasks)
    catalogue = Catalogue(sources.RESULTS / "contest", "01_contest", bool(tasks), "")
    found = catalogue.find(trial.__name__, trial, dict(keyed))
    for key, task in keyed:
        if key not in found:
            raise InputError(
                f"The baseline has no run on {task['problem']} with {task['evaluations']:,} "
                f"evaluations, seed {task['seed']} and {task['points']} points. It was run with "
                "compare's defaults. To run it with others, add benchmarks.BASELINE to your "
                "algorithms."
            )
    return [found[key].value for key, _ in keyed]


def computed(
    tasks: Sequence[Task], folder: str | Path | None, jobs: int | None, progress: bool
) -> list[Trial]:
    """The trials that the cache holds, and the others as the workers finish them."""
    default = os.environ.get(cache.CACHE_VARIABLE) or sources.default_out() / ".cache"
    folder = Path(folder or default) / "runs"
    keyed = with_keys(trial, tasks)
    distinct = dict(keyed)
    found = cache.load(folder, list(distinct))
    missing = {key: task for key, task in distinct.items() if key not in found}
    if missing:
        require_writable(folder)
    with tqdm(
        total=len(distinct), initial=len(found), unit=" runs", disable=not (progress and tasks)
    ) as bar:
        for key, run in cache.compute(folder, trial, missing, jobs):
            found[key] = run
            bar.update()
    return [found[key].value for key, _ in keyed]


def recorded(tasks: Sequence[Task], record: Record, jobs: int | None) -> list[Trial]:
    """The trials as an experiment of a notebook, with a check of our algorithms on each model."""
    checks: dict[Any, Task] = {}
    for task in tasks:
        if task["algorithm"] in search.ALGORITHMS.values():
            pair = task["problem"].split("-")[0], task["algorithm"]
            checks.setdefault(pair, {**task, "evaluations": _CHECK, "keep_front": False})
    return record.run(trial, tasks, jobs, checks=checks.values(), quality=_quality)


def _quality(found: Trial, _: Task) -> float:
    """The share, moved away from 0, where no relative tolerance would allow for anything."""
    return 1 + found["hypervolume"][-1]
