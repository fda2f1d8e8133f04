from functools import cache
from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import hetreport as hr
from hetreport.variance.intervals import limits
from hetreport.variance.intervals.bootstrap import RESAMPLINGS
from hetreport.variance.intervals.error_law import ErrorLaw, spread_and_df
from hetreport.variance.intervals.pairs import Resamples
from tests.samples import FORMULA, simulated, with_response


def rising(rows=100, seed=0, kind="log_spline"):
    data = simulated(rows, lambda frame: np.exp(frame.x1), seed)
    return data, hr.fit_variance(hr.ols(FORMULA, data), kind, on="x1")


def test_default_intervals_cover_even_around_a_wrong_model():
    pointwise, whole, widths = [], [], []
    for seed in range(40):
        data, fit = rising(seed=seed, kind="constant" if seed % 2 else "linear")
        single, band = (fit.intervals(0.9, 99, seed, simultaneous=x) for x in (False, True))
        pointwise.append(np.exp(data.x1).between(single.lower, single.upper).mean())
        whole.append(np.exp(data.x1).between(band.lower, band.upper).all())
        widths.append((single.upper / single.lower).median())
        assert fit.variances.between(single.lower, single.upper).all()
    assert 0.85 < np.mean(pointwise) < 0.97
    assert np.mean(whole) > 0.8
    assert np.median(widths) < 3.5


@cache
def even_line():
    x = np.linspace(0, 3, 100)
    return x, hr.ols("y ~ x", {"x": x, "y": np.cos(9 * x)})


def curved(variance, seed):
    x, model = even_line()
    errors = np.sqrt(variance(x)) * np.random.default_rng(seed).standard_normal(100)
    return pd.Series(variance(x)), hr.fit_variance(with_response(model, errors), "log_spline")


@pytest.mark.parametrize(
    ("variance", "least", "widest"),
    [(lambda x: np.exp(np.sin(2.5 * x)), 0.85, 3.5), (np.exp, 0.92, 2.7)],
)
def test_only_a_curve_that_bends_pays_for_finer_bends(variance, least, widest):
    covered, widths = [], []
    for seed in range(50):
        truth, fit = curved(variance, seed)
        found = fit.intervals(replicates=199, seed=seed)
        covered.append(truth.between(found.lower, found.upper).mean())
        widths.append((found.upper / found.lower).median())
    assert np.mean(covered) > least
    assert np.median(widths) < widest


def test_the_large_sample_band_allows_for_its_estimated_spread():
    held = []
    for seed in range(400):
        truth, fit = curved(lambda x: (1 + x) ** 2, seed)
        band = fit.intervals(simultaneous=True, bootstrap_rows=0)
        held.append(truth.between(band.lower, band.upper).all())
    assert np.mean(held) > 0.92


def test_resampled_errors_are_standardised_and_reach_beyond_the_sample():
    rng = np.random.default_rng(0)
    errors = stats.zscore(rng.exponential(size=50))
    draws = ErrorLaw(errors).draw(50_000, 20, rng)
    assert_allclose(draws.mean(axis=0), 0, atol=0.02)
    assert_allclose(draws.var(axis=0), 1, atol=0.06)
    assert draws.max(axis=0).min() < errors.max() < draws.max()


def test_the_spread_of_normal_squares_has_a_seventh_of_the_rows_as_df():
    squares = np.random.default_rng(0).standard_normal(700_000) ** 2
    assert spread_and_df(squares) == pytest.approx((2**0.5, 100_000), rel=0.05)


@pytest.mark.parametrize(
    ("method", "resampling"),
    [
        *product(["auto", "studentized"], RESAMPLINGS),
        *zip(["bca", "percentile", "normal"], RESAMPLINGS, strict=True),
    ],
)
def test_every_method_gives_each_row_its_own_interval_of_the_right_width(method, resampling):
    data, fit = rising(300)
    found = fit.intervals(0.9, 99, method=method, resampling=resampling)
    # The log variance of a model with q parameters has a standard error of about √(2q/n).
    size = 5 if method == "auto" else fit.details["effective_df"]
    assert found.upper[data.x1 < 0.5].max() < found.lower[data.x1 > 2.5].min()
    errors = np.log(found.upper / found.lower) / (2 * 1.645)
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(np.sqrt(2 * size / 300), rel=0.3)
    assert found.attrs == {"method": method, "replicates": 99, "failed": 0}


