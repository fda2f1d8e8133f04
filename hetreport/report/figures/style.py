"""One style for all figures. No meaning rests on colour alone."""

import math
import textwrap
import unicodedata
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator
from numpy.typing import ArrayLike

from hetreport.analysis.records.base import Axis
from hetreport.report.figures.rc_params import GREY as GREY
from hetreport.report.figures.rc_params import INK as INK
from hetreport.report.figures.rc_params import Shown
from hetreport.report.figures.ticks import (
    DateLabels,
    Days,
    Decades,
    Fitted,
    OneNotation,
    Spaced,
    ticks,
)
from hetreport.report.printable import printable

# Okabe and Ito's blue and vermilion, which differ for colour-blind readers too.
BLUE, RED, PALE = "#0072B2", "#D55E00", "#cfe3f0"
WIDTH = 6.6  # inches: the text width of the PDF

_VECTOR_POINTS = 300  # more points than this are smaller as a picture
_OFF_SCALE = 4.5  # standard deviations
_WIDE_RANGE = 50  # a ratio of values, beyond which the small ones merge on a linear axis
_WIDE_SPREAD = 20  # the same for standard deviations
NAMED_LEVELS = 24
_LINE = 100  # letters across a figure


def panels(count: int, height: float = 2.5, most_across: int = 3) -> tuple[Figure, list[Axes]]:
    rows = math.ceil(count / most_across)
    across = math.ceil(count / rows)
    figure = Shown(figsize=(WIDTH, 0.3 + rows * height), layout=Fitted())
    made = [figure.add_subplot(rows, across, index + 1) for index in range(count)]
    for axes in made:
        axes.xaxis.set_major_locator(Spaced(8 if across == 1 else 4))
        axes.yaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(OneNotation())
    return figure, made


def label(text: str, width: int = 30, lines: int = 2) -> str:
    """User text on a few lines. A long name loses its middle, where names differ least."""
    if any(unicodedata.east_asian_width(sign) == "W" for sign in text):
        width = width * 3 // 5
    text = printable(text)
    room = width * lines - 4
    if len(text) > room:
        text = f"{text[: room // 2]}…{text[-room // 2 :]}"
    return textwrap.fill(text, width)


def legend(figure: Figure) -> None:
    found: dict[str, Any] = {}
    for axes in figure.axes:
        handles, names = axes.get_legend_handles_labels()
        found |= dict(zip(names, handles, strict=True))
    if found:
        # Each entry has a mark and a gap, which are as wide as eight letters.
        columns = 4 if sum(len(name) + 8 for name in found) <= _LINE else 2
        place: dict[str, Any] = {"loc": "outside upper left", "columnspacing": 1.4}
        figure.legend(found.values(), found, ncols=columns, **place)


def cloud(axes: Axes, x: ArrayLike, y: Sequence[float]) -> None:
    many = len(y) > _VECTOR_POINTS
    size, alpha = (2.6, 0.45) if many else (3.6, 0.7)
    axes.plot(x, y, "o", color=GREY, ms=size, mew=0, alpha=alpha, rasterized=many, zorder=2)


def amount_scale(axes: Axes, which: Literal["x", "y"], values: ArrayLike, most: int = 8) -> None:
    """Make the axis logarithmic if its values span decades and crowd at the low end.

    A blank at zero, or a fitted value a little below it, gets a linear stretch of its own.
    """
    numbers = np.asarray(values, float)
    positive = numbers[numbers > 0]
    if 2 * len(positive) <= len(numbers):
        return
    low, middle, high = np.quantile(positive, [0.05, 0.5, 0.95])
    if high < _WIDE_RANGE * low or high < 5 * middle or high < -10 * numbers.min():
        return
    if numbers.min() > low / 10:
        _logarithmic(axes, which, numbers.min() / 10, most, linear=False)
    else:
        _logarithmic(axes, which, low, most, linear=True)


def spread_scale(axes: Axes, deviations: Sequence[float]) -> None:
    """Residuals whose standard deviation spans decades get a logarithmic scale on either side."""
    least = max(min(deviations), 1e-4 * max(deviations))
    if max(deviations) > _WIDE_SPREAD * least:
        _logarithmic(axes, "y", 2 * least, 9, linear=True)


