"""The numbers of one parameter in one table, and all that changes their meaning."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from scmo_lib.errors import InputError
from scmo_lib.models.schema import Parameter
from scmo_lib.tables import labels, numbers, units
from scmo_lib.tables.layout import Table
from scmo_lib.tables.sheets import Cell, in_brackets, note

AMOUNTS = ("units", "units per period", "money", "time", "impact", "vehicles", "facilities")
_UNIT_IN_NAME = r"[(\[$€£¥₹₽]|\b(?:in|\w?[A-Z]{3}|(?i:k|\w?eur|\w?usd|thousands?|millions?))\b"


def decimal_marks(tables: list[Table], decimal: str | None) -> list[set[str]]:
    """For each table: `decimal`, or the marks seen in it, or in those with the same separator."""
    if decimal not in (None, ".", ","):
        raise InputError(f"The decimal mark must be '.' or ',', not {decimal!r}.")
    seen = ((cell.value for cells in t.parameters.values() for cell in cells) for t in tables)
    own = [{decimal} if decimal else numbers.marks_shown(cells) for cells in seen]
    alike: dict[str | None, set[str]] = {}
    for table, marks in zip(tables, own, strict=True):
        alike.setdefault(table.sheet.separator, set()).update(marks)
    return [marks or alike[table.sheet.separator] for table, marks in zip(tables, own, strict=True)]


def read(
    table: Table, parameter: Parameter, marks: set[str], guessed: bool, partial: bool
) -> np.ndarray:
    """Each entry's value in the parameter's unit, or NaN. `guessed` is about the decimal mark."""
    cells, separator = table.parameters[parameter.name], table.sheet.separator
    values = np.full(len(cells), np.nan)
    for entry, cell in enumerate(cells):
        if cell.value == "" and not partial:
            raise cell.error(f"the cell is empty.{table.if_blank}")
        try:
            values[entry] = numbers.number(cell.value, marks, separator)
        except InputError as error:
            raise cell.error(error) from None
        unusual = guessed and isinstance(cell.value, str) and ("," in cell.text or separator != ",")
        if unusual and numbers.in_doubt(cell.text):
            guessed = False  # one note is enough
            note(
                f"{cell}: read {cell.text} as {values[entry]:g}, going by the other numbers. "
                "If that is wrong, name the decimal mark with --decimal."
            )
    values *= _factors(table, parameter)
    for entry in np.flatnonzero(parameter.faults(values) & ~np.isnan(values)).tolist():
        found = f"{'negative: ' * int(values[entry] < 0)}{values[entry]:g}"
        raise cells[entry].error(f"{parameter.name} must be {parameter.allowed}, but is {found}.")
    if parameter.unit == "grade":
        require_one_scale(cells, values)
    return values


def require_one_scale(cells: Sequence[Cell], values: np.ndarray) -> None:
    """Refuse 80% beside 90, where 90% is likely to be meant. Beside 0.9 it is no fault."""
    signed = np.array([cell.unit.endswith("%") for cell in cells])
    if signed.any() and np.nanmax(values) > max(1, 10 * values[signed].max()):
        bare = cells[int(np.nanargmax(values))]
        message = f"this is a percentage, but {bare.text} in {bare} is not. Write them all alike."
        raise cells[int(signed.argmax())].error(message)


def check_amounts(table: Table, parameter: Parameter, array: np.ndarray, coords: dict) -> None:
    """Note an amount that holds for each label of an index, and refuse a total among the labels."""
    lacking = [d for d in parameter.dims if d not in table.indices and coords.get(d, [])[1:]]
    given = (cell for cell in table.parameters[parameter.name] if cell.text not in ("0", ""))
    if lacking and (cell := next(given, None)):
        each = " and ".join(f"each of the {len(coords[d])} labels of {d}" for d in lacking)
        note(f"{cell}: {cell.text} is repeated for {each}, and is not their total.")
    for axis, (dim, cells) in enumerate(table.indices.items()):
        for label in filter(labels.is_total, coords[dim]):
            if labels.derived(coords[dim], np.moveaxis(array, axis, 0)).get(label) == "the sum":
                raise next(c for c in cells if c.text.casefold() == label.casefold()).error(
                    f"{label!r} is the sum of the other labels' {parameter.name}, and would count "
                    f"as one more {dim}. Delete it, or rename it."
                )


def stated_units(table: Table, parameter: Parameter, apart: dict[str, str]) -> Iterator[units.Unit]:
    """Each unit that bears on a parameter. `apart` renames quantities, to compare them apart."""
    cells, sheet = table.parameters[parameter.name], table.sheet
    headings, *rows = table.unit_texts(parameter.name)
    shown = [cell.unit for cell in cells]
    applied = units.read(headings[0], parameter).scale if headings[0] else 1
    for texts in (headings, *rows, shown):
        for text in filter(None, dict.fromkeys(texts)):
            unit = units.read(text, parameter, guess=texts is headings)
            unit.place = str(cells[texts.index(text)])
            unit.understood &= texts is not shown or unit.scale in (1, applied)
            unit.meanings = {apart.get(kind, kind): own for kind, own in unit.meanings.items()}
            if texts is not headings and {"product", "material"} & table.indices.keys():
                unit.loose += ("units", "material")  # each of them may have a unit of its own
            yield unit
    titles = {str(cell): cell.text for cell in table.titles}
    same = headings[0] and in_brackets(sheet.name) == headings[0]
    if not same and re.search(_UNIT_IN_NAME, sheet.name.replace("_", " ")):
        titles[f"the name of {sheet.source}"] = sheet.name
    for place, title in titles.items():  # a title does not say which columns its scale is for
        unit = units.read(re.split(r"\bin |[(\[]", title)[-1].rstrip(")]."), parameter)
        counts = unit.understood and "money" in unit.meanings and not any(headings + shown)
        currency = {apart.get("money", "money"): unit.meanings["money"]} if counts else {}
        yield units.Unit(title, place, understood=False, meanings=currency)


def _factors(table: Table, parameter: Parameter) -> np.ndarray:
    """What each number is multiplied by. A cell's own percent sign is already applied."""
    name, cells = parameter.name, table.parameters[parameter.name]
    signed = np.array([cell.unit.endswith("%") for cell in cells])
    factors = np.where(signed & (parameter.unit == "percent"), 100.0, 1.0)
    for column, texts in enumerate(map(np.array, table.unit_texts(name))):
        for text in filter(None, np.unique(texts).tolist()):
            unit = units.read(text, parameter)
            own = (texts == text) & ~(signed & unit.percent)
            start = f"{cells[own.argmax()]}: the unit is {text!r}"
            scale = 0.01 if unit.percent and parameter.unit != "percent" else unit.scale
            if column and len(table.parameters) > 1 and scale != 1:
                raise InputError(f"{start}, and could be meant for several columns. {units.ADVICE}")
            if unit.percent and parameter.unit not in units.RATIOS:
                raise InputError(f"{start}, but {name} is in {parameter.unit}.")
            if scale != 1 and own.any():
                if not np.isin(factors[own], (1, scale)).all():
                    raise InputError(f"{start}, but the heading has another scale.")
                factors[own] = scale
                how = "multiplied" if scale > 1 else "divided"
                note(f"{start}, so the numbers are {how} by {max(scale, 1 / scale):,.0f}.")
    if signed.any() and parameter.unit not in units.RATIOS:
        note(
            f"{cells[signed.argmax()]}: {name} is in {parameter.unit}, so a percentage is read "
            "as a plain number, 5% as 0.05. It is no share of another value."
        )
    return factors
