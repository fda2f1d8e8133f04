"""The functions that a formula may call. Nothing else is callable from a formula."""

from collections.abc import Callable
from typing import Any

import numpy as np
from formulaic.transforms import TRANSFORMS

from hetreport.data.formula import factors
from hetreport.data.formula.splines import basis_spline, natural_spline
from hetreport.data.formula.usage import FunctionError

MOST_DEGREE = 20


def _log(values: Any, base: float | None = None) -> Any:
    return np.log(values) if base is None else np.log(values) / np.log(float(base))


def _round(values: Any, digits: int = 0) -> Any:
    return np.round(values, digits)


def _summary(statistic: Callable[[Any], Any]) -> Callable[..., Any]:
    def repeated(values: Any, *, _state: dict[str, Any], **options: Any) -> Any:
        if options.keys() - {"na.rm"}:
            raise FunctionError("its only option is na.rm")
        if not _state:
            _state["value"] = statistic(values) if len(values) > 1 else np.nan
        return np.full(len(values), _state["value"])

    return repeated


ELEMENTWISE: dict[str, Callable[..., Any]] = {
    "I": np.asarray,
    "abs": np.abs,
    "arcsinh": np.arcsinh,
    "arctan": np.arctan,
    "cbrt": np.cbrt,
    "ceil": np.ceil,
    "cos": np.cos,
    "exp": np.exp,
    "exp10": lambda values: np.power(10.0, values),
    "exp2": np.exp2,
    "expm1": np.expm1,
    "floor": np.floor,
    "log": _log,
    "log10": np.log10,
    "log1p": np.log1p,
    "log2": np.log2,
    "maximum": np.maximum,
    "minimum": np.minimum,
    "power": np.power,
    "round": _round,
    "sign": np.sign,
    "sin": np.sin,
    "sqrt": np.sqrt,
    "square": np.square,
    "tan": np.tan,
    "tanh": np.tanh,
}

# These learn from the data (a mean, knots), and keep what they learnt for new rows.
STATEFUL: dict[str, Callable[..., Any]] = {
    "bs": basis_spline,
    "mean": _summary(np.mean),
    "median": _summary(np.median),
    "ns": natural_spline,
    "sd": _summary(lambda values: np.std(values, ddof=1)),
    **{name: TRANSFORMS[name] for name in ("center", "cr", "poly", "scale", "standardize")},
}

FACTOR_MAKERS: dict[str, Callable[..., factors.Levels]] = {
    "C": factors.coded,
    "as.character": factors.as_text,
    "factor": factors.factor,
    "relevel": factors.relevel,
}

CONTRASTS: dict[str, Callable[..., Any]] = {
    "Treatment": factors.patsy_treatment,
    "Sum": TRANSFORMS["Sum"],
    "Helmert": TRANSFORMS["Helmert"],
    "contr.treatment": factors.r_treatment,
    "contr.sum": TRANSFORMS["contr"].sum,
    "contr.helmert": TRANSFORMS["contr"].helmert,
}

# R's and NumPy's other names for the same functions.
ALIASES = {
    "as.double": "as.numeric",
    "as.factor": "factor",
    "asinh": "arcsinh",
    "atan": "arctan",
    "ceiling": "ceil",
    "pmax": "maximum",
    "pmin": "minimum",
    "where": "ifelse",
}

# How many arguments are data, where it is not one. Any further ones are options.
ARGUMENTS = {"ifelse": 3, "maximum": 2, "minimum": 2, "power": 2}
WITH_OPTIONS = {"log", "round", *STATEFUL, *FACTOR_MAKERS}

ALLOWED = (*FACTOR_MAKERS, "Q", "as.numeric", "ifelse", *ELEMENTWISE, *STATEFUL)
