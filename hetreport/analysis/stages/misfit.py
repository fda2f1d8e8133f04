"""How large a missed pattern is, and how far it moves the estimates."""

import numpy as np

from hetreport.analysis.inputs import StageInputs
from hetreport.analysis.records.inference import Covariance
from hetreport.analysis.records.reality import Misfit
from hetreport.analysis.stages.influence import SIZEABLE
from hetreport.data.covariates.covariate import Covariate
from hetreport.numerics.basis import factorise, with_intercept
from hetreport.numerics.projection import Projection
from hetreport.numerics.span import Span
from hetreport.rivals.formulas import Formulas
from hetreport.rivals.terms import SLIGHT, share_along

_LARGE_CHANGE = 2 * SIZEABLE  # of an estimate; in many rows far less leaves its interval


def describe_misfit(
    inputs: StageInputs, formulas: Formulas, covariance: Covariance, seen: list[Covariate]
) -> Misfit:
    """The kernel test may have `seen` a pattern along a covariate that no term can draw."""
    changes = _omitted_variable_bias(formulas)
    shifts = []
    for row in covariance.under(covariance.recommended):
        if row.term not in inputs.focus.coefficients or not row.std_error:
            continue
        change = abs(changes.get(row.term, 0.0))
        moves = change > max(row.width / 2, _LARGE_CHANGE * abs(row.estimate))
        shift = round(change / row.std_error, 6)
        if shift:
            shifts.append((moves, shift, row.term))
    moves, shift, term = max(shifts, default=(False, 0.0, None))

    share = formulas.missed.share
    smooth = max((share_along(formulas.sample, item) for item in seen), default=0)
    along = [name for term in formulas.missed.terms[:1] for name in term.columns]
    if smooth > 2 * share:
        share = smooth
        along = [item.name for item in seen]
    slight = share < SLIGHT and not moves
    return Misfit(share=share, term=term, shift=shift, slight=slight, along=tuple(along))


def _omitted_variable_bias(formulas: Formulas) -> dict[str, float]:
    """A curve in x leaves x its average slope, so it moves an estimate only by confounding it."""
    sample = formulas.sample
    model = sample.model
    encoded = model.design.encoded
    root = model.design.root_weights[sample.rows, None]
    dummies = sample.own.span.dummies
    matrix = encoded.matrix[sample.rows]
    confounding = np.zeros(len(sample.rows))
    for term, effect in zip(formulas.missed.terms, formulas.missed.effects, strict=True):
        own = [
            column
            for other, span in zip(encoded.terms, encoded.spans, strict=True)
            if set(other.columns) <= set(term.columns)
            for column in span
        ]
        basis = root * with_intercept(matrix[:, own]) if term.factors else root[:, :0]
        confounding += Projection.of(Span(basis, dummies)).residuals(effect)
    fit = factorise(root * matrix[:, model.basis.kept], dummies=dummies)
    return dict(zip(np.array(model.columns)[fit.kept], fit.solve(confounding), strict=True))
