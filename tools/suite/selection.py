"""The rule by which a candidate enters the suite. It was fixed before its first run.

A search and random sampling each get five seeds of 10,000 evaluations. The search is NSGA-II for
two objectives and NSGA-III for more. Hypervolume is normalised with the MILP's payoff table.
A candidate is kept if every search beats every random run, which is p = 1/252 in a one-sided
Mann-Whitney test, and if the searches' median is at least 3% above that of the random runs.
"""

import numpy as np

from scmo_lib import search
from scmo_lib.analysis import indicators
from scmo_lib.benchmarks import Benchmark

from .solves import Prover

SEEDS = range(1000, 1005)
EVALUATIONS = 10_000
MARGIN = 1.03


def trial(case: Benchmark) -> dict[str, float]:
    """The least, median and greatest hypervolume of the searches and of the random runs."""
    payoff = Prover(case.model).front()
    algorithm = search.nsga2 if len(case.senses) == 2 else search.nsga3
    row = {}
    for label, run in {"search": algorithm, "random": search.random_search}.items():
        fronts = [run(case.problem, EVALUATIONS, seed=seed).objectives for seed in SEEDS]
        volumes = [indicators.hypervolume(front, payoff, case.senses) for front in fronts]
        row[f"{label}_least"] = min(volumes)
        row[f"{label}_median"] = float(np.median(volumes))
        row[f"{label}_greatest"] = max(volumes)
    return row


def passes(row: dict[str, float]) -> bool:
    """Whether the search clearly beat random sampling in a `trial`."""
    apart = row["search_least"] > row["random_greatest"]
    return apart and row["search_median"] >= MARGIN * row["random_median"]
