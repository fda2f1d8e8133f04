"""Is the variance constant, and if not, what drives it and by how much?"""

from dataclasses import dataclass

import numpy as np

from hetreport.analysis.inputs import StageInputs
from hetreport.analysis.records import diagnosis as records
from hetreport.analysis.records.from_frames import records_of
from hetreport.analysis.records.plot_data import curve, spread_curve
from hetreport.analysis.remarks import Remarks, attempt
from hetreport.analysis.stages.ratios import choose_ratio_model, describe_ratios
from hetreport.data.covariates.covariate import Covariate, Covariates
from hetreport.data.design.dependence import IndependentRows
from hetreport.diagnostics.verdict.group_factors import with_group_factors
from hetreport.diagnostics.verdict.identification import identify_covariates
from hetreport.diagnostics.verdict.overall import Verdict
from hetreport.diagnostics.verdict.power import detectable_ratio
from hetreport.diagnostics.verdict.spread import ENDS, Profile
from hetreport.errors import InputError, NotApplicable
from hetreport.numerics.arrays import Floats, Integers
from hetreport.regression import Regression

MOST_PANELS = 6
_LIKELIEST = 3
_PLAUSIBLE = 0.25
_MODELLED_COLUMNS = 50
_PART_OF_ROWS = "The search for noisy clusters or periods used a random part of the rows."
_NORMAL_LIMIT = (
    "The verdict and the search for drivers resampled only the most influential rows, and "
    "drew the sum over the others from its normal limit."
)


@dataclass(frozen=True)
class SpreadMeasure:
    """How the size of the unequal spread is measured, in the user's fit and in any rival of it."""

    on: Covariates
    drivers: tuple[Covariate, ...]

    def deviations(self, inputs: StageInputs, model: Regression) -> Floats:
        return inputs.spread_of(model, self.on).deviations

    def size(self, inputs: StageInputs, model: Regression) -> records.Size:
        """All of a driver's effect counts, even in rows too rare to reach the 5% or 95% point."""
        ends = [_profile(inputs, model, item).deviations for item in self.drivers]
        if len(self.drivers) != 1:
            ends.append(np.quantile(self.deviations(inputs, model), ENDS))
        low = np.concatenate(ends).min()
        high = np.concatenate(ends).max()
        return records.Size(low=low, high=high, ratio=high / low)

    def take(self, rows: Integers) -> "SpreadMeasure":
        return SpreadMeasure(self.on.take(rows), Covariates(self.drivers, None).take(rows).items)


@dataclass(frozen=True)
class Diagnosis:
    """Later stages let the variance depend on `modelled`. `ranked` are all, likeliest first."""

    verdict: records.VerdictRecord
    covariates: records.DriverEvidence
    modelled: Covariates
    ranked: list[Covariate]
    shown: list[Covariate]
    measure: SpreadMeasure


def diagnose(inputs: StageInputs) -> tuple[Diagnosis, Remarks]:
    model = inputs.model
    everyone = inputs.covariates
    alpha = inputs.settings.alpha
    overall, of_verdict = _overall(inputs)
    table, of_table = attempt(
        "identification", lambda: _candidates(inputs, overall.heteroskedastic)
    )
    order = sorted(table or (), key=_evidence)
    selected = [row.covariate for row in order if row.selected]
    suspects = []
    if overall.heteroskedastic and not selected:
        alone = len(order) == 1  # and then there is nothing else that the verdict could have seen
        suspects = [row.covariate for row in order if alone or (row.marginal_pvalue or 1) <= alpha]
    everyone = with_group_factors(everyone, model, selected or suspects)
    by_name = dict(zip(everyone.names, everyone, strict=True))
    order = [row for row in order if row.covariate in by_name]
    ranked = [by_name[row.covariate] for row in order] or list(everyone)
    blamed = [by_name[name] for name in selected or suspects]
    # The cells of an interaction describe its factors too.
    cells = [item.variables for item in blamed if item.levels]
    blamed = [item for item in blamed if not any(item.variables < own for own in cells)]
    shown = blamed[:MOST_PANELS] or ranked[:_LIKELIEST]

    # The variance can follow the mean of many covariates, none of which shows it alone.
    on_mean = (overall.table["score"] == "fitted") & (overall.table["pvalue"] <= alpha)
    follows_mean = bool(on_mean.any()) and not selected and len(everyone) > 1
    if follows_mean:
        measure = SpreadMeasure(model.covariates("fitted"), ())
    elif selected or len(blamed) == 1 or not overall.heteroskedastic:
        measure = SpreadMeasure(
            everyone.only(selected or suspects or [ranked[0].name]), tuple(blamed)
        )
    else:
        # In a small sample, shrinking the effects of many covariates together can leave none.
        rivals = (suspects or everyone.names, [ranked[0].name])
        measures = [SpreadMeasure(everyone.only(names), ()) for names in rivals]
        measure = max(measures, key=lambda rival: round(rival.size(inputs, model).ratio, 9))
    effects = tuple(_effect(inputs, item) for item in shown)
    free = model.projection.free
    verdict = records.VerdictRecord(
        pvalue=overall.pvalue,
        heteroskedastic=overall.heteroskedastic,
        permutations=overall.permutations,
        scores=records_of(records.Score, overall.table),
        size=measure.size(inputs, model),
        follows_mean=follows_mean,
        detectable_ratio=_detectable_ratio(inputs, overall),
        independent_pvalue=_independent_pvalue(inputs, overall),
        spread=spread_curve(model.fitted[free], model.corrected[free]),
    )
    ratios, of_ratios = attempt("ratios", lambda: describe_ratios(inputs))
    ratio_model, of_ratio_model = (
        attempt("ratio_model", lambda: choose_ratio_model(inputs, shown, effects))
        if selected
        else (None, ())
    )
    covariates = records.DriverEvidence(
        considered=tuple(row.covariate for row in table or ()) or tuple(everyone.names),
        selected=tuple(selected),
        suspects=tuple(suspects),
        table=table or (),
        effects=effects,
        ratios=ratios,
        ratio_model=ratio_model,
    )
    plausible = [by_name[row.covariate].variables for row in order if _plausible(row, alpha)]
    # An interaction needs its main effects.
    kept = (item.name for item in everyone if any(item.variables <= own for own in plausible))
    modelled = inputs.covariates.only(kept if blamed else ()) or inputs.covariates
    if inputs.wide and len(fewer := _likeliest(modelled, ranked, blamed)) < len(modelled):
        modelled = fewer
        of_table += (f"The variance model was offered the {len(fewer)} likeliest covariates.",)
    diagnosis = Diagnosis(verdict, covariates, modelled, ranked, shown, measure)
    return diagnosis, of_verdict + of_table + of_ratios + of_ratio_model


