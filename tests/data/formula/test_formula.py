"""The formula language, and each way in which formulaic alone would mislead."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import hetreport as hr
from hetreport.data.formula import encoding
from tests.samples import simulated

FRAME = simulated(40)


def matrix(formula, frame=FRAME):
    return hr.ols(formula, frame).design.encoded.matrix


def left_out(model):
    return [(each.reason, each.subject, each.positions.tolist()) for each in model.design.dropped]


@pytest.mark.parametrize(
    "formula",
    [
        "y ~ x1 * group + np.log(x2)",
        "y ~ 0 + group + x1:x2",
        "y ~ (x1 + x2 + group)**2",
        "y ~ group / x1",
        "y ~ C(group, Treatment('b')) + center(x1)",
        "y ~ C(group, Sum) + bs(x1, df=4)",
    ],
)
def test_coefficients_agree_with_statsmodels(formula):
    theirs = smf.ols(formula, FRAME).fit().params
    np.testing.assert_allclose(np.sort(hr.ols(formula, FRAME).estimates), np.sort(theirs))


@pytest.mark.parametrize(
    "term",
    [
        "open(PATH, 'w')",
        "I(x1.to_csv(PATH))",
        "{x1.to_csv(PATH)}",
        "np.save(PATH, x1)",
        "poly(x1, open(PATH, 'w'))",
        "C(group, Treatment(open(PATH, 'w')))",
        "I([x1 for _ in open(PATH, 'w')])",
        "I((lambda: open(PATH, 'w'))())",
        "I(x1[0])",
        "center(x1, _state={})",
    ],
)
def test_python_in_a_formula_is_refused_and_never_run(tmp_path, term):
    term = term.replace("PATH", repr(str(tmp_path / "made")))
    model = hr.ols("y ~ x2", FRAME)
    for use in (
        lambda: hr.ols(f"y ~ {term}", FRAME),
        lambda: hr.ols("y ~ x2", FRAME, weights=term),
        lambda: model.covariates(term),
        lambda: model.covariate(term),
    ):
        with pytest.raises(hr.InputError):
            use()
    assert not list(tmp_path.iterdir())


def test_the_variables_of_the_caller_are_out_of_reach():
    local = FRAME["x2"]  # noqa: F841
    with pytest.raises(hr.InputError, match="no column 'local'"):
        hr.ols("y ~ x1 + local", FRAME)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ " + "x1 + " * 20_000 + "x2", "limit of 50,000 characters"),
        ("y ~ I(" + "x1 + " * 200 + "x2)", "too long"),
        ("y ~ " + " * ".join(f"x{i}" for i in range(30)), "more than 5,000 terms"),
        ("y ~ (x1 + x2)**99", "too many terms"),
        ("y ~ poly(x1, 10000)", "limit of 20"),
        ("y ~ bs(x1, df=1e9)", "limit of 20"),
        ("y ~ poly(x1, 20):poly(x2, 20):bs(x1, df=20)", "limit is 2,000"),
        ("y ~ I(x1 + 9**9**9**9)", "no usable rows"),
        ("y ~ " + "(" * 3000 + "x1" + ")" * 2999, "cannot be read"),
    ],
    ids=lambda text: text[:20],
)
def test_limits_refuse_before_anything_is_built(formula, message):
    with pytest.raises(hr.InputError, match=message):
        hr.ols(formula, FRAME)


def test_identifiers_and_huge_factors_are_refused(monkeypatch):
    with pytest.raises(hr.InputError, match="such as 'p0', 'p1': it looks like an identifier"):
        hr.ols("y ~ name", FRAME.assign(name=[f"p{i}" for i in range(40)]))
    with pytest.raises(hr.InputError, match="the limit for a factor is 2,000"):
        hr.ols("y ~ C(shop)", simulated(5_000).assign(shop=np.arange(5_000) // 2))
    monkeypatch.setattr(encoding, "MOST_CELLS", 100)
    with pytest.raises(hr.InputError, match="40 rows by 3 columns"):
        hr.ols("y ~ group", FRAME)


def test_every_dropped_row_is_recorded_with_its_reason():
    frame = FRAME.assign(w=1.0)
    frame.loc[[1, 2, 3], "x1"] = [np.nan, -1, 0]
    frame.loc[4, "w"], frame.loc[5, "y"] = 0, np.inf
    assert left_out(hr.ols("y ~ log(x1)", frame, weights="w")) == [
        ("missing", "x1", [1]),
        ("undefined", "y", [5]),
        ("undefined", "log(x1)", [2, 3]),
        ("zero_weight", "w", [4]),
    ]


@pytest.mark.parametrize("term", ["center(x1)", "scale(x1)", "center(log(x1))", "poly(log(x1), 2)"])
def test_one_gap_under_a_function_that_learns_drops_one_row(term):
    frame = FRAME.copy()
    frame.loc[3, "x1"] = -1 if "log" in term else np.nan
    np.testing.assert_allclose(matrix(f"y ~ {term}", frame), matrix(f"y ~ {term}", FRAME.drop(3)))


def test_repeated_row_labels_with_a_gap_are_no_trouble():
    frame = FRAME.assign(x1=FRAME["x1"].mask(FRAME.index == 3)).set_axis([0, 1] * 20)
    formula = "y ~ x1 + group"
    np.testing.assert_array_equal(matrix(formula, frame), matrix(formula, FRAME.drop(3)))


@pytest.mark.parametrize("power", ["x1^2", "x1**2"])
def test_a_bare_power_is_refused_and_one_inside_i_is_a_square(power):
    with pytest.raises(hr.InputError, match=r"Write I\(x1\*\*2\)"):
        hr.ols(f"y ~ {power}", FRAME)
    np.testing.assert_allclose(matrix(f"y ~ I(1 + {power})")[:, 1], 1 + FRAME["x1"] ** 2)


def test_sqrt_exists_and_exp10_is_a_power_of_ten():
    expected = np.column_stack([FRAME["x1"] ** 0.5, 10 ** FRAME["x2"]])
    np.testing.assert_allclose(matrix("y ~ 0 + sqrt(x1) + exp10(x2)"), expected)


def test_columns_do_not_shadow_functions():
    frame = FRAME.rename(columns={"x1": "log", "x2": "I", "group": "C"})
    np.testing.assert_array_equal(
        matrix("y ~ log + log(log) + I(I**2) + C(C)", frame),
        matrix("y ~ x1 + log(x1) + I(x2**2) + C(group)"),
    )


def test_python_keywords_can_be_columns():
    frame = FRAME.rename(columns={"x1": "yield", "group": "class"})
    model = hr.ols("y ~ log(yield) + C(class)", frame, weights="1 / yield")
    assert model.columns == ["Intercept", "log(yield)", "C(class)[T.b]", "C(class)[T.c]"]


def test_a_rank_deficient_design_names_its_aliased_columns():
    assert hr.ols("y ~ x1 + x2 + I(x1 - x2)", FRAME).aliased == ["I(x1 - x2)"]


def test_a_column_called_intercept_is_not_confused_with_the_constant():
    with pytest.raises(hr.InputError, match="'Intercept'"):
        hr.ols("y ~ Intercept", FRAME.rename(columns={"x1": "Intercept"}))


def test_the_limit_on_degrees_leaves_other_options_alone():
    assert matrix("y ~ bs(x1, df=4, lower_bound=0, upper_bound=100)").shape == (40, 5)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y", "needs a response"),
        ("cbind(y, x1) ~ x2", "one response"),
        ("y ~ x1 | x2", "instruments are not supported"),
        ("y ~ 0", "no terms"),
        ("y ~ unit price", "backticks"),
        ("y ~ . - x3", "no column 'x3'"),
        ("y ~ lg(x1)", "Did you mean 'log'"),
        ("group ~ x1", "must be numbers"),
    ],
)
def test_mistakes_are_explained(formula, message):
    with pytest.raises(hr.InputError, match=message):
        hr.ols(formula, FRAME)


def test_new_rows_get_the_levels_and_knots_of_the_fit():
    model = hr.ols("y ~ poly(x1, 2) + scale(x2) + group", FRAME)
    encoded = model.design.encoded
    np.testing.assert_allclose(encoded.at(FRAME.iloc[[4]]).matrix, encoded.matrix[[4]])
    with pytest.raises(hr.InputError, match="does not know: 'z'"):
        encoded.at(FRAME.assign(group="z"))


def test_new_rows_are_read_as_the_fitted_ones_were():
    frame = FRAME.assign(rooms=["1", "2", "3+", "3+"] * 10)
    encoded = hr.ols("y ~ x1 + rooms", frame).design.encoded
    np.testing.assert_array_equal(encoded.at(frame.iloc[:3]).matrix, encoded.matrix[:3])
    with pytest.raises(hr.InputError, match="must hold numbers"):
        encoded.at(frame.assign(x1="many"))


def test_a_factor_or_polynomial_is_one_covariate():
    covariates = hr.ols("y ~ x1 + I(x1**2) + group + x1:x2", FRAME).covariates()
    assert [(item.name, item.kind, item.columns.shape[1]) for item in covariates] == [
        ("x1", "numeric", 2),
        ("group", "factor", 2),
        ("x1:x2", "interaction", 1),
    ]


def test_weights_follow_their_labels_and_must_not_be_negative():
    weights = pd.Series(np.arange(1.0, 41))
    model = hr.ols("y ~ x1", FRAME, weights=weights[::-1])
    np.testing.assert_array_equal(model.design.weights, weights)
    with pytest.raises(hr.InputError, match="is -1 in row 0"):
        hr.ols("y ~ x1", FRAME, weights=weights - 2)
