"""Each threshold and exception of the findings and the advice."""

import pytest

from tests.analysis.judgement.cases import (
    CHANGE,
    CLUSTERS,
    FOUND,
    GROUP,
    KEPT,
    MISFITS,
    WEIGHTS,
    judged,
    severity_of,
    without,
)
from tests.report.wording.parts import ONE_OUTLIER, refit, trial
from tests.report.wording.rivals import STEEPER, TAIL, advised, misfit, pulling, shifted
from tests.report.wording.sensitivity import shift
from tests.stories import calibration, constant, experiment, outliers, real

SLIGHT = {"verdict__size__ratio": 1.1, "covariance__changes": []}
NARROW = {"term": "x1", "estimate": 1, "std_error": 0, "df": 9, "pvalue": 0, "lower": 1, "upper": 1}
DATED = {"data__dates": ["day"]}
ARCH = {"dependence__checks": [{"test": "arch", "statistic": 9, "pvalue": 0.003}]}
ROUGH = {"settings__kind": "kernel"}
UNAPPLIED = {"variance__weighted__applied": False}


def dissent(pvalue=0.001, **options):
    return {"tests__results": [trial(pvalue, **options)], "errors__normal": False}


def if_independent(pvalue, ratio=2.0):
    return {"verdict__independent_pvalue": pvalue, "verdict__size__ratio": ratio}


def note(warning):
    return {"data__notes": [{"text": "A note.", "warning": warning}]}


# The finding's severity, or None if it must not be made.
FINDINGS = [
    ("heteroskedastic", "warning", real, {}),
    ("heteroskedastic", "info", real, SLIGHT),
    ("heteroskedastic", "warning", real, SLIGHT | {"covariance__changes": CHANGE}),
    ("tests_disagree", "caution", constant, dissent()),
    ("tests_disagree", None, constant, dissent(0.06)),
    ("tests_disagree", None, constant, dissent(needs_normal=True)),
    ("tests_disagree", "caution", constant, dissent(needs_normal=True) | {"errors__normal": True}),
    ("tests_disagree", None, constant, dissent(caution="It is liberal.")),
    ("tests_disagree", None, constant, dissent() | {"tests__dependent": True}),
    ("not_normal", "info", real, {"errors__normal": False}),
    ("inadequate_variance", None, real, {}),
    ("inadequate_variance", "caution", real, {"story": "variance_model"}),
    ("cannot_tell", "caution", constant, {"verdict__detectable_ratio": 2.6}),
    ("cannot_tell", None, constant, {"verdict__detectable_ratio": 2.4}),
    ("cannot_tell", None, real, {"verdict__detectable_ratio": 2.6}),
    ("cannot_tell", "caution", constant, CLUSTERS | {"covariance__clusters__0__count": 19}),
    ("cannot_tell", "caution", constant, if_independent(0.04)),
    ("cannot_tell", None, constant, if_independent(0.06)),
    ("cannot_tell", None, constant, if_independent(0.04, ratio=1.2)),
    ("unequal_if_independent", "caution", constant, if_independent(0.04, ratio=1.2)),
    ("unequal_if_independent", None, constant, if_independent(0.06)),
    ("wrong_mean", "warning", real, misfit(0.3)),
    ("wrong_mean", None, real, misfit(0.05)),
    ("better_scale", "warning", real, advised("logarithm")),
    ("better_scale", None, real, advised("terms")),
    ("count_response", "caution", real, {"model__response_kind": "count"}),
    ("count_response", None, calibration, {"model__response_kind": "count"}),
    ("heaped_response", "caution", calibration, {"model__response_kind": "heap"}),
    ("outliers", "caution", constant, without(refit(0.5))),
    ("outliers", "warning", constant, without(None)),
    ("outliers", "warning", constant, without(shifted(1, 2))),
    ("outliers", "warning", constant, without(refit(0.5, CHANGE))),
    ("outliers", "warning", constant, without(refit(0.5) | {"coefficients": [NARROW]})),
    ("outliers", "warning", outliers, without(refit(0.5))),
    ("outliers", "caution", constant, without(shifted(1, 2)) | GROUP),
    ("outliers", None, constant, ONE_OUTLIER | {"outliers__explained": True}),
    ("volatility", "caution", real, ARCH | {"dependence__volatile": True}),
    ("volatility", None, real, ARCH),
    ("time_series", "info", real, DATED),
    ("time_series", None, real, {}),
    ("time_series", None, real, DATED | {"settings__time": "day"}),
    ("time_series", None, real, DATED | {"settings__cluster": ["day"]}),
    ("error_replaced", "caution", real, {"covariance__replaced": ["x1"]}),
    ("error_replaced", None, real, {"covariance__replaced": ["Intercept"]}),
    ("poor_intervals", "caution", real, {"variance__intervals__doubtful": True}),
    ("poor_intervals", None, real, {}),
    ("poor_weighting", "caution", real, {"variance__weighted__doubtful": True}),
    ("poor_weighting", "caution", real, ROUGH),
    ("poor_weighting", None, real, ROUGH | UNAPPLIED),
    ("poor_weighting", None, real, {}),
    ("weighting_shifts", "caution", real, shift(0.04)),
    ("weighting_shifts", "info", real, shift(0.19)),
    ("weighting_shifts", None, real, shift(0.21)),
    ("weighting_shifts", None, experiment, shift(0.04)),
    ("weighting_shifts", "caution", experiment, shift(0.04) | MISFITS),
    ("weighting_shifts", "caution", experiment, shift(0.04) | {"replicates__planned": False}),
    ("weighting_pays", "info", real, {"variance__weighted__width": 0.89}),
    ("weighting_pays", "info", real, {"variance__weighted__shift": None}),
    ("weighting_pays", "info", real, pulling(refit(0.01) | {"weighted_width": 0.8})),
    ("weighting_pays", "info", real, without(refit(0.01) | {"weighted_width": 0.8})),
    ("weighting_pays", "info", real, TAIL),
    ("weighting_pays", "info", calibration, {"variance__weighted__width": 1.2}),
    ("weighting_pays", None, calibration, KEPT),
    ("weighting_pays", None, calibration, misfit(0.3)),
    ("suspect_data", "caution", real, note(warning=True)),
    ("suspect_data", None, real, note(warning=False)),
    ("small_sample", "caution", constant, {"model__df_residual": 29}),
    ("small_sample", None, constant, {"model__df_residual": 30}),
]


