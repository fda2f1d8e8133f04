"""The weightings of a calibration curve, judged as a laboratory judges them."""

import re
from typing import Literal

import numpy as np

from hetreport.analysis.inputs import StageInputs
from hetreport.analysis.judgement.weighting import WORTH_WEIGHTING
from hetreport.analysis.records.replicates import (
    BackCalculated,
    Calibration,
    CalibrationWeights,
    WeightsName,
)
from hetreport.analysis.stages.covariance import coefficients_of
from hetreport.data.design.replicates import Replicates
from hetreport.inference.lack_of_fit import evenness_pvalue
from hetreport.inference.recommendation import recommended
from hetreport.numerics.arrays import Floats
from hetreport.regression import Regression
from hetreport.variance.back_calculation import back_calculated, customary_weights, precision_ratios
from hetreport.variance.result import VarianceFit
from hetreport.variance.weighting import weighted_by

_EXPONENTS: dict[WeightsName, int] = {"none": 0, "1/x": 1, "1/x^2": 2}
_CLEAR_FALL = 2 / 3  # of an error; the unweighted curve can pass a standard closely by luck
_AS_GOOD = 1.1  # times the least mean error
_ROUNDED_WEIGHTS = 1e-3
_PLAIN_NAME = re.compile(r"[A-Za-z_]\w*")


def compare_weightings(
    inputs: StageInputs, replicates: Replicates, amounts: Floats, fit: VarianceFit, unequal: bool
) -> Calibration:
    """`unequal` is the verdict on the user's own fit, which comes first among the weightings."""
    model = inputs.model
    variances = fit.variances.to_numpy()
    factors = _weight_factors(replicates, amounts)
    if fit.kind != "constant":
        factors["fitted"] = 1 / variances
    fitted_parameters = round(fit.estimate.family.df(fit.estimate.parameters))
    weightings: list[CalibrationWeights] = []
    for name, factor in factors.items():
        weighted = weighted_by(model, 1 / factor) if weightings else model
        parameters = fitted_parameters if name == "fitted" else 1
        pvalue = evenness_pvalue(replicates, replicates.means(factor), parameters)
        weightings.append(_judged(inputs, replicates, amounts, name, weighted, pvalue, variances))
    chosen, reason = choose_weights(weightings, unequal, inputs.settings.alpha)
    amount = str(replicates.levels.columns[0])
    customary = [item for item in weightings[:-1] if item.name != "given"]
    return Calibration(
        amount=amount,
        weightings=tuple(weightings),
        choice=chosen.name,
        reason=reason,
        expression=_expression(amount, amounts, chosen.name),
        shows=_clearest_gain(weightings[0], chosen),
        fallback=_mildest_of_the_best(customary).name if reason == "fitted" else None,
    )


def choose_weights(
    weightings: list[CalibrationWeights], unequal: bool, alpha: float
) -> tuple[CalibrationWeights, Literal["kept", "allowed", "fitted"]]:
    """The scatter says which weights are right, and the errors only choose among those.

    By the errors alone, 1/x² would win whatever the variance, since it all but minimises them.
    Customary weights come before the fitted ones, because any instrument's software has them.
    """
    own, *others = weightings
    passes = own.pvalue is None or own.pvalue > alpha
    if passes and not unequal:
        return own, "kept"
    better = [item for item in others if item.narrowing <= WORTH_WEIGHTING]
    allowed = [x for x in better if x.name != "fitted" and (x.pvalue or 0) > alpha]
    if allowed:
        return _mildest_of_the_best(allowed), "allowed"
    if not passes and better and better[-1].name == "fitted":
        return better[-1], "fitted"
    return own, "kept"


def _mildest_of_the_best(weightings: list[CalibrationWeights]) -> CalibrationWeights:
    least = min(item.error for item in weightings)
    return next(item for item in weightings if item.error <= _AS_GOOD * least)


def _weight_factors(replicates: Replicates, amounts: Floats) -> dict[WeightsName, Floats]:
    """What turns the user's weights into each of the others. Theirs may be one of those."""
    design = replicates.design
    factors = {
        name: customary_weights(amounts, exponent)[replicates.codes] / design.root_weights**2
        for name, exponent in _EXPONENTS.items()
    }
    same = (name for name, x in factors.items() if np.ptp(x) <= _ROUNDED_WEIGHTS * x.mean())
    own: WeightsName = next(same, "given")
    factors.pop(own, None)
    return {own: np.ones(len(replicates.codes)), **factors}


def _clearest_gain(
    own: CalibrationWeights, chosen: CalibrationWeights
) -> Literal["errors", "lowest", "highest"]:
    if chosen.standards[0].size < _CLEAR_FALL * own.standards[0].size:
        return "errors"
    return "lowest" if chosen.width <= chosen.top_width else "highest"


def _judged(
    inputs: StageInputs,
    replicates: Replicates,
    amounts: Floats,
    name: WeightsName,
    weighted: Regression,
    pvalue: float | None,
    variances: Floats,
) -> CalibrationWeights:
    found = back_calculated(weighted, str(replicates.levels.columns[0]), amounts)
    true = amounts[replicates.codes]
    blank = true == 0
    errors = found[~blank] / true[~blank] - 1
    ends = [int(np.argmax(true == amount)) for amount in amounts[amounts > 0][[0, -1]]]
    width, top_width = precision_ratios(weighted, inputs.model, variances, ends)
    return CalibrationWeights(
        name=name,
        coefficients=coefficients_of(inputs, weighted, recommended(weighted)),
        standards=tuple(_standard(x, errors[true[~blank] == x]) for x in amounts[amounts > 0]),
        error=float(np.abs(errors).mean()),
        blank=float(found[blank].mean()) if blank.any() else None,
        pvalue=pvalue,
        width=width,
        top_width=top_width,
    )


def _standard(amount: float, errors: Floats) -> BackCalculated:
    return BackCalculated(
        amount=amount,
        least=errors.min(),
        greatest=errors.max(),
        bias=errors.mean(),
        size=np.abs(errors).mean(),
    )


def _expression(amount: str, amounts: Floats, choice: WeightsName) -> str | None:
    exponent = _EXPONENTS.get(choice)
    if not exponent:
        return None
    term = amount if _PLAIN_NAME.fullmatch(amount) else f"`{amount}`"
    if amounts[0] == 0:
        term = f"maximum({term}, {amounts[1]:.10g})"
    return f"1/{term}" if exponent == 1 else f"1/{term}^2"
