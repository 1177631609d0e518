"""Write files whole or not at all, and CSV that a spreadsheet cannot mistake for formulas."""

import os
import re
import uuid
from pathlib import Path

import pandas as pd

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
