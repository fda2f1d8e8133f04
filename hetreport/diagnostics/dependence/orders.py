"""The look along an order of the rows: the table's own, or that of a date or a counter.

Neighbours also resemble each other if the table is sorted by the response, or by something whose
effect the formula misses, or if it has a run of gross errors. None of that is dependence.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from hetreport.data.design.grouping_columns import Column, is_sorted
from hetreport.diagnostics.dependence.likeness import Likeness, between_neighbours
from hetreport.numerics.arrays import Floats, Integers, Mask, column_squares
from hetreport.numerics.basis import factorise
from hetreport.numerics.blocks import sums_by
from hetreport.regression import Regression

LEVEL = 0.02
FEW_LEVELS = 7  # a factor with no more is a covariate, unless it is laid out as a panel
MOST_ROWS = 20_000
LEAST_PERIODS = 12
LEAST_CORRELATION = 0.15  # which can make a standard error 1.16 times as large

_UNDATED_LEVEL = 0.005
_UNDATED_RATIO = 1.2
_MOST_CLOCKS = 3
_MOST_KEYS = 6
_MOST_RUNS = 24
_GROSS = 5  # robust standard deviations


@dataclass(frozen=True)
class Order:
    """The `rows` in the order of `clock`, or of the table. It is sorted by the `keys` as well.

    `persistence` is the greatest autocorrelation of the weights that make a slope.
    """

    clock: Column | None
    rows: Integers
    keys: tuple[Column, ...]
    likeness: Likeness
    persistence: float = 0

    @property
    def ratio(self) -> float:
        """How many times too small a slope's error is, if all are autoregressions of order 1."""
        product = np.clip(self.likeness.correlation * self.persistence, 0, 0.99)
        return float(np.sqrt((1 + product) / (1 - product)))

    @property
    def is_calendar(self) -> bool:
        """Whether dates put the rows in this order, and few rows share one."""
        return bool(self.clock and self.clock.kind == "date" and not _has_periods(self.clock))

    @property
    def is_serial(self) -> bool:
        """Without dates the order may mean nothing, so the evidence must be stronger."""
        if self.clock and self.clock.kind == "date":
            return self.likeness.pvalue <= LEVEL and self.likeness.correlation >= LEAST_CORRELATION
        return self.likeness.pvalue <= _UNDATED_LEVEL and self.ratio >= _UNDATED_RATIO


def look_along_orders(model: Regression, columns: list[Column], slopes: list[int]) -> list[Order]:
    """A column that gives the table's own order takes its place. Dates come first."""
    clocks = [item for item in columns if item.kind == "date" and item.count >= LEAST_PERIODS]
    clocks += [item for item in columns if item.kind == "counter"]
    orders: list[Order] = []
    for clock in [*clocks[:_MOST_CLOCKS], None]:
        if clock and _has_periods(clock):
            orders.append(_along_periods(model, clock))
            continue
        rows = np.arange(model.nobs) if clock is None else np.argsort(clock.groups, kind="stable")
        known = (order.rows for order in orders)
        if not any(np.array_equal(rows, old) or np.array_equal(rows[::-1], old) for old in known):
            weights = model.estimator[rows[:MOST_ROWS]][:, slopes]
            products = np.einsum("ij,ij->j", weights[1:], weights[:-1])
            persistence = np.max(products / np.maximum(column_squares(weights), 1e-300))
            orders.append(
                replace(_along_rows(model, columns, clock, rows), persistence=persistence)
            )
    return [replace(order, likeness=order.likeness.among(len(orders))) for order in orders]


def _has_periods(clock: Column) -> bool:
    return 3 * clock.count < 2 * clock.sizes.sum()


def _along_periods(model: Regression, clock: Column) -> Order:
    """Many rows share each date, so it is the dates' sums that may follow each other."""
    roots, count = np.sqrt(clock.sizes), min(clock.count, MOST_ROWS)
    values = (sums_by(clock.groups, model.residuals)[: clock.count] / roots)[:count]
    q = (sums_by(clock.groups, model.projection.q)[: clock.count] / roots[:, None])[:count]
    likeness = Likeness()
    if values @ values > 1e-12 * model.variance:  # or else the dates have dummies
        likeness = _beside_curves(values, q, np.zeros(count - 1, bool), np.arange(count))
    return Order(clock, np.empty(0, int), (), likeness)


def _along_rows(
    model: Regression, columns: list[Column], clock: Column | None, order: Integers
) -> Order:
    rows = distinct(model, order[:MOST_ROWS])
    calendar = bool(clock and clock.kind == "date")
    response = model.design.response[rows]
    if not calendar and is_sorted(response) and np.mean(np.diff(response) == 0) > 0.5:
        return Order(clock, order, (), Likeness())  # the cells of a table of counts, line by line
    keys = () if calendar else tuple(_keys(columns, rows))[:_MOST_KEYS]
    sorting = list(_sorted_variables(model, rows, calendar))
    shuffled = bool(clock and not calendar and not is_sorted(order))  # so it may be a rank
    breaks = np.zeros(len(rows) - 1, bool)
    for values in sorting[:1]:
        breaks |= _restarts(values)
    for codes, key in ((key.codes[rows], key) for key in keys):
        breaks |= np.diff(codes) != 0 if key.count <= FEW_LEVELS else _restarts(codes)
    values, q = _without_cycles(model, rows), model.projection.q[rows]

    def test(values: Floats, kept: Mask) -> Likeness:
        cuts = np.diff(np.cumsum(np.r_[0, breaks])[kept]) > 0
        if sorting or shuffled or any(key.count > FEW_LEVELS for key in keys):
            axis = sorting[0] if sorting else np.arange(len(rows))
            return _beside_curves(values[kept], q[kept], cuts, axis[kept])
        shapes = [model.design.root_weights[rows][kept]] if cuts.any() else []
        return between_neighbours(values[kept], q[kept], np.cumsum(np.r_[0, cuts]), shapes)

    likeness = test(values, np.ones(len(rows), bool))
    if likeness.pvalue <= LEVEL:
        rest, kept = _without_gross_errors(values, q)
        if rest[kept] @ rest[kept] < 0.02 * (values @ values):  # they are all that there is
            likeness = Likeness()
        elif not kept.all() and (beside := test(rest, kept)).pvalue > LEVEL:
            likeness = beside
    return Order(clock, order, keys, likeness)


