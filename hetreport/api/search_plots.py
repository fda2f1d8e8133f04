"""The plots of a forward search, as in Atkinson, Riani and Torti (2016)."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hetreport.analysis.stages.search_views import weight_paths, weighted_space
from hetreport.api.residual_plots import MOST_POINTS
from hetreport.errors import InputError, check_choice
from hetreport.numerics.resampling import generator, subsample
from hetreport.report.figures import style
from hetreport.report.figures.rc_params import styled
from hetreport.report.figures.search import STEP, draw_weighted, draw_weights
from hetreport.report.figures.style import BLUE, GREY, INK, PALE, RED
from hetreport.robust.result import ForwardSearch

_MOST_PANELS = 12


def plot_search(search: ForwardSearch, plot: str = "residuals") -> Figure:
    """Plot a forward search, as Atkinson, Riani and Torti (2016) do.

    Parameters
    ----------
    search : ForwardSearch
        The result of `forward_search`.
    plot : str, default "residuals"
        One of these, with the number of the paper's figure:

        - "residuals": the minimum deletion residual with its envelopes (2), and with the simulated
          ones if the search has `simulations` (5)
        - "parameters", "coefficients": each estimate at each step (3)
        - "weighted": weighted y on weighted x, or on the fitted values, with 99% limits (6)
        - "weights": the weights of the outliers and of other rows in the last 50 refits (8)
        - "starts": the curves from `random_starts` beside the robust one (9)

    Returns
    -------
    matplotlib.figure.Figure
        It shows in Jupyter as the value of a cell.

    Examples
    --------
    >>> search = hr.forward_search(hr.ols("mpg ~ wt", "mtcars.csv"))
    >>> figure = hr.plot_search(search, "coefficients")
    >>> len(figure.axes)
    2
    """
    if not isinstance(search, ForwardSearch):
        raise InputError("plot_search needs the result of forward_search.")
    check_choice("plot of a search", plot, _PLOTS)
    names = [search.model.design.formula.text, *search.model.columns, *search.variance_trace]
    with styled("".join(map(str, names))):
        figure = _PLOTS[plot](search)
        style.legend(figure)
    return figure


def _curve(search: ForwardSearch) -> tuple[Figure, Axes]:
    figure, (axes,) = style.panels(1)
    trace = search.trace
    axes.fill_between(
        trace.index, trace["1%"], trace["99%"], color=PALE, lw=0, label="1% to 99% envelope"
    )
    axes.plot(trace["min_deletion_residual"], color=BLUE, label="Nearest row outside", zorder=3)
    axes.set(xlabel=STEP, ylabel="Distance in SD")
    axes.set_ylim(1, 1.2 * trace["99.999%"].max())  # a gross outlier must not flatten the envelopes
    return figure, axes


def _residuals(search: ForwardSearch) -> Figure:
    figure, axes = _curve(search)
    axes.plot(search.trace["50%"], color=GREY, lw=0.7)
    axes.plot(search.trace["99.99%"], color=INK, ls="--", lw=1, label="99.99% envelope")
    for _, points in search.simulated_envelopes.items():
        axes.plot(points, color=RED, ls=":", lw=1, label="Simulated 1%, 50% and 99%")
    return figure


def _starts(search: ForwardSearch) -> Figure:
    if search.random_starts.empty:
        raise InputError("This plot needs a search with random_starts, such as random_starts=100.")
    figure, axes = _curve(search)
    for _, curve in search.random_starts.items():
        axes.plot(curve.dropna(), color=GREY, lw=0.5, label="From a random start")
    return figure


def _estimates(table: pd.DataFrame) -> Figure:
    shown = table.iloc[:, :_MOST_PANELS]
    figure, panels = style.panels(shown.shape[1], 1.8, 2 if shown.shape[1] == 4 else 3)
    for axes, (name, values) in zip(panels, shown.items(), strict=True):
        axes.plot(values, color=BLUE, lw=1.1, marker="o", ms=3, markevery=[-1])
        axes.set(title=style.label(str(name), 28, 1), xlabel=STEP)
    if shown.shape != table.shape:
        figure.suptitle(f"The first {_MOST_PANELS} of {table.shape[1]:,}", fontsize="medium")
    return figure


def _weighted(search: ForwardSearch) -> Figure:
    figure, (axes,) = style.panels(1)
    rows = search.model.nobs
    shown = np.union1d(subsample(rows, MOST_POINTS, generator(0)), search.positions[:MOST_POINTS])
    space = weighted_space(search, shown)
    draw_weighted(axes, space, search.model.design.formula.response.text, space.label)
    if len(shown) < rows:
        axes.set_title(f"{len(shown):,} of {rows:,} rows")
    return figure


def _weights(search: ForwardSearch) -> Figure:
    figure, (axes,) = style.panels(1)
    draw_weights(axes, weight_paths(search, search.weight_trace.shape[1]))
    return figure


_PLOTS: dict[str, Callable[[ForwardSearch], Figure]] = {
    "residuals": _residuals,
    "parameters": lambda search: _estimates(search.variance_trace),
    "coefficients": lambda search: _estimates(search.coefficient_trace),
    "weighted": _weighted,
    "weights": _weights,
    "starts": _starts,
}
