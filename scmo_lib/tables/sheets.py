"""A sheet as a grid of cells that know where they came from, and the search for its header."""

import re
import unicodedata
import warnings
from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import product
from typing import Any, NamedTuple

from openpyxl.utils import get_column_letter

from scmo_lib.errors import InputError

REMARKS = ("note", "notes", "comment", "comments", "remark", "remarks")  # columns to skip
BRACKETS = re.compile(r"(?<=\S)\s*[(\[（](.*)[)\]）]$")  # around the unit of a heading


class InputWarning(UserWarning):
    """Something about the input that its author should know, though it could be read."""


def note(message: str) -> None:
    """Tell the input's author how something was read."""
    warnings.warn(message, InputWarning, stacklevel=3)


class Formula(str):
    """A formula whose value was never computed."""


class Row(NamedTuple):
    """A row's number in its file, and its cells: trimmed text, or a workbook's numbers."""

    number: int
    cells: list[Any]


@dataclass(frozen=True)
class Sheet:
    """A table's rows that are not empty, all equally long, and the looks of a workbook's cells."""

    name: str
    source: str
    separator: str | None  # None in a workbook
    rows: list[Row] = field(default_factory=list)
    formats: dict[tuple[int, int], str] = field(default_factory=dict)  # the unit that is shown
    oddities: dict[tuple[int, int], str] = field(default_factory=dict)  # such as a hidden row


class Cell(NamedTuple):
    """A place in a sheet, and the name of the index or parameter that it belongs to."""

    sheet: Sheet
    row: Row
    column: int
    name: str = ""

    @property
    def value(self) -> Any:
        return self.row.cells[self.column]

    @property
    def text(self) -> str:
        """The cell as a label. A workbook's number 1 is the label ``1``."""
        return self.value if isinstance(self.value, str) else f"{self.value:.15g}"

    @property
    def unit(self) -> str:
        """The unit in the format or the text of a number."""
        shown = self.sheet.formats.get((self.row.number, self.column + 1))
        return shown or "".join(re.findall("[$%％€£¥₹₽]", self.text)).replace("％", "%")

    def __str__(self) -> str:
        """Where the cell is, as its user would look for it."""
        place = f"row {self.row.number}, column {get_column_letter(self.column + 1)}"
        return f"{self.sheet.source}, {place}" + f" ({self.name})" * bool(self.name)

    def error(self, message: object) -> InputError:
        """An error about this cell."""
        return InputError(f"{self}: {message}")


@dataclass(frozen=True)
class Headed:
    """A sheet cut at its header: the titles above that row, and the body below it."""

    sheet: Sheet
    titles: list[Row]
    head: Row
    body: list[Row]

    @property
    def names(self) -> dict[int, str]:
        """The name of each column that has a heading and holds no remarks."""
        names = {k: heading(self.head.cells[k]) for k in filled(self.head)}
        return {k: name for k, name in names.items() if name not in REMARKS}

    def top(self, column: int) -> Cell:
        """A column's cell in the header."""
        return Cell(self.sheet, self.head, column)

    def below(self, column: int, name: str = "") -> list[Cell]:
        """A column's cells in the body."""
        return [Cell(self.sheet, row, column, name) for row in self.body]

    def above(self) -> list[Cell]:
        """The cells of the titles."""
        return [Cell(self.sheet, row, k) for row in self.titles for k in filled(row)]

    def check(self, known: Collection[str] = (), exempt: Collection[int] = ()) -> None:
        """Refuse an empty body, data or `known` names above the header, and headless values."""
        columns = filled(self.head)
        for row in self.titles:
            numeric = re.fullmatch(r"[\d.,-]+", str(row.cells[columns[-1]]))
            named = len(filled(row)) > 1 and any(heading(cell) in known for cell in row.cells)
            if named or (filled(row) == columns and (numeric or len(columns) > 3)):
                raise InputError(
                    f"{self.sheet.source}, row {row.number}: data stand above the header in row "
                    f"{self.head.number}. Keep one table to a sheet or file, below its header."
                )
        if not self.body:
            raise InputError(f"{self.sheet.source}: there are no rows below the header.")
        spare = [k for k, cell in enumerate(self.head.cells) if cell == "" and k not in exempt]
        advice = " Put a value that has a comma in quotes." * (self.sheet.separator == ",")
        for row, k in product(self.body, spare):
            if row.cells[k] != "":
                raise Cell(self.sheet, row, k).error(f"{row.cells[k]!r} has no heading.{advice}")


def cut_at(sheet: Sheet, scores: list[Any]) -> Headed:
    """Take the first of the rows with the highest score for the header."""
    position = scores.index(max(scores))
    return Headed(sheet, sheet.rows[:position], sheet.rows[position], sheet.rows[position + 1 :])


def find_header(sheet: Sheet, known: Collection[str]) -> Headed:
    """The header is the first of the rows with the most `known` names, and then the most cells."""
    rows = sheet.rows[:50]
    return cut_at(sheet, [(len({*map(heading, r.cells)} & {*known}), len(filled(r))) for r in rows])


def filled(row: Row) -> list[int]:
    """The columns in which `row` has something."""
    return [k for k, cell in enumerate(row.cells) if cell != ""]


def heading(cell: object) -> str:
    """The name in a heading: ``Order cost (EUR)`` gives ``order_cost``."""
    text = unicodedata.normalize("NFKC", str(cell)).casefold()
    return re.sub(r"[\s_-]+", "_", BRACKETS.sub("", text)).strip("_")


def in_brackets(cell: object) -> str:
    """The unit of ``Order cost (EUR)``."""
    return "".join(BRACKETS.findall(str(cell))).strip()
