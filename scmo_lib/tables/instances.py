"""Assemble a model's instance from its tables, or say exactly what is wrong with them."""

import math
import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from difflib import get_close_matches
from os import PathLike
from pathlib import Path

import numpy as np
import xarray as xr

from scmo_lib import _memory, models
from scmo_lib.errors import InputError, unknown
from scmo_lib.models.schema import Schema
from scmo_lib.tables import files, indices, labels, layout, sheets, units, values
from scmo_lib.tables.layout import Table
from scmo_lib.tables.partial import complete

_BYTES = 24  # for each value of an instance, while it is checked and copied


def read_instance(
    model: str,
    path: str | PathLike[str],
    *,
    overrides: Sequence[str | PathLike[str]] = (),
    decimal: str | None = None,
    encoding: str | None = None,
    partial: bool = False,
) -> xr.Dataset:
    """Read an instance of `model` from a workbook or a folder of CSV files.

    Labels come in their natural order. An `InputWarning` notes whatever had to be inferred.

    Parameters
    ----------
    overrides
        Files whose parameters replace those in `path`, such as the ranking of ``scmo rank``.
    decimal, encoding
        The decimal mark and the code page, for files that leave them in doubt.
    partial
        Whether to leave out of the network whatever the tables do not give. A warning lists all
        that is assumed.
    """
    return read(model, path, overrides, decimal, encoding, partial)[0]


def read(
    model: str,
    path: str | PathLike[str],
    overrides: Sequence[str | PathLike[str]] = (),
    decimal: str | None = None,
    encoding: str | None = None,
    partial: bool = False,
) -> tuple[xr.Dataset, dict[str, Table]]:
    """`read_instance`, and the table of each parameter that was given."""
    own: Schema = models.load(model).SCHEMA
    schema = replace(own, parameters=own.parameters + own.switches)
    tables: list[Table] = []
    known = {index.name: {k.casefold() for k in index.labels or ()} for index in schema.indices}
    known |= {index.name: known[index.same_as] for index in schema.indices if index.same_as}
    for source in (path, *overrides):
        new = _tables(Path(source), schema, encoding, known)
        given = {name for table in new for name in table.parameters}
        for table in tables:
            for name in given & table.parameters.keys():
                del table.parameters[name]
        tables += new

    owner = {name: table for table in tables for name in table.parameters}
    if not partial:
        _require_parameters(schema, owner.keys(), Path(path).name)
    for table in tables:
        table.inspect()
    coords: dict[str, list[str]] = {}
    for index in schema.indices:
        names = [i.name for i in schema.indices if index.name in (i.name, i.same_as)]
        same = coords.get(index.same_as or "")
        if found := same or indices.labels_of(index, names, tables, partial):
            coords[index.name] = found
    owner = {name: table for name, table in owner.items() if table.parameters[name]}
    count = sum(math.prod(len(coords.get(dim, " ")) for dim in p.dims) for p in own.parameters)
    _memory.require(_BYTES * count, f"The instance has {count:,} values")

    instance = xr.Dataset(coords=coords)
    stated: list[units.Unit] = []
    for table, marks in zip(tables, values.decimal_marks(tables, decimal), strict=True):
        _refuse_free_site(table)
        for parameter in (p for p in schema.parameters if table.parameters.get(p.name)):
            array = np.full([len(coords[dim]) for dim in table.indices], np.nan)
            positions = indices.positions_of(table, coords, partial)
            array.flat[positions] = values.read(table, parameter, marks, not decimal, partial)
            if parameter.unit in values.AMOUNTS:
                values.check_amounts(table, parameter, array, coords)
            instance[parameter.name] = tuple(table.indices), array
            # A bill of materials converts between the units of materials and those of products.
            apart = "bill_of_materials" in owner and "material" in parameter.dims
            stated += values.stated_units(table, parameter, {"units": "material"} if apart else {})
    units.compare(stated)
    for index in (i for i in schema.indices if not i.same_as and coords.get(i.name, [])[1:]):
        for label in filter(labels.is_total, coords[index.name]):
            sheets.note(f"{label!r} is read as one more {index.name}. If it is a total, delete it.")
    try:
        return complete(own, instance) if partial else own.validate(instance), owner
    except InputError as error:
        named = [word for word in re.findall(r"\w+", str(error)) if word in owner]
        where = owner[named[0]].span(named[0]) if named else Path(path).name
        raise InputError(f"{where}: {error}") from None


