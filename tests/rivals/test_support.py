from functools import cache

import numpy as np
import pytest
from scipy import stats

import hetreport as hr
from hetreport.rivals.outliers import RobustResiduals, candidate_sets
from hetreport.rivals.scale import best_scale
from hetreport.rivals.tails import best_log_likelihood
from tests.rivals.helpers import sample_of
from tests.samples import FORMULA, simulated


@pytest.mark.parametrize("df", [4.0, 10.0])
def test_the_likelihood_is_that_of_scipys_fit(df):
    errors = 3 * np.random.default_rng(0).standard_t(5, 300)
    scale = stats.t.fit(errors, fdf=df, floc=0)[2]
    expected = stats.t.logpdf(errors, df, scale=scale).sum()
    assert best_log_likelihood(errors**2, [(df, 0.0)]) == pytest.approx(expected, abs=0.01)


def test_the_support_of_a_logarithm_is_a_lognormal_likelihood_less_schwarzs_price():
    frame = simulated(2_000).assign(y=lambda frame: np.exp(frame.y))
    sample = sample_of(hr.ols(FORMULA, frame))
    fit = hr.ols("log(y) ~ x1 + x2 + group", frame)
    expected = stats.lognorm.logpdf(frame.y, fit.variance**0.5, scale=np.exp(fit.fitted)).sum()
    # Residuals that are corrected for leverage cost a further half for each coefficient.
    expected -= 5 * (np.log(2_000) + 1) / 2
    assert sample.support(best_scale(sample).mean_model(sample)) == pytest.approx(expected, abs=1)


def test_a_spread_is_credited_only_where_there_is_one():
    def gain(variance):
        sample = sample_of(hr.ols(FORMULA, simulated(300, variance)))
        return sample.support(sample.own) - sample.support(sample.own, constant=True)

    assert gain(lambda frame: 1.0) < 1
    assert gain(lambda frame: np.exp(frame.x1)) > 20


@cache
def projection_of(rows):
    return hr.ols(FORMULA, simulated(rows)).projection


def evidence(errors):
    spread = np.full(len(errors), stats.median_abs_deviation(errors, scale="normal"))
    found = candidate_sets(
        RobustResiduals(errors - np.median(errors), spread), projection_of(len(errors)), []
    )
    return max(((item.evidence, item.rows.tolist()) for item in found), default=(0, []))


@pytest.mark.parametrize("law", [stats.t(5), stats.t(3), stats.lognorm(1), stats.laplace()])
def test_a_long_tail_has_no_gap(law):
    assert sum(evidence(law.rvs(200, seed))[0] > 2 for seed in range(50)) <= 6


def test_a_shifted_group_has_one():
    errors = np.random.default_rng(0).normal(size=200)
    errors[:8] += 8
    found, rows = evidence(errors)
    assert found > 5
    assert sorted(rows) == list(range(8))
