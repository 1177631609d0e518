"""Run an experiment's tasks in parallel, and keep each result as soon as it is finished."""

import hashlib
import os
import pickle
from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from pathlib import Path
from typing import Any, TypeVar

import joblib

from scmo_lib._files import write_atomically
from scmo_lib.compendium.fingerprint import fingerprint

Value = TypeVar("Value")

JOBS_VARIABLE = "SCMO_JOBS"  # how many processes a notebook may use
PROGRESS_VARIABLE = "SCMO_PROGRESS"  # the file in which it tells the runner how far it is


def seed_for(*identity: str | float) -> int:
    """A seed that depends only on what a run is, such as ``seed_for(seed, "nsga2", size, 3)``."""
    text = repr([repr(float(part)) if isinstance(part, Real) else str(part) for part in identity])
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:4]) >> 1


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
    paths = [folder / f"{fingerprint(code, sorted(task.items()))}.pickle" for task in tasks]
    results = {path: found[0] for path in paths if (found := _load(path))}
    missing = {path: task for path, task in zip(paths, tasks, strict=True) if path not in results}
    if missing:
        jobs = jobs or int(os.environ.get(JOBS_VARIABLE) or joblib.cpu_count())
        pool = joblib.Parallel(jobs if len(missing) > 1 else 1, return_as="generator_unordered")
        calls = (joblib.delayed(_call)(function, path, task) for path, task in missing.items())
        for path, payload in pool(calls):
            write_atomically(path, hashlib.sha256(payload).digest() + payload)
            results[path] = pickle.loads(payload)
            if note := os.environ.get(PROGRESS_VARIABLE):
                Path(note).write_text(f"{len(results)}/{len(paths)} runs")
    return [results[path] for path in paths]


def _call(function: Callable[..., Any], path: Path, task: Mapping[str, Any]) -> tuple[Path, bytes]:
    return path, pickle.dumps(function(**task))


def _load(path: Path) -> tuple[Any] | None:
    """The stored result, or None if it is missing or damaged."""
    content = path.read_bytes() if path.is_file() else b""
    if hashlib.sha256(content[32:]).digest() != content[:32]:
        return None
    try:
        return (pickle.loads(content[32:]),)
    except (AttributeError, ImportError, pickle.UnpicklingError):  # its classes have changed
        return None
