"""Weighted least squares beside the ordinary fit."""

import numpy as np

from hetreport.analysis.inputs import StageInputs
from hetreport.analysis.records.base import Coefficient
from hetreport.analysis.records.comparisons import INTERCEPTS, pairs
from hetreport.analysis.records.plot_data import spread_curve
from hetreport.analysis.records.variance import Weighted, WeightingShift
from hetreport.analysis.stages.covariance import coefficients_of
from hetreport.errors import NotApplicable
from hetreport.inference.hausman import any_shift, weighting_shifts
from hetreport.inference.recommendation import Reweighted, recommended
from hetreport.regression import Regression
from hetreport.variance.kinds import KINDS
from hetreport.variance.weighting import efficiency

# At the usual level the test misses shifts that spoil the weighted interval's coverage.
SHIFT_LIMIT = 0.2


def describe_weighted(
    inputs: StageInputs,
    kind: str,
    weighted: Regression,
    notes: dict[str, float],
    ordinary: tuple[Coefficient, ...],
) -> Weighted:
    model = inputs.model
    applied = bool(notes.get("weighted", True))
    if model.design.weight_type == "sampling":
        raise NotApplicable(
            "The rows have sampling weights. Other weights would change what the coefficients "
            "estimate, from the population's fit to something else."
        )
    if not applied:
        weighted = Reweighted(model.design)
    table = coefficients_of(inputs, weighted, cov := recommended(weighted))
    ratios = [
        new.width / old.width for old, new in pairs(ordinary, table) if old.width and new.width
    ]
    free = model.projection.free
    return Weighted(
        cov=cov,
        coefficients=table,
        width=float(np.median(ratios)) if ratios else None,
        efficiency=efficiency(model, weighted).overall,
        changes=inputs.changes(ordinary, table),
        moved=tuple(
            old.term
            for old, new in pairs(ordinary, table)
            if abs(new.estimate - old.estimate) > old.width / 2 > 0
        ),
        residuals=inputs.points(weighted.standardised),
        before=spread_curve(model.fitted[free], model.standardised[free]),
        after=spread_curve(model.fitted[free], weighted.standardised[free]),
        method=inputs.settings.weighting,
        iterations=int(notes["iterations"]) if "iterations" in notes else None,
        pretest_pvalue=notes.get("pvalue"),
        applied=applied,
        doubtful=applied and KINDS[kind].follows_errors,
        shift=_shift(inputs, weighted),
    )


def _shift(inputs: StageInputs, weighted: Regression) -> WeightingShift | None:
    """None if weighting leaves every estimate in focus as it is."""
    model = inputs.model
    alpha = inputs.settings.alpha
    slopes = [term for term in model.columns if term not in INTERCEPTS]
    pvalues = weighting_shifts(model, weighted, inputs.focus.coefficients or slopes)
    if pvalues.empty:
        return None
    term = str(np.log(pvalues).round(6).idxmin())
    place = model.columns.index(term)
    pvalue = any_shift(pvalues)
    return WeightingShift(
        pvalue=pvalue,
        significant=pvalue <= alpha,
        limit=max(SHIFT_LIMIT, alpha),
        term=term,
        before=model.estimates[place],
        after=weighted.estimates[place],
    )
