"""Where the minimum deletion residual of clean data lies, and when it signals outliers.

After Atkinson, Riani and Torti (2016), equation (4) and Appendix B. A search has n rows and p
coefficients, and its step m is the number of rows in the subset.
"""

import numpy as np
import pandas as pd
from scipy import special

from hetreport.numerics.arrays import Floats, Integers, Mask

LEVELS = {"1%": 0.01, "50%": 0.5, "99%": 0.99, "99.9%": 0.999, "99.99%": 0.9999, "99.999%": 0.99999}
# Fitted to simulated medians by `python -m benchmarks.outliers --only allowance`, and rounded.
ALLOWANCE = (2.5, 0.4, 0.36, 1.25)


def envelope(m: Integers, n: int | Integers, p: int, level: float) -> Floats:
    """The paper's envelope, raised for the overfitting of a subset with many coefficients.

    The subset is chosen to fit well, which the order statistic ignores: with 100 coefficients and
    5,000 clean rows the curve runs above the paper's 99% envelope for half of the search. The
    allowance vanishes towards the end of the search.
    """
    return order_statistic(m, n, p, level) * (1 + allowance(p / n, m / n, *ALLOWANCE))


def allowance(
    width: float | Floats, progress: Floats, slope: float, root: float, fading: float, power: float
) -> Floats:
    """The share by which a curve runs high, given `width` = p/n and `progress` = m/n."""
    height = np.minimum(slope * width, root * np.sqrt(width))
    return height * np.minimum((1 - progress) / fading, 1) ** power


def order_statistic(m: Integers, n: int | Integers, p: int, level: float) -> Floats:
    """The (m + 1)th of n absolute t variables, over the spread of the central m of n normals."""
    tail = special.betaincinv(n - m, m + 1, 1 - level)
    cut = special.ndtri((1 + m / n) / 2)
    consistency = 1 - 2 * n / m * cut * np.exp(-(cut**2) / 2) / np.sqrt(2 * np.pi)
    return -special.stdtrit(m - p, tail / 2) / np.sqrt(consistency)


def empirical_envelopes(curves: list[Floats], trace: pd.DataFrame) -> pd.DataFrame:
    """The 1%, 50% and 99% points of simulated curves at the steps of a trace, as in Figure 5."""
    names = ("1%", "50%", "99%") if curves else ()
    # This rule leaves a new curve below a point with just that chance, if there are curves enough.
    points = {name: np.quantile(curves, LEVELS[name], axis=0, method="weibull") for name in names}
    return pd.DataFrame(points, index=trace.index)


def final_part(n: int) -> int:
    """The step from which the envelopes climb steeply."""
    return n - round(13 * (n / 200) ** 0.5)


def first_signal(steps: Integers, above: dict[str, Mask], n: int) -> int | None:
    """The first step that meets one of Appendix B's rules, given where the curve is how high."""

    def moved(level: str, by: int) -> Mask:
        return np.pad(above[level], 2)[2 + by : 2 + by + len(steps)]

    central = above["99.999%"] | (above["99.99%"] & moved("99.99%", 1) & moved("99.99%", 2))
    final = above["99.9%"] & moved("99.9%", 1) & (moved("99%", -1) | moved("99%", 2))
    signals = np.where(steps < final_part(n), central, final | above["99.999%"])
    signals |= (steps == n - 2) & above["99.9%"] | (steps == n - 1) & above["99%"]
    return int(steps[signals.argmax()]) if signals.any() else None


def clean_size(steps: Integers, curve: Floats, signal: int, n: int, p: int) -> int:
    """The largest number of rows, from the signal on, for whose envelopes the curve is ordinary.

    The curve must stay under 99% in the last three steps and under 99.9% before. An envelope falls
    as the rows grow, so bisection finds the first size at which each step fails.
    """
    steps, curve = steps[steps >= signal], curve[steps >= signal]
    low = steps.copy()
    high = np.full(len(steps), n + 1)
    for ahead in (3, 2, 1):
        sizes = np.minimum(steps + ahead, n)
        high = np.where(curve > envelope(steps, sizes, p, 0.99), sizes, high)
    while (open_ := (high - low > 1) & (low < high.min())).any():
        middle = (low[open_] + high[open_]) // 2
        fails = curve[open_] > envelope(steps[open_], middle, p, 0.999)
        high[open_] = np.where(fails, middle, high[open_])
        low[open_] = np.where(fails, low[open_], middle)
    return int(high.min()) - 1
