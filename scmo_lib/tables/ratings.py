"""The two files that ``scmo rank`` takes: experts' ratings of suppliers, and of the criteria."""

import re
from collections.abc import Sequence
from difflib import get_close_matches
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from scmo_lib.errors import InputError, unknown
from scmo_lib.mcdm.trapezoids import POOR_TO_GOOD, term
from scmo_lib.models.schema import Index, Parameter
from scmo_lib.tables import files, indices, labels, units, values
from scmo_lib.tables.layout import Table
from scmo_lib.tables.sheets import Cell, Headed, find_header, heading, note

SOLE = "1"  # the expert of a file that has no such column
_BOOKKEEPING = r"(?:\w+_)?(?:no\.?|nr\.?|#|id)|number|row|index|rank|weights?|importance"


def read_ratings(
    path: str | PathLike[str], *, encoding: str | None = None, decimal: str | None = None
) -> pd.DataFrame:
    """Columns ``expert``, ``supplier``, then one for each criterion, with terms or numbers.

    The terms run from VL to VH, or from VP to VG. A single rater needs no column ``expert``.
    """
    table = _find(Path(path), ["expert", "supplier"], encoding)
    ratings = _read(table, "grade", decimal)
    _note_extras(table, ratings.select_dtypes("number"))
    return _sorted(ratings)


def read_importance(
    path: str | PathLike[str],
    criteria: Sequence[str] | None = None,
    *,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """A column ``expert``, then points for each criterion. These must be `criteria`, if given."""
    table = _find(Path(path), ["expert"], encoding)
    points = _read(table, "weight", decimal)
    for cells, row in zip(zip(*table.parameters.values(), strict=True), points.values, strict=True):
        values.require_one_scale(cells, row)  # points count within an expert's row
    wanted = {criterion_key(name): name for name in (points if criteria is None else criteria)}
    columns: dict[str, str] = {}
    for name in points:
        # A heading may add a unit, as in "Quality (points)".
        criterion = wanted.get(criterion_key(name)) or wanted.get(criterion_key(heading(name)))
        if criterion is None:
            raise InputError(f"{table.span(name)}: {unknown('criterion', name, wanted.values())}")
        if columns.setdefault(criterion, name) != name:
            raise InputError(f"{table.span(name)}: the column {criterion!r} appears twice.")
    if lacking := [name for name in wanted.values() if name not in columns]:
        raise InputError(f"{table.sheet.source}: the column {lacking[0]!r} is missing.")
    return _sorted(points.set_axis([*columns], axis="columns")[[*wanted.values()]])


def criterion_key(name: str) -> str:
    """A key that is equal for all spellings of one criterion."""
    return " ".join(name.casefold().replace("_", " ").split())


def _find(path: Path, wanted: list[str], encoding: str | None) -> Table:
    """The one sheet that has exactly these of the two index columns, or lacks the expert."""
    both = {"expert", "supplier"}
    every = [find_header(sheet, both) for sheet in files.load(path, encoding)]
    fitting = [found for found in every if {*found.names.values()} & both == {*wanted}]
    fitting = fitting or [f for f in every if {*f.names.values()} & both == {*wanted[1:]}]
    if len(fitting) > 1:
        first, second = (found.sheet.source for found in fitting[:2])
        raise InputError(f"Both {first} and {second} fit. Keep only one.")
    for found in fitting or every:
        # "expertise" is a criterion, unless suppliers repeat for want of a column "expert".
        keys = [k for k, name in found.names.items() if name in wanted]
        repeats = len({tuple(row.cells[k] for k in keys) for row in found.body}) < len(found.body)
        for k, name in found.names.items() if repeats or not fitting else ():
            if get_close_matches(name, {*wanted} - {*found.names.values()}, cutoff=0.75):
                raise found.top(k).error(unknown("column", found.top(k).text, wanted))
    if not fitting:
        raise InputError(f"{path.name} needs the columns {', '.join(wanted)}, then only criteria.")
    return _table(fitting[0], wanted)


def _table(found: Headed, wanted: list[str]) -> Table:
    """Each criterion is a parameter. It is only compared with itself, so needs no scale."""
    found.check()
    columns: dict[str, list[Cell]] = {}
    for k, name in found.names.items():
        name = name if name in wanted else found.top(k).text
        if criterion_key(name) in map(criterion_key, columns):
            raise found.top(k).error(f"the column {name!r} appears twice.")
        columns[name] = found.below(k, name)
    keys = {name: columns.pop(name) for name in wanted if name in columns}
    if not columns:
        raise InputError(f"{found.sheet.source}: there is no column for a criterion.")
    no_units = [""] * len(found.head.cells)
    return Table(found.sheet, keys, columns, no_units, titles=[], if_blank="")


def _read(table: Table, unit: str, decimal: str | None) -> pd.DataFrame:
    """A column for each criterion, with the rows in the order of the file."""
    table.inspect()
    marks = values.decimal_marks([table], decimal)[0]
    columns: dict[str, Any] = {}
    stated: list[units.Unit] = []
    for name, cells in table.parameters.items():
        words = sum(bool(re.fullmatch(r"\D+", cell.text)) for cell in cells)
        if unit == "grade" and 2 * words > len(cells):
            columns[name] = [_term(cell, cells[0]) for cell in cells]
        else:
            parameter = Parameter(name, "", (), unit, "")
            columns[name] = values.read(table, parameter, marks, not decimal, False)
        stated += values.stated_units(table, Parameter(name, "", (), "money", ""), {"money": name})
    units.compare(stated)
    coords = {"expert": [SOLE]}
    coords |= {n: indices.labels_of(Index(n, ""), [n], [table], False) for n in table.indices}
    rows = pd.MultiIndex.from_product([*coords.values()], names=[*coords])
    return pd.DataFrame(columns, rows[indices.positions_of(table, coords, False)])


def _term(cell: Cell, first: Cell) -> str:
    try:
        own = term(cell.value)
    except InputError as error:
        raise cell.error(error) from None
    if (own in POOR_TO_GOOD) != (term(first.value) in POOR_TO_GOOD):
        raise cell.error(f"the column {cell.name!r} mixes two scales of rating.")
    return own


def _note_extras(table: Table, ratings: pd.DataFrame) -> None:
    """Note a supplier or a criterion that by its name or its numbers may be none. Both: refuse."""
    by_supplier = ratings.unstack("expert") if ratings.size else ratings.droplevel("expert")
    counted = [*range(1, len(by_supplier) + 1)]
    for kind, lines in (("supplier", by_supplier), ("criterion", ratings.T)):
        derived = labels.derived([*lines.index], lines.values) if lines.size else {}
        for label, line in lines.iterrows():
            what = f"{derived[label]} of the others" if label in derived else ""
            if kind == "criterion" and line.unique().tolist() == counted:
                what = "a running number"
            named = labels.is_total(label) or re.fullmatch(_BOOKKEEPING, heading(label))
            start = f"{table.sheet.source}: {label!r}" + f", which is {what}," * bool(what)
            if named and what:
                raise InputError(f"{start} would count as a {kind}. Delete it, or rename it.")
            if named or (what and min(lines.shape) > 2):
                note(f"{start} is read as a {kind}. If it is none, delete it.")


def _sorted(table: pd.DataFrame) -> pd.DataFrame:
    table = table.loc[sorted(table.index, key=lambda key: [*map(labels.natural, key)])]
    return table.reset_index().set_index(table.index.names)
