"""Write files whole or not at all, and CSV that a spreadsheet cannot mistake for formulas."""

import hashlib
import os
import re
import tempfile
import uuid
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from itertools import count
from pathlib import Path

import pandas as pd

from scmo_lib.errors import InputError

# Spreadsheets evaluate a cell that starts like this, unless it is a plain number. Apostrophes
# already in front count too, so that `unguard` undoes `guard` for every text.
_FORMULA = re.compile(r"'*(?![+-]?\d*\.?\d+(?:[eE][+-]?\d+)?%?\Z)[=+\-@\t\r].", re.DOTALL)


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace `path` in one step, so that an interruption leaves the old file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex}.tmp")
    try:
        draft.write_bytes(content.encode() if isinstance(content, str) else content)
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """A hidden folder inside `folder`, in which to finish files before they replace anything."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory("", ".scmo-", folder, ignore_cleanup_errors=True) as draft:
            yield Path(draft)
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}.") from None


@contextmanager
def new_path(path: Path) -> Iterator[Path]:
    """A place in which to make a file or a folder, which appears at `path` once it is whole."""
    if path.is_file() or (path.is_dir() and any(path.iterdir())):
        raise InputError(f"{path} already exists. Choose another name, or delete it first.")
    # An empty folder is filled and not replaced: it may be someone's working folder.
    with staging(path if path.is_dir() else path.parent) as draft:
        yield (made := draft / "new")
        if path.is_dir():
            for part in made.iterdir():
                os.replace(part, path / part.name)
        else:
            os.replace(made, path)


def require_writable(folder: Path) -> None:
    """Refuse, before any long work, a folder that could not be made or written to."""
    nearest = next(
        path for path in (folder.absolute(), *folder.absolute().parents) if path.exists()
    )
    if not nearest.is_dir():
        raise InputError(f"Cannot write to {folder}: {nearest.name} is a file.")
    with staging(nearest):
        pass


def digest(content: bytes) -> str:
    """The checksum by which a record knows its files."""
    return hashlib.sha256(content).hexdigest()[:16]


def replace_files(
    out: Path,
    files: Mapping[str, bytes | None],
    ours: Collection[tuple[str, str]],
    say: Callable[[str], object],
) -> None:
    """Write all `files` into `out`, or none of them. A content of None deletes a file.

    `ours` has the names and checksums of what may be lost. Any other file in the way was written
    or edited by someone else, and moves to a new folder ``kept_N``.
    """
    new = {name: content for name, content in files.items() if content is not None}
    with staging(out) as draft:
        if folders := [name for name in new if (out / name).is_dir()]:
            raise InputError(f"Cannot write to {out}: {folders[0]} is a folder.")
        old = sorted(name for name in files if (out / name).is_file())
        theirs = [name for name in old if (name, digest((out / name).read_bytes())) not in ours]
        aside = next(path for n in count(1) if not (path := out / f"kept_{n}").exists())
        moves = [(out / name, (aside if name in theirs else draft / "old") / name) for name in old]
        for number, (name, content) in enumerate(new.items()):
            (draft / str(number)).write_bytes(content)
            moves.append((draft / str(number), out / name))
        _move_all(moves)
    if theirs:
        more = f" and {len(theirs) - 6} more" if len(theirs) > 6 else ""
        say(f"Moved to {aside}, as they may hold your own work: {', '.join(theirs[:6])}{more}.")


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    """Make every move, or undo those that were made."""
    done = []
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            os.replace(source, target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            os.replace(target, source)
        raise


def guard(cell: object) -> object:
    """Put an apostrophe before text that would be read as a formula."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def unguard(text: str) -> str:
    """Undo `guard`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def csv_text(table: pd.DataFrame, float_format: str | None = None) -> str:
    """A table's columns, without its index, as guarded CSV."""
    guarded = table.apply(
        lambda column: column if pd.api.types.is_numeric_dtype(column) else column.map(guard)
    )
    guarded = guarded.set_axis([guard(name) for name in table.columns], axis="columns")
    return guarded.to_csv(index=False, lineterminator="\n", float_format=float_format)
