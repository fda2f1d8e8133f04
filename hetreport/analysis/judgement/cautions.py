"""When even the standard errors that a report recommends may be too small."""

from collections.abc import Iterator

from hetreport.analysis.records.comparisons import INTERCEPTS
from hetreport.analysis.records.findings import Finding, FindingValues
from hetreport.analysis.records.inference import Clustering, Covariance, Series
from hetreport.analysis.results import Results

FEW_CLUSTERS = 20
FEW_DEGREES = 4  # of freedom, below which Satterthwaite's approximation fails (Tipton, 2015)
NEAR_UNIT_ROOT = 0.85


def cautions_of(results: Results) -> Iterator[Finding]:
    covariance = results.covariance
    for clustering in covariance.clusters:
        yield from _clusters(clustering)
    if covariance.series and not covariance.clusters:
        yield from _series(covariance.series)
    elif covariance.clusters and not any(any(_clusters(item)) for item in covariance.clusters):
        yield from _narrow_bases(covariance)
    terms = tuple(term for term in covariance.replaced if term not in INTERCEPTS)
    if terms:
        yield Finding(code="error_replaced", severity="caution", terms=terms)
    if covariance.shortcoming:
        yield Finding(code="poor_covariance", severity="caution", terms=(covariance.recommended,))


def _clusters(clustering: Clustering) -> Iterator[Finding]:
    count = clustering.count
    terms = (clustering.column,)
    if count < FEW_CLUSTERS:
        yield Finding(
            code="few_clusters", severity="caution", terms=terms, values={"clusters": count}
        )
    if clustering.effective < min(FEW_CLUSTERS, count / 2):
        values: FindingValues = {"clusters": count, "effective": clustering.effective}
        yield Finding(code="unequal_clusters", severity="caution", terms=terms, values=values)


def _narrow_bases(covariance: Covariance) -> Iterator[Finding]:
    """The clusters are many and alike in size, but few of them bear on some coefficient."""
    rows = (row for row in covariance.under("CR2") if row.term not in INTERCEPTS)
    # Balanced designs give whole numbers, where rounding must not decide.
    terms = tuple(row.term for row in rows if row.df and row.df < FEW_DEGREES - 1e-6)
    if terms:
        yield Finding(code="few_clusters_behind", severity="caution", terms=terms)


def _series(series: Series) -> Iterator[Finding]:
    terms = (series.column,)
    if series.cosines < FEW_DEGREES:
        values: FindingValues = {"periods": series.periods}
        yield Finding(code="short_series", severity="caution", terms=terms, values=values)
    if series.persistence >= NEAR_UNIT_ROOT:
        values = {"autocorrelation": series.autocorrelation}
        yield Finding(code="unit_root", severity="caution", terms=terms, values=values)
