"""Prediction intervals for the response in new rows."""

import numpy as np
import pandas as pd
from scipy import special

from hetreport.data.formula.evaluation import Evaluation
from hetreport.errors import InputError, check_choice, check_share
from hetreport.numerics.arrays import Floats
from hetreport.regression import Regression


def prediction_intervals(
    weighted: Regression, frame: pd.DataFrame, variances: Floats, level: float, errors: str
) -> pd.DataFrame:
    """x'β̂ + quantile × s√(ω + x'(X'WX)⁻¹x), with s and the quantiles from the weighted residuals.

    `variances` are the new rows' reciprocal weights, on the scale of those in `weighted`. Empirical
    quantiles follow skewed or heavy-tailed errors. They need a residual beyond each limit, and
    Student's t stands in where the rows are too few for that.
    """
    check_share("level", level)
    check_choice("law of the errors", errors, ["empirical", "normal"])
    design = weighted.design
    if design.weighting is not None:
        evaluation = Evaluation(frame)
        weights = evaluation.numbers(design.weighting)
        evaluation.require_defined()
        if (weights <= 0).any():
            raise InputError(f"The weights {design.weighting.text!r} must be positive in new rows.")
        variances = variances / weights
    mean, leverage = weighted.predicted(frame)
    deviations = np.sqrt(weighted.variance * (variances + leverage))
    shares = np.array([1 - level, 1 + level]) / 2
    residuals = weighted.standardised[weighted.projection.free]
    if errors == "empirical" and (len(residuals) + 1) * shares[0] >= 1 - 1e-9:
        quantiles = np.quantile(residuals, shares, method="weibull")
    else:
        errors, quantiles = "normal", special.stdtrit(weighted.df_residual, shares)
    lower, upper = mean + quantiles[:, None] * deviations
    table = pd.DataFrame({"prediction": mean, "lower": lower, "upper": upper}, index=frame.index)
    table.attrs = {"errors": errors}
    return table