def _logarithmic(
    axes: Axes, which: Literal["x", "y"], least: float, most: int, linear: bool
) -> None:
    """With `linear`, the scale is so between −`least` and `least`."""
    axis, set_scale = (
        (axes.xaxis, axes.set_xscale) if which == "x" else (axes.yaxis, axes.set_yscale)
    )
    if linear:
        set_scale("symlog", linthresh=least, linscale=0.6)
    else:
        set_scale("log")
    axis.set_major_locator(Decades(least / 1.5, most))
    axis.set_major_formatter(OneNotation())
    axis.set_minor_locator(NullLocator())


def residual_cloud(
    axes: Axes, axis: Axis, residuals: Sequence[float], across: int = 1, spread: float = np.inf
) -> None:
    """Residuals along a covariate. The rows of a level are fanned out, so that all can be seen.

    Those far beyond the greatest `spread` are drawn at the edge, or they would flatten the rest.
    """
    x = np.array(axis.values)
    y = np.array(residuals)
    if axis.levels:
        x += (np.arange(len(x)) * 0.618034 % 1 - 0.5) * 0.5
        _name_levels(axes, axis.levels, across)
    elif axis.first_day is not None:
        axes.xaxis.set_major_locator(Days(axis.first_day, 8 // across))
        axes.xaxis.set_major_formatter(DateLabels(axis.first_day))
    else:
        amount_scale(axes, "x", x, max(8 // across, 3))
    axes.axhline(0, color=GREY, lw=0.6)
    edge = _OFF_SCALE * spread or np.inf
    cloud(axes, x[np.abs(y) <= edge], y[np.abs(y) <= edge].tolist())
    for side, marker in ((1, "^"), (-1, "v")):
        far = side * y > edge
        if far.any():
            height = np.full(far.sum(), side * edge)
            axes.plot(x[far], height, marker, color=INK, ms=3.5, mew=0, label="Off the scale")
    axes.set_xlabel(label(axis.label, 81 // across))


def _name_levels(axes: Axes, levels: Sequence[str], across: int) -> None:
    step = math.ceil(len(levels) * across / NAMED_LEVELS)
    names = [label(level, 20, 1) for level in levels[::step]]
    crowded = len(names) * max(map(len, names)) > 80 / across
    slant: dict[str, Any] = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
    axes.set_xticks(range(0, len(levels), step), names, **(slant if crowded else {}))
    axes.set_xlim(-0.6, len(levels) - 0.4)


def envelope(axes: Axes, x: ArrayLike, deviations: ArrayLike, name: str, **style: Any) -> None:
    """Plus and minus two standard deviations, between which most residuals should lie."""
    reach = 2 * np.asarray(deviations)
    axes.plot(x, reach, label=name, zorder=4, **style)
    axes.plot(x, -reach, zorder=4, **style)


def pvalue_axis(axes: Axes, which: Literal["x", "y"], alpha: float, smallest: float) -> None:
    """A logarithmic axis of p-values, with a dashed line at the level of the tests."""
    axes.set(**{f"{which}scale": "log", f"{which}lim": (smallest / 2, 1.5)})
    places = np.geomspace(smallest, 1, 1 - round(math.log10(smallest)))
    axis, line = (axes.xaxis, axes.axvline) if which == "x" else (axes.yaxis, axes.axhline)
    first, *others = ticks(places.tolist())
    axis.set_ticks(places, [f"≤ {first}", *others])
    axes.minorticks_off()
    line(alpha, color=INK, ls="--", lw=1, label=f"p = {alpha:g}")


def finish_forest(axes: Axes, lines: int, title: str) -> None:
    """One panel of intervals, which run from the top. Zero is marked unless it is far away."""
    low, high = axes.get_xlim()
    if 2 * low - high < 0 < 2 * high - low:
        axes.axvline(0, color=INK, ls="--", lw=1, label="Zero")
    axes.set_ylim(lines - 0.4, -0.6)
    axes.spines["left"].set_visible(False)
    axes.set_title(label(title, 26), fontsize=7.5)


def steps(x: Sequence[float], *heights: Sequence[float]) -> list[np.ndarray]:
    """A short level line at each level of a factor, as one broken curve."""
    spans = np.add.outer(x, [-0.38, 0.38, np.nan]).ravel()
    return [spans, *(np.multiply.outer(y, [1, 1, np.nan]).ravel() for y in heights)]
