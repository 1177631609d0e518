"""Where an experiment's tasks are computed: on this machine's cores, or on a Dask cluster."""

import os
import pickle
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from typing import Any

import joblib

from scmo_lib.compendium.fingerprint import library_fingerprint
from scmo_lib.errors import InputError

JOBS_VARIABLE = "SCMO_JOBS"  # how many local processes a notebook may use
SCHEDULER_VARIABLE = "SCMO_SCHEDULER"  # the address of a Dask scheduler to use instead


def compute(
    function: Callable[..., Any], tasks: Mapping[str, Mapping[str, Any]], jobs: int | None = None
) -> Iterator[tuple[str, bytes]]:
    """Each task's key and pickled result, as they finish. Given `jobs`, they stay local."""
    if not tasks:
        return
    address = None if jobs else os.environ.get(SCHEDULER_VARIABLE)
    with ExitStack() as stack:
        if address:
            stack.enter_context(connect(address))
            stack.enter_context(joblib.parallel_config("dask", wait_for_workers_timeout=600))
            # Workers may still be in a queue, so wait for one, and submit all tasks at once.
            options: dict[str, Any] = {"n_jobs": -1, "batch_size": 1, "pre_dispatch": len(tasks)}
        else:
            jobs = jobs or int(os.environ.get(JOBS_VARIABLE) or joblib.cpu_count())
            options = {"n_jobs": jobs if len(tasks) > 1 else 1}
        code = library_fingerprint() if address else None
        calls = (joblib.delayed(_call)(function, key, task, code) for key, task in tasks.items())
        yield from joblib.Parallel(return_as="generator_unordered", **options)(calls)


def connect(address: str) -> Any:
    """A client of the Dask scheduler at `address`."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("A cluster needs Dask: install scmo with its extra `cluster`.") from None
    try:
        return Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {address}: {error}") from None


def _call(
    function: Callable[..., Any], key: str, task: Mapping[str, Any], code: str | None
) -> tuple[str, bytes]:
    if code and code != library_fingerprint():
        raise InputError("A worker has other code or package versions. Install the same on all.")
    return key, pickle.dumps(function(**task))
