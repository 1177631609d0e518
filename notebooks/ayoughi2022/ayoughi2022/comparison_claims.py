"""The claims on the hybrid PSO against NSGA-II, tested on our instances."""

from collections.abc import Mapping

import pandas as pd

from ayoughi2022 import printed
from ayoughi2022.runs import budgets
from ayoughi2022.scoring import ADJACENT, EQUAL, MAIN, Leads
from scmo_lib.analysis import hypothesis
from scmo_lib.compendium import Record
from scmo_lib.compendium.unknowns import FEWEST

Scores = Mapping[str, pd.DataFrame]  # by "six" or "three" objectives

_RANDOM = "PSO against random"
_PLACE = "Table 9, Abstract, Conclusion"


def is_ahead(leads: pd.Series) -> bool | None:
    """Whether the 95% interval of the mean lead lies above or below zero.

    None if it holds zero, or if there are too few values.
    """
    if len(leads) < FEWEST:
        return None
    _, low, high = hypothesis.mean_interval(leads)
    if low <= 0 <= high:
        return None
    return low > 0


def tells_from_random(leads: pd.Series, index: str) -> bool:
    """Whether the PSO's `leads` over random sampling show in an index.

    The interval must exclude zero. For quality it must lie above 10 points,
    which is a share of 55%, where the paper's smallest share is 70%.
    """
    _, low, high = hypothesis.mean_interval(leads)
    if index == "quality":
        return low > 10
    return low > 0 or high < 0


def mean_text(leads: pd.Series, unit: str = "%") -> str:
    """The mean and its 95% interval, in words."""
    if leads.empty:
        return "not measured"
    mean, low, high = hypothesis.mean_interval(leads)
    text = f"{mean:.1f}{unit} (95% interval {low:.1f} to {high:.1f})"
    return text.replace("-", "−")


def wins(leads: pd.Series) -> str:
    """How many of the leads are positive, such as ``4 of 6``."""
    return f"{(leads > 0).sum()} of {len(leads)}"


def trials_with(ahead: Leads, sample: pd.DataFrame, objectives: str) -> Leads:
    """The trials with ``"six"`` or with ``"three"`` objectives."""
    own = sample.objectives == objectives
    return {label: table[own] for label, table in ahead.items()}


def _said(index: str) -> str:
    row = printed.table(9).loc[printed.TESTED[index]]
    return f"a mean difference of {row.mean_difference:g} (t = {row.t:g})"


def hypotheses(
    book: Record,
    ahead: Leads,
    sample: pd.DataFrame,
    scores: Scores,
    scaled: Scores,
    iterations: int,
) -> None:
    """Enter the paper's four comparisons, with its six objectives.

    `scores` has our indices on the problems that ran in full, and `scaled`
    has the same with scaled objectives.
    """
    six = trials_with(ahead, sample, "six")
    long, short = budgets(iterations)
    three = trials_with(ahead, sample, "three")
    on_sizes = printed.differences(scores["three"]).Quality
    _quality(book, six, three[MAIN].quality, on_sizes, sample.operators)
    _diversity(book, six, scores["six"], sample.operators, long / short)
    _spacing(book, six, scores, scaled)
    ratios = 1 + six[MAIN].seconds / 100
    theirs = 1 + printed.percent_lead(printed.results(), "seconds") / 100
    book.test(
        _PLACE,
        "The hybrid particle swarm takes more processor time than NSGA-II.",
        _said("seconds"),
        f"The swarm takes longer in {wins(six[MAIN].seconds)} trials. The "
        f"median ratio of the times is {ratios.median():.1f}, and that of the "
        f"printed times is {theirs.median():.1f}.",
        is_ahead(six[MAIN].seconds),
        note="These are the times of our code. As we read its settings, the "
        f"swarm evaluates {long / short:.0f} times as many plans.",
    )


def _quality(
    book: Record,
    six: Leads,
    three: pd.Series,
    on_sizes: pd.Series,
    operators: pd.Series,
) -> None:
    tells = tells_from_random(six[_RANDOM].quality, "quality")
    theirs = printed.differences(printed.results()).Quality
    kinds = operators[three.index]
    blind = (
        "With six objectives and our repair, this index does not tell a "
        "search from random sampling, for which we ask 10 points. "
    )
    book.test(
        _PLACE,
        "The hybrid particle swarm finds solutions of higher quality than "
        "NSGA-II: it owns more of their pooled non-dominated plans.",
        _said("quality"),
        f"In {len(six[MAIN])} trials with the model's six objectives, the "
        "swarm's share leads NSGA-II's by "
        f"{mean_text(six[MAIN].quality, ' percentage points')}, where the "
        f"printed leads are {theirs.min():.0f} to {theirs.max():.0f} points. "
        f"It leads random sampling's by {six[_RANDOM].quality.mean():.1f} "
        "points. With three objectives, a reading that we added later, its "
        f"lead over NSGA-II is {mean_text(three, ' points')}. It is then "
        f"ahead in {wins(three[kinds == 'swarm'])} trials in which NSGA-II "
        f"has the swarm's operators, and in {wins(three[kinds == 'sbx'])} "
        "with simulated binary crossover. On the paper's problem sizes, with "
        "three objectives and the swarm's operators, its lead is "
        f"{mean_text(on_sizes, ' points')}.",
        is_ahead(six[MAIN].quality) if tells else None,
        note=("" if tells else blind)
        + "By hypervolume, which the paper does not use, the swarm leads in "
        f"{wins(six[MAIN].hypervolume)} trials with six objectives at the "
        f"printed settings, and in {wins(six[EQUAL].hypervolume)} at equal "
        "evaluations.",
    )


