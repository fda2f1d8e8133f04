"""The look within the groups of a column: at the residuals, their slopes and their neighbours.

Groups also differ if the column is a covariate that the formula leaves out, or bins of the
response. That is no dependence.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd
from scipy import special

from hetreport.data.covariates.covariate import covariates_of
from hetreport.data.design.grouping_columns import Column, is_sorted
from hetreport.diagnostics.dependence.likeness import (
    Likeness,
    between_neighbours,
    clipped,
    within_groups,
)
from hetreport.diagnostics.dependence.orders import (
    FEW_LEVELS,
    LEAST_CORRELATION,
    MOST_ROWS,
    distinct,
)
from hetreport.numerics.arrays import Floats, Integers, column_squares
from hetreport.numerics.blocks import sums_by
from hetreport.regression import Regression

Evidence = Literal["groups", "slopes", "neighbours"]

LEAST_GROUPS = 5
MANY_GROUPS = 20  # slopes that differ between fewer groups are an interaction
_CURVE_DEGREE = 3
_PLAIN = 1e-4  # of two looks with p-values below this, the earlier and more direct is reported
_SLIGHT = 0.1  # a correlation within groups


@dataclass(frozen=True)
class Grouped:
    """What the strongest of the looks within a column's groups shows.

    `ratio` is roughly how many times as large clustering by it makes a slope's standard error.
    """

    column: Column
    evidence: Evidence
    likeness: Likeness
    ratio: float


def in_sequence(model: Regression, groups: Integers, periods: Integers | None) -> Likeness:
    """Of successive rows in a group, apart from the group's mean and the period's.

    Without periods the table's order counts, unless the groups are sorted by a variable.
    """
    values = model.residuals
    if periods is not None and groups.max() + 1 >= LEAST_GROUPS:
        sizes = np.bincount(periods)
        means = sums_by(periods, values) / np.where(sizes >= LEAST_GROUPS, sizes, np.inf)
        values = values - means[periods]
    order = np.lexsort((groups,) if periods is None else (periods, groups))
    rows = distinct(model, order[:MOST_ROWS])
    together = np.diff(groups[rows]) == 0
    if periods is None:
        for own in (model.design.response[rows], *model.design.encoded.matrix[rows].T):
            if is_sorted(np.cumsum(np.sign(np.diff(own)) * together)) and len(set(own)) > 2:
                return Likeness()
    pieces, shapes = np.cumsum(np.r_[0, ~together]), [model.design.root_weights[rows]]
    return between_neighbours(values[rows], model.projection.q[rows], pieces, shapes)


def levels_of(model: Regression) -> Floats:
    """The residuals as they enter a group's mean."""
    return clipped(model.residuals / np.sqrt(model.variance)) * model.design.root_weights


