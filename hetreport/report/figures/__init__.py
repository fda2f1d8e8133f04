"""The report's figures by name, drawn from results alone."""

from collections.abc import Callable

from matplotlib.figure import Figure

from hetreport.analysis.results import Results
from hetreport.errors import check_choice
from hetreport.report.figures import (
    back_test,
    calibration,
    coverage,
    dependence,
    diagnosis,
    inference,
    reality,
    search,
    style,
    variance,
)
from hetreport.report.figures.rc_params import styled
from hetreport.report.figures.vector import as_svg

FIGURES: dict[str, Callable[[Results], Figure]] = {
    draw.__name__: draw
    for draw in (
        diagnosis.overview,
        diagnosis.residuals,
        diagnosis.drivers,
        diagnosis.tests,
        diagnosis.errors,
        reality.forward,
        reality.prediction,
        reality.traces,
        reality.smoothing,
        search.weighted_search,
        dependence.series,
        dependence.autocorrelation,
        dependence.clusters,
        coverage.coverage,
        inference.standard_errors,
        inference.intervals,
        inference.sensitivity,
        variance.variance,
        variance.variance_residuals,
        variance.weighting,
        calibration.back_calculated,
        back_test.given_bias,
        back_test.holdout_coverage,
    )
}


def available(results: Results) -> list[str]:
    """The figures that these results can draw, whether or not their report shows them."""
    modelled = results.variance
    rows = results.dependence
    needs = {
        "given_bias": results.given and results.given.fifths,
        "holdout_coverage": results.back_test and results.back_test.parts[1:],
        "coverage": results.coverage,
        "sensitivity": results.sensitivity,
        "weighted_search": results.search_views,
        "tests": results.tests.results,
        "smoothing": results.mean.kernel or results.adequacy,
        "series": rows and rows.series,
        "autocorrelation": rows and rows.series,
        "clusters": rows and rows.clusters,
        "variance": modelled,
        "back_calculated": results.calibration,
        "variance_residuals": modelled and modelled.misfits,
        "weighting": modelled and modelled.weighted,
    } | dict.fromkeys(
        ("forward", "prediction", "traces"), results.outliers and results.outliers.search
    )
    return [name for name in FIGURES if needs.get(name, True)]


def figure(name: str, results: Results) -> Figure:
    check_choice("figure", name, FIGURES)
    with styled(_names(results)):
        return FIGURES[name](results)


def svg(name: str, results: Results) -> str:
    check_choice("figure", name, FIGURES)
    with styled(_names(results)):
        return as_svg(FIGURES[name](results))


def warm_up() -> None:
    """Load what the first figure would have to."""
    with styled():
        as_svg(style.panels(1)[0])


def _names(results: Results) -> str:
    """All of the user's text that a figure may show."""
    levels = [level for effect in results.covariates.effects for level in effect.axis.levels]
    rows = results.dependence
    if rows:
        levels += [rows.clusters.column, *rows.clusters.labels] if rows.clusters else []
        levels += [rows.series.time or ""] if rows.series else []
    if results.back_test:
        levels += [results.settings.time or "", *(part.label for part in results.back_test.parts)]
    terms = [row.term for row in results.model.coefficients]
    return "".join([results.model.response, *terms, *results.covariates.considered, *levels])
