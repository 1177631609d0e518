"""Run an experiment's tasks in parallel, and keep each result as soon as it is finished."""

import hashlib
import os
import pickle
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from scmo_lib._files import write_atomically
from scmo_lib.compendium import workers
from scmo_lib.compendium.fingerprint import fingerprint

Value = TypeVar("Value")

CACHE_VARIABLE = "SCMO_CACHE"  # a folder of results that several output folders share
PROGRESS_VARIABLE = "SCMO_PROGRESS"  # the file in which a notebook tells the runner how far it is


def run_all(
    function: Callable[..., Value],
    tasks: Iterable[Mapping[str, Any]],
    folder: Path,
    jobs: int | None = None,
    context: object = None,
) -> list[Value]:
    """``[function(**task) for task in tasks]``, computing only what `folder` does not hold.

    `context` is anything else on which the results depend.
    """
    tasks, code = list(tasks), fingerprint(function, context)
    keys = [fingerprint(code, sorted(task.items())) for task in tasks]
    results = {key: found[0] for key in keys if (found := _load(folder / f"{key}.pickle"))}
    missing = {key: task for key, task in zip(keys, tasks, strict=True) if key not in results}
    for key, payload in workers.compute(function, missing, jobs):
        write_atomically(folder / f"{key}.pickle", hashlib.sha256(payload).digest() + payload)
        results[key] = pickle.loads(payload)
        if note := os.environ.get(PROGRESS_VARIABLE):
            Path(note).write_text(f"{len(results)}/{len(keys)} runs")
    return [results[key] for key in keys]


def _load(path: Path) -> tuple[Any] | None:
    """The stored result, or None if it is missing or damaged."""
    content = path.read_bytes() if path.is_file() else b""
    if hashlib.sha256(content[32:]).digest() != content[:32]:
        return None
    try:
        return (pickle.loads(content[32:]),)
    except (AttributeError, ImportError, pickle.UnpicklingError):  # its classes have changed
        return None
