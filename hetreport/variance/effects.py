"""What a simple variance model says of the standard deviation, in figures that fit a sentence."""

import re
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from hetreport.data.covariates.covariate import Covariate
from hetreport.numerics.arrays import Floats
from hetreport.variance.equation import WrittenEquation
from hetreport.variance.estimate import Estimate
from hetreport.variance.intervals.parameters import parameter_table
from hetreport.variance.models.log_spline import LogSpline
from hetreport.variance.models.simple import TwoComponent
from hetreport.variance.terms import INTERCEPT

EffectShape = Literal["power", "trend", "levels", "constant", "proportional"]

_LOGARITHM = re.compile(r"log\(([^(),]*)\)")


@dataclass(frozen=True)
class SpreadEffect:
    """One covariate's part in the standard deviation. `covariate` is None for the mean.

    By `shape`, the `estimate` is the exponent of a "power" of `subject`; the factor for each `step`
    of a "trend"; the ratio of the `noisiest` of the "levels" to the `quietest`; or a or b of
    √(a² + (b·x)²), which are the "constant" and the "proportional" part.
    """

    shape: EffectShape
    covariate: Covariate | None
    subject: str | None
    estimate: float = np.nan
    lower: float = np.nan
    upper: float = np.nan
    step: float | None = None
    quietest: str | None = None
    noisiest: str | None = None

    def with_figures(self, figures: Floats) -> "SpreadEffect":
        estimate, lower, upper = figures.tolist()
        return replace(self, estimate=estimate, lower=lower, upper=upper)


# An effect without its figures, and the weights on the equation's terms that give its logarithm.
_Contrast = tuple[SpreadEffect, dict[str, float]]


def parameters_and_effects(
    estimate: Estimate, level: float, replicates: int
) -> tuple[pd.DataFrame, list[SpreadEffect]]:
    """The `parameter_table`, and from the same replicates the effects, if they say all of it."""
    if isinstance(estimate.family, TwoComponent):
        table = parameter_table(estimate, level, replicates)
        return table, _components(estimate, estimate.family.covariate, table)
    contrasts = _contrasts(estimate)
    table = parameter_table(estimate, level, replicates, [weights for _, weights in contrasts])
    effects = []
    for (effect, _), figures in zip(contrasts, table.attrs.pop("contrasts", ()), strict=True):
        ratios = np.exp(np.minimum(figures, 700))
        effects.append(effect.with_figures(figures if effect.shape == "power" else ratios))
    return table, effects


def _components(estimate: Estimate, item: Covariate, table: pd.DataFrame) -> list[SpreadEffect]:
    if len(table) < 2:  # the covariate takes one size only
        return []
    covariate = None if estimate.problem.covariates.are_fitted else item
    subject = covariate.label if covariate else None
    constant, slope = np.sqrt(table.to_numpy())
    return [
        SpreadEffect("constant", covariate, subject).with_figures(constant),
        SpreadEffect("proportional", covariate, subject).with_figures(slope),
    ]


def _contrasts(estimate: Estimate) -> list[_Contrast]:
    """None unless every term of a log-linear equation belongs to a power, a trend or a factor."""
    equation = WrittenEquation.of(estimate)
    if equation.written.form != "exponential" or isinstance(estimate.family, LogSpline):
        return []
    if equation.binds:  # as for a level without spread, whose ratio to the others is the floor's
        return []
    slopes = dict(zip(*equation.parameters, strict=True))
    del slopes[INTERCEPT]
    covariates = estimate.problem.covariates
    if list(slopes) == ["log(mean)"] and "mean" not in [item.label for item in covariates]:
        return [(SpreadEffect("power", None, None), {"log(mean)": 0.5})]
    found = []
    for item in covariates:
        contrast = _of_levels(item, slopes) if item.levels else _of_number(item, slopes)
        if contrast is not None:
            found.append(contrast)
    if {name for _, weights in found for name in weights} != set(slopes):
        return []
    if covariates.are_fitted:
        return [(replace(effect, covariate=None, subject=None), own) for effect, own in found]
    return found


def _of_number(item: Covariate, slopes: dict[str, float]) -> _Contrast | None:
    if item.kind != "numeric":
        return None
    if f"log({item.label})" in slopes:
        return SpreadEffect("power", item, item.label), {f"log({item.label})": 0.5}
    if item.label not in slopes:
        return None
    logarithm = _LOGARITHM.fullmatch(item.label)
    if logarithm:
        return SpreadEffect("power", item, logarithm[1]), {item.label: 0.5}
    step = float(10 ** np.round(np.log10(item.values.std())))
    if step < 1 and np.all(item.values == item.values.round()):
        step = 1.0
    return SpreadEffect("trend", item, item.label, step=step), {item.label: step / 2}


def _of_levels(item: Covariate, slopes: dict[str, float]) -> _Contrast | None:
    if item.kind != "factor":
        return None
    codes, examples = np.unique(item.values.astype(int), return_index=True)
    columns = item.columns[examples]
    logs = np.round(columns @ [slopes.get(name, 0.0) for name in item.column_names], 9)
    if not np.ptp(logs):
        return None
    low = logs.argmin()
    high = logs.argmax()
    weights = zip(item.column_names, (columns[high] - columns[low]) / 2, strict=True)
    names = item.levels[codes[low]], item.levels[codes[high]]
    effect = SpreadEffect("levels", item, item.label, quietest=names[0], noisiest=names[1])
    return effect, {name: float(weight) for name, weight in weights if name in slopes}
