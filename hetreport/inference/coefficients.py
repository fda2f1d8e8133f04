"""Coefficient tables under any covariance estimator."""

from collections.abc import Iterator
from functools import singledispatch
from itertools import compress

import numpy as np
import pandas as pd
from scipy import special

from hetreport.data.design.dependence import IndependentRows, RowStructure
from hetreport.errors import InputError, check_share, listing, warn
from hetreport.inference.bootstrap_inversion import check_enough
from hetreport.inference.covariance import (
    ESTIMATORS,
    bell_mccaffrey_df,
    rests_on_exact_rows,
    rests_on_pinned_rows,
    standard_errors,
)
from hetreport.inference.dependent import (
    DEPENDENT,
    cluster_df,
    dependent_errors,
    meat_of,
    rests_on_one_group,
)
from hetreport.inference.few_blocks import guarded, replacements
from hetreport.inference.recommendation import Reweighted, chosen, unbiased
from hetreport.inference.wild import REPLICATES, wild_errors, wild_replicates
from hetreport.inference.wild_clusters import with_block_tests
from hetreport.numerics.arrays import Floats, Mask
from hetreport.numerics.resampling import generator
from hetreport.numerics.tails import SMALLEST_PVALUE
from hetreport.regression import Regression
from hetreport.thresholds import BOOTSTRAP_ROWS


def coefficients(
    model: Regression,
    cov: str | None = None,
    *,
    level: float = 0.95,
    lags: int | None = None,
    replicates: int = REPLICATES,
    seed: int | None = 0,
    bootstrap_rows: int = BOOTSTRAP_ROWS,
) -> pd.DataFrame:
    """Estimates, standard errors, t tests and intervals, by design column.

    A coefficient that rests on a row with leverage 1, or on one cluster alone, has no robust
    standard error: it is NaN from HC2 and CR2 on, and a warning says why. Nor has one that rests
    only on rows without any spread about the fit. If G clusters or stretches of time bear on a
    coefficient, at most four, and its recommended error is under 1/G of HC2's, it gets HC2's, and a
    warning says so.

    Parameters
    ----------
    model : Regression
        A fit from `ols`, or a least-squares fit of statsmodels, pyfixest or linearmodels.
    cov : str, optional
        The estimator of the covariance. The default is the recommended one: "HC2", or "CR2" if the
        model has clusters, or "EWC" if it is a series. Any model also takes "classical", "HC0" to
        "HC7", "HC4m", "HC5m" and "wild". Clusters allow "CR0" to "CR3". A time allows "EWC",
        "newey_west" and "driscoll_kraay". "HC3_BM" and "CR3_BM" are HC3 and CR3 with the
        Bell-McCaffrey degrees of freedom of HC2 and CR2. For clusters or a series, "wild" gives
        the p-values and intervals of `wild_bootstrap`.
    level : float, default 0.95
        The confidence level of the intervals.
    lags : int, optional
        The lags of "newey_west" and "driscoll_kraay". T periods have ⌊4 (T/100)^(2/9)⌋ by default.
    replicates : int, default 999
        The number of bootstrap samples for "wild".
    seed : int or None, default 0
        The seed of the random numbers. None gives other ones in each call.
    bootstrap_rows : int, optional
        Beyond this many rows, clusters or stretches of time, nothing is drawn: the result is the
        bootstrap's limit, which is the recommended estimator.

    Returns
    -------
    pandas.DataFrame
        A row for each coefficient, with `estimate`, `std_error`, `df`, `pvalue`, `lower` and
        `upper`. For "wild", `attrs["replicates"]` is the number of samples drawn.

    Examples
    --------
    >>> model = hr.ols("foodexp ~ income", "engel.csv")
    >>> hr.coefficients(model).loc["income", ["estimate", "std_error"]].round(3).tolist()
    [0.485, 0.058]
    >>> float(hr.coefficients(model, cov="classical").loc["income", "std_error"].round(3))
    0.014
    """
    cov = chosen(model, cov)
    table = coefficient_table(
        model,
        cov,
        level,
        lags=lags,
        replicates=replicates,
        seed=seed,
        bootstrap_rows=bootstrap_rows,
    )
    warn_of_missing_errors(model, cov)
    return table


def warn_of_missing_errors(model: Regression, cov: str) -> None:
    """Say why a robust standard error is NaN or too small."""
    if cov != "classical" and (reasons := list(_reasons(model, cov))):
        warn(" ".join(reasons))


