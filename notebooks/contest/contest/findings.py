"""The contest's hypotheses, and the rules that decide them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from contest.exhibits import MODELS, RANDOM
from scmo_lib.analysis import hypothesis
from scmo_lib.benchmarks import BASELINE, Study
from scmo_lib.compendium import claims
from scmo_lib.compendium.ledger import Ledger

MEASURES = {"hypervolume": "by hypervolume", "igd_plus": "by IGD+"}
MARGIN = 0.005  # by which our NSGA-II may trail and still count as no worse
OURS = "NSGA-II"
THEIRS = "pymoo's NSGA-II"
PAPERS = [name for name in BASELINE if name not in (RANDOM, THEIRS)]


def enter(
    book: Ledger, study: Study, problems: pd.DataFrame, timed: pd.DataFrame
) -> None:
    """Enter all findings. `timed` is the table of the runs at equal time."""
    no_overall_winner(book, study)
    ours_is_no_worse(book, study)
    for model, own in problems.groupby("model", sort=False):
        all_beat_random(book, study, str(model), list(own.index))
    auto_leads(book, timed)


def no_overall_winner(book: Ledger, study: Study) -> None:
    """An algorithm that no test puts behind another leaves this open."""
    ranks = study.ranks()
    unbeaten = {
        measure: [
            name
            for name in ranks
            if "better" not in set(study.tests(measure, str(name))["result"])
        ]
        for measure in MEASURES
    }
    finding = (
        "By hypervolume, every algorithm is significantly behind another on "
        "at least one problem"
    )
    if unbeaten["hypervolume"]:
        finding += f", except {_listed(unbeaten['hypervolume'])}"
    leader = ranks.mean().idxmin()
    led = (ranks[leader] == ranks.min(axis=1)).sum()
    finding += (
        f". The best mean rank, {ranks[leader].mean():.1f} of "
        f"{ranks.shape[1]}, is that of {leader}, which has the best mean on "
        f"{led} of the {len(ranks)} problems."
    )
    _ask(
        book,
        "No algorithm is among the best on every problem",
        finding,
        {measure: None if own else True for measure, own in unbeaten.items()},
        "The papers' algorithms are our implementations, and are not tuned.",
    )


def ours_is_no_worse(book: Ledger, study: Study) -> None:
    """The whole confidence interval of our lead must lie above -`MARGIN`."""
    leads = {measure: _lead(study, measure) for measure in MEASURES}
    holds = {
        measure: claims.inside(lead, -MARGIN, np.inf)
        for measure, lead in leads.items()
    }
    mean, low, high = leads["hypervolume"]
    results = study.tests(control=THEIRS)["result"].xs(OURS, level=1)
    finding = (
        f"Over all problems, our mean share of the bound is {abs(mean):.4f} "
        f"{'below' if mean < 0 else 'above'} pymoo's (95% confidence interval "
        f"of the difference: {low:.4f} to {high:.4f}). Ours is significantly "
        f"ahead on {(results == 'better').sum()} of the {len(results)} "
        f"problems, and behind on {(results == 'worse').sum()}."
    )
    _ask(
        book,
        "Our NSGA-II is no worse than pymoo's at equal evaluations",
        finding,
        holds,
        f"No worse means that it trails by less than {MARGIN} on average, "
        "with 95% confidence.",
    )


def all_beat_random(
    book: Ledger, study: Study, model: str, names: list[str]
) -> None:
    """It fails only if random search is significantly ahead of one of them."""
    results = {
        measure: study.tests(measure, RANDOM)["result"]
        .unstack()
        .loc[names, PAPERS]
        for measure in MEASURES
    }
    holds: dict[str, bool | None] = {}
    for measure, own in results.items():
        found = set(own.to_numpy().flat)
        undecided = None if "unclear" in found else True
        holds[measure] = False if "worse" in found else undecided
    table = results["hypervolume"]
    always = (table == "better").all()
    finding = (
        "By hypervolume, the lead over random search is significant on "
        f"every problem for {always.sum()} of the {len(PAPERS)}."
    )
    for name, own_results in table.loc[:, ~always].items():
        counts = own_results.value_counts()
        ahead = counts.get("better", 0)
        finding += f" {name} is ahead on {ahead} of {len(names)}"
        finding += (
            f" and behind on {counts['worse']}." if "worse" in counts else "."
        )
    notes = ["The problems were chosen so that search can beat chance."]
    if not always["Hybrid PSO"]:
        notes.append(
            "The hybrid PSO's paper gives it a far larger budget, so this is "
            "no test of that paper's claims."
        )
    if model == "passive_defense":
        notes.append(
            "Seven of the nine come from papers with only two objectives."
        )
    claim = (
        f"On the {MODELS[model]} model, all nine algorithms beat random "
        "search on every problem"
    )
    _ask(book, claim, finding, holds, " ".join(notes))


def auto_leads(book: Ledger, timed: pd.DataFrame) -> None:
    """`auto` must have the better mean score on every problem."""
    leads = {
        "hypervolume": timed["auto's share"] > timed["rival's share"],
        "igd_plus": timed["auto's IGD+"] < timed["rival's IGD+"],
    }
    finding = (
        f"auto has the higher mean hypervolume on {leads['hypervolume'].sum()}"
        f" of {len(timed)} problems, and the lower mean IGD+ on "
        f"{leads['igd_plus'].sum()}."
    )
    for name, row in timed[~leads["hypervolume"]].iterrows():
        ours = row["auto's share"]
        theirs = row["rival's share"]
        finding += (
            f" On {name}, its share of the bound is {ours:.3f}, against "
            f"{theirs:.3f} for {row['rival']}."
        )
    _ask(
        book,
        "At equal time, our solver auto finds a better front on every "
        "problem than the papers' algorithm that won a short trial there",
        finding,
        {measure: bool(own.all()) for measure, own in leads.items()},
        "These are means of a few runs, with no test of significance. auto "
        "picks its points by hypervolume, which favours it.",
        exhibit="Equal time",
    )


def _lead(study: Study, measure: str) -> hypothesis.Interval:
    """By how much ours is better. Each seed's mean is one observation."""
    scores = study.runs.groupby(["algorithm", "seed"])[measure].mean()
    lead = scores[OURS] - scores[THEIRS]
    if not np.isfinite(lead).all():  # a run found no feasible plan
        return hypothesis.Interval(np.nan, -np.inf, np.inf)
    return hypothesis.mean_interval(-lead if measure == "igd_plus" else lead)


def _ask(
    book: Ledger,
    claim: str,
    finding: str,
    holds: Mapping[str, bool | None],
    note: str,
    exhibit: str = "Equal evaluations",
) -> None:
    book.test_under(
        exhibit,
        claim,
        "",
        "",
        {MEASURES[measure]: result for measure, result in holds.items()},
        depends_on="the measure",
        finding=finding,
        note=note,
        kind="extension",
    )


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
