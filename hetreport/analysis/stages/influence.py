"""What the analysis would say without the rows that stand out."""

import numpy as np
from scipy import special

from hetreport.analysis.inputs import StageInputs
from hetreport.analysis.records.base import Coefficient
from hetreport.analysis.records.comparisons import INTERCEPTS, pairs
from hetreport.analysis.records.inference import Covariance, DominantRow, Influence, Refit, Shift
from hetreport.analysis.stages.covariance import coefficients_of
from hetreport.analysis.stages.diagnosis import SpreadMeasure
from hetreport.errors import NotApplicable
from hetreport.inference.covariance import cooks_distance
from hetreport.inference.recommendation import recommended_with_estimated_weights
from hetreport.numerics.arrays import Integers
from hetreport.regression import Regression
from hetreport.variance.weighting import weighted_by

# The customary limit: leaving the row out moves the estimates to the edge of their 50% region.
INFLUENTIAL = 1.0
SIZEABLE = 0.2  # of an estimate
_DOMINANT = 0.2  # of the residual sum of squares, which one row of many reaches in no usual tail
_DOMINANT_LEVEL = 0.01  # since in few rows the largest residual holds that much by chance


def influential_rows(model: Regression, gross: Integers | None = None) -> Integers:
    """The row with the largest Cook's distance, if that is over the limit.

    The `gross` errors can drag the fit away from a good row, so it must pull as much without them.
    """
    distances = np.round(cooks_distance(model), 9)
    row = np.argmax(distances, keepdims=True)
    if distances[row] > INFLUENTIAL and gross is not None and row not in gross:
        kept = np.delete(np.arange(model.nobs), gross)
        distances[kept] = cooks_distance(_among(model, kept))
    return row[distances[row] > INFLUENTIAL]


def most_influential(inputs: StageInputs, without: Refit | None) -> Influence:
    distances = cooks_distance(inputs.model)
    row = np.argmax(np.round(distances, 9), keepdims=True)
    return Influence(
        row=inputs.labels(row)[0],
        leverage=inputs.model.leverage[row[0]],
        cooks_distance=distances[row[0]],
        without=without,
        dominant=_dominant_row(inputs),
    )


def _dominant_row(inputs: StageInputs) -> DominantRow | None:
    """The largest studentised residual, if it passes Bonferroni's test and holds enough."""
    model = inputs.model
    # By this much the residual sum of squares falls without the row.
    shares = np.round(model.corrected**2 / (model.variance * model.df_residual), 12)
    row = np.argmax(shares, keepdims=True)
    share = float(shares[row[0]])
    size = np.sqrt((model.df_residual - 1) * share / max(1 - share, 1e-12))
    pvalue = 2 * model.nobs * special.stdtr(model.df_residual - 1, -size)
    if share < _DOMINANT or pvalue > _DOMINANT_LEVEL:
        return None
    studentised = np.copysign(size, model.residuals[row[0]])
    return DominantRow(row=inputs.labels(row)[0], share=share, studentised=studentised)


def refit_without(
    inputs: StageInputs,
    rows: Integers,
    covariance: Covariance,
    measure: SpreadMeasure,
    clears_mean: bool,
) -> Refit:
    kept = np.delete(np.arange(inputs.model.nobs), rows)
    model = _among(inputs.model, kept)
    measure = measure.take(kept)
    verdict = inputs.verdict_on(model)
    before = covariance.under(covariance.recommended)
    after = coefficients_of(inputs, model, covariance.recommended)
    estimates = {row.term: row.estimate for row in before}
    width = _weighted_width(inputs, model, measure, after) if verdict.heteroskedastic else 1
    return Refit(
        verdict_pvalue=verdict.pvalue,
        heteroskedastic=verdict.heteroskedastic,
        clears_mean=clears_mean,
        coefficients=after,
        changes=inputs.changes(before, after),
        moved=tuple(
            row.term
            for row in sorted(after, key=lambda row: row.term in INTERCEPTS)
            if 0 < row.width / 2 < abs(estimates.get(row.term, row.estimate) - row.estimate)
        ),
        shifts=_shifts(inputs, estimates, after),
        ratio=measure.size(inputs, model).ratio,
        weighted_width=width,
    )


def _shifts(
    inputs: StageInputs, estimates: dict[str, float], after: tuple[Coefficient, ...]
) -> tuple[Shift, ...]:
    """Largest first, in the new standard errors."""
    found = []
    for row in after:
        if row.term in inputs.focus.coefficients and row.std_error:
            change = abs(row.estimate - (before := estimates[row.term]))
            sizeable = max(row.std_error, SIZEABLE * max(abs(before), abs(row.estimate)))
            if change > min(sizeable, row.width / 2):
                shift = Shift(term=row.term, before=before, after=row.estimate)
                found.append((round(change / row.std_error, 6), shift))
    return tuple(shift for _, shift in sorted(found, key=lambda pair: -pair[0]))


def _weighted_width(
    inputs: StageInputs,
    model: Regression,
    measure: SpreadMeasure,
    ordinary: tuple[Coefficient, ...],
) -> float | None:
    """With the rows, weighting can seem to gain much just by giving them no weight."""
    weighted = weighted_by(model, measure.deviations(inputs, model) ** 2)
    table = coefficients_of(inputs, weighted, recommended_with_estimated_weights(weighted))
    ratios = [new.width / old.width for old, new in pairs(ordinary, table) if old.width]
    return float(np.median(ratios)) if ratios else None


def _among(model: Regression, kept: Integers) -> Regression:
    """Centres, knots and levels stay those of all rows, so each coefficient keeps its meaning."""
    design = model.design
    refit = Regression(design.subset(kept, design.encoded.at(design.frame.iloc[kept])))
    if refit.df_residual < 2 or refit.variance < 1e-24 * model.variance:
        raise NotApplicable("The model fits the other rows perfectly.")
    return refit
