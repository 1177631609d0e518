"""A run's result as the rows of a plain table, and back.

Each number or text becomes a `Cell`. How they nest, and their types, is the layout, which is JSON.
"""

import ast
import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from scmo_lib.errors import InputError, require_known

_SCALARS: dict[str, Any] = {
    "NoneType": lambda _: None,
    "bool": "True".__eq__,
    "int": int,
    "float": float,
    "str": str,
}


class Cell(NamedTuple):
    """One value: its path in the result, such as ``front/profit``; its row; and its text."""

    field: str
    row: int
    value: str


def flatten(value: Any) -> tuple[Any, list[Cell]]:
    """The layout of `value`, and its cells."""
    cells: list[Cell] = []
    return _flatten(value, "", cells), cells


def _flatten(value: Any, field: str, cells: list[Cell], row: int = 0) -> Any:
    def inner(name: object, item: Any) -> Any:
        return _flatten(item, f"{field}/{name}".lstrip("/"), cells)

    def column(values: Any, name: str = field) -> Any:
        return [str(values.dtype), _flatten(values.to_numpy(), name, cells)]

    kind = type(value).__name__
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biufU":
        cells += (Cell(field, row + n, str(x)) for n, x in enumerate(np.ravel(value).tolist()))
        return ["array", value.dtype.str, value.shape if kind == "ndarray" else None]
    if kind in _SCALARS:
        cells.append(Cell(field, row, str(value)))
        return kind
    if type(value) is np.ndarray and value.dtype.kind == "O":
        items = [_flatten(item, field, cells, n) for n, item in enumerate(value.flat)]
        return ["objects", value.shape, [[k, len([*g])] for k, g in itertools.groupby(items)]]
    if type(value) in (list, tuple):
        return [kind, [inner(n, item) for n, item in enumerate(value)]]
    if type(value) is dict:
        return [kind, [[_literal(name), inner(name, item)] for name, item in value.items()]]
    if isinstance(value, pd.RangeIndex):
        return [kind, _literal(value.name), [value.start, value.stop, value.step]]
    if isinstance(value, pd.Index):
        levels = [column(value.get_level_values(n)) for n in range(value.nlevels)]
        return ["Index", _literal(list(value.names)), levels]
    if type(value) is pd.Series:
        return [kind, _literal(value.name), inner("index", value.index), column(value)]
    if type(value) is pd.DataFrame:
        axes = [inner("index", value.index), inner("columns", value.columns)]
        return [kind, *axes, [column(v, f"{field}/{k}".lstrip("/")) for k, v in value.items()]]
    if isinstance(value, xr.DataArray | xr.Dataset):
        return [kind, _flatten(value.to_dict(data="array"), field, cells)]
    raise InputError(
        f"A {kind} cannot be stored as a table. Return numbers, text, lists, dicts, arrays or "
        "tables from a run."
    )


def _literal(label: Any) -> str:
    def plain(part: Any) -> Any:
        if type(part) in (list, tuple):
            return type(part)(map(plain, part))
        return part.item() if isinstance(part, np.generic) else part

    try:
        ast.literal_eval(text := repr(plain(label)))
    except (SyntaxError, ValueError):
        raise InputError(f"The label {label!r} cannot be stored in a table.") from None
    return text


def restore(layout: Any, texts: Iterator[str]) -> Any:
    """The value with this layout, whose cells have these texts."""
    if isinstance(layout, str):
        return _SCALARS[layout](next(texts))
    kind, *parts = layout

    def column(dtype: str, values: Any) -> Any:
        return pd.Series(restore(values, texts), dtype=dtype)

    if kind == "array":
        dtype, shape = np.dtype(parts[0]), parts[1]
        read = _SCALARS[{"b": "bool", "f": "float", "U": "str"}.get(dtype.kind, "int")]
        array = np.array([read(next(texts)) for _ in range(math.prod(shape or ()))], dtype)
        return array[0] if shape is None else array.reshape(shape)
    if kind == "objects":
        items = [restore(item, texts) for item, count in parts[1] for _ in range(count)]
        return np.fromiter(items, object, len(items)).reshape(parts[0])
    if kind in ("list", "tuple"):
        return (list if kind == "list" else tuple)([restore(item, texts) for item in parts[0]])
    if kind == "dict":
        return {ast.literal_eval(name): restore(item, texts) for name, item in parts[0]}
    if kind in ("DataArray", "Dataset"):
        return getattr(xr, kind).from_dict(restore(parts[0], texts))
    if kind == "DataFrame":
        index, columns = restore(parts[0], texts), restore(parts[1], texts)
        table = pd.DataFrame({n: column(*own) for n, own in enumerate(parts[2])}, range(len(index)))
        return table.set_axis(index).set_axis(columns, axis="columns")
    name = ast.literal_eval(parts[0])
    if kind == "RangeIndex":
        return pd.RangeIndex(*parts[1], name=name)
    if kind == "Series":
        index = restore(parts[1], texts)
        return column(*parts[2]).set_axis(index).rename(name)
    levels = [column(*level) for level in parts[1]]
    if len(levels) > 1:
        return pd.MultiIndex.from_arrays(levels, names=name)
    return pd.Index(levels[0], name=name[0])


def difference(
    stored: list[Cell], fresh: list[Cell], within: Mapping[str, float | str] | None = None
) -> str | None:
    """The first way in which two results disagree, or None. `Record.run` has the rules."""
    old, new = ({c[:2]: c.value for c in cells} for cells in (stored, fresh))
    names = {field.rpartition("/")[2] for field, _ in old}
    for name in within or ():
        require_known("field in `within`", name, sorted(names))
    for field, row in old | new:
        *path, name = field.split("/")
        if any("seconds" in part for part in (*path, name)) or (within and name not in within):
            continue
        a, b = (cells.get((field, row), "nothing") for cells in (old, new))
        gap = within[name] if within else 0.0
        place = "/".join([*path, str(gap)]), row
        gaps = [gap if not isinstance(gap, str) else cells.get(place, "0") for cells in (old, new)]
        if a != b and not _close((a, b), gaps):
            return f"{field or 'its value'}{f' in row {row}' * (row > 0)} was {a} and is now {b}"
    return None


def _close(values: tuple[str, str], gaps: list[Any]) -> bool:
    try:
        (a, b), (gap_a, gap_b) = map(float, values), map(float, gaps)
    except ValueError:
        return False
    if math.isnan(gap_a + gap_b):  # one of the two proves nothing
        return True
    return math.isclose(a, b, rel_tol=1e-6, abs_tol=1e-9 + gap_a * abs(a) + gap_b * abs(b))
