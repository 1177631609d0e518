"""Compare algorithms on the benchmark problems, at equal evaluations."""

import itertools
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from scmo_lib.benchmarks import suite
from scmo_lib.benchmarks.comparison import trials
from scmo_lib.benchmarks.comparison.entrants import BASELINE, prepare
from scmo_lib.benchmarks.comparison.study import Study
from scmo_lib.compendium import Record
from scmo_lib.errors import InputError, require_known, require_range
from scmo_lib.search.run import checked_count


def compare(
    algorithms: Mapping[str, Any],
    names: str | Iterable[str] | None = None,
    *,
    evaluations: int | Mapping[str, int] = 10_000,
    seeds: Iterable[int] = range(10),
    baseline: bool | Iterable[str] = False,
    points: int = 100,
    penalty: float = 100.0,
    jobs: int | None = None,
    cache: str | Path | None = None,
    progress: bool = True,
    record: Record | None = None,
) -> Study:
    """Run each algorithm on each problem with each seed, and score the fronts.

    Parameters
    ----------
    algorithms
        By the name that tables show; the others are tested against the first. Each is a function
        ``(problem, budget, seed)`` that returns a `search.Result` or an array of keys, a pymoo
        algorithm, or a function from the number of objectives to a pymoo algorithm.
    names
        Of the problems; all by default.
    evaluations
        The budget of a run, or one for each problem's name. To exceed it is an error, and so is
        to return keys that were not evaluated within it.
    seeds
        There is one run for each.
    baseline
        Adds the published runs of all the algorithms of `BASELINE`, or of those that are named,
        without running them. They have the default evaluations, seeds and points.
    points
        A larger front is thinned to so many points, by crowding distance, before it is scored.
    penalty
        For a pymoo algorithm that refuses constraints, such as MOEA/D; see `run_pymoo`.
    jobs
        The number of processes; one for each core by default.
    cache
        The folder that keeps each finished run, until the algorithm or anything that it read
        changes; ``build/.cache`` by default.
    progress
        Whether to show a bar.
    record
        A notebook's `Record`, which then keeps and stores the runs in place of `cache`. Only the
        first seed's fronts are kept.
    """
    if not isinstance(algorithms, Mapping) or not all(isinstance(k, str) for k in algorithms):
        raise InputError("Give the algorithms by name, such as {'Mine': mine}.")
    budgets = _budgets(suite.names() if names is None else names, evaluations)
    seeds = _seeds(seeds)
    others = _baseline(baseline, algorithms)
    points = checked_count("points", points, 1)
    require_range("penalty", penalty, 0, 1e12)
    jobs = None if jobs is None else checked_count("jobs", jobs, 1)

    cases = {name: suite.load(name) for name in budgets}
    counts = {name: len(case.objectives) for name, case in cases.items()}
    checksums = {name: trials.checksum(name) for name in budgets}
    entrants = {
        (label, count): prepare(label, given, count, penalty)
        for (label, given), count in itertools.product(algorithms.items(), set(counts.values()))
    }
    notes = [
        f"{label} refuses constraints, so it sees scaled objectives with a penalty of {penalty:g} "
        "on infeasible points."
        for label in dict.fromkeys(label for (label, _), own in entrants.items() if own.penalised)
    ]
    if notes and progress:
        print(*notes, sep="\n", file=sys.stderr)

    own = {}
    stored = {}
    for (name, budget), seed in itertools.product(budgets.items(), seeds):
        task: dict[str, Any] = {"problem": name, "checksum": checksums[name]}
        task |= {"evaluations": budget, "seed": seed, "points": points}
        for label in algorithms:
            function = entrants[label, counts[name]].function
            keep_front = record is None or seed == seeds[0]
            own[name, label, seed] = task | {"algorithm": function, "keep_front": keep_front}
        for label in others:
            function = BASELINE[label]
            stored[name, label, seed] = task | {"algorithm": function, "keep_front": seed == 0}
    found = dict(zip(stored, trials.published(list(stored.values())), strict=True))
    if record is None:
        new = trials.computed(list(own.values()), cache, jobs, progress)
    else:
        new = trials.recorded(list(own.values()), record, jobs)
    found |= dict(zip(own, new, strict=True))
    order = itertools.product(budgets, [*algorithms, *others], seeds)
    return Study({run: found[run] for run in order}, cases, budgets, points, notes)


def _budgets(names: str | Iterable[str], evaluations: int | Mapping[str, int]) -> dict[str, int]:
    budgets = {}
    for name in [names] if isinstance(names, str) else names:
        require_known("benchmark", name, suite.names())
        budget: Any = evaluations.get(name) if isinstance(evaluations, Mapping) else evaluations
        budgets[name] = checked_count(f"evaluations for {name}", budget, 1)
    if not budgets:
        raise InputError("Name at least one benchmark problem.")
    return budgets


def _seeds(seeds: Iterable[int]) -> list[int]:
    if not isinstance(seeds, Iterable):
        raise InputError(f"seeds must be a sequence, such as range({seeds}).")
    listed = [checked_count("A seed", seed, 0) for seed in seeds]
    if not listed or len(set(listed)) < len(listed):
        raise InputError("Give at least one seed, and none twice.")
    return listed


def _baseline(baseline: bool | Iterable[str], algorithms: Mapping[str, Any]) -> list[str]:
    if isinstance(baseline, bool):
        labels = list(BASELINE) if baseline else []
    else:
        labels = [baseline] if isinstance(baseline, str) else list(dict.fromkeys(baseline))
    for label in labels:
        require_known("algorithm of the baseline", label, BASELINE)
        if label in algorithms:
            raise InputError(f"The baseline has a {label} too. Give yours another name.")
    if not labels and not algorithms:
        raise InputError("There is no algorithm to compare.")
    return labels
