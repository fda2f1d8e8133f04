import numpy as np
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import hetreport as hr
from tests.samples import FORMULA, dense, example, simulated


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(
    "formula",
    [
        "wage ~ education + experience + I(experience**2) + gender + occupation",
        "wage ~ education * gender",
        "wage ~ 0 + occupation + age",
    ],
)
def test_the_fit_matches_statsmodels(formula, weighted):
    frame = example("cps1985")
    frame.loc[[3, 40], "wage"] = np.nan
    model = hr.ols(formula, frame, weights="1 / age" if weighted else None)
    peer = smf.wls(formula, frame, weights=1 / frame.age if weighted else 1.0).fit()
    assert (model.nobs, model.df_residual) == (peer.nobs, peer.df_resid)
    assert model.labels.equals(peer.resid.index)
    assert_allclose(np.sort(model.estimates), np.sort(peer.params), rtol=1e-8)
    assert_allclose(model.fitted, peer.fittedvalues)
    assert_allclose(model.residuals, peer.wresid, atol=1e-9)
    assert (model.variance, model.r_squared) == pytest.approx((peer.scale, peer.rsquared))


def test_leverage_and_the_estimator_belong_to_the_weighted_model():
    model = hr.ols(FORMULA, simulated(40), weights="1 + x1")
    design, maker = dense(model)
    assert_allclose(model.leverage, 1 - np.diag(maker))
    assert_allclose(model.estimator, np.linalg.pinv(design).T, atol=1e-12)
    assert_allclose(model.standardised, model.residuals / np.sqrt(model.variance * np.diag(maker)))


def test_reweighting_multiplies_the_weights():
    frame = simulated()
    twice = hr.ols(FORMULA, frame, weights="x1").reweighted(frame.x2.to_numpy())
    assert_allclose(twice.estimates, hr.ols(FORMULA, frame, weights="x1 * x2").estimates)


def test_a_statsmodels_result_brings_its_data_and_weights():
    frame = simulated()
    peer = smf.wls(FORMULA, frame, weights=1 + frame.x1).fit()
    model = hr.ols(peer)
    assert_allclose(model.residuals, peer.wresid, atol=1e-10)
    assert hr.ols(model) is model
    with pytest.raises(hr.InputError, match="give neither"):
        hr.ols(peer, frame)


def test_an_aliased_column_is_named_and_changes_nothing():
    frame = simulated().eval("total = x1 + x2")
    model, plain = hr.ols(FORMULA + " + total", frame), hr.ols(FORMULA, frame)
    assert model.aliased == ["total"]
    assert "total" in repr(model)
    assert model.covariates().names == plain.covariates().names
    assert_allclose(model.estimates, plain.estimates)


def test_extreme_units_and_a_huge_mean_leave_the_residuals_alone():
    frame = simulated()
    moved = frame.assign(x1=frame.x1 * 1e-8, x2=frame.x2 * 1e8, y=frame.y + 1e9)
    assert_allclose(hr.ols(FORMULA, moved).residuals, hr.ols(FORMULA, frame).residuals, atol=1e-5)


def test_a_row_fitted_exactly_has_a_standardised_residual_of_zero():
    frame = simulated()
    frame.loc[0, "group"] = "alone"
    assert np.flatnonzero(hr.ols(FORMULA, frame).standardised == 0).tolist() == [0]


@pytest.mark.parametrize(
    ("formula", "change", "message"),
    [
        (FORMULA, lambda f: None, "formula and data"),
        ("y ~ x1 + x2", lambda f: f.head(4), "Too few rows"),
        (FORMULA, lambda f: f.assign(y=2.0), "constant"),
        (FORMULA, lambda f: f.assign(y=1e6 + f.x1 / 3), "perfectly"),
        (FORMULA, lambda f: f.assign(y=f.y * 1e200), "units"),
        ("y ~ 0 + x1", lambda f: f.assign(x1=0.0), "zero"),
    ],
)
def test_a_model_without_usable_errors_is_refused(formula, change, message):
    with pytest.raises(hr.InputError, match=message):
        hr.ols(formula, change(simulated()))


