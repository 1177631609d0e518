"""What new runs say about the paper's comparison of its hybrids."""

import numpy as np
import pandas as pd

from scmo_lib.analysis import hypothesis
from scmo_lib.compendium import Record, plots, published
from scmo_lib.mcdm import displaced_ideal
from valisiar2024 import scoring
from valisiar2024.comparison import Searches, Study, named, tuned_levels
from valisiar2024.ranking import HYBRIDS, METRICS


def enter(
    book: Record,
    study: Study,
    sample: pd.DataFrame,
    found: Searches,
    gaps: pd.DataFrame,
) -> None:
    """Enter every claim of the comparison."""
    scores = scoring.score_hybrids(found).loc[study.counted]
    judged = sample.loc[study.counted].reset_index("problem")
    enough = not study.evaluations[0] and len(judged) >= 6
    tells = scoring.tells_search_from_chance(found)
    ours = own_choices(study)
    margin, share = without_large_sizes(scores, study)
    note = f"{study.scope} {margin}{ours}"
    ranking(book, scores, enough and tells.Distance, note, study.seed)
    quality(book, scores, judged, enough and tells.QM, f"{share}{ours}")
    runs = [run for run in found.fronts if run[0] in study.counted]
    shared = scoring.ideal_distances(found, runs)
    ideal_distance(book, scores, shared, enough, tells.MID)
    controls(book, scoring.hypervolumes(found), sample)
    exact_fronts(book, gaps)


def own_choices(study: Study) -> str:
    """A sentence on what we chose, and for tuned runs on how it matters."""
    if study.evaluations[0] or study.levels != tuned_levels():
        return "The decoder and the choice of levels are our own."
    return (
        "The decoder and the tuned levels are our own, and the levels matter. "
        "We tune on problem 4, as the paper does. After an earlier tuning on "
        "problem 2, ACO-TLBO had the smallest distance on the six smallest "
        "sizes, and the claim on quality held, in 29 of 30 runs."
    )


def without_large_sizes(scores: pd.DataFrame, study: Study) -> tuple[str, str]:
    """A sentence each on the margin and on QM, from the tuned runs alone.

    They are empty unless runs at the smallest levels count.
    """
    tuned = [name for name in study.counted if name not in study.large]
    if tuned in ([], study.counted):
        return "", ""
    low, high = scoring.lead_interval(scores.loc[tuned], study.seed)
    leads = scoring.leads(scores.loc[tuned]).QM
    lead = _mean_text(leads)
    _, least, most = hypothesis.mean_interval(leads)
    if least <= 0 <= most:
        lead += ", which would leave the outcome unknown"
    start = "Without the runs at the smallest levels,"
    return (
        f"{start} the margin's interval is from {low:.2f} to {high:.2f}. ",
        f"{start} its mean lead over the better rival is {lead}. ",
    )


def _worst(distances: pd.DataFrame) -> int:
    """In how many rows ACO-TLBO has the largest distance."""
    return int(distances.aco_tlbo.eq(distances.max(axis="columns")).sum())


def _listed(distances: pd.Series) -> str:
    return ", ".join(
        f"{plots.LABELS[method]} {value:.2f}"
        for method, value in distances.sort_values().items()
    )


def _mean_text(leads: pd.Series) -> str:
    mean, low, high = hypothesis.mean_interval(leads)
    return f"{mean:.3f} (95% interval {low:.3f} to {high:.3f})"


def without_weakest_metric(parts: pd.DataFrame, method: str) -> str:
    """A sentence on the distances without the largest part of this one's."""
    metric = parts.loc[method, list(METRICS)].abs().idxmax()
    return (
        f"Without {metric}, the largest part of {plots.LABELS[method]}'s "
        "distance, the distances are "
        f"{_listed(parts.distance - parts[metric].abs())}."
    )


