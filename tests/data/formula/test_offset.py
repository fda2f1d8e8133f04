"""An offset: the coefficients are those of y − z, and the fitted values are those of y."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import hetreport as hr
from hetreport.analysis.results import Results
from hetreport.report.snippets import snippets
from hetreport.run.timer import StageTimer
from hetreport.run.verification import verify
from tests.samples import simulated

PLAIN = simulated(80, lambda frame: np.exp(frame.x1))
Z = np.random.default_rng(2).uniform(20, 40, 80)
FRAME = PLAIN.assign(z=Z, y=PLAIN.y + Z)
FORMULA = "y ~ x1 + offset(z) + group"


@pytest.mark.parametrize("weights", [None, "x2"])
def test_the_fit_is_that_of_the_difference_with_the_offset_put_back(weights):
    frame = FRAME.assign(z=FRAME.z.mask(FRAME.index == 3))
    model = hr.ols(FORMULA + " + offset(log(x2))", frame, weights=weights)
    used = frame.dropna()
    difference = "I(y - z - np.log(x2)) ~ x1 + group"
    theirs = smf.wls(difference, used, weights=used.get(weights, 1.0)).fit()
    np.testing.assert_allclose(model.estimates, theirs.params[model.columns])
    np.testing.assert_allclose(model.fitted, theirs.fittedvalues + used.z + np.log(used.x2))
    np.testing.assert_allclose(model.residuals, theirs.wresid)
    assert model.r_squared == pytest.approx(theirs.rsquared)
    assert [each.subject for each in model.design.dropped] == ["z"]


def test_predictions_include_the_offset_of_the_new_rows():
    new = FRAME[:3].assign(z=[0.0, 100.0, -5.0])
    with_offset, without = (
        hr.fit_variance(hr.ols(formula, FRAME), "exponential", on=["x1"]).prediction_intervals(new)
        for formula in (FORMULA, "y - z ~ x1 + group")
    )
    np.testing.assert_allclose(with_offset, without.add(new.z, axis=0))


def test_a_power_of_the_mean_is_one_of_the_mean_with_its_offset():
    model = hr.ols(FORMULA, FRAME)
    fit = hr.fit_variance(model, "power", on=["x1", "group"], exponent=2)
    shares = fit.variances / model.fitted**2
    np.testing.assert_allclose(shares, shares.mean())
    np.testing.assert_allclose(fit.predict(FRAME[:5]), fit.variances[:5])


def test_a_resampled_model_keeps_its_offsets():
    model, rows = hr.ols(FORMULA, FRAME), np.arange(5, 70)
    part = model.design.subset(rows, model.design.encoded.at(FRAME.iloc[rows]))
    np.testing.assert_allclose(type(model)(part).fitted, hr.ols(FORMULA, FRAME[5:70]).fitted)
    np.testing.assert_allclose(model.with_response(model.design.response).fitted, model.fitted)


def test_the_variance_may_follow_the_offset():
    assert hr.ols(FORMULA, FRAME).candidates().names == ["x1", "group", "z"]


def test_a_report_has_the_offset_in_its_rows_and_its_code_and_verifies(tmp_path):
    FRAME.to_csv(path := tmp_path / "data.csv", index=False)
    analysis, model = hr.analyze(FORMULA, path), hr.ols(FORMULA, FRAME)
    analysis.save(tmp_path / "report", "json,csv")
    rows = pd.read_csv(next(tmp_path.rglob("rows.csv")))
    np.testing.assert_allclose(rows["fitted"], model.fitted)
    np.testing.assert_allclose(rows["fitted"] + rows["residual"], FRAME.y)
    scope, code = {"data": FRAME}, snippets(Results.model_validate(analysis.to_dict()))
    exec(code["hetreport"] + "\n" + code["statsmodels"], scope)
    copied = scope["sm"].WLS(scope["y"], scope["X"], scope["w"]).fit()
    np.testing.assert_allclose(copied.params, model.estimates)
    assert verify(tmp_path / "report", None, 1e-6, StageTimer()).problems == []
