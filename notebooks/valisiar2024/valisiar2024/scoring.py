"""The paper's six metrics and the hypervolume, for the runs of a study."""

import numpy as np
import pandas as pd

from scmo_lib.analysis import indicators
from scmo_lib.compendium import plots, published
from scmo_lib.mcdm import displaced_ideal
from scmo_lib.models import closed_loop
from valisiar2024.comparison import Run, Searches, Study
from valisiar2024.ranking import HYBRIDS, METRICS

RESAMPLES = 400
_SENSES = closed_loop.SCHEMA.objectives


def score(fronts: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Five of the metrics, with a row for each of the named fronts."""
    quality = indicators.non_dominated_shares(fronts, _SENSES)
    pooled = pd.concat(fronts.values())
    rows = {}
    for name, front in fronts.items():
        scaled = indicators.normalize(front, pooled, _SENSES)
        rows[name] = {
            "NPS": len(front),
            "MID": indicators.mean_ideal_distance(front, pooled, _SENSES),
            "QM": quality[name],
            "DM": indicators.diagonal_extent(front),
            "SPM": indicators.euclidean_spacing(scaled),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("method")


def score_run(found: Searches, run: Run, methods: list[str]) -> pd.DataFrame:
    """The six metrics of these methods, and their share of hypervolume."""
    fronts = found.fronts[run]
    known = indicators.best_known(fronts.values(), _SENSES)
    shares = [
        indicators.hypervolume_share(fronts[method], known, _SENSES)
        for method in methods
    ]
    seconds = [found.seconds[run][method] for method in methods]
    table = score({method: fronts[method] for method in methods})
    return table.assign(CPU=seconds, HV=shares)


def score_hybrids(found: Searches) -> pd.DataFrame:
    """A row for each problem, run and hybrid."""
    tables = {run: score_run(found, run, HYBRIDS) for run in found.fronts}
    return pd.concat(tables, names=["problem", "run"])


def _size_means(scores: pd.DataFrame) -> pd.DataFrame:
    return scores.groupby(["problem", "method"], sort=False).mean()


def by_size(scores: pd.DataFrame, study: Study) -> pd.DataFrame:
    """Table 5: each metric on each problem, as a mean over its runs."""
    wide = _size_means(scores).unstack(sort=False)
    table = pd.concat({name: wide[name] for name in scores}, names=["metric"])
    budget = study.protocol[["runs", "levels", "percent_of_tuned"]]
    return table.rename(columns=plots.LABELS).join(budget)


def means_of(scores: pd.DataFrame) -> pd.DataFrame:
    """A row for each hybrid, with its means. Each size weighs the same."""
    return _size_means(scores).groupby("method").mean().loc[HYBRIDS]


def means_table(scores: pd.DataFrame) -> pd.DataFrame:
    """The means of Table 5, as printed and over these runs."""
    table = published("valisiar2024", "table_05", index=2)
    printed = table.xs("mean", level="problem")[HYBRIDS]
    return _side_by_side(printed, means_of(scores).T).rename_axis("metric")


def distance_table(scores: pd.DataFrame) -> pd.DataFrame:
    """Table 6, as printed and over these runs."""
    printed = published("valisiar2024", "table_06")
    computed = displaced_ideal(means_of(scores), METRICS).T
    return _side_by_side(printed, computed.loc[list(printed.index)])


def _side_by_side(printed: pd.DataFrame, ours: pd.DataFrame) -> pd.DataFrame:
    both = pd.concat({"printed": printed, "computed": ours}, axis="columns")
    return both.rename(columns=plots.LABELS)


def lead_interval(scores: pd.DataFrame, seed: int) -> tuple[float, float]:
    """A 95% bootstrap interval of ACO-TLBO's margin, from the mean scores.

    The sizes are drawn again with replacement, many times, and so are the
    runs of each size that is drawn.
    """
    sizes = []
    for _, own in scores.groupby("problem", sort=False):
        values = own[list(METRICS)].to_numpy()
        sizes.append(values.reshape(-1, len(HYBRIDS), len(METRICS)))
    rng = np.random.default_rng(seed)
    found = []
    for _ in range(RESAMPLES):
        drawn = [sizes[n] for n in rng.integers(len(sizes), size=len(sizes))]
        means = [rng.choice(own, len(own)).mean(axis=0) for own in drawn]
        table = pd.DataFrame(np.mean(means, axis=0), HYBRIDS, list(METRICS))
        distance = displaced_ideal(table, METRICS).distance
        found.append(distance.drop("aco_tlbo").min() - distance.aco_tlbo)
    low, high = np.percentile(found, [2.5, 97.5])
    return float(low), float(high)


def leads(scores: pd.DataFrame) -> pd.DataFrame:
    """ACO-TLBO's lead over its better rival in each run. Above 0, it wins."""
    rows = {}
    for run, own in scores.groupby(["problem", "run"], sort=False):
        own = own.droplevel(["problem", "run"])
        merits = pd.DataFrame(
            {
                "Distance": -displaced_ideal(own, METRICS).distance,
                "QM": own.QM,
                "HV": own.HV,
                "MID": -own.MID,
            }
        )
        rows[run] = merits.loc["aco_tlbo"] - merits.drop("aco_tlbo").max()
    return pd.DataFrame(rows).T.rename_axis(["problem", "run"])


def ideal_distances(found: Searches, runs: list[Run]) -> pd.DataFrame:
    """Each hybrid's MID in each run, over the impacts that all three cover."""
    rows: dict[Run, dict[str, float]] = {}
    for run in runs:
        fronts = {method: found.fronts[run][method] for method in HYBRIDS}
        pooled = pd.concat(fronts.values())
        low = max(front.impact.min() for front in fronts.values())
        high = min(front.impact.max() for front in fronts.values())
        rows[run] = {}
        for method, front in fronts.items():
            inside = front[front.impact.between(low, high)]
            rows[run][method] = indicators.mean_ideal_distance(
                inside, pooled, _SENSES
            )
    return pd.DataFrame.from_dict(rows, orient="index")


def _controlled(found: Searches) -> list[Run]:
    return [run for run, own in found.fronts.items() if "random_search" in own]


def hypervolumes(found: Searches) -> pd.DataFrame:
    """Each method's share of hypervolume, in the runs that have a control."""
    shares = {
        run: score_run(found, run, list(found.fronts[run])).HV
        for run in _controlled(found)
    }
    return pd.DataFrame(shares).T.rename_axis(["problem", "run"])


def tells_search_from_chance(found: Searches) -> pd.Series:
    """Whether each measure ranks random search behind all three hybrids.

    The measures come from the means over the runs that have that control.
    """
    methods = [*HYBRIDS, "random_search"]
    tables = [score_run(found, run, methods) for run in _controlled(found)]
    means = pd.concat(tables).groupby("method").mean()
    faults = pd.DataFrame(
        {
            "Distance": displaced_ideal(means, METRICS).distance,
            "QM": -means.QM,
            "HV": -means.HV,
            "MID": means.MID,
        }
    )
    last = faults.rank().loc["random_search"] == len(methods)
    return last.rename("ranks random search last").rename_axis("measure")
