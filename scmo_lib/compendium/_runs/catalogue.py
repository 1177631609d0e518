"""A notebook's stored runs, looked up by their functions and tasks.

A run's key is a hash of its function followed by a hash of its task. A refactored function has
another first half, and finds its earlier runs by the second.
"""

import dataclasses
import functools
import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from scmo_lib import __version__, _reads
from scmo_lib.compendium import _cells, stored
from scmo_lib.compendium._runs.fingerprint import fingerprint, released_keys
from scmo_lib.compendium._runs.repeats import arithmetic
from scmo_lib.compendium._runs.workers import FinishedRun, Task
from scmo_lib.compendium.stored import StoredRun
from scmo_lib.errors import InputError, unknown

_HALF = 16  # characters in each half of a key


def with_keys(function: Callable[..., Any], tasks: Iterable[Task]) -> list[tuple[str, Task]]:
    """Each task, after the key of its run."""
    code = fingerprint(function)[:_HALF]
    return [(code + fingerprint(sorted(task.items()))[:_HALF], task) for task in tasks]


@dataclasses.dataclass
class Catalogue:
    """The stored runs of a notebook in its paper's `folder`. None is found unless `in_use`."""

    folder: Path
    notebook: str
    in_use: bool
    seed: str  # the notebook's, for a task that has none
    altered: dict[str, str] = dataclasses.field(default_factory=dict)  # by key: a sentence

    def of(self, name: str) -> list[StoredRun]:
        """The runs of an experiment, without its checks."""
        return [run for run in self._runs.values() if run.experiment == name and not run.role]

    def find(
        self, name: str, function: Callable[..., Any], tasks: Mapping[str, Task]
    ) -> dict[str, StoredRun]:
        """The runs of these tasks, by key. A run that release 0.1.0 stored gets today's key."""
        carried = {
            code + key[_HALF:]: key
            for key, run in self._runs.items()
            for code in run.carried_to.split()
        }
        found = self._usable(name, tasks, [carried.get(key, key) for key in tasks])
        if not all(run.arithmetic for run in self._runs.values()):
            for keys in released_keys(function, list(tasks.values())):
                for key, run in self._usable(name, tasks, keys).items():
                    found[key] = dataclasses.replace(run, key=key)
        return found

    def offers(
        self, earlier: str, name: str, tasks: Mapping[str, Task]
    ) -> Iterator[dict[str, StoredRun]]:
        """The runs of these tasks by each function that was stored under the name `earlier`."""
        own = self.of(earlier)
        if not own:
            names = sorted({run.experiment for run in self._runs.values()})
            raise unknown("stored experiment", earlier, names)
        if not all(run.arithmetic for run in own):
            raise InputError(
                f"Release 0.1.0 stored the runs of {earlier}. Run the unchanged notebook once with "
                "`--profile published --store`, and carry them over after that."
            )
        for code in sorted({run.key[:_HALF] for run in own}):
            found = self._usable(name, tasks, [code + key[_HALF:] for key in tasks])
            for key, run in found.items():
                run.carried_to = f"{run.carried_to} {key[:_HALF]}".strip()
            if found:
                yield found

    def entry(self, name: str, key: str, task: Task, result: FinishedRun) -> StoredRun:
        """A computed run, as it would be stored."""
        layout, values = _cells.flatten(result.value)
        inputs = {k: v for k, v in sorted(result.reads.items()) if k.startswith("file:data/")}
        return StoredRun(
            experiment=name,
            key=key,
            task=as_json(task),
            seed=str(task.get("seed", self.seed)),
            release=__version__,
            seconds=round(result.seconds, 3),
            inputs=as_json(inputs),
            layout=as_json(layout),
            cells=values,
        )

    def replace(self, runs: Sequence[StoredRun]) -> None:
        """Store these runs, and no others."""
        for run in runs:
            run.arithmetic = run.arithmetic or arithmetic()
            run.checksum = run.digest()
        stored.write(self.folder, self.notebook, runs)

    @functools.cached_property
    def _runs(self) -> dict[str, StoredRun]:
        with _reads.unwatched():  # a run does not depend on the other stored runs
            return stored.read(self.folder, self.notebook, checks=True) if self.in_use else {}

    def _usable(
        self, name: str, tasks: Mapping[str, Task], stored_keys: Sequence[str]
    ) -> dict[str, StoredRun]:
        """Copies of the runs with these keys, if whole, and if their input files are unchanged."""
        usable = {}
        states: dict[str, str] = {}
        for (key, task), stored_key in zip(tasks.items(), stored_keys, strict=True):
            run = self._runs.get(stored_key)
            if run is None:
                continue
            inputs = json.loads(run.inputs)
            if run.digest() != run.checksum:
                self.altered[key] = f"{name} {as_json(task)}: its stored values have been altered"
            elif not _reads.changed(inputs, states):
                usable[key] = dataclasses.replace(run, experiment=name, task=as_json(task))
                _reads.include(inputs)
        return usable


def as_json(value: Any) -> str:
    """JSON that a reader can follow: it has an instance's sizes, and a function's name."""

    def plain(item: Any) -> Any:
        if isinstance(item, xr.Dataset):
            return dict(item.sizes)
        if isinstance(item, functools.partial):
            return plain(item.func)
        if callable(item) and hasattr(item, "__name__"):
            return item.__name__
        if isinstance(item, Mapping):
            return {str(name): plain(part) for name, part in item.items()}
        if isinstance(item, list | tuple):
            return [plain(part) for part in item]
        item = item.item() if isinstance(item, np.generic) else item
        return item if isinstance(item, str | int | float | None) else f"a {type(item).__name__}"

    return json.dumps(plain(value), separators=(",", ":"), ensure_ascii=False)
