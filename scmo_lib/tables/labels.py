"""Labels: when two are the same, in which order they come, and which only sum up the others."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise
from string import ascii_lowercase
from typing import Any

import numpy as np

from scmo_lib.errors import InputError

_MONTHS = (
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
)  # fmt: skip
# Sunday may come first or last, so it has no place.
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday")
_LEVELS: tuple[str, ...] = ("none", "very low", "low", "light", "mid", "medium")
_LEVELS += ("high", "heavy", "very high", "full")
_TOTALS = r"(?:sub-?)?total[es]?|sum|all|overall|gesamt|summe|average|avg|mean"


def spellings(labels: Iterable[str]) -> dict[str, str]:
    """The commonest spelling of each label, by its key: case does not tell labels apart."""
    ranked = sorted(Counter(labels).items(), key=lambda item: (-item[1], item[0]))
    return {label.casefold(): label for label, _ in reversed(ranked)}


def natural(label: str) -> tuple[list[Any], str]:
    """A sort key under which S2 comes before S10."""
    parts = re.split(r"([0-9]+)", label.casefold())
    return [int(part) if k % 2 else part.strip() for k, part in enumerate(parts)], label


def is_total(label: str) -> bool:
    """Whether a label is something like ``Total`` or ``All markets``."""
    return bool(re.search(rf"(?:^| )(?:{_TOTALS})(?:$|[ :])", label.casefold()))


def derived(labels: Sequence[str], values: np.ndarray) -> dict[str, str]:
    """The labels, along the first axis, that are "the sum" or "the mean" of the others."""
    values = np.nan_to_num(values).reshape(len(labels), -1)
    plain = np.array([[not is_total(label)] for label in labels])
    rest = (values * plain).sum(axis=0) - values * plain
    count = plain.sum() - plain
    possible = (count[:, 0] > 1) & values.any(axis=1) & np.ptp(values, axis=0).any()
    sums = np.isclose(values, rest, rtol=1e-3).all(axis=1)
    means = np.isclose(values * count, rest, rtol=1e-2).all(axis=1)  # which are often rounded
    found = np.flatnonzero(possible & (sums | means)).tolist()
    return {labels[k]: "the sum" if sums[k] else "the mean" for k in found}


def in_order(labels: Sequence[str]) -> list[str]:
    """Periods or levels in their proper order, which must follow from the labels alone."""
    for scale in (_LEVELS, ["l", "m", "h"], _WEEKDAYS, [day[:3] for day in _WEEKDAYS]):
        if {label.casefold() for label in labels} <= set(scale):
            return sorted(labels, key=lambda label: scale.index(label.casefold()))
    ordered = sorted(labels, key=natural)
    letters = all(len(label) == 1 for label in labels)
    if len(labels) == 1 or (letters and "".join(ordered).casefold() in ascii_lowercase):
        return ordered
    if all(re.fullmatch(r"-?[0-9]+", label) for label in labels):
        candidates = [sorted(ordered, key=int)]
    elif all(re.fullmatch(r"[0-9]{1,3}(\.[0-9]{1,3})?", label) for label in labels):
        # 1.5 may be a number, or the fifth part of the first year.
        candidates = [sorted(ordered, key=float), ordered]
    else:
        candidates = _orders(ordered)
    if not candidates or any(order != candidates[0] for order in candidates):
        shown = ", ".join(map(repr, ordered[:4])) + (", ..." if len(ordered) > 4 else "")
        raise InputError(
            f"the order of {shown} is not clear. "
            "Number them (1, 2, ...), or write dates as 2025-01-31."
        )
    return candidates[0]


def is_period(label: str) -> bool:
    """Whether a label has a number or a month in it."""
    return bool(re.search(r"\d", _with_month_number(label)))


def run_over_new_year(labels: Sequence[str]) -> bool:
    """Whether these are months, quarters or weeks without a year, as April to March are."""
    plain = [_with_month_number(label) for label in labels]
    forms = {r"§(\d+)§\.?": 12, r"q(?:uarter)? ?([1-4])": 4, r"(?:[ck]?w|wk|week) ?(\d\d?)": 52}
    for form, length in forms.items():
        if all(found := [re.fullmatch(form, label) for label in plain]):
            steps = [int(b[1]) - int(a[1]) for a, b in pairwise(filter(None, found))]
            forward = {step % length for step in steps}
            even = len(forward) == 1 and 0 < min(forward) <= length // 4
            return even and sum(step < 0 for step in steps) == 1
    return False


def _orders(labels: list[str]) -> list[list[str]]:
    """The order under each sensible reading of labels such as T2, Q1 2025, Mar or 1/2/2025."""
    if all(re.match(r"[0-9]+[.):]? [^\W\d]", label) for label in labels) and not any(
        _with_month_number(label) != label.casefold() or re.search(r"\d{4}$", label)
        for label in labels
    ):  # "1 spring", "2 summer"
        return [labels] if len({natural(label)[0][1] for label in labels}) == len(labels) else []
    plain = [_with_month_number(label) for label in labels]
    if all(re.fullmatch(r"§\d+§-[2-9]\d", label) for label in plain):  # Excel's Nov-25
        plain = [label.replace("-", "-20") for label in plain]
    if len({re.sub(r"[0-9]+| ", "", label) for label in plain}) > 1:
        return []
    rows = [[int(n) for n in re.findall(r"[0-9]+", label)] for label in plain]
    if len(set(map(len, rows))) > 1 or len(set(map(tuple, rows))) < len(rows):
        return []
    columns = list(zip(*rows, strict=True))
    varying = [k for k, column in enumerate(columns) if len(set(column)) > 1]
    years = [k for k, column in enumerate(columns) if min(column) >= 1900]
    month = len(re.findall(r"[0-9]+", plain[0].split("§")[0])) if "§" in plain[0] else None
    others = [k for k in varying if k not in years]
    if month is not None and varying == [month] and not years and _wraps(columns[month]):
        return []  # November, December, January: the year is needed
    if len(varying) == 1 or years == [0]:
        fields = [varying]
    elif years and len(others) == 1:
        fields = [years + others]
    elif years and len(others) == 2:
        firsts = [k for k in others if (max(columns[k]) <= 12 if month is None else k == month)]
        fields = [[*years, k, *others] for k in firsts]
    else:  # without a four-digit year, only labels like "year 1, week 2" are unambiguous
        fields = [varying] if re.match(r"y(ear)? ?[0-9]", plain[0]) else []
    numbers = dict(zip(labels, rows, strict=True))
    return [sorted(labels, key=lambda label: [numbers[label][k] for k in f]) for f in fields]


def _wraps(months: Sequence[int]) -> bool:
    """Whether these months span a new year: their longest gap then lies inside the year."""
    ordered = sorted(months)
    return max(b - a for a, b in pairwise(ordered)) > ordered[0] + 12 - ordered[-1]


def _with_month_number(label: str) -> str:
    def replace(match: re.Match[str]) -> str:
        found = [k for k, month in enumerate(_MONTHS, 1) if month.startswith(match[0])]
        return f"§{found[0]}§" if found else match[0]

    return re.sub(r"[a-z]{3,}", replace, label.casefold())
