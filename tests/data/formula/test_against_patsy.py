"""Formulas span what patsy's do, and splines are the B-splines of the textbook."""

from itertools import combinations

import numpy as np
import pandas as pd
import patsy
import pytest
from numpy.testing import assert_allclose
from scipy import interpolate

import hetreport as hr
from hetreport.data.formula.encoding import encode
from hetreport.data.formula.parsing import parse_formula

RNG = np.random.default_rng(19)
ROWS = 120
FRAME = pd.DataFrame(
    {
        "y": RNG.normal(size=ROWS),
        "x": RNG.uniform(0, 10, ROWS),
        "z": RNG.normal(size=ROWS),
        "g": pd.Series(RNG.choice(list("abc"), ROWS), dtype=object),
        "treated": RNG.random(ROWS) < 0.5,
    }
)


def encoded(right, frame=FRAME):
    return encode(parse_formula(f"y ~ {right}", list(frame)).terms, frame)


def assert_same_span(ours, theirs, formula):
    rank = np.linalg.matrix_rank
    assert rank(ours) == rank(theirs) == rank(np.hstack([ours, theirs])), formula


@pytest.mark.parametrize("intercept", ["1", "0"])
def test_any_one_or_two_terms_span_what_patsy_s_do(intercept):
    factors = ["x", "g", "treated", "I(z > 0)"]
    terms = [":".join(chosen) for size in (1, 2, 3) for chosen in combinations(factors, size)]
    for chosen in [*combinations(terms, 1), *combinations(terms, 2)]:
        right = " + ".join([intercept, *chosen])
        ours, theirs = encoded(right).matrix, patsy.dmatrix(right, FRAME)
        assert ours.shape == theirs.shape, right
        assert_same_span(ours, theirs, right)


@pytest.mark.parametrize(
    ("right", "names"),
    [
        ("x * treated", ["Intercept", "x", "treated", "x:treated"]),
        ("x + x:I(z > 0)", ["Intercept", "x", "x:I(z > 0)"]),
        ("0 + treated + g", ["treated", "g[a]", "g[b]", "g[c]"]),
        ("0 + treated", ["treated[False]", "treated[True]"]),
        ("x:treated", ["Intercept", "x:treated[False]", "x:treated[True]"]),
        ("treated/x", ["Intercept", "treated", "treated[False]:x", "treated[True]:x"]),
        ("x:as.numeric(treated)", ["Intercept", "x:as.numeric(treated)"]),
    ],
)
def test_a_truth_value_keeps_its_name_where_one_dummy_does(right, names):
    assert list(encoded(right).names) == names


@pytest.mark.parametrize(
    "truth",
    [
        "I(!treated)",
        "I(treated & z > 0)",
        "I(g == 'a')",
        "I(g %in% c('a', 'b'))",
        "ifelse(z > 0, TRUE, treated)",
    ],
)
def test_whatever_is_true_or_false_is_a_factor(truth):
    holds = encoded(truth).matrix[:, 1]
    expected = np.column_stack([1 - holds, holds]) * FRAME[["x"]].to_numpy()
    assert_allclose(encoded(f"0 + x:{truth}").matrix, expected)


@pytest.mark.parametrize("kind", [bool, object, "boolean"])
def test_each_level_of_a_truth_value_has_its_slope(kind):
    frame = FRAME.assign(treated=FRAME["treated"].astype(kind))
    if kind is not bool:
        frame.loc[0, "treated"] = None
    model = hr.ols("y ~ x:treated", frame)
    used = FRAME.loc[model.labels]
    theirs = patsy.dmatrix("x:treated", used)
    assert_allclose(model.estimates, np.linalg.lstsq(theirs, used["y"])[0])
    for new in (used[:1], used[:1].astype({"treated": int})):
        assert_allclose(model.predicted(new), model.fitted[:1])
    with pytest.raises(hr.InputError, match="true or false"):
        model.predicted(used[:1].assign(treated=2))


@pytest.mark.parametrize("degree", [0, 1, 2, 3])
@pytest.mark.parametrize("size", ["df=6", "knots=[3, 7]", "knots=[3, 3, 7]"])
@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize("bounds", ["", ", lower_bound=-1, upper_bound=12"])
def test_b_splines_are_patsy_s(degree, size, intercept, bounds):
    right = f"0 + bs(x, {size}, degree={degree}, include_intercept={intercept}{bounds})"
    assert_allclose(encoded(right).matrix, patsy.dmatrix(right, FRAME), atol=1e-12)


