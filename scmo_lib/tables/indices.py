"""The labels of each index, gathered from all tables, and each entry's place among them."""

import math
from collections import Counter
from difflib import get_close_matches
from itertools import compress

import numpy as np

from scmo_lib.errors import InputError, unknown
from scmo_lib.models.schema import Index
from scmo_lib.tables import labels
from scmo_lib.tables.layout import Table
from scmo_lib.tables.sheets import Cell, note


def labels_of(index: Index, names: list[str], tables: list[Table], partial: bool) -> list[str]:
    """The labels in the columns with these `names`. One that most tables lack is a mistake.

    With `partial`, tables may have holes, so a label is a mistake only if the tables over this
    index alone lack it. An index that no table names then has no labels.
    """
    uses = [(t, t.indices[name]) for t in tables for name in names if name in t.indices]
    if partial and not (index.ordered or index.labels):
        _drop_empty_labels(uses)
    for cell in (cell for _, cells in uses for cell in cells if cell.value == ""):
        raise cell.error("the label is missing.")
    spelling = labels.spellings(cell.text for _, cells in uses for cell in cells)
    keys = [[cell.text.casefold() for cell in cells] for _, cells in uses]
    count = Counter(key for column in keys for key in column)
    spread = Counter(key for column in keys for key in set(column))
    lists = [k for k, (table, _) in enumerate(uses) if len(table.indices) == 1 or not partial]

    if index.labels:
        good = {label.casefold(): label for label in index.labels}
    elif partial:
        good = {key: spelling[key] for k in lists for key in keys[k]} or dict(spelling)
    elif not uses:
        if index.default:
            return list(index.default)
        raise InputError(f"No table has a column {index.name}. With --partial it has one label.")
    else:
        least = 2 if max(count.values()) >= 4 else 1
        usual = (key for key in spelling if 2 * spread[key] > len(uses) and count[key] >= least)
        good = {key: spelling[key] for key in usual}
    for key in sorted(spelling.keys() - good.keys(), key=lambda key: (count[key], key)):
        k = next(k for k, column in enumerate(keys) if key in column)
        rivals = [label for other, label in (good or spelling).items() if other != key]
        absent = [label for label in rivals if label.casefold() not in keys[k]]
        close = absent if get_close_matches(spelling[key], absent) else rivals
        lacking = [uses[n][0].sheet.source for n in lists if key not in keys[n]]
        new = f" If it is new, add it to {lacking[0]} too." if lacking and not index.labels else ""
        cell = uses[k][1][keys[k].index(key)]
        raise cell.error(f"{unknown(index.name, spelling[key], close)}{new}")

    if index.labels or not (index.ordered and good):
        return list(index.labels or sorted(good.values(), key=labels.natural))
    try:
        return _in_order(index.name, [[good[key] for key in dict.fromkeys(own)] for own in keys])
    except InputError as error:
        raise uses[0][1][0].error(error) from None


def _drop_empty_labels(uses: list[tuple[Table, list[Cell]]]) -> None:
    """Leave out a label that has no value in any table, such as a footnote, if others have one."""
    given: set[str] = set()
    for table, own in uses:
        for cells in table.parameters.values():
            given.update(cell.text.casefold() for cell in compress(own, (c.text for c in cells)))
    for table, own in uses if given else ():
        kept = [cell.text.casefold() in given for cell in own]
        empty = {cell.text: cell for cell in own if cell.text.casefold() not in given}
        for text in filter(None, empty):
            note(f"{empty[text]}: {text!r} has no values, and is left out.")
        for cells in (*table.indices.values(), *table.parameters.values()):
            cells[:] = compress(cells, kept)


def _in_order(index: str, by_table: list[list[str]]) -> list[str]:
    """The labels in their natural order; or in the tables' own, if that runs over a year's end."""
    every = list(dict.fromkeys(label for own in by_table for label in own))
    if all(own == every for own in by_table) and labels.run_over_new_year(every):
        note(f"The {index} labels run from {every[0]!r} to {every[-1]!r}, as in the tables.")
        return every
    ordered = labels.in_order(every)
    if every != ordered and not all(label.isdigit() and int(label) < 12 for label in every):
        note(
            f"The {index} labels run from {ordered[0]!r} to {ordered[-1]!r}, and not in the order "
            "of the rows. If that is wrong, number them from 1, or add the year."
        )
    return ordered


def positions_of(table: Table, coords: dict[str, list[str]], partial: bool) -> np.ndarray:
    """Each entry's position in a flat array over the table's indices; all, unless `partial`."""
    name, cells = next(iter(table.parameters.items()))
    shape = [len(coords[dim]) for dim in table.indices]
    positions: np.ndarray = np.zeros(len(cells), np.int64)
    for (dim, own), size in zip(table.indices.items(), shape, strict=True):
        place = {label.casefold(): k for k, label in enumerate(coords[dim])}
        positions = positions * size + np.array([place[c.text.casefold()] for c in own], np.int64)

    def entry(position: int) -> str:
        at = zip(table.indices, np.unravel_index(position, shape), strict=True)
        return ", ".join(f"{dim} {coords[dim][k]!r}" for dim, k in at)

    taken, first = np.unique(positions, return_index=True)
    for again in np.setdiff1d(np.arange(len(cells)), first):
        before = cells[first[np.searchsorted(taken, positions[again])]].row.number
        what = entry(positions[again]) if shape else "a table with no index column"
        raise cells[again].error(f"a duplicate entry for {what}; the first is in row {before}.")
    if (lacking := math.prod(shape) - len(cells)) and not partial:
        hole = entry(int(np.append(taken != np.arange(len(cells)), True).argmax()))
        more = f", and for {lacking - 1:,} more" * (lacking > 1) + f".{table.if_blank}"
        raise InputError(f"{table.span(name)}: the entry for {hole} is missing{more}")
    return positions
