"""Variance models compared by AIC and BIC, as in Table 5 of Zhou, Song and Thompson (2015)."""

import numpy as np
import pandas as pd

from hetreport.regression import Regression
from hetreport.variance.estimate import Estimate


def criteria(
    model: Regression, kind: str, weighted: Regression, estimate: Estimate
) -> pd.DataFrame:
    """A row for constant variance, and one for the regression `weighted` by the estimate.

    The likelihood is that of independent normal errors, at its maximum over the coefficients and a
    common factor of the variances. The coefficients and any absorbed effects count as parameters
    too, as in R.
    """
    fits = {"constant": (model, 1.0), kind: (weighted, estimate.family.df(estimate.parameters))}
    rows = {}
    for name, (fit, df) in fits.items():
        count = fit.nobs - fit.df_residual + df
        total = fit.nobs
        variance = fit.variance * fit.df_residual / total
        jacobian = np.sum(np.log(fit.design.root_weights))
        deviance = total * (np.log(2 * np.pi * variance) + 1) - 2 * jacobian
        rows[name] = count, -deviance / 2, deviance + 2 * count, deviance + np.log(total) * count
    columns = ["parameters", "log_likelihood", "aic", "bic"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("kind")
