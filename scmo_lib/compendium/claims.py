"""The rules that turn a computation into a finding.

A reader sees a finding's outcome and its basis. Both follow from its verdict and its kind, which
are finer, and which ``claims.csv`` also has for programs that read them.
"""

import math
import re
from dataclasses import dataclass, replace
from decimal import Decimal, InvalidOperation
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from scmo_lib.errors import InputError, require_known

if TYPE_CHECKING:
    from scmo_lib.analysis.hypothesis import Interval

OUTCOMES = {
    "holds": "We recomputed or proved it, or it was true in every trial on synthetic data.",
    "fails": "We recomputed or disproved it, or it was false in every trial on synthetic data.",
    "depends": "It holds under a condition that we name, and fails otherwise.",
    "unknown": "It needs the authors' data or code, or noise prevents a finding.",
}
BASES = {
    "printed numbers": "The numbers and the text of the paper itself.",
    "proof": "An argument that is valid for any data.",
    "synthetic data": "Instances that we generated, because the paper does not print its own.",
}
UNDECIDED = "the instance, or several unknowns together"  # stands where no condition was found
VERDICTS = {
    "reproduced": "Recomputed from printed inputs, and equal within the printed precision.",
    "differs": "Recomputed from printed inputs, and not equal.",
    "supported": "It is proven, or it holds throughout what the paper leaves open.",
    "not supported": "It is disproven, or it fails throughout what the paper leaves open.",
    "consistent": "The case is unpublished, and a plausible synthetic instance gives this result.",
    "depends": "It holds for some values of what the paper leaves open, and fails for others.",
    "inconclusive": "Noise, or a cut budget, prevents a finding.",
    "not checkable": "Something needed to check it is missing.",
}
KINDS = {
    "printed": "Recomputed from printed inputs by the paper's method.",
    "proof": "Decided for all data by an argument.",
    "case": "A number or shape of the authors' unpublished case.",
    "experiment": "A general statement, tested on synthetic instances.",
    "consistency": "The paper's text against its own tables.",
    "extension": "Our own question.",
}
ROLES = {  # of a result of an unpublished case
    "fitted": "The instance was fitted to this result, so a match is not evidence for it.",
    "held out": "This result was held out of the fit.",
    "unfitted": "The instance was not fitted.",
}


@dataclass(frozen=True)
class Claim:
    """One row of the ledger."""

    exhibit: str
    claim: str
    printed: str
    computed: str
    verdict: str
    note: str
    kind: str = ""
    depends_on: str = ""  # the unknown that decides a ``depends``
    role: str = ""
    exhibits: tuple[str, ...] = ()  # each table and figure that `exhibit` names
    outcome: str = ""
    basis: str = ""


def completed(claim: Claim, role: str, basis: str = "") -> Claim:
    """The claim with its role, and with the fields that follow from its others."""
    basis = basis or basis_of(claim.verdict, claim.kind)
    require_known("basis", basis, BASES)
    outcome = outcome_of(claim.verdict, claim.depends_on)
    exhibits = named_in(claim.exhibit)
    return replace(claim, role=role, exhibits=exhibits, outcome=outcome, basis=basis)


def outcome_of(verdict: str, depends_on: str) -> str:
    """One of the `OUTCOMES`. A mixed result is unknown unless a condition explains it."""
    if verdict in ("reproduced", "supported"):
        return "holds"
    if verdict in ("differs", "not supported"):
        return "fails"
    return "depends" if verdict == "depends" and depends_on != UNDECIDED else "unknown"


def basis_of(verdict: str, kind: str) -> str:
    """One of the `BASES`. For an extension, and in a record without kinds, the verdict tells."""
    if kind in ("printed", "consistency") or verdict in ("reproduced", "differs"):
        return "printed numbers"
    return "proof" if kind == "proof" else "synthetic data"


def named_in(text: str) -> tuple[str, ...]:
    """``Tables 9 to 11, Figure 4`` gives Table 9, Table 10, Table 11 and Figure 4."""
    found: list[str] = []
    for kind, listed in re.findall(r"(Table|Figure)s? ((?:\d+[a-z]?(?:, | and | to )?)+)", text):
        for first, last in re.findall(r"(\d+)[a-z]?(?: to (\d+))?", listed):
            found += [f"{kind} {n}" for n in range(int(first), int(last or first) + 1)]
    return tuple(found)


def number(value: float, digits: int = 4) -> str:
    """A number to `digits` significant digits, with all of its whole digits."""
    if abs(value) >= 10 ** (digits - 1) and abs(value) < 1e15:
        return f"{value:,.0f}"
    return f"{value + 0.0:.{digits}g}"


