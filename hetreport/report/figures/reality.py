"""The figures of the forward search and of the kernel tests."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hetreport.analysis.records.model import Model
from hetreport.analysis.records.reality import Scatter, SearchCourse, Trace
from hetreport.analysis.results import Results
from hetreport.report.figures import style
from hetreport.report.figures.diagnosis import fitted_axis
from hetreport.report.figures.search import STEP
from hetreport.report.figures.style import BLUE, GREY, INK, PALE, RED


def _search(results: Results) -> tuple[SearchCourse, Scatter]:
    outliers = results.outliers
    assert outliers is not None
    assert outliers.search is not None
    assert outliers.scatter is not None
    return outliers.search, outliers.scatter


def _series(values: Sequence[float | None]) -> np.ndarray:
    return np.array(values, dtype=float)


def forward(results: Results) -> Figure:
    search, _ = _search(results)
    figure, (axes,) = style.panels(1, 2.2)
    low, middle, high, decisive = (_series(trace.values) for trace in search.envelopes)
    axes.fill_between(search.steps, low, high, color=PALE, lw=0, label="1% to 99% envelope")
    axes.plot(search.steps, middle, color=GREY, lw=0.7)
    axes.plot(search.steps, decisive, color=INK, ls="--", lw=1, label="99.99% envelope")
    axes.plot(search.steps, _series(search.residuals), color=BLUE, label="Nearest row outside")
    if search.signal is not None:
        axes.axvline(search.signal, color=RED, ls=":", label="Signal")
    bottom, top = axes.get_ylim()
    axes.set(xlabel=STEP, ylabel="Distance in SD")
    if top > (most := 2 * np.nanmax(decisive)):  # a gross outlier must not flatten the envelopes
        axes.set_ylim(max(bottom, 0), most)
    style.legend(figure)
    return figure


def prediction(results: Results) -> Figure:
    _, scatter = _search(results)
    figure, (original, weighted) = style.panels(2, 2.4)
    x = np.array(scatter.x)
    flagged = np.array(scatter.flagged)
    style.amount_scale(weighted, "x", x, 4)
    style.amount_scale(original, "x", x, 4)
    if original.get_xscale() != "linear":  # or else a straight line would look bent
        style.amount_scale(original, "y", [*scatter.response, min(scatter.lower)])
    name = "99% prediction interval"
    original.vlines(
        x, scatter.lower, scatter.upper, PALE, lw=2.5, label=name, rasterized=True, zorder=1
    )
    weighted.axhspan(-scatter.limit, scatter.limit, color=PALE, lw=0)
    for axes, values in ((original, scatter.response), (weighted, scatter.residuals)):
        y = np.array(values)
        style.cloud(axes, x[~flagged], y[~flagged].tolist())
        if flagged.any():
            axes.plot(x[flagged], y[flagged], "X", color=RED, ms=5.5, mew=0, label="Outlier")
        axes.set_xlabel(style.label(scatter.label or fitted_axis(results, 36).label, 45))
    weighted.use_sticky_edges = False
    weighted.margins(y=0.12)
    original.set(title="Original units", ylabel=style.label(results.model.response, 26))
    weighted.set(title="Weighted", ylabel="Distance in SD")
    style.legend(figure)
    return figure


def traces(results: Results) -> Figure:
    search, _ = _search(results)
    sides = [("Coefficients", search.coefficients), ("Variance parameters", search.parameters)]
    figure, panels = style.panels(2, 0.7 + 0.33 * max(len(lines) for _, lines in sides))
    for axes, (title, lines) in zip(panels, sides, strict=True):
        _trace_panel(axes, search.steps, lines, results.model)
        if search.signal is not None:
            axes.axvline(search.signal, color=RED, ls=":", lw=1, label="Signal")
        axes.set(title=title, xlabel=STEP)
    style.legend(figure)
    return figure


def _trace_panel(axes: Axes, steps: Sequence[int], lines: Sequence[Trace], model: Model) -> None:
    """The traces differ in units, so each fills a strip of its own, the first at the top."""
    for place, trace in enumerate(lines):
        values = _series(trace.values)
        known = values[np.isfinite(values)]
        if len(known):
            scaled = (values - (known.min() + known.max()) / 2) / (np.ptp(known) or 1)
            axes.plot(steps, 0.8 * scaled - place, color=BLUE, lw=1.1)
        axes.axhline(-place - 0.5, color=PALE, lw=0.6)
    names = [style.label(model.title_of(trace.name), 16) for trace in lines]
    axes.set_yticks(-np.arange(len(lines)), names, fontsize=7)
    axes.set_ylim(0.5 - max(len(lines), 1), 0.5)
    axes.tick_params(axis="y", length=0)


def smoothing(results: Results) -> Figure:
    figure, (axes,) = style.panels(1, 1.7)
    tests = [("Mean", results.mean.kernel, BLUE, "o"), ("Variance", results.adequacy, RED, "s")]
    for name, test, colour, marker in tests:
        if test:
            label = f"{name}, along {style.label(results.model.title_of(test.covariate), 30, 1)}"
            axes.plot(test.trace.x, test.trace.y, color=colour, marker=marker, ms=4, label=label)
    style.pvalue_axis(axes, "y", results.settings.alpha, smallest=1e-3)
    axes.set(xlabel="Bandwidth", ylabel="p-value")
    style.legend(figure)
    return figure
