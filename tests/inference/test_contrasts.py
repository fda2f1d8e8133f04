import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import hetreport as hr
from tests.samples import simulated

FRAME = simulated(120, lambda frame: np.exp(frame.x1)).assign(
    firm=np.arange(120) // 6, year=np.arange(120) % 6, t=np.arange(120), w=np.linspace(1, 3, 120)
)
FORMULA = "y ~ x1 + x2 + group"


@pytest.mark.parametrize(
    ("settings", "cov"),
    [
        ({}, None),
        ({}, "classical"),
        ({}, "HC4"),
        ({}, "wild"),
        ({"cluster": "firm"}, None),
        ({"cluster": "firm"}, "wild"),
        ({"cluster": ["firm", "year"]}, None),
        ({"time": "t"}, None),
        ({"time": "t"}, "newey_west"),
        ({"weights": "w", "weight_type": "sampling"}, None),
    ],
)
@pytest.mark.parametrize("effects", ["", "| year"])
def test_a_contrast_is_the_coefficient_of_a_reparametrised_model(settings, cov, effects):
    """a·x1 + b·x2 = (a − 2b)·x1 + b·(x2 + 2·x1)."""
    model = hr.ols(f"y ~ x1 + x2 {effects}", FRAME, **settings)
    other = hr.ols(f"y ~ x1 + I(x2 + 2 * x1) {effects}", FRAME, **settings)
    found = hr.contrast(model, ["x1 - 2 * x2", "x1", "x2", "x1 + x2"], cov, level=0.9).iloc[0]
    expected = hr.coefficients(other, cov, level=0.9).loc["x1"]
    assert found.to_dict() == pytest.approx(expected.to_dict(), rel=1e-6, nan_ok=True)


@pytest.mark.parametrize(
    ("settings", "cov", "theirs"),
    [
        ({}, None, {"cov_type": "HC2"}),
        ({}, "classical", {}),
        ({"cluster": "firm"}, "CR1", {"cov_type": "cluster", "cov_kwds": {"groups": FRAME.firm}}),
    ],
)
def test_the_covariance_is_that_of_statsmodels(settings, cov, theirs):
    found = hr.covariance(hr.ols(FORMULA, FRAME, **settings), cov)
    expected = smf.ols(FORMULA, FRAME).fit(**theirs).cov_params()
    assert found.to_numpy() == pytest.approx(expected.loc[found.index, found.columns].to_numpy())


def test_a_coefficient_without_an_error_spoils_no_other():
    model = hr.ols("y ~ x1 + I(t == 3)", FRAME)
    with pytest.warns(hr.HetreportWarning, match="leverage 1"):
        matrix = hr.covariance(model)
    assert matrix.isna().sum().tolist() == [1, 1, 3]
    assert hr.contrast(model, "2 * x1").std_error.iloc[0] ** 2 == pytest.approx(4 * matrix.x1.x1)


@pytest.mark.parametrize(
    ("given", "weights", "constant"),
    [
        ("x1-x10", {"x1": 1, "x10": -1}, 0),
        ({"x1": 1, "group[T.b]": -2.5, "a b": 1e-7}, {"x1": 1, "group[T.b]": -2.5, "a b": 1e-7}, 0),
        ("(x1 + x10) / 2 = 1e-1", {"x1": 0.5, "x10": 0.5}, -0.1),
        ("group[T.c] == group = b", {"group[T.c]": 1, "group[T.b]": -1}, 0),
        ("x1 + 3*I(x1**2) - x1:x10", {"x1": 1, "I(x1 ** 2)": 3, "x1:x10": -1}, 0),
        ("-`a b` + Intercept", {"a b": -1, "Intercept": 1}, 0),
    ],
)
def test_spellings(given, weights, constant):
    frame = FRAME.assign(**{"x10": FRAME.x2, "a b": FRAME.t})
    model = hr.ols("y ~ x1 * x10 + I(x1**2) + group + `a b`", frame)
    expected = (hr.coefficients(model).estimate * pd.Series(weights)).sum() + constant
    assert hr.contrast(model, [given]).estimate.iloc[0] == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("x1 - x22", "no coefficient 'x22'. Did you mean 'x2'"),
        ("group[T.z]", r"no coefficient 'group\[T.z\]'"),
        ({"b0": 1}, "no coefficient 'b0'"),
        ("x1 * x2", "not a sum of coefficients"),
        ("1 / x1", "not a sum of coefficients"),
        ("x1 x2", "not a sum of coefficients"),
        ("x1 - x1", "needs a coefficient"),
        ("x1 / 0", "finite weights"),
        ({"x1": "two"}, "dictionary of weights"),
        ([], "No contrast"),
    ],
)
def test_what_is_no_contrast_is_refused(given, message):
    with pytest.raises(hr.InputError, match=message):
        hr.contrast(hr.ols(FORMULA, FRAME), given)
