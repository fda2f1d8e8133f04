"""Estimators of the covariance of least-squares coefficients.

Each is a guess ω̂ of every row's error variance, put into (X'X)⁻¹ X' diag(ω̂) X (X'X)⁻¹. Most
have the form e²/(1 − h)^δ, where δ depends row by row on r = h / mean(h).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hetreport.numerics.arrays import Floats, Mask, batches, column_squares
from hetreport.numerics.hadamard import squared_norms
from hetreport.numerics.memory import remembered
from hetreport.regression import Regression


@dataclass(frozen=True)
class RowEstimator:
    """`divides` marks an estimator that is 0/0 in a row with leverage 1.

    Most `variances` are the squared residuals times `factors` that depend on the design alone.
    The degrees of freedom are n − p, unless they are `bell_mccaffrey`'s.
    """

    variances: Callable[[Regression], Floats]
    citation: str
    divides: bool = True
    consistent: bool = True
    bell_mccaffrey: bool = False
    factors: Callable[[Regression], Floats] | None = None


def _scaled(factors: Callable[[Regression], Floats], citation: str, **traits: bool) -> RowEstimator:
    def variances(model: Regression) -> Floats:
        return model.residuals**2 * factors(model)

    return RowEstimator(variances, citation, factors=factors, **traits)


def _discounted(
    exponent: Callable[[Floats], Floats | float], citation: str, **traits: bool
) -> RowEstimator:
    def factors(model: Regression) -> Floats:
        # Pinned rows take no part, or one of them would set max r for all the others.
        free = model.projection.free
        leverage = np.where(free, model.leverage, 0.0)
        ratio = leverage / max(leverage[free].mean(), 1e-300)
        with np.errstate(over="ignore"):
            return np.minimum(model.projection.inflation ** exponent(ratio), 1e150)

    return _scaled(factors, citation, **traits)


def _capped(ratio: Floats) -> Floats:
    return np.minimum(ratio, max(4, 0.7 * ratio.max()))


def cooks_distance(model: Regression, *, with_effects: bool = False) -> Floats:
    """How far each row moves the coefficients, and only if asked the absorbed effects too."""
    projection = model.projection
    leverage = projection.leverage
    count = projection.width
    if not with_effects:
        leverage = np.maximum(leverage - projection.group_leverage, 0)
        count = len(model.columns)
    return model.standardised**2 * (leverage * projection.inflation / count)


ESTIMATORS = {
    "classical": RowEstimator(
        lambda model: np.full(model.nobs, model.variance),
        "assumes constant variance",
        divides=False,
        consistent=False,
    ),
    "HC0": _scaled(lambda model: np.ones(model.nobs), "White (1980)", divides=False),
    "HC1": _scaled(
        lambda model: np.full(model.nobs, model.nobs / model.df_residual),
        "MacKinnon and White (1985)",
        divides=False,
    ),
    "HC2": _discounted(lambda r: 1, "MacKinnon and White (1985)", bell_mccaffrey=True),
    "HC3": _discounted(lambda r: 2, "MacKinnon and White (1985)"),
    "HC3_BM": _discounted(lambda r: 2, "MacKinnon and White (1985)", bell_mccaffrey=True),
    "HC4": _discounted(lambda r: np.minimum(r, 4), "Cribari-Neto (2004)"),
    "HC4m": _discounted(
        lambda r: np.minimum(r, 1) + np.minimum(r, 1.5), "Cribari-Neto and da Silva (2011)"
    ),
    "HC5": _discounted(lambda r: _capped(r) / 2, "Cribari-Neto et al. (2007)"),
    "HC5m": _discounted(lambda r: np.minimum(r, 1) + _capped(r), "Li et al. (2017)"),
    "HC6": RowEstimator(
        lambda model: model.residuals**2 * np.sqrt(cooks_distance(model, with_effects=True)),
        "Aftab and Chand (2016)",
        consistent=False,
    ),
    "HC7": _discounted(lambda r: np.minimum(r, np.sqrt(r.max() / 2)), "Aftab and Chand (2018)"),
}


def rests_on_pinned_rows(model: Regression) -> Mask:
    """The coefficients that depend on a row of leverage 1, whose variance no residual shows."""
    pinned = model.projection.pinned
    weights = model.estimator
    if not pinned.any():
        return np.zeros(weights.shape[1], dtype=bool)
    return column_squares(weights[pinned]) > 1e-12 * column_squares(weights)


def negligible_variance(model: Regression) -> float:
    """A mean squared residual below this is rounding error."""
    share = model.rounding**2 / (model.variance * model.df_residual)
    return float(np.clip(share, 1e-18, 1e-6)) * model.variance


def rests_on_exact_rows(model: Regression) -> Mask:
    """The coefficients that depend only on rows without a residual, such as a constant group."""
    squares = model.residuals**2
    least = negligible_variance(model)
    if squares.min() > least:
        return np.zeros(len(model.columns), dtype=bool)
    return sandwich_errors(model, squares) ** 2 <= least * column_squares(model.estimator)


def sandwich_errors(model: Regression, variances: Floats) -> Floats:
    """The standard errors of the least-squares estimates if the errors have these variances."""
    return np.sqrt(np.einsum("i,ij,ij->j", variances, model.estimator, model.estimator))


def standard_errors(model: Regression, cov: str) -> Floats:
    """NaN where the estimator is undefined; the other coefficients are not affected."""
    estimator = ESTIMATORS[cov]
    errors = sandwich_errors(model, estimator.variances(model))
    if estimator.divides:
        errors[rests_on_pinned_rows(model)] = np.nan
    if cov != "classical":
        errors[rests_on_exact_rows(model)] = np.nan
    return errors


def bell_mccaffrey_df(model: Regression) -> Floats:
    """Satterthwaite degrees of freedom of each HC2 variance (Bell and McCaffrey, 2002).

    For a coefficient with weights b and a = b²/(1 − h), they are (a'(1 − h))² / a'(M∘M)a.
    """
    return remembered(model, "Bell-McCaffrey", None, lambda: _bell_mccaffrey_df(model)).copy()


def _bell_mccaffrey_df(model: Regression) -> Floats:
    norms = np.empty(len(model.columns))
    for batch in batches(len(norms), model.nobs // 12):
        shares = np.square(model.estimator[:, batch])
        shares /= shares.sum(axis=0)  # which makes the numerator 1
        shares *= model.projection.inflation[:, None]
        norms[batch] = squared_norms(model.projection, shares)
    return 1 / np.where(rests_on_pinned_rows(model), np.nan, norms)
