"""Does the formula miss a pattern, how large is it, and what would other formulas achieve?"""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from hetreport.analysis.inputs import StageInputs
from hetreport.analysis.judgement.story import evens
from hetreport.analysis.records.inference import Covariance
from hetreport.analysis.records.reality import BoxCox, Mean, Misfit, Remedy
from hetreport.analysis.remarks import Remarks, attempt
from hetreport.analysis.stages.diagnosis import Diagnosis, Gauge
from hetreport.analysis.stages.influence import SIZEABLE
from hetreport.analysis.stages.kernel_tests import decisive, describe_smoothing
from hetreport.data.covariates.covariate import Covariate, Covariates
from hetreport.diagnostics.mean import check_mean
from hetreport.errors import NotApplicable
from hetreport.inference.kernel_test import KernelTest
from hetreport.numerics.basis import factorise, with_intercept
from hetreport.numerics.projection import Projection
from hetreport.numerics.span import Span
from hetreport.regression import Regression
from hetreport.rivals.contest import SLIGHT, Contest, Formulas
from hetreport.rivals.respecification import Respecified
from hetreport.rivals.scale import box_cox_interval
from hetreport.rivals.terms import share_along


def examine_mean(
    inputs: StageInputs, diagnosis: Diagnosis, covariance: Covariance, contest: Contest
) -> tuple[Mean, Remarks]:
    alpha, formulas = inputs.settings.alpha, contest.formulas
    kernel, of_kernel = attempt("mean", lambda: _kernel(inputs, formulas.sample.model))
    missed, scale = formulas.missed, formulas.scale
    # The two checks share the level, so that the mean is doubted no more often than it says.
    pvalues = [pvalue for pvalue in (kernel.pvalue if kernel else None, missed.pvalue) if pvalue]
    pvalue = min(1.0, len(pvalues) * min(pvalues)) if pvalues else None
    doubtful = pvalue is not None and pvalue <= alpha
    # The kernel test saw the stray rows, so it cannot vouch for a term that was found without them.
    wrong = 2 * (missed.pvalue or 1) <= alpha if contest.without_rows else doubtful
    seen = kernel.covariate if kernel and 2 * kernel.pvalue <= alpha else None
    misfit = _misfit(inputs, formulas, covariance, seen) if wrong else None
    mends = misfit is not None and missed.share >= misfit.share / 2 and bool(missed.rival.added)

    rivals = [missed.rival] if mends else []
    troubled = contest.skewed or (misfit and not misfit.slight)
    if scale and (troubled or diagnosis.verdict.heteroskedastic):
        rivals.append(scale)
    remedies, of_remedies = attempt(
        "remedies", lambda: [_remedy(inputs, diagnosis, x) for x in rivals]
    )
    box_cox = scale and box_cox_interval(formulas.sample, scale, 1 - alpha)
    smoothing, of_smoothing = describe_smoothing(inputs, kernel) if kernel else (None, ())
    mean = Mean(
        pvalue=pvalue,
        doubtful=doubtful,
        kernel=smoothing,
        missed=missed.rival.spellings if mends else (),
        remedies=tuple(remedies or ()),
        misfit=misfit,
        saturated=pvalue is None and _saturated(inputs.model),
        box_cox=BoxCox(**vars(box_cox), logged=scale.logged) if scale and box_cox else None,
    )
    return mean, of_kernel + of_remedies + of_smoothing


def _saturated(model: Regression) -> bool:
    design, rows = model.design, pd.DataFrame(model.design.encoded.matrix)
    rows = rows.assign(group=design.absorbed.groups.codes) if design.absorbed else rows
    return len(rows.drop_duplicates()) == model.projection.width


def _kernel(inputs: StageInputs, model: Regression) -> KernelTest:
    settings = inputs.settings
    on, most = _directions(inputs, model), settings.thresholds.kernel_rows
    test = partial(check_mean, model, on=on, seed=settings.seed, kernel_rows=most)
    return decisive(test(), test, settings.alpha / 2)


def _directions(inputs: StageInputs, model: Regression) -> Covariates:
    """`on` narrows what the variance may depend on, but a mean can be wrong along any term."""
    asked = model.covariates(inputs.settings.on)
    try:
        own = model.covariates()
    except NotApplicable:  # the model is only an intercept
        return asked
    others = [item for item in asked if item.name not in own.names and not asked.are_fitted]
    return replace(own, items=(*own.items, *others))


def _misfit(
    inputs: StageInputs, formulas: Formulas, covariance: Covariance, seen: str | None
) -> Misfit:
    """A curve in x leaves x its average slope, so it moves an estimate only by confounding it.

    The kernel test may have `seen` a pattern along a covariate that no term can draw.
    """
    sample, missed = formulas.sample, formulas.missed
    model, encoded = sample.model, sample.model.design.encoded
    root = model.design.root_weights[sample.rows, None]
    dummies = sample.own.span.dummies
    matrix, confounding = encoded.matrix[sample.rows], np.zeros(len(sample.rows))
    for term, effect in zip(missed.rival.added, missed.effects, strict=True):
        own = [
            column
            for other, span in zip(encoded.terms, encoded.spans, strict=True)
            if set(other.columns) <= set(term.columns)
            for column in span
        ]
        basis = root * with_intercept(matrix[:, own]) if term.factors else root[:, :0]
        confounding += Projection.of(Span(basis, dummies)).residuals(effect)
    fit = factorise(root * matrix[:, model.basis.kept], dummies=dummies)
    changes = dict(zip(np.array(model.columns)[fit.kept], fit.solve(confounding), strict=True))
    shifts = [
        (abs(change) > max(row.width / 2, 2 * SIZEABLE * abs(row.estimate)), shift, row.term)
        for row in covariance.under(covariance.recommended)
        if row.term in inputs.focus.coefficients and row.std_error
        for change in [changes.get(row.term, 0.0)]
        if (shift := round(abs(change) / row.std_error, 6))
    ]
    moves, shift, name = max(shifts, default=(False, 0.0, None))
    along = [*_directions(inputs, model), Covariate.numeric("fitted", model.fitted)]
    unsaid = max((share_along(sample, item) for item in along if item.name == seen), default=0)
    share = unsaid if unsaid > 2 * missed.share else missed.share
    return Misfit(share=share, term=name, shift=shift, slight=share < SLIGHT and not moves)


def _remedy(inputs: StageInputs, diagnosis: Diagnosis, rival: Respecified) -> Remedy:
    """The verdict is the one that a rerun with this formula would give."""
    model = rival.fitted(inputs.model)
    if model.variance <= 1e-20 * model.variation:
        pvalue, ratio = 1.0, 1.0  # nothing is left to vary
    else:
        verdict, ratio = inputs.verdict_on(model), diagnosis.gauge.size(inputs, model).ratio
        pvalue = verdict.pvalue
        if verdict.heteroskedastic and np.ptp(model.fitted):  # it may have overshot
            ratio = max(ratio, Gauge(model.covariates("fitted"), ()).size(inputs, model).ratio)
    logarithm = "logarithms" if rival.logged else "logarithm"
    return Remedy(
        change="terms" if rival.power == 1 else "power" if rival.power else logarithm,
        formula=rival.formula.text,
        verdict_pvalue=pvalue,
        ratio=ratio,
        removes=evens(diagnosis.verdict, pvalue > inputs.settings.alpha, ratio),
        power=rival.power,
        logged=rival.logged,
        terms=rival.spellings,
        advised=False,
    )
