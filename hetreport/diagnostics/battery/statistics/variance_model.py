"""Farrar's test: does a fitted variance model predict e² better than a constant does?"""

from typing import Any

import numpy as np

from hetreport.diagnostics.battery.procedure import Law, Procedure, Statistic, chi_squared
from hetreport.diagnostics.battery.regressors import auxiliary_of
from hetreport.errors import InputError
from hetreport.numerics.arrays import Floats, column_squares
from hetreport.numerics.constrained import ConstrainedLeastSquares
from hetreport.numerics.hadamard import expected_squares
from hetreport.regression import On, Regression
from hetreport.variance.fit import fit_variance


def alvm(
    model: Regression,
    *,
    on: On = None,
    kind: str = "linear",
    large: bool,
    rng: np.random.Generator,
    **options: Any,
) -> Procedure:
    """Σ(e² − s²(1 − h))² over Σ(e² − (M∘M)ω̂)², with ω̂ from a variance model (thesis, §3.5).

    Further `options` are those of `fit_variance`. The model is refitted in every bootstrap sample.
    Only the plain linear one has a large-sample law: there its constraints do not bind, and
    n(1 − 1/Q) is chi-squared.
    """
    if kind == "constant":
        raise InputError("The test compares a variance model with a constant; choose another kind.")
    auxiliary = auxiliary_of(model, on)
    means = (1 - model.leverage)[:, None]
    limit = chi_squared(auxiliary_of(model, on, free=True).df)
    law = Law(limit.description, lambda value: limit.tails(model.nobs * (1 - 1 / value)))
    linear = kind == "linear" and not options
    if not linear:
        unexplained = _refitted(model, on, kind, int(rng.integers(2**32)), options)
    elif large:
        unexplained = _unconstrained(auxiliary.with_intercept(), means)
    else:
        unexplained = _linear(model, auxiliary.with_intercept() * np.sqrt(model.nobs))

    def statistic(residuals: Floats) -> Floats:
        total = column_squares(residuals**2 - means)
        return np.where(total > 1e-18, total, np.nan) / unexplained(residuals)

    note = "The variance model was fitted to each row's own residual, and without constraints."
    return Procedure(
        ", ".join([f"{kind} variance model", *(f"{key}={options[key]}" for key in options)]),
        auxiliary.alternative,
        statistic,
        law if linear else "bootstrap",
        details=auxiliary.details,
        law_caution=auxiliary.caution,
        simulation="bootstrap",
        published="bootstrap",
        approximation=note if large and linear else None,
    )


def _linear(model: Regression, basis: Floats) -> Statistic:
    """One product fits all samples. Only those with a negative variance need the solver."""
    design = expected_squares(model.projection, basis)
    means = (1 - model.leverage)[:, None]
    inverse = np.linalg.pinv(design, rcond=1e-8)
    program = ConstrainedLeastSquares(design, basis, -1.0, "auto")

    def unexplained(residuals: Floats) -> Floats:
        target = residuals**2 - means
        departures = inverse @ target
        for index in np.flatnonzero((basis @ departures).min(axis=0) < -1):
            departures[:, index] = program.solve(target[:, index])
        return column_squares(target - design @ departures)

    return unexplained


def _unconstrained(basis: Floats, means: Floats) -> Statistic:
    """The linear model with M∘M lumped on its diagonal, 1 − h."""
    design = means * basis
    inverse = np.linalg.pinv(design.T @ design, rcond=1e-12, hermitian=True)

    def unexplained(residuals: Floats) -> Floats:
        target = residuals**2 - means
        return column_squares(target - design @ (inverse @ (design.T @ target)))

    return unexplained


def _refitted(
    model: Regression, on: On, kind: str, seed: int, options: dict[str, Any]
) -> Statistic:
    covariates = model.covariates(on)
    mean = model.fitted * model.design.root_weights / model.variance**0.5

    def one(residuals: Floats) -> float:
        sample = model.with_response(mean + residuals)
        fit = fit_variance(sample, kind, on=covariates, seed=seed, **options)
        expected = expected_squares(model.projection, fit.variances.to_numpy()[:, None])[:, 0]
        return float(np.sum((residuals**2 - expected) ** 2))

    return lambda residuals: np.array([one(column) for column in residuals.T])
