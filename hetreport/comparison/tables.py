"""The tables of a comparison: one column for each report to read, and tidy ones for programs."""

from collections.abc import Callable, Sequence
from typing import Literal

import pandas as pd

from hetreport.analysis.records.base import Coefficient
from hetreport.analysis.records.findings import FINDING_TITLES, Finding
from hetreport.comparison.reports import Compared
from hetreport.report import numbers
from hetreport.report.tables.table import Column, ReportTable, Row

Shown = Literal["errors", "intervals"]

MODEL = "The model"  # the group of lines below the estimates


def estimates(reports: Sequence[Compared]) -> list[Row]:
    """One line for each report and coefficient, unrounded."""
    return [
        {"report": report.name, **row.model_dump(), "cov": report.results.covariance.recommended}
        for report in reports
        for row in report.coefficients.values()
    ]


def models(reports: Sequence[Compared]) -> list[Row]:
    """One line for each report, unrounded."""
    return [
        {
            "report": report.name,
            "formula": report.results.model.formula,
            "rows": report.results.data.rows_used,
            "r_squared": report.results.model.r_squared,
            "cov": report.results.covariance.recommended,
            "clusters": _clusters(report),
            "time": report.results.settings.time,
            "effects": report.effects,
            "weights": _weights(report),
            "heteroskedastic": report.results.verdict.heteroskedastic,
            "pvalue": report.results.verdict.pvalue,
            "size_ratio": report.results.verdict.size.ratio,
        }
        | _of_predictions(report)
        for report in reports
    ]


def _of_predictions(report: Compared) -> Row:
    found: Row = {}
    given = report.results.given
    if given:
        found |= {
            "r_squared": None,
            "cov": None,
            "predictions": report.results.settings.predictions,
        }
        found |= {"bias": given.bias.estimate, "error": given.error}
        found["slope"] = given.slope and given.slope.estimate
    test = report.results.back_test
    if test:
        found |= {"holdout_rows": test.rows_used, "holdout_bias": test.accuracy.bias.estimate}
        found |= {"holdout_error": test.accuracy.error, "holdout_coverage": test.parts[0].row_wise}
    return found


def estimates_frame(reports: Sequence[Compared]) -> pd.DataFrame:
    """With its columns even if no report has a coefficient."""
    return pd.DataFrame(estimates(reports), columns=["report", *Coefficient.model_fields, "cov"])


def findings_frame(reports: Sequence[Compared]) -> pd.DataFrame:
    """One line for each report and each finding that it or the report before it has."""
    rows = []
    for place, report in enumerate(reports):
        earlier = reports[place - 1].findings if place else {}
        present = report.findings
        for code, finding in (earlier | present).items():
            status = finding.status if code in present else None
            change = _change(code in earlier, code in present) if place else "first"
            terms = ", ".join(finding.terms)
            rows.append((report.name, code, change, finding.severity, terms, status))
    return pd.DataFrame(
        rows, columns=["report", "finding", "change", "severity", "terms", "status"]
    )


def paper_table(reports: Sequence[Compared], shown: Shown) -> ReportTable:
    """Each estimate above its error or interval, and then what tells the models apart."""
    rows: list[Row] = []
    for term in terms_of(reports):
        found = [report.coefficients.get(term) for report in reports]
        cells = [_estimate(report, term) for report in reports]
        rows.append(_line(_label(reports, term), cells))
        rows.append(_line("", [_precision(row, shown) if row else "" for row in found]))
    for label, describe in _FACTS.items():
        cells = [describe(report) for report in reports]
        if any(cells):
            rows.append(_line(label, [cell or "none" for cell in cells]) | {"group": MODEL})
    return ReportTable(rows, _columns("Term", reports), group="group")


def findings_table(reports: Sequence[Compared]) -> ReportTable:
    """Each finding's severity in each report, the gravest of the latest report first."""
    found = [report.findings for report in reports]
    codes = dict.fromkeys(code for own in reversed(found) for code in own)
    rows = [
        _line(FINDING_TITLES[code].capitalize(), [_severity(own.get(code)) for own in found])
        for code in codes
    ]
    return ReportTable(rows, _columns("Finding", reports))


def terms_of(reports: Sequence[Compared]) -> list[str]:
    terms = dict.fromkeys(term for report in reports for term in report.coefficients)
    contrasts = {row.term for report in reports for row in report.results.covariance.contrasts}
    return sorted(terms, key=lambda term: (term in contrasts, term == "Intercept"))


