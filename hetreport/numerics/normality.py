"""Tests of normality. Importing scipy.stats for them would add 0.4 s to every run."""

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy import special

from hetreport.numerics.arrays import Floats

# Royston's polynomials, lowest power first. These correct the two outermost weights.
_OUTERMOST = (
    (0, 0.221157, -0.147981, -2.071190, 4.434685, -2.706056),
    (0, 0.042981, -0.293762, -1.752461, 5.682633, -3.582633),
)
# The mean and log standard deviation of the transformed W: in n up to 11 values, then in log n.
_FEW = (0.5440, -0.39978, 0.025054, -6.714e-4), (1.3822, -0.77857, 0.062767, -0.0020322)
_MANY = (-1.5861, -0.31082, -0.083751, 0.0038915), (-0.4803, -0.082676, 0.0030302)


def shapiro_wilk(ordered: Floats) -> float:
    """The p-value for 3 to 5,000 values in rising order, by Royston's (1995) approximation."""
    count, centred = len(ordered), ordered - ordered.mean()
    weights = _weights(count)
    gaps = (centred[::-1] - centred)[: len(weights)]
    shortfall = max(1 - (weights @ gaps) ** 2 / (centred @ centred), 1e-300)  # 1 − W
    if count == 3:
        return max(1 - 6 / np.pi * float(np.arcsin(np.sqrt(shortfall))), 0.0)
    if count <= 11:
        value = -np.log(max(0.459 * count - 2.273 - np.log(shortfall), 1e-300))
        mean, log_deviation = (polyval(count, terms) for terms in _FEW)
    else:
        value = np.log(shortfall)
        mean, log_deviation = (polyval(np.log(count), terms) for terms in _MANY)
    return float(special.ndtr((mean - value) / np.exp(log_deviation)))


def jarque_bera(count: int, skewness: float, kurtosis: float) -> float:
    """The p-value of n(S² + (K − 3)²/4)/6, which is chi-squared on 2 df in large samples."""
    return float(np.exp(-count * (skewness**2 + (kurtosis - 3) ** 2 / 4) / 12))


def _weights(count: int) -> Floats:
    """Those of the upper half of the values, from the largest inwards. Their squares sum to ½."""
    scores = _upper_quantiles((np.arange(1, count // 2 + 1) - 0.375) / (count + 0.25))
    weights = scores / np.sqrt(2 * scores @ scores)
    if ends := 2 if count > 5 else int(count > 3):
        weights[:ends] += [polyval(count**-0.5, terms) for terms in _OUTERMOST[:ends]]
        outer, inner = weights[:ends], weights[ends:]
        inner *= np.sqrt((0.5 - outer @ outer) / (inner @ inner))
    return weights


def _upper_quantiles(tails: Floats) -> Floats:
    """Of the normal law, by Beasley and Springer (1977), as in the published algorithm.

    Exact quantiles would move the p-value's sixth digit away from that of other programs.
    """
    centred, root = 0.5 - tails, np.sqrt(-np.log(tails))
    near = polyval(centred**2, (2.50662823884, -18.61500062529, 41.39119773534, -25.44106049637))
    near /= polyval(centred**2, (1, -8.47351093090, 23.08336743743, -21.06224101826, 3.13082909833))
    far = polyval(root, (-2.78718931138, -2.29796479134, 4.85014127135, 2.32121276858))
    far /= polyval(root, (1, 3.54388924762, 1.63706781897))
    return np.where(centred <= 0.42, centred * near, far)
