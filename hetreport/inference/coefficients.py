"""Coefficient tables under any covariance estimator."""

import warnings

import numpy as np
import pandas as pd
from scipy import special

from hetreport.errors import HetreportWarning, check_choice, check_share, listing
from hetreport.inference.covariance import (
    ESTIMATORS,
    RECOMMENDED,
    bell_mccaffrey_df,
    rests_on_exact_rows,
    rests_on_pinned_rows,
    standard_errors,
)
from hetreport.inference.recommendation import Reweighted as Reweighted
from hetreport.inference.wild import replicates_for, wild_errors
from hetreport.numerics.arrays import Floats
from hetreport.numerics.resampling import generator
from hetreport.numerics.tails import SMALLEST_PVALUE
from hetreport.regression import Regression, ols
from hetreport.thresholds import BOOTSTRAP_ROWS

COVARIANCES = (*ESTIMATORS, "wild")


def coefficients(
    model: Regression,
    cov: str = RECOMMENDED,
    *,
    level: float = 0.95,
    replicates: int = 999,
    seed: int | None = 0,
    bootstrap_rows: int = BOOTSTRAP_ROWS,
) -> pd.DataFrame:
    """Estimates, standard errors, t tests and intervals, by design column.

    `cov` is "classical", "HC0" to "HC7", "HC4m", "HC5m" or "wild". HC2, the recommendation, and
    the wild bootstrap use Bell-McCaffrey degrees of freedom; the others use n − p. A coefficient
    that rests on a row with leverage 1 has no robust standard error: it is NaN from HC2 on, and a
    warning names the rows. Nor has one that rests only on rows without any spread about the fit.

    Beyond `bootstrap_rows` rows, "wild" gives its limit for endless replicates, which is HC2, and
    `attrs["replicates"]` is 0.
    """
    model = ols(model)
    table = coefficient_table(
        model, cov, level, replicates=replicates, seed=seed, bootstrap_rows=bootstrap_rows
    )
    warn_of_missing_errors(model, cov)
    return table


def warn_of_missing_errors(model: Regression, cov: str) -> None:
    """Say why a robust standard error is NaN or too small."""
    if cov == "classical":
        return
    names, reasons = np.array(model.columns, dtype=object), []
    on_pinned, on_exact = rests_on_pinned_rows(model), rests_on_exact_rows(model)
    if (pinned := model.projection.pinned).any():
        effect = "undefined" if cov == "wild" or ESTIMATORS[cov].divides else "too small"
        reasons.append(
            f"Rows {listing(model.labels[pinned].tolist())} have leverage 1, so the {cov} standard "
            f"error is {effect} for {listing(names[on_pinned])}."
        )
        if effect == "undefined":
            on_exact &= ~on_pinned
    if flat := names[on_exact].tolist():
        reasons.append(
            f"The {cov} standard error is undefined for {listing(flat)}: the rows that it rests on "
            "have no spread about the fit, as in a group whose response is always the same."
        )
    if reasons:
        warnings.warn(" ".join(reasons), HetreportWarning, stacklevel=3)


def coefficient_table(
    model: Regression,
    cov: str,
    level: float,
    *,
    replicates: int = 999,
    seed: int | None = 0,
    bootstrap_rows: int = BOOTSTRAP_ROWS,
) -> pd.DataFrame:
    """What `coefficients` returns, without its warning."""
    check_choice("covariance estimator", cov, COVARIANCES)
    model = model.reported
    if cov == "wild":
        drawn, rng = replicates_for(model, replicates, bootstrap_rows), generator(seed)
        errors = wild_errors(model, drawn, rng) if drawn else standard_errors(model, "HC2")
        table = t_table(model, errors, bell_mccaffrey_df(model), level)
        table.attrs = {"replicates": drawn}
        return table
    cautious = cov == "HC2" or (cov != "classical" and isinstance(model, Reweighted))
    df = bell_mccaffrey_df(model) if cautious else float(model.df_residual)
    return t_table(model, standard_errors(model, cov), df, level)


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
