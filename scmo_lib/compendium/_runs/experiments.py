"""A notebook's experiments: take each run from the stored ones or the cache, or else compute it."""

import json
import os
import sys
from collections import Counter, defaultdict
from collections.abc import Callable, Container, Iterable, Mapping
from pathlib import Path
from typing import Any

from scmo_lib import _reads
from scmo_lib.compendium._runs import cache, workers
from scmo_lib.compendium._runs.catalogue import Catalogue, as_json, with_keys
from scmo_lib.compendium._runs.estimates import estimate
from scmo_lib.compendium._runs.repeats import Rule, sample
from scmo_lib.compendium._runs.workers import FinishedRun, Task
from scmo_lib.compendium.stored import StoredRun
from scmo_lib.errors import InputError

PROGRESS_VARIABLE = "SCMO_PROGRESS"  # the file in which a notebook tells the runner how far it is
STORE_VARIABLE = "SCMO_STORE"  # set if a notebook is to replace its stored runs
VERIFY_VARIABLE = "SCMO_VERIFY"  # a file with the checksums of the stored runs to repeat
CARRY_VARIABLE = "SCMO_CARRY"  # JSON: for each refactored function, the name that it was stored by
ALONE_VARIABLE = "SCMO_ALONE"  # set if only one exhibit is wanted, and no cell's output is shown

SHORT = 15.0  # seconds below which an experiment is never stored
SAMPLE = 2.0  # seconds of each experiment's stored runs that the published profile repeats
CHEAP = 5.0  # if no run fits into those, it repeats the shortest, provided that it is this short
CARRIED_SAMPLE = 60.0  # seconds of runs that a refactored function must repeat


