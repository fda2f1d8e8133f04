"""Tests for a variance that changes with the fitted values."""

import numpy as np
from scipy import special

from hetreport.diagnostics.battery.procedure import ALTERNATIVES, Procedure, normal, side_of
from hetreport.diagnostics.battery.residuals import free_rows
from hetreport.errors import NotApplicable, check_choice
from hetreport.numerics.arrays import Floats, column_squares
from hetreport.regression import Regression

_HUBER = 1.345
_MOST_STEPS = 500

_SCORES = {
    "huber": lambda values: np.minimum(values**2, _HUBER**2),
    "tanh": lambda values: np.tanh(values) ** 2,
}


def anscombe(
    model: Regression, *, studentize: bool = True, alternative: str = "two-sided"
) -> Procedure:
    """Σ e²(ŷ − t̄) over its standard deviation, where t̄ is the mean of ŷ weighted by 1 − h.

    The original variance, 2s⁴ (ŷ − t̄)'(M∘M)(ŷ − t̄) ν/(ν + 2) with ν = n − p, needs normal errors.
    Bickel's studentised one is Σ(ŷ − t̄)² Σ(e² − ω̄)²/ν.
    """
    side = side_of(alternative, "upper")
    df = model.df_residual
    fitted = _fitted(model)
    centred = fitted - np.average(fitted, weights=1 - model.leverage)
    size = centred @ centred if studentize else model.projection.squared_norm(centred)

    def statistic(residuals: Floats) -> Floats:
        squares = residuals**2
        spread = len(squares) * squares.var(axis=0) / df if studentize else 2 * df / (df + 2)
        return centred @ squares / np.sqrt(size * np.where(spread > 1e-20, spread, np.nan))

    return Procedure(
        "studentised" if studentize else "original",
        f"{ALTERNATIVES[alternative]} the fitted values",
        statistic,
        normal(),
        side,
        needs_normal=not studentize,
    )


def bickel(
    model: Regression, *, score: str = "huber", robust: bool = False, alternative: str = "two-sided"
) -> Procedure:
    """√(n − p) times the correlation of ŷ with a bounded even `score` of e/σ̂.

    σ̂ is the median of |e| over Φ⁻¹(¾), after Carroll and Ruppert (1981). If `robust`, e and ŷ come
    from Huber's M-estimate. Heavy tails do no harm, but skewed errors do.
    """
    check_choice("score", score, _SCORES)
    side = side_of(alternative, "upper")
    free = free_rows(model)
    _fitted(model)
    root = model.design.root_weights[:, None]
    least_squares = model.fitted[:, None] / model.variance**0.5

    def scale(residuals: Floats) -> Floats:
        median = np.median(np.abs(residuals[free]), axis=0)
        return np.where(median > 1e-10, median, np.nan) / special.ndtri(0.75)

    def refit(residuals: Floats) -> Floats:
        # Huber's algorithm fits the clipped residuals again and again, so Q serves every step.
        fit = model.projection
        for _ in range(_MOST_STEPS):
            limit = _HUBER * scale(residuals)
            step = fit.coordinates(np.clip(residuals, -limit, limit))
            residuals = residuals - fit.combine(step)
            unsettled = column_squares(step) > 1e-16 * limit**2
            if not unsettled.any():
                break
        return np.where(unsettled, np.nan, residuals)

    def statistic(residuals: Floats) -> Floats:
        final = refit(residuals) if robust else residuals
        fitted = (least_squares + (residuals - final) / root)[free]
        scores = _SCORES[score](final[free] / scale(final))
        fitted = fitted - fitted.mean(axis=0)
        scores = scores - scores.mean(axis=0)
        spread = np.where((total := column_squares(scores)) > 1e-20, total, np.nan)
        variance = column_squares(fitted) * spread / model.df_residual
        return np.sum(fitted * scores, axis=0) / np.sqrt(variance)

    return Procedure(
        f"{score} score" + (", robust fit" if robust else ""),
        f"{ALTERNATIVES[alternative]} the fitted values",
        statistic,
        normal(),
        side,
        needs_normal=True,
    )


def _fitted(model: Regression) -> Floats:
    fitted = model.fitted
    if np.ptp(fitted[free_rows(model)]) <= 1e-12 * np.abs(model.design.response).max():
        raise NotApplicable("The fitted values are all alike, so the variance cannot follow them.")
    return fitted
