"""The terms in focus under the advised formula, in the units of the user's own coefficients."""

import numpy as np

from hetreport.analysis.inputs import StageInputs
from hetreport.analysis.records.base import Coefficient
from hetreport.analysis.records.from_frames import records_of
from hetreport.analysis.records.inference import Covariance
from hetreport.analysis.records.reality import Averages, Mean
from hetreport.analysis.remarks import Remarks, attempt_stage
from hetreport.analysis.stages.reality import Reality
from hetreport.inference.coefficients import coefficient_table, t_table
from hetreport.inference.contrasts import combined
from hetreport.inference.recommendation import unbiased
from hetreport.numerics.resampling import generator, subsample
from hetreport.rivals.average_effects import average_effect
from hetreport.rivals.respecification import Respecified

# Each coefficient costs four model matrices of the rows that are averaged over.
_MOST_TERMS = 20
_MOST_ROWS = 20_000


def with_averages(
    inputs: StageInputs, covariance: Covariance, reality: Reality, mean: Mean
) -> tuple[Mean, Remarks]:
    if mean.cure is None:
        return mean, ()
    rival = reality.respecified(mean.cure)
    averages, remarks = attempt_stage("averages", lambda: _averages(inputs, covariance, rival))
    return mean.model_copy(update={"averages": averages}), remarks


def _averages(
    inputs: StageInputs, covariance: Covariance, rival: Respecified
) -> tuple[Averages, Remarks]:
    own = inputs.reported
    other = rival.fitted(inputs.model).reported
    rows = subsample(own.nobs, _MOST_ROWS, generator(inputs.settings.seed))
    remarks: Remarks = ()
    if len(rows) < own.nobs:
        remarks += (f"The advised formula's slopes were averaged over {len(rows):,} random rows.",)
    terms = sorted(inputs.focus.coefficients, key=lambda term: term not in covariance.main)
    found = {x: average_effect(own, other, rival.power, x, rows) for x in terms[:_MOST_TERMS]}
    effects = [effect for effect in found.values() if effect]
    coefficients: tuple[Coefficient, ...] = ()
    if effects:
        level = 1 - inputs.settings.alpha
        view = combined(other, [effect.combination for effect in effects])
        cov = unbiased(view) if covariance.recommended == "wild" else covariance.recommended
        given = coefficient_table(view, cov, level)
        errors = np.sqrt(given["std_error"].to_numpy() ** 2 + [x.variance for x in effects])
        coefficients = records_of(Coefficient, t_table(view, errors, given["df"].to_numpy(), level))
    averages = Averages(
        coefficients=coefficients,
        without_meaning=tuple(term for term, effect in found.items() if not effect),
        not_computed=tuple(terms[_MOST_TERMS:]),
    )
    return averages, remarks
