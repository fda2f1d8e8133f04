"""The table of the findings, with their status."""

from hetreport.analysis.records.findings import FINDING_TITLES, gravest_first
from hetreport.analysis.results import Results
from hetreport.report.tables.columns import text
from hetreport.report.tables.table import Column, ReportTable, Row

_STATUSES = {
    "open": "open",
    "accepted": "accepted",
    "lapsed": "open: acceptance lapsed",
    "partly": "open: accepted in part",
}
_MOST_TERMS = 4


def findings(results: Results) -> ReportTable:
    """The gravest come first."""
    ranked = gravest_first(results.findings)
    rows = [
        {"code": x.code, "severity": x.severity, "status": x.status, "terms": ", ".join(x.terms)}
        for x in ranked
    ]
    concerns = {}
    for row, finding in zip(rows, ranked, strict=True):
        shown = ", ".join(map(results.model.title_of, finding.terms[:_MOST_TERMS]))
        more = len(finding.terms) - _MOST_TERMS
        concerns[row["terms"]] = shown + (f" and {more} more" if more > 0 else "")

    def is_open_warning(row: Row) -> bool:
        return bool(row["severity"] == "warning" and row["status"] != "accepted")

    columns = [
        Column("Finding", lambda row: FINDING_TITLES[row["code"]].capitalize(), False),
        text("Code", "code"),
        Column("Concerns", lambda row: concerns[row["terms"]], False),
        text("Severity", "severity"),
        Column(
            "Status",
            lambda row: _STATUSES[row["status"]],
            False,
            is_open_warning,
        ),
    ]
    return ReportTable(rows, columns)
