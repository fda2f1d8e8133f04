"""The small table of the first page."""

from hetreport.analysis.results import Results
from hetreport.report import numbers
from hetreport.report.tables.columns import term
from hetreport.report.tables.table import Column, ReportTable, Row


def main(results: Results) -> ReportTable:
    """If the rows prove dependent, the second interval is the one that allows for it."""
    covariance, found = results.covariance, results.dependence and results.dependence.found
    before, after = covariance.under("classical"), covariance.under(covariance.recommended)
    names, headers = covariance.main, ("Classical", "Recommended")
    if found:
        before, after, headers = after, found.coefficients, ("If independent", "With dependence")
        names = tuple(dict.fromkeys([*(item.term for item in found.changes), *names]))[: len(names)]
    old, new = ({row.term: row for row in table} for table in (before, after))
    rows = [
        new[name].model_dump(include={"term", "estimate", "std_error", "lower", "upper"})
        | {"plain_lower": old[name].lower, "plain_upper": old[name].upper}
        for name in names
        if name in new
    ]

    def shown(row: Row, key: str) -> str:
        return numbers.beside(row[key], row["std_error"] and 10 * row["std_error"])

    def interval(header: str, prefix: str) -> Column:
        def show(row: Row) -> str:
            ends = (shown(row, prefix + end) for end in ("lower", "upper"))
            return numbers.MISSING if row[prefix + "lower"] is None else " to ".join(ends)

        return Column(header, show)

    estimate = Column("Estimate", lambda row: shown(row, "estimate"))
    return ReportTable(
        rows, [term(results), estimate, interval(headers[0], "plain_"), interval(headers[1], "")]
    )
