"""The small table of the first page: the result to quote."""

from hetreport.analysis.results import Results
from hetreport.report import numbers
from hetreport.report.tables.table import Column, ReportTable, Row


def main(results: Results) -> ReportTable:
    """The `plain` limits are those that it replaces: classical, or for independent rows."""
    covariance = results.covariance
    quote = results.judgement.quote
    reported = covariance.under(covariance.recommended)
    plain = reported if quote == "dependence" else covariance.under("classical")
    old = {row.term: row for row in plain}
    new = {row.term: row for row in results.sensitivity if row.scenario == quote}
    rows = [
        new[name].model_dump(include={"term", "estimate", "std_error", "lower", "upper"})
        | {"plain_lower": old[name].lower, "plain_upper": old[name].upper}
        for name in results.judgement.quoted_terms
    ]
    shortfall = results.judgement.shortfall
    if quote == "reported" and results.coverage and shortfall and shortfall.replacement:
        covering = results.coverage.under(shortfall.replacement)
        for name, row in zip(results.judgement.quoted_terms, rows, strict=True):
            trial = covering.get(name)
            if trial:
                row |= trial.model_dump(include={"std_error", "lower", "upper"})

    def shown(row: Row, key: str) -> str:
        return numbers.beside(row[key], row["std_error"] and 10 * row["std_error"])

    def interval(row: Row) -> str:
        if row["lower"] is None:
            return numbers.MISSING
        return f"{shown(row, 'lower')} to {shown(row, 'upper')}"

    columns = [
        Column("Term", lambda row: results.model.label_of(row["term"]), numeric=False),
        Column("Estimate", lambda row: shown(row, "estimate")),
        Column(f"{numbers.level(1 - results.settings.alpha)} interval", interval),
    ]
    return ReportTable(rows, columns)
