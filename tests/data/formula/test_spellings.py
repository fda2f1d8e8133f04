"""R's and patsy's spellings give their models, and a hint never leads to another model."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import hetreport as hr
from tests.samples import simulated

FRAME = simulated(60).assign(k=[4, 6, 8] * 20, flag=[True, False] * 30)
X, K = FRAME["x1"], FRAME["k"]
# R's data set of that name (World Almanac, 1975).
WOMEN = {
    "height": range(58, 73),
    "weight": [115, 117, 120, 123, 126, 129, 132, 135, 139, 142, 146, 150, 154, 159, 164],
}


def columns(right, frame=FRAME):
    return hr.ols(f"y ~ {right}", frame).design.encoded.matrix[:, 1:].T


@pytest.mark.parametrize(
    ("right", "expected"),
    [
        ("as.factor(k)", [K == 6, K == 8]),
        ("factor(k, levels=c(8, 4, 6))", [K == 4, K == 6]),
        ("factor(k, c('8', '4', '6'), labels=c('l', 's', 'm'))", [K == 4, K == 6]),
        ("relevel(factor(k), ref='6')", [K == 4, K == 8]),
        ("relevel(as.factor(k), 3)", [K == 4, K == 6]),
        ("relevel(group, 'c')", [FRAME.group == "a", FRAME.group == "b"]),
        ("C(k, contr.treatment(3, base=2))", [K == 4, K == 8]),
        ("as.character(k + 2)", [K == 4, K == 6]),
        ("as.numeric(k)", [K]),
        ("as.numeric(x1 > 2)", [X > 2]),
        ("as.numeric(factor(k))", [K / 2 - 1]),
        ("as.numeric(as.character(factor(k)))", [K]),
        ("I(flag == TRUE)", [FRAME.flag]),
        ("I(!flag)", [~FRAME.flag]),
        ("I(x1 > 2 & k == 4 | k == 8)", [(X > 2) & (K == 4) | (K == 8)]),
        ("I(flag & k > 4)", [FRAME.flag & (K > 4)]),
        ("I((flag & k) == 0)", [~FRAME.flag]),
        ("I(k == '6')", [K == 6]),
        ("I(group %in% c('a', 'c'))", [FRAME.group != "b"]),
        ("I(2 * k %% 5 + k %/% 3)", [2 * (K % 5) + K // 3]),
        ("I(-x1^2)", [-(X**2)]),
        ("poly(x1, 2, raw=TRUE)", [X, X**2]),
        ("stats::poly(x1, degree=2L, raw=T)", [X, X**2]),
        ("scale(x1, scale=FALSE)", [X - X.mean()]),
        ("I((x1 - mean(x1, na.rm=TRUE)) / sd(x1))", [(X - X.mean()) / X.std()]),
        ("I(x1 > median(x1))", [X.rank() > 30]),
        ("log(x1, 10) + log(k, base=2)", [np.log10(X), np.log2(K)]),
        ("pmax(x1, 2) + round(x1, 1)", [np.maximum(X, 2), X.round(1)]),
        ("sin(2 * pi * x1)", [np.sin(2 * np.pi * X)]),
        ("ifelse(k > 4, log(k - 4), 0)", [np.log(np.maximum(K - 4, 1))]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_r_s_spellings_give_r_s_columns(right, expected):
    model = hr.ols(f"y ~ {right}", FRAME)
    encoded, expected = model.design.encoded, np.array(expected, dtype=float)
    np.testing.assert_allclose(encoded.matrix[:, 1:].T, expected, atol=1e-12)
    np.testing.assert_allclose(encoded.at(FRAME[7:8]).matrix, encoded.matrix[7:8])
    printed = " + ".join(term.spelling for term in encoded.terms)
    np.testing.assert_allclose(columns(printed), expected, atol=1e-12)


@pytest.mark.parametrize(
    "term",
    ["C(group, Treatment(1))", "C(k, Treatment(1))", "C(k, Treatment(-1))", "C(k, Treatment(6))"],
)
def test_a_reference_is_a_level_or_else_a_position_as_in_patsy(term):
    theirs = smf.ols(f"y ~ {term}", FRAME).fit().params
    model = hr.ols(f"y ~ {term}", FRAME)
    assert model.columns == theirs.index.tolist()
    np.testing.assert_allclose(model.estimates, theirs)


def test_a_categorical_column_is_counted_and_compared_in_its_own_order():
    size = pd.Categorical(K.map({4: "low", 6: "mid", 8: "high"}), ["low", "mid", "high"], True)
    frame = FRAME.assign(size=size, digits=K.astype(str), coded=K.astype("category"))
    np.testing.assert_array_equal(columns("as.numeric(size)", frame), [K / 2 - 1])
    np.testing.assert_array_equal(columns("I(size >= 'mid')", frame), [K >= 6])
    np.testing.assert_array_equal(columns("as.numeric(digits)", frame), [K])
    (note,) = hr.ols("y ~ as.numeric(coded)", frame).design.notes
    assert note.warning
    assert "from 1, in the order 4, 6, 8" in note.text


def test_a_column_comes_before_a_constant_of_its_name():
    frame = FRAME.assign(pi=K, TRUE=X, T=X)
    np.testing.assert_array_equal(columns("I(pi * TRUE) + log(T)", frame), [K * X, np.log(X)])


def test_a_natural_spline_has_the_coefficients_that_r_prints():
    model = hr.ols("weight ~ splines::ns(height, df = 5)", WOMEN)
    printed = [114.7447, 15.9474, 25.1695, 33.2582, 50.7894, 45.0363]
    np.testing.assert_allclose(model.estimates, printed, atol=1e-4)


def test_a_natural_spline_spans_the_truncated_powers_and_is_straight_outside():
    knots = np.array([1.5, 2, 3, 4.5])
    cubes = np.maximum(X.to_numpy()[:, None] - knots, 0) ** 3
    steps = (cubes[:, :-1] - cubes[:, -1:]) / (knots[-1] - knots[:-1])
    textbook = np.column_stack([np.ones(60), X, steps[:, :-1] - steps[:, -1:]])
    model = hr.ols("y ~ ns(x1, knots=c(2, 3), Boundary.knots=c(1.5, 4.5))", FRAME)
    assert X.min() < 1.5
    np.testing.assert_allclose(model.fitted, textbook @ np.linalg.lstsq(textbook, FRAME.y)[0])


def test_a_b_spline_takes_r_s_options():
    np.testing.assert_array_equal(
        columns("bs(x1, knots=2, Boundary.knots=c(0, 20), intercept=FALSE)"),
        columns("bs(x1, knots=[2], lower_bound=0, upper_bound=20)"),
    )


@pytest.mark.parametrize(
    "name", ["Solar.R", "X.1", "x.2.b", ".x", "No..of.", "is.in", "np.x", "2nd", "मूल्य", "dose_µg"]
)
def test_a_name_with_dots_or_marks_needs_no_backticks(name):
    frame = FRAME.rename(columns={"x1": name})
    model = hr.ols(f"y ~ {name} + log({name}) + I({name}^2):k", frame, weights=f"1 / {name}")
    assert model.columns[1:] == [name, f"log({name})", f"I({name} ** 2):k"]
    np.testing.assert_array_equal(model.design.encoded.matrix[:, 2], np.log(X))
    assert not model.design.notes


@pytest.mark.parametrize(
    ("header", "name"),
    [("Solar R", "Solar.R"), ("Solar_R", "Solar.R"), ("2020 (km/h)", "X2020..km.h.")],
)
def test_r_s_name_for_a_header_finds_it(header, name):
    model = hr.ols(f"y ~ log({name})", FRAME.rename(columns={"x1": header}))
    np.testing.assert_array_equal(model.design.encoded.matrix[:, 1], np.log(X))
    assert [note.column for note in model.design.notes] == [header]


@pytest.mark.parametrize(
    ("stata", "ours"),
    [
        ("i.k", "C(k)"),
        ("c.x1", "x1"),
        ("ib6.k", "C(k, Treatment('6'))"),
        ("c.x1##c.x1", "x1 + I(x1**2)"),
        ("c.x1#c.x1#c.x1", "I(x1**3)"),
        ("i.k##c.x1", "C(k) + x1 + C(k):x1"),
        ("k#group", "C(k):C(group)"),
        ("k##c.x1#c.x2", "C(k) + x1:x2 + C(k):x1:x2"),
    ],
)
def test_stata_s_notation_gets_the_spelling_to_use(stata, ours):
    with pytest.raises(hr.InputError) as caught:
        hr.ols(f"y ~ x2 + {stata}", FRAME)
    assert str(caught.value).endswith(f"For {stata} write {ours}.")
    assert hr.ols(f"y ~ {ours}", FRAME).nobs == 60


@pytest.mark.parametrize(
    ("term", "advice"),
    [
        ("i(k)", "write C(k)"),
        ("lag(x1)", "make lags"),
        ("L.x1", "make lags"),
        ("L2D.x1", "make lags"),
        ("i.(k group)", "A factor is C(a)"),
        ("relevel(factor(k), ref=6)", "write ref='6'"),
        ("as.numeric(group)", "write as.numeric(factor(group))"),
        *((f"{name}(x1)", "The functions are") for name in ("c", "logit", "sinh", "acos", "rcs")),
    ],
)
def test_no_hint_leads_to_another_model(term, advice):
    with pytest.raises(hr.InputError) as caught:
        hr.ols(f"y ~ {term}", FRAME)
    assert advice in str(caught.value)
    assert "Did you mean" not in str(caught.value)


@pytest.mark.parametrize(("slip", "meant"), [("Log", "log"), ("sqtr", "sqrt"), ("ploy", "poly")])
def test_a_slip_of_the_fingers_gets_a_hint(slip, meant):
    with pytest.raises(hr.InputError, match=f"Did you mean '{meant}'"):
        hr.ols(f"y ~ {slip}(x1)", FRAME)
