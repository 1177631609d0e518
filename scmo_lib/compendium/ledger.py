"""The ways in which a notebook enters a claim. Each computes its outcome."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from scmo_lib.compendium import calibration, claims, unknowns
from scmo_lib.compendium.claims import ROLES, number
from scmo_lib.errors import InputError, require_known

_RECOMPUTED = ("printed", "consistency", "extension")
_TESTED = ("experiment", "proof", "extension")


class Ledger:
    """The claims of a `Record`. The module `claims` lists the outcomes and the kinds.

    In every method, `exhibit` is the place in the paper, and `claim` is what the paper says there.
    What we find is `computed`. Where a method words that itself, a `finding` is put before it.
    """

    def __init__(self, profile: str) -> None:
        self.profile = profile
        self._claims: dict[tuple[str, str], claims.Claim] = {}
        self._calibration: dict[tuple[str, str], dict[str, Any]] = {}

    def reproduce(
        self,
        exhibit: str,
        claim: str,
        printed: Any,
        computed: Any,
        *,
        decimals: int | None = None,
        note: str = "",
        kind: str = "printed",
        finding: str = "",
    ) -> pd.DataFrame:
        """Recompute printed values from printed inputs. The claim holds if all of them agree.

        Both may be single values, lists, dicts, Series or DataFrames (matched by label). Printed
        numbers are text, which shows their precision, or floats with `decimals`. Returns the
        values side by side.
        """
        comparison = claims.compare(printed, computed, decimals)
        verdict = "reproduced" if comparison["agrees"].all() else "differs"
        printed, computed = claims.summarize(comparison)
        computed = f"{finding} {computed}".strip()
        self._claim(exhibit, claim, printed, computed, verdict, note, _one_of(kind, _RECOMPUTED))
        return comparison

    def check(
        self,
        exhibit: str,
        claim: str,
        printed: str,
        computed: str,
        holds: bool,
        *,
        note: str = "",
        kind: str = "consistency",
    ) -> None:
        """Test a statement against printed numbers."""
        verdict = "reproduced" if holds else "differs"
        self._claim(exhibit, claim, printed, computed, verdict, note, _one_of(kind, _RECOMPUTED))

    def test(
        self,
        exhibit: str,
        claim: str,
        printed: str,
        computed: str,
        holds: bool | None,
        *,
        note: str = "",
        kind: str = "experiment",
        basis: str = "",
    ) -> None:
        """Enter an experiment or a ``proof``. If `holds` is None, the outcome is unknown.

        An ``extension`` that does not rest on synthetic data names its `basis`.
        """
        verdict = "inconclusive" if holds is None else "supported" if holds else "not supported"
        note = note if "proof" in (kind, basis) else self._marked(note)
        kind = _one_of(kind, _TESTED)
        self._claim(exhibit, claim, printed, computed, verdict, note, kind, basis=basis)

    def test_under(
        self,
        exhibit: str,
        claim: str,
        printed: str,
        computed: str,
        holds: Mapping[str, bool | None],
        *,
        depends_on: str,
        note: str = "",
        kind: str = "experiment",
        basis: str = "",
        finding: str = "",
    ) -> None:
        """Enter a claim that was tested under each of several conditions or readings.

        A key of `holds` completes "It holds …", as ``"at equal archive sizes"`` does. The claim
        holds or fails if it does so under all of them. It depends if it holds under one and fails
        under another, and `depends_on` names what differs between them. Otherwise it is unknown.
        """
        if len(holds) < 2:
            raise InputError("Give at least two conditions under which the claim was tested.")
        kind = _one_of(kind, (*_RECOMPUTED, "experiment", "proof"))
        groups: dict[str, list[str]] = {"holds": [], "fails": [], "is undecided": []}
        for condition, result in holds.items():
            words = "is undecided" if result is None else "holds" if result else "fails"
            groups[words].append(condition)
        sentences = [f"It {words} {_joined(own)}." for words, own in groups.items() if own]
        if finding:
            sentences = [finding, sentences[0].replace("It", "The claim", 1), *sentences[1:]]
        recomputed = kind in ("printed", "consistency")
        if groups["holds"] and groups["fails"]:
            verdict = "depends"
        elif groups["is undecided"]:
            verdict = "inconclusive"
        elif groups["holds"]:
            verdict = "reproduced" if recomputed else "supported"
        else:
            verdict = "differs" if recomputed else "not supported"
        if (basis or claims.basis_of(verdict, kind)) == "synthetic data":
            note = self._marked(note)
        texts = exhibit, claim, printed, " ".join([*sentences, computed]).strip(), verdict, note
        self._claim(*texts, kind, depends_on if verdict == "depends" else "", basis=basis)

    def test_mean(
        self,
        exhibit: str,
        claim: str,
        printed: str,
        samples: ArrayLike,
        *,
        what: str,
        above: float = -math.inf,
        below: float = math.inf,
        confidence: float = 0.95,
        note: str = "",
        kind: str = "experiment",
        finding: str = "",
    ) -> bool | None:
        """Test that the mean of independent replicates of `what` lies between two limits.

        The claim holds if the whole confidence interval does, fails if none of it does, and is
        else unknown. Returns True, False or None likewise.
        """
        from scmo_lib.analysis.hypothesis import mean_interval  # scipy.stats is slow to load

        values = pd.Series(samples)
        interval = mean_interval(values, confidence)
        mean, low, high = (number(value, 3) for value in interval)
        computed = (
            f"{finding} {what}: the mean of {len(values)} values is {mean}, with a "
            f"{confidence * 100:.4g}% confidence interval from {low} to {high}."
        ).strip()
        holds = claims.inside(interval, above, below)
        note = f"The claim holds if the mean is {unknowns.rule(above, below)}. {note}".strip()
        self.test(exhibit, claim, printed, computed, holds, note=note, kind=kind)
        return holds

    def test_over(
        self,
        exhibit: str,
        claim: str,
        printed: str,
        sample: pd.DataFrame,
        values: ArrayLike,
        *,
        what: str,
        above: float = -math.inf,
        below: float = math.inf,
        noisy: bool = False,
        note: str = "",
        kind: str = "experiment",
        finding: str = "",
    ) -> unknowns.Finding:
        """Test that `what` lies between two limits, at each point of a sample of the unknowns.

        The claim holds if it does at every point, and fails if at none. Otherwise it depends on
        the unknown that best divides the points at which it holds from the rest, if a permutation
        test finds that division significant at 5%. Without such a division it is unknown. So it is
        if under six points have a value, or under half of them. NaN stands for no value.

        With `noisy`, the values are means of random runs, so a mixed outcome may be chance. The
        confidence interval of the mean then decides: on each side of the division if there is
        one, and else over all points. It depends only if the two sides disagree.
        """
        found = unknowns.judge(sample, values, what, above, below, noisy)
        computed = f"{finding} {found.summary}".strip()
        texts = exhibit, claim, printed, computed, found.verdict, self._marked(note)
        self._claim(*texts, _one_of(kind, ("experiment", "extension")), found.depends_on)
        return found

    def case(
        self,
        exhibit: str,
        claim: str,
        printed: str,
        computed: str,
        matches: bool,
        *,
        role: str,
        note: str = "",
    ) -> None:
        """Enter a result of an unpublished case. Its outcome is unknown, whether or not it matches.

        `computed` says how near a plausible instance came. `role` says whether the printed result
        was ``"fitted"`` or ``"held out"``, or the instance is ``"unfitted"``.
        """
        reading = ROLES[_one_of(role, tuple(ROLES))]
        reading += "" if matches else " The case is unpublished, so a miss does not refute it."
        verdict = "consistent" if matches else "not checkable"
        note = self._marked(f"{reading} {note}".strip())
        self._claim(exhibit, claim, printed, computed, verdict, note, "case", role=role)

    def calibrate(self, exhibit: str, values: pd.DataFrame, *, guess: str) -> None:
        """Enter how near our instance comes to numbers of an unpublished case. Nothing is judged.

        `values` has a row for each number, labelled in words and with its unit. Its columns are
        ``printed``, ``computed``, ``role`` (``"fitted"`` or ``"held out"``) and ``baseline``. That
        is the guess that needs no model, or NaN if there is none, and `guess` says how it is made.
        """
        for row in calibration.rows(exhibit, values, guess):
            self._calibration[exhibit, row["quantity"]] = row

    def not_checkable(
        self,
        exhibit: str,
        claim: str,
        printed: str,
        *,
        missing: str,
        kind: str = "case",
        computed: str = "",
    ) -> None:
        """Enter a claim whose outcome is unknown, with what is missing and what we did compute."""
        kind = _one_of(kind, tuple(claims.KINDS))
        missing = self._marked(missing) if computed and kind in ("case", "experiment") else missing
        self._claim(exhibit, claim, printed, computed, "not checkable", missing, kind)

    def _marked(self, note: str) -> str:
        return f"{note} Quick profile.".strip() if self.profile == "quick" else note

    def _claim(self, *fields: str, role: str = "", basis: str = "") -> None:
        texts: list[Any] = [str(field) for field in fields]
        claim = claims.completed(claims.Claim(*texts), role, basis)
        self._claims[claim.exhibit, claim.claim] = claim  # a cell may be run again


def _joined(parts: list[str]) -> str:
    return " and ".join(parts) if len(parts) < 3 else f"{', '.join(parts[:-1])}, and {parts[-1]}"


def _one_of(value: str, allowed: tuple[str, ...]) -> str:
    require_known("kind or role of a claim", value, allowed)
    return value
