"""Linear fits of other libraries as designs. None of those libraries is imported."""

from dataclasses import replace
from typing import Any

from hetreport.data.design.declared import Declared, with_index_columns
from hetreport.data.design.design import Design
from hetreport.data.design.fitted import from_linearmodels, from_pyfixest, from_statsmodels
from hetreport.data.design.fitted.refusals import Alternative
from hetreport.errors import InputError

# Each has design_of(result), and alternative(result) for the hint of a refusal.
_READERS = {
    "statsmodels": from_statsmodels,
    "pyfixest": from_pyfixest,
    "linearmodels": from_linearmodels,
}
_ESTIMATOR = (
    "A {} is not refitted or read here, but its errors can be studied. Put its predictions in a "
    "column, and name that: hr.analyze('y ~ x1 + x2', data, predictions='model_y'). They must be "
    "out-of-sample predictions, for rows that it was not trained on or from scikit-learn's "
    "cross_val_predict, or the errors look too small."
)


def is_fitted_model(value: object) -> bool:
    return _library(value) in _READERS or hasattr(value, "fit") or hasattr(value, "params")


def refuse_estimator(value: object) -> None:
    """An estimator in scikit-learn's manner has no data, and perhaps no coefficients."""
    if hasattr(value, "predict") and hasattr(value, "get_params"):
        raise InputError(_ESTIMATOR.format(type(value).__name__))


def design_of_fitted(result: Any, declared: Declared) -> Design:
    """Only what is known to be plain least squares is taken over.

    The columns that are `declared` beside the fit must have come with it.
    """
    library = _library(result)
    if library not in _READERS:
        reason = f"A {type(result).__name__} is no fit of {', '.join(_READERS)}."
        raise Alternative().refusal(reason)
    reader = _READERS[library]
    design: Design = reader.design_of(result)
    try:
        declared.resolved(list(with_index_columns(design.table, declared.columns).frame.columns))
    except InputError as error:
        given = {"cluster": list(declared.cluster), "time": declared.time}
        settings = {name: value for name, value in given.items() if value}
        hint = reader.alternative(result)
        raise replace(hint, settings=hint.settings | settings).refusal(
            f"{error} A fit brings only the columns that can be matched with its rows for certain."
        ) from error
    return design


def _library(value: object) -> str:
    return type(value).__module__.partition(".")[0]
