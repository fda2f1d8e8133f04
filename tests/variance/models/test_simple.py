import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import optimize

import hetreport as hr
from hetreport.variance.effects import parameters_and_effects


def sample(deviation, rows=400, seed=0):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame({"x": rng.lognormal(0, 0.8, rows), "z": rng.normal(size=rows)})
    data["g"] = rng.choice(list("abc"), rows)
    data["y"] = data.x + data.z + deviation(data) * rng.standard_normal(rows)
    return hr.ols("y ~ x + z + g", data), data


def product(data):
    return data.x**0.8 * np.exp(0.4 * data.z) * data.g.map({"a": 1.5, "b": 1, "c": 3})


def test_the_product_is_the_gamma_model_of_statsmodels():
    model, data = sample(product)
    fit = hr.fit_variance(model, "multiplicative", residuals="ordinary", powers="x")
    columns = np.column_stack([np.log(data.x), data.z, pd.get_dummies(data.g)]).astype(float)
    squares = model.residuals**2 / (1 - model.leverage)
    expected = sm.GLM(squares, columns, sm.families.Gamma(sm.families.links.Log())).fit()
    assert_allclose(fit.variances, expected.mu, rtol=1e-3)


def test_the_two_components_minimise_the_quasi_likelihood():
    model, data = sample(lambda data: np.hypot(1, 0.7 * data.x))
    squares = model.residuals**2 / (1 - model.leverage)

    def loss(logs):
        variances = np.exp(logs[0]) + np.exp(logs[1]) * data.x**2
        return np.sum(np.log(variances) + squares / variances)

    fit = hr.fit_variance(model, "two_component", residuals="ordinary")
    assert fit.details["covariate"] == "x"
    table = fit.parameters(replicates=99)
    assert list(table.index) == ["Intercept", "x^2"]
    assert_allclose(table.estimate, np.exp(optimize.minimize(loss, [0, 0]).x), rtol=1e-4)
    assert ((table.lower < [1, 0.49]) & (table.upper > [1, 0.49])).all()


def test_two_components_follow_a_calibration_over_five_decades():
    x = np.repeat([0, *10.0 ** np.arange(6)], 8)
    truth = 1 + (0.05 * x) ** 2
    y = 2 * x + np.sqrt(truth) * np.random.default_rng(0).standard_normal(len(x))
    fit = hr.fit_variance(hr.ols("y ~ x", pd.DataFrame({"x": x, "y": y})))
    assert fit.kind == "two_component"
    assert np.abs(np.log(fit.variances / truth)).max() < np.log(2)


def test_auto_finds_a_product_and_says_each_effect_with_its_limits():
    fit = hr.fit_variance(sample(product)[0])
    assert (fit.kind, fit.details) == ("multiplicative", {"powers": "x"})
    power, trend, levels = parameters_and_effects(fit.estimate, 0.99, 399)[1]
    assert (power.shape, trend.shape, trend.step) == ("power", "trend", 1)
    assert (levels.quietest, levels.noisiest) == ("b", "c")
    for effect, truth in (power, 0.8), (trend, np.exp(0.4)), (levels, 3):
        assert 0.6 * truth < effect.lower < truth < effect.upper < 1.6 * truth


@pytest.mark.parametrize(
    ("deviation", "title", "on"),
    [
        (lambda data: data.x, "power of one covariate", "x"),
        (lambda data: np.exp(0.5 * data.z), "exponential trend in one covariate", "z"),
        (lambda data: 1 + 2 * (data.g == "b"), "one variance for each level", "g"),
        (lambda data: np.hypot(1, data.x), "constant and proportional error", "x"),
        (lambda data: np.exp(0.3 * data.z**2), "product of powers and trends that bend", "z"),
        (lambda data: np.exp(np.sin(2 * data.z)), "smooth log-variance model", "z"),
    ],
)
def test_auto_takes_the_simple_model_that_made_the_data_and_a_curve_only_if_needed(
    deviation, title, on
):
    model, data = sample(deviation, rows=1_000)
    fit = hr.fit_variance(model)
    assert fit.title == title
    assert fit.on == [on] or fit.kind == "log_spline"
    shuffled = data.sample(frac=1, random_state=0).eval("x = 1000 * x").eval("y = y / 7")
    again = hr.fit_variance(hr.ols("y ~ x + z + g", shuffled))
    assert_allclose(49 * again.variances.sort_index(), fit.variances, rtol=1e-4)


def test_a_power_stays_positive_and_finite_at_zero():
    model, data = sample(lambda data: data.x)
    fit = hr.fit_variance(model)
    at_zero, at_half = fit.predict(pd.DataFrame({"x": [0, data.x.min() / 2], "z": 0, "g": "a"}))
    assert at_zero == pytest.approx(at_half)
    assert at_zero > fit.variances.min() / 5


def test_powers_must_name_positive_numbers():
    model, _ = sample(product)
    with pytest.raises(hr.InputError, match="covariate of the variance"):
        hr.fit_variance(model, "multiplicative", powers="w")
    with pytest.raises(hr.InputError, match="no plain number"):
        hr.fit_variance(model, "multiplicative", powers=["g"])
    with pytest.raises(hr.NotApplicable, match="all positive"):
        hr.fit_variance(model, "multiplicative", powers=["z"])


@pytest.mark.parametrize("kind", ["auto", "linear", "harvey"])
def test_rows_that_are_left_out_get_the_variance_of_a_fit_to_the_others(kind):
    _, data = sample(lambda data: data.x)
    data.loc[[3, 7], "y"] += 500
    fit = hr.fit_variance(hr.ols("y ~ x", data), kind, without=[7, 3])
    clean = hr.fit_variance(hr.ols("y ~ x", data.drop([3, 7])), kind)
    assert fit.details["left_out_rows"] == 2
    assert_allclose(fit.variances, clean.predict(data), rtol=1e-6)
    assert_allclose(fit.intervals(replicates=99), clean.intervals(replicates=99, new_data=data))
    on = fit.candidate.covariates
    assert fit.adequacy(on=on, replicates=99).pvalue == clean.adequacy(replicates=99).pvalue
    assert fit.weighted.nobs == len(data)


@pytest.mark.parametrize("without", [[400], [-1], [1.5], "3", [True, False]])
def test_rows_to_leave_out_must_be_positions(without):
    with pytest.raises(hr.InputError, match="without"):
        hr.fit_variance(sample(product)[0], without=without)


def test_a_level_without_spread_gets_no_ratio():
    _, data = sample(lambda data: 1 + (data.g == "b"))
    model = hr.ols("y ~ g", data.assign(y=data.y * (data.g != "a")))
    assert parameters_and_effects(hr.fit_variance(model).estimate, 0.95, 99)[1] == []


def test_the_exponent_is_unbiased_and_covered_though_the_variance_comes_next_to_zero():
    rng = np.random.default_rng(0)
    tables = []
    for _ in range(30):
        x = rng.uniform(0, 3, 300)
        model = hr.ols("y ~ x", pd.DataFrame({"x": x, "y": x + x * rng.standard_normal(300)}))
        fit = hr.fit_variance(model, "multiplicative", powers="x")
        tables.append(fit.parameters(replicates=99).loc["log(x)"])
    found = pd.DataFrame(tables)
    assert found.estimate.mean() == pytest.approx(2, abs=0.06)
    assert ((found.lower < 2) & (found.upper > 2)).mean() >= 0.85
