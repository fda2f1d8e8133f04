"""Linear fits of other libraries as designs. None of those libraries is imported."""

from typing import Any

from hetreport.data.design.building import Design
from hetreport.data.design.fitted import from_linearmodels, from_pyfixest, from_statsmodels
from hetreport.data.design.fitted.refusals import Alternative

_READERS = {
    "statsmodels": from_statsmodels.design_of,
    "pyfixest": from_pyfixest.design_of,
    "linearmodels": from_linearmodels.design_of,
}


def is_fitted_model(value: object) -> bool:
    return _library(value) in _READERS or hasattr(value, "fit") or hasattr(value, "params")


def design_of_fitted(result: Any) -> Design:
    """Only what is known to be plain least squares is taken over."""
    if (library := _library(result)) not in _READERS:
        reason = f"A {type(result).__name__} is no fit of {', '.join(_READERS)}."
        raise Alternative().refusal(reason)
    return _READERS[library](result)


def _library(value: object) -> str:
    return type(value).__module__.partition(".")[0]
