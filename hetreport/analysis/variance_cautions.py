"""Choices about the variance model that are known to cover badly."""

from collections.abc import Iterator

from hetreport.analysis.results import Finding, Results


def variance_cautions(results: Results) -> Iterator[Finding]:
    if not (variance := results.variance):
        return
    if variance.intervals and variance.intervals.doubtful:
        terms = (variance.intervals.method,)
        yield Finding(code="poor_intervals", severity="caution", terms=terms)
    if variance.weighted and variance.weighted.doubtful:
        yield Finding(code="poor_weighting", severity="caution", terms=(variance.kind,))