def test_knots_are_quantiles_of_the_values_between_the_boundary_knots():
    x = FRAME["x"].to_numpy()
    inner = np.quantile(x[(x >= 2) & (x <= 7)], [1 / 3, 2 / 3])
    basis = interpolate.BSpline.design_matrix(x, [2] * 4 + [*inner] + [7] * 4, 3, extrapolate=True)
    found = encoded("0 + bs(x, df=5, Boundary.knots=c(2, 7))")
    assert_allclose(found.matrix, basis.toarray()[:, 1:], atol=1e-10)
    assert_allclose(found.at(FRAME[:2]).matrix, found.matrix[:2])


@pytest.mark.parametrize("heap", [{"lower": 4}, {"upper": 6}])
def test_knots_on_a_boundary_leave_the_spline_continuous(heap):
    frame = FRAME.assign(x=FRAME["x"].clip(**heap))
    x = frame["x"].to_numpy()
    inner = [k for k in np.quantile(x, [0.25, 0.5, 0.75]) if x.min() < k < x.max()]
    powers = np.column_stack([np.vander(x, 4), *((x - k).clip(0) ** 3 for k in inner)])
    assert_same_span(encoded("bs(x, df=6)", frame).matrix, powers, heap)


def test_a_choice_among_words_is_a_factor():
    model = hr.ols("y ~ ifelse(x > 7, 'high', ifelse(x > 2, g, 'low'))", FRAME)
    band = np.where(FRAME["x"] > 7, "high", np.where(FRAME["x"] > 2, FRAME["g"], "low"))
    assert_allclose(model.estimates, hr.ols("y ~ band", FRAME.assign(band=band)).estimates)
    assert_allclose(model.predicted(FRAME[5:6]), model.fitted[5:6])


def test_a_choice_among_words_is_undefined_where_its_test_is():
    model = hr.ols("y ~ ifelse(log(z) > 0, 'x', 'y')", FRAME)
    assert model.nobs == (FRAME["z"] > 0).sum()


HALF_DAYS = pd.to_timedelta(np.arange(ROWS) % 4 * 12, unit="h")
TIMED = FRAME.assign(t=pd.Timestamp("2024-01-01") + HALF_DAYS, wait=HALF_DAYS)
TIMED["text"] = TIMED["t"].dt.strftime("%Y-%m-%d %H:%M")


@pytest.mark.parametrize(
    "right",
    [
        "x | t",
        "x | g + t:treated",
        "x + t",
        "x + text",
        "C(wait)",
        "I(t > '2024-01-01')",
        "I(t == '2024-01-02 00:00:00')",
        "I(t %in% c('2024-01-01', '2024-01-02 12:00'))",
    ],
)
def test_a_lone_new_row_at_midnight_is_read_as_it_was_fitted(right):
    model = hr.ols(f"y ~ {right}", TIMED)
    assert not model.aliased
    alone = [model.predicted(TIMED[row : row + 1])[0] for row in range(4)]
    assert_allclose(alone, model.fitted[:4])


def test_dates_are_compared_as_dates():
    later = encoded("I(t > '2024-01-01') + I(t >= '2 Jan 2024') + I(t >= '2024')", TIMED).matrix
    assert later[:4, 1:].T.tolist() == [[0, 1, 1, 1], [0, 0, 1, 1], [1, 1, 1, 1]]


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~", "needs a response, a tilde and covariates"),
        ("y ~ ifelse(is.na(x), 0, x)", "called 'is.na'. A row with a missing value is left out"),
        ("y ~ I(x + 'a')", "the text 'a' is no number"),
        ("y ~ I(x > 'a')", "compares numbers with the text 'a'"),
        ("y ~ I(t > '01/02/2024')", "no sure date"),
        ("y ~ relevel(g)", r"an option is missing.*as in relevel\(g, ref='a'\)\.$"),
        ("y ~ log(x, raw=TRUE)", r"an option is missing.*log\(x, base=2\)\.$"),
        ("y ~ bs(x, knots=c(3, 12))", "knots must lie in a range"),
        ("y ~ bs(x, Boundary.knots=3)", "takes two numbers"),
        ("y ~ bs(x, upper_bound=5)", "beyond the bounds of the spline"),
        ("ifelse(x > 2, 'a', 'b') ~ x", "one number for each row"),
        ("y ~ " + ":".join(f"I(x > {k})" for k in range(40)), "crosses 40 factors"),
    ],
)
def test_a_refusal_names_the_cause(formula, message):
    with pytest.raises(hr.InputError, match=message):
        hr.ols(formula, TIMED.assign(na=1))
