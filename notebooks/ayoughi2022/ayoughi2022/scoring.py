"""The indices of the runs' fronts, and the tables that are made of them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ayoughi2022 import printed
from ayoughi2022.runs import COUNTS, SENSES, Name, Results, in_words
from scmo_lib.analysis import hypothesis, indicators

Runs = Mapping[str, Mapping[str, Any]]  # on one instance, by name
Leads = dict[str, pd.DataFrame]  # by the label of the pair

MAIN = "PSO against NSGA-II"
EQUAL = "PSO against NSGA-II, equal evaluations"
PAIRS = {
    MAIN: ("pso", "nsga2"),
    EQUAL: ("short_pso", "nsga2"),
    "PSO against random": ("pso", "random"),
    "PSO against random, equal evaluations": ("short_pso", "random"),
    "NSGA-II against random": ("nsga2", "random"),
}
MEASURES = ["quality", "diversity", "spacing", "hypervolume"]
ADJACENT = "adjacent diversity"
SEARCHES = {
    "short_pso": "Hybrid PSO",
    "nsga2": "NSGA-II",
    "informed": "NSGA-II, price-aware decoder",
}


def adjacent_diversity(points: ArrayLike) -> float:
    """Eq. 49 with the farther of each plan's neighbours in order of cost."""
    in_order = np.unique(np.asarray(points), axis=0)
    steps = np.linalg.norm(np.diff(in_order, axis=0), axis=1)
    farther = np.maximum(np.append(steps, 0), np.append(0, steps))
    return float(np.sqrt(farther.sum()))


def compare(
    runs: Runs, one: str, other: str, scaling: str = "none"
) -> pd.DataFrame:
    """The indices of two of the runs on one instance, with a row for each.

    The hypervolume's box is set by all of the `runs`. With the `scaling`
    ``"range"``, spacing and diversity use objectives that run from 0 to 1.
    """
    fronts = {name: runs[name]["front"] for name in (one, other)}
    senses = {name: SENSES[name] for name in fronts[one]}
    shares = indicators.non_dominated_shares(fronts, senses)
    pooled = pd.concat(fronts)
    every_front = [run["front"] for run in runs.values()]
    box = indicators.best_known(every_front, senses)
    rows = {}
    for name, front in fronts.items():
        points = front
        if scaling == "range":
            points = indicators.normalize(front, pooled, senses)
        volume = indicators.hypervolume(front, box, senses)
        rows[name] = {
            "quality": 100 * shares[name],
            "spacing": indicators.adjacent_spacing(points),
            "diversity": indicators.farthest_point_diversity(points),
            "seconds": runs[name]["seconds"],
            "solutions": len(front),
            "hypervolume": volume / 1.1 ** len(senses),
            ADJACENT: adjacent_diversity(points),
        }
    return pd.DataFrame(rows).T


def lead(runs: Runs, one: str, other: str, scaling: str = "none") -> pd.Series:
    """How far one run is ahead: in points of quality, and else in percent."""
    both = compare(runs, one, other, scaling)
    ahead = 100 * (both.loc[one] / both.loc[other] - 1)
    ahead["quality"] = both.quality[one] - both.quality[other]
    return ahead


def by_problem(
    found: Results, problems: Sequence[Name], scaling: str = "none"
) -> dict[str, pd.DataFrame]:
    """Our runs in the layout of Tables 6 to 8, by the number of objectives."""
    tables = {}
    for word in COUNTS:
        rows = {}
        for problem in problems:
            pair = {name: found[word, problem][name] for name in PAIRS[MAIN]}
            both = compare(pair, "pso", "nsga2", scaling)
            rows[problem] = both.drop(columns=ADJACENT).stack()
        table = pd.DataFrame(rows).T.rename_axis(["group", "problem"])
        table.columns = [f"{run}_{index}" for run, index in table]
        tables[word] = table
    return tables