class Experiments:
    """The runs of one notebook. An experiment is all the runs of one function.

    `results` is the paper's folder of stored runs. They are used only if `use_stored`.
    """

    def __init__(
        self, cache: Path, results: Path, notebook: str, use_stored: bool, seed: str = ""
    ) -> None:
        self.cache = cache
        self.catalogue = Catalogue(results, notebook, use_stored, seed)
        self.origins: dict[str, str] = {}  # by key: computed, cached or stored
        self.repeated: dict[str, str] = {}  # by key: equal, similar, or how it disagrees
        self._taken: dict[str, StoredRun] = {}  # by key: the stored runs that were used
        self._new: dict[
            str, tuple[str, Task, FinishedRun]
        ] = {}  # the others, with their experiments
        self._asked: set[str] = set()  # the keys of all runs but the checks
        self._checked: set[str] = set()  # the experiments that repeated a run, or stored a check

    def run(
        self,
        function: Callable[..., Any],
        tasks: Iterable[Task],
        jobs: int | None = None,
        rule: Rule | None = None,
        checks: Iterable[Task] = (),
    ) -> list[Any]:
        """``[function(**task) for task in tasks]``. `Record.run` explains the checks."""
        _reads.watch()
        name = getattr(function, "__name__", "run")
        rule = rule or Rule()
        asked = with_keys(function, tasks)
        checked = dict(with_keys(function, checks))
        by_key = dict(asked) | checked
        taken = self.catalogue.find(name, function, by_key)
        self.repeated |= self.catalogue.altered
        taken |= self._carry_over(name, function, _without(by_key, taken), jobs, rule)
        if not os.environ.get(STORE_VARIABLE):  # a check is of use only beside its stored value
            by_key = dict(asked) | {key: checked[key] for key in checked if key in taken}

        new = _without(by_key, taken)
        changed = _without(new, self.catalogue.altered) and self.catalogue.of(name)
        if changed and os.environ.get(VERIFY_VARIABLE):
            raise InputError(
                f"The experiment {name} has changed since its runs were stored. Store them "
                "again with `scmo run --profile published --store`."
            )
        again = {key: by_key[key] for key in self._sample(name, taken, checked)}
        results = cache.load(self.cache, [*new, *again])
        for key in by_key:
            origin = "stored" if key in taken else "cached" if key in results else "computed"
            self.origins.setdefault(key, origin)
        self._announce(name, _without(new, results), jobs)
        self._compute(function, new | again, jobs, results)

        for key, task in again.items():
            own = Rule(rule.within) if key in checked else rule  # a check cannot stray far
            self.repeated[key] = own.judge(taken[key], results[key].value, task)
            if self.repeated[key] == "similar":
                announce(
                    f"A run of {name} took another path on this processor, which rounds "
                    f"differently. Its quality is within {rule.tolerance:.0%} of the stored run's."
                )
        if again or checked.keys() & new:
            self._checked.add(name)
        self._asked |= dict(asked).keys()
        self._taken |= taken
        self._new |= {key: (name, task, results[key]) for key, task in new.items()}
        return [(taken.get(key) or results[key]).value for key, _ in asked]

    @property
    def disagreements(self) -> list[str]:
        """For each stored run that was altered, or that now gives another result: how."""
        return [found for found in self.repeated.values() if found not in ("equal", "similar")]

    def counts(self) -> dict[str, int]:
        """How many runs so far were computed, cached and stored, and how the repeats ended."""
        counts = Counter([*self.origins.values(), *self.repeated.values()])
        counts["repeated"] = len(self.repeated)
        names = ("computed", "cached", "stored", "repeated", "equal", "similar")
        return {name: counts[name] for name in names}

    def unchecked(self) -> list[str]:
        """The experiments that took stored runs, repeated none of them, and have no check."""
        return sorted({run.experiment for run in self._taken.values()} - self._checked)

    def store(self) -> None:
        """Replace the notebook's stored runs with those of its slow experiments."""
        seconds: dict[str, float] = defaultdict(float)
        for run in self._taken.values():
            seconds[run.experiment] += run.seconds
        for name, _, result in self._new.values():
            seconds[name] += result.seconds
        runs = {key: run for key, run in self._taken.items() if seconds[run.experiment] >= SHORT}
        for key, (name, task, result) in self._new.items():
            if seconds[name] >= SHORT:
                runs[key] = self.catalogue.entry(name, key, task, result)
        for key, run in runs.items():
            run.role = "" if key in self._asked else "check"
        self.catalogue.replace([runs[key] for key in self.origins if key in runs])

    def _carry_over(
        self,
        name: str,
        function: Callable[..., Any],
        tasks: Mapping[str, Task],
        jobs: int | None,
        rule: Rule,
    ) -> dict[str, StoredRun]:
        """The runs of an earlier form of `function`, once a sample of them repeats equal."""
        earlier = json.loads(os.environ.get(CARRY_VARIABLE) or "{}").get(name)
        if not earlier or not tasks:
            return {}
        carried: dict[str, StoredRun] = {}
        faults = []
        for runs in self.catalogue.offers(earlier, name, tasks):
            keys = sample(runs, CARRIED_SAMPLE, name) or [_shortest(runs)]
            results = cache.load(self.cache, keys)
            self._compute(function, {key: tasks[key] for key in keys}, jobs, results)
            found = {key: rule.difference(runs[key], results[key].value) for key in keys}
            faults += [f"{runs[key].task}: {fault}" for key, fault in found.items() if fault]
            if not any(found.values()):
                announce(f"{name} takes over {len(runs)} runs, having repeated {len(keys)} equal.")
                self.repeated |= dict.fromkeys(keys, "equal")
                self._checked.add(name)
                carried = runs | carried
        if faults and not carried:
            raise InputError(f"{name} cannot take over the runs of {earlier}. {faults[0]}.")
        return carried

    def _sample(self, name: str, runs: Mapping[str, StoredRun], checks: Iterable[str]) -> list[str]:
        """The keys of the stored runs to repeat now."""
        listed = os.environ.get(VERIFY_VARIABLE)
        if listed:
            checksums = Path(listed).read_text().split()
            return [key for key, run in runs.items() if run.checksum in checksums]
        checks = [key for key in checks if key in runs]
        earlier = [self._taken[key] for key in self.repeated if key in self._taken]
        spent = [run.seconds for run in earlier if run.experiment == name]
        chosen = [*sample(_without(runs, checks), SAMPLE - sum(spent), name), *checks]
        if runs and not chosen and not spent and runs[_shortest(runs)].seconds <= CHEAP:
            return [_shortest(runs)]
        return chosen

    def _compute(
        self,
        function: Callable[..., Any],
        tasks: Mapping[str, Task],
        jobs: int | None,
        results: dict[str, FinishedRun],
    ) -> None:
        """Add to `results` the tasks that it lacks."""
        for key, result in cache.compute(self.cache, function, _without(tasks, results), jobs):
            results[key] = result
            _tell(f"{len(results)}/{len(tasks)} runs")
        for result in results.values():
            _reads.include(result.reads)

    def _announce(self, name: str, tasks: Mapping[str, Any], jobs: int | None) -> None:
        """Say how long `tasks` will take, judging by the stored runs most like them."""
        known = [(json.loads(run.task), run.seconds) for run in self.catalogue.of(name) if tasks]
        if not known:
            return
        costs, larger = estimate([json.loads(as_json(task)) for task in tasks.values()], known)
        seconds = max([sum(costs) / workers.processes(jobs), *costs])
        if seconds < 5 and not larger:
            return
        about = f"{max(seconds, 1):.0f} s" if seconds < 100 else f"{seconds / 60:.0f} minutes"
        if larger:
            names = ", ".join(larger[:3]) + (f" and {len(larger) - 3} more" if larger[3:] else "")
            about += f", or much longer: some exceed every stored run in {names}"
        announce(f"Computing {len(tasks)} of the runs of {name}, which will take about {about}.")


def announce(sentence: str) -> None:
    """Say something in the notebook, and to the runner that started it."""
    print(sentence, file=sys.stderr if os.environ.get(ALONE_VARIABLE) else None, flush=True)
    _tell(sentence)


def describe(counts: Mapping[str, int]) -> str:
    """A sentence on where the runs came from, given `Experiments.counts`."""
    if not counts["stored"] and not counts["cached"]:
        return "Computed in this run."
    parts = [f"{counts['computed']} computed in this run"] * bool(counts["computed"])
    parts += [f"{counts['cached']} from the cache"] * bool(counts["cached"])
    if counts["stored"]:
        repeated = f"{counts['repeated']} repeated, {counts['equal']} equal"
        if counts.get("similar"):
            repeated += f", {counts['similar']} of similar quality on another processor"
        parts.append(f"{counts['stored']} stored ({repeated})")
    return f"Runs: {', '.join(parts)}."


def _without(items: Mapping[str, Any], keys: Container[str]) -> dict[str, Any]:
    return {key: item for key, item in items.items() if key not in keys}


def _shortest(runs: Mapping[str, StoredRun]) -> str:
    return min(runs, key=lambda key: runs[key].seconds)


def _tell(text: str) -> None:
    if path := os.environ.get(PROGRESS_VARIABLE):
        with open(path, "a", encoding="utf-8") as file:
            print(text, file=file)
