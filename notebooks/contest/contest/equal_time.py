"""Set `auto` against the best of the papers' algorithms, at equal time."""

import itertools
import time
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from contest import exhibits
from scmo_lib import benchmarks, models, plots, search
from scmo_lib.analysis import indicators
from scmo_lib.auto import auto
from scmo_lib.benchmarks.comparison.trials import checksum, loaded
from scmo_lib.compendium import Record

_PAPERS = [name for name in search.ALGORITHMS if name != "random_search"]


def problems(chosen: pd.DataFrame, very_large: bool) -> list[str]:
    """Each model's first problem with all its objectives; and a large one."""
    tables = [chosen, exhibits.problems(["large"], 1, 1)][: 1 + very_large]
    names = []
    for model, table in itertools.product(exhibits.MODELS, tables):
        count = len(models.load(model).SCHEMA.objectives)
        fits = (table["model"] == model) & (table["objectives"] == count)
        names += list(table.index[fits][:1])
    return list(dict.fromkeys(names))


def against_clock(
    problem: str, checksum: str, method: str, seconds: float, seed: int
) -> dict[str, Any]:
    """The scores of one run of `auto`, or of a search in `scmo solve`."""
    case = loaded(problem, checksum)
    model = case.model_name
    data = case.instance
    gaps = pd.Series([np.nan])
    if method == "auto":
        auto(model, data, time_limit=0, **case.settings)  # loads its code
        began = _clocks()
        front = auto(
            model,
            data,
            time_limit=seconds,
            points=100,
            seed=seed,
            **case.settings,
        )
        points = front.objectives
        gaps = front.details["gap"].astype(float)
    else:
        decoder = models.load(model).problem(data, **case.settings)
        algorithm = search.ALGORITHMS[method]
        options = {"archive_size": 100} if method == "hybrid_pso" else {}
        algorithm(decoder, search.Budget(400, 0.02))  # loads its code
        began = _clocks()
        budget = search.Budget(10**9, seconds)
        points = algorithm(decoder, budget, seed=seed, **options).objectives
    spent, computing = _clocks() - began
    volume = indicators.hypervolume(points, case.front, case.senses)
    first = points.iloc[:, 0]
    return {
        "best": first.min() if first.name == "cost" else first.max(),
        "hypervolume": volume / case.hypervolume_bound,
        "igd_plus": indicators.igd_plus(points, case.front, case.senses),
        "gap": float(gaps.median()),
        "bounded": float(gaps.notna().mean()),
        "seconds": float(spent),
        "processor_seconds": float(computing),
    }


def duel(
    book: Record,
    names: list[str],
    *,
    heat_seconds: float,
    time_limit: float,
    seeds: range,
) -> pd.DataFrame:
    """A row for each run of `auto` and of the winner of a short trial."""
    entries = itertools.product(names, _PAPERS, [heat_seconds], seeds[:1])
    heats = _timed(book, list(entries))
    winners = heats.groupby("problem", sort=False)["hypervolume"].idxmax()
    finals = [
        (name, method, time_limit, seed)
        for name, rival in heats.loc[winners, ["problem", "method"]].to_numpy()
        for seed in seeds
        for method in ("auto", rival)
    ]
    return _timed(book, finals)


def table(runs: pd.DataFrame) -> pd.DataFrame:
    """The means of `auto` and of its rival on each problem."""
    ours = runs[runs["method"] == "auto"].groupby("problem", sort=False)
    theirs = runs[runs["method"] != "auto"].groupby("problem", sort=False)
    columns = {
        "rival": theirs["method"].first().map(plots.LABELS),
        "rival's share": theirs["hypervolume"].mean(),
        "auto's share": ours["hypervolume"].mean(),
        "rival's IGD+": theirs["igd_plus"].mean(),
        "auto's IGD+": ours["igd_plus"].mean(),
        "points with a bound, %": 100 * ours["bounded"].mean(),
        "median gap, %": 100 * ours["gap"].median(),
        "auto's most seconds": ours["seconds"].max(),
    }
    return pd.DataFrame(columns)


def draw(runs: pd.DataFrame) -> Figure:
    """The share of the bound that each run reached."""
    rivals = table(runs)["rival"]
    figure, axes = plots.subplots(size=(8.5, 1.2 + 0.45 * len(rivals)))
    places = rivals.index.get_indexer(pd.Index(runs["problem"]))
    ours = (runs["method"] == "auto").to_numpy()
    shares = runs["hypervolume"]
    axes.plot(shares[ours], places[ours] - 0.12, "k*", ms=8, label="auto")
    axes.plot(
        shares[~ours],
        places[~ours] + 0.12,
        "o",
        color=plots.GREY,
        fillstyle="none",
        label="Rival",
    )
    ticks = [f"{name} ({rival})" for name, rival in rivals.items()]
    axes.set_yticks(range(len(rivals)), ticks)
    axes.set(xlabel="Share of the bound", ylabel="Problem (rival)")
    axes.invert_yaxis()
    figure.legend(loc="outside right upper")
    return figure


def advice(timed: pd.DataFrame, ranks: pd.DataFrame) -> pd.DataFrame:
    """What did best on each model. A rival must lead `auto` on both scores."""
    less_volume = timed["auto's share"] < timed["rival's share"]
    farther = timed["auto's IGD+"] > timed["rival's IGD+"]
    lost = timed.loc[less_volume & farther, "rival"]
    rows = {}
    for model in dict.fromkeys(map(_model_of, timed.index)):
        exceptions = [
            f"{rival} on {name}"
            for name, rival in lost.items()
            if _model_of(name) == model
        ]
        but = ", but " + " and ".join(exceptions) if exceptions else ""
        order = ranks[model].sort_values(kind="stable").index
        rows[model] = {
            "given a time limit": f"auto{but}",
            "given a number of evaluations": order[0],
            "or else": order[1],
        }
    return pd.DataFrame(rows).T.rename_axis("model")


def _clocks() -> np.ndarray:
    """The wall time and the processor time, which lags on a busy machine."""
    return np.array([time.perf_counter(), time.process_time()])


def _model_of(name: Any) -> str:
    return benchmarks.load(name).model_name


def _timed(book: Record, entries: list[tuple[Any, ...]]) -> pd.DataFrame:
    """Run each entry: a problem, a method, the seconds and a seed."""
    fields = ["problem", "method", "seconds", "seed"]
    tasks = [
        dict(zip(fields, entry, strict=True), checksum=checksum(entry[0]))
        for entry in entries
    ]
    autos = [task for task in tasks if task["method"] == "auto"]
    checks = [task | {"seconds": 2.0} for task in autos[:1]]
    within = {"best": 0.25}  # the clock never ends two runs alike
    found = book.run(against_clock, tasks, within=within, checks=checks)
    given = pd.DataFrame(tasks)[["problem", "method", "seed"]]
    return given.join(pd.DataFrame(found))
