"""The figures on rows that belong together."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hetreport.analysis.records.base import Axis
from hetreport.analysis.records.dependence import SeriesPlot
from hetreport.analysis.results import Results
from hetreport.report.figures import style
from hetreport.report.figures.diagnosis import residual_label
from hetreport.report.figures.style import BLUE, GREY, INK, PALE


def series(results: Results) -> Figure:
    found = _series(results)
    figure, (axes,) = style.panels(1, 2.0)
    axis = Axis(label=found.time or "Period", first_day=found.first_day, values=())
    style.residual_cloud(axes, axis, ())
    if found.span > 1:
        axes.fill_between(found.times, found.low, found.high, color=PALE, lw=0)
    marker = "o" if len(found.times) <= 120 else ""
    axes.plot(found.times, found.residuals, color=BLUE, lw=0.9, marker=marker, ms=2.5)
    axes.set_ylabel(residual_label(results))
    return figure


def autocorrelation(results: Results) -> Figure:
    found = _series(results)
    figure, panels = style.panels(2, 1.7)
    shown = {"Residuals": found.autocorrelations, "Their sizes": found.size_autocorrelations}
    panels[1].sharey(panels[0])
    for axes, (title, values) in zip(panels, shown.items(), strict=True):
        axes.bar(np.arange(len(values)) + 1, values, 0.55, color=BLUE)
        axes.axhline(0, color=GREY, lw=0.6)
        for limit in (-found.limit, found.limit):
            axes.axhline(limit, color=INK, ls="--", lw=0.8)
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
        axes.set(title=title, xlabel="Lag", xlim=(0.3, len(values) + 0.7))
    panels[0].set_ylabel("Autocorrelation")
    return figure


def clusters(results: Results) -> Figure:
    found = results.dependence and results.dependence.clusters
    assert found
    figure, (axes,) = style.panels(1, 2.3)
    # A name under only every third box would mislead more than it tells.
    levels = found.labels if len(found.labels) <= style.NAMED_LEVELS else ()
    order = "mean" if any(found.means) else "spread"
    name = f"{style.label(found.column, 40, 1)}, by the {order} of its residuals"
    style.residual_cloud(axes, Axis(label=name, levels=levels, values=()), ())
    if not levels:
        axes.set_xticks([])
    places = np.arange(len(found.means))
    heights = np.subtract(found.upper, found.lower)
    axes.vlines(places, found.low, found.high, color=GREY, lw=0.7, label="Range")
    box: dict[str, Any] = {"facecolor": PALE, "edgecolor": BLUE, "lw": 0.6, "zorder": 3}
    axes.bar(places, heights, 0.65, bottom=found.lower, label="Middle half", **box)
    axes.plot(places, found.means, "o", color=INK, ms=2.5, zorder=4, label="Mean")
    axes.use_sticky_edges = False
    axes.set_ylabel(residual_label(results))
    style.legend(figure)
    return figure


def _series(results: Results) -> SeriesPlot:
    found = results.dependence and results.dependence.series
    assert found
    return found
