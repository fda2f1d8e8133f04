from functools import partial

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import optimize

import hetreport as hr
from hetreport.robust.envelopes import order_statistic
from hetreport.variance.kinds import KINDS
from tests.samples import FORMULA, simulated

BAD = [3, 40, 77, 101]


def variance(frame):
    return np.exp(1.5 * frame.x1)


def spoilt(rows=150, seed=0, variance=variance):
    frame = simulated(rows, variance, seed)
    frame.loc[BAD, "y"] += 10 * np.sqrt(variance(frame.loc[BAD]))
    return frame


def search(frame, kind="harvey", formula=FORMULA, on="x1", **options):
    return hr.forward_search(hr.ols(formula, frame), kind, on=on, **options)


@pytest.fixture(scope="module")
def found():
    return search(spoilt(), random_starts=3)


@pytest.mark.parametrize("kind", ["shifted", "harvey", "log_spline"])
def test_exactly_the_shifted_rows_are_found(kind):
    result = search(spoilt(), kind)
    assert result.outliers == result.positions.tolist() == BAD
    assert result.rows.joined.iloc[BAD].min() == 147
    assert result.approximation is None
    assert "4 of 150" in repr(result)


@pytest.mark.parametrize("kind", sorted(set(KINDS) - {"constant", "shifted", "harvey"}))
def test_every_kind_is_searched_under_itself_or_says_otherwise(kind):
    frame = spoilt(seed=1, variance=lambda frame: 1 + frame.x1).eval("y = y + 20 + 10 * x1")
    result = search(frame, kind, refits=20)
    assert result.outliers == BAD
    assert result.kind == kind or KINDS[kind].title in result.substitution


@pytest.mark.parametrize(("kind", "power"), [("linear", 1), ("quadratic", 2)])
def test_a_linear_form_is_fitted_as_such(kind, power):
    frame = simulated(3_000, lambda frame: (2 + 3 * frame.x1) ** power)
    result = search(frame, kind, refits=12)
    intercept, slope = result.variance_parameters
    assert (intercept, slope) == pytest.approx((2, 3), rel=0.15)
    np.testing.assert_allclose(result.rows.std_dev**2, (intercept + slope * frame.x1) ** power, 0.1)


def test_the_trace_follows_a_jump_and_ends_at_the_maximum_of_the_likelihood():
    rng = np.random.default_rng(0)
    x = np.r_[0.02, 0.03, rng.uniform(0.01, 1, 298)]
    errors = np.r_[0.6, 0.7, x[2:] * rng.standard_normal(298) / 5]
    frame = pd.DataFrame({"x": x, "y": x + errors})
    trace = search(frame, "shifted", "y ~ x", "log(x)").variance_trace

    def deviance(rows, logs):
        variances = np.exp(logs[0]) + np.exp(logs[1]) * rows.x ** logs[2]
        weighted = hr.ols("y ~ x", rows, weights=1 / variances)
        return np.log(variances).sum() + weighted.residuals @ weighted.residuals

    for step, rows, slack in ((300, frame, 0.01), (299, frame.drop(1), 8)):
        sigma2, _, level, slope = trace.loc[step]
        own = [np.log(sigma2), level, slope]
        best = optimize.minimize(partial(deviance, rows), own, method="BFGS", tol=1e-2)
        assert deviance(rows, own) < best.fun + slack


def test_simulated_envelopes_agree_with_the_papers_formula():
    result = search(simulated(60), "constant", "y ~ x1", simulations=24)
    medians = result.simulated_envelopes["50%"]
    ratios = medians / order_statistic(medians.index.to_numpy(), 60, 2, 0.5)
    assert ratios.mean() == pytest.approx(1, abs=0.03)
    assert (result.simulated_envelopes.diff(axis=1).iloc[:, 1:] > 0).all(axis=None)


