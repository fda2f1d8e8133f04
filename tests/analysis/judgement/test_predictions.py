"""Each limit of the back-test's findings, from both sides."""

import pytest

from tests.analysis.judgement.cases import judged, severity_of
from tests.report.wording.back_test import holds, sound

SHORT = {"back_test__parts__0__short": True}


def biased(place, pvalue, recalibrated=0.9):
    values = {"bias__pvalue": pvalue, "error": 1, "recalibrated": recalibrated}
    return {f"{place}__{name}": value for name, value in values.items()}


def later(pvalue, recalibrated=0.9):
    return biased("back_test__accuracy", pvalue, recalibrated)


def tilted(pvalue):
    return biased("given", 0.5) | {"given__slope__pvalue": pvalue}


def unused(count):
    rows = {"count": count, "labels": []}
    return {"back_test__rows_read": 100, "back_test__unused": [{"reason": "Why.", "rows": rows}]}


def note(warning):
    return {"back_test__notes": [{"text": "A note.", "warning": warning}]}


@pytest.mark.parametrize(
    ("code", "severity", "story", "changes"),
    [
        ("biased", "warning", holds, later(0.024)),
        ("biased", None, holds, later(0.026)),
        ("biased", "warning", holds, later(0.001, recalibrated=0.994)),
        ("biased", "caution", holds, later(0.001, recalibrated=0.996)),
        ("biased", None, holds, {"back_test__accuracy__slope__pvalue": 0.001}),
        ("biased", "warning", sound, tilted(0.012)),
        ("biased", None, sound, tilted(0.013)),
        ("poor_prediction", "warning", holds, SHORT),
        ("holdout_outside", "caution", holds, {"back_test__outside": 0.2}),
        ("holdout_outside", None, holds, {"back_test__outside": 0.19}),
        ("holdout_data", "caution", holds, unused(5)),
        ("holdout_data", None, holds, unused(4)),
        ("holdout_data", "caution", holds, note(warning=True)),
        ("holdout_data", None, holds, note(warning=False)),
        ("two_valued", "caution", holds, {"model__two_valued": True}),
        ("two_valued", None, sound, {"model__two_valued": True}),
    ],
)
def test_a_finding(code, severity, story, changes):
    assert severity_of(judged(story, changes), code) == severity


@pytest.mark.parametrize(
    ("provisional", "changes"), [(False, {}), (True, later(0.001)), (True, SHORT)]
)
def test_the_estimates_of_a_model_that_fails_its_back_test_are_provisional(provisional, changes):
    assert judged(holds, changes).judgement.provisional == provisional
