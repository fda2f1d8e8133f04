"""Joint tests of the coefficients of a factor, a polynomial or any other group of columns."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd
from scipy import linalg, special

from hetreport.data.covariates.covariate import Covariate, covariates_of
from hetreport.errors import InputError, check_choice
from hetreport.inference.covariance import ESTIMATORS, negligible_variance
from hetreport.inference.dependent import (
    DEPENDENT,
    cluster_df,
    meat_of,
    pinned_directions,
    rounding_of,
)
from hetreport.inference.few_blocks import effective_blocks, guarded, implausible
from hetreport.inference.recommendation import SANDWICHES, chosen
from hetreport.numerics.arrays import Floats, batches, row_squares
from hetreport.numerics.cluster_leverage import MOST_WORK
from hetreport.numerics.hadamard import squared_norms
from hetreport.numerics.projection import Projection
from hetreport.numerics.tails import SMALLEST_PVALUE
from hetreport.regression import Regression

# From orthonormal contrasts of Q'y and their estimates to a row of the table.
_Test = Callable[[Floats, Floats], list[float]]


def wald_tests(
    model: Regression, cov: str | None = None, *, terms: Sequence[str] | None = None
) -> pd.DataFrame:
    """Test that all the coefficients of a term are zero, for each term with several columns.

    With "classical" errors this is the usual F test. With HC2, CR2 and EWC the Wald statistic W of
    q coefficients is referred to Hotelling's T² on η degrees of freedom, so the statistic is
    W(η − q + 1)/(ηq). η matches the total variance of the estimated covariance; for q = 1 it is
    that of the t test. The other estimators refer W/q to an F distribution on their t test's
    degrees of freedom, which rejects too often in small samples.

    A robust test leaves out the contrasts that rest on rows with leverage 1 or on one cluster, and
    `df` counts the rest. The result is NaN where the rows or clusters are too few, or have too
    little spread, to estimate their covariance.

    Parameters
    ----------
    model : Regression
        A fit from `ols`, or a least-squares fit of statsmodels, pyfixest or linearmodels.
    cov : str, optional
        The estimator of the covariance, as in `coefficients`, but not "wild".
    terms : list of str, optional
        The terms to test instead. Terms in one variable, such as x and I(x**2), count as one.

    Returns
    -------
    pandas.DataFrame
        A row for each term, with `statistic`, its F distribution's `df` and `df_denominator`, and
        `pvalue`.

    Examples
    --------
    >>> model = hr.ols("wage ~ education + gender + occupation", "cps1985.csv")
    >>> tests = hr.wald_tests(model)
    >>> int(tests.loc["occupation", "df"]), bool(tests.loc["occupation", "pvalue"] < 0.01)
    (5, True)
    """
    cov = chosen(model, cov, SANDWICHES)
    groups = {item.name: item.column_names for item in terms_of(model)}
    if terms is None:
        terms = [name for name, columns in groups.items() if len(columns) > 1]
    elif isinstance(terms, str):
        raise InputError(f"terms must be a list of names, such as [{terms!r}].")
    for name in terms:
        check_choice("term", name, groups)
    return joint_tests(model, cov, {name: groups[name] for name in terms})


def terms_of(model: Regression) -> tuple[Covariate, ...]:
    if len(model.columns) == 1 and not np.ptp(model.design.encoded.matrix[:, model.basis.kept]):
        return ()
    if model.design.given:  # its covariates have no coefficients
        return covariates_of(model.design.encoded, model.design.frame, model.columns).items
    return model.covariates().items


def joint_tests(model: Regression, cov: str, groups: Mapping[str, Sequence[str]]) -> pd.DataFrame:
    """What `wald_tests` returns, for any named groups of the model's columns."""
    model = model.reported
    position = {name: index for index, name in enumerate(model.columns)}
    test = _for_dependent_rows(model, cov) if cov in DEPENDENT else _for_rows(model, cov)
    weights = model.directions
    rows = []
    for names in groups.values():
        columns = [position[name] for name in names]
        # In an orthonormal basis of the contrasts, neither units nor the coding of a factor matter.
        basis, triangle = linalg.qr(weights[:, columns], mode="economic")
        effects = linalg.solve_triangular(triangle, model.estimates[columns], trans="T")
        rows.append(test(basis, effects))
    table = pd.DataFrame(
        rows,
        index=pd.Index(list(groups), name="term"),
        columns=["statistic", "df", "df_denominator", "pvalue"],
        dtype=float,
    )
    return table.astype({"df": int})


