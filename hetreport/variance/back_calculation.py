"""A calibration curve read backwards: the amount at which it reaches each row's signal."""

import numpy as np
import pandas as pd

from hetreport.data.design.replicates import Replicates
from hetreport.data.tables.columns import is_numeric
from hetreport.errors import InputError, NotApplicable
from hetreport.numerics.arrays import Floats
from hetreport.regression import Regression

_LEAST_LEVELS = 4
_RESOLVED = 0.9  # of the response's variation, which must lie between the levels
_POINTS = 1_000


def amounts_of(replicates: Replicates) -> Floats | None:
    """The levels' amounts, if the rows could be the standards of a calibration.

    That takes one covariate that starts near zero, a response that follows it closely, and
    replicates at most levels, which a rounded measurement with a few ties lacks.
    """
    design = replicates.design
    levels = replicates.levels
    if levels.shape[1] != 1 or len(levels) < _LEAST_LEVELS or design.sampling is not None:
        return None
    if np.median(replicates.counts) < 2:
        return None
    column = levels.iloc[:, 0]
    if not is_numeric(column) or column.dtype.kind not in "iuf" or design.offset is not None:
        return None
    if not all(isinstance(value, np.ndarray) for value in design.encoded.values.values()):
        return None
    amounts: Floats = column.to_numpy(float)
    means = replicates.means(design.target)
    resolved = means[replicates.codes].var() >= _RESOLVED * design.target.var()
    return amounts if resolved and 0 <= 4 * amounts[0] <= amounts[-1] else None


def customary_weights(amounts: Floats, exponent: int) -> Floats:
    """1/xᵏ. A blank would get an infinite weight, so it gets the lowest standard's."""
    return np.maximum(amounts, amounts[amounts > 0].min()) ** -float(exponent)


def back_calculated(fit: Regression, name: str, amounts: Floats) -> Floats:
    """The amount of the column `name` at which the fit equals each row's response.

    The curve is followed beyond the standards' `amounts` for as long as it keeps its direction.
    A signal that it never reaches there gets the amount at that end.
    """
    grid, curve = _traced(fit, name, amounts)
    inside = np.flatnonzero((amounts[0] <= grid) & (grid <= amounts[-1]))
    sign = np.sign(curve[inside[-1]] - curve[inside[0]])
    turns = np.flatnonzero(~(sign * np.diff(curve) > 0))
    middle = np.searchsorted(grid, np.median(amounts))
    start = turns[turns < middle].max(initial=-1) + 1
    stop = turns[turns >= middle].min(initial=len(grid) - 1) + 1
    if grid[start] > amounts[1] or grid[stop - 1] < amounts[-2]:
        raise NotApplicable("The curve turns among the standards, so a signal has two amounts.")
    return np.interp(sign * fit.design.response, sign * curve[start:stop], grid[start:stop])


def _traced(fit: Regression, name: str, amounts: Floats) -> tuple[Floats, Floats]:
    """The curve over the widest of a few ranges in which the formula is defined."""
    lowest = amounts[amounts > 0].min()
    upwards = np.geomspace(lowest / 100, 10 * amounts[-1], 4 * _POINTS)
    wide = np.r_[-upwards[::-1], 0, upwards]
    within = wide[(amounts[0] < wide) & (wide < amounts[-1])]
    for grid in (wide, upwards if amounts[0] else np.r_[0, upwards]):
        try:
            return grid, fit.predicted(pd.DataFrame({name: grid}))
        except InputError:  # a logarithm or a spline ends there, so the next range is tried
            continue
    grid = np.r_[amounts[0], within, amounts[-1]]
    return grid, fit.predicted(pd.DataFrame({name: grid}))


def precision_ratios(
    fit: Regression, own: Regression, variances: Floats, rows: list[int]
) -> Floats:
    """The standard error of the `fit` at these rows, over that of the user's `own`.

    The `variances` are those of the user's weighted errors.
    """
    unweighted = variances / own.design.root_weights**2

    def errors(model: Regression) -> Floats:
        root = model.design.root_weights
        q = model.basis.q
        effects = q[rows] / root[rows, None] @ q.T * root
        return np.sqrt(effects**2 @ unweighted)

    return errors(fit) / errors(own)
