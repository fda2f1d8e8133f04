"""Student's t as the law of the errors, so that a long tail needs no explanation."""

from collections.abc import Sequence
from math import inf, lgamma, log, pi

import numpy as np
from scipy import special

from hetreport.numerics.arrays import Floats

# Degrees of freedom, each with its cost in log-likelihood. Ordinary errors have these:
USUAL = ((inf, 0.0), (10.0, 0.0), (6.0, 0.0), (4.0, 0.0))
# and only many rows can show that a tail is even longer.
ANY = (*USUAL, (3.0, 0.5), (2.0, 2.0), (1.4, 4.0), (1.0, 6.0))
_POWERS = (0.5, 0.0, -0.5)  # that pull in one long tail
_SKEW_COST = 1.5


def log_likelihood(squares: Floats, df: float) -> float:
    """Of errors with these squares, at scale 1."""
    if df == inf:
        return float(-0.5 * (len(squares) * log(2 * pi) + squares.sum()))
    constant = lgamma((df + 1) / 2) - lgamma(df / 2) - 0.5 * log(df * pi)
    return float(len(squares) * constant - (df + 1) / 2 * np.log1p(squares / df).sum())


def best_log_likelihood(squares: Floats, laws: Sequence[tuple[float, float]] = USUAL) -> float:
    """The greatest over the scale and over the laws, less their costs."""
    if not len(squares):
        return 0.0
    found = []
    variance = max(float(squares.mean()), 1e-12)
    for df, cost in laws:
        for _ in range(0 if df == inf else 30):
            # Newton's step in the log variance, of which the likelihood is a concave function.
            shares = squares / (df * variance + squares)
            slope = shares.mean() - 1 / (df + 1)
            curvature = np.mean(shares * (1 - shares))
            step = float(np.clip(slope / max(curvature, 1e-12), -2, 2))
            variance = max(variance * np.exp(step), 1e-12)
            if abs(step) < 1e-2:
                break
        found.append(
            log_likelihood(squares / variance, df) - len(squares) / 2 * log(variance) - cost
        )
    return max(found)


def any_tails(errors: Floats) -> float:
    """The same for errors of about unit size with tails of any length, or one long tail.

    A power of Yeo and Johnson (2000) pulls that one in.
    """
    errors = errors - np.median(errors)
    found = [best_log_likelihood(errors**2, ANY)]
    logs = np.log1p(np.abs(errors))
    long = errors * np.mean(errors) > 0
    for power in _POWERS:
        powers = np.where(long, power, 2 - power)
        pulled = np.copysign(special.boxcox1p(np.abs(errors), powers), errors)
        fit = best_log_likelihood((pulled - pulled.mean()) ** 2)
        found.append(fit + float((powers - 1) @ logs) - _SKEW_COST)
    return max(found)
