import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import hetreport as hr
from hetreport.variance.family import LEAST_VARIANCE, Problem
from hetreport.variance.models import likelihood
from tests.samples import FORMULA, example, simulated


def fitted(model, kind, on=None, **options):
    problem = Problem(model, model.covariates(on), LEAST_VARIANCE, np.random.default_rng(0))
    family = getattr(likelihood, kind)(problem, **options)
    parameters = family.fit(problem.free)
    return family.variances(parameters) * model.variance, family.summary(parameters)


def weighted_means(design, response, variances):
    root = variances**-0.5
    return design @ np.linalg.lstsq(design * root[:, None], response * root)[0]


def deviance(design, response, variances):
    residuals = response - weighted_means(design, response, variances)
    return np.sum(np.log(variances) + residuals**2 / variances)


@pytest.fixture(scope="module")
def fan():
    frame = simulated(300, lambda frame: 1 + 5 * frame.x1**2, seed=1)
    return frame.assign(y=frame.y + 20 + 5 * frame.x1)


def test_harvey_agrees_with_nlme():
    """The figures are from a separate dense fit of the likelihood, which agrees with R's nlme."""
    model = hr.ols("mpg ~ qsec + wt", example("mtcars"))
    variances, _ = fitted(model, "harvey", "qsec")
    expected = [2.6532293969, 7.2147256038, 15.25978494, 53.099346896]
    np.testing.assert_allclose(variances[[0, 2, 5, 8]], expected, rtol=1e-4)


def test_harvey_summary_follows_the_textbook(fan):
    model = hr.ols("y ~ x1 + x2", fan)
    variances, summary = fitted(model, "harvey")
    design, response = model.design.encoded.matrix, fan.y.to_numpy()
    np.testing.assert_allclose(np.exp(design @ summary.table.estimate), variances)
    inverse = np.linalg.inv(design.T @ design)
    np.testing.assert_allclose(summary.table.std_error, np.sqrt(2 * np.diag(inverse)))
    excess = (response - weighted_means(design, response, variances)) ** 2 / variances - 1
    effects = inverse @ design.T * excess / (1 - model.leverage)
    np.testing.assert_allclose(
        summary.table.robust_std_error, np.linalg.norm(effects, axis=1), 1e-5
    )
    null = deviance(design, response, np.full(300, np.mean(model.residuals**2)))
    assert summary.statistic == pytest.approx(null - deviance(design, response, variances))
    assert summary.pvalue == pytest.approx(stats.chi2.sf(summary.statistic, 2))
    assert "normal" in repr(summary)


def test_shifted_is_the_maximum_in_the_papers_parameters(fan):
    model = hr.ols("y ~ x1 + x2", fan)
    design, x = model.design.encoded.matrix, fan.x1.to_numpy()

    def function(v):
        return v[0] * (1 + np.exp(v[1]) * x ** v[2])

    best = optimize.minimize(
        lambda v: deviance(design, fan.y.to_numpy(), function(v)),
        [1, 1.6, 2],
        bounds=[(0.01, 10), (-5, 5), (0, 5)],
        tol=1e-12,
    )
    table = fitted(model, "shifted", "log(x1)")[1].table.drop("log(sigma2*theta)")
    np.testing.assert_allclose(table.estimate, best.x, rtol=2e-3)
    tangent = optimize.approx_fprime(best.x, lambda v: np.log(function(v)))
    errors = np.sqrt(2 * np.diag(np.linalg.inv(tangent.T @ tangent)))
    np.testing.assert_allclose(table.std_error, errors, rtol=5e-3)


def test_shifted_becomes_harvey_at_its_bound():
    model = hr.ols("y ~ x1", simulated(300, lambda frame: frame.x1**2, seed=2))
    variances, summary = fitted(model, "shifted", "x1")
    np.testing.assert_allclose(variances, fitted(model, "harvey", "x1")[0], rtol=1e-3)
    assert summary.table.estimate["sigma2"] == 0
    assert "bound" in summary.note
    assert summary.pvalue == fitted(model, "harvey", "x1")[1].pvalue


@pytest.mark.parametrize("exponent", [None, 1])
def test_power_solves_the_pseudo_likelihood_equations(fan, exponent):
    model = hr.ols(FORMULA, fan)
    variances, summary = fitted(model, "power", exponent=exponent)
    means = weighted_means(model.design.encoded.matrix, fan.y.to_numpy(), variances)
    estimates = [*summary.table.estimate, exponent]
    np.testing.assert_allclose(variances, np.exp(estimates[0]) * means ** estimates[1], rtol=1e-5)
    excess = (fan.y - means) ** 2 / variances - 1
    assert abs(excess.mean()) < 1e-5
    assert (abs(np.mean(excess * np.log(means))) < 1e-5) == (exponent is None)
    assert (summary.pvalue is None) == (exponent is not None)


@pytest.mark.parametrize("kind", ["harvey", "shifted", "power"])
def test_units_change_nothing_and_prediction_repeats_the_fit(fan, kind):
    fit = hr.fit_variance(hr.ols(FORMULA, fan), kind)
    scaled = fan.assign(y=fan.y * 1e-8, x1=fan.x1 * 1e8)
    other = hr.fit_variance(hr.ols(FORMULA, scaled), kind)
    np.testing.assert_allclose(other.variances * 1e16, fit.variances, rtol=1e-4)
    np.testing.assert_allclose(fit.predict(fan[:20]), fit.variances[:20], rtol=1e-8)


def test_a_row_with_leverage_one_is_ignored(fan):
    extra = pd.concat([fan, fan[:1].assign(group="alone", y=1e3)], ignore_index=True)
    variances = fitted(hr.ols(FORMULA, extra), "harvey", "x1")[0]
    np.testing.assert_allclose(
        variances[:-1], fitted(hr.ols(FORMULA, fan), "harvey", "x1")[0], 1e-4
    )


def test_what_cannot_be_fitted_is_refused(fan):
    with pytest.raises(hr.NotApplicable, match="no usable maximum"):
        fitted(hr.ols("y ~ group", fan.assign(y=fan.y.where(fan.group != "a", 0))), "harvey")
    with pytest.raises(hr.NotApplicable, match="positive"):
        fitted(hr.ols(FORMULA, fan.assign(y=fan.y - 28)), "power")
    with pytest.raises(hr.NotApplicable, match="all the model's terms"):
        fitted(hr.ols(FORMULA, fan), "power", "x2")
    with pytest.raises(hr.NotApplicable, match="too few values"):
        fitted(hr.ols(FORMULA, fan), "shifted", "group")
    with pytest.raises(hr.InputError, match="exponent"):
        hr.fit_variance(hr.ols(FORMULA, fan), "power", exponent="1")


def test_greenes_credit_cards_are_as_published_unless_a_floor_is_asked_for():
    from statsmodels.datasets import ccard

    model = hr.ols("AVGEXP ~ AGE + OWNRENT + INCOME + INCOMESQ", ccard.load_pandas().data)
    on = ["INCOME", "INCOMESQ"]
    fit, held = (hr.fit_variance(model, "harvey", on=on, floor=x) for x in (None, 1e-4))
    assert fit.weighted.estimates[1] == pytest.approx(-0.376, abs=5e-4)
    assert "floored_rows" not in fit.details
    assert held.details["floored_rows"] == np.sum(fit.variances < 1e-4 * model.variance) > 0
