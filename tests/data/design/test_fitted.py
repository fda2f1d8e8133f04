import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import hetreport as hr
from tests.samples import FORMULA, simulated


@pytest.fixture
def frame():
    """Labels that are no positions, and gaps in two rows."""
    frame = simulated(40).set_axis([f"r{i}" for i in range(40)])
    frame.loc["r3", "x1"] = frame.loc["r7", "y"] = np.nan
    return frame.assign(flag=frame["x2"] > 1, w=1 + frame["x2"])


def assert_agrees(model, result):
    np.testing.assert_allclose(model.fitted, result.fittedvalues)
    np.testing.assert_allclose(model.variance, result.scale)
    assert model.df_residual == result.df_resid


def dropped(model):
    return sorted(position for each in model.design.dropped for position in each.positions)


@pytest.mark.parametrize(
    "formula", [FORMULA, "y ~ x1 * group + flag", "y ~ np.log(x1) + I(x2**2) + C(group) - 1"]
)
def test_a_formula_fit_keeps_its_terms_and_its_dropped_rows(frame, formula):
    result = smf.ols(formula, frame).fit()
    model = hr.ols(result)
    assert_agrees(model, result)
    assert model.design.formula.text == formula
    assert dropped(model) == [3, 7]
    assert model.labels.equals(result.resid.index)


def test_a_weighted_fit_keeps_its_weights(frame):
    result = smf.wls(FORMULA, frame, weights=frame["w"]).fit()
    assert_agrees(hr.ols(result), result)
    assert hr.ols(result).design.formula.text == FORMULA


def test_a_formula_with_another_function_falls_back_to_its_columns(frame):
    result = smf.ols("y ~ np.cosh(x1) + group", frame).fit()
    model = hr.ols(result)
    assert_agrees(model, result)
    assert model.columns == result.model.exog_names
    assert dropped(model) == [3, 7]
    assert model.labels.equals(result.resid.index)
    np.testing.assert_array_equal(model.covariate("x2").values, frame["x2"].drop(["r3", "r7"]))
    assert "taken from statsmodels" in model.design.notes[-1].text


@pytest.mark.parametrize("convert", [np.asarray, lambda data: data], ids=["numpy", "pandas"])
def test_an_array_fit_records_the_rows_that_statsmodels_dropped(frame, convert):
    exog = convert(sm.add_constant(frame[["x1", "x2"]]))
    result = sm.WLS(convert(frame["y"]), exog, weights=convert(frame["w"]), missing="drop").fit()
    model = hr.ols(result)
    assert_agrees(model, result)
    np.testing.assert_allclose(model.estimates, result.params)
    assert (len(model.design.table.frame), dropped(model)) == (40, [3, 7])
    expected = (
        result.resid.index if isinstance(exog, pd.DataFrame) else np.delete(range(40), [3, 7])
    )
    assert model.labels.tolist() == list(expected)


def test_a_frame_changed_after_the_fit_does_not_change_the_model():
    frame = simulated(40)
    result = smf.ols(FORMULA, frame).fit()
    frame["x1"] = frame["x1"] ** 2
    assert_agrees(hr.ols(result), result)


def test_a_subset_and_unnamed_columns_are_followed(frame):
    result = smf.ols(FORMULA, frame, subset=frame["x2"] > 0.5).fit()
    assert_agrees(hr.ols(result), result)
    clean = frame.dropna()
    result = sm.OLS(
        clean["y"].rename(None), pd.DataFrame(clean[["x1", "x2"]].to_numpy(), clean.index)
    ).fit()
    assert_agrees(hr.ols(result), result)


def test_other_models_are_refused(frame):
    model = smf.ols(FORMULA, frame)
    for other in (model, model.fit_regularized(), smf.glm(FORMULA, frame).fit()):
        with pytest.raises(hr.InputError, match="OLS or WLS"):
            hr.ols(other)
