"""Precision weights that are too flat, and the power of them that would even out the variance."""

import numpy as np

from hetreport.analysis.inputs import StageInputs
from hetreport.analysis.judgement.spread import evens
from hetreport.analysis.records.reality import SteeperWeights
from hetreport.analysis.stages.diagnosis import Diagnosis
from hetreport.data.design.design import Design
from hetreport.data.formula.terms import spelling_of
from hetreport.data.tables.columns import is_measure
from hetreport.data.tables.quoting import quote
from hetreport.numerics.arrays import Floats
from hetreport.numerics.basis import with_intercept
from hetreport.numerics.loglinear import LogLinear

_STEEPEST = 4  # power; beyond it a few rows would take all the weight
_EXACT = 1e-8


def steeper_weights(inputs: StageInputs, diagnosis: Diagnosis) -> SteeperWeights | None:
    """None unless the rows of low weight are still the noisier, and a higher power mends that.

    A survey's weights look the other way round: its rows of high weight seem the noisier.
    """
    model = inputs.model
    design = model.design
    if not diagnosis.verdict.heteroskedastic or design.precision is None or design.weights is None:
        return None
    logs = np.log(design.weights)
    if np.ptp(logs) < _EXACT:
        return None
    base, exponent = _as_power(design, logs)
    free = model.projection.free
    basis = with_intercept(logs[free, None] - logs.mean())
    slope = LogLinear(basis, np.zeros(2)).fit(model.corrected[free] ** 2 / model.variance)[1]
    # People weight by whole powers, so a half is tried only if the nearest whole one fails.
    estimate = float(np.clip(exponent * (1 - slope), -_STEEPEST, _STEEPEST))
    for power in dict.fromkeys([round(estimate), round(2 * estimate) / 2]):
        if power / exponent <= 1:
            continue
        refit = model.reweighted(np.exp((power / exponent - 1) * logs))
        verdict = inputs.verdict_on(refit)
        ratio = diagnosis.measure.size(inputs, refit).ratio
        if evens(diagnosis.verdict, not verdict.heteroskedastic, ratio):
            weights = _spelt(base, power)
            return SteeperWeights(weights=weights, verdict_pvalue=verdict.pvalue, ratio=ratio)
    return None


def _as_power(design: Design, logs: Floats) -> tuple[str, float]:
    """The weights as a column to some power, up to a factor; or else as themselves to the first."""
    assert design.precision is not None
    if len(design.precision.columns) == 1:
        column = design.frame[design.precision.columns[0]]
        if is_measure(column) and column.min() > 0:
            own = np.log(column.to_numpy(dtype=float))
            exponent = np.polyfit(own, logs, 1)[0]
            if np.ptp(logs - exponent * own) < _EXACT:
                return quote(design.precision.columns[0]), round(float(exponent), 6)
    return f"({spelling_of(design.precision)})", 1.0


def _spelt(base: str, power: float) -> str:
    raised = base if abs(power) == 1 else f"{base}**{abs(power):g}"
    return f"1/{raised}" if power < 0 else raised