def distinct(model: Regression, rows: Integers) -> Integers:
    """Without the copies of a row that follow it, as in a table expanded from counts."""
    same = np.flatnonzero(np.diff(model.design.response[rows]) == 0)
    matrix = model.design.encoded.matrix
    return np.delete(rows, same[(matrix[rows[same]] == matrix[rows[same + 1]]).all(axis=1)] + 1)


def _sorted_variables(model: Regression, rows: Integers, calendar: bool) -> Iterator[Floats]:
    """The model's own that are sorted. In the order of dates, only a trend can have a curve."""
    if not calendar and is_sorted(response := model.design.response[rows], odds=3):
        yield response  # perhaps only within small cells
    for values in model.design.encoded.matrix[rows].T:
        steps = np.diff(values)
        if calendar:
            if np.ptp(steps) < 0.5 * np.abs(steps).min():
                yield values
        elif _is_sorted_in_long_runs(values):
            yield values
    fitted = np.round(model.fitted[rows] / np.sqrt(model.variance), 6)
    if not calendar and is_sorted(fitted, odds=len(rows)):
        yield fitted


def _keys(columns: list[Column], rows: Integers) -> Iterator[Column]:
    """The factors whose few levels come in long runs, and the numbers that are sorted."""
    for column in columns:
        codes = column.codes[rows]
        if column.count <= FEW_LEVELS:
            by_chance = len(rows) * (1 - np.sum((column.sizes / len(column.codes)) ** 2))
            if 0 < np.count_nonzero(np.diff(codes)) <= min(_MOST_RUNS, by_chance / 3):
                yield column
        elif column.kind not in ("label", "counter") and _is_sorted_in_long_runs(codes):
            yield column


def _is_sorted_in_long_runs(values: Floats | Integers) -> bool:
    return is_sorted(values) and _restarts(values).sum() <= FEW_LEVELS


def _without_cycles(model: Regression, rows: Integers) -> Floats:
    """The residuals, less a curve in any covariate that rises again and again, as doses do."""
    values = model.residuals[rows]
    for column in model.design.encoded.matrix[rows].T:
        if is_sorted(column, odds=2) and _restarts(column).sum() > FEW_LEVELS:
            ranks = np.unique(column, return_inverse=True)[1]
            curves = factorise(np.vander(ranks / ranks.max(), min(ranks.max() + 1, 6))).q
            values = values - curves @ (curves.T @ values)
    return values


def _restarts(values: Floats | Integers) -> Mask:
    """The long steps against the general direction, where a sort within groups begins anew."""
    steps = np.diff(values)
    direction = 1 if np.count_nonzero(steps > 0) >= np.count_nonzero(steps < 0) else -1
    return direction * steps < -np.std(values) / 2


def _beside_curves(values: Floats, q: Floats, cuts: Mask, axis: Floats | Integers) -> Likeness:
    """Fit a parabola in `axis` to every 3√n rows or so. Real dependence is rougher than that."""
    bends = np.diff(values, 2)
    if np.mean(bends[1:] * bends[:-1] > 0) > 0.8:  # a curve with next to no noise
        return Likeness()
    stretches = np.cumsum(np.r_[0, cuts])
    sizes = np.bincount(stretches)
    parts = np.maximum(1, np.round(sizes / (3 * np.sqrt(len(values))))).astype(int)
    within = np.arange(len(values)) - (np.cumsum(sizes) - sizes)[stretches]
    pieces = (np.cumsum(parts) - parts)[stretches] + within * parts[stretches] // sizes[stretches]

    def centred(along: Floats) -> Floats:
        return along - (sums_by(pieces, along) / np.bincount(pieces))[pieces]

    shapes = [np.ones(len(values)), line := centred(axis.astype(float)), line**2]
    # Over doses that double, a curve bends where no parabola can.
    levels, ranks = np.unique(axis, return_inverse=True)
    if len(levels) > 3 and np.mean(np.diff(levels, 2) > 1e-9 * np.ptp(levels)) > 0.7:
        shapes.append(centred(ranks.astype(float)))
    return between_neighbours(values, q, pieces, shapes)


def _without_gross_errors(values: Floats, q: Floats) -> tuple[Floats, Mask]:
    """The residuals of a fit without the rows that are far from most, and which rows it keeps.

    Concentration steps (Rousseeuw and Van Driessen, 2006) find the majority's fit.
    """

    def refitted(kept: Mask) -> Floats:
        part = q[kept]
        gram = part.T @ part
        gram[np.diag_indices_from(gram)] += 1e-6 * np.trace(gram) / len(gram)
        return values - q @ linalg.cho_solve(linalg.cho_factor(gram), part.T @ values[kept])

    rest = values
    for _ in range(8):
        rest = refitted(np.abs(rest) <= np.quantile(np.abs(rest), 0.7) * (1 + 1e-6))
    kept = np.abs(rest) <= _GROSS * 1.4826 * np.quantile(np.abs(rest), 0.5)
    if kept.mean() < 0.7:
        return values, np.ones(len(values), bool)
    return refitted(kept), kept
