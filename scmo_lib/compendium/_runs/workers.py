"""Where an experiment's tasks are computed: on this machine's cores, or on a Dask cluster."""

import io
import os
import pickle
import reprlib
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import joblib
import psutil

from scmo_lib import _reads
from scmo_lib.compendium._runs.fingerprint import versions
from scmo_lib.errors import InputError

JOBS_VARIABLE = "SCMO_JOBS"  # how many local processes a notebook may use
SCHEDULER_VARIABLE = "SCMO_SCHEDULER"  # the address of a Dask scheduler to use instead

Task = Mapping[str, Any]  # the arguments of a run
Tasks = Mapping[str, Task]  # by the key of each run

_PATIENCE = 600  # seconds for which a cluster may have no worker, as while they wait in a queue
_pools: list[dict[str, str]] = [{}]  # what each pool of local workers has read; the last is in use


class FinishedRun(NamedTuple):
    """A run's pickled value, its wall time, and all that its process had read by its end."""

    payload: bytes
    seconds: float
    reads: dict[str, str]

    @property
    def value(self) -> Any:
        return _Unpickler(io.BytesIO(self.payload)).load()


def processes(jobs: int | None) -> int:
    """How many local processes an experiment gets."""
    return jobs or int(os.environ.get(JOBS_VARIABLE) or joblib.cpu_count())


def compute(
    function: Callable[..., Any], tasks: Tasks, jobs: int | None = None
) -> Iterator[tuple[str, FinishedRun]]:
    """Each task's key and result, as they finish. Given `jobs`, they stay local."""
    if tasks and not jobs and os.environ.get(SCHEDULER_VARIABLE):
        with connect(os.environ[SCHEDULER_VARIABLE]) as client:
            yield from _on_cluster(client, function, tasks)
    elif len(tasks) > 1 and processes(jobs) > 1:
        yield from _in_pool(processes(jobs), function, tasks)
    else:
        yield from (_call(function, key, task) for key, task in tasks.items())


def connect(address: str) -> Any:
    """A client of the Dask scheduler at `address`."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("A cluster needs Dask: install scmo with its extra `cluster`.") from None
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {address}: {error}") from None


def _in_pool(
    size: int, function: Callable[..., Any], tasks: Tasks
) -> Iterator[tuple[str, FinishedRun]]:
    """Compute in local processes. joblib keeps them for as long as `initargs` stay the same."""
    if _reads.changed(_pools[-1]):  # its workers hold an older module or file
        _pools.append({})
    setting = len(_pools), os.getcwd(), tuple(sys.path)  # workers take the last two as they start
    start = {"initializer": _end_with, "initargs": (os.getpid(), setting)}
    pool = joblib.Parallel(size, return_as="generator_unordered", batch_size=1, **start)
    for key, run in pool(joblib.delayed(_call)(function, *item) for item in tasks.items()):
        _pools[-1].update(run.reads)
        yield key, run


def _on_cluster(
    client: Any, function: Callable[..., Any], tasks: Tasks
) -> Iterator[tuple[str, FinishedRun]]:
    """Compute on Dask's workers.

    Dask gives up on every task that was assigned to a worker which died several times. Each of
    those is tried again alone, so that only the run which kills its worker fails.
    """
    import cloudpickle
    from distributed import KilledWorker

    for package in _packages_beside_notebooks():  # a cluster's workers cannot import them
        cloudpickle.register_pickle_by_value(package)
    pending = {}
    for key, task in tasks.items():
        packed = cloudpickle.dumps((function, key, task, versions()))
        pending[key] = client.submit(_unpack_and_call, packed, pure=False)
    suspects = []
    while pending:
        time.sleep(0.1)
        client.wait_for_workers(1, timeout=_PATIENCE)
        for key in [key for key, future in pending.items() if future.done()]:
            try:
                yield key, _from_cluster(pending.pop(key).result()[1])
            except KilledWorker:
                suspects.append(key)
    for key in suspects:
        if len(tasks) == 1:
            shown = ", ".join(f"{name}={reprlib.repr(value)}" for name, value in tasks[key].items())
            raise RuntimeError(
                f"The run {getattr(function, '__name__', 'run')}({shown}) keeps killing its Dask "
                "worker. It may need more memory than a worker has."
            )
        yield from _on_cluster(client, function, {key: tasks[key]})


def _packages_beside_notebooks() -> Iterator[ModuleType]:
    """The imported packages that stand in a paper's folder."""
    for module in list(sys.modules.values()):
        file = Path(getattr(module, "__dict__", {}).get("__file__") or "")
        if file.name == "__init__.py" and (file.parents[1] / "paper.toml").is_file():
            yield module


def _unpack_and_call(packed: bytes) -> tuple[str, FinishedRun]:
    function, key, task, needed = pickle.loads(packed)
    if needed != versions():
        raise InputError("A worker has other package versions. Install the same on all.")
    return _call(function, key, task)


def _from_cluster(run: FinishedRun) -> FinishedRun:
    """Refuse the result of other code. Each machine installed its packages at another time."""
    library = {k: v for k, v in run.reads.items() if k.startswith("module:scmo_lib/")}
    for name in _reads.changed(library):
        file = name.removeprefix("module:")
        raise InputError(f"A worker has other code in {file}. Install the same on all.")
    packages = {name: _reads.state(name) for name in run.reads if name.startswith("package:")}
    return run._replace(reads=run.reads | packages)


def _call(function: Callable[..., Any], key: str, task: Task) -> tuple[str, FinishedRun]:
    _reads.watch()
    began = time.perf_counter()
    value = function(**task)
    seconds = time.perf_counter() - began
    buffer = io.BytesIO()
    _Pickler(buffer).dump(value)
    return key, FinishedRun(buffer.getvalue(), seconds, _reads.so_far())


def _end_with(notebook: int, _setting: object) -> None:
    """End this worker if its notebook is killed, since no one is left to take its result."""
    parent = os.getppid()

    def watch() -> None:
        while os.getppid() == parent and psutil.pid_exists(notebook):
            time.sleep(1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


class _Pickler(pickle.Pickler):
    """Writes a notebook's own class by name, which a worker cannot look up."""

    def persistent_id(self, value: Any) -> str | None:
        own = isinstance(value, type) and value.__module__ == "__main__"
        return value.__name__ if own else None


class _Unpickler(pickle.Unpickler):
    def persistent_load(self, name: str) -> Any:
        return getattr(sys.modules["__main__"], name)
