"""What the back-test finds, and what is left to say of a model that was fitted elsewhere."""

from collections.abc import Iterator

from hetreport.analysis.records.back_test import Accuracy
from hetreport.analysis.records.findings import Finding, FindingCode, FindingValues, Severity, Step
from hetreport.analysis.results import Results

_SLIGHT = 0.005  # of the error; a recalibration that gains less mends a tenth of a deviation
_OUTSIDE = 0.2  # of the holdout; beyond this it tests extrapolation as much as the model
_UNUSED = 0.05  # of it; leaving out as many rows as an interval may miss could hide the misses
_SHARES_OF_ALPHA = {"mean": 1 / 2, "slope": 1 / 4}  # the rest is for the intervals' coverage

# These are about coefficients, their errors or the formula, of which given predictions have none.
_OF_A_FIT: tuple[FindingCode, ...] = (
    "changed_conclusion",
    "weighting_pays",
    "weighting_shifts",
    "poor_weighting",
    "poor_coverage",
    "poor_covariance",
    "better_scale",
    "two_valued",
    "count_response",
    "share_response",
    "heaped_response",
    "few_clusters_behind",
    "error_replaced",
    "aliased",
    "influential_row",
)


def with_prediction_findings(results: Results) -> Results:
    """These come first, since whether the predictions hold matters most."""
    if not (results.given or results.back_test):
        return results
    others = results.findings
    if results.given:
        others = tuple(item for item in others if item.code not in _OF_A_FIT)
    findings = (*_biased(results), *_holdout(results), *others)
    results = results.model_copy(update={"findings": findings})
    if results.given:
        return _without_coefficients(results)
    return results


def faults_of(accuracy: Accuracy, alpha: float, *, given: bool) -> dict[str, float]:
    """The ways in which predictions are off, with their p-values."""
    pvalues = accuracy.pvalues(given)
    return {name: p for name, p in pvalues.items() if p <= alpha * _SHARES_OF_ALPHA[name]}


def _biased(results: Results) -> Iterator[Finding]:
    """One finding, whose terms say which predictions are off, and how.

    Given predictions with a holdout are judged twice, each time at half the level.
    """
    judged = {}
    if results.given:
        judged[""] = results.given
    if results.back_test:
        judged["holdout "] = results.back_test.accuracy
    alpha = results.settings.alpha / len(judged)
    pvalues = {}
    severity: Severity = "caution"
    for place, accuracy in judged.items():
        for name, pvalue in faults_of(accuracy, alpha, given=bool(results.given)).items():
            pvalues[place + name] = pvalue
            if accuracy.recalibrated <= (1 - _SLIGHT) * accuracy.error:
                severity = "warning"
    if pvalues:
        values: FindingValues = {"pvalue": min(pvalues.values())}
        yield Finding(code="biased", severity=severity, terms=tuple(pvalues), values=values)


def _holdout(results: Results) -> Iterator[Finding]:
    test = results.back_test
    if test is None:
        return
    worst = test.worst
    if worst:
        yield Finding(
            code="poor_prediction",
            severity="warning",
            values={"share": worst.row_wise, "pvalue": worst.pvalue, "rows": worst.rows},
        )
    if test.outside >= _OUTSIDE:
        yield Finding(code="holdout_outside", severity="caution", values={"share": test.outside})
    if test.rows_unused >= _UNUSED * test.rows_read or any(note.warning for note in test.notes):
        yield Finding(code="holdout_data", severity="caution", values={"rows": test.rows_unused})


def _without_coefficients(results: Results) -> Results:
    variance = results.variance and results.variance.model_copy(update={"weighted": None})
    covariance = results.covariance.model_copy(update={"changes": ()})
    unsaid = {"quote": "reported", "quoted_terms": (), "unweighted": None, "upsets": ()}
    return results.model_copy(
        update={
            "advice": tuple(_steps(results)),
            "sensitivity": (),
            "variance": variance,
            "covariance": covariance,
            "judgement": results.judgement.model_copy(update=unsaid),
        }
    )


def _steps(results: Results) -> Iterator[Step]:
    yield from (step for step in results.advice if step.action in ("weight_type", "dependence"))
    if results.finding("wrong_mean"):
        yield Step(action="retrain")
    elif results.finding("biased"):
        yield Step(action="recalibrate")
    yield Step(action="limits")
