"""The regression and its variance function, fitted to a subset and judged on all rows."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hetreport.numerics.arrays import Floats, Integers, Mask
from hetreport.numerics.scoring import ScoringStep, VarianceFunction
from hetreport.numerics.span import Span

# The least variance, in squares of a typical residual. Ties can make a group's variance zero.
_LEAST = 1e-10
# A row outside with more leverage than this has no row of its kind inside, such as of its level.
_STRANGER = 1e7
# The robust first fit caps u = e²/ω at this value, and E min(u, cap) follows for normal errors.
_CAP = 2.25
_CAPPED_MEAN = 0.7785
# Gains of a scoring step: one of several standard errors, and one that no plot would show.
_FAR = 8.0
_NEAR = 1e-2
_MOST_STEPS = 30


@dataclass(frozen=True)
class SubsetFit:
    """`inside` are the rows that gave the coefficients, and `informing` those that gave ω.

    `leverage` is weighted, `inflation` is 1 inside and 1 + h outside, and `shares` are how much of
    a degree of freedom each row's residual carries. `scored` is the last scoring step.
    """

    inside: Mask
    informing: Mask
    coefficients: Floats
    parameters: Floats
    variances: Floats
    residuals: Floats
    leverage: Floats
    inflation: Floats
    shares: Floats
    scored: ScoringStep | None = None

    @property
    def gain(self) -> float:
        """About twice what the last scoring step set out to gain in log likelihood."""
        return 0.0 if self.scored is None else self.scored.gain

    def df(self, rows: Integers | slice, common: float) -> Floats:
        """The degrees of freedom of these rows' own variances, at most those of a `common` one."""
        if self.scored is None:
            return np.full_like(self.variances[rows], common)
        forms = self.scored.inverse.forms(self.scored.tangent[rows])
        return np.minimum(np.maximum(1 / forms, 1.0), common)

    @property
    def room(self) -> Floats:
        """The variance of a residual over that of its error: 1 − h inside, and 1 + h outside."""
        return np.where(self.inside, np.maximum(1 - self.leverage, 0), 1 + self.leverage)

    @property
    def squares(self) -> Floats:
        """The squared residuals, scaled to have a mean of share × ω."""
        return (self.residuals / self.inflation) ** 2 + _LEAST * self.shares

    @property
    def ratios(self) -> Floats:
        """e²/ω, which is about 1 also in a group of tied rows whose variance is at its least."""
        return (self.residuals**2 + _LEAST * (self.leverage < 1 - 1e-7)) / self.variances

    @property
    def strangers(self) -> Mask:
        return self.leverage > _STRANGER

    def scores(self) -> Floats:
        """How far each row lies from the fit, in its own standard deviations.

        Outside, this is the deletion residual. For a row that did not inform its own variance it
        is about t with that variance's degrees of freedom, and is mapped to the t of a constant
        variance, for which the envelopes are made.
        """
        squares = self.ratios / self.inflation
        if self.scored is not None and len(rows := (~self.informing).nonzero()[0]):
            common = max(float(self.shares @ self.informing), 1.0)
            squares[rows] = _remapped(squares[rows], self.df(rows, common), common)
        return np.sqrt(squares)


def _remapped(squares: Floats, df: Floats, common: float) -> Floats:
    """Squares of t(df) as squares of t(common) with the same tail: (ν − ½) log(1 + t²/ν) ≈ z²."""
    return common * np.expm1((df - 0.5) / (common - 0.5) * np.log1p(squares / df))


@dataclass(frozen=True)
class Fitter:
    """`function` is None for a constant variance, which is then 1: the scale is left to the caller.

    The variance function is fitted to the subset and to the other rows within `reach` standard
    deviations. On the subset alone, the rows of a region whose variance is set too low get trimmed,
    which lowers it further. `precedence` is a different number below 1 for each row.
    """

    span: Span
    response: Floats
    function: VarianceFunction | None
    reach: float
    precedence: Floats

    def keys(self, scores: Floats) -> Floats:
        """The scores made distinct. Among those equal to six digits, `precedence` decides.

        In a balanced design many rows are equally near, and rounding error must not choose.
        """
        spread = scores * (2.0**33 + 1)  # Veltkamp's splitting, which rounds to 20 bits
        return (spread - (spread - scores)) * self._nudges

    @cached_property
    def _nudges(self) -> Floats:
        return 1 + self.precedence / 2**21

    def start(self, coefficients: Floats, inside: Mask) -> SubsetFit:
        """Constant variance about these coefficients, as if they were known."""
        rows = len(inside)
        parameters = np.empty(0) if self.function is None else self.function.constant(1.0)
        residuals = self.response - self.span.combine(coefficients)
        one = np.ones(rows)
        zero = np.zeros(rows)
        return SubsetFit(inside, inside, coefficients, parameters, one, residuals, zero, one, one)

    def refit(self, last: SubsetFit, inside: Mask, informing: Mask) -> SubsetFit:
        """Weighted least squares with the last variances, then one scoring step for new ones."""
        fit = self._regress(last, inside, informing)
        if self.function is None:
            return fit
        return self._rescore(fit, fit.squares * informing, fit.shares * informing)

    def followed(self, last: SubsetFit, inside: Mask, informing: Mask) -> SubsetFit:
        """The same after one more row. If that moves the maximum far, the steps go on to it."""
        fit = self.refit(last, inside, informing)
        if fit.gain > _FAR:
            for _ in range(_MOST_STEPS):
                fit = self.refit(fit, inside, informing)
                if fit.gain < _NEAR:
                    break
        return fit

    def informing(self, last: SubsetFit, scores: Floats, inside: Mask) -> Mask:
        return inside if self.function is None else inside | (scores < self.reach)

    def settle(self, fit: SubsetFit, rounds: int) -> SubsetFit:
        """A first variance function from all rows, with each row's influence capped (Huber's)."""
        if self.function is None:
            return fit
        for _ in range(rounds):
            inside = np.abs(fit.residuals) < 2.5 * np.sqrt(fit.variances)
            last = fit
            fit = self._regress(fit, inside, inside)
            for _ in range(3):
                shares = fit.shares
                capped = np.minimum(fit.squares, _CAP * shares * fit.variances) / _CAPPED_MEAN
                fit = self._rescore(fit, capped, shares)
            if np.abs(np.log(fit.variances / last.variances)).max() < 0.1:
                break
        return fit

    def _regress(self, last: SubsetFit, inside: Mask, informing: Mask) -> SubsetFit:
        weights = 1 / last.variances
        counted = inside.astype(float)
        # A trace of weight outside keeps the last coefficient of a level that has no row inside.
        inverse = self.span.weighted(weights * (counted + 1e-10))
        coefficients = last.coefficients + inverse(
            self.span.coordinates(counted * weights * last.residuals)
        )
        residuals = self.response - self.span.combine(coefficients)
        leverage = weights * inverse.forms()
        own = leverage * counted
        inflation = leverage - own + 1
        shares = np.maximum(1 - own, 0) / inflation
        rows = last.variances, residuals, leverage, inflation, shares
        return SubsetFit(inside, informing, coefficients, last.parameters, *rows, last.scored)

    def _rescore(self, fit: SubsetFit, squares: Floats, counts: Floats) -> SubsetFit:
        assert self.function is not None
        scored = self.function.step(fit.parameters, squares, counts, fit.scored)
        variances = np.maximum(scored.variances, _LEAST)
        return replace(fit, parameters=scored.parameters, variances=variances, scored=scored)