def _overall(inputs: StageInputs) -> tuple[Verdict, Remarks]:
    try:
        overall = inputs.verdict_on(inputs.model)
    except NotApplicable as reason:
        raise InputError(f"The variance cannot be studied with these data. {reason}") from None
    if not overall.approximate:
        return overall, ()
    return overall, (_PART_OF_ROWS if overall.dependent else _NORMAL_LIMIT,)


def _detectable_ratio(inputs: StageInputs, overall: Verdict) -> float | None:
    if overall.heteroskedastic:
        return None
    return detectable_ratio(inputs.model, inputs.covariates, overall.alpha)


def _independent_pvalue(inputs: StageInputs, overall: Verdict) -> float | None:
    if overall.heteroskedastic or not overall.dependent:
        return None
    model = inputs.model.with_dependence(IndependentRows(inputs.model.nobs))
    return inputs.verdict_on(model, inputs.covariates).pvalue


def _candidates(inputs: StageInputs, heteroskedastic: bool) -> tuple[records.CandidateDriver, ...]:
    settings = inputs.settings
    table = identify_covariates(
        inputs.model,
        on=inputs.covariates,
        alpha=settings.alpha,
        seed=settings.seed,
        permutations=settings.permutations,
        permuted_rows=settings.thresholds.permuted_rows,
    ).table
    # Only the verdict says yes or no; a second way to a yes would spoil its error rate.
    return records_of(
        records.CandidateDriver, table.assign(selected=table.selected & heteroskedastic)
    )


def _likeliest(offered: Covariates, ranked: list[Covariate], blamed: list[Covariate]) -> Covariates:
    """The drivers, and then as many of the others as a wide model can afford."""
    kept = {item.name: item.columns.shape[1] for item in blamed}
    names = set(offered.names)
    for item in ranked:
        if item.name in names and sum(kept.values()) + item.columns.shape[1] <= _MODELLED_COLUMNS:
            kept[item.name] = item.columns.shape[1]
    return offered.only(kept) or offered.only([ranked[0].name]) or offered


def _plausible(row: records.CandidateDriver, alpha: float) -> bool:
    """Leaving a real driver out of a variance model costs more than taking an idle one in."""
    return min(row.pvalue or 1, row.marginal_pvalue or 1) <= max(alpha, _PLAUSIBLE)


def _evidence(row: records.CandidateDriver) -> tuple[float, float, float]:
    """Strong drivers tie at the smallest p-value of a permutation test, so size breaks the tie."""
    excess = (row.statistic - row.df) / np.sqrt(max(row.df, 1))
    return row.pvalue or 1.0, -excess, row.marginal_pvalue or 1.0


def _profile(inputs: StageInputs, model: Regression, covariate: Covariate) -> Profile:
    return inputs.spread_of(model, Covariates((covariate,), None)).profile()


def _effect(inputs: StageInputs, covariate: Covariate) -> records.Effect:
    model = inputs.model
    profile = _profile(inputs, model, covariate)
    free = model.projection.free
    observed = spread_curve(covariate.values[free], model.corrected[free], len(covariate.levels))
    return records.Effect(
        covariate=covariate.name,
        shape=profile.shape,
        axis=inputs.axis(covariate),
        residuals=inputs.points(model.corrected),
        observed=observed,
        unadjusted=observed,
        fitted=curve(profile.positions, profile.deviations),
    )
