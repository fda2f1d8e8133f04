import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from statsmodels.stats import diagnostic, stattools

import hetreport as hr
from benchmarks.dependence import independent, panel, with_response
from benchmarks.dependent_designs import FORMULA, clustered, series
from hetreport.data.design.grouping import Grouping
from hetreport.diagnostics.dependence.correlation import between_neighbours, within_groups
from hetreport.diagnostics.dependence.series import ResidualSeries
from tests.samples import dense


def in_time(rows=80, correlation=0.4, seed=0):
    return with_response(series(rows, correlation, np.random.default_rng(seed)))


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("lags", [1, 4])
def test_a_shuffled_series_gets_the_statistics_of_statsmodels(lags):
    frame = in_time()
    fit = smf.ols(FORMULA, frame).fit()
    model = hr.ols(FORMULA, frame.sample(frac=1, random_state=0), time="period")
    result = hr.check_dependence(model, lags=lags)
    table = result.table
    assert_allclose(table.loc["breusch_godfrey"], diagnostic.acorr_breusch_godfrey(fit, lags)[:2])
    assert_allclose(table.loc["arch"], diagnostic.het_arch(fit.resid, lags)[:2])
    assert_allclose(table.loc["durbin_watson", "statistic"], stattools.durbin_watson(fit.resid))
    assert result.pvalue == table.loc["breusch_godfrey", "pvalue"]
    assert "period" in repr(result)


def test_the_durbin_watson_pvalue_is_that_of_simulated_normal_errors():
    model = hr.ols(FORMULA, in_time(25, 0), time="period")
    statistic, pvalue = hr.check_dependence(model).table.loc["durbin_watson"]
    residuals = dense(model)[1] @ np.random.default_rng(0).standard_normal((25, 100_000))
    simulated = (np.diff(residuals, axis=0) ** 2).sum(axis=0) / (residuals**2).sum(axis=0)
    assert 0.01 < pvalue < 0.9
    assert pvalue == pytest.approx(np.mean(simulated <= statistic), abs=0.006)


def test_the_pvalue_of_repeated_times_is_that_of_a_series_with_a_mean():
    frame = pd.concat([in_time(25, 0, seed) for seed in (0, 1)], ignore_index=True)
    model = hr.ols(FORMULA, frame, time="period")
    sums = pd.DataFrame({"y": model.residuals.reshape(2, 25).sum(axis=0), "period": range(25)})
    tables = [hr.check_dependence(x).table for x in (model, hr.ols("y ~ 1", sums, time="period"))]
    assert_allclose(*(table.loc["durbin_watson"] for table in tables))


def test_repeated_times_are_summed_unless_each_has_a_dummy():
    frame = pd.concat([in_time(60, 0.8)] * 2, ignore_index=True)
    frame["y"] += np.random.default_rng(0).normal(0, 0.1, 120)
    model = hr.ols(FORMULA, frame, time="period")
    means = model.residuals.reshape(2, 60).mean(axis=0)
    found = hr.check_dependence(model).table.loc["durbin_watson", "statistic"]
    assert found == pytest.approx(stattools.durbin_watson(means))
    with pytest.raises(hr.NotApplicable, match="mean of every period"):
        hr.check_dependence(hr.ols("y ~ factor(period)", frame, time="period"))


def test_impossible_lags_are_refused():
    model = hr.ols(FORMULA, in_time(12), time="period")
    with pytest.raises(hr.NotApplicable, match="at most 5 lags"):
        hr.check_dependence(model, lags=6)
    with pytest.raises(hr.InputError, match="lags must be"):
        hr.check_dependence(model, lags=0)


def test_the_sum_within_groups_is_that_over_all_pairs():
    rng = np.random.default_rng(0)
    values, groups = rng.standard_normal(40), rng.permutation(np.arange(40) % 7)
    pairs = (groups[:, None] == groups) * (1 - np.eye(40)) / np.bincount(groups)[groups]
    products = pairs * np.outer(values, values)
    assert within_groups(values, groups).z == pytest.approx(
        products.sum() / np.sqrt(2 * np.sum(products**2))
    )


def test_neighbours_in_short_groups_are_not_biased_by_the_groups_means():
    values, pieces = np.random.default_rng(0).standard_normal(20_000), np.arange(20_000) // 4
    found = between_neighbours(values, np.zeros((20_000, 1)), pieces, [np.ones(20_000)])
    assert abs(found.estimate) < 0.02  # the plain correlation is −1/3


def test_clusters_and_panels_get_their_correlations():
    rng = np.random.default_rng(0)
    model = hr.ols(FORMULA, with_response(clustered(200, 0.5, rng)), cluster="firm")
    result = hr.check_dependence(model)
    assert result.table.loc["within firm", "statistic"] == pytest.approx(0.5, abs=0.08)
    assert result.pvalue < 1e-10
    for correlation in (0, 0.7):
        frame = with_response(panel(40, 8, correlation, rng)).sample(frac=1, random_state=0)
        model = hr.ols(f"{FORMULA} + factor(firm)", frame, cluster="firm", time="year")
        assert (hr.check_dependence(model).table.loc["serial", "pvalue"] < 0.01) == bool(
            correlation
        )


def test_undeclared_rows_are_tested_in_their_order_but_a_sorted_table_misleads_nobody():
    frame = in_time(200, 0.7)
    plain = hr.check_dependence(hr.ols(FORMULA, frame.drop(columns="period")))
    declared = hr.check_dependence(hr.ols(FORMULA, frame, time="period"))
    pd.testing.assert_frame_equal(plain.table.iloc[:3], declared.table)
    assert plain.pvalue < 1e-6
    idle = frame.assign(x=np.random.default_rng(1).normal(size=200))  # so that no error changes
    assert hr.check_dependence(hr.ols("y ~ x", idle)).pvalue < 1e-6
    frame = independent(200, np.random.default_rng(0)).sort_values("y")
    result = hr.check_dependence(hr.ols(FORMULA, frame))
    assert result.table.loc["breusch_godfrey", "pvalue"] < 0.001
    assert result.pvalue > 0.05


def test_volatility_is_told_from_autocorrelation():
    def pvalues(frame):
        found = ResidualSeries(hr.ols(FORMULA, frame), Grouping.in_time(frame.period))
        return found.arch(4)[1], found.volatility(4)

    engle, ours = np.transpose([pvalues(in_time(200, 0.8, seed)) for seed in range(40)])
    assert np.mean(engle < 0.05) > 0.9
    assert np.mean(ours < 0.05) <= 0.15
    frame = in_time(400, 0)
    assert max(pvalues(frame.assign(y=frame.y * np.exp(np.sin(frame.period / 10))))) < 0.001
