"""The stress test's hypotheses, and the rule that decides them."""

import numpy as np
import pandas as pd

from resilience.exhibits import MEASURES, Studies, compared, factories
from scmo_lib.analysis import hypothesis
from scmo_lib.compendium.ledger import Ledger

LEAST_GAIN = 0.1  # in percentage points of the demand

_EXHIBIT = "Stress test"
_FIRST_PROBLEM = 2  # the size that was run before any other was chosen
_OBJECTIVES = {
    "sourcing": "the plan with Rezaei and Liu's highest resilience score "
    "usually serves more demand than the most profitable one",
    "decentralized": "the plan with Mohebbi et al.'s least regional risk "
    "usually serves more demand than the cheapest one",
    "passive_defense": "the plan with Ayoughi et al.'s least risk usually "
    "serves more demand than the cheapest one",
}
_SUBJECTS = {
    "sourcing": "The plan with the highest score",
    "decentralized": "The plan with the least risk",
    "passive_defense": "The plan with the least risk",
    "same": "With those strategies, the design",
    "new": "The new design",
}
_NOTES = {
    "sourcing": "An instance in which no outage costs any demand cannot show "
    "what the score is worth. Here a supplier with a high score is as likely "
    "to fail as any other.",
    "decentralized": "We read their risk as the chance of being hit. Both "
    "plans obey their limits on the facilities in a region, so this is no "
    "test of decentralization itself.",
    "passive_defense": "Their risk is about losses of money, and using it as "
    "a measure of resilience is our choice. Their own means to resilience is "
    "passive defense, which this does not test.",
    "same": "The design only gets more options, so a loss is hardly possible.",
    "new": "Their networks are designed for a partial loss of capacity, and "
    "a new design's own prices change its demand. Our first runs counted "
    "new products alone, which left both findings on it unknown.",
}
_STRATEGIES = {
    "same": "the same design usually serves more demand if it may react with "
    "four more of Vali-Siar et al.'s strategies than with multiple sourcing "
    "alone",
    "new": "a new design, made for the most profit with all of Vali-Siar et "
    "al.'s strategies, usually serves more of its demand than one made with "
    "multiple sourcing alone",
}
_WORDS = {True: "holds", False: "fails", None: "is unknown"}


def enter(book: Ledger, studies: Studies, designs: pd.DataFrame) -> None:
    """Enter all findings."""
    for model in _OBJECTIVES:
        for measure in MEASURES:
            objective_helps(book, model, measure, compared(studies, model))
    for plan in _STRATEGIES:
        for measure in MEASURES:
            strategies_help(book, plan, measure, designs)


def usually(gains: pd.Series) -> bool | None:
    """A two-sided sign test: whether over half of the instances gain."""
    count = int((gains > LEAST_GAIN).sum())
    share = hypothesis.share_interval(count, len(gains))
    if share.low > 0.5:
        return True
    return False if share.high < 0.5 else None


def counted(gains: pd.Series) -> str:
    """Words to follow "It serves", with the commonest change first."""
    counts = {
        "more": int((gains > LEAST_GAIN).sum()),
        "less": int((gains < -LEAST_GAIN).sum()),
        "the same": int((gains.abs() <= LEAST_GAIN).sum()),
    }
    order = sorted(counts, key=lambda change: -counts[change])
    parts = [f"{name} in {counts[name]}" for name in order if counts[name]]
    parts[0] += f" of {len(gains)} instances"
    if len(parts) > 1:
        parts[-1] = f"and {parts[-1]}"
    return ", ".join(parts)


def objective_helps(
    book: Ledger, model: str, measure: str, results: pd.DataFrame
) -> None:
    """Compare the last plan of each front with its first."""
    served = results[measure].groupby("point")
    gains = served.last() - served.first()
    holds = usually(gains)
    computed = f"{_SUBJECTS[model]} serves {counted(gains)}."
    whole = results["none"].groupby("point").first()
    unharmed = int((whole - served.first() <= LEAST_GAIN).sum())
    if unharmed:
        computed += (
            f" In {unharmed} of the {len(gains)}, the plan that ignores "
            "resilience loses no demand to an outage, so there is nothing to "
            "win back."
        )
    nothing = int(
        (np.maximum(served.first(), served.last()) <= LEAST_GAIN).sum()
    )
    if nothing:
        computed += (
            f" In {nothing} of the {len(gains)}, both plans serve nothing."
        )
    computed += (
        f" The median change is {_signed(gains.median())} percentage points, "
        f"and the range is {_range(gains)}."
    )
    if holds is None:
        computed += " With so few instances, chance could give that split."
    book.test(
        _EXHIBIT,
        f"After {MEASURES[measure]}, {_OBJECTIVES[model]}",
        "",
        computed,
        holds,
        note=_NOTES[model],
        kind="extension",
    )


