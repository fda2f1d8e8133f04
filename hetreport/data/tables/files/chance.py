"""The one standard by which a row of numbers is judged to be no observation.

A row is left out only if an ordinary table would look like that with a chance below `RULED_OUT`,
after multiplying by all that was tried. Below `DOUBTFUL` it stays, with a warning.
"""

import numpy as np

from hetreport.numerics.arrays import Floats

RULED_OUT = 1e-4
DOUBTFUL = 1e-2


def chance_near(value: float, reach: float, column: Floats) -> float:
    """That a value comes within `reach`: as often as those of the column do, or spread evenly."""
    spread = max(np.ptp(column), abs(value - column.mean()), 2 * reach)
    return float(max(np.mean(np.abs(column - value) <= reach), 2 * reach / spread))


def chance_as_far(value: float, column: Floats) -> float:
    """That an ordinary value lies as far from the column's mean, by Chebyshev's inequality."""
    deviation = max(column.std(), last_digit(value))
    return float(deviation / max(abs(value - column.mean()), deviation)) ** 2


def last_digit(value: float) -> float:
    """0.01 for 12.35, and 1 for 1200."""
    digits, exponent = f"{value:.11e}".split("e")
    return min(10.0 ** (int(exponent) - len(digits.rstrip("0").partition(".")[2])), 1.0)