def agrees(printed: str, computed: Any) -> bool:
    """Whether `computed`, rounded or cut off at the last printed digit, gives `printed`.

    Printed text that is not a number must be equal.
    """
    exact = _decimal(printed)
    if exact is None or isinstance(computed, str):
        return printed == str(computed)
    unit = 10.0 ** int(exact.as_tuple().exponent)
    if abs(computed - float(exact)) <= unit * (0.5 + 1e-6):
        return True
    beyond = (abs(computed) - abs(float(exact))) / unit
    same_sign = (computed < 0) == exact.is_signed()
    return bool(unit < 1 and same_sign and 0 <= beyond < 1 - 1e-6)


def compare(printed: Any, computed: Any, decimals: int | None = None) -> pd.DataFrame:
    """A row for each printed value, with the computed one and whether they agree."""
    if isinstance(printed, dict):
        printed = pd.Series(printed, dtype=object)
    if isinstance(computed, dict):
        computed = pd.Series(computed, dtype=object)
    if isinstance(printed, pd.Series | pd.DataFrame) and type(computed) is type(printed):
        computed = computed.loc[printed.index]
        computed = computed[printed.columns] if printed.ndim == 2 else computed
    left, right = np.asarray(printed, dtype=object), np.asarray(computed, dtype=object)
    if left.shape != right.shape or not left.size:
        raise InputError(f"Cannot compare {left.shape} printed values with {right.shape} computed.")
    axes = getattr(printed, "axes", [range(1, n + 1) for n in left.shape])
    rows: dict[str, tuple[str, str, bool]] = {}
    for position in np.ndindex(left.shape):
        cell: Any = left[position]
        if pd.isna(cell):
            continue
        if not isinstance(cell, str | int | np.integer):
            if decimals is None:
                raise InputError(
                    "Give printed numbers as text, or say how many decimals they have."
                )
            cell = f"{cell:.{decimals}f}"
        label = " ".join(_label(axis[i]) for axis, i in zip(axes, position, strict=True))
        label = f"{label} ({len(rows) + 1})" if label in rows else label
        value = right[position]
        rows[label] = (str(cell), _like(str(cell), value), agrees(str(cell), value))
    return pd.DataFrame.from_dict(rows, orient="index", columns=["printed", "computed", "agrees"])


def summarize(comparison: pd.DataFrame) -> tuple[str, str]:
    """The ledger's ``printed`` and ``computed`` texts: what agrees, and the worst of the rest."""
    total, misses = len(comparison), comparison[~comparison["agrees"]]
    if total == 1:
        return comparison["printed"].iloc[0], comparison["computed"].iloc[0]
    printed = _listed(comparison["printed"]) if total <= 6 else f"{total} values"
    if misses.empty:
        ours = f" We compute {_listed(comparison['computed'])}." * (total <= 6)
        return printed, f"All {total} printed values agree with ours.{ours}"
    agreeing = total - len(misses)
    count = f"{agreeing or 'None'} of the {total} printed values agree{'s' * (agreeing < 2)}"
    label, theirs, ours, _ = max(misses.itertuples(), key=lambda row: _apart(*row[1:3]))
    which = "The exception is" if len(misses) == 1 else "The largest relative difference is in"
    place = f"value {label}" if str(label).isdigit() else label
    values = f"the paper prints {theirs}, and we compute {ours}"
    return printed, f"{count} with ours. {which} {place}: {values}."


def _listed(values: pd.Series) -> str:
    named = not values.index.str.isdigit().all()
    return "; ".join(f"{label}: " * named + value for label, value in values.items())


def _apart(printed: str, computed: str) -> float:
    """The difference as a share of the larger value. It is infinite unless both are numbers."""
    a, b = _decimal(printed), _decimal(computed)
    return math.inf if a is None or b is None else float(abs(a - b) / (max(abs(a), abs(b)) or 1))


def inside(interval: "Interval", above: float, below: float) -> bool | None:
    """True if the interval lies between the limits, False if outside them, else None."""
    if math.isinf(above) and math.isinf(below):
        raise InputError("A test needs a limit: give above, below or both.")
    if above < interval.low and interval.high < below:
        return True
    return False if interval.high <= above or interval.low >= below else None


def _decimal(text: str) -> Decimal | None:
    try:
        exact = Decimal(text.replace("−", "-"))
    except InvalidOperation:
        return None
    return exact if exact.is_finite() else None


def _label(key: Any) -> str:
    return " ".join(map(str, key)) if isinstance(key, tuple) else str(key)


def _like(printed: str, value: Any) -> str:
    """`value` with one digit more than `printed` has."""
    exact = _decimal(printed)
    if exact is None or isinstance(value, str | int | np.integer):
        return str(value)
    digits = max(0, -int(exact.as_tuple().exponent))
    return f"{value:.{digits + (round(value, digits) != round(value, digits + 1))}f}"
