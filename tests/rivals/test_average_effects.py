"""Average slopes and effects under another formula, against dense formulas and the truth."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import hetreport as hr
from hetreport.inference.contrasts import combined
from hetreport.rivals.average_effects import average_effect


def rows(count=150, seed=0):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"x": rng.uniform(1, 4, count), "z": rng.normal(size=count)})
    frame["g"] = rng.choice(list("abc"), count)
    frame["on"] = rng.uniform(size=count) < 0.4
    frame["day"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(0, 400, count), "D")
    predictor = 0.5 * frame.x + 0.3 * (frame.g == "b") + 0.1 * frame.z
    return frame.assign(y=np.exp(predictor + 0.4 * rng.normal(size=count)), w=frame.x + frame.on)


DATA = rows()


def averaged(own, other, power, column, data=DATA, **settings):
    """The estimate and its standard error, or None."""
    models = hr.ols(own, data, **settings), hr.ols(other, data, **settings)
    effect = average_effect(*models, power, column, np.arange(len(data)))
    if effect is None:
        return None
    row = hr.coefficients(combined(models[1], [effect.combination])).iloc[0]
    return row.estimate, np.sqrt(row.std_error**2 + effect.variance)


@pytest.mark.parametrize("column", ["log(x)", "g[T.c]", "on", "I(day)"])
@pytest.mark.parametrize("settings", [{}, {"weights": "w"}])
def test_a_term_that_the_other_formula_leaves_alone_has_its_coefficient_there(column, settings):
    own = "y ~ log(x) + g + on + I(day) + z"
    expected = hr.coefficients(hr.ols(f"{own} + I(z**2)", DATA, **settings)).loc[column]
    found = averaged(own, f"{own} + I(z**2)", 1, column, **settings)
    assert found == pytest.approx((expected.estimate, expected.std_error), rel=1e-5)


def test_a_curve_has_its_mean_derivative_and_an_interaction_its_mean_difference():
    other = "y ~ x + I(x**2) + g * z"
    fit = smf.ols(other, DATA).fit()
    slope = fit.params["x"] + 2 * fit.params["I(x ** 2)"] * DATA.x.mean()
    effect = (fit.predict(DATA.assign(g="b")) - fit.predict(DATA.assign(g="a"))).mean()
    assert averaged("y ~ x + g + z", other, 1, "x")[0] == pytest.approx(slope, rel=1e-5)
    assert averaged("y ~ x + g + z", other, 1, "g[T.b]")[0] == pytest.approx(effect)


@pytest.mark.parametrize(("response", "power"), [("log(y)", 0), ("sqrt(y)", 0.5)])
@pytest.mark.parametrize("effects", ["+ g", "| g"])
def test_a_scale_is_undone_by_smearing(response, power, effects):
    fit = smf.ols(f"np.{response} ~ np.log(x) + g", DATA).fit()

    def mean(frame):
        values = fit.predict(frame).to_numpy()[:, None] + fit.resid.to_numpy()
        return np.mean(np.maximum(values, 0) ** 2 if power else np.exp(values))

    slope = (mean(DATA.assign(x=DATA.x + 1e-6)) - mean(DATA)) / 1e-6
    found = averaged(f"y ~ x {effects}", f"{response} ~ log(x) {effects}", power, "x")
    assert found[0] == pytest.approx(slope, rel=1e-4)


def test_sampling_weights_count_in_the_average():
    counts = DATA.assign(w=DATA.w.round())
    arguments = ("y ~ x + z", "log(y) ~ x + z", 0, "x", counts)
    found = averaged(*arguments, weights="w", weight_type="sampling")
    expected = averaged(*arguments[:-1], counts.loc[counts.index.repeat(counts.w)])
    assert found[0] == pytest.approx(expected[0], rel=1e-5)


@pytest.mark.parametrize(
    ("formula", "column"),
    [
        ("y ~ x * z", "x"),
        ("y ~ x + I(x**2)", "x"),
        ("y ~ g * z", "g[T.b]"),
        ("y ~ 0 + g", "g[b]"),
        ("y ~ poly(x, 2)", "poly(x, 2)[1]"),
    ],
)
def test_a_column_that_cannot_move_alone_has_no_average(formula, column):
    assert averaged(formula, f"log(y) ~{formula.partition('~')[2]}", 0, column) is None


def test_the_interval_covers_the_populations_average_slope():
    population = rows(200_000, 1)
    truth = 0.5 * population.y.mean()
    ratios = []
    for seed in range(80):
        estimate, error = averaged("y ~ x + z", "log(y) ~ x + z", 0, "x", rows(seed=seed + 2))
        ratios.append((estimate - truth) / error)
    assert abs(np.mean(ratios)) < 0.35
    assert 0.8 < np.std(ratios) < 1.2


@pytest.mark.parametrize("seed", range(4))
def test_an_average_slope_under_a_reciprocal_has_the_error_of_the_bootstrap(seed):
    """The largest response lies where the reciprocal's curve gives way to its tangent."""
    rng = np.random.default_rng(seed)
    x = rng.uniform(1, 4, 100)
    y = 1 / (6 - x + 0.3 * rng.normal(size=100))

    def slope(rows):
        gradient, intercept = np.polyfit(x[rows], 1 / y[rows], 1)
        fitted = intercept + gradient * x[rows]
        values = fitted[:, None] + (1 / y[rows] - fitted)
        return -gradient * np.mean(np.maximum(values, 1 / y[rows].max()) ** -2)

    spread = np.std([slope(rng.integers(0, 100, 100)) for _ in range(300)])
    found = averaged("y ~ x", "I(1 / y) ~ x", -1, "x", pd.DataFrame({"x": x, "y": y}))
    assert found[0] == pytest.approx(slope(np.arange(100)), rel=1e-4)
    assert found[1] == pytest.approx(spread, rel=0.2)
