"""Numbers as people write them, with a decimal point or a decimal comma."""

import math
import re
from collections.abc import Iterable
from typing import Any

from scmo_lib.errors import InputError

_SPACED = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
_PLAIN = str.maketrans("０１２３４５６７８９．，－−％", "0123456789.,--%")
_CURRENCY = re.compile(r"(?:^|(?<=^-))[$€£¥₹₽] ?| ?[$€£¥₹₽]$")
_PATTERNS = {
    mark: re.compile(
        rf"[+-]?(([1-9]\d{{0,2}}([{group}]\d{{3}})+|\d+)([{mark}]\d*)?|[{mark}]\d+)([eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}


def _readings(text: str) -> dict[str, float]:
    """What `text` means under each decimal mark that fits it."""
    text = _SPACED.sub("", text if text.isascii() else text.translate(_PLAIN))
    text = _CURRENCY.sub("", text, count=1)
    scale = 100 if text.endswith("%") else 1
    text = text.removesuffix("%").rstrip()
    return {
        mark: float(text.replace("," if mark == "." else ".", "").replace(",", ".")) / scale
        for mark, pattern in _PATTERNS.items()
        if pattern.fullmatch(text)
    }


def marks_shown(cells: Iterable[Any]) -> set[str]:
    """The decimal marks used by unambiguous cells, such as ``2,5`` or ``1,234.5``."""
    texts = {cell for cell in cells if isinstance(cell, str) and ("," in cell or "." in cell)}
    return {mark for text in texts if len(found := _readings(text)) == 1 for mark in found}


def in_doubt(text: str) -> bool:
    """Whether the value of `text` depends on the decimal mark, as that of ``1.250`` does."""
    return len(set(_readings(text).values())) > 1


def number(cell: Any, marks: set[str], separator: str | None) -> float:
    """The value of a cell. ``1,234`` and ``1.234`` need `marks` to hold a single decimal mark."""
    if not isinstance(cell, str) or not cell:
        return math.nan if cell == "" else float(cell)
    readings = _readings(cell)
    values = set(readings.values())
    if not values or not all(map(math.isfinite, values)):
        raise InputError(f"{cell!r} is not a number.")
    if len(values) == 1:
        return values.pop()
    if len(marks) == 1:
        return readings[next(iter(marks))]
    if separator == "," and "." in cell and not marks:
        return readings["."]
    raise InputError(
        f"{cell!r} could mean {min(values):g} or {max(values):g}. "
        "Say which mark is decimal with --decimal . or --decimal ,"
    )