def beside_printed(ours: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Tables 6 to 8 and the tables of `by_problem`, by source."""
    sources = {"printed": printed.results()}
    for word, table in ours.items():
        sources[f"synthetic, {word} objectives"] = table
    return pd.concat(sources, names=["source"])


def by_group(results: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The small, the medium and the large problems of `beside_printed`."""
    groups = printed.RESULT_TABLES
    return {group: results.xs(group, level="group") for group in groups}


def captions(shortened: Sequence[Name], iterations: int) -> dict[str, str]:
    """A caption for each table of `by_group`. It names the shortened runs."""
    texts = {}
    for group in printed.RESULT_TABLES:
        texts[group] = f"The {group} problems, printed and from one run each."
        own = [problem for problem in shortened if problem[0] == group]
        if own:
            texts[group] += (
                f" Our runs on {in_words(own)} have only {iterations} "
                "iterations."
            )
    return texts


def t_tests(found: Results, problems: Sequence[Name]) -> pd.DataFrame:
    """Table 9 beside the same tests on our runs, unscaled and scaled."""
    unscaled = by_problem(found, problems)
    scaled = by_problem(found, problems, "range")
    tests = {}
    for word in COUNTS:
        source = f"synthetic, {word} objectives"
        tests[source] = printed.t_tests(printed.differences(unscaled[word]))
        paired = printed.differences(scaled[word])[["Diversity", "Uniformity"]]
        tests[f"{source}, scaled"] = printed.t_tests(paired)
    return printed.beside_table_9(tests)


def power(found: Results) -> pd.DataFrame:
    """Each search against random sampling, from `runs.against_random`."""
    rows = {}
    for (count, instance), runs in found.items():
        for name, label in SEARCHES.items():
            rows[label, count, instance] = _against_random(runs, name)
    names = ["search", "objectives", "instance"]
    return pd.DataFrame(rows).T.rename_axis(names)


def power_by_problem(found: Results, problems: Sequence[Name]) -> pd.DataFrame:
    """The same for `runs.on_problems`, wherever random sampling ran."""
    rows = {}
    for name, label in {"pso": "Hybrid PSO", "nsga2": "NSGA-II"}.items():
        for word, count in COUNTS.items():
            for problem in problems:
                runs = found[word, problem]
                if "random" in runs:
                    rows[label, count, *problem] = _against_random(runs, name)
    names = ["search", "objectives", "group", "problem"]
    return pd.DataFrame(rows).T.rename_axis(names)


def _against_random(runs: Runs, name: str) -> dict[str, float]:
    both = compare(runs, name, "random")
    ratio = both.hypervolume[name] / both.hypervolume["random"]
    return {"quality": both.quality[name], "hypervolume ratio": ratio}


def leads(found: Results, sample: pd.DataFrame) -> Leads:
    """For each of the `PAIRS`, its `lead` at each point of the sample."""
    tables = {}
    for label, (one, other) in PAIRS.items():
        rows = {
            n: lead(found[n], one, other, scaling)
            for n, scaling in sample.scaling.items()
        }
        tables[label] = pd.DataFrame(rows).T
    return tables


def by_trial(ahead: Leads, sample: pd.DataFrame) -> pd.DataFrame:
    """The sample, with the PSO's leads over NSGA-II."""
    return sample.join(ahead[MAIN].drop(columns=["seconds", ADJACENT]))


def lead_in_size(scores: pd.DataFrame) -> pd.Series:
    """The PSO's lead in quality if no plan dominated any other."""
    pooled = scores.pso_solutions + scores.nsga2_solutions
    return 100 * (scores.pso_solutions - scores.nsga2_solutions) / pooled


def mean_leads(ahead: Leads, sample: pd.DataFrame) -> pd.DataFrame:
    """The mean of each lead, with its 95% confidence interval."""
    rows = {}
    for word in COUNTS:
        for label, table in ahead.items():
            own = table[sample.objectives == word]
            for index in MEASURES:
                rows[word, label, index] = hypothesis.mean_interval(own[index])
    names = ["objectives", "pair", "index"]
    labels = pd.MultiIndex.from_tuples(rows, names=names)
    return pd.DataFrame(rows.values(), labels)
