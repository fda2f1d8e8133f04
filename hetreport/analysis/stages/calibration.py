"""The weightings of a calibration curve, judged as a laboratory judges them."""

import re
from typing import Literal

import numpy as np

from hetreport.analysis.inputs import StageInputs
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
from hetreport.variance.back_calculation import back_calculated, customary_weights, precision_ratio
from hetreport.variance.result import VarianceFit
from hetreport.variance.weighting import weighted_by

_EXPONENTS: dict[WeightsName, int] = {"none": 0, "1/x": 1, "1/x^2": 2}
_CLEAR_FALL = 2 / 3  # of an error; the unweighted curve can pass a standard closely by luck
_PLAIN_NAME = re.compile(r"[A-Za-z_]\w*")


def compare_weightings(
    inputs: StageInputs, replicates: Replicates, amounts: Floats, fit: VarianceFit, unequal: bool
) -> Calibration:
    """`unequal` is the verdict on the user's own fit, which comes first among the weightings."""
    model = inputs.model
    given = model.design.root_weights**2
    variances = fit.variances.to_numpy()
    factors: dict[WeightsName, Floats] = {}
    if model.design.weights is not None:
        factors["given"] = np.ones(model.nobs)
    for name, exponent in _EXPONENTS.items():
        factors[name] = customary_weights(amounts, exponent)[replicates.codes] / given
    if fit.kind != "constant":
        factors["fitted"] = 1 / variances

    lowest = int(np.argmax(replicates.codes == np.argmax(amounts > 0)))
    fitted_parameters = round(fit.estimate.family.df(fit.estimate.parameters))
    weightings = []
    for name, factor in factors.items():
        weighted = weighted_by(model, 1 / factor) if weightings else model
        parameters = fitted_parameters if name == "fitted" else 1
        pvalue = evenness_pvalue(replicates, replicates.means(factor), parameters)
        width = precision_ratio(weighted, model, variances / given, lowest)
        weightings.append(_judged(inputs, replicates, amounts, name, weighted, pvalue, width))
    choice, reason = choose_weights(weightings, unequal, inputs.settings.alpha)
    at_lowest = {item.name: item.standards[0].size for item in weightings}
    clearer = at_lowest[choice] < _CLEAR_FALL * at_lowest[weightings[0].name]
    amount = str(replicates.levels.columns[0])
    return Calibration(
        amount=amount,
        weightings=tuple(weightings),
        choice=choice,
        reason=reason,
        expression=_expression(amount, amounts, choice),
        shows="errors" if clearer else "precision",
    )


def choose_weights(
    weightings: list[CalibrationWeights], unequal: bool, alpha: float
) -> tuple[WeightsName, Literal["kept", "allowed", "closest"]]:
    """The scatter says which weights are right, and the errors only choose among those.

    By the errors alone, 1/x² would win whatever the variance, since it all but minimises them.
    Customary weights come before the fitted ones, because any instrument's software has them.
    """
    own = weightings[0]
    customary = [item for item in weightings if item.name != "fitted"]
    allowed = [item for item in customary if (item.pvalue or 0) > alpha]
    if own in allowed and not unequal:
        return own.name, "kept"
    if allowed := [item for item in allowed if item is not own]:
        return min(allowed, key=lambda item: round(item.error, 9)).name, "allowed"
    if weightings[-1].name == "fitted":
        return "fitted", "closest"
    return max(customary, key=lambda item: item.pvalue or 0).name, "closest"


def _judged(
    inputs: StageInputs,
    replicates: Replicates,
    amounts: Floats,
    name: WeightsName,
    weighted: Regression,
    pvalue: float | None,
    width: float,
) -> CalibrationWeights:
    found = back_calculated(weighted, str(replicates.levels.columns[0]), amounts)
    true = amounts[replicates.codes]
    blank = true == 0
    errors = found[~blank] / true[~blank] - 1
    return CalibrationWeights(
        name=name,
        coefficients=coefficients_of(inputs, weighted, recommended(weighted)),
        standards=tuple(_standard(x, errors[true[~blank] == x]) for x in amounts[amounts > 0]),
        error=float(np.abs(errors).mean()),
        blank=float(found[blank].mean()) if blank.any() else None,
        pvalue=pvalue,
        width=width,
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
    if not (exponent := _EXPONENTS.get(choice)):
        return None
    term = amount if _PLAIN_NAME.fullmatch(amount) else f"`{amount}`"
    if amounts[0] == 0:
        term = f"maximum({term}, {amounts[1]:.10g})"
    return f"1/{term}" if exponent == 1 else f"1/{term}^2"
