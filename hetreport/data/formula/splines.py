"""R's regression splines, with its options, so that the coefficients are those that R prints."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import interpolate, linalg

from hetreport.data.formula.usage import FunctionError
from hetreport.numerics.arrays import Floats

_BOUNDS = "Boundary.knots"


def basis_spline(
    values: Floats,
    df: int | None = None,
    knots: Sequence[float] | float | None = None,
    degree: int = 3,
    include_intercept: bool = False,
    lower_bound: float | None = None,
    upper_bound: float | None = None,
    extrapolation: str | None = None,
    *,
    _state: dict[str, Any],
    **named: Any,
) -> dict[int, Floats]:
    """B-splines, with patsy's names for the options or with R's.

    The inner knots are quantiles of the values between the boundary knots. Beyond R's
    Boundary.knots, the outermost polynomials go on.
    """
    intercept = bool(named.pop("intercept", include_intercept))
    if _BOUNDS in named:
        lower_bound, upper_bound = _pair(named.pop(_BOUNDS))
        extrapolation = extrapolation or "extend"
    if named or (df is not None and knots is not None):
        raise FunctionError(f"its options are df or knots, degree, intercept and {_BOUNDS}")
    if "knots" not in _state:
        low = values.min() if lower_bound is None else lower_bound
        high = values.max() if upper_bound is None else upper_bound
        if knots is None:
            knots = _quantiles(values, low, high, df - degree - intercept if df else 0)
        inner = np.sort(np.atleast_1d(np.asarray(knots, dtype=float)))
        if not (low < high and ((low <= inner) & (inner <= high)).all()):
            raise FunctionError(f"its knots must lie in a range, here from {low:g} to {high:g}")
        _state["knots"] = np.pad([low, *inner, high], degree, mode="edge").astype(float)
    basis = _splines_at(values, _state["knots"], degree, extrapolation or "raise")
    return {number: column for number, column in enumerate(basis.T) if number or intercept}


def _splines_at(values: Floats, knots: Floats, degree: int, extrapolation: str) -> Floats:
    """A column for each B-spline. Inner knots that fall on a boundary give columns of zeros."""
    low = knots[0]
    high = knots[-1]
    outside = (values < low) | (values > high)
    if extrapolation not in ("raise", "extend", "clip", "na", "zero"):
        raise FunctionError("extrapolation is 'raise', 'extend', 'clip', 'na' or 'zero'")
    if extrapolation == "raise" and outside.any():
        raise FunctionError(
            f"{values[outside][0]:g} lies beyond the bounds of the spline, {low:g} and {high:g}. "
            f"To go beyond them, give {_BOUNDS} or use ns()"
        )
    before = int(np.sum(knots == low)) - degree - 1
    after = int(np.sum(knots == high)) - degree - 1
    distinct = knots[before : len(knots) - after]
    splines = interpolate.BSpline(distinct, np.eye(len(distinct) - degree - 1), degree)
    basis = splines(values if extrapolation == "extend" else np.clip(values, low, high))
    if extrapolation in ("na", "zero"):
        basis[outside] = np.nan if extrapolation == "na" else 0
    return np.pad(basis, [(0, 0), (before, after)])


def _pair(bounds: Any) -> list[float]:
    if np.shape(bounds) != (2,):
        raise FunctionError(f"{_BOUNDS} takes two numbers, as in c(0, 10)")
    return sorted(bounds)


def _quantiles(values: Floats, low: float, high: float, count: int) -> list[float]:
    """Inner knots that divide the values between the bounds into equal parts."""
    inside = values[(low <= values) & (values <= high)]
    if count < 0:
        raise FunctionError("df is too small")
    if not len(inside):
        raise FunctionError(f"no value lies between the boundary knots {low:g} and {high:g}")
    return list(np.quantile(inside, np.linspace(0, 1, count + 2)[1:-1]))


def natural_spline(
    values: Floats,
    df: int | None = None,
    knots: Sequence[float] | float | None = None,
    intercept: bool = False,
    *,
    _state: dict[str, Any],
    **named: Any,
) -> Floats:
    """The cubic B-splines' combinations that are straight at and beyond the boundary knots.

    The inner knots are quantiles. The combinations are the trailing columns of Q in the QR
    decomposition of the second derivatives at the two boundaries (Chambers and Hastie, 1992).
    """
    bounds = named.pop(_BOUNDS, None)
    if named or (df is not None and knots is not None):
        raise FunctionError(f"its options are df or knots, intercept and {_BOUNDS}")
    if "knots" not in _state:
        low, high = (values.min(), values.max()) if bounds is None else _pair(bounds)
        if knots is None:
            knots = _quantiles(values, low, high, 0 if df is None else df - 1 - intercept)
        inner = np.sort(np.atleast_1d(np.asarray(knots, dtype=float)))
        if not (low < high and ((low < inner) & (inner < high)).all()):
            raise FunctionError("its knots must lie inside the range of the values; try a lower df")
        _state["knots"] = np.concatenate([[low] * 4, inner, [high] * 4]).astype(float)
    grid = _state["knots"]
    splines = interpolate.BSpline(grid, np.eye(len(grid) - 4)[:, int(not intercept) :], 3)
    straight = linalg.qr(splines(grid[[0, -1]], 2).T)[0][:, 2:]
    inside = np.clip(values, grid[0], grid[-1])
    return (splines(inside) + (values - inside)[:, None] * splines(inside, 1)) @ straight
