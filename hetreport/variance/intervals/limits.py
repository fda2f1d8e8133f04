"""Confidence limits from bootstrap replicates (§3.4.2 of Farrar's thesis).

Throughout, `draws` has a row for each variance and a column for each replicate.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from hetreport.numerics.arrays import Floats


@dataclass(frozen=True)
class Limits:
    """In the response's units. `replicates` is 0 for the large-sample form."""

    lower: Floats
    upper: Floats
    replicates: int
    failed: int


def expanded(level: float, rows: int) -> float:
    """Hesterberg's higher level (3.109), which makes up for the narrowness of the bootstrap."""
    critical = special.stdtrit(rows - 1, (1 + level) / 2) * np.sqrt(rows / (rows - 1))
    return float(1 - 2 * special.ndtr(-critical))


def quantiles(draws: Floats, shares: Floats) -> Floats:
    """The (B + 1)·share-th smallest draws. `shares` has a row for each quantile wanted."""
    count = draws.shape[1]
    ordered = np.sort(draws, axis=1).T
    places = np.clip(np.broadcast_to(shares, (len(shares), len(draws))) * (count + 1), 1, count) - 1
    below, above = (
        np.take_along_axis(ordered, rounding(places).astype(int), axis=0)
        for rounding in (np.floor, np.ceil)
    )
    return below + places % 1 * (above - below)


def tail_quantiles(draws: Floats, level: float) -> Floats:
    """The lower limit, the median and the upper limit of each row."""
    return quantiles(draws, np.array([[1 - level], [1], [1 + level]]) / 2)


def excursions(draws: Floats, tails: Floats) -> Floats:
    """For each replicate, how much all the intervals must grow about their medians to hold it."""
    low, middle, high = tails[:, :, None]
    widths = np.where(draws > middle, high - middle, middle - low)
    # A side without width, as on the floor, cannot be stretched.
    usable = widths > 1e-6 * (high - low)
    return (np.abs(draws - middle) / np.where(usable, widths, np.inf)).max(axis=0)


def band(draws: Floats, ends: Floats, level: float) -> Floats:
    """Stretch pointwise limits until a share `level` of the replicates lies wholly inside."""
    tails = tail_quantiles(draws, level)
    stretch = np.quantile(excursions(draws, tails), level, method="weibull")
    return ends + max(stretch - 1, 0) * (tails[::2] - tails[1])


def normal(estimates: Floats, draws: Floats, level: float) -> Floats:
    margin = special.ndtri((1 + level) / 2) * draws.std(axis=1, ddof=1)
    return np.array([estimates - margin, estimates + margin])


def bca(estimates: Floats, draws: Floats, jackknifed: Floats, level: float) -> Floats:
    """Percentile limits at shares corrected for bias and acceleration, (3.105) to (3.108)."""
    count = draws.shape[1]
    ratios = draws / estimates[:, None]
    # Ties, which the floor makes common, count half.
    below = (np.mean(ratios < 1 - 1e-9, axis=1) + np.mean(ratios < 1 + 1e-9, axis=1)) / 2
    bias = special.ndtri(np.clip(below, 0.5 / count, 1 - 0.5 / count))
    effects = 1 - jackknifed / jackknifed.mean(axis=1, keepdims=True)
    sizes = np.maximum(np.sum(effects**2, axis=1), 1e-18)
    acceleration = np.sum(effects**3, axis=1) / (6 * sizes**1.5)
    shifted = bias + special.ndtri(np.array([[1 - level], [1 + level]]) / 2)
    corrected = bias + shifted / np.maximum(1 - acceleration * shifted, 1e-9)
    return quantiles(draws, special.ndtr(corrected))
