"""What rows that share their covariates say about the variance, the formula and the weights."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hetreport.analysis.inputs import StageInputs
from hetreport.analysis.records.reality import Mean, Misfit
from hetreport.analysis.records.replicates import LackOfFitTest, ReplicatedLevel, Replication
from hetreport.analysis.remarks import Remarks, attempt
from hetreport.analysis.stages.calibration import compare_weightings
from hetreport.analysis.stages.reality import Reality
from hetreport.analysis.stages.variance import Modelled
from hetreport.data.design.replicates import Replicates
from hetreport.inference.lack_of_fit import lack_of_fit
from hetreport.numerics.resampling import generator
from hetreport.rivals.terms import SLIGHT
from hetreport.variance.back_calculation import amounts_of

# Laboratories commonly allow a standard an error of 15%, of which a misfit may take a third.
SLIGHT_BIAS = 0.05


def describe_replicates(
    inputs: StageInputs, modelled: Modelled | None, unequal: bool
) -> tuple[Replication | None, Remarks]:
    """None unless most rows have replicates. `unequal` is the verdict."""
    replicates = Replicates.of(inputs.model.design)
    if replicates is None or inputs.model.design.given:
        return None, ()
    test = calibration = None
    remarks: Remarks = ()
    if len(replicates.counts) > len(inputs.model.columns):
        test, remarks = attempt("lack_of_fit", lambda: _lack_of_fit(inputs, replicates))
        amounts = amounts_of(replicates)
        if amounts is not None and modelled and replicates.scatter.any():
            calibration, of_calibration = attempt(
                "calibration",
                lambda: compare_weightings(inputs, replicates, amounts, modelled.fit, unequal),
            )
            remarks += of_calibration
    replication = Replication(
        columns=tuple(map(str, replicates.levels.columns)),
        levels=_levels(inputs, replicates),
        planned=replicates.planned,
        for_variance=bool(modelled and modelled.recipe.residuals == "replicates"),
        lack_of_fit=test,
        calibration=calibration,
    )
    return replication, remarks


def with_replicates(
    inputs: StageInputs, reality: Reality, replication: Replication | None
) -> Reality:
    """What the replicates change in the checks of the formula and of single rows."""
    if not (replication and (test := replication.lack_of_fit)):
        return reality
    mean = reality.mean
    calibration = replication.calibration
    if calibration:
        if test.rejected and mean.remedies and mean.misfit:
            reality = _with_levels_explained(reality)
            mean = _without_idle_terms(inputs, reality, test)
        mean = _judged_by(mean, test, slight=calibration.chosen.bias < SLIGHT_BIAS)
        # A standard's pull on a fit whose weights are to be replaced is no reason to check it.
        if calibration.reason != "kept":
            influence = reality.influence.model_copy(update={"without": None, "dominant": None})
            reality = replace(reality, influence=influence)
    elif replication.planned and not mean.doubtful and test.pvalue <= inputs.settings.alpha / 2:
        # One level can be off in a way that no smoother sees.
        mean = _judged_by(mean, test, slight=test.share < SLIGHT)
    return replace(reality, mean=mean)


def _without_idle_terms(inputs: StageInputs, reality: Reality, test: LackOfFitTest) -> Mean:
    """Added terms must halve the lack of fit. No curve mends standards that were prepared wrong."""
    mean = reality.mean
    rival = reality.formulas.missed.rival
    mended = rival and rival.fitted(inputs.model)
    replicates = mended and Replicates.of(mended.design)
    if not (mended and replicates and len(replicates.counts) > len(mended.columns)):
        return mean
    left = lack_of_fit(mended, replicates, generator(inputs.settings.seed))
    if left.pvalue > inputs.settings.alpha or left.statistic <= test.statistic / 2:
        return mean
    others = tuple(remedy for remedy in mean.remedies if remedy.change != "terms")
    return mean.model_copy(update={"remedies": others, "missed": ()})


def _with_levels_explained(reality: Reality) -> Reality:
    """Flagged replicates that agree with each other show a missed curve, and no mistakes."""
    outliers = reality.outliers
    replicates = Replicates.of(reality.formulas.sample.model.design)
    if not (outliers and outliers.apart and reality.marked and replicates):
        return reality
    levels, flagged = np.unique(replicates.codes[reality.marked.positions], return_counts=True)
    if np.any(flagged < np.maximum(replicates.counts[levels], 2)):
        return reality
    return replace(reality, outliers=outliers.model_copy(update={"explained": True}))


def _judged_by(mean: Mean, test: LackOfFitTest, slight: bool) -> Mean:
    """A curve that the search for terms has found too is worth mending, however `slight`."""
    misfit = None
    if test.rejected:
        curved = mean.misfit is not None and not mean.misfit.slight and bool(mean.missed)
        own = Misfit(share=test.share, term=None, shift=0, slight=slight)
        misfit = mean.misfit if curved else own
    update = {"pvalue": test.pvalue, "doubtful": test.rejected, "misfit": misfit}
    return mean.model_copy(update=update)


def _lack_of_fit(inputs: StageInputs, replicates: Replicates) -> LackOfFitTest:
    test = lack_of_fit(inputs.model, replicates, generator(inputs.settings.seed))
    return LackOfFitTest(
        statistic=test.statistic,
        df=test.df,
        pvalue=test.pvalue,
        rejected=test.pvalue <= inputs.settings.alpha,
        share=test.share,
    )


def _levels(inputs: StageInputs, replicates: Replicates) -> tuple[ReplicatedLevel, ...]:
    """The mean and the standard deviation are the plain ones, whatever the weights."""
    model = inputs.model
    groups = pd.Series(model.design.response).groupby(replicates.codes)
    deviations = groups.std().where(replicates.scatter > 0, 0).where(replicates.counts > 1)
    settings = replicates.levels.astype(object).itertuples(index=False)
    fitted = replicates.means(model.fitted)
    figures = zip(settings, replicates.counts, groups.mean(), deviations, fitted, strict=True)
    return tuple(
        ReplicatedLevel(
            values=tuple(map(_value, values)),
            count=int(count),
            mean=mean,
            std_dev=deviation,
            fitted=fit,
        )
        for values, count, mean, deviation, fit in figures
    )


def _value(value: object) -> float | str:
    if isinstance(value, int | float) and not isinstance(value, bool) and np.isfinite(value):
        return float(value)
    return str(value).removesuffix(" 00:00:00")
