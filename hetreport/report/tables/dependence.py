"""The tables on rows that belong together."""

from hetreport.analysis.results import Results
from hetreport.report import numbers
from hetreport.report.tables.columns import estimate, interval, pvalue, rows_of, term, value
from hetreport.report.tables.table import Column, ReportTable

_TITLES = {
    "breusch_godfrey": "Breusch-Godfrey",
    "durbin_watson": "Durbin-Watson",
    "arch": "Engle’s ARCH",
    "serial": "Correlation of successive residuals, beside the cluster’s mean",
}


def dependent_coefficients(results: Results) -> ReportTable:
    found = results.dependence and results.dependence.found
    assert found
    covariance = results.covariance
    alpha = results.settings.alpha
    present = {row.term: row for row in covariance.under(covariance.recommended)}
    rows = rows_of(found.coefficients)
    name = numbers.estimator(found.estimator)
    for row in rows:
        row["present_std_error"] = present[row["term"]].std_error
        row["present_pvalue"] = present[row["term"]].pvalue
    columns = [
        term(results),
        estimate("Estimate"),
        value("Present SE", "present_std_error"),
        pvalue("Present p", "present_pvalue", alpha),
        value(f"{name} SE", "std_error"),
        pvalue(f"{name} p", "pvalue", alpha),
        interval(alpha),
    ]
    return ReportTable(rows, columns)


def dependence_tests(results: Results) -> ReportTable:
    assert results.dependence
    columns = [
        Column("Test", lambda row: _TITLES.get(row["test"], f"Correlation {row['test']}"), False),
        value("Statistic", "statistic", numbers.decimals),
        pvalue("p-value", "pvalue", results.settings.alpha),
    ]
    return ReportTable(rows_of(results.dependence.checks), columns)
