"""A restricted bootstrap test at every null value, and the interval that inverts it."""

from dataclasses import dataclass

import numpy as np

from hetreport.errors import InputError
from hetreport.numerics.arrays import Floats
from hetreport.numerics.resampling import upper_pvalue

_FURTHEST = 2.0**30  # standard errors; a limit that lies beyond is infinite
_ROUNDING = 1e-14  # of a squared t ratio, or of a squared error relative to the observed one


@dataclass(frozen=True)
class RestrictedTest:
    """Every replicate's statistic, as a function of the observed t ratio under the null value.

    The restricted residuals are linear in that ratio, so a replicate's numerator is linear and its
    squared denominator quadratic. Each row here holds one coefficient of these polynomials.
    """

    numerator: Floats
    denominator: Floats

    def pvalue(self, ratio: float) -> float:
        powers = np.array([1, ratio, ratio**2])
        # In a balanced design either part of a ratio can be 0, where rounding must not decide.
        spread = np.maximum(powers @ self.denominator, _ROUNDING)
        return upper_pvalue(ratio**2 - _ROUNDING, (powers[:2] @ self.numerator) ** 2 / spread)

    def interval(self, estimate: float, std_error: float, alpha: float) -> list[float]:
        return [estimate - self._limit(side, alpha) * std_error for side in (1, -1)]

    def _limit(self, side: int, alpha: float) -> float:
        """The t ratio on this side at which the test begins to reject."""
        inside = 0.0
        outside = 1.0
        while self.pvalue(side * outside) > alpha + 1e-12:
            inside = outside
            outside = 2 * outside
            if outside > _FURTHEST:
                return side * np.inf
        for _ in range(30):
            middle = (inside + outside) / 2
            kept = self.pvalue(side * middle) > alpha + 1e-12
            inside, outside = (middle, outside) if kept else (inside, middle)
        return side * outside


def check_enough(replicates: int, level: float) -> None:
    if (replicates + 1) * (1 - level) < 1 - 1e-9:
        raise InputError(f"{replicates} replicates are too few for the level {level:g}.")
