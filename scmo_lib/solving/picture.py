"""The plot of an answer's front."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from scmo_lib._senses import Senses
from scmo_lib.analysis import indicators
from scmo_lib.compendium import plots

_BETTER = {"max": "higher is better", "min": "lower is better"}


def draw(front: pd.DataFrame, senses: Senses, chosen: int) -> Figure:
    """Two objectives against each other, or more as parallel coordinates."""
    figure, axes = plots.subplots(size=(8, 5))
    label = f"Suggested compromise: plan {chosen}"
    (_scatter if len(senses) == 2 else _parallel)(axes, front, senses, chosen, label)
    figure.legend(loc="outside upper center", ncols=2)
    return figure


def _scatter(axes: Axes, front: pd.DataFrame, senses: Senses, chosen: int, label: str) -> None:
    y, x = senses
    axes.plot(front[x], front[y], "o", label="Plans, with their numbers in front.csv")
    axes.plot(front[x][chosen], front[y][chosen], "*", markersize=15, label=label)
    spans = (front.max() - front.min()).replace(0, 1)
    last = None
    for number, row in front.iterrows():
        if last is None or ((row - last) / spans)[[x, y]].abs().max() > 0.03:  # else they overlap
            place = row[x], row[y]
            axes.annotate(str(number), place, (5, 5), textcoords="offset points", size=8)
            last = row
    for name, axis in ((x, axes.xaxis), (y, axes.yaxis)):
        axis.set_label_text(f"{name.capitalize()} ({_BETTER[senses[name]]})")
        plots.compact(axis)


def _parallel(axes: Axes, front: pd.DataFrame, senses: Senses, chosen: int, label: str) -> None:
    points = front[list(senses)]
    heights = pd.DataFrame(1 - indicators.normalize(points, points, senses), front.index)
    lines = axes.plot(heights.T, color=plots.PALETTE[0], alpha=0.45, linewidth=1)
    lines[0].set_label("Plans")
    axes.plot(heights.loc[chosen], "*-", color=plots.PALETTE[1], markersize=12, label=label)
    for k, (name, sense) in enumerate(senses.items()):
        ends = sorted((points[name].min(), points[name].max()), reverse=sense == "min")
        for height, value in zip((-0.05, 1.05), ends, strict=True):
            axes.text(k, height, f"{value + 0.0:,.6g}", ha="center", va="center", size=8)
    axes.set_xticks(range(len(senses)), [name.capitalize() for name in senses])
    axes.set_yticks([0, 1], ["worst", "best"])
    axes.set(ylim=(-0.1, 1.1), xmargin=0.08, ylabel="Place in the front's range")