@pytest.mark.parametrize(("code", "severity", "story", "changes"), FINDINGS)
def test_a_finding(code, severity, story, changes):
    assert severity_of(judged(story, changes), code) == severity


AGAINST_WEIGHTING = {
    "it gains little": {"variance__weighted__width": 0.91},
    "it only silences outliers": without(refit(0.01) | {"weighted_width": 0.95}),
    "it only silences the influential row": pulling(refit(0.01) | {"weighted_width": 0.95}),
    "its gain without that row is unknown": pulling(refit(0.01)),
    "the mean is wrong": misfit(0.3),
    "the scale is wrong": advised("logarithm"),
    "the rows are dependent": FOUND,
    "the weights may be a survey's": WEIGHTS,
    "its intervals are too short": {"variance__weighted__doubtful": True},
    "its weights lock onto the errors": {"variance__locked": "kept"},
    "its pretest left the rows unweighted": UNAPPLIED,
    "the responses are tied": {"model__heaped": True},
    "the spread is not real": {"story": "outliers"},
}


@pytest.mark.parametrize("reason", AGAINST_WEIGHTING)
def test_weighting_is_not_advised_if(reason):
    assert judged(real, {}).finding("weighting_pays")
    assert not judged(real, AGAINST_WEIGHTING[reason]).finding("weighting_pays")


@pytest.mark.parametrize(
    ("actions", "story", "changes"),
    [
        (["dependence"], real, FOUND),
        (["rows", "errors"], constant, pulling(shifted(1, 2))),
        (["formula", "errors"], constant, pulling(shifted(1, 2)) | misfit(0.3)),
        (["dependence"], constant, pulling(shifted(1, 2)) | FOUND),
        (["errors"], constant, without(refit(0.5))),
        (["errors"], constant, pulling(refit(0.5))),
        (["errors", "weighting"], calibration, STEEPER),
        (["rows", "errors"], real, pulling(refit(0.5)) | {"story": "outliers"} | TAIL),
        (["weights", "errors"], real, STEEPER),
        (["rows", "errors"], outliers, STEEPER),
        (["weight_type", "errors"], real, WEIGHTS),
        (["errors"], real, WEIGHTS | {"contest": []}),  # results of 0.1.0, which had no types
        (["errors", "weighting"], real, WEIGHTS | {"settings__weight_type": "precision"}),
        (["weight_type", "rows", "formula"], real, WEIGHTS | without(None) | misfit(0.3)),
    ],
)
def test_the_steps(actions, story, changes):
    assert [step.action for step in judged(story, changes).advice] == actions


def test_a_row_that_makes_the_spread_is_checked_even_before_a_rerun():
    changes = pulling(refit(0.4)) | {"story": "outliers"} | FOUND
    assert judged(real, changes).step("rows").achieved == {"rows": 1, "verdict_pvalue": 0.4}


def test_a_group_that_makes_the_spread_is_to_be_checked_whole():
    found = judged(outliers, {"outliers__few": False})
    assert found.step("rows").achieved["rows"] == 4


@pytest.mark.parametrize(("change", "share"), [("terms", 0.3), ("logarithm", None)])
def test_only_added_terms_take_a_share_of_the_residual_variance(change, share):
    step = judged(real, misfit(0.3) | advised(change)).step("formula")
    assert step.achieved.get("share") == share
