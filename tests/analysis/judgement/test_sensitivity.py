"""Which scenarios count, what upsets a conclusion, and which result is quoted."""

import pytest

from tests.analysis.judgement.cases import CHANGE, FOUND, KEPT, judged, without
from tests.report.wording.coverage import covering
from tests.report.wording.parts import refit
from tests.report.wording.rivals import TAIL, pulling
from tests.report.wording.sensitivity import averages
from tests.stories import calibration, constant, real

NO_SHIFT = {"variance__weighted__shift": None}


def row(estimate, pvalue, term="x1"):
    limits = {"lower": estimate - 0.9, "upper": estimate + 0.9}
    return {"term": term, "estimate": estimate, "std_error": 1, "df": 9, "pvalue": pvalue, **limits}


def moving(before, after, term="x1"):
    """One term, as reported and under the advised formula: an estimate and a p-value each."""
    reported = {"covariance__estimators__3__coefficients": [row(*before, term)]}
    return reported | {"covariance__focus": [term]} | averages(row(*after, term))


def refitted(**more):
    return refit(0.5) | {"coefficients": [row(1, 0.01)]} | more


def level(before, after):
    return moving(before, after, "group[T.b]")


LOSES = (1, 0.01), (1, 0.5)
LEVEL_LOSES = level(*LOSES)


@pytest.mark.parametrize(
    ("kind", "changes"),
    [
        (None, moving((1, 0.01), (2, 0.01))),
        ("moves", moving((1, 0.01), (3, 0.01))),
        ("reverses", moving((1, 0.01), (-1, 0.01))),
        ("loses", moving((1, 0.01), (-0.1, 0.5))),
        ("gains", moving((-0.1, 0.5), (1, 0.01))),
        (None, moving((1, 0.04), (1, 0.06))),
        ("loses", moving((1, 0.03), (1, 0.06))),
        (None, LEVEL_LOSES),
        ("reverses", level((1, 0.01), (-1, 0.01))),
        ("loses", LEVEL_LOSES | {"settings__focus": ["group[T.b]"]}),
        ("loses", LEVEL_LOSES | {"model__references": {}}),  # a polynomial's column
        ("loses", LEVEL_LOSES | {"covariance__joint__0__columns": ["u", "v"]}),
        ("loses", LEVEL_LOSES | {"covariance__joint__0__interactions": ["group:x1"]}),
    ],
)
def test_what_upsets_a_conclusion(kind, changes):
    judgement = judged(constant, changes).judgement
    assert [upset.kind for upset in judgement.upsets] == ([kind] if kind else [])
    assert judgement.survives == (() if kind else ("formula",))


def test_a_scenario_that_lacks_a_term_is_not_said_to_be_survived():
    changes = moving((1, 0.01), (1, 0.01)) | {"covariance__focus": ["x1", "x2"]}
    changes["covariance__estimators__3__coefficients"].append(row(1, 0.01, "x2"))
    judgement = judged(constant, changes).judgement
    assert (judgement.credible, judgement.survives) == (("formula",), ())


def test_a_calibration_shows_its_intercept_and_is_upset_by_its_slope():
    reversed_slope = {"replicates__calibration__weightings__2__coefficients__1": row(-2, 0, "x")}
    results = judged(calibration, reversed_slope)
    assert [item.term for item in results.sensitivity] == ["Intercept", "Intercept", "x", "x"]
    assert results.judgement.quoted_terms == ("Intercept", "x")
    assert [upset.term for upset in results.judgement.upsets] == ["x"]


@pytest.mark.parametrize(
    ("shown", "credible", "story", "changes"),
    [
        ({"rows", "weighting"}, ("rows",), constant, without(refitted())),
        ({"rows", "weighting"}, ("rows",), constant, pulling(refitted())),
        ({"rows", "weighting"}, ("rows",), constant, TAIL | pulling(refitted())),
        ({"rows", "weighting"}, (), constant, TAIL | {"outliers__without": refitted()}),
        ({"weighting"}, ("weighting",), real, {}),
        (set(), (), constant, {"variance__weighted__applied": False}),
        (set(), (), constant, {"variance__kind": "constant"}),
        (set(), (), calibration, KEPT | {"variance__weighted": None}),
    ],
)
def test_the_scenarios_that_are_shown_and_those_that_count(shown, credible, story, changes):
    results = judged(story, changes)
    assert {item.scenario for item in results.sensitivity} == shown | {"reported"}
    assert results.judgement.credible == credible


@pytest.mark.parametrize(
    ("answer", "changes"),
    [
        ("no", {}),
        ("no", covering(0.4, 0.85, 0.9, 0.96)),
        ("yes", {"covariance__changes": CHANGE}),
        ("narrowly", {"covariance__changes": [CHANGE[0] | {"minor": "borderline"}]}),
        ("yes", moving(*LOSES)),
        ("in_size", moving((1, 0.01), (3, 0.01))),
    ],
)
def test_whether_any_conclusion_changes(answer, changes):
    assert judged(constant, changes).judgement.conclusions == answer


@pytest.mark.parametrize(
    ("quote", "story", "changes"),
    [
        ("weighting", real, {}),
        ("reported", real, NO_SHIFT),
        ("weighting", calibration, NO_SHIFT),
        ("reported", constant, {}),
        ("dependence", real, FOUND),
    ],
)
def test_the_result_to_quote(quote, story, changes):
    assert judged(story, changes).judgement.quote == quote
