"""The figures of the coefficients' errors and intervals."""

import numpy as np
from matplotlib.figure import Figure

from hetreport.analysis.records.base import Coefficient
from hetreport.analysis.results import Results
from hetreport.report import numbers
from hetreport.report.figures import style
from hetreport.report.figures.style import BLUE, GREY, INK, RED
from hetreport.report.figures.ticks import OneNotation

MOST_TERMS = 12


def standard_errors(results: Results) -> Figure:
    covariance = results.covariance
    # HC6 can be wrong by any factor, and would set the scale.
    classical, *robust = (
        item for item in covariance.shown if item.name != "HC6" or covariance.recommended == "HC6"
    )
    figure, (axes,) = style.panels(1, 2.1)
    everything = [1.0]
    for place, estimator in enumerate(robust):
        pairs = zip(estimator.coefficients, classical.coefficients, strict=True)
        ratios = [
            new.std_error / old.std_error for new, old in pairs if new.std_error and old.std_error
        ]
        x = place + np.linspace(-0.25, 0.25, len(ratios) + 2)[1:-1]
        if estimator.name == covariance.recommended:
            axes.plot(x, ratios, "D", color=BLUE, ms=4, label="Recommended")
        elif estimator.consistent:
            axes.plot(x, ratios, "o", color=GREY, ms=3.5, label="Other estimators")
        else:
            axes.plot(x, ratios, "x", color=RED, ms=4, label="Not always valid")
        everything += ratios
    axes.axhline(1, color=INK, ls="--", lw=1, label="Classical")
    if max(everything) > 20 * min(everything):
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter(OneNotation())
        axes.minorticks_off()
    names = [style.label(numbers.estimator(estimator.name), 20) for estimator in robust]
    axes.set_xticks(
        range(len(robust)), [x.replace("-", "-\n").replace(" by ", " by\n") for x in names]
    )
    axes.set_ylabel("Standard error ÷ classical")
    style.legend(figure)
    return figure


def intervals(results: Results) -> Figure:
    """A forest plot. Coefficients differ in units, so each has its own axis."""
    covariance, model = results.covariance, results.model
    fits = [
        ("Classical", covariance.under("classical"), GREY, "o"),
        ("Robust", covariance.under(covariance.recommended), BLUE, "D"),
    ]
    if results.variance and results.variance.weighted and results.variance.kind != "constant":
        fits.append(("Weighted", results.variance.weighted.coefficients, RED, "s"))
    shown = _telling_terms(results)
    figure, panels = style.panels(len(shown), 0.95)
    for axes, index in zip(panels, shown, strict=True):
        for place, (name, table, colour, marker) in enumerate(fits):
            row: Coefficient = table[index]
            axes.plot([row.estimate], [place], color=colour, marker=marker, ms=4.5, label=name)
            if row.lower is not None and row.upper is not None:
                axes.plot([row.lower, row.upper], [place, place], color=colour)
        low, high = axes.get_xlim()
        if low - (high - low) < 0 < high + (high - low):
            axes.axvline(0, color=INK, ls="--", lw=1, label="Zero")
        axes.set(yticks=[], ylim=(len(fits) - 0.4, -0.6))
        axes.spines["left"].set_visible(False)
        axes.set_title(
            style.label(model.title_of(model.coefficients[index].term), 26), fontsize=7.5
        )
    style.legend(figure)
    return figure


def _telling_terms(results: Results) -> list[int]:
    """If there are too many, those whose conclusion changes go first, and any undefined last."""
    changed = {change.term for change in results.covariance.changes}
    terms, undefined = (
        [row.term for row in results.model.coefficients],
        results.covariance.undefined,
    )
    ranked = sorted(
        range(len(terms)), key=lambda i: (terms[i] not in changed, terms[i] in undefined)
    )
    return sorted(ranked[:MOST_TERMS])
