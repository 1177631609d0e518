"""How much memory is free, and how large a MILP it can hold."""

from contextlib import suppress
from pathlib import Path

import psutil

from scmo_lib.errors import InputError

MOST_VARIABLES = 5_000_000  # of a MILP that is built at all
BYTES = 2000  # at the peak for each variable, in linopy, the matrix and the solver together
_MASKED_BYTES = 150  # for each masked entry of a variable, in linopy, the decoder and a plan

# psutil reports the host's memory, and these files hold a container's own limit (cgroup v2, v1).
_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
# For each, the file with the memory in use, and the entries of memory.stat that are file cache.
_USAGE = {
    "memory.max": ("memory.current", ("active_file", "inactive_file")),
    "memory.limit_in_bytes": (
        "memory.usage_in_bytes",
        ("total_active_file", "total_inactive_file"),
    ),
}


def free() -> int:
    """The bytes that this process may still take."""
    memory, process = psutil.virtual_memory().available, psutil.Process()
    for path in _LIMITS:
        with suppress(OSError, ValueError):
            memory = min(memory, _left_in_container(Path(path)))
    with suppress(AttributeError):  # only some systems limit a process's address space
        if (limit := process.rlimit(psutil.RLIMIT_AS)[0]) != psutil.RLIM_INFINITY:
            memory = min(memory, max(0, limit - process.memory_info().vms))
    return int(memory)


def _left_in_container(limit_file: Path) -> int:
    """A container's limit less what is in use. The kernel gives up file cache when it has to."""
    limit = int(limit_file.read_text())
    usage_file, cache = _USAGE[limit_file.name]
    used = psutil.Process().memory_info().rss  # at least, if the container does not tell
    with suppress(OSError, ValueError):
        used = int(limit_file.with_name(usage_file).read_text())
        lines = limit_file.with_name("memory.stat").read_text().splitlines()
        used -= sum(int(size) for name, size in map(str.split, lines) if name in cache)
    return int(max(0, limit - used))


def fits_in_memory(variables: int) -> bool:
    """Whether a MILP of this size fits in the memory that is free."""
    return variables <= min(MOST_VARIABLES, free() / BYTES)


def require(needed: float, cause: str) -> None:
    """Refuse to go on with fewer free bytes than `needed`."""
    if needed > (left := free()):
        raise InputError(
            f"{cause}, which is too large: that needs about {needed / 1e9:,.1f} GB of memory, and "
            f"{left / 1e9:,.1f} GB are free. Merge or leave out some periods, products or sites."
        )


def require_masked(entries: int) -> None:
    """Refuse a model whose arrays have no room for this many entries that are no variables."""
    cause = f"The model's arrays have {entries:,} entries for lanes that do not exist"
    require(entries * _MASKED_BYTES, cause)
