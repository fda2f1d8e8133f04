"""The forward search in weighted units, and its weights."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from hetreport.analysis.records.search import WeightedSpace, WeightPaths
from hetreport.analysis.results import Results
from hetreport.report.figures import style
from hetreport.report.figures.style import GREY, PALE, RED
from hetreport.report.figures.ticks import OneNotation

STEP = "Rows in the fit"


def weighted_search(results: Results) -> Figure:
    views = results.search_views
    assert views is not None
    figure, (left, right) = style.panels(2, 2.4)
    name = views.weighted.label
    draw_weighted(
        left, views.weighted, results.model.response, name and results.model.title_of(name)
    )
    draw_weights(right, views.weights)
    left.set_title("Weighted units")
    right.set_title("Weights at the end of the search")
    style.legend(figure)
    return figure


def draw_weighted(axes: Axes, space: WeightedSpace, response: str, covariate: str | None) -> None:
    x = np.array(space.x)
    y = np.array(space.response)
    flagged = np.array(space.flagged)
    name = "99% prediction interval"
    axes.vlines(x, space.lower, space.upper, PALE, lw=2.5, label=name, rasterized=True, zorder=1)
    style.cloud(axes, x[~flagged], y[~flagged].tolist())
    if flagged.any():
        axes.plot(x[flagged], y[flagged], "X", color=RED, ms=5.5, mew=0, label="Outlier")
    axes.set_xlabel(f"{style.label(covariate or 'Fitted value', 40)} ÷ SD")
    axes.set_ylabel(f"{style.label(response, 22)} ÷ SD")


def draw_weights(axes: Axes, paths: WeightPaths) -> None:
    for path in paths.ordinary:
        axes.plot(paths.steps, path, color=GREY, lw=0.5)
    for path in paths.flagged:
        axes.plot(paths.steps, path, color=RED, lw=1.6, label="Weight of an outlier")
    axes.set(xlabel=STEP, ylabel="Weight ÷ median weight", yscale="log")
    low, high = axes.get_ylim()
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
    axes.yaxis.set_major_formatter(OneNotation())
    axes.minorticks_off()
