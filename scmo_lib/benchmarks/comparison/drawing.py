"""A comparison's plots of convergence and of fronts."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from scmo_lib import plots

Looks = Mapping[str, dict[str, Any]]  # each algorithm's arguments for `Axes.plot`

_REFERENCE: dict[str, Any] = {"color": "#C8C8C8", "marker": ".", "linestyle": "", "zorder": 1}
_POINTS: dict[str, Any] = {"linestyle": "", "fillstyle": "none", "markersize": 3.5}


def panels(
    kinds: Sequence[str],
    curves: pd.DataFrame,
    fronts: Mapping[tuple[str, str, int], pd.DataFrame],
    references: Mapping[str, pd.DataFrame],
) -> Figure:
    """A panel of each kind for each problem that has a reference front here."""
    wanted = list(itertools.product(references, kinds))
    across = min(len(wanted), 2 if len(wanted) <= 8 else 4)
    down = math.ceil(len(wanted) / across)
    size = (min(2.2 + 3.9 * across, 14), 0.6 + 2.9 * down)
    figure, grid = plots.subplots(down, across, size=size, squeeze=False)
    looks = _looks(curves["algorithm"].unique())
    seed = curves["seed"].min()
    for axes, (problem, kind) in zip(grid.flat, wanted, strict=False):
        axes.set_title(problem)
        if kind == "convergence":
            _convergence(axes, curves[curves["problem"] == problem], looks)
        else:
            axes.set_title(f"{problem}, seed {seed}")
            found = {name: fronts.get((problem, name, seed)) for name in looks}
            _fronts(axes, found, references[problem], looks)
    for axes in grid.flat[len(wanted) :]:
        axes.set_visible(False)
    handles = [Line2D([], [], **look) for look in looks.values()]
    if "fronts" in kinds:
        handles.append(Line2D([], [], label="Reference front", **_REFERENCE))
    figure.legend(handles=handles, loc="outside right upper")
    return figure


def _looks(names: Iterable[str]) -> Looks:
    """Our algorithms look as in every figure. The others get dashes, and the colours left over."""
    ours = {label: plots.style(name) for name, label in plots.LABELS.items()}
    taken = {ours[name]["color"] for name in names if name in ours}
    free = [color for color in ("#000000", *plots.PALETTE) if color not in taken]
    colors = itertools.cycle(free or plots.PALETTE)
    markers = itertools.cycle("x+*12")
    looks = {}
    for name in names:
        looks[name] = ours.get(name) or {
            "label": plots.literal(name),
            "color": next(colors),
            "marker": next(markers),
            "linestyle": "--",
            "zorder": 3,
        }
    return looks


def _convergence(axes: Axes, curves: pd.DataFrame, looks: Looks) -> None:
    for name, look in looks.items():
        own = curves[curves["algorithm"] == name]
        means = own.groupby("step")[["evaluations", "hypervolume"]].mean()
        axes.plot(means["evaluations"], means["hypervolume"], **look)
    axes.set(xlabel="Evaluations", ylabel="Mean share of the bound")
    plots.compact(axes.xaxis)


def _fronts(
    axes: Axes, found: Mapping[str, pd.DataFrame | None], reference: pd.DataFrame, looks: Looks
) -> None:
    x, y, *hidden = reference.columns
    axes.plot(reference[x], reference[y], label="Reference front", **_REFERENCE)
    for name, front in found.items():
        if front is not None:
            look = looks[name] | _POINTS
            axes.plot(front[x], front[y], **look)
    axes.set(xlabel=x.replace("_", " ").capitalize(), ylabel=y.replace("_", " ").capitalize())
    if hidden:
        axes.set_title(f"{axes.get_title()}\n(2 of {len(hidden) + 2} objectives)")
    axes.locator_params(axis="x", nbins=6)
    plots.compact(axes.xaxis)
    plots.compact(axes.yaxis)
