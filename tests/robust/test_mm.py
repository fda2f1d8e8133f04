from itertools import combinations

import numpy as np
import pytest
import statsmodels.api as sm

from hetreport.numerics.resampling import generator
from hetreport.numerics.span import Span
from hetreport.robust.mm import mm_fit
from hetreport.robust.start import least_trimmed_squares


def line(rows, seed=0):
    rng = np.random.default_rng(seed)
    return np.column_stack([np.ones(rows), rng.normal(size=rows)]), rng.normal(size=rows)


def test_trimmed_squares_finds_the_best_of_all_subsets():
    design, response = line(12)
    q = np.linalg.qr(design)[0]
    least = min(np.linalg.lstsq(q[[*x]], response[[*x]])[1][0] for x in combinations(range(12), 7))
    fit = least_trimmed_squares(Span(q), response, generator(0))
    assert np.sort((response - q @ fit) ** 2)[:7].sum() == pytest.approx(least, rel=1e-3)


@pytest.mark.parametrize("rows", [100, 3_000])
def test_a_third_of_bad_leverage_points_does_not_move_it(rows):
    design, response = line(rows)
    design[: rows // 3, 1] += 10
    response[: rows // 3] += 30
    q, r = np.linalg.qr(design)
    fit = mm_fit(Span(q), response, generator(0))
    clean = np.linalg.lstsq(design[rows // 3 :], response[rows // 3 :])[0]
    assert np.linalg.solve(r, fit.coefficients) == pytest.approx(clean, abs=0.05)


def test_it_is_the_biweight_estimate_at_a_consistent_scale():
    design, response = line(1_000)
    q = np.linalg.qr(design)[0]
    fit = mm_fit(Span(q), 2 * response, generator(0))
    assert fit.scale == pytest.approx(2, rel=0.08)
    scores = sm.robust.norms.TukeyBiweight().psi((2 * response - q @ fit.coefficients) / fit.scale)
    assert np.abs(scores @ q).max() < 0.01
