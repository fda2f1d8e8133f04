"""The tables on other mean models, and on the rows that stand out."""

from hetreport.analysis.results import Results
from hetreport.report import numbers
from hetreport.report.tables.columns import estimate, mark, pvalue, rows_of, term, text, value
from hetreport.report.tables.inference import beside_ordinary
from hetreport.report.tables.table import Column, ReportTable, Row

_LAST_ROWS = 8
_RIVALS = {
    "real": "Really unequal variance",
    "scale": "Another scale",
    "terms": "Missed terms",
    "rows": "A few rows",
}
_STANDINGS = {
    "best": "the account given",
    "close": "close",
    "separate": "a separate matter",
    "behind": "not the cause",
    "absent": "none to try",
}


def contest(results: Results) -> ReportTable:
    def share(removed: float | None) -> str:
        return numbers.MISSING if removed is None else f"{max(removed, 0):.0%}"

    unequal = results.verdict.heteroskedastic
    titles = _RIVALS if unequal else _RIVALS | {"real": "Your formula"}
    columns = [
        Column("Explanation", lambda row: titles[row["name"]], numeric=False),
        value("Support", "support", lambda support: numbers.decimals(support, 1)),
        pvalue("Verdict p", "verdict_pvalue", results.settings.alpha),
        value("Ratio left", "ratio", numbers.ratio),
        value("Spread removed", "removed", share),
        Column("Outcome", lambda row: _STANDINGS[row["standing"]], numeric=False),
    ]
    return ReportTable(rows_of(results.contest), columns if unequal else columns[:3])


def remedies(results: Results) -> ReportTable:
    columns = [
        text("Formula", "formula"),
        pvalue("Verdict p", "verdict_pvalue", results.settings.alpha),
        value("Ratio of high to low SD", "ratio", numbers.ratio),
        Column("Removes it", _outcome, numeric=False),
    ]
    return ReportTable(rows_of(results.mean.remedies, "logged", "terms"), columns)


def _outcome(row: Row) -> str:
    if row["misfits"]:
        return "yes, but misses a pattern"
    return "yes" if row["removes"] else "no"


def robust_fit(results: Results) -> ReportTable:
    resistant = {x.term: x.estimate for x in (results.outliers.robust if results.outliers else ())}
    rows = [
        row.model_dump(include={"term", "estimate", "std_error"}) | {"mm": resistant.get(row.term)}
        for row in results.covariance.under(results.covariance.recommended)
    ]
    columns = [
        term(results),
        estimate("Least squares"),
        value("Robust SE", "std_error"),
        estimate("Resistant fit (MM)", "mm"),
    ]
    return ReportTable(rows, columns)


def outliers(results: Results) -> ReportTable:
    columns = [
        text("Row", "row"),
        estimate("Observed", "response", "deviation"),
        estimate("Expected", "fitted", "deviation"),
        value("SD", "deviation"),
        value("Distance in SD", "residual", lambda distance: numbers.decimals(distance, 1)),
    ]
    rows = rows_of(results.outliers.flagged if results.outliers else ())
    data = results.data
    if data.lines:
        columns[0] = Column("Row", lambda x: f"{x['row']} ({data.line_unit} {x['line']})", False)
        rows = [row | {"line": data.lines[str(row["row"])]} for row in rows]
    return ReportTable(rows, columns)


def last_rows(results: Results) -> ReportTable:
    scatter = results.outliers and results.outliers.scatter
    columns = [
        text("Row", "row"),
        value("Joins at step", "step", numbers.count),
        value("Distance in SD", "residual", lambda distance: numbers.decimals(distance, 1)),
        mark("Flagged", "flagged"),
    ]
    shown = [
        item
        for place, item in enumerate(scatter.latest if scatter else ())
        if place < _LAST_ROWS or item.row == results.influence.row
    ]
    return ReportTable(rows_of(shown), columns)


def without_outliers(results: Results) -> ReportTable:
    without = results.outliers.without if results.outliers else None
    return beside_ordinary(results, without.coefficients if without else (), "Without outliers")


def without_influential(results: Results) -> ReportTable:
    without = results.influence.without
    return beside_ordinary(results, without.coefficients if without else (), "Without the row")
