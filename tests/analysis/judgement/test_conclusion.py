"""Each threshold and exception of the findings, the advice and the first page's answers.

A case changes a few numbers in the results of a known story, so that only its own rule decides.
"""

import pytest

from hetreport.analysis.judgement.conclusion import concluded
from tests import stories
from tests.report.wording.parts import ONE_OUTLIER, change, refit, trial
from tests.report.wording.rivals import DEPENDENT, TAIL, advised, misfit, pulling, shifted
from tests.stories import constant, missed_logarithm, outliers, real

CHANGE = [change("x1", 0.01, 0.2)]
SLIGHT = {"verdict__size__ratio": 1.1, "covariance__changes": []}
WEIGHTS = {"model__weights": "w", "model__weight_columns": ["x1"]}
FOUND = {"dependence__undeclared": DEPENDENT}
NARROW = {"term": "x1", "estimate": 1, "std_error": 0, "df": 9, "pvalue": 0, "lower": 1, "upper": 1}
GROUP = ONE_OUTLIER | {"outliers__few": False}


def results(story, changes):
    return concluded(stories.results(story, **changes))


def without(refitted):
    return ONE_OUTLIER | {"outliers__without": refitted}


def dissent(**options):
    return {"tests__results": [trial(0.001, **options)], "errors__normal": False}


# The finding's severity, or None if it must not be made.
FINDINGS = [
    ("heteroskedastic", "info", real, SLIGHT),
    ("heteroskedastic", "warning", real, SLIGHT | {"covariance__changes": CHANGE}),
    ("tests_disagree", "caution", constant, dissent()),
    ("tests_disagree", None, constant, dissent(needs_normal=True)),
    ("tests_disagree", None, constant, dissent(caution="It is liberal.")),
    ("tests_disagree", None, constant, dissent() | {"tests__dependent": True}),
    ("wrong_mean", "warning", real, misfit(0.3)),
    ("wrong_mean", None, real, misfit(0.05)),
    ("outliers", "caution", constant, without(refit(0.5))),
    ("outliers", "warning", constant, without(None)),
    ("outliers", "warning", constant, without(shifted(1, 2))),
    ("outliers", "warning", constant, without(refit(0.5, CHANGE))),
    ("outliers", "warning", constant, without(refit(0.5) | {"coefficients": [NARROW]})),
    ("outliers", "warning", outliers, without(refit(0.5))),
    ("outliers", "caution", constant, without(shifted(1, 2)) | GROUP),
    ("outliers", None, constant, ONE_OUTLIER | {"outliers__explained": True}),
    ("small_sample", "caution", constant, {"model__df_residual": 29}),
    ("small_sample", None, constant, {"model__df_residual": 30}),
]


@pytest.mark.parametrize(("code", "severity", "story", "changes"), FINDINGS)
def test_a_finding(code, severity, story, changes):
    finding = results(story, changes).finding(code)
    assert (finding and finding.severity) == severity


AGAINST_WEIGHTING = {
    "it gains little": {"variance__weighted__width": 0.95},
    "it only silences outliers": without(refit(0.01) | {"weighted_width": 0.95}),
    "it only silences the influential row": pulling(refit(0.01) | {"weighted_width": 0.95}),
    "the mean is wrong": misfit(0.3),
    "the scale is wrong": advised("logarithm"),
    "the rows are dependent": FOUND,
    "the weights may be a survey's": WEIGHTS,
    "its intervals are too short": {"variance__weighted__doubtful": True},
    "its weights lock onto the errors": {"variance__locked": "kept"},
    "the responses are tied": {"model__heaped": True},
    "the spread is not real": {"story": "outliers"},
}


@pytest.mark.parametrize("reason", AGAINST_WEIGHTING)
def test_weighting_is_not_advised_if(reason):
    assert results(real, {}).finding("weighting_pays")
    assert not results(real, AGAINST_WEIGHTING[reason]).finding("weighting_pays")


@pytest.mark.parametrize(
    ("actions", "story", "changes"),
    [
        (["dependence"], real, FOUND),
        (["rows", "errors"], constant, pulling(shifted(1, 2))),
        (["formula", "errors"], constant, pulling(shifted(1, 2)) | misfit(0.3)),
        (["weight_type", "errors"], real, WEIGHTS),
        (["errors", "weighting"], real, WEIGHTS | {"settings__weight_type": "precision"}),
        (["weight_type", "rows", "formula"], real, WEIGHTS | without(None) | misfit(0.3)),
    ],
)
def test_the_steps(actions, story, changes):
    assert [step.action for step in results(story, changes).advice] == actions


def test_a_group_that_makes_the_spread_is_to_be_checked_whole():
    found = results(outliers, {"outliers__few": False})
    assert found.step("rows").achieved["rows"] == 4


DOMINANT = {"influence__dominant": {"row": 7, "share": 0.4, "studentised": 5}}


def score(fitted, deviations):
    spread = {"x": fitted, "y": deviations}
    return {"model__response_kind": "score", "model__ceiling": 10, "verdict__spread": spread}


ANSWERS = [
    ("is_real", "yes", real, {}),
    ("is_real", "too_few_rows", real, {"model__df_residual": 12}),
    ("dominant_row", True, constant, DOMINANT | TAIL | misfit(0.3)),
    ("dominant_row", False, constant, DOMINANT | ONE_OUTLIER),
    ("dominant_row", False, constant, DOMINANT | pulling(refit(0.5))),
    ("flagged", None, constant, DOMINANT | TAIL),
    ("ceiling_explains", True, real, score([2, 6, 9], [2, 2, 1])),
    ("ceiling_explains", False, real, score([2, 6, 9], [1, 2, 2])),
    ("ceiling_explains", False, real, score([1, 2, 3], [2, 2, 1])),
    ("ceiling_explains", False, constant, score([2, 6, 9], [2, 2, 1])),
    ("removal", "all", missed_logarithm, {"contest__1__removed": 0.98}),
    ("removal", "share", missed_logarithm, {"contest__1__removed": 0.9}),
    ("removal", "significance", missed_logarithm, advised("power") | {"contest__1__removed": 0.3}),
    ("misfit_moves_estimate", True, real, misfit(0.3, "x1", 2.5)),
    ("misfit_moves_estimate", False, real, misfit(0.3, "x1", 1.5)),
    ("formula_gain", "ratio", real, advised("power", 3.0) | {"verdict__size__ratio": 4}),
    ("formula_gain", "fit", real, advised("power", 3.8) | {"verdict__size__ratio": 4}),
    ("slight_misfit", True, real, misfit(0.05)),
    ("slight_misfit", False, real, misfit(0.05) | advised("power")),
    ("rough_variances", True, real, {"story": "variance_model"}),
    ("rough_variances", False, real, {"story": "variance_model"} | misfit(0.3)),
    ("flagged", "tail", constant, TAIL),
    ("flagged", None, constant, TAIL | pulling(refit(0.5))),
    ("flagged", None, constant, TAIL | misfit(0.3)),
    ("flagged", None, constant, TAIL | FOUND),
    ("influential", "pulls", constant, TAIL | pulling(refit(0.5))),
    ("influential", None, constant, ONE_OUTLIER | pulling(refit(0.5))),
]


@pytest.mark.parametrize(("name", "choice", "story", "changes"), ANSWERS)
def test_an_answer(name, choice, story, changes):
    assert getattr(results(story, changes).judgement, name) == choice
