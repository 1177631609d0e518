"""Sliders that redraw a figure, for the tutorials."""

import functools
import html
import io
from collections.abc import Callable, Iterable
from typing import Any

import ipywidgets
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from scmo_lib.errors import InputError

__all__ = ["Explorer", "slider"]

_WITHOUT_KERNEL = (
    "*With a running kernel (`make lab`), sliders here redraw the figure above. They set: {}.*"
)


def slider(label: str, values: Iterable[float], start: float | None = None) -> Any:
    """A slider over `values`. It stands at the one nearest to `start`, or else at the first."""
    options = {f"{value:g}": value for value in values}
    if not options:
        raise InputError(f"The slider {label!r} has no values.")
    stops = list(options.values())
    return ipywidgets.SelectionSlider(
        options=list(options.items()),
        value=stops[0] if start is None else min(stops, key=lambda stop: abs(stop - start)),
        description=label,
        continuous_update=False,
        style={"description_width": "14em"},
        layout={"width": "38em", "max_width": "95%"},
    )


class Explorer(ipywidgets.VBox):
    """Controls above the figure ``draw(**values)``, which follows them. End a cell with it.

    `draw` returns one row of axes from `plots.subplots`. They get fixed margins, which keeps them
    still and is twice as fast as a computed layout. Where widgets cannot run, as in the report, a
    sentence stands in for this one.
    """

    def __init__(self, draw: Callable[..., Figure], **controls: Any) -> None:
        self.controls = controls
        self.picture = ipywidgets.Image(format="png", layout={"max_width": "100%"})
        self.message = ipywidgets.HTML()
        self._draw = draw
        self._frame = functools.lru_cache(256)(self._render)
        self._show()
        for control in controls.values():
            control.observe(self._follow, "value")
        super().__init__([*controls.values(), self.message, self.picture])

    def _render(self, **values: Any) -> bytes:
        figure = self._draw(**values)
        (width, height), count = figure.get_size_inches(), len(figure.axes)
        figure.set_layout_engine("none")
        for k, axes in enumerate(figure.axes):  # the margins are in inches
            across = k / count + 0.7 / width, 1 / count - 0.85 / width
            axes.set_position((across[0], 0.55 / height, across[1], 1 - 0.9 / height))
        figure.set_dpi(110)
        FigureCanvasAgg(figure).print_png(buffer := io.BytesIO(), pil_kwargs={"compress_level": 1})
        self.picture.layout.width = f"{width * 96:.0f}px"
        return buffer.getvalue()

    def _show(self) -> None:
        values = {name: control.value for name, control in self.controls.items()}
        self.picture.value = self._frame(**values)

    def _follow(self, _: object) -> None:
        try:
            self._show()
            self.message.value = ""
        except Exception as error:  # JupyterLab would put it in a log that nobody has open
            cause = html.escape(f"{type(error).__name__}: {error}")
            self.message.value = f"<b>The figure was not redrawn.</b> {cause}"

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        labels = "; ".join(control.description for control in self.controls.values())
        note = _WITHOUT_KERNEL.format(labels)
        return {**super()._repr_mimebundle_(**options), "text/markdown": note, "text/plain": note}
