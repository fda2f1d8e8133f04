import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import hetreport as hr
from hetreport.prediction.building import build_model
from hetreport.prediction.ridge_quantiles import ridge_quantiles
from tests.prediction.samples import QUICK, fitted, predictor_of, table


def covered(predictor, new, level):
    found = predictor.predict(new, level)
    return new.y.between(found.lower, found.upper)


def test_ridge_quantiles_reach_the_minimum():
    rng = np.random.default_rng(0)
    design = np.c_[np.ones(300), rng.normal(size=(300, 2))]
    response = design @ [-1, 0.5, 0] + rng.standard_t(3, 300)
    weights = rng.uniform(0.5, 1.5, 300)
    penalties = np.array([0, 5.0, 50])

    def loss(slopes):
        r = response - design @ slopes
        return weights @ (0.4 * r + np.hypot(r, 0.05) / 2) + penalties @ slopes**2 / 2

    arguments = (np.array([0.9]), weights, penalties[:, None], np.array([0.05]))
    found = ridge_quantiles(design, response[:, None], *arguments)
    assert_allclose(found[:, 0], optimize.minimize(loss, np.zeros(3)).x, atol=2e-3)


@pytest.mark.parametrize("rows", [15, 30, 100])
def test_few_rows_cover_on_average(rows):
    new = table(2000, seed=999)
    shares = [covered(fitted("y ~ x + z", table(rows, s))[2], new, 0.9).mean() for s in range(25)]
    assert 0.87 < np.mean(shares) < 0.96


def test_a_right_model_gets_the_normal_limits():
    predictor = fitted("y ~ x + z + g", table(4000))[2]
    new = table(200, seed=1)
    found = predictor.predict(new)
    assert_allclose((found.upper - found.lower) / (2 * 1.96 * 0.5 * new.x), 1, atol=0.12)


def test_the_limits_follow_a_missed_bend_and_a_skew():
    def bent(rows, seed):
        rng = np.random.default_rng(seed)
        x = rng.uniform(1, 5, rows)
        return pd.DataFrame({"x": x, "y": x**2 + 0.3 * x * rng.exponential(size=rows)})

    new = bent(10_000, 1)
    _, fit, predictor = fitted("y ~ x", bent(1000, 0))
    fifths = pd.qcut(new.x, 5, labels=False)
    assert covered(predictor, new, 0.9).groupby(fifths).mean().min() > 0.85
    ours, one_law = predictor.predict(new, 0.9), fit.prediction_intervals(new, level=0.9)
    assert (ours.upper - ours.lower).mean() < 0.8 * (one_law.upper - one_law.lower).mean()


def test_a_higher_level_holds_the_lower_ones():
    predictor = fitted("y ~ z", table())[2]
    levels = [0.01, 0.5, 0.8, 0.9, 0.93, 0.95, 0.99, 0.999, 0.999999]
    found = np.array([predictor.predict(table(50, 1), x)[["lower", "upper"]] for x in levels])
    assert (np.diff(found, axis=0) * [-1, 1] > 0).all()


def test_sampling_weights_give_the_populations_limits():
    """The noisy stratum is a tenth of the population and half of the sample."""
    rng = np.random.default_rng(0)
    noisy = np.arange(2000) % 2 == 0
    frame = pd.DataFrame({"x": rng.random(2000), "w": np.where(noisy, 1, 9)})
    frame["y"] = np.where(noisy, 5, 1) * rng.normal(size=2000)
    predictor = predictor_of(hr.ols("y ~ x", frame, weights="w", weight_type="sampling"))
    new = pd.DataFrame({"x": rng.random(9000)})
    new["y"] = np.where(np.arange(9000) < 900, 5, 1) * rng.normal(size=9000)
    assert covered(predictor, new, 0.8).mean() == pytest.approx(0.8, abs=0.03)


def test_units_and_origins_change_nothing():
    frame = table()
    other = frame.assign(y=1e6 * frame.y + 1e9, z=frame.z * 1e-5 + 1)
    first, second = (fitted("y ~ x + z + g", x)[2].predict(x).iloc[:, :3] for x in (frame, other))
    assert_allclose((second - 1e9) / 1e6, first, 1e-6)


@pytest.mark.parametrize(
    ("declared", "units"),
    [({}, "rows"), ({"cluster": "firm"}, "clusters"), ({"time": "t"}, "periods")],
)
def test_held_out_errors_are_those_of_a_refit(declared, units):
    frame = table(60)
    built = build_model(hr.ols("y ~ x + z", frame, weights="w", **declared), None)
    assert built.folds.units == units
    left_out = frame.index == 0 if units == "rows" else built.labels == built.labels[0]
    refit = hr.ols("y ~ x + z", frame[~left_out], weights="w")
    assert_allclose(built.held.errors[left_out], (frame.y - refit.predicted(frame))[left_out])


def test_the_reported_coverage_is_that_of_new_rows():
    analysis = hr.analyze("y ~ x + z", table(1500), alpha=0.1, **QUICK)
    told = analysis.to_dict()["prediction"]
    new = table(20_000, seed=1)
    noisiest = new.x > 4.2
    within = covered(analysis.predictor, new, 0.9)
    textbook = (new.y - analysis.model.predicted(new)).abs() < 1.645 * analysis.model.variance**0.5
    for trial, hits in ((told["row_wise"], within), (told["constant_width"], textbook)):
        assert trial["coverage"] == pytest.approx(hits.mean(), abs=0.025)
        assert trial["noisiest"] == pytest.approx(hits[noisiest].mean(), abs=0.06)
    assert told["constant_width"]["falls_short"]
    assert not told["row_wise"]["falls_short"]


@pytest.mark.parametrize("seed", range(4))
def test_a_spread_in_proportion_to_the_prediction_gives_sound_limits_beyond_the_data(seed):
    """The terms of the correction then nearly repeat each other."""
    frame = table(120, seed).assign(y=lambda rows: rows.y - 30)
    predictor = fitted("y ~ 0 + x", frame, "two_component")[2]
    found = predictor.predict({"x": [0.5, 0.9, 5.5, 20]})
    assert ((found.lower < found.prediction) & (found.prediction < found.upper)).all()
    assert ((found.upper - found.lower) / [1, 1, 5.5, 20]).between(1, 8).all()


def test_an_exponential_trend_does_not_run_away_in_a_long_tail():
    rng = np.random.default_rng(0)
    x = rng.lognormal(0, 0.6, 500)
    _, fit, predictor = fitted(
        "y ~ x", pd.DataFrame({"x": x, "y": x + x * rng.normal(size=500)}), "harvey"
    )
    far = {"x": [x.max()]}
    assert fit.predict(far).item() ** 0.5 > 3 * x.max()
    found = predictor.predict(far).iloc[0]
    assert 0.7 < (found.upper - found.lower) / (2 * 1.96 * x.max()) < 2.5