@pytest.mark.parametrize("simultaneous", [False, True])
def test_the_large_sample_form_agrees_with_the_bootstrap(simultaneous):
    fit = rising(2_000)[1]
    options = {"replicates": 1_999, "simultaneous": simultaneous}
    drawn, limit = (fit.intervals(bootstrap_rows=x, **options) for x in (2_000, 0))
    assert_allclose(limit, drawn, rtol=0.08)
    assert limit.attrs == {"method": "large_sample", "replicates": 0, "failed": 0}


def test_the_large_sample_form_is_the_chi_square_interval_in_a_small_level():
    data = simulated(3_000).assign(group=["small"] * 30 + ["large"] * 2_970)
    fit = hr.fit_variance(hr.ols("y ~ group", data), "cluster")
    expected = 30 * data.y[:30].var() / stats.chi2.ppf([0.975, 0.025], 30)
    assert_allclose(fit.intervals(bootstrap_rows=0).iloc[0], expected, rtol=0.05)


@pytest.mark.parametrize("kind", ["linear", "cluster", "spline", "kernel", "exponential"])
def test_replicates_may_lack_a_level_and_new_rows_get_the_same_limits(kind):
    data = simulated(60, lambda frame: np.exp(frame.x1))
    data.loc[:1, "group"] = "rare"
    fit = hr.fit_variance(hr.ols(FORMULA, data), kind, floor=0.05)
    options = {"level": 0.8, "replicates": 19, "method": "percentile"}
    found = fit.intervals(**options)
    assert (found.lower <= found.upper).all()
    if kind in ("kernel", "exponential"):
        assert_allclose(fit.intervals(**options, new_data=data[5:9]), found[5:9])


def test_the_fast_pairs_path_agrees_with_refitting_the_regression():
    data = simulated(150, lambda frame: 1 + frame.x1)
    fit = hr.fit_variance(hr.ols(FORMULA, data, weights="1 + x2"), "linear", floor=0)
    fast, plain = (fit.intervals(0.9, 39, method="percentile", new_data=x) for x in (None, data))
    assert_allclose(fast, plain, atol=1e-6)


def test_bca_agrees_with_scipy():
    sample = np.random.default_rng(0).exponential(size=30)
    peer = stats.bootstrap(
        [sample], np.mean, n_resamples=20_000, random_state=np.random.default_rng(1)
    )
    jackknifed = (sample.sum() - sample) / 29
    found = limits.bca(
        sample.mean()[None], peer.bootstrap_distribution[None], jackknifed[None], 0.95
    )
    assert_allclose(found[:, 0], peer.confidence_interval, rtol=3e-3)


def test_expansion_and_a_band_widen_the_limits():
    fit = rising(40, kind="cluster")[1]
    plain = fit.intervals(replicates=199, method="normal")
    expanded = fit.intervals(replicates=199, method="normal", expand=True)
    factor = stats.t.ppf(0.975, 39) * np.sqrt(40 / 39) / stats.norm.ppf(0.975)
    assert_allclose(expanded.upper - fit.variances, factor * (plain.upper - fit.variances))
    band = fit.intervals(replicates=199, method="normal", simultaneous=True)
    assert (band.upper > plain.upper).all()


