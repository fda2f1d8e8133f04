"""The tables on whether the variance is constant, and on what drives it."""

from hetreport.analysis.results import Results
from hetreport.report import numbers
from hetreport.report.tables.columns import mark, pvalue, rows_of, term, value
from hetreport.report.tables.table import Column, ReportTable, Row


def covariates(results: Results) -> ReportTable:
    alpha = results.settings.alpha
    columns = [
        term(results, "Covariate", "covariate"),
        pvalue("p-value, given the others", "pvalue", alpha),
        pvalue("p-value, alone", "marginal_pvalue", alpha),
        mark("Driver", "selected"),
    ]
    return ReportTable(rows_of(results.covariates.table), columns)


def information_ratios(results: Results) -> ReportTable:
    ratios = results.covariates.ratios
    rows = rows_of(ratios.table if ratios else ())
    for row in rows:
        row["selected"] = ratios is not None and row["term"] in ratios.selected
    columns = [
        term(results, "Column"),
        value("Ratio", "ratio", numbers.decimals),
        Column("p-value", lambda row: numbers.pvalue(row["pvalue"], results.settings.alpha)),
        mark("Picked", "selected"),
    ]
    if any(row["row"] is not None for row in rows):
        columns.append(Column("Most of its variance", _dominant_row, numeric=False))
    return ReportTable(rows, columns)


def _dominant_row(row: Row) -> str:
    return (
        "" if row["row"] is None else f"{numbers.percent(row['row_share'])} from row {row['row']}"
    )


def tests(results: Results) -> ReportTable:
    def name(row: Row) -> str:
        by = "" if row["by"] is None else f", by {results.model.title_of(row['by'])}"
        variant = "" if row["variant"] in row["title"] else f" ({row['variant']})"
        return f"{row['title']}{variant}{by}"

    rows = rows_of(results.tests.results, "details")
    for row in rows:
        row["rows_dependent"] = results.tests.dependent
        row["df"] = ", ".join(f"{df:.10g}" for df in row["df"])
    columns = [
        Column("Test", name, numeric=False),
        value(
            "Statistic",
            "statistic",
            lambda x: numbers.count(x) if x.is_integer() and 0 <= x < 1e5 else numbers.number(x),
        ),
        value("df", "df", str),
        Column("p-value", lambda row: numbers.pvalue(row["pvalue"], results.settings.alpha)),
        pvalue("Adjusted", "adjusted_pvalue", results.settings.alpha),
        Column("Needs normal errors", lambda row: "yes" if row["needs_normal"] else "", False),
    ]
    return ReportTable(rows, columns, group="group")
