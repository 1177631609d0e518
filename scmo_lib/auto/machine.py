"""What this computer can afford: a model cannot be interrupted while it is being built."""

import os
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import xarray as xr

from scmo_lib.models.formulation import BYTES, MOST_VARIABLES

_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_REFERENCE = 4.5e-3  # seconds that the yardstick takes on the machine whose times the recipes quote


def fits_in_memory(variables: int) -> bool:
    """Whether a MILP of this size fits in the memory that is free."""
    memory = 4 << 30  # where the system does not say
    with suppress(AttributeError, OSError, ValueError):
        memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 2
    with suppress(IndexError, OSError, ValueError):
        memory = 1024 * int(Path("/proc/meminfo").read_text().split("MemAvailable:")[1].split()[0])
    for path in _LIMITS:  # a container's own
        with suppress(OSError, ValueError):
            memory = min(memory, int(Path(path).read_text()))
    return variables <= min(MOST_VARIABLES, memory / BYTES)


def slowness() -> float:
    """How many times slower than the reference machine this one builds models, just now."""
    a, b = (xr.DataArray(np.ones(4), {dim: np.arange(4)}) for dim in "ij")
    (a * b * a).sum("i")
    began = time.perf_counter()
    for _ in range(20):
        (a * b * a).sum("i")
    return (time.perf_counter() - began) / 20 / _REFERENCE
