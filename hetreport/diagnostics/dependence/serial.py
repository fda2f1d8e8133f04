"""Serial correlation along an order of the rows: the table's own, a date's or a counter's."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from hetreport.data.design.grouping_columns import CodedColumn, is_sorted
from hetreport.diagnostics.dependence.correlation import LEVEL, UNCORRELATED, Correlation
from hetreport.diagnostics.dependence.sorting import (
    Sorting,
    beside_curves,
    is_cross_table,
    without_copies,
    without_cycles,
)
from hetreport.numerics.arrays import Floats, Integers, Mask, column_squares
from hetreport.numerics.blocks import sums_by
from hetreport.numerics.span import Span
from hetreport.numerics.trimming import concentrate
from hetreport.regression import Regression

MOST_ROWS = 20_000  # more add time, and no power that matters
LEAST_PERIODS = 12  # fewer dates are the waves of a panel, and no series
LEAST_AUTOCORRELATION = 0.15  # which can make a standard error 1.16 times as large

# Without dates the order may mean nothing, so the evidence must be stronger.
_UNDATED_LEVEL = 0.005
_UNDATED_RATIO = 1.2
_MOST_ORDERS = 3  # each takes a share of the level
_MAJORITY = 0.7
_OUTLYING = 5  # robust standard deviations
_LEAST_LEFT = 0.02  # of the sum of squares; if outliers hold more, they are all that there is


@dataclass(frozen=True)
class SerialTest:
    """The autocorrelation of the `rows`, in the order of `column` or else of the table.

    They are sorted by the `keys` as well. There are no `rows` if the test is of the dates' sums.
    `persistence` is the greatest autocorrelation of the weights that make a slope.
    """

    column: CodedColumn | None
    correlation: Correlation
    rows: Integers
    keys: tuple[CodedColumn, ...] = ()
    persistence: float = 0

    @property
    def ratio(self) -> float:
        """How many times too small a slope's error is, if all are autoregressions of order 1."""
        product = np.clip(self.correlation.estimate * self.persistence, 0, 0.99)
        return float(np.sqrt((1 + product) / (1 - product)))

    @property
    def is_dated_series(self) -> bool:
        """Whether dates put the rows in this order, and few rows share one."""
        return _is_date(self.column) and len(self.rows) > 0

    @property
    def is_significant(self) -> bool:
        return self.correlation.pvalue <= (LEVEL if _is_date(self.column) else _UNDATED_LEVEL)

    @property
    def rejects(self) -> bool:
        """Whether the autocorrelation is significant, and large enough to change an error."""
        if _is_date(self.column):
            return self.is_significant and self.correlation.estimate >= LEAST_AUTOCORRELATION
        return self.is_significant and self.ratio >= _UNDATED_RATIO


def serial_tests(
    model: Regression, columns: list[CodedColumn], slopes: list[int]
) -> list[SerialTest]:
    """One for each order. A column that gives the table's own takes its place; dates go first."""
    dates = [item for item in columns if item.kind == "date" and item.count >= LEAST_PERIODS]
    counters = [item for item in columns if item.kind == "counter"]
    tests: list[SerialTest] = []
    for column in [*(dates + counters)[:_MOST_ORDERS], None]:
        if column and _repeats(column):
            tests.append(SerialTest(column, _of_period_sums(model, column), np.empty(0, int)))
            continue
        order = np.argsort(column.groups, kind="stable") if column else np.arange(model.nobs)
        if not any(_is_same_order(order, test.rows) for test in tests):
            test = _of_rows(model, columns, column, order)
            weights = model.estimator[order[:MOST_ROWS]][:, slopes]
            tests.append(replace(test, persistence=_persistence(weights)))
    return [replace(test, correlation=test.correlation.bonferroni(len(tests))) for test in tests]


