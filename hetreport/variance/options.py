"""The values that each option of a variance model may take. No check here needs the data."""

from collections.abc import Callable, Collection, Mapping
from functools import partial
from importlib.util import find_spec
from math import inf
from numbers import Real
from typing import Any

import numpy as np

from hetreport.errors import InputError, check_choice, check_count
from hetreport.numerics.clustering import LINKAGES
from hetreport.numerics.constrained import SOLVERS
from hetreport.variance.kinds import KINDS
from hetreport.variance.models.alvm import GENERALISATIONS
from hetreport.variance.models.cluster import ELBOWS, MOST_CLUSTERS
from hetreport.variance.models.spline import MOST_KNOTS
from hetreport.variance.models.tuning import CRITERIA
from hetreport.variance.selection import SELECTIONS

Check = Callable[[str, Any], None]

_LEAST_ROWS = 50


def _one_of(what: str, known: Collection[str]) -> Check:
    return lambda _, value: check_choice(what, value, known)


def _number(wanted: str, holds: Callable[[float], bool]) -> Check:
    def check(name: str, value: Any) -> None:
        if not (isinstance(value, Real) and holds(float(value))):
            raise InputError(f"{name} must be {wanted}, but is {value!r}.")

    return check


def _generalised(name: str, value: Any) -> None:
    if value not in (False, True):
        check_choice(f"value of {name}, besides True and False, called", value, GENERALISATIONS)


def _name(name: str, value: Any) -> None:
    if not isinstance(value, str):
        raise InputError(f"{name} must name one column of the model, but is {value!r}.")


def _truth(name: str, value: Any) -> None:
    if value not in (False, True):
        raise InputError(f"{name} must be true or false, not {value!r}.")


def _names(name: str, value: Any) -> None:
    listed = value if isinstance(value, list | tuple) else [value]
    if not all(isinstance(item, str) for item in listed):
        raise InputError(f"{name} must name one covariate or several, but is {value!r}.")


def _positions(name: str, value: Any) -> None:
    positions = np.asarray(value)
    whole = positions.dtype.kind in "iu" or not positions.size
    if positions.ndim != 1 or not whole or (positions < 0).any():
        raise InputError(f"{name} must list rows by their positions, from 0, but is {value!r}.")


_POSITIVE = _number("positive", lambda x: 0 < x < inf)
_NOT_NEGATIVE = _number("finite and not negative", lambda x: 0 <= x < inf)

_CHECKS: dict[str, Check] = {
    "floor": _number("at least 0 and less than 1", lambda x: 0 <= x < 1),
    "select": _one_of("way to select covariates", SELECTIONS),
    "residuals": _one_of("kind of residuals", ["weighted", "ordinary", "replicates"]),
    "seed": partial(check_count, least=0, most=2**63 - 1),
    "fitted_rows": partial(check_count, least=_LEAST_ROWS),
    "comparison_rows": partial(check_count, least=_LEAST_ROWS),
    "solver": _one_of("solver", SOLVERS),
    "generalised": _generalised,
    "coefficient": _name,
    "powers": _names,
    "bends": _names,
    "squares": _truth,
    "without": _positions,
    "degree": partial(check_count, least=1, most=10),
    "penalty": _one_of("penalty", ["ridge", "lasso"]),
    "strength": _NOT_NEGATIVE,
    "tuning": _one_of("tuning", CRITERIA),
    "basis": _one_of("spline basis", ["thin_plate", "smoothing", "b_spline"]),
    "knots": partial(check_count, least=0, most=MOST_KNOTS),
    "clusters": partial(check_count, least=1, most=MOST_CLUSTERS),
    "linkage": _one_of("linkage", LINKAGES),
    "linkage_rows": partial(check_count, least=2),
    "exponent": _number("a number from -10 to 10", lambda x: abs(x) <= 10),
    "bandwidth": _number("at least 1e-6", lambda x: 1e-6 <= x < inf),
    "bins": partial(check_count, least=2),
    "neighbours": partial(check_count, least=1),
    "delta": _POSITIVE,
    "cost": _POSITIVE,
    "epsilon": _NOT_NEGATIVE,
}
_OF_CLUSTERS = {"tuning": _one_of("tuning", [*ELBOWS, *CRITERIA])}
_OWN_CHECKS = {
    "log_spline": {"strength": _POSITIVE},
    "cluster": _OF_CLUSTERS,
    "cluster_nonlinear": _OF_CLUSTERS,
}
_OF_EVERY_KIND = ("on", "floor", "select", "residuals", "fitted_rows", "without", "seed")


def check_options(kind: str, options: Mapping[str, Any]) -> None:
    """Refuse a kind or any keyword of `fit_variance` that no data could make right."""
    check_choice("kind of variance model", kind, ["auto", *KINDS])
    own = ["comparison_rows"] if kind == "auto" else KINDS[kind].options
    checks = _CHECKS | _OWN_CHECKS.get(kind, {})
    for name, value in options.items():
        check_choice(f"option of kind={kind!r} called", name, [*own, *_OF_EVERY_KIND])
        if name != "on" and value is not None:
            checks[name](name, value)
    given = {name: value for name, value in options.items() if value is not None}
    if kind == "basic" and ("fitted_rows" in given or len(given.get("without", ()))):
        raise InputError("The basic model has a variance for each row, so it needs them all.")
    if given.get("basis") == "b_spline" and "strength" in given:
        raise InputError("A B-spline has no penalty: give `knots`, or use basis='smoothing'.")
    if given.get("basis", "thin_plate") == "thin_plate" and "knots" in given:
        check_count("knots", given["knots"], 1, MOST_KNOTS)
    if given.get("generalised") and "coefficient" in given:
        raise InputError("`generalised` and `coefficient` both weight the equations; give one.")
    if kind == "svr" and find_spec("sklearn") is None:
        raise InputError("kind='svr' needs scikit-learn: pip install 'hetreport[svr]'.")
