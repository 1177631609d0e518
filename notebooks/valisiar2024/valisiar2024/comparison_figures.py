"""The figures of the comparison of the three hybrids."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from scmo_lib.compendium import plots
from valisiar2024.bounds import Exact
from valisiar2024.comparison import Searches, Study
from valisiar2024.ranking import HYBRIDS, METRICS

_LOOKS: dict[str, dict[str, Any]] = {
    "tuned": {"label": "At the tuned levels", "color": plots.PALETTE[0]},
    "smallest": {
        "label": "At the smallest printed levels",
        "color": plots.PALETTE[1],
        "marker": "s",
    },
    "cut": {"label": "Cut short", "color": plots.GREY, "mfc": "none"},
}


def distances(table: pd.DataFrame) -> Figure:
    """Table 6 as stacked bars, printed and computed."""
    size = (9.5, 3)
    figure, pair = plots.subplots(1, 2, size=size, sharex=True, sharey=True)
    for axes, source in zip(pair, ["printed", "computed"], strict=True):
        parts = table[source].loc[list(METRICS)].abs()
        starts = parts.cumsum() - parts
        for metric, widths in parts.iterrows():
            left = starts.loc[metric]
            bars = axes.barh(parts.columns, widths, left=left, label=metric)
        totals = [f"{total:.3f}" for total in table[source].loc["distance"]]
        axes.bar_label(bars, totals, padding=3)
        axes.set_title(source.capitalize())
        axes.set_xlabel("Distance from the best scores (less is better)")
        axes.grid(axis="y", visible=False)
    pair[0].set_xlim(0, 1.15 * table.loc["distance"].max())
    pair[0].invert_yaxis()
    entries = pair[0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside upper center", ncols=len(METRICS))
    return figure


def leads(table: pd.DataFrame, study: Study) -> Figure:
    """ACO-TLBO's lead in each run, with a panel for each of three measures."""
    measures = {"Distance": "distance", "QM": "QM", "HV": "hypervolume"}
    drawn = {}
    figure, row = plots.subplots(1, 3, size=(11.5, 4))
    for axes, (measure, words) in zip(row, measures.items(), strict=True):
        for x, (name, limit) in enumerate(study.limits.items()):
            own = table[measure][name]
            kind = "cut" if limit else study.protocol.levels[name]
            spread = 0.08 * (own.index - np.mean(own.index))
            look = {"marker": "o", "ls": ""} | _LOOKS[kind]
            [drawn[kind]] = axes.plot(x + spread, own, **look)
        axes.axhline(0, color="black", lw=0.8)
        axes.set_xticks(range(len(study.limits)), list(study.limits))
        axes.set(xlabel="Problem", ylabel=f"ACO-TLBO's lead in {words}")
    figure.legend(handles=drawn.values(), loc="outside upper center", ncols=3)
    return figure


def fronts(found: Searches, exact: Exact, problem: str) -> Figure:
    """Each hybrid's front on a size's first instance, and any exact one."""
    size = (11.5, 4.2)
    figure, row = plots.subplots(1, 3, size=size, sharex=True, sharey=True)
    for axes, method in zip(row, HYBRIDS, strict=True):
        drawn = {method: found.fronts[problem, 0][method]}
        if problem in exact:
            drawn["exact"] = exact[problem]["front"]
        plots.fronts(axes, drawn, "impact", "profit")
        axes.lines[0].set_markersize(3)
        axes.lines[-1].set_zorder(5)  # keeps the exact line on top
        axes.set(xlabel="Environmental impact (units of impact)", ylabel="")
        axes.legend(loc="lower right")
    row[0].set_ylabel("Profit (units of money)")
    return figure
