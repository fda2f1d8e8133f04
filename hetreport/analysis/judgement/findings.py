"""What a reader must know, drawn from the results alone."""

from collections.abc import Iterator

from hetreport.analysis.judgement.cautions import cautions_of
from hetreport.analysis.judgement.coverage import coverage_findings
from hetreport.analysis.judgement.dependence_findings import dependence_findings
from hetreport.analysis.judgement.power import power_findings
from hetreport.analysis.judgement.spread import SMALL_EFFECT
from hetreport.analysis.judgement.variance_cautions import variance_cautions
from hetreport.analysis.judgement.weighting import weighting_findings
from hetreport.analysis.records.comparisons import pairs
from hetreport.analysis.records.findings import Finding, FindingCode, FindingValues, Severity
from hetreport.analysis.records.inference import Refit
from hetreport.analysis.results import Results

SMALL_SAMPLE = 30  # residual degrees of freedom

_RESPONSES: dict[str, FindingCode] = {
    "count": "count_response",
    "score": "bounded_response",
    "share": "share_response",
    "zeros": "heaped_response",
    "heap": "heaped_response",
}
# The parts of the analysis on which an answer of the first page rests, and the check they serve.
_CHECKS = {
    "outliers": "outliers",
    "refit": "outliers",
    "influence": "influence",
    "identification": "drivers",
    "remedies": "formula",
    "dependence": "dependence",
}


def findings_of(results: Results) -> tuple[Finding, ...]:
    found = (
        *dependence_findings(results),
        *_variance(results),
        *power_findings(results),
        *_formula(results),
        *_rows(results),
        *_conclusions(results),
        *cautions_of(results),
        *coverage_findings(results),
        *variance_cautions(results),
        *_data(results),
        *_omissions(results),
    )
    return (*found, *weighting_findings(results, {finding.code for finding in found}))


def _variance(results: Results) -> Iterator[Finding]:
    verdict = results.verdict
    if verdict.heteroskedastic:
        matters = verdict.size.ratio >= SMALL_EFFECT or results.covariance.changes
        yield Finding(
            code="heteroskedastic",
            severity="warning" if matters else "info",
            terms=results.covariates.selected,
            values={"pvalue": verdict.pvalue, "ratio": verdict.size.ratio},
        )
        drivers = results.covariates.selected or results.covariates.suspects
        blamed = set(drivers) & set(results.model.weight_columns)
        if blamed:
            yield Finding(code="doubtful_weights", severity="caution", terms=tuple(sorted(blamed)))
    elif dissenters := _trusted_rejections(results):
        yield Finding(code="tests_disagree", severity="caution", terms=dissenters)
    errors = results.errors
    if not errors.normal:
        values: FindingValues = {"skewness": errors.skewness, "kurtosis": errors.kurtosis}
        yield Finding(code="not_normal", severity="info", values=values)
    if results.story == "variance_model" and results.adequacy:
        values = {"pvalue": results.adequacy.pvalue}
        yield Finding(code="inadequate_variance", severity="caution", values=values)


def _trusted_rejections(results: Results) -> tuple[str, ...]:
    """The tests that find unequal variance, and whose assumptions hold for these data."""
    if results.tests.dependent:
        return ()
    titles = (
        trial.title
        for trial in results.tests.results
        if trial.adjusted_pvalue <= results.settings.alpha
        if (results.errors.normal or not trial.needs_normal) and not trial.caution
    )
    return tuple(dict.fromkeys(titles))


def _formula(results: Results) -> Iterator[Finding]:
    mean = results.mean
    cure = results.mean.cure
    if mean.misfit and not mean.misfit.slight:
        values: FindingValues = {"pvalue": mean.pvalue or 0, "share": mean.misfit.share}
        yield Finding(code="wrong_mean", severity="warning", terms=mean.missed, values=values)
    if cure and cure.change != "terms":
        values = {"power": cure.power or 0, "ratio": cure.ratio}
        yield Finding(code="better_scale", severity="warning", terms=cure.logged, values=values)
    # A signal may be a whole number or lie below 1, and is no count or share for that.
    kind = results.model.response_kind
    if kind and not (results.calibration and kind in ("count", "share")):
        yield Finding(code=_RESPONSES[kind], severity="caution")


def _rows(results: Results) -> Iterator[Finding]:
    outliers = results.outliers
    influence = results.influence
    if outliers and outliers.apart and not outliers.explained:
        decisive = outliers.few and _matter(results, outliers.without)
        yield Finding(
            code="outliers",
            severity="warning" if decisive else "caution",
            terms=outliers.without.moved if outliers.without else (),
            values={"rows": outliers.count},
        )
    without = influence.without
    if without:
        yield Finding(
            code="influential_row",
            severity="warning" if _matter(results, without) else "caution",
            terms=without.moved,
            values={"cooks_distance": influence.cooks_distance},
        )


def _matter(results: Results, refit: Refit | None) -> bool:
    """Whether leaving rows out changes an estimate, its precision, a conclusion or the story."""
    if refit is None:
        return True  # nothing shows that they do not
    whole = results.covariance.under(results.covariance.recommended)
    blurs = any(new.width < old.width / 2 for old, new in pairs(whole, refit.coefficients))
    return bool(refit.shifts or refit.changes or blurs or results.story == "outliers")


def _conclusions(results: Results) -> Iterator[Finding]:
    changes = results.covariance.changes
    if changes:
        terms = tuple(change.term for change in changes)
        severity: Severity = "caution" if all(change.minor for change in changes) else "warning"
        yield Finding(code="changed_conclusion", severity=severity, terms=terms)


def _omissions(results: Results) -> Iterator[Finding]:
    """What the first page cannot vouch for, and what the user asked for and did not get."""
    skipped = [item.part for item in results.skipped]
    settings = results.settings
    checks = [_CHECKS[part] for part in skipped if part in _CHECKS]
    if not results.mean.checked:
        checks.append("formula")
    if checks:
        yield Finding(code="unchecked", severity="caution", terms=tuple(dict.fromkeys(checks)))
    given = settings.given().keys()
    asked = {
        "variance": given & {"kind", "variance"},
        "intervals": given & {"intervals"},
        "weighted": given & {"weighting"},
        "ratios": given & {"ratios"},
    }
    lost = [part for part in skipped if asked.get(part)]
    if results.tests.refused:
        lost.append("tests")
    if lost:
        yield Finding(code="not_delivered", severity="warning", terms=tuple(dict.fromkeys(lost)))


def _data(results: Results) -> Iterator[Finding]:
    data = results.data
    model = results.model
    left_out = sum(item.rows.count for item in data.dropped)
    if left_out:
        yield Finding(code="rows_dropped", severity="caution", values={"rows": left_out})
    if model.aliased:
        yield Finding(code="aliased", severity="caution", terms=model.aliased)
    count = model.leverage_one.count
    if count:
        terms = results.covariance.undefined
        yield Finding(code="leverage_one", severity="caution", terms=terms, values={"rows": count})
    if model.two_valued:
        yield Finding(code="two_valued", severity="caution")
    if data.dates and not (results.settings.time or results.settings.cluster):
        yield Finding(code="time_series", severity="info", terms=data.dates)
    if any(note.warning for note in data.notes):
        yield Finding(code="suspect_data", severity="caution")
    if model.df_residual < SMALL_SAMPLE:
        yield Finding(code="small_sample", severity="caution", values={"rows": data.rows_used})
