"""Tests that regress a function of the residuals on the covariates."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import linalg

from hetreport.diagnostics.battery.procedure import Procedure, Statistic, chi_squared
from hetreport.diagnostics.battery.regressors import Auxiliary, auxiliary_of, check_width
from hetreport.diagnostics.battery.residuals import (
    ZERO_RESIDUAL,
    free_rows,
    log_squares,
    studentised,
)
from hetreport.errors import check_choice
from hetreport.numerics.arrays import Floats, column_squares
from hetreport.numerics.hadamard import expected_squares
from hetreport.regression import On, Regression

# The variance is proportional to exp(z'γ), (1 + z'γ)² or ∏ zⱼ^γⱼ.
FORMS = ("multiplicative", "additive", "power")

_TOO_WIDE = (
    "With so few rows for each coefficient this p-value tends to be too small. A bootstrap p-value "
    "allows for that."
)


def breusch_pagan(model: Regression, *, on: On = None, studentize: bool = True) -> Procedure:
    """Score test for a variance that is a monotone function of z'γ.

    With ESS the explained sum of squares of e² on z, the original statistic is ESS/(2ω̄²), where ω̄
    is the mean of e²; it needs normal errors. Koenker's studentised form, nR², does not.
    """
    auxiliary = auxiliary_of(model, on)
    variant = "studentised" if studentize else "original"
    return _procedure(variant, auxiliary, _score(auxiliary, studentize), not studentize)


def cook_weisberg(model: Regression, *, on: On = None, form: str = "multiplicative") -> Procedure:
    """Half the explained sum of squares of e²/ω̄ on z, or on log z for the power form.

    The additive and multiplicative forms both give the original Breusch-Pagan statistic.
    """
    check_choice("form", form, FORMS)
    auxiliary = auxiliary_of(model, on, log=form == "power")
    return _procedure(form, auxiliary, _score(auxiliary, studentize=False), needs_normal=True)


def simonoff_tsai_score(
    model: Regression, *, on: On = None, studentize: bool = True, form: str = "multiplicative"
) -> Procedure:
    """The Breusch-Pagan statistic plus h'd̂, where d̂ is the fit of e²/ω̄ on the centred z.

    The added term makes up for the smaller residuals of rows with high leverage h.
    """
    check_choice("form", form, FORMS)
    auxiliary = auxiliary_of(model, on, log=form == "power")
    score = _score(auxiliary, studentize)
    leverage = model.leverage @ auxiliary.q

    def statistic(residuals: Floats) -> Floats:
        squares = residuals**2
        return score(residuals) + leverage @ (auxiliary.q.T @ squares) / squares.mean(axis=0)

    variant = f"studentised, {form}" if studentize else form
    return _procedure(variant, auxiliary, statistic, not studentize)


def glejser(model: Regression, *, on: On = None, scale: str = "main") -> Procedure:
    """The explained sum of squares of |e| on z, divided by the variance of |e|.

    That is (1 − 2/π)ω̄ for normal errors if `scale` is "main", or the auxiliary regression's own
    residual variance if it is "auxiliary". Skewed errors mislead both.
    """
    check_choice("scale", scale, ["main", "auxiliary"])
    auxiliary = auxiliary_of(model, on, free=True)
    free = free_rows(model)

    def statistic(residuals: Floats) -> Floats:
        sizes = np.abs(residuals[free])
        explained = auxiliary.explained(sizes)
        if scale == "main":
            return explained / ((1 - 2 / np.pi) * np.mean(sizes**2, axis=0))
        left = sizes.var(axis=0) - explained / len(sizes)
        return explained / np.where(left > 1e-12, left, np.nan)

    return _procedure(f"{scale} scale", auxiliary, statistic, needs_normal=True)


def harvey(model: Regression, *, on: On = None) -> Procedure:
    """The explained sum of squares of log e² on z, divided by π²/2, its variance if e is normal."""
    auxiliary = auxiliary_of(model, on, free=True)
    free = free_rows(model)

    def statistic(residuals: Floats) -> Floats:
        return auxiliary.explained(log_squares(residuals[free])) / (np.pi**2 / 2)

    procedure = _procedure("log of squares", auxiliary, statistic, needs_normal=True)
    caution = _TOO_WIDE if model.projection.width > 0.15 * model.nobs else None
    return replace(procedure, undefined=ZERO_RESIDUAL, law_caution=auxiliary.caution or caution)


def verbyla(model: Regression, *, on: On = None) -> Procedure:
    """The residual-likelihood score test of a log-linear variance, for normal errors.

    It is ½ v'Z (Z'(M∘M)Z)⁻¹ Z'v with v = e²/s² − (1 − h), so it allows for leverage.
    """
    auxiliary = auxiliary_of(model, on)
    design = auxiliary.with_intercept()
    values, vectors = linalg.eigh(design.T @ expected_squares(model.projection, design))
    # The indicator of a row with leverage 1 carries no information, and no degree of freedom.
    informative = values > 1e-10
    df = int(informative.sum()) - 1
    check_width(model.nobs, df)
    whitening = vectors[:, informative] / np.sqrt(values[informative])

    def statistic(residuals: Floats) -> Floats:
        scores = residuals**2 - (1 - model.leverage)[:, None]
        return column_squares(whitening.T @ (design.T @ scores)) / 2

    procedure = _procedure("residual likelihood", auxiliary, statistic, needs_normal=True)
    return replace(procedure, law=chi_squared(df))


def _score(auxiliary: Auxiliary, studentize: bool) -> Statistic:
    def original(residuals: Floats) -> Floats:
        squares = residuals**2
        return auxiliary.explained(squares) / (2 * squares.mean(axis=0) ** 2)

    return partial(studentised, auxiliary.explained) if studentize else original


def _procedure(
    variant: str, auxiliary: Auxiliary, statistic: Statistic, needs_normal: bool
) -> Procedure:
    return Procedure(
        variant,
        auxiliary.alternative,
        statistic,
        chi_squared(auxiliary.df),
        needs_normal=needs_normal,
        details=auxiliary.details,
        law_caution=auxiliary.caution,
    )
