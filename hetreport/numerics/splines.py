"""A small, stable basis for a smooth function of one covariate."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from hetreport.numerics.arrays import Floats

_MILD_SKEW = 0.7
_SKEW_POINTS = 5001


def curve_df(rows: int) -> int:
    """How many columns a curve gets: enough for a U-shape, and more as the data allow."""
    return 2 + (rows >= 300) + (rows >= 1_500) + (rows >= 10_000)


def distinct_values(values: Floats) -> Floats:
    """The sorted values, of which those that differ only by rounding error count once."""
    found = np.unique(values)
    return found[np.diff(found, prepend=-np.inf) > 1e-11 * np.ptp(found)]


@dataclass(frozen=True)
class Symmetriser:
    """A monotone map that pulls in a long tail, and ignores the covariate's unit and origin.

    It is log(x − min + c) with c chosen to remove the skew, mirrored for a long left tail, and a
    straight line for a covariate that is not much skewed. A variance that follows a power of an
    income or a size is then close to log-linear.
    """

    origin: float
    unit: float
    bend: float | None

    @classmethod
    def of(cls, values: Floats) -> "Symmetriser":
        points = values
        if len(values) > _SKEW_POINTS:
            ranks = np.linspace(0, len(values) - 1, _SKEW_POINTS)
            points = np.sort(values)[ranks.round().astype(int)]
        low = float(points.min())
        high = float(points.max())
        skew = _skewness((points - low) / (high - low))
        if abs(skew) <= _MILD_SKEW:
            return cls(low, high - low, None)
        origin, unit = (low, high - low) if skew > 0 else (high, low - high)
        shares = (points - origin) / unit

        def excess(log_bend: float) -> float:
            return _skewness(np.log(shares + np.exp(log_bend)))

        # With a heap of values at the end no bend removes the skew, so the bend is bounded.
        least = np.log(np.quantile(shares[shares > 1e-11], 0.1) / 4)
        found = least if excess(least) >= 0 else optimize.brentq(excess, least, 10.0)
        return cls(origin, unit, float(np.exp(found)))

    def __call__(self, values: Floats) -> Floats:
        shares = (values - self.origin) / self.unit
        if self.bend is None:
            return shares
        # New values beyond the short tail continue along the tangent.
        bent = np.log(np.maximum(shares, 0) + self.bend) + np.minimum(shares, 0) / self.bend
        return np.sign(self.unit) * bent


def _skewness(values: Floats) -> float:
    centred = values - values.mean()
    return float(np.mean(centred**2 * centred) / np.mean(centred**2) ** 1.5)


@dataclass(frozen=True)
class NaturalSpline:
    """Cubic between its knots and straight beyond them, on the symmetrised covariate.

    The first column is the trend and the others are curvature.
    """

    symmetriser: Symmetriser
    knots: Floats

    @classmethod
    def of(cls, values: Floats, df: int) -> "NaturalSpline":
        symmetriser = Symmetriser.of(values)
        scaled = symmetriser(values)
        shares = np.linspace(0.025, 0.975, df + 1)
        knots = distinct_values(np.quantile(scaled, shares))
        if len(knots) <= df:  # ties swallowed a knot
            distinct = distinct_values(scaled)
            knots = distinct if len(distinct) <= df + 1 else np.quantile(distinct, shares)
        return cls(symmetriser, knots)

    def __call__(self, values: Floats) -> Floats:
        scaled = self.symmetriser(values)
        knots = self.knots
        cubes = np.maximum(scaled - knots[:, None], 0)
        cubes *= cubes**2
        steps = (cubes[:-1] - cubes[-1]) / (knots[-1] - knots[:-1, None])
        return np.vstack([scaled, steps[:-1] - steps[-1:]]).T
