"""A finished figure as SVG: the picture that `savefig` would give, in about half the time.

`savefig` draws a figure twice, and for each axis works out the ticks and measures their labels
about a dozen times. Nobody changes our figures while they are saved, so the answers are kept.
"""

import io
from collections.abc import Callable, Hashable
from copy import copy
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
            kept: dict[Hashable, Any] = {}
            _remember(axis, "get_major_ticks", partial(_with_copies, axis))
            _remember(axis, "_update_ticks", partial(_ticks, axis, kept))
            _remember(axis, "_get_ticklabel_bboxes", partial(_label_boxes, axis, kept))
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
    """Most of the methods are private. A matplotlib without them is slower, and draws the same."""
    if hasattr(artist, method) and method not in vars(artist):
        setattr(artist, method, partial(through, getattr(artist, method)))


def _with_copies(axis: Axis, get: Callable[..., Any], numticks: int | None = None) -> Any:
    """More ticks are like the first, and copying it is far quicker than making them afresh."""
    while len(axis.majorTicks) < (numticks or 0):
        axis.majorTicks.append(tick := copy(axis.majorTicks[0]))
        for part in ("tick1line", "tick2line", "gridline", "label1", "label2"):
            setattr(tick, part, copy(getattr(tick, part)))
        vars(tick.label1).pop("_get_layout", None)
    return get(numticks)


def _ticks(axis: Axis, kept: dict[Hashable, Any], update: Callable[[], Any]) -> Any:
    """The ticks depend on the range and on the room. They are reused, so only the last hold."""
    state = (*axis.get_view_interval(), *axis.axes.bbox.size)
    if state not in kept:
        kept.clear()
        kept[state] = update()
        for text in (axis.label, *(tick.label1 for tick in kept[state])):
            _remember_layout(text)
    return kept[state]


def _label_boxes(
    axis: Axis, kept: dict[Hashable, Any], measure: Callable[..., Any], ticks: Any, renderer: Any
) -> Any:
    state = (tuple(ticks), *axis.axes.bbox.bounds)
    if state not in kept:
        kept[state] = measure(ticks, renderer)
    return kept[state]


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
