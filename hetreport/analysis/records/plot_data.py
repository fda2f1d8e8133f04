"""Summaries of the rows for plots, whose size does not grow with the data."""

import numpy as np

from hetreport.analysis.records.base import Axis, Curve, Numbers
from hetreport.data.covariates.covariate import Covariate
from hetreport.numerics.arrays import Floats, Integers

_FEW_LEVELS = 12
_GLIMPSE = 1_600  # with more rows there are bins enough for so few levels


def compact(values: Floats) -> Numbers:
    """Values rounded to a millionth of their range or of their size, whichever is finer."""
    if not len(values):
        return ()
    reach = np.ptp(values) or np.abs(values).max() or 1.0
    digits = 6 - np.floor(np.log10(np.minimum(reach, np.maximum(np.abs(values), 1e-6 * reach))))
    return tuple(map(round, np.asarray(values, float).tolist(), digits.astype(int).tolist()))


def curve(x: Floats, y: Floats) -> Curve:
    return Curve(x=compact(x), y=compact(y))


def axis_of(covariate: Covariate, rows: Integers, label: str) -> Axis:
    values = compact(covariate.values[rows])
    return Axis(label=label, levels=covariate.levels, first_day=covariate.first_day, values=values)


class Bins:
    """Groups of about equal size along an axis. Values equal but for rounding share a group."""

    def __init__(self, values: Floats, count: int) -> None:
        edges = np.unique(values)
        slack = 1e-10 * (edges[-1] - edges[0])
        if np.count_nonzero(np.diff(edges) > slack) >= count:
            edges = np.unique(np.quantile(values, np.linspace(0, 1, count + 1)[1:]))
        found = np.searchsorted(edges + slack, values)
        occupied = np.bincount(found) > 0
        self.members: Integers = (np.cumsum(occupied) - 1)[found]
        self.sizes = np.bincount(self.members)
        self.centres = self.mean(values)

    def mean(self, values: Floats) -> Floats:
        return np.bincount(self.members, values) / self.sizes


def spread_curve(x: Floats, residuals: Floats, groups: int | None = None) -> Curve:
    """The root mean square of the residuals in each of a few bins of x."""
    groups = groups or int(np.clip(np.sqrt(len(x)) / 2, 3, 20))
    levels = Bins(x[:_GLIMPSE], _FEW_LEVELS + 1).sizes
    if len(levels) <= _FEW_LEVELS and np.median(levels) > 1:  # as with replicates
        groups = max(groups, len(levels))
    bins = Bins(x, groups)
    return curve(bins.centres, np.sqrt(bins.mean(residuals**2)))
