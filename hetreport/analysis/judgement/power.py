"""When a verdict that found nothing says little."""

from collections.abc import Iterator

from hetreport.analysis.judgement.cautions import FEW_CLUSTERS
from hetreport.analysis.judgement.spread import SMALL_EFFECT
from hetreport.analysis.records.findings import Finding
from hetreport.analysis.results import Results

# A ratio of standard deviations that is plain in a plot. A test that is as likely to miss it as to
# find it has shown nothing.
LARGE_EFFECT = 2.5


def power_findings(results: Results) -> Iterator[Finding]:
    verdict = results.verdict
    if verdict.heteroskedastic:
        return
    if any(rule(results) for rule in (_misses_large_effects, _few_clusters, _hides_much)):
        yield Finding(code="cannot_tell", severity="caution", values={"ratio": verdict.size.ratio})
    if verdict.independent_pvalue and _hides(results):
        yield Finding(
            code="unequal_if_independent",
            severity="caution",
            values={"pvalue": verdict.independent_pvalue, "ratio": verdict.size.ratio},
        )


def _misses_large_effects(results: Results) -> bool:
    return (results.verdict.detectable_ratio or 1) > LARGE_EFFECT


def _few_clusters(results: Results) -> bool:
    """So few cannot even show how much power there is."""
    return any(item.count < FEW_CLUSTERS for item in results.covariance.clusters)


def _hides(results: Results) -> bool:
    """Whether the verdict would be significant but for the declared clusters or time."""
    return (results.verdict.independent_pvalue or 1) <= results.settings.alpha


def _hides_much(results: Results) -> bool:
    """The rows show a difference that would matter, and only their dependence casts doubt on it."""
    return _hides(results) and results.verdict.size.ratio >= SMALL_EFFECT
