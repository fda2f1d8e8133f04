import numpy as np
import pytest
from numpy.testing import assert_allclose

import hetreport as hr
from hetreport.data.covariates.additive import additive_blocks
from hetreport.data.covariates.tabulated import Tabulated, lookups_of
from tests.samples import FORMULA, simulated


def tabulated(model, bins=5000):
    free = ~model.projection.pinned
    return Tabulated.of(lookups_of(model.covariates(), free, bins), free)


def test_the_tables_hold_the_additive_blocks_up_to_sign():
    model = hr.ols(FORMULA + " + x1:x2", simulated(400))
    covariates = model.covariates()
    blocks = zip(additive_blocks(covariates), covariates, strict=True)
    expected = np.hstack([block(item) for block, item in blocks])
    assert_allclose(np.abs(tabulated(model).dense(slice(None))), np.abs(expected), atol=1e-8)


def test_products_match_the_dense_matrix():
    model = hr.ols(FORMULA, simulated())
    basis = tabulated(model).only([2, 0])
    matrix, slopes = basis.dense(slice(None)), np.arange(4.0)
    assert_allclose(basis.correlation, np.corrcoef(matrix.T), atol=1e-12)
    assert_allclose(basis.after_intercept() @ np.r_[2, slopes], 2 + matrix @ slopes)
    assert_allclose(basis.totals(model.fitted), matrix.T @ model.fitted)
    assert_allclose(basis.squared_lengths(), (matrix**2).sum(axis=1))


@pytest.mark.parametrize("level", ["0", "z"])
def test_a_level_of_one_row_adds_no_column_whether_or_not_it_is_the_baseline(level):
    frame = simulated()
    frame.loc[0, "group"] = level
    basis = tabulated(hr.ols("y ~ group", frame))
    assert (basis.rows, len(basis.correlation)) == (99, 2)


@pytest.mark.parametrize("share_of_zeros", [0, 0.97])
def test_binning_keeps_the_trend_also_beside_a_heap_of_ties(share_of_zeros):
    frame = simulated(4000)
    frame.loc[frame.x2 < 3 * share_of_zeros, "x1"] = 0
    model = hr.ols("y ~ x1", frame)
    coarse, exact = tabulated(model, 100), tabulated(model)
    assert len(coarse.lookups[0].table) <= 100
    assert coarse.dense(slice(None))[:, 0] @ exact.dense(slice(None))[:, 0] / 4000 > 0.995
