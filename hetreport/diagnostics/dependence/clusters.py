"""Three tests within the groups of a column: of the residuals, the slopes and the neighbours."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from hetreport.data.design.grouping_columns import CodedColumn, is_sorted
from hetreport.diagnostics.dependence.candidates import LEAST_GROUPS, MANY_GROUPS, Candidates
from hetreport.diagnostics.dependence.correlation import (
    UNCORRELATED,
    Correlation,
    between_neighbours,
    within_groups,
)
from hetreport.diagnostics.dependence.serial import LEAST_AUTOCORRELATION, MOST_ROWS
from hetreport.diagnostics.dependence.sorting import without_copies
from hetreport.numerics.arrays import Floats, Integers, Mask, column_squares
from hetreport.numerics.blocks import sums_by
from hetreport.regression import Regression

Evidence = Literal["groups", "slopes", "neighbours"]

_DECISIVE = 1e-4  # of two tests with p-values below this, the more direct one is reported


@dataclass(frozen=True)
class ClusterTest:
    """The strongest of the tests within a column's groups.

    `ratio` is roughly how many times as large clustering by it makes a slope's standard error.
    """

    column: CodedColumn
    evidence: Evidence
    correlation: Correlation
    ratio: float


class ClusterTester:
    """Tests the candidates. `slopes` are the positions of the coefficients whose errors count."""

    def __init__(self, candidates: Candidates, slopes: list[int]) -> None:
        self._candidates = candidates
        self._model = candidates.model
        self._slopes = slopes

    @cached_property
    def _slope_scores(self) -> Floats:
        """What each row adds to the error of each slope."""
        scores = self._model.estimator[:, self._slopes] * self._model.corrected[:, None]
        return np.asfortranarray(scores / np.maximum(np.abs(scores).max(axis=0), 1e-300))

    def test(self, column: CodedColumn, beyond: Integers | None = None) -> ClusterTest:
        """Pairs of rows in one of the clusters `beyond` do not count."""
        groups = column.groups
        means = self._candidates.mean_scores
        scores = self._slope_scores
        variances = column_squares(scores)
        if beyond is not None:
            variances = column_squares(sums_by(beyond, scores))
            cells, pairs = pd.factorize(groups * (beyond.max() + 1) + beyond)
            groups = pairs // (beyond.max() + 1)
            means = sums_by(cells, means)
            scores = sums_by(cells, scores)

        tests: dict[Evidence, Correlation] = {}
        if not self._candidates.has_dummies(column):
            tests["groups"] = within_groups(means, groups)
        elif beyond is None:
            tests["neighbours"] = self._of_neighbours(column)
        # Slopes that differ along what may be a measurement are an interaction.
        if column.count >= MANY_GROUPS and self._candidates.roles[column] == "label":
            tests["slopes"] = _of_slopes(scores, groups)
        tests = tests or {"groups": UNCORRELATED}
        evidence = min(tests, key=lambda name: max(tests[name].pvalue, _DECISIVE))

        added = column_squares(sums_by(groups, scores)) - column_squares(scores)
        ratio = np.sqrt(1 + np.max(added / np.maximum(variances, 1e-12), initial=0))
        return ClusterTest(column, evidence, tests[evidence].bonferroni(len(tests)), float(ratio))

    def _of_neighbours(self, column: CodedColumn) -> Correlation:
        time = self._candidates.panel_time(column)
        found = within_panel(self._model, column.groups, time.groups if time else None)
        if found.estimate < LEAST_AUTOCORRELATION:
            return UNCORRELATED
        return found


def within_panel(model: Regression, units: Integers, periods: Integers | None) -> Correlation:
    """The autocorrelation within each unit, apart from the unit's mean and the period's.

    Without periods the table's order counts, unless the units are sorted by a variable.
    """
    values = model.residuals
    if periods is None:
        order = np.argsort(units, kind="stable")
    else:
        order = np.lexsort((periods, units))
        values = _without_period_means(values, periods)
    rows = without_copies(model, order[:MOST_ROWS])
    same_unit = np.diff(units[rows]) == 0
    if periods is None and _is_sorted_within(model, rows, same_unit):
        return UNCORRELATED
    segments = np.cumsum(np.r_[0, ~same_unit])
    constant = model.design.root_weights[rows]
    return between_neighbours(values[rows], model.projection.q[rows], segments, [constant])


def _of_slopes(scores: Floats, groups: Integers) -> Correlation:
    """Whether a clustered variance exceeds the robust one, for the slope that shows it most."""
    tests = (within_groups(score, groups, by_size=False) for score in scores.T)
    strongest = max(tests, key=lambda test: round(test.z, 6), default=UNCORRELATED)
    return strongest.bonferroni(scores.shape[1])


def _without_period_means(values: Floats, periods: Integers) -> Floats:
    """A period of a few rows keeps its mean, which is mostly those rows' own errors."""
    sizes = np.bincount(periods)
    means = sums_by(periods, values) / np.where(sizes >= LEAST_GROUPS, sizes, np.inf)
    return values - means[periods]


def _is_sorted_within(model: Regression, rows: Integers, same_unit: Mask) -> bool:
    """Whether the response or a covariate runs one way in each unit. A policy dummy may."""
    for values in (model.design.response[rows], *model.design.encoded.matrix[rows].T):
        steps = np.sign(np.diff(values)) * same_unit
        if is_sorted(np.cumsum(steps)) and len(set(values)) > 2:
            return True
    return False
