"""The figures of the coefficients' errors and intervals."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from hetreport.analysis.records.base import Coefficient
from hetreport.analysis.records.sensitivity import SCENARIO_TITLES, Scenario
from hetreport.analysis.results import Results
from hetreport.report import numbers
from hetreport.report.figures import style
from hetreport.report.figures.style import BLUE, GREY, INK, RED
from hetreport.report.figures.ticks import OneNotation

MOST_TERMS = 12

Fit = tuple[str, Sequence[Coefficient], str, str]  # its name, table, colour and marker
_STYLES: dict[Scenario, tuple[str, str]] = {
    "reported": (BLUE, "D"),
    "dependence": (INK, "P"),
    "rows": ("#CC79A7", "v"),
    "formula": ("#009E73", "^"),
    "weighting": (RED, "s"),
}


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
    """Every coefficient with its classical, robust and weighted interval."""
    covariance = results.covariance
    model = results.model
    fits: list[Fit] = [
        ("Classical", covariance.under("classical"), GREY, "o"),
        ("Robust", covariance.under(covariance.recommended), BLUE, "D"),
    ]
    if results.variance and results.variance.weighted and results.variance.kind != "constant":
        fits.append(("Weighted", results.variance.weighted.coefficients, RED, "s"))
    return _forest(results, [row.term for row in model.coefficients], fits)


def sensitivity(results: Results) -> Figure:
    """The terms in focus in each scenario, below their classical interval."""
    fits: list[Fit] = [("Classical errors", results.covariance.under("classical"), GREY, "o")]
    for scenario, (colour, marker) in _STYLES.items():
        rows = [row for row in results.sensitivity if row.scenario == scenario]
        if rows:
            fits.append((SCENARIO_TITLES[scenario], rows, colour, marker))
    return _forest(results, list(dict.fromkeys(row.term for row in results.sensitivity)), fits)


def _forest(results: Results, terms: list[str], fits: Sequence[Fit]) -> Figure:
    """Coefficients differ in units, so each has its own axis."""
    shown = _telling_terms(results, terms)
    figure, panels = style.panels(len(shown), 0.55 + 0.13 * len(fits))
    for axes, term in zip(panels, shown, strict=True):
        for place, (name, table, colour, marker) in enumerate(fits):
            for row in (row for row in table if row.term == term):
                axes.plot([row.estimate], [place], marker, color=colour, ms=4.5, label=name)
                if row.lower is not None and row.upper is not None:
                    axes.plot([row.lower, row.upper], [place, place], color=colour)
        style.finish_forest(axes, len(fits), results.model.title_of(term))
        axes.set_yticks([])
    style.legend(figure)
    return figure


def _telling_terms(results: Results, terms: list[str]) -> list[str]:
    """If there are too many, those whose conclusion changes go first, and any undefined last."""
    covariance = results.covariance
    changed = {x.term for x in covariance.changes} | {x.term for x in results.judgement.upsets}
    ranked = sorted(terms, key=lambda term: (term not in changed, term in covariance.undefined))
    return [term for term in terms if term in ranked[:MOST_TERMS]]