def ranking(
    book: Record, scores: pd.DataFrame, counts: bool, note: str, seed: int
) -> None:
    """The ranking holds if the interval of ACO-TLBO's margin is above 0."""
    parts = displaced_ideal(scoring.means_of(scores), METRICS)
    rival = str(parts.distance.drop("aco_tlbo").idxmin())
    wins = scoring.leads(scores).Distance > 0
    low, high = scoring.lead_interval(scores, seed)
    book.test(
        "Table 6, Conclusion",
        "ACO-TLBO is the most effective of the three hybrid metaheuristics.",
        "the smallest distance over six metrics",
        f"In new runs on {len(scores.index.unique('problem'))} of the paper's "
        "sizes, the mean scores lie at these distances from the best: "
        f"{_listed(parts.distance)}. ACO-TLBO's margin over its better rival "
        f"has a 95% interval from {low:.2f} to {high:.2f}. It is first in "
        f"{wins.sum()} of {len(wins)} single runs. "
        f"{without_weakest_metric(parts, 'aco_tlbo')} "
        f"{without_weakest_metric(parts, rival)} We tried these omissions "
        "after seeing the runs, so the outcome ignores them.",
        None if not counts or low <= 0 <= high else low > 0,
        note=note,
    )


def quality(
    book: Record,
    scores: pd.DataFrame,
    judged: pd.DataFrame,
    counts: bool,
    note: str,
) -> None:
    """The quality of the fronts, by the paper's quality metric."""
    leads = scoring.leads(scores)
    wins = leads > 0
    finding = (
        f"In {len(wins)} runs on {len(scores.index.unique('problem'))} of the "
        "paper's sizes, ACO-TLBO has the largest hypervolume of the three in "
        f"{wins.HV.sum()}. It has the largest QM (its share of the pooled "
        f"non-dominated points) in {wins.QM.sum()}."
    )
    if counts:
        share = scores.QM.unstack("method")
        finding += (
            " Its QM exceeds that of each run's better rival by a mean of "
            f"{_mean_text(leads.QM)}."
        )
        note = (
            "A comparison with each run's better rival is a strict test. "
            "Against each rival alone, which we tested afterwards, its mean "
            "lead over the runs is "
            f"{_mean_text(share.aco_tlbo - share.ga_pso)} for GA-PSO, and "
            f"{_mean_text(share.aco_tlbo - share.ga_sa)} for GA-SA. {note}"
        )
    book.test_over(
        "Abstract",
        "ACO-TLBO finds non-dominated solutions of higher quality than the "
        "other two hybrids.",
        "excels in generating high-quality, non-dominated solutions",
        judged,
        leads.QM.to_numpy() * (1 if counts else np.nan),
        what="ACO-TLBO's QM less that of the better rival",
        above=0,
        noisy=True,
        note=note,
        finding=finding,
    )


def ideal_distance(
    book: Record,
    scores: pd.DataFrame,
    shared: pd.DataFrame,
    enough: bool,
    tells: bool,
) -> None:
    """Our own question, which is decided if every size answers it alike.

    `shared` has each run's MID over the impacts that all three fronts cover.
    """
    means = scores.MID.groupby(["problem", "method"]).mean().unstack()
    best = means.idxmin(axis="columns") == "aco_tlbo"
    decided = enough and tells and best.nunique() == 1
    note = (
        "The paper's text makes no claim on this metric alone, and we singled "
        "it out after seeing the runs. A front can improve it by leaving out "
        "its ends."
    )
    if not tells:
        note += (
            " In our runs the metric does not rank random search last, so it "
            "cannot say which search is better."
        )
    book.test(
        "Table 5",
        "In new runs ACO-TLBO has the best mean ideal distance (MID), as it "
        "has in the paper's Table 5.",
        "0.75, against 0.82 and 0.86",
        f"ACO-TLBO has the worst MID of the three on {_worst(means)} of "
        f"{len(means)} sizes, and the best on {best.sum()}. It is worst in "
        f"{_worst(scores.MID.unstack('method'))} of {len(shared)} runs. Over "
        "the range of impact that all three fronts cover, it is worst in "
        f"{_worst(shared)} of them.",
        bool(best.all()) if decided else None,
        note=note,
        kind="extension",
    )