def _refuse_free_site(table: Table) -> None:
    """Refuse an empty row among fixed costs and capacities, whose label other tables use."""
    costs = [name for name in table.parameters if name.endswith(("fixed_cost", "opening_cost"))]
    if costs and any(name.endswith("capacity") for name in table.parameters):
        rows = zip(*table.parameters.values(), strict=True)
        given = [any(cell.text for cell in row) for row in rows]
        if any(given) and not all(given):
            raise table.parameters[costs[0]][given.index(False)].error(
                "with no values, this site would be free and of unlimited capacity. "
                "Give it a cost, if only 0, or delete it from every table."
            )


def _require_parameters(schema: Schema, given: Collection[str], source: str) -> None:
    """Name every parameter that is missing, by the indices of its table."""
    missing: dict[tuple[str, ...], list[str]] = {}
    for parameter in schema.parameters:
        if parameter.name not in given and parameter.default is None:
            missing.setdefault(parameter.dims, []).append(parameter.name)
    lines = [
        f"{', '.join(names)} {'are' if names[1:] else 'is'} missing, from a table over "
        f"{', '.join(dims) or 'no index'}."
        for dims, names in missing.items()
    ]
    if lines:
        lines.append("To leave out of the network whatever you do not give, use --partial.")
        raise InputError(f"{source}: " + "\n  ".join([""] * (len(lines) > 2) + lines))


def _tables(path: Path, schema: Schema, encoding: str | None, known: layout.Known) -> list[Table]:
    every = [sheets.find_header(s, layout.known_names(schema)) for s in files.load(path, encoding)]
    # Long tables come first, since their labels tell what the rows and columns of a matrix are.
    names = {parameter.name for parameter in schema.parameters}
    every.sort(key=lambda found: len(found.names) > 1 and not names & {*found.names.values()})
    every.sort(key=lambda found: not known.keys() & {*found.names.values()})
    tables: list[Table] = []
    for found in every:
        if new := layout.matrix_table(found, schema, known) or layout.long_table(found, schema):
            tables.append(new)
            for name, cells in new.indices.items():
                known[name].update(cell.text.casefold() for cell in cells)
        else:
            _report_unused(found.sheet, schema)

    seen: dict[str, Table] = {}
    for table, name in [(own, name) for own in tables for name in own.parameters]:
        if seen.setdefault(name, table) is not table:
            first = seen[name].sheet.source
            raise InputError(f"{table.span(name)}: {name} is also in {first}. Keep only one.")
    if not seen:
        raise InputError(f"{path.name} holds no parameter of the model {schema.name}.")
    return tables


def _report_unused(sheet: sheets.Sheet, schema: Schema) -> None:
    """Warn of a table that is not used, or refuse it if it looks like a misspelt one."""
    names = [parameter.name for parameter in schema.parameters]
    for cell in (sheets.Cell(sheet, row, k) for row in sheet.rows[:3] for k in sheets.filled(row)):
        if get_close_matches(sheets.heading(cell.text), names, cutoff=0.85):
            raise cell.error(unknown("column", cell.text, names))
    name = sheets.heading(sheet.name)
    if name in names:
        raise InputError(f"{sheet.source}: this is no matrix, and no column is headed {name}.")
    if get_close_matches(name, names, cutoff=0.85):
        raise InputError(f"{sheet.source}: {unknown('matrix', name, names)}")
    sheets.note(f"{sheet.source} is not used: it has no parameter of {schema.name}.")
