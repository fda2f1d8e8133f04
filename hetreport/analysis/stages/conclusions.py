"""Which of the conclusions that count are changed by the recommended standard errors."""

from scipy import special

from hetreport.analysis.inputs import StageInputs
from hetreport.analysis.records.base import Coefficient
from hetreport.analysis.records.comparisons import pairs
from hetreport.analysis.records.inference import Change, Covariance

MOST_MAIN = 3


def in_focus(inputs: StageInputs, covariance: Covariance) -> Covariance:
    focus = inputs.focus
    classical, robust = covariance.under("classical"), covariance.under(covariance.recommended)
    counted = {row.term: row for row in robust if row.term in focus.coefficients}
    single = [_with_cause(inputs, x, counted[x.term]) for x in inputs.changes(classical, robust)]
    joint = [x for x in covariance.changes if x.joint and x.term in focus.terms]
    ratios = [
        (new.std_error or 0) / (old.std_error or 1)
        for old, new in pairs(classical, robust)
        if new.term in counted or not counted
    ]
    changed = {change.term for change in single}
    ranked = sorted(counted.values(), key=lambda row: (row.term not in changed, -_strength(row)))
    return covariance.model_copy(
        update={
            "changes": (*single, *joint),
            "least_ratio": min(ratios, default=None),
            "greatest_ratio": max(ratios, default=None),
            "borderline": tuple(term for term in covariance.borderline if term in counted),
            "disputed": tuple(term for term in covariance.disputed if term in counted),
            "main": tuple(term for term, row in counted.items() if row in ranked[:MOST_MAIN]),
            "wholes": focus.wholes,
        }
    )


def _strength(row: Coefficient) -> float:
    return round(abs(row.estimate) / row.std_error, 6) if row.std_error else 0.0


def _with_cause(inputs: StageInputs, change: Change, row: Coefficient) -> Change:
    alpha = inputs.settings.alpha
    pvalue = 2 * special.stdtr(inputs.model.df_residual, -_strength(row))
    by_freedom = bool((pvalue <= alpha) == (change.pvalue_before <= alpha))
    return change.model_copy(update={"by_freedom": by_freedom})
