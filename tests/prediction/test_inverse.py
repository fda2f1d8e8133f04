import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import hetreport as hr
from tests.prediction.samples import fitted, predictor_of, table

AMOUNTS = np.repeat([1.0, 2, 5, 10, 20, 50, 100], 4)


def spread(amounts):
    return np.hypot(0.5, 0.05 * amounts)


def standards(seed=0, curve=lambda x: 3 + 1.5 * x):
    noise = np.random.default_rng(seed).normal(size=len(AMOUNTS))
    return pd.DataFrame({"x": AMOUNTS, "y": curve(AMOUNTS) + spread(AMOUNTS) * noise})


@pytest.mark.parametrize("slope", [1.5, -1.5])
@pytest.mark.parametrize("replicates", [1, 3])
def test_constant_variance_gives_fiellers_limits(slope, replicates):
    frame = standards(curve=lambda x: slope * x)
    model = hr.ols("y ~ x", frame)
    found = predictor_of(model).inverse(40 * slope, level=0.9, replicates=replicates).iloc[0]
    intercept, b = model.estimates
    gap = 40 * slope - frame.y.mean()
    bound = stats.t.ppf(0.95, 26) ** 2 * model.variance
    squares = np.sum((AMOUNTS - AMOUNTS.mean()) ** 2)
    quadratic = [b**2 - bound / squares, -2 * b * gap, gap**2 - bound * (1 / replicates + 1 / 28)]
    assert_allclose([found.lower, found.upper], np.sort(np.roots(quadratic)) + AMOUNTS.mean(), 1e-9)
    assert found.estimate == pytest.approx((40 * slope - intercept) / b, 1e-12)
    assert pd.isna(found.note)


@pytest.mark.parametrize("formula", ["y ~ x + I(x^2)", "log(y) ~ log(x)", "I(1 / y) ~ I(1 / x)"])
def test_the_estimate_lies_on_the_weighted_curve(formula):
    model, fit, predictor = fitted(formula, standards(), "two_component")
    amounts = pd.DataFrame({"x": [1.234, 17.5, 99]}, index=list("abc"))
    signals = predictor_of(model, fit, quote_weighted=True).predict(amounts).prediction
    found = predictor.inverse(signals)
    pd.testing.assert_series_equal(found.estimate, amounts.x, check_names=False, rtol=1e-8)
    assert ((found.lower < found.estimate) & (found.estimate < found.upper)).all()


def test_the_limits_cover_low_middle_and_high_amounts():
    truth = np.array([1.5, 20, 90])
    noise = stats.norm.ppf((np.arange(100) + 0.5) / 100)
    signals = 3 + 1.5 * truth + spread(truth) * noise[:, None]
    shares = []
    for seed in range(30):
        found = fitted("y ~ x", standards(seed), "auto", None)[2].inverse(signals.ravel())
        lower, upper = (found[end].to_numpy().reshape(-1, 3) for end in ("lower", "upper"))
        shares.append(np.mean((lower <= truth) & (truth <= upper), axis=0))
    assert (np.mean(shares, axis=0) > 0.9).all()
    assert upper[50, 0] - lower[50, 0] < (upper[50, 2] - lower[50, 2]) / 3


def test_a_flat_curve_has_no_finite_limits():
    found = fitted("y ~ x", standards(curve=lambda x: 0 * x))[2].inverse([0.1]).iloc[0]
    assert (found.lower, found.upper) == (-np.inf, np.inf)
    assert "cannot be told from a flat one" in found.note


def test_a_curve_that_levels_off_says_what_it_cannot_give():
    frame = standards(curve=lambda x: 3 * x - x**2 / 80)
    predictor = fitted("y ~ x + I(x^2)", frame, "two_component", weights="1 / x")[2]
    found = predictor.inverse([50, 174, 500, None, -5])
    assert found.note.fillna("").str.split("; ").str[-1].tolist() == [
        "",
        "there is no finite upper limit",
        "the curve does not reach this signal",
        "the signal is missing, or undefined on the formula's scale",
        "the estimate is outside the range of the standards",
    ]
    assert np.isfinite(found.lower).tolist() == [True, True, False, False, True]


def test_other_models_are_refused_with_the_reason():
    with pytest.raises(hr.NotApplicable, match="this one reads 'x', 'z'"):
        fitted("y ~ x + z", table())[2].inverse(35)
    with pytest.raises(hr.NotApplicable, match=r"turns, or has no value, near (49|50)"):
        fitted("y ~ poly(x, 2)", standards(curve=lambda x: (x - 50) ** 2))[2].inverse(35)
    predictor = fitted("y ~ x", standards())[2]
    with pytest.raises(hr.InputError, match="signals must be a number or a list"):
        predictor.inverse(["high"])
    with pytest.raises(hr.InputError, match="replicates must be a whole number"):
        predictor.inverse(35, replicates=0)
