"""Load workbooks and CSV files as sheets."""

import codecs
import csv
import datetime
import io
import re
import unicodedata
import warnings
import zipfile
from collections import Counter
from contextlib import closing
from itertools import chain
from pathlib import Path
from typing import Any

import charset_normalizer
import openpyxl
from openpyxl.cell.read_only import EMPTY_CELL

from scmo_lib._files import unguard
from scmo_lib.errors import InputError
from scmo_lib.tables.sheets import REMARKS, Formula, Row, Sheet, heading, note

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
_WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
_NOTES = ("about", "readme", *REMARKS)  # sheets and files to skip
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u2060\x1a"))
# The parts of a cell's format. Those in a group are shown: "text", \t, [$€-407] and a bare sign.
_FORMAT = re.compile(r'"(.*?)"|\\(.)|\[\$([^]-]*).*?]|\[.*?]|[_*].|([$%€£¥₹₽]|\b[A-Z]{3}\b)')
_SPECIAL = re.compile(rb"""mergeCell |hidden=["'][1t]|state=["'](?:hidden|very)|[<:]f[ >]""")


def load(path: Path, encoding: str | None = None) -> list[Sheet]:
    """The tables of a workbook, of a CSV file, or of a folder of CSV files."""
    try:
        if path.is_dir():
            every = [p for p in sorted(path.iterdir()) if not p.name.startswith((".", "~$"))]
            files = [p for p in every if p.is_file() and p.suffix.lower() in _TEXT_SUFFIXES]
            files = [p for p in files if heading(p.stem) not in _NOTES]
            if not files:
                raise InputError(f"{path} has no CSV files. For a workbook, name the file itself.")
            for book in (p for p in every if p.suffix.lower() in _WORKBOOK_SUFFIXES):
                note(f"{book.name} is not used: in a folder, only CSV files are read.")
            sheets = [_parse(file, _text(file, encoding)) for file in files]
        elif not path.exists():
            raise InputError(f"{path} does not exist.")
        elif path.suffix.lower() in (".xlsx", ".xlsm"):
            sheets = [sheet for sheet in _workbook(path) if heading(sheet.name) not in _NOTES]
        else:
            sheets = [_parse(path, _text(path, encoding))]
    except OSError as error:
        raise InputError(f"Cannot read {error.filename or path}: {error.strerror}.") from None
    for sheet in (sheet for sheet in sheets if sheet.separator and not sheet.rows):
        note(f"{sheet.source} is empty.")
    return [sheet for sheet in sheets if sheet.rows]


def _tidy(text: str) -> str:
    if not text.isascii() or "\x1a" in text:
        text = unicodedata.normalize("NFC", text).translate(_INVISIBLE)
    return " ".join(text.split())


def _fill(sheet: Sheet, rows: list[Row]) -> Sheet:
    sheet.rows.extend(row for row in rows if any(cell != "" for cell in row.cells))
    width = max((len(row.cells) for row in sheet.rows), default=0)
    for row in sheet.rows:
        row.cells.extend([""] * (width - len(row.cells)))
    return sheet


def _text(path: Path, encoding: str | None) -> str:
    """A file's text: as Unicode if it plainly is that, and else in `encoding` or in cp1252."""
    content = path.read_bytes()
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path.name} is not a text file. Save it as .xlsx or as CSV.")
    try:
        named = codecs.lookup(encoding or "cp1252").name
    except LookupError:
        raise InputError(f"Unknown encoding {encoding!r}. An example is cp1252.") from None
    # UTF-16 with no byte-order mark can pass for UTF-8, so if it is named it has no rival.
    rivals = [] if named.endswith(("-le", "-be")) else ["utf_8", "utf_16", "utf_32"]
    # A sample of one byte turns off the statistics of language. A few labels among numbers
    # mislead them, so that they would take even short UTF-8 files for a code page.
    found = charset_normalizer.from_bytes(
        content, steps=1, chunk_size=1, cp_isolation=[*rivals, named]
    ).best()
    if found is None or "\0" in str(found):
        raise InputError(
            f"{path.name}: this is not {encoding or 'UTF-8 or cp1252'} text. Name its encoding "
            "with --encoding, such as cp1251 or utf-16-le, or save as UTF-8."
        )
    if not encoding and found.encoding == named:
        note(
            f"Read {path.name} as {named}. "
            "If labels look wrong, name the right one with --encoding, or save as UTF-8."
        )
    return str(found)


