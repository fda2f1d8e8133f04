"""What the back-test finds, and what is left to say of a model that was fitted elsewhere."""

from collections.abc import Iterator

from hetreport.analysis.records.back_test import Accuracy
from hetreport.analysis.records.findings import Finding, FindingCode, Severity, Step
from hetreport.analysis.results import Results

_SLIGHT = 0.005  # of the error; a recalibration that gains less mends a tenth of a deviation
_OUTSIDE = 0.2  # of the holdout
_UNUSED = 0.05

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
    return _without_coefficients(results) if results.given else results


def _biased(results: Results) -> Iterator[Finding]:
    """One finding, whose terms say which predictions are off, and how.

    The bias has half of alpha. The slope, which is tested only if the predictions were given, has a
    quarter. Given predictions with a holdout are judged twice, each time at half those levels.
    """
    alpha = results.settings.alpha / (2 if results.given and results.back_test else 1)
    judged = {"": results.given, "holdout ": results.back_test and results.back_test.accuracy}
    faults: dict[str, tuple[Accuracy, float]] = {}
    for place, accuracy in judged.items():
        if accuracy is None:
            continue
        if accuracy.bias.pvalue <= alpha / 2:
            faults[f"{place}mean"] = (accuracy, accuracy.bias.pvalue)
        if results.given and accuracy.slope and accuracy.slope.pvalue <= alpha / 4:
            faults[f"{place}slope"] = (accuracy, accuracy.slope.pvalue)
    if faults:
        gains = (1 - accuracy.recalibrated / accuracy.error for accuracy, _ in faults.values())
        severity: Severity = "warning" if max(gains) >= _SLIGHT else "caution"
        pvalue = min(pvalue for _, pvalue in faults.values())
        yield Finding(
            code="biased", severity=severity, terms=tuple(faults), values={"pvalue": pvalue}
        )


def _holdout(results: Results) -> Iterator[Finding]:
    if (test := results.back_test) is None:
        return
    if worst := test.worst:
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
