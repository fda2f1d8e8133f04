"""Does the formula miss a pattern, how large is it, and what would other formulas achieve?"""

from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd

from hetreport.analysis.inputs import StageInputs
from hetreport.analysis.judgement.spread import evens
from hetreport.analysis.records.base import Names
from hetreport.analysis.records.inference import Covariance
from hetreport.analysis.records.reality import BoxCox, Mean, Misfit, Remedy
from hetreport.analysis.remarks import Remarks, attempt
from hetreport.analysis.stages.diagnosis import Diagnosis, SpreadMeasure
from hetreport.analysis.stages.kernel_tests import decisive, describe_smoothing
from hetreport.analysis.stages.misfit import describe_misfit
from hetreport.data.covariates.covariate import Covariate, Covariates
from hetreport.data.tables.quoting import quote
from hetreport.diagnostics.mean import check_mean
from hetreport.errors import NotApplicable
from hetreport.inference.kernel_test import KernelTest
from hetreport.regression import Regression
from hetreport.rivals.contest import Rivals
from hetreport.rivals.cross_validation import left_out_errors, predicts_better
from hetreport.rivals.formulas import Formulas
from hetreport.rivals.respecification import Respecified
from hetreport.rivals.scale import box_cox_interval
from hetreport.rivals.terms import Missed

_MENDED = 0.5  # of a misfit, which terms must take to be called its mend
_PERFECT = 1e-20  # of the response's variation, below which only rounding is left


def examine_mean(
    inputs: StageInputs, diagnosis: Diagnosis, covariance: Covariance, rivals: Rivals
) -> tuple[Mean, Remarks]:
    alpha = inputs.settings.alpha
    formulas = rivals.formulas
    missed = formulas.missed
    kernel, of_kernel = attempt("mean", lambda: _kernel(inputs, formulas.sample.model))
    pvalue = _combined(kernel, missed)
    doubtful = pvalue is not None and pvalue <= alpha

    # The kernel test saw the outliers, so it cannot vouch for a term that was found without them.
    wrong = (missed.pvalue or 1) <= alpha / 2 if formulas.without_outliers else doubtful
    misfit = None
    mend = None
    if wrong:
        misfit = describe_misfit(inputs, formulas, covariance, _seen_along(inputs, kernel))
        mend = _mend(inputs.model, missed, misfit)

    tried = [mend] if mend else []
    troubled = rivals.scores.skewed or (misfit and not misfit.slight)
    if formulas.scale and (troubled or diagnosis.verdict.heteroskedastic):
        tried.append(formulas.scale)
    remedies, of_remedies = attempt(
        "remedies", lambda: [_remedy(inputs, diagnosis, rival) for rival in tried]
    )
    smoothing, of_smoothing = describe_smoothing(inputs, kernel) if kernel else (None, ())
    mean = Mean(
        pvalue=pvalue,
        doubtful=doubtful,
        kernel=smoothing,
        missed=_new_terms(mend) if mend else (),
        remedies=tuple(remedies or ()),
        misfit=misfit,
        saturated=pvalue is None and _saturated(inputs.model),
        box_cox=_box_cox(formulas, 1 - alpha),
    )
    return mean, of_kernel + of_remedies + of_smoothing


def _mend(model: Regression, missed: Missed, misfit: Misfit) -> Respecified | None:
    """Terms that were found in some of the rows must predict better in all of them too."""
    if missed.rival is None or missed.share < _MENDED * misfit.share:
        return None
    mended = missed.rival.fitted(model)
    before = left_out_errors(model.residuals, model.leverage)
    after = left_out_errors(mended.residuals, mended.leverage)
    return missed.rival if predicts_better(after, before) else None


def _new_terms(mend: Respecified) -> Names:
    return (*(f"log({quote(name)})" for name in mend.logged), *mend.spellings)


def _combined(kernel: KernelTest | None, missed: Missed) -> float | None:
    """The two checks share the level, so that the mean is doubted no more often than it says."""
    pvalues = [check.pvalue for check in (kernel, missed) if check and check.pvalue]
    return min(1.0, len(pvalues) * min(pvalues)) if pvalues else None


def _seen_along(inputs: StageInputs, kernel: KernelTest | None) -> list[Covariate]:
    """The covariate along which the kernel test saw a pattern, if it saw one."""
    if kernel is None or kernel.pvalue > inputs.settings.alpha / 2:
        return []
    along = [*_directions(inputs, inputs.model), Covariate.numeric("fitted", inputs.model.fitted)]
    return [item for item in along if item.name == kernel.covariate]


def _box_cox(formulas: Formulas, level: float) -> BoxCox | None:
    if formulas.scale is None:
        return None
    interval = box_cox_interval(formulas.sample, formulas.scale, level)
    return BoxCox(**vars(interval), logged=formulas.scale.logged)


def _saturated(model: Regression) -> bool:
    design = model.design
    rows = pd.DataFrame(design.encoded.matrix)
    if design.absorbed:
        rows = rows.assign(group=design.absorbed.groups.codes)
    return len(rows.drop_duplicates()) == model.projection.width


def _kernel(inputs: StageInputs, model: Regression) -> KernelTest:
    settings = inputs.settings
    on = _directions(inputs, model)
    most = settings.thresholds.kernel_rows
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


def _change_of(rival: Respecified) -> Literal["terms", "logarithm", "logarithms", "power"]:
    if rival.power == 1:
        return "terms"
    if rival.power:
        return "power"
    return "logarithms" if rival.logged else "logarithm"


def _remedy(inputs: StageInputs, diagnosis: Diagnosis, rival: Respecified) -> Remedy:
    """The verdict is the one that a rerun with this formula would give."""
    model = rival.fitted(inputs.model)
    pvalue, ratio = _spread_left(inputs, diagnosis, model)
    return Remedy(
        change=_change_of(rival),
        formula=rival.formula.text,
        verdict_pvalue=pvalue,
        ratio=ratio,
        removes=evens(diagnosis.verdict, pvalue > inputs.settings.alpha, ratio),
        power=rival.power,
        logged=rival.logged,
        terms=rival.spellings,
        share=1 - model.variance / inputs.model.variance if rival.power == 1 else None,
    )


def _spread_left(
    inputs: StageInputs, diagnosis: Diagnosis, model: Regression
) -> tuple[float, float]:
    """The p-value of the verdict on another formula's fit, and its ratio of standard deviations."""
    if model.variance <= _PERFECT * model.variation:
        return 1.0, 1.0
    verdict = inputs.verdict_on(model)
    ratio = diagnosis.measure.size(inputs, model).ratio
    # Another scale may overshoot, so that the spread now follows the mean the other way.
    if verdict.heteroskedastic and np.ptp(model.fitted):
        along_mean = SpreadMeasure(model.covariates("fitted"), ())
        ratio = max(ratio, along_mean.size(inputs, model).ratio)
    return verdict.pvalue, ratio
