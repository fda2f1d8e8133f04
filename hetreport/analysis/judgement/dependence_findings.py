"""What a reader must know about rows that belong together."""

from collections.abc import Iterator

from hetreport.analysis.records.findings import Finding, FindingValues
from hetreport.analysis.results import Results


def dependence_findings(results: Results) -> Iterator[Finding]:
    dependence = results.dependence
    if dependence is None:
        return
    found = dependence.found
    if found:
        values: FindingValues = {"pvalue": found.pvalue, "ratio": found.greatest_ratio or 1}
        yield Finding(code="dependent_rows", severity="warning", terms=found.columns, values=values)
    if dependence.volatile and (arch := dependence.check("arch")):
        values = {"statistic": arch.statistic or 0, "pvalue": arch.pvalue or 0}
        yield Finding(code="volatility", severity="caution", values=values)
