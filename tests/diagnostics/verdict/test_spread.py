import numpy as np
import pytest
from numpy.testing import assert_allclose

import hetreport as hr
from hetreport.diagnostics.verdict.spread import Spread
from tests.samples import FORMULA, simulated


def spread_of(frame, formula=FORMULA, **options):
    model = hr.ols(formula, frame)
    return Spread(model, model.covariates(), **options)


def along(spread, name):
    return Spread(spread.model, spread.on.only([name])).profile()


@pytest.mark.parametrize(
    ("variance", "shape"),
    [
        (lambda f: np.exp(f.x1), "rising"),
        (lambda f: np.exp(-2 * f.x1), "falling"),
        (lambda f: 1 + 3 * (f.x1 - 1.5) ** 2, "u_shaped"),
        (lambda f: np.exp(-((f.x1 - 1.5) ** 2)), "peaked"),
    ],
)
def test_the_shape_and_the_deviations_are_recovered(variance, shape):
    frame = simulated(1000, variance)
    spread = spread_of(frame)
    assert along(spread, "x1").shape == shape
    assert np.sqrt(np.mean(np.log(spread.deviations / np.sqrt(variance(frame))) ** 2)) < 0.15


def test_a_level_has_the_deviation_of_its_own_residuals():
    frame = simulated(3000, lambda f: np.exp(f.x1) * (1 + 8 * (f.group == "c")))
    spread = spread_of(frame)
    profile = along(spread, "group")
    assert profile.shape == "levels"
    assert_allclose(profile.deviations / profile.deviations[0], [1, 1, 3], rtol=0.1)
    own = frame.assign(r=spread.model.corrected).groupby("group").r.std()
    assert_allclose(own, profile.deviations, rtol=0.05)


def test_shrinking_does_not_hide_one_noisy_level_among_many():
    frame = simulated(1200).assign(group=np.arange(1200) % 60)
    frame.loc[0, "y"] += 30
    spread = spread_of(frame, "y ~ x1 + x2 + C(group)")
    own = spread.model.corrected[frame.group == 0].std()
    assert own / 2 < along(spread, "C(group)").deviations[0] < own


def test_noise_in_many_small_groups_is_shrunk_away():
    frames = (simulated(seed=seed).assign(group=np.arange(100) % 33) for seed in range(15))
    deviations = [spread_of(frame, "y ~ x1 + C(group)").deviations for frame in frames]
    assert np.median([values.max() / values.min() for values in deviations]) < 2


def test_a_far_row_that_is_fitted_exactly_stays_within_the_others():
    frame = simulated(200, lambda f: np.exp(f.x1))
    frame.loc[0, ["x1", "group"]] = 1e6, "alone"
    spread = spread_of(frame)
    assert spread.deviations[0] <= spread.deviations[1:].max()


def test_units_and_binning_change_next_to_nothing():
    frame = simulated(2000, lambda f: 1 + f.x1**2)
    exact = spread_of(frame)
    binned = spread_of(frame.assign(y=frame.y * 1e-8, x1=frame.x1 * 1e8), permuted_rows=500)
    assert_allclose(binned.deviations * 1e8, exact.deviations, rtol=0.02)


@pytest.mark.parametrize("formula", ["y ~ group", "y ~ group + x1"])
def test_groups_without_spread_do_not_shrink_the_others(formula):
    frame = simulated(90)
    frame.loc[frame.group != "c", "y"] = 0
    spread = spread_of(frame, formula)
    for rows in (frame.group == "c", frame.group != "c"):
        observed = np.sqrt(np.mean(spread.model.corrected[rows] ** 2))
        assert spread.deviations[rows].mean() == pytest.approx(observed, rel=0.25, abs=1e-3)


def test_the_profile_reaches_the_values_beside_a_heap_of_ties():
    frame = simulated().assign(k=[1, 2, 3, 4] + [0] * 96)
    frame.loc[:3, "y"] = [15, -15, -15, 15]
    spread = spread_of(frame, "y ~ k")
    profile = spread.profile()
    assert profile.positions[[0, -1]].tolist() == [0, 4]
    assert profile.deviations[-1] > 5 * profile.deviations[0]
