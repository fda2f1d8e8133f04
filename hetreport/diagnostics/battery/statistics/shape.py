"""Tests that use no covariate: unequal variances make normal errors look heavy-tailed.

They cannot tell that from errors which are heavy-tailed in the first place. For the same reason a
bootstrap, which keeps the tails of the residuals, leaves them no power.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

from hetreport.diagnostics.battery.procedure import Law, Procedure, Statistic, chi_squared, normal
from hetreport.diagnostics.battery.residuals import ZERO_RESIDUAL, free_rows, log_squares
from hetreport.numerics.tails import Tails
from hetreport.regression import Regression

_ALTERNATIVE = "differs between rows, in any pattern"
_POWERLESS = "A bootstrap keeps the heavy tails that this test looks for, so it has no power."


def li_yao_alrt(model: Regression) -> Procedure:
    """The log of the arithmetic over the geometric mean of e².

    Under normal errors it is about normal, with mean log 2 + γ and variance (π²/2 − 2)/n.
    """
    free = free_rows(model)
    rows = int(np.sum(model.projection.free))
    return Procedure(
        "approximate likelihood ratio",
        _ALTERNATIVE,
        lambda e: np.log(model.df_residual / rows) - log_squares(e[free]).mean(axis=0),
        normal(np.log(2) + np.euler_gamma, (np.pi**2 / 2 - 2) / rows),
        needs_normal=True,
        bootstrap_caution=_POWERLESS,
        undefined=ZERO_RESIDUAL,
    )


def li_yao_cvt(model: Regression) -> Procedure:
    """The squared coefficient of variation of e², which the paper takes as N(2, 24/n)."""
    factor = model.nobs / model.df_residual**2
    return _simulated(
        "coefficient of variation",
        lambda residuals: factor * np.sum((residuals**2) ** 2, axis=0) - 1,
        _power_sum_law(model, 4, lambda value: (value + 1) / factor),
        normal(2, 24 / model.nobs),
    )


def yuce_a(model: Regression) -> Procedure:
    """Σe²/Θ, where Θ = π(Σ|e|)²/(π − 2 + 2nν) estimates the variance from |e|, and ν = n − p.

    The paper takes it as χ²(ν), as if Θ were known; that law almost never rejects.
    """
    df = model.df_residual
    factor = df * (np.pi - 2 + 2 * model.nobs * df) / np.pi
    law = _power_sum_law(model, 1, lambda value: np.sqrt(factor / value))
    return _simulated(
        "ratio of variance estimates",
        lambda residuals: factor / np.abs(residuals).sum(axis=0) ** 2,
        replace(law, tails=lambda value: Tails(*law.tails(value)[::-1])),
        chi_squared(df),
    )


def yuce_b(model: Regression) -> Procedure:
    """(s² − Θ)/(Θ√(2/ν)), which the paper takes as t(ν). It is a linear function of Yüce's A."""
    df = model.df_residual
    first = yuce_a(model)
    law = first.law
    spread = np.sqrt(2 * df)
    assert isinstance(law, Law)
    return _simulated(
        "difference of variance estimates",
        lambda residuals: (first.statistic(residuals) - df) / spread,
        replace(law, tails=lambda value: law.tails(df + value * spread)),
        Law("t", lambda value: Tails(special.stdtr(df, value), special.stdtr(df, -value)), df),
    )


def _simulated(variant: str, statistic: Statistic, law: Law, published: Law) -> Procedure:
    return Procedure(
        variant,
        _ALTERNATIVE,
        statistic,
        law,
        needs_normal=True,
        simulation="monte_carlo",
        published=published,
        bootstrap_caution=_POWERLESS,
    )


def _power_sum_law(model: Regression, power: int, to_sum: Callable[[float], float]) -> Law:
    """The law of Σ|e/s|^power, as a shifted gamma with its first three moments.

    The mean is exact, because e/s is independent of s. For the rest, |z|^power is split into its
    regression on z² and a remainder. The first part makes a quadratic form, less what dividing by s
    removes; the remainders are all but independent.
    """

    def tails(value: float) -> Tails:
        df = model.df_residual
        deviations = np.sqrt(1 - model.leverage[free_rows(model)])
        orders = np.arange(13)
        moments = 2 ** (orders / 2) * special.gamma((orders + 1) / 2) / np.sqrt(np.pi)  # of |z|
        level = moments[power]
        slope = moments[power] * power / 2
        remainder = (slope - level) * (orders == 0) - slope * (orders == 2) + (orders == power)
        square = np.convolve(remainder, remainder)
        second, third = (terms[:13] @ moments for terms in (square, np.convolve(square, remainder)))
        total = np.sum(deviations**power)
        weights = np.zeros(model.nobs)
        weights[free_rows(model)] = slope * (deviations ** (power - 2) - total / df)
        variance = second * np.sum(deviations ** (2 * power))
        variance += 2 * model.projection.squared_norm(weights)
        mean = level * total * (df / 2) ** (power / 2) / special.poch(df / 2, power / 2)
        skewness = third * np.sum(deviations ** (3 * power)) / variance**1.5
        shape = 4 / skewness**2
        point = max(shape + 2 / skewness * (to_sum(value) - mean) / np.sqrt(variance), 0)
        below = special.gammainc(shape, point)
        above = special.gammaincc(shape, point)
        return Tails(below, above) if skewness > 0 else Tails(above, below)

    return Law("three moments, for large samples", tails)
