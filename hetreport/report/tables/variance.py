"""The tables of the variance model."""

from collections.abc import Sequence

from hetreport.analysis.records.variance import Equation, Rival
from hetreport.analysis.results import Results
from hetreport.report import numbers
from hetreport.report.tables.columns import (
    rows_of,
    term,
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

    def limits(row: Row) -> str:
        if row["lower"] is None or row["upper"] is None:
            return numbers.MISSING
        return " to ".join(numbers.number(row[end], digits) for end in ("lower", "upper"))

    columns = [term(results), value("Estimate", "estimate", lambda x: numbers.number(x, digits))]
    if equation and equation.level:
        columns.append(Column(f"{numbers.level(equation.level)} interval", limits))
    return ReportTable(rows_of(equation.parameters if equation else ()), columns)
