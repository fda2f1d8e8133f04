"""Choices about the variance model that are known to cover badly."""

from collections.abc import Iterator

from hetreport.analysis.records.findings import Finding
from hetreport.analysis.results import Results

# Their weighted 95% intervals cover 90 to 92%; see docs/validation/variance.md.
_ROUGH = ("cluster", "kernel", "svr")


def variance_cautions(results: Results) -> Iterator[Finding]:
    variance = results.variance
    if not variance:
        return
    if variance.intervals and variance.intervals.doubtful:
        terms = (variance.intervals.method,)
        yield Finding(code="poor_intervals", severity="caution", terms=terms)
    weighted = variance.weighted
    if weighted and (weighted.doubtful or (weighted.applied and results.settings.kind in _ROUGH)):
        yield Finding(code="poor_weighting", severity="caution", terms=(variance.kind,))
