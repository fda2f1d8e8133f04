from itertools import permutations

import numpy as np
import pytest
from scipy import stats

from hetreport.numerics.ranks import midranks, peak_chances, peaks_tails, trend_tails

# Table 1 of Goldfeld and Quandt (1965): P(at most 0, 1, 2, … peaks), in ten-thousandths.
# For n = 50 and six peaks the table has .9530, but its own recursion gives .9528.
TABLE_1 = {
    5: [2000, 6167, 9083, 9917, 10000],
    10: [1000, 3829, 7061, 9055, 9797, 9971, 9997, 10000],
    15: [667, 2834, 5833, 8211, 9433, 9866, 9976, 9997, 10000],
    20: [500, 2274, 5022, 7530, 9056, 9720, 9935, 9988, 9998, 10000],
    25: [400, 1910, 4441, 6979, 8705, 9559, 9879, 9973, 9995, 9999, 10000],
    30: [333, 1654, 4001, 6525, 8386, 9395, 9815, 9953, 9990, 9998, 10000],
    35: [286, 1462, 3654, 6144, 8098, 9234, 9745, 9929, 9984, 9997, 9999],
    40: [250, 1313, 3373, 5818, 7837, 9078, 9674, 9903, 9975, 9995, 9999],
    45: [222, 1194, 3138, 5536, 7600, 8930, 9601, 9874, 9966, 9992, 9998],
    50: [200, 1096, 2940, 5288, 7383, 8788, 9528, 9844, 9956, 9989, 9998],
    55: [182, 1014, 2769, 5068, 7184, 8653, 9456, 9813, 9944, 9986, 9997],
    60: [167, 944, 2620, 4871, 7001, 8524, 9384, 9780, 9932, 9982, 9996],
}


@pytest.mark.parametrize("rows", TABLE_1)
def test_table_1_of_goldfeld_and_quandt(rows):
    chances = peak_chances(np.ones(rows))
    found = [1e4 * peaks_tails(chances, count).lower for count in range(len(TABLE_1[rows]))]
    np.testing.assert_allclose(found, TABLE_1[rows], atol=1)


def test_the_far_tail_of_the_peaks_is_exact():
    assert peaks_tails(peak_chances(np.ones(20)), 19).upper * 2432902008176640000 == pytest.approx(
        1
    )


def test_peaks_of_tied_runs_agree_with_enumeration():
    largest = np.maximum.reduceat(list(permutations(range(7))), [0, 1, 4, 5], axis=1)
    counts = np.sum(largest[:, 1:] > np.maximum.accumulate(largest, axis=1)[:, :-1], axis=1)
    for count in range(4):
        tails = peaks_tails(peak_chances(np.array([1.0, 3, 1, 2])), count)
        np.testing.assert_allclose(tails, [np.mean(counts <= count), np.mean(counts >= count)])


@pytest.mark.parametrize("by", [[1, 2, 3, 4, 5, 6], [1, 2, 2, 2, 2, 3]])
@pytest.mark.parametrize("values", [[1, 2, 3, 4, 5, 6], [1, 1, 2, 3, 3, 3]])
def test_trend_distribution_agrees_with_enumeration(values, by):
    ranks, positions = stats.rankdata(values), stats.rankdata(by)
    trends = np.sum((np.array(list(permutations(ranks))) - positions) ** 2, axis=1)
    for value in np.unique(trends):
        expected = np.mean(trends <= value), np.mean(trends >= value)
        np.testing.assert_allclose(trend_tails(ranks, positions, value), expected)


def test_normal_form_of_the_trend_allows_for_ties():
    ranks, positions = (stats.rankdata(np.arange(40) // run) for run in (15, 7))
    orders = np.random.default_rng(0).permuted(np.tile(ranks, (40_000, 1)), axis=1)
    cut = np.quantile(np.sum((orders - positions) ** 2, axis=1), 0.05)
    assert trend_tails(ranks, positions, cut).lower == pytest.approx(0.05, abs=0.004)


def test_midranks_agree_with_scipy():
    values = np.random.default_rng(0).integers(0, 9, (30, 4)).astype(float)
    np.testing.assert_array_equal(midranks(values), stats.rankdata(values, axis=0))
