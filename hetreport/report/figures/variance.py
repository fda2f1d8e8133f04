"""The figures of the variance model."""

import numpy as np
from matplotlib.figure import Figure

from hetreport.analysis.results import Results
from hetreport.report.figures import style
from hetreport.report.figures.diagnosis import fitted_axis, residual_label
from hetreport.report.figures.style import BLUE, PALE, RED


def variance(results: Results) -> Figure:
    assert results.variance is not None
    shown = results.variance.panels
    figure, panels = style.panels(len(shown), 2.4)
    rivals = results.alvm.curves if results.alvm else ()
    for place, (axes, panel) in enumerate(zip(panels, shown, strict=True)):
        band = panel.band
        residuals = results.model.residuals
        style.spread_scale(axes, band.y)
        style.residual_cloud(axes, panel.axis, residuals, min(len(shown), 3), max(band.y))
        heights = [band.y, band.lower or band.y, band.upper or band.y]
        lines = [np.array(values) for values in (band.x, *heights)]
        x, middle, lower, upper = style.steps(band.x, *heights) if panel.axis.levels else lines
        style.envelope(axes, x, middle, "±2 fitted SD", color=BLUE)
        if band.lower:
            axes.fill_between(x, 2 * lower, 2 * upper, color=PALE, lw=0, label="Its interval")
            axes.fill_between(x, -2 * lower, -2 * upper, color=PALE, lw=0)
        if rivals:
            rival = rivals[place]
            line = style.steps(rival.x, rival.y) if panel.axis.levels else (rival.x, rival.y)
            style.envelope(axes, line[0], line[1], "By the best ALVM", color=RED, ls="--", lw=1.2)
        # One very wide interval must not flatten everything else.
        reach = 1.25 * max(*map(abs, residuals), 2 * max(band.y))
        axes.set_ylim(np.clip(axes.get_ylim(), -reach, reach).tolist())
    figure.supylabel(residual_label(results), fontsize="medium")
    style.legend(figure)
    return figure


def variance_residuals(results: Results) -> Figure:
    """Wang and Zhou's plot. The residuals are skewed, so their means say more than the cloud."""
    assert results.variance is not None
    shown = results.variance.panels
    figure, panels = style.panels(len(shown), 2.2)
    for axes, panel in zip(panels, shown, strict=True):
        means = panel.misfit
        assert means is not None
        across = min(len(shown), 3)
        spread = max(1, *means.y) * 0.7
        style.residual_cloud(axes, panel.axis, results.variance.misfits, across, spread)
        line = "none" if panel.axis.levels else "-"
        axes.plot(means.x, means.y, color=BLUE, ls=line, marker="s", ms=3.5, label="Mean", zorder=4)
        if means.lower:
            ends = (means.x, means.lower, means.upper)
            band = style.steps(*ends) if panel.axis.levels else ends
            axes.fill_between(band[0], band[1], band[2], color=PALE, lw=0, label="Range of chance")
    figure.supylabel("Variance residual", fontsize="medium")
    style.legend(figure)
    return figure


def weighting(results: Results) -> Figure:
    assert results.variance is not None
    assert results.variance.weighted is not None
    weighted = results.variance.weighted
    model = results.model
    before = [residual / model.residual_sd for residual in model.residuals]
    figure, panels = style.panels(2, 2.2)
    panels[1].sharey(panels[0])
    sides = [("Before", before, weighted.before), ("After", weighted.residuals, weighted.after)]
    for axes, (title, residuals, spread) in zip(panels, sides, strict=True):
        style.residual_cloud(axes, fitted_axis(results, 36), residuals, across=2)
        style.envelope(axes, spread.x, spread.y, "±2 SD observed", color=BLUE, marker="s", ms=3.5)
        axes.set_title(f"{title} weighting")
    panels[0].set_ylabel("Standardised residual")
    style.legend(figure)
    return figure
