"""Prediction intervals for the response in new rows."""

import numpy as np
import pandas as pd
from scipy import special

from hetreport.data.design.design import Design
from hetreport.data.formula.evaluation import Evaluation
from hetreport.errors import InputError, NotApplicable, check_choice, check_share
from hetreport.numerics.arrays import Floats
from hetreport.numerics.gram import gram
from hetreport.regression import Regression


def prediction_intervals(
    weighted: Regression, frame: pd.DataFrame, variances: Floats, level: float, errors: str
) -> pd.DataFrame:
    """x'β̂ + quantile × √(s²ω + Var x'β̂), with s and the quantiles from the weighted residuals.

    `variances` are the new rows' ω: their reciprocal precisions, on the scale of those in
    `weighted`. Empirical quantiles follow skewed or heavy-tailed errors. They need a residual
    beyond each limit, and Student's t stands in where the rows are too few for that.

    A residual counts for s and the quantiles in proportion to any sampling weight, so that the
    intervals are for the population.
    """
    check_share("level", level)
    check_choice("law of the errors", errors, ["empirical", "normal"])
    sampling = weighted.design.sampling_factors
    scale = float(weighted.residuals @ weighted.residuals / (sampling @ (1 - weighted.leverage)))
    deviations = np.sqrt(scale * variances + _variance_of_mean(weighted, frame, scale))

    free = weighted.projection.free
    residuals = (weighted.corrected / np.sqrt(scale * sampling))[free]
    counts = _effective_counts(sampling[free])
    shares = np.array([1 - level, 1 + level]) / 2
    if errors == "empirical" and (counts.sum() + 1) * shares[0] >= 1 - 1e-9:
        quantiles = _quantiles(residuals, counts, shares)
    else:
        errors = "normal"
        quantiles = special.stdtrit(max(weighted.df_residual * counts.mean(), 1), shares)

    mean = weighted.predicted(frame)
    lower, upper = mean + quantiles[:, None] * deviations
    table = pd.DataFrame({"prediction": mean, "lower": lower, "upper": upper}, index=frame.index)
    table.attrs = {"errors": errors}
    return table


def precisions_at(design: Design, frame: pd.DataFrame) -> Floats:
    """The precision weights of new rows. Frequency and sampling weights are none, and give 1."""
    fitted: Floats = np.ones(len(design.response))
    new: Floats = np.ones(len(frame))
    if design.precision is not None:
        learnt = Evaluation(design.frame)
        fitted = learnt.numbers(design.precision)
        evaluation = Evaluation(frame, learnt.memory)
        new = evaluation.numbers(design.precision)
        evaluation.require_defined()
        if (new <= 0).any():
            raise InputError(f"The weights {design.precision.text!r} must be positive in new rows.")
    units = design.root_weights**2 / fitted
    if np.ptp(units) > 1e-9 * units.max():
        raise NotApplicable(
            "This regression's weights were estimated, so those of new rows are unknown. Take the "
            "intervals from the variance model of the original regression."
        )
    return new * float(units[0])


def _variance_of_mean(model: Regression, frame: pd.DataFrame, scale: float) -> Floats:
    """Var x'β̂, if each row's weighted error has the variance `scale` times its sampling weight.

    For clusters or a series, the coefficients' part is their jackknife's if that is larger.
    """
    design = model.design
    q = model.basis.q
    variances = scale * design.sampling_factors
    coordinates = model.coordinates_at(frame)
    total: Floats = np.sum((coordinates @ gram(q, variances)) * coordinates, axis=1)
    for pieces in design.dependence.block_jackknife(q, model.residuals):
        middle = pieces.T @ pieces
        total = np.maximum(total, np.sum((coordinates @ middle) * coordinates, axis=1))
    if design.absorbed and (dummies := design.dummies):
        codes = design.absorbed.codes_at(frame)
        own = dummies.means(dummies.entries * variances) / dummies.squares
        shared = dummies.means(q * variances[:, None])
        total = total + own[codes] + 2 * np.sum(coordinates * shared[codes], axis=1)
    return total


def _effective_counts(weights: Floats) -> Floats:
    """The weights, scaled to sum to Kish's effective number of rows, (Σw)² / Σw²."""
    relative = weights / weights.max()
    return relative * float(relative.sum() / (relative @ relative))


def _quantiles(values: Floats, counts: Floats, shares: Floats) -> Floats:
    """Weighted quantiles. With counts of 1, the i-th of n values stands at i / (n + 1)."""
    order = np.lexsort([counts, values])
    ranks = np.cumsum(counts[order]) - (counts[order] - 1) / 2
    return np.interp(shares * (counts.sum() + 1), ranks, values[order])
