"""A finished figure as SVG: the picture that `savefig` would give, in two thirds of the time.

`savefig` draws a figure twice, and for each axis works out the ticks and measures their labels
about a dozen times. Nobody changes our figures while they are saved, so the answers are kept.
"""

import io
from collections.abc import Callable, Hashable
from functools import partial
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axis import Axis
from matplotlib.backends.backend_svg import FigureCanvasSVG, RendererSVG
from matplotlib.figure import Figure
from matplotlib.text import Text

_POINTS, _RASTER_DPI = 72, 170  # to the inch
_MOST_TEXTS = 5_000

_layouts: dict[Hashable, Any] = {}


class _Canvas(FigureCanvasSVG):
    _measurer = RendererSVG(1, 1, io.StringIO())

    def get_renderer(self) -> RendererSVG:
        """With which the layout measures."""
        return self._measurer


def as_svg(figure: Figure) -> str:
    """This uses the figure up."""
    canvas, buffer = _Canvas(figure), io.StringIO()
    figure.dpi = _POINTS
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            _remember(axis, "_update_ticks", partial(_ticks, axis, {}))
    for legend in figure.legends:
        for text in legend.get_texts():
            _remember_layout(text)
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    figure.set_layout_engine("none")
    figure.dpi = _RASTER_DPI
    canvas.print_svg(buffer, metadata={"Date": None, "Creator": None})
    return buffer.getvalue()


def _remember(artist: Artist, method: str, through: Callable[..., Any]) -> None:
    """The methods are private. A matplotlib without them is slower, and draws the same."""
    if hasattr(artist, method) and method not in vars(artist):
        setattr(artist, method, partial(through, getattr(artist, method)))


def _ticks(axis: Axis, last: dict[Hashable, Any], update: Callable[[], Any]) -> Any:
    """The ticks depend on the range and on the room. They are reused, so only the last hold."""
    state = (*axis.get_view_interval(), *axis.axes.bbox.size)
    if state not in last:
        last.clear()
        last[state] = update()
        for text in (axis.label, *(tick.label1 for tick in last[state])):
            _remember_layout(text)
    return last[state]


def _remember_layout(text: Text) -> None:
    _remember(text, "_get_layout", partial(_layout, text))


def _layout(text: Text, lay_out: Callable[[Any], Any], renderer: Any) -> Any:
    """The size of a text and its lines' places, which are the same wherever it stands."""
    key = (
        text.get_text(),
        hash(text.get_fontproperties()),
        text.get_rotation(),
        text.get_rotation_mode(),
        text.get_horizontalalignment(),
        text.get_verticalalignment(),
        *map(vars(text).get, ("_linespacing", "_multialignment")),
    )
    if key not in _layouts:
        if len(_layouts) > _MOST_TEXTS:
            _layouts.clear()
        _layouts[key] = lay_out(renderer)
    return _layouts[key]
