"""The contest's choice of problems, and its tables and figures by model."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.figure import Figure

from scmo_lib import benchmarks, plots
from scmo_lib.benchmarks import Study
from scmo_lib.errors import InputError, require_known

MODELS = {
    "sourcing": "sourcing",
    "decentralized": "decentralized",
    "closed_loop": "closed-loop",
    "passive_defense": "passive defense",
}
RANDOM = "Random search"
SIZES = ("small", "medium", "large")


def problems(
    sizes: Sequence[str], evaluations: int, closed_loop_evaluations: int
) -> pd.DataFrame:
    """The problems of these sizes. One whose name has no size is medium."""
    for size in sizes:
        require_known("size", size, SIZES)
    if not sizes:
        raise InputError("Give at least one size.")
    rows = {}
    for name in benchmarks.names():
        case = benchmarks.load(name)
        size = next((own for own in SIZES if own in name), "medium")
        slow = case.model_name == "closed_loop"
        rows[name] = {
            "model": case.model_name,
            "size": size,
            "objectives": len(case.objectives),
            "evaluations": closed_loop_evaluations if slow else evaluations,
        }
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("problem")
    return table[table["size"].isin(sizes)]


def attainable(study: Study, problems: pd.DataFrame) -> pd.DataFrame:
    """The problems, with random search's share and the best of any run."""
    table = problems[["objectives", "evaluations"]].copy()
    table["mean share of random search"] = study.means()[RANDOM]
    table["best share of any run"] = study.best["hypervolume"]
    table["reached by"] = study.best["algorithm"]
    return table.round(3)


def examples(problems: pd.DataFrame) -> list[str]:
    """The middle one of each model's problems."""
    groups = problems.groupby("model", sort=False)
    return [own.index[len(own) // 2] for _, own in groups]


def ranks(study: Study, problems: pd.DataFrame) -> pd.DataFrame:
    """The mean ranks by hypervolume, and over all problems also by IGD+."""
    by_volume = study.ranks()
    table = by_volume.groupby(problems["model"], sort=False).mean().T
    table["all"] = by_volume.mean()
    table["all, by IGD+"] = study.ranks("igd_plus").mean()
    return table.sort_values("all").rename_axis("algorithm").round(1)


def draw_ranks(ranks: pd.DataFrame) -> Figure:
    """A panel for each model, with a mark at each algorithm's mean rank."""
    figure, grid = plots.subplots(
        1, len(MODELS), size=(11, 4), sharey=True, sharex=True
    )
    colors = {
        label: plots.style(name)["color"]
        for name, label in plots.LABELS.items()
    }
    for axes, (model, words) in zip(grid, MODELS.items(), strict=True):
        for place, (name, rank) in enumerate(ranks[model].items()):
            color = colors.get(str(name), "black")
            axes.plot(rank, place, "o", color=color, markersize=7, label=name)
        axes.set_title(words.capitalize())
        axes.set_xlabel("Mean rank (1 is best)")
        axes.set_xticks(range(1, len(ranks) + 1, 2))
    grid[0].set_yticks(range(len(ranks)), ranks.index)
    grid[0].invert_yaxis()
    return figure


def tallies(study: Study, ranks: pd.DataFrame) -> pd.DataFrame:
    """On how many problems each differs from the leader, and from chance."""
    columns = {}
    for control, words in (ranks.index[0], "the leader"), (RANDOM, "random"):
        results = study.tests(control=control)["result"].unstack()
        columns[f"ahead of {words}"] = (results == "better").sum()
        columns[f"behind {words}"] = (results == "worse").sum()
    return pd.DataFrame(columns).loc[ranks.index]


def places(study: Study, name: str) -> pd.DataFrame:
    """An algorithm's mean share and its place on each problem."""
    shares = study.means()[name]
    return pd.DataFrame(
        {"hypervolume share": shares, "place": study.ranks()[name]}
    )