def serial_test_of_clusters(
    model: Regression, column: CodedColumn, slopes: list[int]
) -> SerialTest | None:
    """Whether successive clusters are correlated, if they are dates or could number days."""
    is_numbered = column.kind == "whole" and column.spacing == "consecutive"
    if column.count < LEAST_PERIODS or not (is_numbered or _is_date(column)):
        return None
    weights = sums_by(column.groups, model.estimator[:, slopes])
    return SerialTest(
        column, _of_period_sums(model, column), np.empty(0, int), (), _persistence(weights)
    )


def _is_date(column: CodedColumn | None) -> bool:
    return column is not None and column.kind == "date"


def _repeats(dates: CodedColumn) -> bool:
    """Whether so many rows share a date that their order within it would decide the test."""
    return bool(dates.sizes.mean() > 1.5)


def _is_same_order(one: Integers, other: Integers) -> bool:
    return np.array_equal(one, other) or np.array_equal(one[::-1], other)


def _persistence(weights: Floats) -> float:
    products = np.einsum("ij,ij->j", weights[1:], weights[:-1])
    return float(np.max(products / np.maximum(column_squares(weights), 1e-300)))


def _of_period_sums(model: Regression, dates: CodedColumn) -> Correlation:
    count = min(dates.count, MOST_ROWS)
    roots = np.sqrt(dates.sizes[:count])
    values = sums_by(dates.groups, model.residuals)[:count] / roots
    if values @ values <= 1e-12 * model.variance:  # the dates have dummies
        return UNCORRELATED
    q = sums_by(dates.groups, model.projection.q)[:count] / roots[:, None]
    return beside_curves(values, q, np.zeros(count, int), np.arange(count, dtype=float))


def _of_rows(
    model: Regression, columns: list[CodedColumn], column: CodedColumn | None, order: Integers
) -> SerialTest:
    rows = without_copies(model, order[:MOST_ROWS])
    if _is_date(column):
        sorting = Sorting.of_dates(model, rows)
    elif is_cross_table(model.design.response[rows]):
        return SerialTest(column, UNCORRELATED, order)
    else:
        sorting = Sorting.of(model, rows, columns, ranked=not is_sorted(order))
    return SerialTest(column, _resistant(model, rows, sorting), order, sorting.keys)


def _resistant(model: Regression, rows: Integers, sorting: Sorting) -> Correlation:
    """The autocorrelation of all rows, unless it rests on a run of outliers."""
    values = without_cycles(model, rows)
    q = model.projection.q[rows]
    constant = model.design.root_weights[rows]
    of_all = sorting.autocorrelation(values, q, constant, np.ones(len(rows), bool))
    if of_all.pvalue > LEVEL:
        return of_all
    kept = _inliers(values, q)
    if kept.all() or kept.mean() < _MAJORITY:
        return of_all
    rest = _refitted(values, q, kept)
    if rest[kept] @ rest[kept] < _LEAST_LEFT * (values @ values):
        return UNCORRELATED
    of_inliers = sorting.autocorrelation(rest, q, constant, kept)
    return of_inliers if of_inliers.pvalue > LEVEL else of_all


def _inliers(values: Floats, q: Floats) -> Mask:
    """The rows near the majority's fit, which concentration steps find."""
    values = values / np.sqrt(np.mean(values**2))
    start = np.zeros((q.shape[1], 1))
    fit = concentrate(Span(q), values, start, int(_MAJORITY * (len(values) - 1)) + 1, steps=8)
    sizes = np.abs(values - q @ fit[:, 0])
    return sizes <= _OUTLYING * 1.4826 * np.median(sizes)


def _refitted(values: Floats, q: Floats, kept: Mask) -> Floats:
    """The residuals from a fit to the rows `kept`. A tiny ridge covers dummies that lose theirs."""
    part = q[kept]
    gram = part.T @ part
    gram[np.diag_indices_from(gram)] += 1e-6 * np.trace(gram) / len(gram)
    return values - q @ linalg.cho_solve(linalg.cho_factor(gram), part.T @ values[kept])