def _follows(values: Floats, column: Column) -> tuple[bool, float]:
    """Whether a curve in the column makes most of the differences between its groups' means.

    The second result is the correlation within a group that the curve leaves.
    """
    sizes, roots = column.sizes, np.sqrt(column.sizes)
    means = sums_by(column.groups, values)[: column.count] / roots
    ranks = special.ndtri((np.cumsum(sizes) - sizes / 2) / sizes.sum())
    degree = min(_CURVE_DEGREE, column.count // 3)
    basis = np.linalg.qr(np.vander(ranks, degree + 1, increasing=True) * roots[:, None])[0]
    parts = (basis.T @ means) ** 2
    smooth, df = parts[1:].sum(), column.count - degree - 1
    rough, noise = max(means @ means - parts.sum(), 1e-12 * smooth, 1e-300), np.var(values)
    # Where the groups differ beside the curve, the curve must stand out from their differences.
    pvalue = special.chdtrc(degree, smooth / noise)
    if special.chdtrc(df, rough / noise) < 0.05:
        pvalue = special.fdtrc(degree, df, smooth / degree / (rough / df))
    follows = pvalue < 0.01 and smooth - degree * noise > rough - df * noise
    return bool(follows), float((rough / df / noise - 1) / (sizes.mean() - 1))


class Groups:
    """The `columns` that may be clusters, and the looks within them.

    `slopes` are the positions of the coefficients that count. `consulted` collects the other
    columns on which the outcome rests.
    """

    def __init__(self, model: Regression, columns: list[Column], slopes: list[int]) -> None:
        self.model, self._table, self._slopes = model, columns, slopes
        self.consulted: list[Column] = []
        self._levels = levels_of(model)
        self._response = clipped(model.design.response - model.design.response.mean())
        self._curves = covariates_of(model.design.encoded, model.design.frame, model.columns).curves
        self._numbers = {name for item in self._curves for name in item.variables}
        self._numbers.update(model.design.weighting.columns if model.design.weighting else ())
        self.columns = [column for column in columns if self._may_cluster(column)]

    @cached_property
    def _scores(self) -> Floats:
        """What each row adds to the error of each slope."""
        scores = self.model.estimator[:, self._slopes] * self.model.corrected[:, None]
        return np.asfortranarray(scores / np.maximum(np.abs(scores).max(axis=0), 1e-300))

    def look(self, column: Column, beyond: Integers | None = None) -> Grouped:
        """Pairs of rows in one of the clusters `beyond` do not count."""
        groups, levels, scores = column.groups, self._levels, self._scores
        looks: dict[Evidence, Likeness] = {}
        if beyond is not None:
            cells, pairs = pd.factorize(groups * (beyond.max() + 1) + beyond)
            shared = column_squares(sums_by(beyond, scores))
            groups = pairs // (beyond.max() + 1)
            levels, scores = sums_by(cells, levels), sums_by(cells, scores)
        if not self._is_absorbed(column):
            looks["groups"] = within_groups(levels, groups)
        elif beyond is None:
            clock = self._clock_of(column)
            serial = in_sequence(self.model, groups, clock.groups if clock else None)
            looks["neighbours"] = serial if serial.correlation >= LEAST_CORRELATION else Likeness()
        if column.count >= MANY_GROUPS:
            slopes = (within_groups(score, groups, by_size=False) for score in scores.T)
            best = max(slopes, key=lambda likeness: round(likeness.z, 6), default=Likeness())
            looks["slopes"] = best.among(scores.shape[1])
        own = column_squares(scores)
        added = column_squares(sums_by(groups, scores)) - own
        shares = added / np.maximum(own if beyond is None else shared, 1e-12)
        looks = looks or {"groups": Likeness()}
        evidence = min(looks, key=lambda name: max(looks[name].pvalue, _PLAIN))
        likeness = looks[evidence].among(len(looks))
        return Grouped(column, evidence, likeness, float(np.sqrt(1 + shares.max(initial=0))))

    def are_bins(self, column: Column) -> bool:
        """Whether the groups are ranges of the response or of a covariate."""
        design, known = self.model.design, column.codes >= 0
        numbers = [item.values for item in self._curves]
        for values in (design.response, *numbers):
            low, high = np.full(column.count, np.inf), np.full(column.count, -np.inf)
            np.minimum.at(low, column.codes[known], values[known])
            np.maximum.at(high, column.codes[known], values[known])
            copied = values is design.response and column.count < MANY_GROUPS
            apart = (np.sort(low)[1:] >= np.sort(high)[:-1]).all()
            if apart and (copied or np.mean(high > low) > 0.5):
                return True
        return False

    def _may_cluster(self, column: Column) -> bool:
        sizes = column.sizes
        paired = sizes[sizes > 1]
        if column.kind in ("counter", "measure") or len(paired) < LEAST_GROUPS:
            return False
        if 4 * paired.sum() < len(column.codes):
            return False
        if column.kind != "label" and self._is_covariate(column):
            return False
        # A few levels, or a few that hold nearly all rows, must be laid out as an experiment is.
        few = column.count <= FEW_LEVELS or sizes.sum() ** 2 < LEAST_GROUPS * (sizes @ sizes)
        return not few or np.ptp(sizes) == 0 or self._clock_of(column) is not None

    def _is_absorbed(self, column: Column) -> bool:
        """Whether the model has a dummy for each group, so that no group's mean is left."""
        weighted = self.model.residuals * self.model.design.root_weights
        sums = sums_by(column.groups, weighted)[: column.count]
        return bool(sums @ sums <= 1e-12 * (weighted @ weighted))

    def _is_covariate(self, column: Column) -> bool:
        """Whether numbers measure something, rather than name the groups."""
        if column.name in self._numbers and column.kind != "date":
            return True
        if self._is_absorbed(column):
            return False
        follows, correlation = _follows(self._levels, column)
        return follows or (correlation < _SLIGHT and _follows(self._response, column)[0])

    def _clock_of(self, column: Column) -> Column | None:
        """The time of a panel: it runs through each group, and never repeats in one."""
        clock = next(self._clocks(column), None)
        self.consulted += [clock] if clock else []
        return clock

    def _clocks(self, column: Column) -> Iterator[Column]:
        rows = len(column.codes)
        for kind in ("date", "whole"):
            for clock in self._table:
                cells = clock.count * column.count
                if clock.kind == kind and clock is not column and rows <= cells <= 4 * rows:
                    keys = column.groups * rows + clock.groups
                    if len(pd.unique(keys)) == rows and 3 * clock.count <= rows:
                        yield clock