def _reasons(model: Regression, cov: str) -> Iterator[str]:
    def named(terms: Mask) -> str:
        return listing(np.array(model.columns, dtype=object)[terms])

    source = unbiased(model) if cov == "wild" else cov
    if source in DEPENDENT:
        estimator = DEPENDENT[source]
        affected = rests_on_one_group(model, source)
        columns = " or ".join(repr(x.name) for x in estimator.groupings(model.design.dependence))
        cause = f"Some estimates rest on a single value of {columns}"
        withheld = estimator.careful
    else:
        affected = rests_on_pinned_rows(model)
        withheld = ESTIMATORS[source].divides
        cause = f"Rows {listing(model.labels[model.projection.pinned].tolist())} have leverage 1"
    if affected.any():
        effect = "undefined" if withheld else "too small"
        yield f"{cause}, so the {cov} standard error is {effect} for {named(affected)}."
    flat = rests_on_exact_rows(model) & ~(affected & withheld)
    if flat.any():
        yield (
            f"The {cov} standard error is undefined for {named(flat)}: the rows that it rests on "
            "have no spread about the fit, as in a group whose response is always the same."
        )
    terms = replaced_errors(model, cov)
    if terms:
        yield (
            f"Too few clusters or periods bear on {listing(terms)}, and the {source} standard "
            "error came out smaller than so few can show. That for independent rows (HC2) takes "
            "its place, and may itself be too small."
        )


def coefficient_table(
    model: Regression,
    cov: str,
    level: float,
    *,
    lags: int | None = None,
    replicates: int = REPLICATES,
    seed: int | None = 0,
    bootstrap_rows: int = BOOTSTRAP_ROWS,
) -> pd.DataFrame:
    """What `coefficients` returns, without its warning."""
    cov = chosen(model, cov)
    model = model.reported
    if lags is not None and not (cov in DEPENDENT and DEPENDENT[cov].lagged):
        raise InputError(f"lags belong to 'newey_west' and 'driscoll_kraay', not to {cov!r}.")
    if cov == "wild":
        drawn = wild_replicates(model, replicates, bootstrap_rows)
        rng = generator(seed)
        if drawn:
            table = _wild_table(model.design.dependence, model, level, drawn, rng)
        else:
            table = coefficient_table(model, unbiased(model), level)
        table.attrs = {"replicates": drawn}
        return table
    if cov in DEPENDENT:
        return t_table(model, *_for_dependent_rows(model, cov, lags), level)
    reweighted = cov != "classical" and isinstance(model, Reweighted)
    cautious = ESTIMATORS[cov].bell_mccaffrey or reweighted
    df = bell_mccaffrey_df(model) if cautious else float(model.df_residual)
    return t_table(model, standard_errors(model, cov), df, level)


def _for_dependent_rows(model: Regression, cov: str, lags: int | None) -> tuple[Floats, Floats]:
    meat = meat_of(model, cov, lags)
    errors = dependent_errors(model, cov, meat)
    df = np.full(len(errors), float(meat.df))
    if guarded(model, cov):
        floors, their_df = replacements(model, errors)
        errors = np.fmax(errors, floors)
        df = np.fmin(df, their_df)
    reweighted = DEPENDENT[cov].needs == "cluster" and isinstance(model, Reweighted)
    if DEPENDENT[cov].bell_mccaffrey or reweighted:
        defined = ~rests_on_one_group(model, cov)
        units = [x[:, None] / np.linalg.norm(x) for x in model.directions.T[defined]]
        df[defined] = cluster_df(model, units)
    return errors, np.where(np.isnan(errors), np.nan, df)


def replaced_errors(model: Regression, cov: str) -> tuple[str, ...]:
    """The coefficients that rest on too few blocks, and have the error of independent rows."""
    source = unbiased(model) if cov == "wild" else cov
    if not guarded(model, source):
        return ()
    floors, _ = replacements(model, dependent_errors(model, source, meat_of(model, source)))
    return tuple(compress(model.columns, ~np.isnan(floors)))


@singledispatch
def _wild_table(
    dependence: RowStructure, model: Regression, level: float, drawn: int, rng: np.random.Generator
) -> pd.DataFrame:
    """Whole blocks get a sign, and each coefficient's test is inverted."""
    table = coefficient_table(model, unbiased(model), level)
    check_enough(drawn, level)
    return with_block_tests(model, table.assign(df=np.nan), level, drawn, rng)


@_wild_table.register
def _wild_row_table(
    dependence: IndependentRows,
    model: Regression,
    level: float,
    drawn: int,
    rng: np.random.Generator,
) -> pd.DataFrame:
    return t_table(model, wild_errors(model, drawn, rng), bell_mccaffrey_df(model), level)


def t_table(model: Regression, errors: Floats, df: Floats | float, level: float) -> pd.DataFrame:
    """The t tests and intervals that follow from these standard errors."""
    check_share("level", level)
    estimates = model.estimates
    margin = special.stdtrit(df, (1 + level) / 2) * errors
    pvalues = 2 * special.stdtr(df, -np.abs(estimates / errors))
    columns = {
        "estimate": estimates,
        "std_error": errors,
        "df": df,
        "pvalue": np.maximum(pvalues, SMALLEST_PVALUE),
        "lower": estimates - margin,
        "upper": estimates + margin,
    }
    return pd.DataFrame(columns, index=pd.Index(model.columns, name="term"))
