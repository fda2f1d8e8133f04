"""Tests along one ordering whose statistic is a ratio of quadratic forms, for normal errors.

With `ties="shared"`, tied rows get the mean of their scores, and the laws stay exact.
"""

from collections.abc import Callable
from typing import Literal

import numpy as np

from hetreport.diagnostics.battery.ordering import TIES, Ordering, ordering
from hetreport.diagnostics.battery.procedure import Law, Procedure, side_of
from hetreport.errors import InputError, check_share
from hetreport.numerics.arrays import Floats, column_squares
from hetreport.numerics.quadratic_forms import diagonal_ratio_tails, generalised_ratio_tails
from hetreport.numerics.tails import Tails
from hetreport.regression import Regression


def ratio_law(tails: Callable[[float], Tails], centre: float | None, large: bool) -> Law:
    if not large:
        return Law("ratio of quadratic forms, exact", tails, centre=centre, from_projection=True)
    note = "With this many rows, the p-value uses a close approximation to the exact distribution."
    return Law(
        "ratio of quadratic forms, for large samples",
        tails,
        None,
        centre,
        note,
        from_projection=True,
    )


def szroeter(
    model: Regression,
    *,
    by: str,
    alternative: str = "two-sided",
    scores: Callable[[Floats], Floats] | None = None,
    ties: str = TIES,
    large: bool,
) -> Procedure:
    """Σ hᵢeᵢ²/Σ eᵢ² along the ordering, with hᵢ = 2(1 − cos(πi/(n + 1))).

    `scores` replaces h by any nondecreasing function of the array of positions 1, …, n.
    """
    order = ordering(model, by, ties)
    positions = np.arange(1.0, model.nobs + 1)
    if scores is None:
        weights = 2 * (1 - np.cos(np.pi * positions / (model.nobs + 1)))
    else:
        weights = np.asarray(scores(positions) if callable(scores) else np.nan, dtype=float)
        usable = weights.shape == positions.shape and np.isfinite(weights).all()
        if not (usable and np.all(np.diff(weights) >= 0)):
            raise InputError("scores must be a function that gives n finite, nondecreasing values.")
    variant = "cosine scores" if scores is None else "given scores"
    return _weighted_mean(model, order, variant, order.spread(weights), alternative, "upper", large)


def honda(model: Regression, *, by: str, alternative: str = "two-sided", large: bool) -> Procedure:
    """Σ zᵢeᵢ²/Σ eᵢ², where z is `by` itself: the score for a variance that is monotone in z."""
    order = ordering(model, by)
    return _weighted_mean(
        model, order, "score", order.covariate.values, alternative, "upper", large
    )


def harrison_mccabe(
    model: Regression,
    *,
    by: str,
    alternative: str = "two-sided",
    split: float = 0.5,
    ties: str = TIES,
    large: bool,
) -> Procedure:
    """The share of Σe² that falls in the first ⌊split·n⌋ rows of the ordering."""
    check_share("split", split)
    order = ordering(model, by, ties)
    low = int(model.nobs * split)
    weights = order.spread((np.arange(model.nobs) < low).astype(float))
    variant = f"break after {low:,} rows"
    return _weighted_mean(model, order, variant, weights, alternative, "lower", large)


def evans_king_lm(
    model: Regression, *, by: str, alternative: str = "two-sided", ties: str = TIES, large: bool
) -> Procedure:
    """Σ (n − i)/(n − 1) eᵢ²/Σ eᵢ² along the ordering: the GLS test's limit at no severity."""
    order = ordering(model, by, ties)
    weights = order.spread(np.linspace(1, 0, model.nobs))
    return _weighted_mean(model, order, "linear scores", weights, alternative, "lower", large)


def _weighted_mean(
    model: Regression,
    order: Ordering,
    variant: str,
    weights: Floats,
    alternative: str,
    when_increasing: Literal["lower", "upper"],
    large: bool,
) -> Procedure:
    side = side_of(alternative, when_increasing)
    law = ratio_law(
        lambda observed: diagonal_ratio_tails(model.projection, weights, observed, exact=not large),
        float(np.average(weights, weights=1 - model.leverage)),
        large,
    )
    return Procedure(
        variant,
        order.hypothesis(alternative),
        lambda residuals: weights @ residuals**2 / column_squares(residuals),
        law,
        side,
        needs_normal=True,
        details=order.details,
        caution=order.caution,
    )


def evans_king_gls(
    model: Regression,
    *,
    by: str,
    alternative: str = "two-sided",
    severity: float = 5.0,
    ties: str = TIES,
    large: bool,
) -> Procedure:
    """The ratio of the GLS to the OLS residual sum of squares; small values reject.

    The GLS variances are 1 + severity·τ, where τ runs evenly from 0 to 1 along the ordering, or
    from 1 to 0 against a decreasing variance. Against them no invariant test has more power. The
    two-sided test takes the smaller of the two ratios and doubles its exact p-value.
    """
    both = side_of(alternative, "lower") == "both"
    if not 0 < severity < np.inf:
        raise InputError(f"severity must be positive, but is {severity!r}.")
    order = ordering(model, by, ties)
    fit = model.projection
    position = order.spread(np.linspace(0, 1, model.nobs))
    slopes = {"increasing": [position], "decreasing": [1 - position]}
    weights = 1 / (1 + severity * np.array(slopes.get(alternative, [position, 1 - position])))
    solvers = [fit.weighted(each) for each in weights]

    def ratios(residuals: Floats) -> Floats:
        scores = [fit.coordinates(each[:, None] * residuals) for each in weights]
        explained = [np.sum(x * solve(x), axis=0) for x, solve in zip(scores, solvers, strict=True)]
        return (weights @ residuals**2 - explained) / column_squares(residuals)

    def tails(observed: float) -> Tails:
        variances = 1 / weights[ratios(model.residuals[:, None]).round(10).argmin()]
        one = generalised_ratio_tails(model.projection, variances, observed, exact=not large)
        return Tails(one.lower * (1 + both), 1 - one.lower * (1 + both))

    return Procedure(
        f"severity {severity:g}",
        order.hypothesis(alternative),
        lambda residuals: ratios(residuals).min(axis=0),
        ratio_law(tails, None, large),
        "lower",
        needs_normal=True,
        details=order.details,
        caution=order.caution,
    )