def controls(book: Record, volume: pd.DataFrame, sample: pd.DataFrame) -> None:
    """Our own questions: the hybrids against random search and NSGA-II."""
    lead = volume[HYBRIDS].min(axis="columns") - volume.random_search
    book.test_over(
        "Beyond the paper",
        "Each of the three hybrids finds a better front than random search.",
        "",
        sample.loc[list(lead.index)].reset_index("problem"),
        lead.to_numpy(),
        what="the weakest hybrid's lead in its share of hypervolume",
        above=0,
        noisy=True,
        kind="extension",
        finding="All three have a larger hypervolume than random search in "
        f"{(lead > 0).sum()} of {len(lead)} runs, on "
        f"{named(list(lead.index.unique('problem')))}.",
    )
    lead = 100 * (volume.aco_tlbo - volume.nsga2).dropna()
    finding = (
        f"NSGA-II has the larger hypervolume on {(lead < 0).sum()} of "
        f"{len(lead)} sizes."
    )
    if len(lead) > 1:
        finding += f" ACO-TLBO's mean lead, in points, is {_mean_text(lead)}."
    note = (
        "There is one run on each size, with equal evaluations and equal "
        "populations."
    )
    if ("4", 0) in lead.index:
        note += " Problem 4 may favour ACO-TLBO, which was tuned on it."
    book.test_over(
        "Beyond the paper",
        "Tuned ACO-TLBO finds a better front than NSGA-II, a standard "
        "algorithm that we did not tune.",
        "",
        sample.loc[list(lead.index)].reset_index("problem"),
        lead.to_numpy(),
        what="ACO-TLBO's lead in hypervolume, in percentage points",
        above=0,
        noisy=True,
        kind="extension",
        finding=finding,
        note=note,
    )


def against_printed_exact() -> str:
    """A sentence on how near the hybrids come to the exact front in print."""
    table = published("valisiar2024", "table_05", index=2).dropna()
    change = 100 * (table[HYBRIDS].div(table.exact, axis="index") - 1)
    short = -change.loc["DM"].loc[["2", "3", "4"]].to_numpy()
    near = change.loc["DM"].loc[["1", "case"]].abs().to_numpy().max()
    return (
        "In the paper's table, the hybrids' mean distance to the ideal point "
        f"is within {change.loc['MID'].abs().max(axis=None):.0f}% of the "
        "exact front's. On problem 1 and the case, the extent of their fronts "
        f"differs from the exact front's by at most {near:.1f}%. On problems "
        f"2 to 4 they are {short.min():.0f}% to {short.max():.0f}% shorter."
    )


def exact_fronts(book: Record, gaps: pd.DataFrame) -> None:
    """The two claims that rest on the authors' own fronts."""
    labels = [plots.LABELS[method] for method in HYBRIDS]
    means = gaps.mean_gap.unstack()[labels]
    ranges = [
        f"{own.min():.1f}% to {own.max():.1f}% on {named([str(name)])}"
        for name, own in means.iterrows()
    ]
    chance = gaps.mean_gap.xs(plots.LABELS["random_search"], level="method")
    lacking = sorted({"1", "2", "3", "4", "case"} - set(means.index))
    missing = (
        "The paper does not say how near is near enough, and our decoder is "
        "not theirs. Slack in the bound may account for up to "
        f"{gaps.mean_gap.xs(plots.LABELS['exact'], level='method').max():.1f} "
        "points of our gaps."
    )
    if lacking:
        missing += f" We have no exact front here for {named(lacking)}."
    book.not_checkable(
        "Table 5",
        "The exact fronts of problems 1 to 4 and the case validate the three "
        "hybrids.",
        "six metrics of the exact front, beside those of the hybrids",
        computed=f"{against_printed_exact()} Our hybrids fall short of "
        "the proven bound, as a share of the range of profit, by a mean of "
        f"{', '.join(ranges)}. Random search falls short by "
        f"{chance.min():.1f}% to {chance.max():.1f}%.",
        missing=missing,
        kind="experiment",
    )
    book.not_checkable(
        "Figure 12",
        "The three hybrids find the plotted fronts for the case.",
        "a plot of the fronts",
        missing="Neither the case's data nor the points are printed, and the "
        "plot is not in our copy.",
    )