@pytest.mark.parametrize("kind", ["constant", "log_spline"])
def test_the_last_digits_break_no_tie_in_a_balanced_design(kind):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"group": np.repeat(list("abcdef"), 12), "y": rng.poisson(9, 72)})
    first, second = (
        search(frame.assign(y=frame.y * (1 + noise)), kind, "y ~ group", "group")
        for noise in (0, 2e-15 * rng.standard_normal(72))
    )
    assert first.rows.joined.tolist() == second.rows.joined.tolist()
    np.testing.assert_allclose(first.trace, second.trace, rtol=1e-7)


def test_the_plots_show_the_search(found):
    (axes,) = hr.plot_search(found, "weighted").axes
    marked = next(line for line in axes.lines if line.get_label() == "Outlier")
    np.testing.assert_allclose(marked.get_ydata(), (spoilt().y / found.rows.std_dev)[BAD], 1e-5)
    (axes,) = hr.plot_search(found, "weights").axes
    assert sum("outlier" in line.get_label() for line in axes.lines) == len(BAD)
    assert len(hr.plot_search(found, "starts").axes[0].lines) == 1 + 3
    assert len(hr.plot_search(found, "parameters").axes) == 2
    assert len(hr.plot_search(found).axes[0].lines) == 3
    with pytest.raises(hr.InputError, match="random_starts"):
        hr.plot_search(search(spoilt(), refits=5), "starts")


def test_constant_variance_blames_good_rows_and_the_right_model_does_not():
    frame = simulated(300, variance)
    assert len(search(frame, "constant").outliers) > 10
    assert search(frame).outliers == []


def test_false_alarms_are_rare():
    assert sum(bool(search(simulated(50, variance, seed)).outliers) for seed in range(40)) <= 2


def test_each_step_is_a_least_squares_fit_to_the_nearest_rows():
    frame = spoilt(variance=lambda frame: 1.0)
    result = search(frame, "constant")
    for step in (140, 146, 149):
        inside = result.rows.joined <= step
        peer = smf.ols(FORMULA, frame[inside]).fit()
        prediction = peer.get_prediction(frame[~inside])
        deletion = (frame.y[~inside] - prediction.predicted_mean) / prediction.se_obs
        assert result.trace.min_deletion_residual[step] == pytest.approx(deletion.abs().min())
        np.testing.assert_allclose(result.coefficient_trace.x1[step], peer.params.x1)
        np.testing.assert_allclose(result.variance_trace.sigma2[step], peer.scale)


def test_the_final_fit_agrees_with_statsmodels_under_weights():
    frame = spoilt().assign(w=lambda frame: 1 / variance(frame))
    result = hr.forward_search(hr.ols(FORMULA, frame, weights="w"), "constant")
    assert result.outliers == BAD
    kept = frame.drop(BAD)
    peer = smf.wls(FORMULA, kept, weights=kept.w).fit()
    limits = peer.get_prediction(frame, weights=frame.w).summary_frame(alpha=0.01)
    expected = limits[["mean", "obs_ci_lower", "obs_ci_upper"]]
    np.testing.assert_allclose(result.rows[["fitted", "lower", "upper"]], expected, atol=1e-6)
    np.testing.assert_allclose(result.rows.std_dev, np.sqrt(peer.scale / frame.w))
    first = smf.wls(FORMULA, kept[1:], weights=kept.w[1:]).fit()
    alone = first.get_prediction(kept[:1], weights=kept.w[:1])
    deletion = (kept.y[0] - alone.predicted_mean[0]) / np.asarray(alone.se_obs)[0]
    assert result.rows.deletion_residual[0] == pytest.approx(deletion)


def test_the_final_variances_solve_the_restricted_likelihood(found):
    kept, parameters = spoilt().drop(BAD), found.variance_parameters
    variances = np.exp(parameters["log(sigma2)"] + parameters["gamma[x1]"] * kept.x1)
    np.testing.assert_allclose(found.rows.std_dev.drop(BAD) ** 2, variances)
    weighted = hr.ols(FORMULA, kept, weights=1 / variances)
    np.testing.assert_allclose(found.coefficients, weighted.estimates, atol=1e-3)
    excess = weighted.residuals**2 - (1 - weighted.leverage)
    ridge = 0.1 * np.ptp(kept.x1) ** 2 * parameters["gamma[x1]"]
    np.testing.assert_allclose([excess.sum(), excess @ kept.x1], [0, ridge], atol=0.1)