def test_units_change_nothing_and_the_seed_fixes_the_limits():
    data, fit = rising()
    rescaled = hr.ols(FORMULA, data.assign(y=data.y * 1e8, x1=data.x1 * 1e-8))
    again = hr.fit_variance(rescaled, "log_spline", on="x1")
    for method in "auto", "normal":
        first = fit.intervals(replicates=39, method=method)
        assert_allclose(again.intervals(replicates=39, method=method) / 1e16, first, rtol=1e-5)
        pd.testing.assert_frame_equal(fit.intervals(replicates=39, method=method), first)
        assert not fit.intervals(replicates=39, method=method, seed=1).equals(first)


@pytest.mark.parametrize(("every", "failed"), [(20, 5), (4, None)])
def test_failed_replicates_are_counted_and_too_many_are_refused(monkeypatch, every, failed):
    fit, refit, calls = rising(kind="linear")[1], Resamples.refit, iter(range(1, 101))

    def sometimes(*arguments):
        if next(calls) % every == 0:
            raise hr.NotApplicable("The cause.")
        return refit(*arguments)

    monkeypatch.setattr(Resamples, "refit", sometimes)
    if failed:
        assert fit.intervals(replicates=100, method="percentile").attrs["failed"] == failed
    else:
        with pytest.raises(hr.NotApplicable, match="The cause"):
            fit.intervals(replicates=100, method="percentile")


def test_olives_region_holds_the_truth_and_nothing_far_from_it():
    held = []
    for seed in range(12):
        data = simulated(200, lambda frame: 2 + frame.x1, seed)
        region = hr.fit_variance(
            hr.ols("y ~ x1 + x2 + group", data), "linear", on="x1", floor=0
        ).region(replicates=59, seed=seed)
        held.append(region.contains(2 + data.x1))
        assert 2 <= region.dimension <= 5  # the logarithm of a line bends
        assert not region.contains(3 * (2 + data.x1))
        assert not region.contains(2 + data.x1 + np.resize([2, -2], 200))
    assert np.mean(held) >= 0.8


def test_olives_region_treats_too_large_and_too_small_variances_alike():
    fit = rising(kind="cluster")[1]
    region = fit.region(replicates=59)
    assert region.distance(2 * fit.variances) == pytest.approx(region.distance(fit.variances / 2))
    assert not region.contains(0 * fit.variances)


@pytest.mark.parametrize(
    "options",
    [{"method": "abc"}, {"resampling": "rows"}, {"level": 0.99, "replicates": 99}, {"level": 1}],
)
def test_bad_options_are_refused(options):
    with pytest.raises(hr.InputError):
        rising()[1].intervals(**options)


@pytest.mark.parametrize("formula", ["y ~ group", "y ~ group + x1"])
def test_groups_without_spread_leave_the_others_right_and_have_no_intervals(formula):
    frame = simulated(90)
    frame["y"] = (frame.y - frame.x1) * (frame.group == "c")
    fit, rows = hr.fit_variance(hr.ols(formula, frame), "log_spline"), frame.group == "c"
    assert fit.variances[rows].mean() == pytest.approx(frame.y[rows].var(), rel=0.1)
    with pytest.raises(hr.NotApplicable, match="always the same where group is a"):
        fit.intervals()


@pytest.mark.parametrize("method", ["percentile", "studentized", "bca"])
@pytest.mark.parametrize(
    ("kind", "options"),
    [("linear", {}), ("polynomial", {"strength": 1.0}), ("cluster", {"clusters": 4})],
)
def test_resamples_in_batches_equal_those_refitted_alone(monkeypatch, kind, options, method):
    frame = simulated(60, lambda f: np.exp(1.5 * f.x1))
    frame.loc[:2, "group"] = "rare"  # which some resamples lack
    model = hr.ols("y ~ x1 + group", frame, weights="1 + x2")
    fit = hr.fit_variance(model, kind, on=["x1", "x2"], **options)
    batched = fit.intervals(0.9, 39, 0, method, resampling="pairs")
    monkeypatch.setattr("hetreport.variance.intervals.bootstrap.can_batch", lambda _: False)
    alone = fit.intervals(0.9, 39, 0, method, resampling="pairs")
    np.testing.assert_allclose(batched, alone, rtol=1e-7)
