"""What the first page says of scores, gross rows, flat weights and interactions."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import hetreport as hr
from hetreport.analysis.results import Results
from hetreport.analysis.stages.response import response_kind
from hetreport.data.formula.titles import conditions_of
from hetreport.report import snippets
from tests.samples import simulated


def analysed(formula, frame, **settings):
    quick = {"replicates": 99, "permutations": 999, "tests": ["breusch_pagan"]}
    analysis = hr.analyze(formula, frame, **quick, **settings)
    return Results.model_validate(analysis.to_dict()), " ".join(str(analysis).split())


RESPONSES = {
    "counts": (lambda rng: rng.poisson(2, 400), "count"),
    "rare counts": (lambda rng: rng.poisson(0.5, 30), "count"),
    "overdispersed counts": (lambda rng: rng.negative_binomial(1, 0.3, 400), "count"),
    "marks up to 10": (lambda rng: rng.normal(5, 4, 400).round().clip(1, 10), "score"),
    "a rating": (lambda rng: rng.integers(1, 6, 400), "score"),
    "whole centimetres": (lambda rng: rng.normal(20, 1, 2000).round().clip(17, 22), None),
    "rooms": (lambda rng: 1 + rng.binomial(4, 0.42, 4000), "count"),
    "ranks": (lambda rng: np.arange(400) % 45 + 1, None),
    "whole measurements": (lambda rng: rng.poisson(12, 2000), None),
    "round sums": (lambda rng: 5 * rng.poisson(2, 400), "zeros"),
    "hours": (lambda rng: rng.poisson(1, 400) * rng.integers(300, 900, 400), "zeros"),
    "fractions": (lambda rng: rng.beta(1, 3, 400), "share"),
    "central fractions": (lambda rng: rng.uniform(0.3, 0.7, 400), None),
    "small amounts": (lambda rng: rng.uniform(0, 0.2, 400), None),
    "percentages": (lambda rng: rng.normal(85, 12, 400).clip(0, 100), "share"),
    "a censored amount": (lambda rng: rng.normal(size=400).clip(None, 1), "heap"),
    "a scale in halves": (lambda rng: rng.integers(-3, 4, 400) / 2 + 0.25, None),
}


@pytest.mark.parametrize("name", RESPONSES)
def test_the_kind_of_response(name):
    draw, kind = RESPONSES[name]
    values = draw(np.random.default_rng(0))
    frame = pd.DataFrame({"y": values, "x": np.arange(len(values))})
    assert response_kind(hr.ols("y ~ x", frame).design) == kind


def test_a_ceiling_is_said_to_explain_the_spread():
    frame = simulated(600)
    frame["y"] = (3 + 2.5 * frame.y + frame.x1).round().clip(1, 10)
    results, page = analysed("y ~ x1 + x2", frame)
    assert not results.finding("count_response")
    assert "a ceiling of 10, which explains why the spread narrows at the top" in page


def test_a_dominant_row_is_named_with_its_studentised_residual():
    frame = simulated(50, lambda frame: np.exp(frame.x1))
    row = frame.x1.sort_values().index[38]
    frame.loc[row, "y"] -= 14
    results, page = analysed("y ~ x1 + x2", frame)
    dominant = results.influence.dominant
    expected = smf.ols("y ~ x1 + x2", frame).fit().get_influence().resid_studentized_external
    assert (dominant.row, dominant.studentised) == (row, pytest.approx(expected[row]))
    assert page.count(f" {row} (counted from 0)") == 1


@pytest.mark.parametrize(("rows", "error"), [(12, 3), (500, 6)])
def test_a_row_is_not_dominant_by_chance_or_by_significance_alone(rows, error):
    frame = simulated(rows)
    frame.loc[0, "y"] += error
    assert analysed("y ~ x1 + x2", frame)[0].influence.dominant is None


def steepening(power):
    rng = np.random.default_rng(0)
    x = np.geomspace(1, 200, 64)  # without replicates, which have advice of their own
    return pd.DataFrame({"x": x, "w": 1 / x, "y": 3 * x + 0.1 * x**power * rng.normal(size=64)})


@pytest.mark.parametrize(("weights", "steeper"), [("1/x", "1/x**2"), ("w", "w**2")])
def test_flat_weights_get_a_steeper_power_and_following_that_settles(weights, steeper):
    results, page = analysed("y ~ x", steepening(1), weights=weights)
    assert results.advice[0].setting == f"--weights '{steeper}'"
    assert page.index(steeper) < page.index("survey")
    assert results.advice[0].setting in snippets.rerun(results)
    assert f"weights={steeper!r}" in snippets.snippets(results)["hetreport"]
    rerun, _ = analysed("y ~ x", steepening(1), weights=steeper)
    assert not rerun.verdict.heteroskedastic
    assert rerun.verdict.pvalue == pytest.approx(results.steeper_weights.verdict_pvalue, abs=0.01)


def test_weights_that_make_the_variance_unequal_may_be_a_surveys():
    results, _ = analysed("y ~ x", steepening(0), weights="1/x")
    assert results.advice[0].action == "weight_type"


@pytest.mark.parametrize(
    ("terms", "column", "conditions"),
    [
        ("x1 * x2", "x1", ("x2 = 0",)),
        ("x1 * group", "x1", ("group = a",)),
        ("x1 * group", "group[T.b]", ("x1 = 0",)),
        ("x1 * relevel(group, 'c')", "x1", ("group = c",)),
        ("x1 * x2 * group", "x1:x2", ("group = a",)),
        ("x1 * bs(x2, df=4)", "x1", ("the least x2",)),
        ("x1 * C(group, Sum)", "x1", None),
        ("x1 * x2", "x1:x2", None),
        ("x1 + x2", "x1", None),
        ("x1 + I(x1**2) + x2", "x1", ("x1 = 0",)),
        ("x1 + I(x1^2) + I(x1^3)", "x1", ("x1 = 0",)),
        ("x1 * x2 + I(x1**2)", "x1", ("x2 = 0", "x1 = 0")),
        ("exp(x1) + I(exp(x1)**2)", "exp(x1)", ("exp(x1) = 0",)),
        ("x1 + I(x2**2)", "x1", None),
        ("x1 + I(x1**2) + exp(x1)", "x1", None),
    ],
)
def test_where_a_coefficient_holds(terms, column, conditions):
    encoded = hr.ols(f"y ~ {terms}", simulated()).design.encoded
    assert conditions_of(encoded).get(column) == conditions


def test_the_first_page_says_where_a_coefficient_holds():
    _, page = analysed("y ~ x1 * group", simulated(), focus=["x1"])
    assert "x1 (at group = a)" in page
