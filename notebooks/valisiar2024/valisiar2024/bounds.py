"""How far the searches stay from the proven bounds on profit."""

import time
from typing import Any

import numpy as np
import pandas as pd

from scmo_lib.compendium import Record, plots
from scmo_lib.models import closed_loop
from valisiar2024 import scoring
from valisiar2024.comparison import Searches, Study, arguments_of
from valisiar2024.ranking import HYBRIDS, METRICS

Exact = dict[str, dict[str, Any]]  # by problem: its front, bounds and time


def exact_front(
    arguments: dict[str, Any], points: int, threads: int
) -> dict[str, Any]:
    """The front, to 2% of its range of profit or for at most 20 minutes."""
    instance = closed_loop.generate(**arguments)
    began = time.process_time()
    front = closed_loop.exact_front(
        instance, points, gap=0.02, time_limit=1200, jobs=threads
    )
    return {
        "front": front.objectives,
        "bounds": front.log[["impact_level", "bound"]].fillna(np.inf),
        "best_profit": front.objectives.profit.max(),
        "seconds": time.process_time() - began,
    }


def solve(
    book: Record,
    study: Study,
    sample: pd.DataFrame,
    count: int,
    points: int,
    threads: int,
) -> Exact:
    """The exact front of the first instance of the first `count` sizes."""
    problems = study.small[:count]
    options = {"points": points, "threads": threads}
    tasks = [
        {"arguments": arguments_of(study, sample, (name, 0))} | options
        for name in problems
    ]
    found = book.run(
        exact_front,
        tasks,
        within={"best_profit": 0.02},
        checks=[task | {"points": 2} for task in tasks[:1]],
    )
    return dict(zip(problems, found, strict=True))


def beside_hybrids(exact: Exact, found: Searches) -> pd.DataFrame:
    """Table 5 for the sizes with an exact front, with all four pooled."""
    tables = {}
    for name, own in exact.items():
        run = name, 0
        fronts = {"exact": own["front"]}
        fronts |= {method: found.fronts[run][method] for method in HYBRIDS}
        seconds = pd.Series(found.seconds[run] | {"exact": own["seconds"]})
        tables[name] = scoring.score(fronts).assign(CPU=seconds).T
    table = pd.concat(tables, names=["problem", "metric"]).swaplevel()
    return table.loc[list(METRICS)].rename(columns=plots.LABELS)


def gaps(exact: Exact, found: Searches) -> pd.DataFrame:
    """Each method's distance from the bounds, in percent of the range."""
    rows = {}
    for name, own in exact.items():
        fronts = {"exact": own["front"]} | found.fronts[name, 0]
        span = np.ptp(own["front"].profit)
        for method, front in fronts.items():
            best = [
                front.profit[front.impact <= cap + 1e-6].max()
                for cap in own["bounds"].impact_level
            ]
            gap = 100 * (own["bounds"].bound - best) / span
            assert not gap.min() < -0.01, "a plan beats a proven bound"
            rows[name, plots.LABELS[method]] = {
                "caps_reached": gap.count(),
                "gap_at_best_profit": gap.iloc[0],
                "mean_gap": gap.mean(),
            }
    table = pd.DataFrame.from_dict(rows, orient="index")
    return table.rename_axis(["problem", "method"])
