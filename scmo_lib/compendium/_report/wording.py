"""The headings and cells of a CSV file as a reader wants them: in words, and with few digits."""

import math
import re
import statistics
import tomllib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path

import pandas as pd

_MISSING = "–"
_GLOSSARY = tomllib.loads(Path(__file__).with_name("glossary.toml").read_text("utf-8"))
_WORD = re.compile(rf"(?<![^\W_])({'|'.join(_GLOSSARY['words'])})(?![^\W_])")
_GROUP_LAST = re.compile(rf"(.+) ({'|'.join(_GLOSSARY['groups'])})$")
_NUMBER = re.compile(r"-?((0|[1-9]\d*)(\.\d+)?(e[+-]\d+)?|inf)")
_LABELS = {"instance", "supplier", "material", "product", "market", "period"}  # even if digits
# Under these headings, each row may have its own unit. Settings also keep their own decimals.
_QUANTITIES = ("Quantity", "Metric", "Metric and algorithm", "Measure", "Objective")
_SETTINGS = {"Parameter", "Factor"}
_MOST_DIGITS = 7


@dataclass(frozen=True)
class Column:
    """A column as plain text. Neighbours with the same `group` stand under it together."""

    group: str
    heading: str
    cells: list[str]
    numeric: bool


@cache
def in_words(name: str) -> str:
    """``Cost gap (%)`` for ``cost_gap_percent``, and ``GA-PSO`` for ``ga_pso``."""
    if re.search(r"-v\d+\b", name):  # a benchmark problem's name, which readers copy
        return name
    text = _WORD.sub(lambda found: _GLOSSARY["words"][found[1]], name)
    text = re.sub(r"(_percent|, %)$", " (%)", text).replace("_", " ")
    is_word = re.match(r"(?!pymoo|auto\b)[a-z]{2}", text)
    return text[0].upper() + text[1:] if is_word else text


def columns(table: str, cells: Sequence[Sequence[str]], own_labels: bool) -> list[Column]:
    """The columns of the table ``paper/name``. A user's own labels are left as they are."""
    terms: dict[str, str] = {}
    for pattern, entries in _GLOSSARY["tables"].items():
        if fnmatchcase(table, pattern):
            terms |= entries

    def say(name: str) -> str:
        return terms.get(name) or in_words(name)

    head, *rows = cells
    parts = [(say(group), say(name)) for group, name in _grouped(head, terms)]
    headings = [heading for _, heading in parts]
    unit = next((headings.index(name) for name in _QUANTITIES if name in headings), None)
    units = ["" if unit is None else row[unit] for row in rows]
    source = headings.index("Source") if "Source" in headings else 0
    printed_rows = [row[source].lower().startswith("printed") for row in rows]
    made = []
    for k, (group, heading) in enumerate(parts):
        texts = [row[k] for row in rows]
        numeric = all(_NUMBER.fullmatch(text) for text in texts if not _is_missing(text))
        if numeric and head[k] not in _LABELS:
            quoted = "printed" in f"{group} {heading}".lower()
            printed = [quoted or row for row in printed_rows]
            texts = _numbers(texts, heading, units, printed, bool(_SETTINGS & {*headings}))
        elif not own_labels:
            texts = ["" if _is_missing(text) else say(text) for text in texts]
        made.append(Column(group, heading, [text or _MISSING for text in texts], numeric))
    return made


def frame(table: str, cells: Sequence[Sequence[str]], own_labels: bool) -> pd.DataFrame:
    """The `columns` as a table of text, with a row of groups above the headings if it has any."""
    made = columns(table, cells, own_labels)
    shown = pd.DataFrame({k: column.cells for k, column in enumerate(made)})
    shown.columns = pd.MultiIndex.from_tuples([(own.group, own.heading) for own in made])
    return shown if any(own.group for own in made) else shown.droplevel(0, axis="columns")


def _is_missing(cell: str) -> bool:
    return cell.lower() in ("", "nan")


