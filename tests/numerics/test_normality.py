"""The tests of normality, against scipy's."""

import numpy as np
import pytest
from scipy import stats

from hetreport.numerics.normality import jarque_bera, shapiro_wilk


@pytest.mark.parametrize("count", [3, 4, 5, 6, 11, 12, 33, 1_000, 5_000])
def test_shapiro_wilk_agrees_with_scipy(count):
    rng = np.random.default_rng(count)
    for values in (rng.normal(size=count), rng.standard_t(5, count), rng.exponential(size=count)):
        expected = stats.shapiro(values).pvalue
        assert shapiro_wilk(np.sort(values)) == pytest.approx(expected, rel=1e-8, abs=0)


def test_jarque_bera_agrees_with_scipy():
    values = np.random.default_rng(0).standard_t(30, 6_000)
    found = jarque_bera(len(values), stats.skew(values), stats.kurtosis(values, fisher=False))
    assert found == pytest.approx(stats.jarque_bera(values).pvalue, rel=1e-10, abs=0)
