"""The tables of coefficients."""

from collections.abc import Sequence

from hetreport.analysis.records.base import Coefficient
from hetreport.analysis.records.sensitivity import SCENARIO_TITLES
from hetreport.analysis.results import Results
from hetreport.report import numbers
from hetreport.report.tables.columns import (
    estimate,
    interval,
    pvalue,
    rows_of,
    term,
    value,
)
from hetreport.report.tables.table import Column, ReportTable, Row


def coefficients(results: Results) -> ReportTable:
    covariance = results.covariance
    alpha = results.settings.alpha
    rows = rows_of(covariance.under(covariance.recommended))
    for row, classical in zip(rows, covariance.under("classical"), strict=True):
        row["classical_std_error"] = classical.std_error
        row["classical_pvalue"] = classical.pvalue
    label = Column("Term", lambda row: results.model.label_of(row["term"]), numeric=False)
    return ReportTable(rows, [label, *_both_ways(alpha)])


def contrasts(results: Results) -> ReportTable:
    columns = [term(results, "Contrast"), *_both_ways(results.settings.alpha)]
    return ReportTable(rows_of(results.covariance.contrasts), columns)


def _both_ways(alpha: float) -> list[Column]:
    """What is recommended comes first, so that a narrow screen shows it."""
    return [
        estimate("Estimate"),
        interval(alpha),
        value("Robust SE", "std_error"),
        pvalue("Robust p", "pvalue", alpha),
        value("Classical SE", "classical_std_error"),
        pvalue("Classical p", "classical_pvalue", alpha),
    ]


def sensitivity(results: Results) -> ReportTable:
    alpha = results.settings.alpha
    rows = [
        row | {"label": results.model.label_of(row["term"])} for row in rows_of(results.sensitivity)
    ]
    columns = [
        Column("Scenario", lambda row: SCENARIO_TITLES[row["scenario"]], numeric=False),
        estimate("Estimate"),
        interval(alpha),
        pvalue("p-value", "pvalue", alpha),
    ]
    return ReportTable(rows, columns, group="label")


def joint_tests(results: Results) -> ReportTable:
    alpha = results.settings.alpha
    columns = [
        term(results),
        value("Coefficients", "classical_df", numbers.count),
        pvalue("Classical p", "classical_pvalue", alpha),
        pvalue("Robust p", "pvalue", alpha),
    ]
    return ReportTable(rows_of(results.covariance.joint), columns)


def standard_errors(results: Results) -> ReportTable:
    def column(name: str) -> Column:
        return Column(
            (title := numbers.estimator(name))[0].upper() + title[1:],
            lambda row: numbers.number(row[name]),
            strong=lambda row: (row[f"{name}_pvalue"] or 1) <= results.settings.alpha,
        )

    estimators = results.covariance.estimators
    rows: list[Row] = [{"term": row.term} for row in estimators[0].coefficients]
    for suffix, field in (("", "std_error"), ("_pvalue", "pvalue")):
        for estimator in estimators:
            for row, coefficient in zip(rows, estimator.coefficients, strict=True):
                row[estimator.name + suffix] = getattr(coefficient, field)
    return ReportTable(
        rows, [term(results), *(column(item.name) for item in results.covariance.shown)]
    )


def coverage(results: Results) -> ReportTable:
    columns = [
        Column("Estimator", lambda row: numbers.estimator(row["estimator"]), numeric=False),
        term(results),
        value("Coverage", "share", numbers.percent),
        value("Width", "width", numbers.decimals),
    ]
    return ReportTable(rows_of(results.coverage.trials if results.coverage else ()), columns)


def beside_ordinary(results: Results, others: Sequence[Coefficient], header: str) -> ReportTable:
    """Another fit beside ordinary least squares on all rows, both with robust errors."""
    covariance = results.covariance
    alpha = results.settings.alpha
    by_term = {row["term"]: row for row in rows_of(others)}
    rows = [
        {
            **by_term.get(row.term, {**dict.fromkeys(Coefficient.model_fields), "term": row.term}),
            "original_estimate": row.estimate,
            "original_std_error": row.std_error,
        }
        for row in covariance.under(covariance.recommended)
    ]
    columns = [
        term(results),
        estimate("Original estimate", "original_estimate", "original_std_error"),
        value("Robust SE", "original_std_error"),
        estimate(header),
        value("Robust SE", "std_error"),
        pvalue("p-value", "pvalue", alpha),
        interval(alpha),
    ]
    return ReportTable(rows, columns)
