"""Nearly independent pieces of dependent rows: sums over blocks, and a series' slow cosines."""

import numpy as np
from scipy import fft, sparse

from hetreport.numerics.arrays import Floats, Integers, batches


def sums_by(codes: Integers, values: Floats, weights: Floats | None = None) -> Floats:
    """The (weighted) sum of the rows with each code up to the largest, for a vector or a matrix."""
    if values.ndim == 1:
        return np.asarray(
            np.bincount(codes, values if weights is None else values * weights), float
        )
    if values.flags.f_contiguous and values.size:  # which the sparse product would copy
        return np.column_stack([sums_by(codes, column, weights) for column in values.T])
    entries = np.ones(len(codes)) if weights is None else np.ascontiguousarray(weights)
    return sparse.csc_array((entries, codes, np.arange(len(codes) + 1))) @ values


def bartlett_sum(values: Floats, positions: Integers, lags: int) -> Floats:
    """Σ vᵢvⱼ' max(0, 1 − |tᵢ − tⱼ|/(lags + 1)) over all pairs of rows, at rising positions t.

    That weight is the share of the windows of lags + 1 positions that hold both rows. So the sum
    is one of squared moving sums, and costs the same for any number of lags.
    """
    running = np.zeros((len(values) + 1, values.shape[1]))
    np.cumsum(values, axis=0, out=running[1:])
    first, last, shares = bartlett_windows(positions, lags)
    total = np.zeros((values.shape[1],) * 2)
    for batch in batches(len(shares), values.shape[1]):
        windows = running[last[batch]] - running[first[batch]]
        total += (windows.T * shares[batch]) @ windows
    return total


def bartlett_windows(positions: Integers, lags: int) -> tuple[Integers, Integers, Floats]:
    """The distinct moving sums of `bartlett_sum`: each has the rows first:last, and a weight."""
    width = lags + 1
    changes = np.sort(np.concatenate([positions, positions + width]), kind="stable")
    lasting = np.diff(changes)
    ends = changes[:-1][lasting > 0]
    first, last = (positions.searchsorted(ends - back, "right") for back in (width, 0))
    return first, last, lasting[lasting > 0] / width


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
