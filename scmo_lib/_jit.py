"""The one way in which this library compiles with numba.

numba's disk cache notices edits only to a kernel's own file, so a kernel calls only kernels that
stand in the same file. A test enforces this.
"""

import hashlib
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from filelock import FileLock
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile `function` on first use and keep the machine code on disk."""
    return cast(Function, numba.njit(cache=True)(function))


class _OneCompilerAtATime(event.Listener):
    """Extends numba's compiler lock across processes: concurrent cache writes can crash."""

    def __init__(self) -> None:
        owner = hashlib.sha256(f"{Path.home()}{__file__}".encode()).hexdigest()[:16]
        self._lock = FileLock(Path(tempfile.gettempdir()) / f"scmo-compile-{owner}.lock")

    def on_start(self, _: object) -> None:
        self._lock.acquire()

    def on_end(self, _: object) -> None:
        self._lock.release()


event.register("numba:compiler_lock", _OneCompilerAtATime())