def _grouped(head: Sequence[str], terms: Mapping[str, str]) -> list[tuple[str, str]]:
    """Each name as a group and a rest, if a neighbour has that group and another has that rest."""
    names = ["" if name in terms else _GROUP_LAST.sub(r"\2 \1", name) for name in head]
    cuts = [
        {name[: gap.start()]: name[gap.end() :] for gap in re.finditer("[ _]", name)}
        for name in names
    ]
    parts = [("", name) for name in head]
    for k, own in enumerate(cuts):
        neighbours = cuts[max(k - 1, 0) : k] + cuts[k + 1 : k + 2]
        for group, rest in own.items():  # the longest group comes last, and holds
            shared = sum(rest in other.values() for other in cuts) > 1
            if shared and any(group in other for other in neighbours):
                parts[k] = (group, rest)
    groups = [group for group, _ in parts]
    return [part if groups.count(part[0]) > 1 else ("", head[k]) for k, part in enumerate(parts)]


def _numbers(
    texts: list[str], heading: str, units: list[str], printed: list[bool], settings: bool
) -> list[str]:
    """A column of numbers. What a paper printed loses no digit."""
    values = {k: float(text) for k, text in enumerate(texts) if not _is_missing(text)}
    special = {k: "∞" if x > 0 else "-∞" for k, x in values.items() if math.isinf(x)}
    values = {k: x for k, x in values.items() if k not in special}
    typed = {k: len(texts[k].partition(".")[2]) for k in values if _looks_typed(texts[k])}
    least = {k: typed.get(k, 0) if printed[k] else 0 for k in values}
    if re.search(r"\bp\b", heading):
        places = {k: max(least[k], 3) for k in values}
        special |= {k: "<0.001" for k, x in values.items() if 0 < x < 0.001 and not least[k]}
    elif settings and len(typed) == len(values):
        places = typed
    elif all(abs(x) < 1e-4 for x in values.values()):
        places = least
        special |= {k: f"{x:.1e}" for k, x in values.items() if x}
    else:
        places = _places(values, units, least)
    shown = {k: f"{x:z,.{places[k]}f}" for k, x in values.items()} | special
    return [re.sub("^-", "−", shown.get(k, "")) for k in range(len(texts))]


def _looks_typed(text: str) -> bool:
    whole, _, decimals = text.lstrip("-").partition(".")
    return "e" not in text and len(decimals) <= min(5, max(8 - len(whole), 0))


def _places(values: dict[int, float], units: list[str], least: dict[int, int]) -> dict[int, int]:
    """The decimals of each row: all the same, unless the rows' units are too far apart."""
    by_unit: dict[str, list[int]] = {}
    for k in values:
        by_unit.setdefault(units[k], []).append(k)

    def needed(rows: Collection[int], digits: int) -> int:
        return max(_decimals([values[k] for k in rows], digits), *(least[k] for k in rows))

    common = max(needed(values, 4), *(needed(rows, 3) for rows in by_unit.values()))
    if len(f"{max(map(abs, values.values())):.0f}") + common <= _MOST_DIGITS:
        return dict.fromkeys(values, common)
    own = {unit: needed(rows, 4) for unit, rows in by_unit.items()}
    return {k: own[units[k]] for k in values}


def _decimals(values: list[float], digits: int) -> int:
    """Enough for so many digits of the largest value, and for three of the median."""
    sizes = [abs(value) for value in values if value] or [1]
    largest = max(sizes)
    exact = next(n for n in range(10) if all(round(x, n) == round(x, 9) for x in sizes))
    if exact <= 3 and largest * 10**exact < 1e5:  # short already
        return exact
    of_largest = digits if largest < 2 else digits - 1 - math.floor(math.log10(largest))
    of_median = 2 - math.floor(math.log10(statistics.median(sizes)))
    return min(max(of_largest, of_median, 0), exact, 5 if largest < 0.05 else 4)
