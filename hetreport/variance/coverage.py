"""Which standard errors are right for a model's own design and variances."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hetreport.errors import InputError, NotApplicable, check_choice, check_count, check_share
from hetreport.inference.coefficients import coefficient_table
from hetreport.inference.coverage.errors import fitted_process
from hetreport.inference.coverage.simulation import SAMPLES, simulate
from hetreport.inference.recommendation import applicable
from hetreport.numerics.arrays import Floats
from hetreport.numerics.resampling import MOST_REPLICATES, generator
from hetreport.regression import Regression
from hetreport.variance.fit import fit_variance
from hetreport.variance.result import VarianceFit


def coverage(
    model: Regression,
    variances: VarianceFit | ArrayLike | None = None,
    *,
    level: float = 0.95,
    errors: str = "empirical",
    samples: int = SAMPLES,
    seed: int | None = 0,
) -> pd.DataFrame:
    """How often each estimator's interval would hold the true coefficient, for data like these.

    The covariates are kept, and errors are drawn with the given variances. For clusters and series
    they also have the correlation that fits the residuals: an effect for each cluster, and an
    autoregression along the time. The mean is taken to be right.

    In large data fewer samples are drawn, until the result is as precise or the time is spent. Each
    is used many times, with the estimate's own error drawn afresh from the normal law.

    Parameters
    ----------
    model : Regression
        A fit from `ols`, or a least-squares fit of statsmodels, pyfixest or linearmodels.
    variances : VarianceFit or array_like, optional
        A fit from `fit_variance`, or a positive value for each row used, as in its `variances`.
        Only their ratios matter. By default those of the smooth model, "log_spline": a simple
        formula can be far off at the few extreme rows that decide the coverage.
    level : float, default 0.95
        The confidence level of the intervals.
    errors : {"empirical", "normal"}, default "empirical"
        The law of the standardised errors: that of the residuals, or the normal.
    samples : int, default 4000
        The number of samples. With 4000, a coverage of 0.95 has a standard error of 0.0034.
    seed : int or None, default 0
        The seed of the random numbers. None gives other ones in each call.

    Returns
    -------
    pandas.DataFrame
        A row for each `cov` of `coefficients` that applies, except the bootstrap "wild", and a
        column for each coefficient. It is NaN where there is no standard error.
        `attrs["widths"]` has the median widths, as multiples of an exact interval's, and
        `attrs["std_error"]` the simulation's own errors, both by coefficient and estimator.
        `attrs["drawn"]` is the number of samples drawn.

    Examples
    --------
    >>> model = hr.ols("foodexp ~ income", "engel.csv")
    >>> hr.coverage(model).loc[["classical", "HC2"], "income"].round(1).tolist()
    [0.4, 0.9]
    """
    check_share("level", level)
    check_choice("law of the errors", errors, ("empirical", "normal"))
    check_count("samples", samples, 100, MOST_REPLICATES)
    rng = generator(seed)
    values = _default_variances(model, seed) if variances is None else _given(model, variances)
    process = fitted_process(model, values, empirical=errors == "empirical", rng=rng)
    tables = {name: coefficient_table(model, name, level) for name in applicable(model)}
    freedom = pd.DataFrame(
        {name: x["df"].where(x["std_error"].notna()) for name, x in tables.items()}
    )
    freedom = freedom.T.rename_axis("estimator")
    found = simulate(model.reported, process, freedom, level=level, samples=samples, rng=rng)
    # Frames in attrs would break pandas' comparison of them, as in concat.
    found.shares.attrs = {
        "widths": found.widths.to_dict(),
        "std_error": found.noise.to_dict(),
        "drawn": found.drawn,
    }
    return found.shares


def _default_variances(model: Regression, seed: int | None) -> Floats:
    try:
        model.covariates()
    except NotApplicable:  # there is nothing for the variance to follow
        return np.ones(model.nobs)
    return fit_variance(model, "log_spline", seed=seed).variances.to_numpy()


def _given(model: Regression, variances: VarianceFit | ArrayLike) -> Floats:
    if isinstance(variances, VarianceFit):
        variances = variances.variances
    if isinstance(variances, pd.Series) and not variances.index.equals(model.labels):
        if not (variances.index.is_unique and model.labels.isin(variances.index).all()):
            raise InputError(
                "The index of the variances must hold the label of each row that the model uses. "
                "To match them by position, pass an array."
            )
        variances = variances.loc[model.labels]
    try:
        values = np.asarray(variances, dtype=float)
    except (TypeError, ValueError):
        raise InputError(
            "variances must be a fit from fit_variance, or a number for each row."
        ) from None
    if values.shape != (model.nobs,):
        raise InputError(
            f"variances must have one value for each of the {model.nobs:,} rows used, but their "
            f"shape is {values.shape}."
        )
    if not (np.isfinite(values) & (values > 0)).all():
        raise InputError("The variances must all be positive and finite.")
    return values