def _parse(path: Path, text: str) -> Sheet:
    text = re.sub(r"\r+\n|\r", "\n", text.lstrip("\ufeff"))
    if fenced := re.fullmatch(r"(\s*)(```+|~~~+)[\w ]*(\n.*\n)\2\s*", text, re.DOTALL):
        text = fenced[1] + fenced[3]  # pasted from Markdown; the rows keep their numbers
    if declared := re.match(r'"?sep=(.)"?[^\w\n]*\n', text, re.IGNORECASE):  # Excel's own marker
        separator, text = declared[1], text[declared.end() - 1 :]
    else:
        start = text[:50_000]
        # Commas that stand only in lines of numbers are the decimal marks of a single column.
        marks = "\t;,|" if re.search(r"[^\W\d].*,|,.*[^\W\d]|^,", start, re.M) else "\t;|"
        separator = max(marks, key=lambda mark: _regularity(start, mark) or start.count(mark) / 1e6)
    rows: list[Row] = []
    try:
        for cells in csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True):
            if any(cell.count("\n") > 1 and cell.count(separator) > 1 for cell in cells):
                raise csv.Error("a quotation mark is not closed")
            rows.append(Row(len(rows) + 1, [unguard(_tidy(cell)) for cell in cells]))
    except csv.Error as error:
        raise InputError(f"{path.name}, row {len(rows) + 1}: {error}.") from None
    return _fill(Sheet(path.stem, path.name, separator), rows)


def _regularity(text: str, separator: str) -> int:
    """How many rows `separator` cuts into the same number of cells, if at least two."""
    rows = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    widths = Counter(len(row) for row in rows if len(row) > 1)
    if separator != ",":  # only commas also occur inside numbers, so only they need even rows
        return widths.total() * (widths.total() > 1)
    return max((count for count in widths.values() if count > 1), default=0)


def _workbook(path: Path) -> list[Sheet]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            with zipfile.ZipFile(path) as parts:
                special = any(_SPECIAL.search(parts.read(name)) for name in parts.namelist())
            # Only a slower way of loading shows formulas, and what is merged or hidden.
            book = openpyxl.load_workbook(path, keep_links=False) if special else None
            saved = openpyxl.load_workbook(path, read_only=True, data_only=True, keep_links=False)
            with closing(saved):
                plain = openpyxl.Workbook().active
                return [_page(path, s, book[s.title] if book else plain) for s in saved.worksheets]
    except OSError:
        raise
    except Exception:  # a damaged file surfaces as any of a dozen errors
        raise InputError(f"{path.name} is not a workbook, or is damaged or encrypted.") from None


def _page(path: Path, saved: Any, page: Any) -> Sheet:
    """A workbook's sheet, from its `saved` values and from its `page`, which has all else."""
    sheet = Sheet(saved.title, f"{path.name}, sheet {saved.title!r}", None)
    hidden = {number for number, row in page.row_dimensions.items() if row.hidden}
    spans = [range(c.min, c.max + 1) for c in page.column_dimensions.values() if c.hidden]
    cells: dict[tuple[int, int], Any] = {}
    saved.reset_dimensions()  # else every row is as long as the longest: a billion cells
    for cell in (c for c in chain.from_iterable(saved.iter_rows()) if c is not EMPTY_CELL):
        at = cell.row, cell.column
        if cell.value is not None:
            cells[at] = _value(cell)
        elif cell.data_type == "n" and page.cell(*at).data_type == "f":
            cells[at] = Formula(getattr(page.cell(*at).value, "text", page.cell(*at).value))
        if isinstance(cell.value, int | float) and cell.number_format != "General":
            shown = chain(*_FORMAT.findall(cell.number_format.split(";")[0]))
            sheet.formats[at] = _tidy("".join(shown)).strip(" +-")
        if page.sheet_state != "visible":
            sheet.oddities[at] = "this hidden sheet"
        elif cell.row in hidden:
            sheet.oddities[at] = f"the hidden row {cell.row}"
        elif any(cell.column in span for span in spans):
            sheet.oddities[at] = f"the hidden column {cell.column_letter}"
        elif cell.font.strike:
            sheet.oddities[at] = f"the struck-through cell {cell.coordinate}"
    for merged in page.merged_cells.ranges:
        first, *covered = merged.cells
        top = cells.get(first, "") if merged.min_col == merged.max_col else ""  # for several rows
        cells |= dict.fromkeys(covered, top)
        sheet.formats.update(dict.fromkeys(covered, sheet.formats.get(first, "")))
        if top and not isinstance(top, str):
            whole = f"the merged cell {merged}, each row of which gets the whole {top:g}"
            sheet.oddities.update(dict.fromkeys(covered, whole))
    rows: dict[int, Row] = {}
    for (number, column), value in sorted(item for item in cells.items() if item[1] != ""):
        row = rows.setdefault(number, Row(number, []))
        row.cells.extend([""] * (column - 1 - len(row.cells)) + [value])
    return _fill(sheet, list(rows.values()))


def _value(cell: Any) -> Any:
    value = cell.value
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, bool) or not isinstance(value, int | float):
        return _tidy(str(value))
    padded = value == int(value) and re.fullmatch("00+", cell.number_format)  # shown as 007
    return f"{int(value):0{len(cell.number_format)}}" if padded else value