def test_weights_follow_the_variance_parameters(found):
    weights, x = found.weight_trace.loc[140], spoilt().x1
    slope = np.polyfit(x[weights.index], np.log(weights), 1)[0]
    assert slope == pytest.approx(-found.variance_trace["gamma[x1]"][140])
    assert set(BAD) <= set(weights.index)


def test_random_starts_join_the_robust_search(found):
    for _, curve in found.random_starts.items():
        np.testing.assert_allclose(curve[-8:], found.trace.min_deletion_residual[-8:], rtol=0.02)


def test_batches_agree_with_single_steps():
    frame = spoilt(1_000)
    whole, batched = search(frame), search(frame, refits=12)
    assert whole.outliers == batched.outliers == BAD
    np.testing.assert_allclose(batched.trace.loc[700:995], whole.trace.loc[700:995], rtol=0.04)
    assert "12 of" in batched.approximation


def test_a_thinned_curve_keeps_the_step_where_outliers_begin():
    frame = simulated(20_000, variance)
    frame.loc[:1_499, "y"] += 12 * np.sqrt(variance(frame[:1_500]))
    result = search(frame, refits=12, readmit=True)
    assert len(result.trace) <= 2_000
    assert set(range(1_500)) <= set(result.outliers)
    assert len(result.outliers) < 1_530


def test_a_masking_cluster_of_high_leverage_is_found():
    frame = simulated(150)
    frame.loc[:19, ["x2", "y"]] = np.random.default_rng(0).normal([12, 12], 0.2, (20, 2))
    assert search(frame).outliers == list(range(20))


def test_units_labels_and_identifiers(found):
    frame = spoilt().assign(name=lambda frame: "r" + frame.index.astype(str))
    frame = frame.assign(y=(frame.y + 9 * frame.x2) * 1e-8, x1=frame.x1 * 1e8)
    frame = pd.concat([frame[:1].assign(y=np.nan), frame]).set_axis(["same"] * 151)
    result = search(frame, identifier="name")
    assert result.outliers == [f"r{row}" for row in BAD]
    np.testing.assert_allclose(result.trace, found.trace, rtol=1e-5)


def test_rare_levels_are_not_outliers_and_a_lone_row_is_not_judged():
    frame = spoilt()
    frame.loc[10:15, "group"] = ["one", "two", "two", "three", "three", "three"]
    result = search(frame, on=["x1", "group"])
    assert result.outliers == BAD
    assert result.rows.deletion_residual.isna().to_numpy().nonzero()[0].tolist() == [10]


def test_a_group_of_tied_responses_makes_no_outliers():
    frame = simulated(150)
    frame.loc[frame.group == "a", "y"] = 0
    assert search(frame, formula="y ~ group", on="group", readmit=True).outliers == []


def test_heavy_tails_are_named_and_mostly_readmitted():
    frame = simulated(3_000).assign(y=np.random.default_rng(0).laplace(size=3_000))
    result = search(frame, "constant", readmit=True, refits=30)
    assert result.heavy_tails
    assert len(result.outliers) < 30 < 100 < result.set_aside


def test_refusals():
    frame = simulated(60)
    with pytest.raises(hr.NotApplicable, match="Half of the rows"):
        search(frame.assign(y=(frame.y > 3).astype(float)))
    with pytest.raises(hr.NotApplicable, match="more rows"):
        search(frame[:12])
    with pytest.raises(hr.NotApplicable, match="too few rows"):
        search(frame[:18], on=None)
    for options in ({"kind": "powder"}, {"identifier": "id"}, {"reach": -1}, {"refits": 1}):
        with pytest.raises(hr.InputError):
            search(frame, **options)


def test_a_new_kind_is_searched_in_the_form_that_it_registers(monkeypatch):
    monkeypatch.setitem(KINDS, "novel", KINDS["quadratic"])
    novel = search(spoilt(), "novel", refits=20)
    assert (novel.kind, novel.substitution) == ("novel", None)
    assert novel.rows.equals(search(spoilt(), "quadratic", refits=20).rows)
