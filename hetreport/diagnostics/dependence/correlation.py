"""Two tests that residuals are correlated: within groups, and between neighbours.

Each sums the products of pairs of residuals, and scales the sum by its variance under random
signs. So neither needs normal errors or constant variance, and neither draws anything.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from hetreport.numerics.arrays import Floats, Integers, row_squares
from hetreport.numerics.blocks import sums_by
from hetreport.numerics.tails import SMALLEST_PVALUE, chi_squared_pvalue

LEVEL = 0.02  # of all groups together, and of all dates: together they stay below 5%

_WINSOR_LIMIT = 2.5  # root mean squares
_LEAST_LEFT = 0.01  # of the sum of squares; if the trends take more, they are all that there was
_LEAST_FREEDOM = 0.05  # 1 − leverage, which is 0 for a row that has its own dummy


class Correlation(NamedTuple):
    """An estimate, its z statistic, and the one-sided p-value against a positive correlation."""

    estimate: float = 0.0
    z: float = 0.0
    pvalue: float = 1.0

    def bonferroni(self, tests: int) -> "Correlation":
        """The same, as one of so many tests."""
        return self._replace(pvalue=min(1.0, self.pvalue * tests))


UNCORRELATED = Correlation()


def winsorised(values: Floats) -> Floats:
    """Centred values, with those far out pulled in, so that a few rows cannot hide the rest."""
    limit = _WINSOR_LIMIT * np.sqrt(np.mean(values**2))
    pulled = values.clip(-limit, limit)
    return pulled - np.mean(pulled - values)


def within_groups(values: Floats, groups: Integers, *, by_size: bool = True) -> Correlation:
    """The intraclass correlation, tested by T = Σ w (S² − V).

    S is a group's sum, V its sum of squares, and w is 1/size, or 1 if not `by_size`. Under random
    signs T has mean 0 and variance 2 Σ w² (V² − Σ values⁴). Its tail is that of a chi-squared
    variable as skewed as Σ w V χ²₁, which errs on the safe side.
    """
    sizes = np.bincount(groups)
    weights = (sizes > 1).astype(float)
    if by_size:
        weights /= np.maximum(sizes, 1)
    squares = values**2
    shares = weights * sums_by(groups, squares)
    variance = 2 * (shares @ shares - weights**2 @ sums_by(groups, squares**2))
    if variance <= 1e-12 * (shares @ shares):  # no group has two values other than 0
        return UNCORRELATED
    statistic = weights @ sums_by(groups, values) ** 2 - shares.sum()
    z = statistic / np.sqrt(variance)
    relative = shares / shares.max()
    df = np.sum(relative**2) ** 3 / np.sum(relative**3) ** 2
    pvalue = chi_squared_pvalue(df, max(0, df + z * np.sqrt(2 * df)))
    return Correlation(float(statistic / (shares @ (sizes - 1))), float(z), float(pvalue))


def between_neighbours(
    values: Floats, q: Floats, segments: Integers, trends: list[Floats]
) -> Correlation:
    """The autocorrelation at lag 1 within segments, once the `trends` are fitted to each segment.

    The values are residuals from the orthonormal columns `q`. Fitting makes neighbours correlate
    negatively, by −hᵢⱼ, which is allowed for; in short panels that is most of what there is to see.
    """
    local = _local_basis(trends, segments)
    detrended = _detrended(values[:, None], local, segments)[:, 0]
    if detrended @ detrended <= _LEAST_LEFT * (values @ values):
        return UNCORRELATED
    detrended = winsorised(detrended)
    basis = np.hstack([local, _detrended(q, local, segments)])
    variances = detrended**2 / np.maximum(1 - row_squares(basis), _LEAST_FREEDOM)
    paired = segments[1:] == segments[:-1]
    products = (detrended[1:] * detrended[:-1])[paired]
    scales = (variances[1:] + variances[:-1])[paired] / 2
    if products @ products <= 1e-20 * scales @ scales:  # no two neighbours are both other than 0
        return UNCORRELATED
    cross_leverage = np.einsum("ij,ij->i", basis[1:], basis[:-1])[paired]
    statistic = products.sum() + cross_leverage @ scales
    z = statistic / np.sqrt(products @ products)
    pvalue = max(special.ndtr(-z), SMALLEST_PVALUE)
    return Correlation(float(statistic / scales.sum()), float(z), float(pvalue))


def _local_basis(trends: list[Floats], segments: Integers) -> Floats:
    """The trends, made orthonormal within each segment by Gram-Schmidt, applied twice."""
    local = np.empty((len(segments), 0))
    for trend in trends:
        once = _detrended(trend[:, None], local, segments)
        rest = _detrended(once, local, segments)[:, 0]
        lengths = sums_by(segments, rest**2)
        lengths[lengths <= 1e-16 * sums_by(segments, trend**2)] = np.inf  # collinear there
        local = np.column_stack([local, rest / np.sqrt(lengths)[segments]])
    return local


def _detrended(columns: Floats, local: Floats, segments: Integers) -> Floats:
    """The columns' residuals from `local`, whose columns are orthonormal in each segment."""
    for direction in local.T[:, :, None]:
        columns = columns - direction * sums_by(segments, direction * columns)[segments]
    return columns
