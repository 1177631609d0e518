"""Recognise a sheet as a table of a model's parameters, in long form or as a matrix."""

import re
from dataclasses import dataclass, field
from difflib import get_close_matches
from itertools import chain, permutations

from scmo_lib.errors import unknown
from scmo_lib.models.schema import Schema
from scmo_lib.tables import labels, sheets
from scmo_lib.tables.sheets import Cell, Headed, Row, Sheet, filled, heading, in_brackets, note

_RANKING = {"supplier", "lower", "upper", "score", "rank"}  # the file that `scmo rank` writes
_UNITS = ("unit", "units", "uom", "unit_of_measure", "currency", "scale")  # such a column's heading
Known = dict[str, set[str]]  # the labels that the tables so far give each index, in lower case


@dataclass(frozen=True)
class Table:
    """For each entry: the cell of its label on each index, and of its value for each parameter."""

    sheet: Sheet
    indices: dict[str, list[Cell]]
    parameters: dict[str, list[Cell]]
    units: list[str]  # of each column, from its heading
    titles: list[Cell]  # those that are not understood
    unit_columns: list[int] = field(default_factory=list)  # which hold a unit for each row
    if_blank: str = " If that means that there is none, such as no lane, use --partial."

    def span(self, name: str) -> str:
        """Where all cells of a parameter are."""
        cells = self.parameters[name]
        if len(cells) == 1:
            return str(cells[0])
        return re.sub(r", row (\d+), c", rf", rows \1 to {cells[-1].row.number}, c", str(cells[0]))

    def unit_texts(self, name: str) -> list[list[str]]:
        """For each entry of a parameter, the unit in its heading, and in each column of units."""
        cells = self.parameters[name]
        by_row = [[str(cell.row.cells[k]) for cell in cells] for k in self.unit_columns]
        return [[self.units[cell.column] for cell in cells], *by_row]

    def inspect(self) -> None:
        """Of the cells that are read, refuse a formula with no value, and name the odd ones."""
        odd = {}
        for cell in chain(*self.indices.values(), *self.parameters.values()):
            if isinstance(cell.value, sheets.Formula):
                advice = "Open the workbook in a spreadsheet program, and save it."
                raise cell.error(f"the formula {cell.value} has no value. {advice}")
            odd[self.sheet.oddities.get((cell.row.number, cell.column + 1), "")] = True
        if names := sorted(filter(None, odd), key=labels.natural):
            listed = "; ".join(names[:20]) + f"; and {len(names) - 20:,} more" * (len(names) > 20)
            note(f"{self.sheet.source}: the data that were read include {listed}.")


def long_table(found: Headed, schema: Schema) -> Table | None:
    """Index columns and a column for each parameter; None if no heading is the model's."""
    known = known_names(schema)
    parameters = {parameter.name: parameter for parameter in schema.parameters}
    columns = {name: k for k, name in found.names.items()}
    if columns.keys() == _RANKING:
        columns = {"supplier": columns["supplier"], "resilience": columns["score"]}
    foreign = [name for name in columns if name not in known]
    if not columns or (foreign and not columns.keys() & parameters.keys()):
        return None
    found.check([*parameters, *(setting.name for setting in schema.settings)])
    for k, name in found.names.items():
        if name in known and columns[name] != k:
            raise found.top(columns[name]).error(f"the column {name!r} appears twice.")
    for name in (name for name in foreign if name not in _UNITS):
        _skip_column(found, columns[name], schema)
    cells = {name: found.below(k, name) for name, k in columns.items() if name in known}
    values = {name: cells.pop(name) for name in columns if name in parameters}
    for name in values:
        if extra := [index for index in cells if index not in parameters[name].dims]:
            over = ", ".join(parameters[name].dims) or "no index"
            advice = f"Move it to a table over {over}."
            raise found.top(columns[name]).error(f"{name} does not depend on {extra[0]}. {advice}")
    units = [in_brackets(cell) for cell in found.head.cells]
    unit_columns = [columns[name] for name in foreign if name in _UNITS]
    return Table(found.sheet, cells, values, units, found.above(), unit_columns)


