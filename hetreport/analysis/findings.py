"""What a reader must know, drawn from the results alone."""

from collections.abc import Iterator

from hetreport.analysis.dependence_findings import dependence_findings
from hetreport.analysis.records.inference import Refit
from hetreport.analysis.results import Finding, Results
from hetreport.analysis.story import is_wrong

SMALL_SAMPLE = 30  # residual degrees of freedom
SMALL_EFFECT = 1.25  # a ratio of standard deviations below which inference hardly suffers
WORTH_WEIGHTING = 0.9  # the ratio of the weighted to the ordinary intervals' width


def findings_of(results: Results) -> tuple[Finding, ...]:
    return (
        *dependence_findings(results),
        *_variance(results),
        *_data(results),
        *_reality(results),
        *_coefficients(results),
    )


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
        if blamed := set(results.covariates.selected) & set(results.model.weight_columns):
            yield Finding(code="doubtful_weights", severity="caution", terms=tuple(sorted(blamed)))
    elif dissent := [
        trial.title
        for trial in results.tests.results
        if trial.adjusted_pvalue <= results.settings.alpha
        if (results.errors.normal or not trial.needs_normal) and not trial.caution
    ]:
        yield Finding(
            code="tests_disagree", severity="caution", terms=tuple(dict.fromkeys(dissent))
        )
    if not (errors := results.errors).normal:
        values = {"skewness": errors.skewness, "kurtosis": errors.kurtosis}
        yield Finding(code="not_normal", severity="info", values=values)


def _reality(results: Results) -> Iterator[Finding]:
    mean, outliers, influence = results.mean, results.outliers, results.influence
    if is_wrong(mean, outliers, influence):
        yield Finding(
            code="wrong_mean",
            severity="warning" if results.story == "wrong_mean" else "caution",
            terms=mean.missed,
            values={"pvalue": mean.pvalue or 0},
        )
    if outliers and outliers.count:
        # Cutting off the end of a long tail moves the estimates too, though no row is at fault.
        tips = _turns if outliers.heavy_tails else _tips
        decisive = (
            outliers.few and results.story != "wrong_mean" and tips(results, outliers.without)
        )
        yield Finding(
            code="outliers",
            severity="warning" if decisive else "caution",
            terms=outliers.without.moved if outliers.without else (),
            values={"rows": outliers.count},
        )
    if (without := influence.without) and (without.changes or _tips(results, without)):
        values = {"cooks_distance": influence.cooks_distance}
        yield Finding(
            code="influential_row", severity="warning", terms=without.moved, values=values
        )
    if results.story == "variance_model" and results.adequacy:
        values = {"pvalue": results.adequacy.pvalue}
        yield Finding(code="inadequate_variance", severity="caution", values=values)


def _tips(results: Results, refit: Refit | None) -> bool:
    return _turns(results, refit) or bool(refit and refit.moved)


def _turns(results: Results, refit: Refit | None) -> bool:
    """Whether leaving rows out turns the verdict, or the check of the mean."""
    if refit is None:
        return False
    return refit.heteroskedastic != results.verdict.heteroskedastic or refit.clears_mean


def _coefficients(results: Results) -> Iterator[Finding]:
    if changes := results.covariance.changes:
        terms = tuple(change.term for change in changes)
        yield Finding(code="changed_conclusion", severity="warning", terms=terms)
    variance = results.variance
    width = variance.weighted.width if variance and variance.weighted else None
    # Under a wrong mean, weights change what is estimated and not only how precisely. Weights that
    # follow a row's own residual, or a run of tied responses, give intervals that are too short.
    sound = results.story in ("real", "variance_model") and not results.mean.doubtful
    honest = variance and variance.kind not in ("basic", "constant") and not results.model.heaped
    if sound and honest and width and width <= WORTH_WEIGHTING:
        yield Finding(code="weighting_pays", severity="info", values={"width": width})


def _data(results: Results) -> Iterator[Finding]:
    data, model = results.data, results.model
    if left_out := data.rows_read - data.rows_used:
        yield Finding(code="rows_dropped", severity="caution", values={"rows": left_out})
    if model.aliased:
        yield Finding(code="aliased", severity="caution", terms=model.aliased)
    if count := model.leverage_one.count:
        terms = results.covariance.undefined
        yield Finding(code="leverage_one", severity="caution", terms=terms, values={"rows": count})
    if model.two_valued:
        yield Finding(code="two_valued", severity="caution")
    if data.dates:
        yield Finding(code="time_series", severity="caution", terms=data.dates)
    if any(note.warning for note in data.notes):
        yield Finding(code="suspect_data", severity="caution")
    if model.df_residual < SMALL_SAMPLE:
        yield Finding(code="small_sample", severity="caution", values={"rows": data.rows_used})