def test_covariates_may_lie_outside_the_model_or_be_the_fitted_values():
    frame = simulated()
    model = hr.ols("y ~ x1", frame)
    assert model.covariates(["log(x2)", "group"]).names == ["log(x2)", "group"]
    assert_allclose(model.covariate("x2").values, frame.x2)
    again = model.covariates_at(model.covariates("fitted"), frame.head(3))
    assert_allclose(again.matrix[:, 0], model.fitted[:3])


def test_the_response_and_constants_are_no_covariates():
    model = hr.ols("y ~ 1", simulated().assign(one=1))
    with pytest.raises(hr.InputError, match="uses the response"):
        model.covariates("abs(y)")
    for on in (None, "fitted", "one"):
        with pytest.raises(hr.NotApplicable, match="no covariate"):
            model.covariates(on)
    with pytest.raises(hr.NotApplicable, match="constant"):
        model.covariate("one")


def test_r_squared_without_an_intercept_is_nists_certified_value():
    x = np.arange(60, 71)
    no_int1 = hr.ols("y ~ 0 + x", {"x": x, "y": x + 70})
    no_int2 = hr.ols("y ~ 0 + x", {"x": [4, 5, 6], "y": [3, 4, 4]})
    assert no_int1.r_squared == pytest.approx(0.999365492298663, abs=1e-12)
    assert no_int2.r_squared == pytest.approx(0.993348115299335, abs=1e-12)
    assert "about zero" in repr(no_int1)


@pytest.mark.parametrize("weights", [None, "x2"])
def test_r_squared_is_about_the_mean_whenever_the_model_spans_the_constant(weights):
    frame = simulated().assign(rest=lambda frame: 3 - frame.x1)
    for formula, usual in {
        "y ~ 0 + group + x1": "y ~ group + x1",
        "y ~ 0 + x1 | group": "y ~ group + x1",
        "y ~ 0 + x1 + rest": "y ~ x1",
        "y ~ 0 + x1:group": "y ~ 0 + x1:group",
    }.items():
        peer = smf.wls(usual, frame, weights=frame.x2 if weights else 1.0).fit()
        assert hr.ols(formula, frame, weights=weights).r_squared == pytest.approx(peer.rsquared)


def test_a_report_states_the_r_squared_of_the_coefficients_that_it_shows():
    frame = simulated(40)
    options = {"replicates": 99, "permutations": 999, "tests": ["breusch_pagan"]}
    analysis = hr.analyze("y ~ 0 + x1", frame, weights="x2", weight_type="sampling", **options)
    found = analysis.to_dict()["model"]
    assert found["r_squared"] == pytest.approx(
        smf.wls("y ~ 0 + x1", frame, weights=frame.x2).fit().rsquared
    )
    assert not found["has_constant"]


def test_fitted_may_stand_in_a_list_as_it_does_in_the_results():
    frame = simulated()
    model = hr.ols(FORMULA, frame)
    bare, listed = (hr.fit_variance(model, "harvey", on=on) for on in ("fitted", ["fitted"]))
    assert_allclose(listed.variances, bare.variances)
    assert hr.verdict(model, on=bare.on).pvalue == hr.verdict(model, on="fitted").pvalue
    with pytest.raises(hr.InputError, match="fitted values or on columns, but not on both"):
        model.covariates(["x1", "fitted"])
    column = hr.ols(FORMULA, frame.assign(fitted=frame.x1)).covariates(["fitted"])
    assert_allclose(column.matrix[:, 0], frame.x1)


def test_a_method_that_is_given_a_formula_says_how_to_fit_it():
    with pytest.raises(hr.InputError, match=r"hr.ols\('y ~ x1', data\)"):
        hr.verdict("y ~ x1")
