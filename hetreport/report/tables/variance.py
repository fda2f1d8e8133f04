"""The tables of the variance model."""

from collections.abc import Sequence
from functools import partial

from hetreport.analysis.records.variance import Equation, Panel, Rival
from hetreport.analysis.results import Results
from hetreport.report import numbers
from hetreport.report.tables.columns import (
    rows_of,
    term,
    text,
    value,
)
from hetreport.report.tables.inference import beside_ordinary
from hetreport.report.tables.table import Column, ReportTable, Row


def weighted(results: Results) -> ReportTable:
    found = results.variance and results.variance.weighted
    return beside_ordinary(results, found.coefficients if found else (), "Weighted")


def variance_models(results: Results) -> ReportTable:
    return _rivals(results.variance.comparison if results.variance else ())


def alvm_models(results: Results) -> ReportTable:
    return _rivals(results.alvm.comparison if results.alvm else ())


def variance_parameters(results: Results) -> ReportTable:
    return _parameters(results, results.variance.equation if results.variance else None)


def alvm_parameters(results: Results) -> ReportTable:
    return _parameters(results, results.alvm)


def variance_values(results: Results) -> ReportTable:
    """A few of the points that the figure of the variance draws."""
    panels = results.variance.panels if results.variance else ()
    curves = results.alvm.curves if results.alvm else ()
    rows = []
    for place, panel in enumerate(panels):
        band = panel.band
        for point in _few_points(panel):
            row: Row = {
                "covariate": panel.axis.label,
                "value": _position(panel, band.x[point]),
                "std_dev": band.y[point],
                "lower": band.lower[point] if band.lower else None,
                "upper": band.upper[point] if band.upper else None,
                "alvm": curves[place].y[point] if curves else None,
            }
            rows.append(row)
    columns = [
        term(results, "Covariate", "covariate"),
        text("At", "value"),
        value("Standard deviation", "std_dev"),
    ]
    if results.variance and results.variance.intervals:
        header = f"{numbers.level(results.variance.intervals.level)} interval"
        columns.append(Column(header, partial(_limits, digits=3)))
    if curves:
        columns.append(value("By the best ALVM", "alvm"))
    return ReportTable(rows, columns)


def _few_points(panel: Panel) -> list[int]:
    """From end to end of the axis, or from the quietest level to the noisiest."""
    heights = panel.band.y
    order = list(range(len(heights)))
    shares = (0.05, 0.25, 0.5, 0.75, 0.95)
    if panel.axis.levels:
        order.sort(key=heights.__getitem__)
        shares = (0, 0.25, 0.5, 0.75, 1)
    return list(dict.fromkeys(order[round(share * (len(order) - 1))] for share in shares))


def _position(panel: Panel, x: float) -> str:
    axis = panel.axis
    return axis.levels[round(x)] if axis.levels else numbers.along(x, panel.band.x, axis.first_day)


def _limits(row: Row, digits: int) -> str:
    if row["lower"] is None or row["upper"] is None:
        return numbers.MISSING
    return " to ".join(numbers.number(row[end], digits) for end in ("lower", "upper"))


def _rivals(rivals: Sequence[Rival]) -> ReportTable:
    def outcome(row: Row) -> str:
        if row["short_of"]:
            return f"no clear lead over “{row['short_of']}”"
        return "yes" if row["chosen"] else ""

    columns = [
        Column("Model", lambda row: row["title"][0].upper() + row["title"][1:], numeric=False),
        value("Gain", "gain", lambda gain: numbers.decimals(gain, 3)),
        value("Standard error", "std_error", lambda error: numbers.decimals(error, 3)),
        Column("Chosen", outcome, False, lambda row: row["chosen"]),
    ]
    return ReportTable(rows_of(rivals), columns)


def _parameters(results: Results, equation: Equation | None) -> ReportTable:
    digits = equation.digits if equation else 3

    columns = [term(results), value("Estimate", "estimate", lambda x: numbers.number(x, digits))]
    if equation and equation.level:
        columns.append(
            Column(f"{numbers.level(equation.level)} interval", partial(_limits, digits=digits))
        )
    return ReportTable(rows_of(equation.parameters if equation else ()), columns)
