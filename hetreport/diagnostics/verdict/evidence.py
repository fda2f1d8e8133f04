"""Statistics of different kinds on one scale, and their p-values after looking at them all."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from hetreport.numerics.arrays import Floats
from hetreport.numerics.resampling import upper_pvalue


@dataclass(frozen=True)
class Evidence:
    """A statistic like a chi-square on `df`, and its `replicates` under constant variance.

    Its p-values come from the gamma law with the replicates' mean and variance. They only put
    different statistics on one scale, which chi-squared fails to do when a level has few rows.
    """

    statistic: float
    df: int
    replicates: Floats

    @cached_property
    def pvalue(self) -> float:
        return float(_gamma_tail(self.statistic, self.replicates.mean(), self.replicates.var()))

    def replicated(self) -> Floats:
        """Each replicate's p-value, by the moments of the others, as the data's is."""
        values = self.replicates
        others = len(values) - 1
        gaps = values - values.mean()
        variance = (gaps @ gaps - gaps**2 * (1 + 1 / others)) / others
        return _gamma_tail(values, values.mean() - gaps / others, variance)


def adjusted_pvalues(found: Sequence[Evidence], weights: Sequence[float]) -> list[float]:
    """How often the smallest p-value/weight of a replicate is as small as each of the data's."""
    pairs = list(zip(found, weights, strict=True))
    smallest = np.min([item.replicated() / weight for item, weight in pairs], axis=0)
    return [upper_pvalue(-item.pvalue / weight, -smallest) for item, weight in pairs]


def _gamma_tail(value: Floats | float, mean: Floats, variance: Floats) -> Floats:
    # The floors give a score that cannot vary the same p-value in the data and every replicate.
    mean = np.maximum(mean, 1e-6)
    rate = mean / np.maximum(variance, 1e-2 * mean)
    shape, place = np.broadcast_arrays(mean * rate, np.round(value, 12) * rate)
    # Near zero the lower tail is many times quicker, and the upper one is far from small.
    near = (place <= 1) & (shape >= 0.01)
    tails = np.empty(shape.shape)
    tails[near] = 1 - special.gammainc(shape[near], place[near])
    tails[~near] = special.gammaincc(shape[~near], place[~near])
    return tails
