"""The tables of predictions against outcomes."""

from hetreport.analysis.records.back_test import Accuracy
from hetreport.analysis.results import Results
from hetreport.report import numbers
from hetreport.report.tables.columns import estimate, interval, rows_of, text, value
from hetreport.report.tables.table import Column, ReportTable, Row

_KINDS = {"all": "All rows", "fifth": "Fifth {}", "period": "{1} {0}"}


def given_bias(results: Results) -> ReportTable:
    assert results.given
    return _by_fifth(results.given, results.settings.alpha)


def holdout_bias(results: Results) -> ReportTable:
    assert results.back_test
    return _by_fifth(results.back_test.accuracy, results.settings.alpha)


def holdout_coverage(results: Results) -> ReportTable:
    assert results.back_test

    time = results.settings.time

    def pvalue(row: Row) -> str:
        return numbers.pvalue(row["pvalue"], results.settings.alpha)

    columns = [
        Column("Part", lambda row: _KINDS[row["kind"]].format(row["label"], time), numeric=False),
        value("Rows", "rows", numbers.count),
        value("Mean error", "bias"),
        value("RMS error", "error"),
        value("Constant width", "constant_width", numbers.percent),
        value("Row-wise", "row_wise", numbers.percent),
        Column("p-value", pvalue, strong=lambda row: row["short"]),
    ]
    return ReportTable(rows_of(results.back_test.parts), columns)


def _by_fifth(accuracy: Accuracy, alpha: float) -> ReportTable:
    rows = [
        {"fifth": number, **fifth.model_dump(exclude={"bias"}), **fifth.bias.model_dump()}
        for number, fifth in enumerate(accuracy.fifths, start=1)
    ]
    columns = [
        text("Fifth", "fifth"),
        value("Rows", "rows", numbers.count),
        estimate("Mean prediction", "prediction"),
        estimate("Mean outcome", "outcome"),
        estimate("Mean error"),
        interval(alpha),
    ]
    return ReportTable(rows, columns)