def matrix_table(found: Headed, schema: Schema, known: Known) -> Table | None:
    """One parameter, with labels down the side and those of one more index along the top.

    The sheet or its title names the parameter, or each heading does, as in ``Demand 2025``.
    """
    sheet = found.sheet
    side = {k: name for k, name in found.names.items() if name in known}
    if not side:  # the corner may be empty, so the header is the first row that reaches the end
        found = sheets.cut_at(sheet, [filled(row)[-1] for row in sheet.rows])
    titles = [sheet.name, *(cell.text for cell in found.above())]
    for parameter in (p for p in schema.parameters if {*side.values()} < {*p.dims}):
        words = re.compile(rf"{parameter.name.replace('_', '[ _-]')}[ _:-]+(?=[^\s(\[])", re.I)
        prefixed = [k for k in found.names if words.match(found.top(k).text)]
        by_period = len(prefixed) > 1 and "period" in {*parameter.dims} - {*side.values()}
        named = [title for title in titles if heading(title) == parameter.name]
        if by_period or (named and found.body and len(parameter.dims) > 1):
            break
    else:
        return None
    if not (side or by_period):
        side = {min(filled(row)[0] for row in found.body): ""}
    unit_columns = [k for k, name in found.names.items() if name in _UNITS]
    others = [k for k in found.names if k not in side and k not in unit_columns]
    top = [k for k in (prefixed if by_period else others) if _has_values(found, k, known)]
    if not top or any(found.names[k] in known_names(schema) for k in others):
        return None
    found.check(exempt=side)
    plain = [k for k in top if not labels.is_total(found.top(k).text)] or top
    dims = [*side.values(), "period"]
    if not by_period:
        dims = _axes(found, parameter.dims, [*side], plain, known)
    unit = next(filter(None, map(in_brackets, [*named, *(found.top(k).text for k in side)])), "")
    texts = [words.sub("", found.top(k).text) for k in range(len(found.head.cells))]
    units = [unit] * len(texts)
    if dims[-1] == "period":  # other labels may have brackets, or be called "All Foods"
        top = plain
        units = [in_brackets(text) or unit for text in texts]
        texts = [sheets.BRACKETS.sub("", text) for text in texts]
    for k in sorted({*others} - {*top}):
        _skip_column(found, k, schema)
    head = Row(found.head.number, texts)
    cells = {dims[-1]: [Cell(sheet, head, k, dims[-1]) for k in top] * len(found.body)}
    for k, dim in zip(side, dims, strict=False):
        cells[dim] = [cell for cell in found.below(k, dim) for _ in top]
    values = [Cell(sheet, row, k, parameter.name) for row in found.body for k in top]
    unread = [cell for cell in found.above() if cell.text not in named]
    return Table(sheet, cells, {parameter.name: values}, units, unread, unit_columns)


def _has_values(found: Headed, column: int, known: Known) -> bool:
    """Whether a matrix's column is a known label's, or else not all words."""
    label = found.top(column).text.casefold()
    words = all(re.search(r"[^\W\d]{2}", cell.text) for cell in found.below(column))
    return any(label in own for own in known.values()) or not words


def _axes(
    found: Headed, dims: tuple[str, ...], side: list[int], top: list[int], known: Known
) -> list[str]:
    """The index of each `side` column and of the top: as the corner says, or as the labels fit."""
    corner = found.top(side[-1])
    said = [heading(part) for k in side for part in re.split(r"[\\/]", heading(found.top(k).text))]
    said = [{"from": dims[0], "to": dims[1]}.get(name, name) for name in said]
    axes = [found.below(k) for k in side] + [[found.top(k) for k in top]]
    keys = [{cell.text.casefold() for cell in cells} for cells in axes]
    if not known.get("period") and all(map(labels.is_period, keys[-1])):
        known = known | {"period": keys[-1]}
    fits = {}
    for order in permutations(dims, len(axes)):
        matches = [len(own & known[dim]) for dim, own in zip(order, keys, strict=True)]
        fits[order] = sum(map(str.__eq__, order, said)), sum(matches)
    best = [order for order in fits if fits[order] == max(fits.values())]
    chosen = next((order for order in best if order[-1] == "period"), best[0])
    *rows, columns = chosen
    for rival in (order[0] for order in best if known[order[0]] is not known[rows[0]]):
        raise corner.error(f"the rows could be {rows[0]} or {rival}. Write which in this cell.")
    if columns != "period" and len(side) > 1 and not keys[-1] & known[columns]:
        raise corner.error(f"the next column is headed neither by a parameter nor by a {columns}.")
    unsure = [order[-1] for order in best if order[0] == rows[0] and order[-1] != columns]
    if unsure and not (columns == "period" and known[columns]):
        advice = f"If they are not, name both indices here, as in '{rows[-1]}/{unsure[0]}'."
        note(f"{corner}: the columns are read as labels of {columns}. {advice}")
    return [*chosen]


def _skip_column(found: Headed, column: int, schema: Schema) -> None:
    """Note a column that is not used, or refuse it if it looks like a misspelt one."""
    cell, name = found.top(column), found.names[column]
    if name in (setting.name for setting in schema.settings):
        raise cell.error(f"{name} is a setting. Use --set {name}=VALUE.")
    lacking = [known for known in known_names(schema) if known not in found.names.values()]
    if get_close_matches(name, lacking, cutoff=0.8):
        raise cell.error(unknown("column", cell.text, lacking))
    note(f"{cell}: the column {cell.text!r} is not used.")


def known_names(schema: Schema) -> list[str]:
    """The names by which a header is recognised."""
    return [index.name for index in schema.indices] + [p.name for p in schema.parameters]
