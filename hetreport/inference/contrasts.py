"""The covariance matrix of the coefficients, and tests of their linear combinations."""

from collections.abc import Mapping, Sequence
from copy import copy
from typing import TypeAlias

import numpy as np
import pandas as pd

from hetreport.errors import InputError
from hetreport.inference.coefficients import coefficient_table, coefficients, warn_of_missing_errors
from hetreport.inference.contrast_syntax import Combination, combination
from hetreport.inference.covariance import ESTIMATORS
from hetreport.inference.dependent import DEPENDENT, meat_of
from hetreport.inference.recommendation import chosen, unbiased
from hetreport.inference.wild import REPLICATES
from hetreport.regression import Regression
from hetreport.thresholds import BOOTSTRAP_ROWS

Contrast: TypeAlias = str | Mapping[str, float]


def covariance(
    model: Regression, cov: str | None = None, *, lags: int | None = None
) -> pd.DataFrame:
    """The estimated covariance matrix of the coefficients.

    Its diagonal holds the squares of the standard errors that `coefficients` gives. Where those
    are raised, as for two-way or very few clusters, the covariances are left as they are; prefer
    `contrast` then, which also finds the degrees of freedom.

    Parameters
    ----------
    model : Regression
        A fit from `ols`, or a least-squares fit of statsmodels, pyfixest or linearmodels.
    cov : str, optional
        The estimator, as in `coefficients`; by default the recommended one. For "wild" it is the
        bootstrap's limit.
    lags : int, optional
        The lags of "newey_west" and "driscoll_kraay".

    Returns
    -------
    pandas.DataFrame
        A row and a column for each coefficient. Both are NaN for one without a standard error.

    Examples
    --------
    >>> model = hr.ols("foodexp ~ income", "engel.csv")
    >>> round(float(hr.covariance(model).loc["income", "income"]) ** 0.5, 3)
    0.058
    """
    cov = chosen(model, cov)
    cov = unbiased(model) if cov == "wild" else cov
    errors = coefficient_table(model, cov, 0.95, lags=lags)["std_error"].to_numpy()
    if cov in DEPENDENT:
        matrix = model.directions.T @ meat_of(model, cov, lags).matrix @ model.directions
    else:
        matrix = (model.estimator.T * ESTIMATORS[cov].variances(model)) @ model.estimator
    matrix = (matrix + matrix.T) / 2
    np.fill_diagonal(matrix, errors**2)
    matrix[np.isnan(np.outer(errors, errors))] = np.nan
    warn_of_missing_errors(model, cov)
    terms = pd.Index(model.columns, name="term")
    return pd.DataFrame(matrix, terms, terms)


def contrast(
    model: Regression,
    contrasts: Contrast | Sequence[Contrast],
    cov: str | None = None,
    *,
    level: float = 0.95,
    lags: int | None = None,
    replicates: int = REPLICATES,
    seed: int | None = 0,
    bootstrap_rows: int = BOOTSTRAP_ROWS,
) -> pd.DataFrame:
    """Estimates, tests and intervals of linear combinations of the coefficients.

    Each is treated as the coefficient that it would be in a reparametrised model, so it has
    Bell-McCaffrey degrees of freedom of its own.

    Parameters
    ----------
    model : Regression
        A fit from `ols`, or a least-squares fit of statsmodels, pyfixest or linearmodels.
    contrasts : str, dict or list of either
        Text such as "educ - 2 * exper", or weights such as {"educ": 1, "exper": -2}. An equation
        such as "a + b = 1" stands for its left side less its right. Names may go in backticks.
    cov : str, optional
        The estimator, as in `coefficients`; by default the recommended one.
    level : float, default 0.95
        The confidence level of the intervals.
    lags : int, optional
        The lags of "newey_west" and "driscoll_kraay".
    replicates : int, default 999
        The number of bootstrap samples for "wild".
    seed : int or None, default 0
        The seed of the random numbers.
    bootstrap_rows : int, optional
        Beyond this many rows or clusters, "wild" gives the bootstrap's limit.

    Returns
    -------
    pandas.DataFrame
        A row for each contrast, with the columns of `coefficients`. The p-value tests zero.

    Examples
    --------
    >>> model = hr.ols("log(wage) ~ education + experience", "cps1985.csv")
    >>> hr.contrast(model, "education - 2 * experience").estimate.round(3).tolist()
    [0.073]
    """
    given = contrasts if isinstance(contrasts, list | tuple) else [contrasts]
    return coefficients(
        combined(model, [combination(model, item) for item in given]),
        cov,
        level=level,
        lags=lags,
        replicates=replicates,
        seed=seed,
        bootstrap_rows=bootstrap_rows,
    )


def combined(model: Regression, combinations: Sequence[Combination]) -> Regression:
    """The same fit with these as its coefficients. It serves for their errors and tests alone."""
    distinct = list({item.name: item for item in combinations}.values())
    if not distinct:
        raise InputError("No contrast is given.")
    model = model.reported
    weights = np.column_stack([item.weights for item in distinct])
    view = copy(model)
    view.rounding = model.rounding  # which follows from the original estimates
    view.columns = [item.name for item in distinct]
    view.estimates = model.estimates @ weights + [item.constant for item in distinct]
    view.directions = model.directions @ weights
    view.estimator = model.basis.q @ view.directions
    return view
