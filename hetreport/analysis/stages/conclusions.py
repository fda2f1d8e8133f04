"""Which of the conclusions that count are changed by the recommended standard errors."""

from scipy import special

from hetreport.analysis.inputs import StageInputs
from hetreport.analysis.records.base import Coefficient
from hetreport.analysis.records.comparisons import borderline, pairs, significant
from hetreport.analysis.records.inference import Change, ContrastEstimate, Covariance
from hetreport.analysis.stages.covariance import coefficients_of
from hetreport.data.formula.titles import conditions_of
from hetreport.inference.contrasts import combined

MOST_MAIN = 3


def in_focus(inputs: StageInputs, covariance: Covariance) -> Covariance:
    focus = inputs.focus
    alpha = inputs.settings.alpha
    classical = covariance.under("classical")
    robust = covariance.under(covariance.recommended)
    counted = {row.term: row for row in robust if row.term in focus.coefficients}
    joint = [x for x in covariance.changes if x.joint and x.term in focus.terms]
    asked = _contrasts(inputs, "classical"), _contrasts(inputs, covariance.recommended)
    before = [row for row in classical if row.term in counted] + list(asked[0])
    single = [
        _described(inputs, covariance, old, new)
        for old, new in pairs(before, [*counted.values(), *asked[1]])
        if significant(old, alpha) != significant(new, alpha)
    ]
    ratios = [
        (new.std_error or 0) / (old.std_error or 1)
        for old, new in pairs(classical, robust)
        if new.term in counted or not counted
    ]
    changed = {change.term for change in single if not change.minor}
    # A slope that holds only where another term is zero is seldom the one to quote.
    conditional = conditions_of(inputs.model.design.encoded)
    ranked = sorted(
        counted.values(),
        key=lambda row: (row.term not in changed, row.term in conditional, -_strength(row)),
    )
    return covariance.model_copy(
        update={
            "changes": (*single, *(_graded(change, alpha) for change in joint)),
            "least_ratio": min(ratios, default=None),
            "greatest_ratio": max(ratios, default=None),
            "borderline": tuple(term for term in covariance.borderline if term in counted),
            "disputed": tuple(term for term in covariance.disputed if term in counted),
            "main": tuple(term for term, row in counted.items() if row in ranked[:MOST_MAIN]),
            "focus": tuple(counted),
            "contrasts": tuple(
                ContrastEstimate(
                    **dict(new), classical_std_error=old.std_error, classical_pvalue=old.pvalue
                )
                for old, new in zip(*asked, strict=True)
            ),
            "wholes": focus.wholes,
        }
    )


def _strength(row: Coefficient) -> float:
    return round(abs(row.estimate) / row.std_error, 6) if row.std_error else 0.0


def _contrasts(inputs: StageInputs, cov: str) -> tuple[Coefficient, ...]:
    if not inputs.contrasts:
        return ()
    return coefficients_of(inputs, combined(inputs.model, inputs.contrasts), cov)


def _described(
    inputs: StageInputs, covariance: Covariance, old: Coefficient, new: Coefficient
) -> Change:
    """The change from one to the other, with its cause and its weight."""
    alpha = inputs.settings.alpha
    with_error_alone = 2 * special.stdtr(inputs.model.df_residual, -_strength(new))
    would_stand = (with_error_alone <= alpha) == significant(old, alpha)
    by_error = (new.std_error or 0) / (old.std_error or 1)
    by_freedom = new.width / old.width / by_error
    change = Change.model_validate(
        {
            "term": old.term,
            "pvalue_before": old.pvalue,
            "pvalue_after": new.pvalue,
            "by_freedom": bool(would_stand and by_freedom > by_error),
            "minor": "one_level" if _is_one_level(inputs, covariance, old.term) else None,
        }
    )
    return _graded(change, alpha)


def _graded(change: Change, alpha: float) -> Change:
    if borderline(change.pvalue_before, change.pvalue_after, alpha):
        return change.model_copy(update={"minor": "borderline"})
    return change


def _is_one_level(inputs: StageInputs, covariance: Covariance, column: str) -> bool:
    """A level's test turns on the choice of the reference level. It counts if it is in `focus`."""
    if inputs.settings.focus or column not in inputs.references:
        return False
    tests = [test for test in covariance.joint if column in test.columns and not test.interactions]
    changed = {change.term for change in covariance.changes if change.joint}
    return any(test.pvalue and test.term not in changed for test in tests)
