"""Tail probabilities from a cumulant generating function.

The function is inverted along the vertical line through its saddlepoint. The integrand is then
about as small as the tail itself, so that far tails keep their relative accuracy.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

from hetreport.numerics.arrays import Floats
from hetreport.numerics.tails import SMALLEST_PVALUE, Tails

Complexes = NDArray[np.complexfloating]
Cumulants = Callable[[Complexes], Complexes]


def chi_squared_sum_tails(weights: Floats, df: Floats) -> Tails:
    """Both tails at 0 of Σ weightᵢ χ²(dfᵢ), for independent terms and weights of either sign."""
    return tails_at_zero(
        lambda s: -0.5 * df @ logarithm(1 - 2 * np.outer(weights, s)),
        mean=float(df @ weights),
        spread=float(np.sqrt(2 * df @ weights**2)),
    )


def logarithm(values: Complexes) -> Complexes:
    """The principal logarithm, several times faster than numpy's."""
    return np.log(np.abs(values)) + 1j * np.angle(values)


def tails_at_zero(cumulants: Cumulants, mean: float, spread: float) -> Tails:
    """Both tails at 0 of a variable with this mean, and roughly this standard deviation."""
    side = 1 if mean <= 0 else -1
    small = _upper_tail(lambda s: cumulants(side * s / spread))
    return Tails(1 - small, small) if side == 1 else Tails(small, 1 - small)


def _upper_tail(cumulants: Cumulants) -> float:
    """P(X > 0) = (1/π) ∫ Re[exp K(c + iu) / (c + iu)] du over u > 0, for any c where K exists."""

    def slope(s: float) -> float:
        # A complex step gives K'(s). Past the first pole the phase has jumped, so the slope is
        # huge there, and the root search turns back by itself.
        step = 1e-6 * s
        return cumulants(np.array([complex(s, step)]))[0].imag / step - 1 / s

    low = 0.1
    high = 2.0
    while slope(high) < 0:
        low = high
        high = 4 * high
        if high > 1e14:  # the statistic is at the very end of its range
            return SMALLEST_PVALUE
    centre = optimize.brentq(slope, low, high, rtol=1e-4)
    peak = cumulants(np.array([complex(centre, 1e-9 * centre)]))[0].real
    if peak < np.log(SMALLEST_PVALUE):
        return SMALLEST_PVALUE
    back = 1e-2 * centre
    width = np.sqrt(back / (slope(centre) - slope(centre - back)))

    def integrand(t: Floats) -> Complexes:
        # u = width·sinh t turns the slow algebraic decay of small samples into an exponential one.
        s = centre + 1j * width * np.sinh(t)
        return np.exp(cumulants(s) - peak) / s * width * np.cosh(t)

    area = _trapezoid(integrand, at_zero=width / centre)
    return float(np.clip(np.exp(peak) * area / np.pi, SMALLEST_PVALUE, 1.0))


def _trapezoid(integrand: Callable[[Floats], Complexes], at_zero: float) -> float:
    """Integrate the real part over t > 0, halving the step until the sum settles."""
    step = 0.5
    end = 0.0
    total = at_zero / 2
    while end < 60:
        values = integrand(end + step * np.arange(1, 7))
        end = end + 6 * step
        total = total + values.real.sum()
        if abs(values[-1]) < 1e-11 * at_zero:
            break
    area = step * total
    for _ in range(8):
        step /= 2
        nodes = np.arange(step, end, 2 * step)
        chunks = np.array_split(nodes, len(nodes) // 100 + 1)
        total += sum(integrand(chunk).real.sum() for chunk in chunks)
        area, before = step * total, area
        # The rule converges geometrically: the error left is about the square of this change.
        if abs(area - before) < 1e-6 * abs(area):
            break
    return area