def same_size(leads: pd.DataFrame) -> pd.Series:
    """The lead in diversity, less what a larger front adds to Eq. 49."""
    root = (1 + leads.solutions / 100) ** 0.5
    return (100 + leads.diversity) / root - 100


def _diversity(
    book: Record,
    six: Leads,
    scores: pd.DataFrame,
    operators: pd.Series,
    ratio: float,
) -> None:
    leads = six[MAIN]
    theirs = printed.percent_lead(printed.results(), "diversity")
    ours = printed.percent_lead(scores, "diversity")
    usual = leads.diversity[operators[leads.index] == "sbx"]
    readings = {
        "if Eq. 49 measures to the farthest plan": "diversity",
        "if it measures to an adjacent one": ADJACENT,
    }
    holds = {}
    for reading, index in readings.items():
        tells = tells_from_random(six[_RANDOM][index], index)
        holds[reading] = is_ahead(leads[index]) if tells else None
    book.test_under(
        _PLACE,
        "The hybrid particle swarm explores better than NSGA-II: its fronts "
        "are more diverse.",
        _said("diversity"),
        "At the printed settings the swarm's lead is "
        f"{mean_text(leads.diversity)} by the first reading, and "
        f"{mean_text(leads[ADJACENT])} by the second, which we added later. "
        f"The printed leads are {theirs.min():.0f}% to {theirs.max():.0f}%. "
        f"By the first, it leads in {wins(leads.diversity)} trials and on "
        f"{wins(ours)} of the paper's problem sizes, where its mean lead is "
        f"{ours.mean():.1f}%.",
        holds,
        depends_on="the reading of Eq. 49",
        note="Corrected for the number of plans, the lead is "
        f"{mean_text(same_size(leads))}, and against simulated binary "
        f"crossover alone it is {mean_text(usual)}. As we read them, the "
        f"settings give the swarm {ratio:.0f} times the evaluations. At "
        "equal evaluations, of which the paper claims nothing, the lead is "
        f"{mean_text(six[EQUAL].diversity)}.",
    )


def _spacing(book: Record, six: Leads, scores: Scores, scaled: Scores) -> None:
    tells = tells_from_random(six[_RANDOM].spacing, "spacing")
    leads = six[MAIN].spacing
    theirs = printed.percent_lead(printed.results(), "spacing").mean()
    _, low, high = hypothesis.mean_interval(leads)
    relation = "includes" if low <= theirs <= high else "excludes"
    ours = printed.percent_lead(scores["six"], "spacing")
    book.test(
        "Table 9, Section 5.6",
        "NSGA-II's fronts are more evenly spaced than the hybrid particle "
        "swarm's.",
        _said("spacing"),
        f"NSGA-II is the more even in {wins(leads)} trials, and on "
        f"{wins(ours)} of the paper's problem sizes. In the trials the "
        f"swarm's spacing index is higher by {mean_text(leads)}, which "
        f"{relation} the printed mean of {theirs:.0f}%.",
        is_ahead(leads) if tells else None,
        note="On those sizes, the paper's t-test finds "
        f"{more_even(scores['six'])} with unscaled objectives, and "
        f"{more_even(scaled['six'])} with scaled ones. With three scaled "
        "objectives, a reading that we added later, it finds "
        f"{more_even(scaled['three'])}. In the trials, the swarm's index "
        f"exceeds random sampling's by {mean_text(six[_RANDOM].spacing)}, "
        "and lower is better.",
    )


def more_even(scores: pd.DataFrame) -> str:
    """What a paired t-test of the spacings finds, in words."""
    test = hypothesis.paired_t(scores.pso_spacing, scores.nsga2_spacing)
    winner = "NSGA-II" if test.statistic > 0 else "the swarm"
    found = f"{winner} the more even" if test.p < 0.05 else "no difference"
    p = "p < 0.001" if test.p < 0.001 else f"p = {test.p:.3f}"
    return f"{found} ({p})"


def headline(book: Record, ours: Scores) -> None:
    """Enter how near we come to the printed shares of the pooled front."""
    theirs = printed.results().pso_quality
    six = ours["six"].pso_quality
    three = ours["three"].pso_quality
    missing = (
        "The authors' instances and their repair of a solution are not "
        "published."
    )
    if len(six) < len(theirs):
        missing += f" We ran {len(six)} of the {len(theirs)} sizes in full."
    book.not_checkable(
        "Tables 6 to 8",
        f"The hybrid particle swarm owns {theirs.min():.0f}% to "
        f"{theirs.max():.0f}% of the pooled non-dominated plans on the "
        f"{len(theirs)} test problems.",
        f"{theirs.min():g} to {theirs.max():g}",
        computed=f"The swarm reaches that range on "
        f"{(six >= theirs.min()).sum()} of our {len(six)} problems with the "
        f"model's six objectives, where it owns {six.min():.0f}% to "
        f"{six.max():.0f}%. With three objectives it does so on "
        f"{(three >= theirs.min()).sum()}, and owns {three.min():.0f}% to "
        f"{three.max():.0f}%.",
        missing=missing,
    )
