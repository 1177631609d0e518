"""The pictures of an answer: its front as a figure, and the front and the networks on its page."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from scmo_lib import plots
from scmo_lib._senses import Senses, cost_signs
from scmo_lib.solving.overview import Overview, Site
from scmo_lib.tables import labels

_HEIGHT = 260  # of the picture of two objectives, in pixels. Widths are in percent of the page's
_AXIS = 58  # between two axes in the picture of more objectives
_ROW = 100  # between two tiers of the network
_DOT = 32  # from the top of a tier's row to its sites
_MOST = 8  # sites drawn in one tier
_MOST_WITH_LONG_NAMES = 5
_SHORT_NAME = 5  # letters that fit under each of `_MOST` sites on a phone

Place = tuple[float, float]


def plot(front: pd.DataFrame, senses: Senses, chosen: int) -> Figure:
    """Two objectives against each other, or more as parallel coordinates."""
    figure, axes = plots.subplots(size=(8, 5))
    label = f"Suggested compromise: plan {chosen}"
    if len(senses) == 2:
        _scatter(axes, front, senses, chosen, label)
    elif len(senses) == 1:
        (name,) = senses
        axes.bar_label(
            axes.barh(["The plan"], front[name], 0.3), fmt="{:,.10g}", label_type="center"
        )
        axes.set(xlabel=axis_title(name, senses), ylim=(-1, 1))
        plots.compact(axes.xaxis)
    else:
        plots.parallel_coordinates(axes, front, senses, marked={label: front.iloc[chosen - 1]})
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
        axis.set_label_text(axis_title(name, senses))
        plots.compact(axis)
    axes.legend()


def axis_title(name: str, senses: Senses) -> str:
    """An objective's name, and which way is better."""
    better = "higher" if senses[name] == "max" else "lower"
    return f"{name.replace('_', ' ').capitalize()} ({better} is better)"


def short(value: float) -> str:
    """A number to four digits, as in 1.25M."""
    power = min(4, int(np.log10(abs(value)) // 3)) if abs(value) >= 1e4 else 0
    return f"{value / 1e3**power:.4g}{' kMGT'[power]}".strip().replace("-", "−")


def front(values: pd.DataFrame, senses: Senses) -> dict[str, Any]:
    """Each plan's points: one between two axes, or one on each of several parallel axes.

    A point's x is in percent and its y in pixels, so that text keeps its size at any width.
    """
    if len(senses) == 2:
        first, second = senses
        y, left = _axis(values[first], _HEIGHT, 0)
        x, bottom = _axis(values[second], 0, 100)
        points = {plan: [(x[plan], y[plan])] for plan in values.index}
        return {"points": points, "left": left, "bottom": bottom, "axes": [], "height": _HEIGHT}
    costs = values[list(senses)] * cost_signs(senses)
    worse = (costs - costs.min()) / (costs.max() - costs.min()).replace(0, 1)
    heights = _AXIS * (np.arange(len(senses)) + 0.4)
    axes = []
    for height, name in zip(heights, senses, strict=True):
        best, worst = values[name][[costs[name].idxmin(), costs[name].idxmax()]]
        axes.append((height, name, short(best), short(worst)))
    points = {
        plan: list(zip(100 * (1 - row), heights, strict=True)) for plan, row in worse.iterrows()
    }
    return {"points": points, "left": [], "bottom": [], "axes": axes, "height": heights[-1]}


def _axis(values: pd.Series, start: float, end: float) -> tuple[pd.Series, list[tuple[float, str]]]:
    spare = 0.03 * (np.ptp(values) or abs(values.iloc[0]) or 1)
    ticks = MaxNLocator(4).tick_values(values.min() - spare, values.max() + spare)
    places = np.linspace(start, end, len(ticks))
    texts = [short(tick) for tick in ticks]
    if len(set(texts)) < len(texts):
        texts = [f"{tick:.8g}" for tick in ticks]
    scaled = pd.Series(np.interp(values, ticks, places), values.index)
    return scaled, list(zip(places, texts, strict=True))


class NetworkPicture:
    """One layout for all plans, so that a site keeps its place. Tiers are rows.

    The page spreads a row's sites evenly over its width, so a place's x is in percent.
    """

    def __init__(self, tiers: Sequence[str], overviews: Collection[Overview]) -> None:
        traffic: Counter[Site] = Counter(dict.fromkeys((s for o in overviews for s in o.sites), 0))
        for overview in overviews:
            for lane, units in overview.flows.items():
                traffic.update(dict.fromkeys(lane, units))
        self.tiers = [tier for tier in tiers if any(site[0] == tier for site in traffic)]
        self.height = _ROW * len(self.tiers)
        self._groups: dict[Place, list[Site]] = {}
        for row, tier in enumerate(self.tiers):
            busiest = [site for site, _ in traffic.most_common() if site[0] == tier]
            longest = max(len(label) for _, label in busiest[:_MOST])
            most = _MOST if longest <= _SHORT_NAME else _MOST_WITH_LONG_NAMES
            count = len(busiest) if len(busiest) <= most else most - 1
            alone = sorted(busiest[:count], key=lambda site: labels.natural(site[1]))
            groups = [[site] for site in alone]
            groups += [busiest[count:]] if busiest[count:] else []
            for k, group in enumerate(groups):
                x = 100 * (k + 0.5) / len(groups)
                self._groups[x, _ROW * row + _DOT] = group
        self._place = {site: at for at, group in self._groups.items() for site in group}
        self._widest = max((u for o in overviews for u in self._sums(o).values()), default=1.0)

    def nodes(self, tier: str, overview: Overview) -> Iterator[dict[str, Any]]:
        """A tier's sites that any plan uses. A crowded tier's quietest sites are drawn as one."""
        for group in self._groups.values():
            if group[0][0] == tier:
                used = [site[1] for site in group if site in overview.sites]
                label = f"{len(used)} more" if group[1:] else group[0][1]
                yield {"label": label, "title": "; ".join(used), "used": bool(used)}

    def _sums(self, overview: Overview) -> Counter[tuple[Place, Place]]:
        """The units between each pair of nodes."""
        sums: Counter[tuple[Place, Place]] = Counter()
        for (a, b), units in overview.flows.items():
            if self._place[a] != self._place[b]:
                sums[self._place[a], self._place[b]] += units  # type: ignore[assignment]
        return sums

    def links(self, overview: Overview) -> Iterator[dict[str, Any]]:
        """A curve for each pair of nodes with a flow, whose width shows its units."""
        for ((x, y), (to_x, to_y)), units in self._sums(overview).most_common():
            # A link that is not to the next tier bends, to keep clear of the sites between.
            bend = 0 if round(to_y - y) == _ROW else 10 if to_y > y else -10
            lift = 30 * (to_y == y)
            middle = (y + to_y) / 2 - lift
            corners = x, y, x + bend, middle, to_x + bend, middle, to_x, to_y
            path = "M{:.1f} {:.0f}C{:.1f} {:.0f} {:.1f} {:.0f} {:.1f} {:.0f}".format(*corners)
            width = 0.8 + 11 * units / self._widest
            yield {"path": path, "width": width, "back": to_y <= y, "units": units}
