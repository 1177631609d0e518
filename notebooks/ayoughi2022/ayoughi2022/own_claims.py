"""Our own questions about the hybrid PSO against NSGA-II."""

import pandas as pd

from ayoughi2022 import printed
from ayoughi2022.comparison_claims import (
    is_ahead,
    mean_text,
    trials_with,
    wins,
)
from ayoughi2022.scoring import EQUAL, MAIN, Leads
from scmo_lib.compendium import Record

_OURS = "Beyond the paper"
_NOT_TRIED = "not tried in the paper"


def diversity(book: Record, ahead: Leads, sample: pd.DataFrame) -> None:
    """Enter whether the PSO is the more diverse with no more evaluations."""
    six = trials_with(ahead, sample, "six")[EQUAL].diversity
    three = trials_with(ahead, sample, "three")[EQUAL].diversity
    book.test(
        _OURS,
        "With six objectives and equal evaluations, the hybrid particle "
        "swarm has a higher diversity than NSGA-II.",
        _NOT_TRIED,
        f"The swarm's fronts are the more diverse in {wins(six)} trials. The "
        f"mean lead is {mean_text(six)}.",
        is_ahead(six),
        note=f"With three objectives it is {mean_text(three)}.",
        kind="extension",
    )


def by_hypervolume(
    book: Record, ahead: Leads, sample: pd.DataFrame, scores: pd.DataFrame
) -> None:
    """Enter our own comparisons with six objectives."""
    six = trials_with(ahead, sample, "six")
    swarm = "the hybrid particle swarm has a larger hypervolume than"
    claims = {
        MAIN: f"At the printed settings, {swarm} NSGA-II.",
        EQUAL: f"At equal evaluations, {swarm} NSGA-II.",
        "PSO against random, equal evaluations": (
            f"At equal evaluations, {swarm} random sampling."
        ),
        "NSGA-II against random": "At equal evaluations, NSGA-II has a "
        "larger hypervolume than random sampling.",
    }
    ours = printed.percent_lead(scores, "hypervolume")
    notes = {
        MAIN: "These settings give the swarm more evaluations. It is also "
        f"ahead on {wins(ours)} of the paper's problem sizes."
    }
    for label, claim in claims.items():
        leads = six[label].hypervolume
        book.test(
            _OURS,
            claim,
            _NOT_TRIED,
            "With six objectives, its hypervolume is the larger in "
            f"{wins(leads)} trials. The mean lead is {mean_text(leads)}.",
            is_ahead(leads),
            note=notes.get(label, ""),
            kind="extension",
        )


def with_three_objectives(
    book: Record, ahead: Leads, sample: pd.DataFrame, scores: pd.DataFrame
) -> None:
    """Enter our own comparisons on cost, shortage and quality of purchases."""
    three = trials_with(ahead, sample, "three")[MAIN]
    equal = trials_with(ahead, sample, "three")[EQUAL]
    operators = sample.operators[three.index]
    opening = (
        "With three objectives and the printed settings, the hybrid particle "
        "swarm has a"
    )
    on_problems = {
        "quality": printed.differences(scores).Quality,
        "hypervolume": printed.percent_lead(scores, "hypervolume"),
    }
    names = {
        "quality": "higher quality index",
        "hypervolume": "larger hypervolume",
    }
    outcomes = {True: "hold", False: "fail", None: "be undecided"}
    for index, ours in on_problems.items():
        same = three[index][operators == "swarm"]
        usual = three[index][operators == "sbx"]
        unit = " percentage points" if index == "quality" else "%"
        conditions = {
            "on the paper's problem sizes, where NSGA-II has the swarm's "
            "operators": is_ahead(ours),
            "in the trials with simulated binary crossover": is_ahead(usual),
        }
        large = ours[ours.index.get_level_values(0) == "large"]
        part = f" ({wins(large)} large ones)" if len(large) else ""
        too_few = ", which is too few to decide"
        if is_ahead(same) is not None:
            conditions["in those with the swarm's operators"] = is_ahead(same)
            too_few = ""
        book.test_under(
            _OURS,
            f"{opening} {names[index]} than NSGA-II.",
            _NOT_TRIED,
            f"The swarm leads on {wins(ours)} problem sizes{part}, and in "
            f"{wins(usual)} trials with simulated binary crossover. With its "
            f"own operators it leads in {wins(same)} trials{too_few}.",
            conditions,
            depends_on="NSGA-II's operators",
            note="We divided the trials after seeing the runs. Over all "
            f"{len(three)}, the hypothesis would "
            f"{outcomes[is_ahead(three[index])]}, with a mean lead of "
            f"{mean_text(three[index], unit)}. At equal evaluations the lead "
            f"is {mean_text(equal[index], unit)}.",
            kind="extension",
        )
    book.test(
        _OURS,
        f"{opening} higher diversity than NSGA-II.",
        _NOT_TRIED,
        f"The swarm's fronts are the more diverse in {wins(three.diversity)} "
        f"trials. The mean lead is {mean_text(three.diversity)}.",
        is_ahead(three.diversity),
        kind="extension",
    )