def title_of(reports: Sequence[Compared], term: str) -> str:
    """As the latest report that has the term calls it."""
    titles = (report.results.model.titles.get(term) for report in reversed(reports))
    return next(filter(None, titles), term)


def _change(before: bool, after: bool) -> str:
    if before and after:
        return "still there"
    return "new" if after else "gone"


def _label(reports: Sequence[Compared], term: str) -> str:
    """A level is named with its reference, or with each report's if those differ."""
    references = [report.results.model.references.get(term) for report in reports]
    distinct = " / ".join(dict.fromkeys(level for level in references if level is not None))
    return title_of(reports, term) + (f" (vs {distinct})" if distinct else "")


def _severity(finding: Finding | None) -> str:
    if finding is None:
        return numbers.MISSING
    return finding.severity + (", accepted" if finding.status == "accepted" else "")


def _line(label: str, cells: list[str]) -> Row:
    return {"label": label} | {str(place): cell for place, cell in enumerate(cells)}


def _columns(first: str, reports: Sequence[Compared]) -> list[Column]:
    def of_report(place: int) -> Column:
        return Column(reports[place].name, lambda row: row[str(place)])

    label = Column(first, lambda row: row["label"], numeric=False)
    return [label, *map(of_report, range(len(reports)))]


def _estimate(report: Compared, term: str) -> str:
    row = report.coefficients.get(term)
    if row is None:
        return "redundant" if term in report.results.model.aliased else ""
    significant = row.pvalue is not None and row.pvalue <= report.results.settings.alpha
    return _rounded(row.estimate, row) + "*" * significant


def _precision(row: Coefficient, shown: Shown) -> str:
    if row.std_error is None:
        return f"({numbers.MISSING})"
    if shown == "errors":
        return f"({numbers.number(row.std_error, 2)})"
    return f"[{_rounded(row.lower, row)}, {_rounded(row.upper, row)}]"


def _rounded(value: float | None, row: Coefficient) -> str:
    """Down to the second digit of the standard error."""
    return numbers.beside(value, row.std_error and 10 * float(f"{row.std_error:.1e}"))


def _clusters(report: Compared) -> str:
    clusters = report.results.covariance.clusters
    return ", ".join(f"{item.column} ({item.count:,})" for item in clusters)


def _weights(report: Compared) -> str:
    weights = report.results.model.weights
    kind = report.results.settings.weight_type
    return f"{weights} ({kind})" if weights and kind else weights or ""


def _variance(report: Compared) -> str:
    verdict = report.results.verdict
    if verdict.heteroskedastic:
        return f"unequal, {numbers.ratio(verdict.size.ratio)}-fold"
    return "not shown unequal"


def _if_fitted(report: Compared, text: str) -> str:
    return "" if report.results.given else text


def _shown(key: str, show: Callable[[float], str]) -> Callable[[Compared], str]:
    def describe(report: Compared) -> str:
        value = _of_predictions(report).get(key)
        return "" if value is None else show(value)

    return describe


_FACTS: dict[str, Callable[[Compared], str]] = {
    "Response": lambda report: report.results.model.title_of(report.results.model.response),
    "Rows": lambda report: numbers.count(report.results.data.rows_used),
    "R²": lambda report: _if_fitted(report, numbers.decimals(report.results.model.r_squared, 3)),
    "Standard errors": lambda report: _if_fitted(
        report, numbers.estimator(report.results.covariance.recommended)
    ),
    "Given predictions": lambda report: report.results.settings.predictions or "",
    "Their bias": _shown("bias", numbers.number),
    "Their RMS error": _shown("error", numbers.number),
    "Their calibration slope": _shown("slope", numbers.decimals),
    "Holdout’s rows": _shown("holdout_rows", numbers.count),
    "Holdout’s bias": _shown("holdout_bias", numbers.number),
    "Holdout’s RMS error": _shown("holdout_error", numbers.number),
    "Holdout’s coverage": _shown("holdout_coverage", numbers.percent),
    "Clusters": _clusters,
    "Time": lambda report: report.results.settings.time or "",
    "Absorbed effects": lambda report: report.effects or "",
    "Weights": _weights,
    "Errors’ spread": _variance,
    "Its p-value": lambda report: numbers.pvalue(
        report.results.verdict.pvalue, report.results.settings.alpha
    ),
}
