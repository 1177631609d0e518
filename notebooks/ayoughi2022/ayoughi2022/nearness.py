"""Our values beside the printed results of the unpublished instances."""

import pandas as pd

from ayoughi2022 import printed
from scmo_lib.compendium import Record

_QUANTITIES = {
    "quality": "quality index (%)",
    "spacing": "spacing",
    "diversity": "diversity",
    "solutions": "Pareto solutions",
}
_ALGORITHMS = {"pso": "the PSO", "nsga2": "NSGA-II"}
# These guided our choice not to scale, and our archive and repair. The large
# problems ran after those choices.
_LOOKED_AT = ("diversity", "solutions")
_OTHERS = "the mean of the table's other problems"


def mean_of_others(values: pd.Series) -> pd.Series:
    """For each value, the mean of all the others."""
    return (values.sum() - values) / (len(values) - 1)


def beside(theirs: pd.Series, ours: pd.Series, what: str) -> pd.DataFrame:
    """Rows for `Record.calibrate`, for the problems that `ours` has."""
    guess = mean_of_others(theirs)
    columns = {"printed": theirs, "computed": ours, "baseline": guess}
    rows = pd.DataFrame(columns).loc[ours.index].assign(role="held out")
    return rows.rename(index=lambda number: f"Problem {number}: {what}")


def comparison(book: Record, scores: pd.DataFrame) -> None:
    """Enter Tables 6 to 9, from our indices with six objectives.

    Processor times are left out, since they measure the computer.
    """
    for group in scores.index.unique("group"):
        theirs = printed.results().loc[group]
        ours = scores.loc[group]
        for index, name in _QUANTITIES.items():
            exhibit = f"Table {printed.RESULT_TABLES[group]}, {name}"
            for run, algorithm in _ALGORITHMS.items():
                column = f"{run}_{index}"
                if column == "nsga2_quality":  # 100 less the PSO's
                    continue
                what = f"{name} of {algorithm}, six unscaled objectives"
                rows = beside(theirs[column], ours[column], what)
                if index in _LOOKED_AT and group != "large":
                    rows["role"] = "fitted"
                book.calibrate(exhibit, rows, guess=_OTHERS)
    means = pd.DataFrame(
        {
            "printed": printed.table(9).mean_difference,
            "computed": printed.differences(scores).mean(),
            "baseline": 0,
            "role": "held out",
        }
    )
    means = means.drop("CPU time")
    means.loc["Diversity", "role"] = "fitted"
    means.index += f": mean difference (ours on {len(scores)} problems)"
    book.calibrate("Table 9, mean differences", means, guess="no difference")


def validation(book: Record, small: pd.DataFrame) -> None:
    """Enter Table 5, from the small problems of `validation.summary`.

    The metric has no guess. Ours is too low by a factor of billions, which
    as a miss of 100% would beat any guess that is twice too high.
    """
    theirs = printed.table(5)
    metrics = [
        beside(theirs.gams, small.exact, "LP-metric of the exact solver"),
        beside(theirs.pso, small.archive, "LP-metric of the PSO's archive"),
    ]
    rows = pd.concat(metrics).assign(baseline=float("nan"))
    book.calibrate("Table 5, LP-metric", rows, guess="")
    rows = beside(theirs.gap, small["archive gap"], "gap of the PSO's archive")
    book.calibrate("Table 5, gap", rows, guess=_OTHERS)
