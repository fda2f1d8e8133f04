"""R's regression splines, with its options, so that the coefficients are those that R prints."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from formulaic.transforms import TRANSFORMS
from scipy import interpolate, linalg

from hetreport.numerics.arrays import Floats

_BOUNDS = "Boundary.knots"


def basis_spline(values: Floats, *options: Any, **named: Any) -> Any:
    """patsy's bs(), which also takes R's names for its options."""
    if _BOUNDS in named:
        low, high = named.pop(_BOUNDS)
        named = dict(lower_bound=low, upper_bound=high, **{"extrapolation": "extend"} | named)
    if "intercept" in named:
        named = dict(include_intercept=named.pop("intercept"), **named)
    if named.get("knots") is not None:
        named["knots"] = np.sort(np.atleast_1d(named["knots"])).tolist()
    return TRANSFORMS["bs"](values, *options, **named)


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
        raise ValueError(f"its options are df or knots, intercept and {_BOUNDS}")
    if "knots" not in _state:
        low, high = (values.min(), values.max()) if bounds is None else sorted(bounds)
        if knots is None:
            shares = np.linspace(0, 1, 2 if df is None else df + 1 - intercept)
            if len(shares) < 2:
                raise ValueError("df is too small")
            knots = np.quantile(values[(low <= values) & (values <= high)], shares[1:-1]).tolist()
        inner = np.sort(np.atleast_1d(np.asarray(knots, dtype=float)))
        if not (low < high and ((low < inner) & (inner < high)).all()):
            raise ValueError("its knots must lie inside the range of the values; try a lower df")
        _state["knots"] = np.concatenate([[low] * 4, inner, [high] * 4]).astype(float)
    grid = _state["knots"]
    splines = interpolate.BSpline(grid, np.eye(len(grid) - 4)[:, int(not intercept) :], 3)
    straight = linalg.qr(splines(grid[[0, -1]], 2).T)[0][:, 2:]
    inside = np.clip(values, grid[0], grid[-1])
    return (splines(inside) + (values - inside)[:, None] * splines(inside, 1)) @ straight
