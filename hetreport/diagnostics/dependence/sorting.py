"""How a table is sorted, and the test of neighbours that allows for it.

Neighbours have similar residuals if the table is sorted by the response, or by something whose
effect the formula misses. That is no dependence.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hetreport.data.design.grouping_columns import CodedColumn, is_sorted
from hetreport.diagnostics.dependence.candidates import FEW_LEVELS
from hetreport.diagnostics.dependence.correlation import (
    UNCORRELATED,
    Correlation,
    between_neighbours,
)
from hetreport.numerics.arrays import Floats, Integers, Mask
from hetreport.numerics.basis import factorise
from hetreport.numerics.blocks import sums_by
from hetreport.regression import Regression

_MOST_RUNS = 24  # of a factor by which the table is sorted, perhaps within other factors
_RESPONSE_ODDS = 3  # low, as the response may be sorted only within small cells
_CYCLE_ODDS = 2  # a cycle of three values rises twice for each fall
_SEGMENT_ROOTS = 3  # a trend is fitted to every 3√n rows; real dependence is rougher than that
_SMOOTH = 0.8  # the share of second differences that keep their sign, in a curve without noise
_WIDENING = 0.7  # the share of steps that are longer than the last, in a geometric series


@dataclass(frozen=True)
class Sorting:
    """The other columns that are sorted, and between which neighbours a sort `restarts`.

    `axis` is the number along which the residuals may follow a curve, if there is one.
    """

    keys: tuple[CodedColumn, ...]
    restarts: Mask
    axis: Floats | None

    @classmethod
    def of_dates(cls, model: Regression, rows: Integers) -> "Sorting":
        """In the order of dates much rises, but only a trend sorts the rows."""
        trend = next(filter(_is_trend, model.design.encoded.matrix[rows].T), None)
        return cls((), np.zeros(len(rows) - 1, bool), trend)

    @classmethod
    def of(
        cls, model: Regression, rows: Integers, columns: list[CodedColumn], *, ranked: bool
    ) -> "Sorting":
        """If the rows are `ranked` by a column, they may be sorted by what the table lacks."""
        keys = tuple(column for column in columns if _is_key(column, rows))
        axis = next(_sorted_variables(model, rows), None)
        restarts = np.zeros(len(rows) - 1, bool)
        if axis is not None:
            restarts |= _restarts(axis)
        for key in keys:
            if key.count <= FEW_LEVELS:
                restarts |= np.diff(key.codes[rows]) != 0
        if axis is None and (ranked or any(key.count > FEW_LEVELS for key in keys)):
            axis = np.arange(len(rows), dtype=float)
        return cls(keys, restarts, axis)

    def autocorrelation(
        self, values: Floats, q: Floats, constant: Floats, kept: Mask
    ) -> Correlation:
        """That of the rows `kept`, beside a curve, or the mean of each run that the sort makes."""
        runs = np.cumsum(np.r_[0, self.restarts])[kept]
        runs = np.cumsum(np.r_[0, np.diff(runs) > 0])
        if self.axis is not None:
            return beside_curves(values[kept], q[kept], runs, self.axis[kept])
        trends = [constant[kept]] if runs.any() else []
        return between_neighbours(values[kept], q[kept], runs, trends)


def beside_curves(values: Floats, q: Floats, runs: Integers, axis: Floats) -> Correlation:
    """The autocorrelation that is left by a parabola in `axis` for each segment of each run."""
    bends = np.diff(values, 2)
    if np.mean(bends[1:] * bends[:-1] > 0) > _SMOOTH:
        return UNCORRELATED
    segments = _segments(runs)
    line = _centred(axis, segments)
    trends = [np.ones(len(values)), line, line**2]
    levels, ranks = np.unique(axis, return_inverse=True)
    if _is_geometric(levels):  # over doses that double, a curve bends where no parabola can
        trends.append(_centred(ranks.astype(float), segments))
    return between_neighbours(values, q, segments, trends)


def without_copies(model: Regression, rows: Integers) -> Integers:
    """Without the copies of a row that follow it, as in a table expanded from counts."""
    matrix = model.design.encoded.matrix
    tied = np.flatnonzero(np.diff(model.design.response[rows]) == 0)
    copied = (matrix[rows[tied]] == matrix[rows[tied + 1]]).all(axis=1)
    return np.delete(rows, tied[copied] + 1)


def is_cross_table(response: Floats) -> bool:
    """Whether the rows are the cells of a table of counts, written out line by line."""
    return is_sorted(response) and bool(np.mean(np.diff(response) == 0) > 0.5)


def without_cycles(model: Regression, rows: Integers) -> Floats:
    """The residuals, less a curve in any covariate that rises again and again, as doses do."""
    values = model.residuals[rows]
    for column in model.design.encoded.matrix[rows].T:
        if is_sorted(column, _CYCLE_ODDS) and _restarts(column).sum() > FEW_LEVELS:
            ranks = np.unique(column, return_inverse=True)[1]
            curves = factorise(np.vander(ranks / ranks.max(), min(ranks.max() + 1, 6))).q
            values = values - curves @ (curves.T @ values)
    return values


def _sorted_variables(model: Regression, rows: Integers) -> Iterator[Floats]:
    response = model.design.response[rows]
    if is_sorted(response, _RESPONSE_ODDS):
        yield response
    yield from filter(_is_sorted_in_long_runs, model.design.encoded.matrix[rows].T)
    fitted = np.round(model.fitted[rows] / np.sqrt(model.variance), 6)
    if is_sorted(fitted, odds=len(rows)):
        yield fitted


def _is_key(column: CodedColumn, rows: Integers) -> bool:
    """Whether it is a factor whose few levels come in long runs, or a number that is sorted."""
    codes = column.codes[rows]
    if column.count > FEW_LEVELS:
        return column.kind not in ("label", "counter") and _is_sorted_in_long_runs(codes)
    by_chance = len(rows) * (1 - np.sum((column.sizes / len(column.codes)) ** 2))
    return bool(0 < np.count_nonzero(np.diff(codes)) <= min(_MOST_RUNS, by_chance / 3))


def _is_trend(values: Floats) -> bool:
    steps = np.diff(values)
    return bool(np.ptp(steps) < 0.5 * np.abs(steps).min())


def _is_geometric(levels: Floats) -> bool:
    widening = np.diff(levels, 2) > 1e-9 * np.ptp(levels)
    return len(levels) > 3 and bool(np.mean(widening) > _WIDENING)


def _is_sorted_in_long_runs(values: Floats | Integers) -> bool:
    return is_sorted(values) and _restarts(values).sum() <= FEW_LEVELS


def _restarts(values: Floats | Integers) -> Mask:
    """The long steps against the general direction, where a sort within groups begins anew."""
    steps = np.diff(values)
    if np.count_nonzero(steps > 0) < np.count_nonzero(steps < 0):
        steps = -steps
    return steps < -np.std(values) / 2


def _segments(runs: Integers) -> Integers:
    """Each run, cut into equal parts."""
    sizes = np.bincount(runs)
    parts = np.maximum(1, np.round(sizes / (_SEGMENT_ROOTS * np.sqrt(len(runs))))).astype(int)
    place_in_run = np.arange(len(runs)) - (np.cumsum(sizes) - sizes)[runs]
    return (np.cumsum(parts) - parts)[runs] + place_in_run * parts[runs] // sizes[runs]


def _centred(values: Floats, segments: Integers) -> Floats:
    return values - (sums_by(segments, values) / np.bincount(segments))[segments]
