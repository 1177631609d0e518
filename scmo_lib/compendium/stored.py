"""The stored runs in ``data/results``: two tables a notebook. docs/batch.md has the format."""

import csv
import gzip
import io
import json
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from scmo_lib._files import digest, write_atomically
from scmo_lib.compendium import _cells
from scmo_lib.compendium._cells import Cell
from scmo_lib.errors import InputError

_FACTS = (
    "experiment", "key", "task", "seed", "release", "seconds", "inputs", "layout", "checksum",
    "arithmetic", "carried_to", "role",
)  # fmt: skip
_LARGE = 200_000  # bytes from which a table is compressed


@dataclass
class StoredRun:
    """One run. `task`, `inputs` and `layout` are JSON; `inputs` has the checksums of its files."""

    experiment: str
    key: str
    task: str
    seed: str
    release: str
    seconds: float
    inputs: str
    layout: str
    checksum: str = ""
    cells: list[Cell] = field(default_factory=list)
    arithmetic: str = ""  # a checksum of how its processor rounds
    carried_to: str = ""  # the hashes of the refactored functions that took it over
    role: str = ""  # "check" if it is stored only to be repeated

    @property
    def value(self) -> Any:
        return _cells.restore(json.loads(self.layout), (cell.value for cell in self.cells))

    def digest(self) -> str:
        """What `checksum` is while the run is as it was stored."""
        content = json.dumps([self.key, self.layout, self.cells])
        return digest(content.encode())


def read(
    folder: Path, notebook: str, values: bool = True, *, checks: bool = False
) -> dict[str, StoredRun]:
    """A notebook's runs by key, from its paper's folder. Its checks only if asked for."""
    try:
        own = defaultdict(list)
        for run, name, row, value in _rows(folder / f"{notebook}.values.csv") if values else ():
            own[run].append(Cell(name, int(row), value))
        runs = {}
        for run, *texts in _rows(folder / f"{notebook}.runs.csv"):
            names = _FACTS[:-3] if len(texts) < len(_FACTS) else _FACTS  # as release 0.1.0 wrote
            facts: dict[str, Any] = dict(zip(names, texts, strict=True))
            facts["seconds"] = float(facts["seconds"])
            runs[facts["key"]] = StoredRun(**facts, cells=own[run])
    except (ValueError, OSError, EOFError, zlib.error, csv.Error) as error:
        raise InputError(
            f"The stored runs of {folder.name}/{notebook} are damaged ({error}). Restore "
            f"{folder}, or compute them again with `make figures`."
        ) from None
    return {key: run for key, run in runs.items() if checks or not run.role}


def write(folder: Path, notebook: str, runs: Sequence[StoredRun]) -> None:
    """Replace a notebook's runs. The table of runs is written even if it is empty."""
    values = [(n, *cell) for n, run in enumerate(runs, 1) for cell in run.cells]
    _write(folder / f"{notebook}.values.csv", ("run", *Cell._fields) if values else (), values)
    facts = [(n, *(getattr(run, name) for name in _FACTS)) for n, run in enumerate(runs, 1)]
    _write(folder / f"{notebook}.runs.csv", ("run", *_FACTS), facts)


def _rows(path: Path) -> Iterator[list[str]]:
    packed = path.with_suffix(".csv.gz")
    content = path.read_bytes() if path.is_file() else b""
    content = gzip.decompress(packed.read_bytes()) if packed.is_file() else content
    csv.field_size_limit(max(csv.field_size_limit(), len(content)))
    rows = csv.reader(io.StringIO(content.decode(), newline=""))
    next(rows, None)
    return rows


def _write(path: Path, head: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    text = io.StringIO()
    for row in (head, *rows):  # csv quotes a carriage return only if it ends lines too
        returns = any("\r" in str(cell) for cell in row)
        quoting: Any = csv.QUOTE_ALL if returns else csv.QUOTE_MINIMAL
        csv.writer(text, lineterminator="\n", quoting=quoting).writerow(row)
    content, packed = text.getvalue().encode(), path.with_suffix(".csv.gz")
    kept = (packed if len(content) > _LARGE else path) if head else None
    if kept:
        write_atomically(kept, gzip.compress(content, mtime=0) if kept == packed else content)
    for other in {path, packed} - {kept}:
        other.unlink(missing_ok=True)
