"""The one place where a public method's `model` becomes the fit that the method works on.

A user may pass any regression, or another library's fit. Sampling weights belong to the estimates,
but say nothing of the errors' variance. So the methods of `inference/` receive the fit with them,
and all others the fit without.
"""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any

from hetreport.errors import InputError, warn
from hetreport.regression import Regression, ols

# What does not hold for clusters or a series, in the methods whose result does not say so itself.
_NEED_INDEPENDENT_ROWS = {
    "forward_search": "The search's envelopes",
    "information_ratios": "The p-values of the information ratios",
    "linear_or_ratio": "The tests of the linear and the ratio model",
}


def receiving_its_fit(method: Callable[..., Any]) -> Callable[..., Any]:
    """The public form of a function that has a parameter called `model`."""
    signature = inspect.signature(method)

    @wraps(method)
    def public(*arguments: Any, **options: Any) -> Any:
        try:
            call = signature.bind(*arguments, **options)
        except TypeError as error:
            raise TypeError(f"{method.__name__}() {error}") from None
        if isinstance(call.arguments["model"], str):
            raise InputError(_misplaced_text(method.__name__, call.arguments))
        model = _fit_for(method, ols(call.arguments["model"]))
        call.arguments["model"] = model
        result = method(*call.args, **call.kwargs)
        _warn_of_dependence(method.__name__, model)
        return result

    public.__module__ = "hetreport"  # where pickle finds this very function
    return public


def _warn_of_dependence(method: str, model: Regression) -> None:
    subject = _NEED_INDEPENDENT_ROWS.get(method)
    if subject:
        message = f"{subject} assume independent rows, and these are not, so they can mislead."
        if model.design.dependence.objection(message):
            warn(message)


def _fit_for(method: Callable[..., Any], model: Regression) -> Regression:
    return model.reported if method.__module__.startswith("hetreport.inference.") else model.studied


def _misplaced_text(method: str, arguments: dict[str, Any]) -> str:
    text = arguments["model"]
    if method == "run_test" and not isinstance(arguments["name"], str):
        return f"The test's name comes first: run_test({text!r}, model)."
    return f"{method} takes a fitted model, not text. Fit one with hr.ols({text!r}, data)."