def _for_rows(model: Regression, cov: str) -> _Test:
    variances = ESTIMATORS[cov].variances(model)
    q = model.basis.q
    pinned = q[model.projection.pinned & (cov != "classical")]

    def test(basis: Floats, effects: Floats) -> list[float]:
        basis, effects = _without(pinned.T @ pinned, basis, effects)
        weights = q @ basis
        count = len(effects)
        wald = _wald(effects, (weights.T * variances) @ weights, negligible_variance(model))
        if ESTIMATORS[cov].bell_mccaffrey and wald >= 0:
            return _hotelling(wald, count, hotelling_df(model.projection, weights))
        return _f_test(wald, count, model.df_residual)

    return test


def _for_dependent_rows(model: Regression, cov: str) -> _Test:
    meat = meat_of(model, cov)
    pinned = pinned_directions(model, cov)
    least = rounding_of(model, meat)

    def test(basis: Floats, effects: Floats) -> list[float]:
        basis, effects = _without(pinned, basis, effects)
        count = len(effects)
        wald, *others = (
            _wald(effects, basis.T @ x @ basis, least) for x in (meat.matrix, *meat.one_way)
        )
        if others and (DEPENDENT[cov].careful or np.isnan(wald)):
            wald = np.fmin.reduce([wald, *others])
        df = meat.df
        if guarded(model, cov) and wald > 0:
            wald, df = _believable(model, basis, effects, wald, df)
        if DEPENDENT[cov].bell_mccaffrey and wald >= 0:
            return _hotelling(wald, count, cluster_df(model, [basis])[0])
        if cov == "EWC":
            return _hotelling(wald, count, df)
        return _f_test(wald if count <= df else np.nan, count, df)

    return test


def _believable(
    model: Regression, basis: Floats, effects: Floats, wald: float, df: float
) -> tuple[float, float]:
    """The statistic and its degrees of freedom, or HC2's statistic if too few blocks bear on it."""
    weights = model.basis.q @ basis
    variances = ESTIMATORS["HC2"].variances(model)
    independent = _wald(effects, (weights.T * variances) @ weights, negligible_variance(model))
    blocks = effective_blocks(model, row_squares(weights)[:, None])
    if implausible(np.sqrt([independent / wald]), blocks)[0]:
        return independent, min(df, max(blocks[0] - 1, 1))
    return wald, df


def _without(pinned: Floats, basis: Floats, effects: Floats) -> tuple[Floats, Floats]:
    """The contrasts that have no part in the pinned directions."""
    if not pinned.any():
        return basis, effects
    sizes, axes = linalg.eigh(basis.T @ pinned @ basis)
    return basis @ axes[:, sizes < 1e-12], effects @ axes[:, sizes < 1e-12]


def _wald(effects: Floats, covariance: Floats, least: float) -> float:
    """NaN if the covariance is singular."""
    spreads, axes = np.linalg.eigh(covariance)
    if not len(effects) or spreads[0] <= max(1e-14 * spreads[-1], least):
        return np.nan
    return float(np.sum((effects @ axes) ** 2 / spreads))


def _hotelling(wald: float, count: int, freedom: float) -> list[float]:
    denominator = freedom - count + 1
    return _f_test(
        wald * denominator / freedom if denominator > 1e-9 else np.nan, count, denominator
    )


def _f_test(wald: float, count: int, denominator: float) -> list[float]:
    if np.isnan(wald):
        return [np.nan, count, np.nan, np.nan]
    pvalue = max(special.fdtrc(count, denominator, wald / count), SMALLEST_PVALUE)
    return [wald / count, count, denominator, pvalue]


def hotelling_df(projection: Projection, basis: Floats, most_work: float = MOST_WORK) -> float:
    """η = q(q + 1) / 2Σᵢⱼ (mᵢⱼ gᵢ'gⱼ)², where gᵢ is row i of the basis over √(1 − hᵢ)."""
    (rows, count) = basis.shape
    rank = projection.q.shape[1]
    scaled = basis * np.sqrt(projection.inflation)[:, None]
    by_rows = rows**2 * (rank + count)
    by_pairs = rows * rank**2 * count * (count + 1) / 2
    total = 0.0
    if min(by_rows, by_pairs) > most_work:
        total = float(np.sum(row_squares(basis) ** 2))
    elif by_rows < by_pairs:
        for batch in batches(rows, rows):
            maker = projection.columns(np.arange(batch.start, batch.stop))
            total += np.sum(np.square(maker * (scaled @ scaled[batch].T)))
    else:
        for index in range(count):
            norms = squared_norms(projection, scaled[:, index:] * scaled[:, [index]])
            total += 2 * norms.sum() - norms[0]
    return float(count * (count + 1) / (2 * total))
