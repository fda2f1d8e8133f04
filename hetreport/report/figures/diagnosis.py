"""The figures on whether the variance is constant, and on what drives it."""

import numpy as np
from matplotlib.figure import Figure

from hetreport.analysis.records.base import Axis, Curve
from hetreport.analysis.results import Results
from hetreport.report.figures import style
from hetreport.report.figures.style import BLUE, GREY, INK, RED

_SMALLEST_SHOWN = 1e-4


def overview(results: Results) -> Figure:
    """The one picture of the first page: the residuals as they are, along any main driver."""
    covariates = results.covariates
    if (covariates.selected or covariates.suspects) and not results.verdict.follows_mean:
        return _plain(results, covariates.effects[0].axis, covariates.effects[0].unadjusted, 2.0)
    return _plain(results, fitted_axis(results), results.verdict.spread, 2.0)


def residuals(results: Results) -> Figure:
    return _plain(results, fitted_axis(results), results.verdict.spread, 2.4)


def fitted_axis(results: Results, width: int = 70) -> Axis:
    name = f"Fitted {style.label(results.model.response, width, 1)}"
    return Axis(label=name, values=results.model.fitted)


def residual_label(results: Results) -> str:
    return "Residual" if results.model.weights is None else "Weighted residual"


def _plain(results: Results, axis: Axis, spread: Curve, height: float) -> Figure:
    figure, (axes,) = style.panels(1, height)
    model = results.model
    style.spread_scale(axes, spread.y)
    style.residual_cloud(axes, axis, model.residuals, spread=max(*spread.y, model.residual_sd))
    margin = 0.4 if axis.levels else 0
    ends = [min(axis.values) - margin, max(axis.values) + margin]
    even = [model.residual_sd] * 2
    style.envelope(axes, ends, even, "±2 SD if constant", color=INK, ls="--", lw=1)
    marker = "" if axis.levels else "s"
    style.envelope(axes, *_line(axis, spread), "±2 SD observed", color=BLUE, marker=marker, ms=3.5)
    axes.set_ylabel(residual_label(results))
    style.legend(figure)
    return figure


def _line(axis: Axis, curve: Curve) -> tuple[np.ndarray, np.ndarray]:
    x, y = style.steps(curve.x, curve.y) if axis.levels else map(np.array, (curve.x, curve.y))
    return x, y


def drivers(results: Results) -> Figure:
    effects = results.covariates.effects
    figure, panels = style.panels(len(effects), 2.4)
    marks = {"color": RED, "ls": "", "marker": "D", "ms": 3.2}
    for axes, effect in zip(panels, effects, strict=True):
        spread = max(*effect.fitted.y, *effect.observed.y)
        style.spread_scale(axes, effect.fitted.y)
        style.residual_cloud(axes, effect.axis, effect.residuals, min(len(effects), 3), spread)
        style.envelope(axes, *_line(effect.axis, effect.fitted), "±2 SD, smoothed", color=BLUE)
        binned = effect.observed
        style.envelope(axes, binned.x, binned.y, "±2 SD in groups of rows", **marks)
    figure.supylabel(residual_label(results), fontsize="medium")
    style.legend(figure)
    return figure


def tests(results: Results) -> Figure:
    trials = results.tests.results
    lines = {title: line for line, title in enumerate(dict.fromkeys(t.title for t in trials))}
    figure, (axes,) = style.panels(1, 0.5 + 0.145 * len(lines))
    kinds = {
        False: ("Any errors", "o", BLUE, BLUE),
        True: ("Needs normal errors", "^", RED, "none"),
    }
    for needs_normal, (name, marker, edge, face) in kinds.items():
        shown = [trial for trial in trials if trial.needs_normal == needs_normal]
        if shown:
            x = [max(trial.pvalue, _SMALLEST_SHOWN) for trial in shown]
            y = [lines[trial.title] for trial in shown]
            axes.plot(x, y, marker, mec=edge, mfc=face, ms=4.5, label=name)
    style.pvalue_axis(axes, "x", results.settings.alpha, _SMALLEST_SHOWN)
    axes.set_yticks(list(lines.values()), list(lines), fontsize=7.5)
    axes.set_ylim(len(lines) - 0.4, -0.6)
    axes.grid(axis="y", color="#e4e7eb", lw=0.5)
    axes.set_xlabel("p-value, not adjusted")
    style.legend(figure)
    return figure


def errors(results: Results) -> Figure:
    figure, (axes,) = style.panels(1, 1.9)
    quantiles = results.errors.quantiles
    ends = [quantiles.x[0], quantiles.x[-1]]
    axes.plot(ends, ends, color=INK, ls="--", lw=1, label="Normal errors")
    axes.plot(quantiles.x, quantiles.y, "o", color=GREY, ms=3, mew=0, label="These residuals")
    axes.set(xlabel="Expected under normal errors", ylabel="Standardised residual")
    style.legend(figure)
    return figure
