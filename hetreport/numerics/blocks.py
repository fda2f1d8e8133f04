"""Nearly independent pieces of dependent rows: sums over blocks, and a series' slow cosines."""

import numpy as np
from scipy import fft, sparse

from hetreport.numerics.arrays import Floats, Integers


def sums_by(codes: Integers, values: Floats) -> Floats:
    """The sum of the rows with each code from 0 to the largest, for a vector or a matrix."""
    if values.ndim == 1:
        return np.bincount(codes, values)
    if values.flags.f_contiguous and values.size:
        return np.column_stack([np.bincount(codes, column) for column in values.T])
    rows = len(codes)
    return sparse.csc_array((np.ones(rows), codes, np.arange(rows + 1))) @ values


def cosine_count(periods: int) -> int:
    """ν = ⌊0.4 T^(2/3)⌋ of Lazarus, Lewis, Stock and Watson (2018), and at least 1."""
    return max(1, int(0.4 * periods ** (2 / 3) + 1e-9))


def cosine_projections(series: Floats, count: int | None = None) -> Floats:
    """The projections of each column on the first ν type-II cosines, one row for each.

    They are scaled so that their sum of squares estimates the variance of the column's total,
    whatever its mean. The total over the root of that sum has a t distribution on ν.
    """
    count = count or cosine_count(len(series))
    return fft.dct(series, axis=0, norm="ortho")[1 : count + 1] * np.sqrt(len(series) / count)