def strategies_help(
    book: Ledger, plan: str, measure: str, designs: pd.DataFrame
) -> None:
    """Compare the plan ``same`` or ``new`` with ``plain``, size by size."""
    plans = designs.unstack("plan")
    gains = plans[measure][plan] - plans[measure]["plain"]
    pattern = on_factories if plan == "new" else on_single_sites
    sentences = [
        f"{_SUBJECTS[plan]} serves {counted(gains)}.",
        pattern(designs, measure),
        on_no_outage(designs, plan, measure),
    ]
    holds = {}
    for problem in designs.index.unique("problem"):
        own = gains.loc[problem]
        size = factories(problem)
        holds[f"with {size}"] = usually(own)
        sentences.append(
            f"With {size}, it gains in {(own > LEAST_GAIN).sum()} of "
            f"{len(own)} (median {_signed(own.median())} percentage points, "
            f"range {_range(own)}), so there the hypothesis "
            f"{_WORDS[usually(own)]}."
        )
    claim = f"After {MEASURES[measure]}, {_STRATEGIES[plan]}"
    texts = (_EXHIBIT, claim, "", " ".join(filter(None, sentences)))
    note = _NOTES[plan]
    if len(holds) > 1 and designs.index[0][0] == _FIRST_PROBLEM:
        note += f" We first ran only the size {next(iter(holds))}."
    results = set(holds.values())
    if results >= {True, False}:
        size = "the size of the network"
        book.test_under(
            *texts, holds, depends_on=size, note=note, kind="extension"
        )
    else:
        agreed = None if None in results else results.pop()
        book.test(*texts, agreed, note=note, kind="extension")


def on_single_sites(designs: pd.DataFrame, measure: str) -> str:
    """Where the same design does not gain. It is empty if all instances do."""
    plans = designs.unstack("plan")
    idle = plans[measure]["same"] - plans[measure]["plain"] <= LEAST_GAIN
    if not idle.any():
        return ""
    single = (plans["factories"]["plain"] == 1) | (
        plans["suppliers"]["plain"] == 1
    )
    count = "each" if single[idle].all() else single[idle].sum()
    return (
        f"It has a single factory or supplier in {count} of the "
        f"{idle.sum()} without a gain."
    )


def on_factories(designs: pd.DataFrame, measure: str) -> str:
    """The new design's gains, by whether it opens fewer factories."""
    plans = designs.unstack("plan")
    gained = plans[measure]["new"] - plans[measure]["plain"] > LEAST_GAIN
    fewer = plans["factories"]["new"] < plans["factories"]["plain"]
    return (
        f"It serves more in {gained[fewer].sum()} of the {fewer.sum()} "
        "instances where it opens fewer factories, and in "
        f"{gained[~fewer].sum()} of the {(~fewer).sum()} where it does not."
    )


def on_no_outage(designs: pd.DataFrame, plan: str, measure: str) -> str:
    """How often a plan gains with no outage, and how often it drops less."""
    plans = designs.unstack("plan")
    before = plans["none"][plan] - plans["none"]["plain"]
    after = plans[measure][plan] - plans[measure]["plain"]
    return (
        f"In {(before > LEAST_GAIN).sum()} of the {len(before)} it serves "
        "more even with no outage, and the drop that the outage causes is "
        f"smaller in {(after - before > LEAST_GAIN).sum()}."
    )


def _range(gains: pd.Series) -> str:
    return f"{_signed(gains.min())} to {_signed(gains.max())}"


def _signed(value: float) -> str:
    return f"{value:+.1f}".replace("-", "−") if round(value, 1) else "0"
