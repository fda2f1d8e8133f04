"""Which columns of a table may be clusters.

The residuals also differ between a column's values if it is a covariate that the formula omits, or
an outcome. That is no dependence (Abadie, Athey, Imbens and Wooldridge, 2023).
"""

from typing import Literal

import numpy as np
import pandas as pd
from scipy import special

from hetreport.data.covariates.covariate import covariates_of
from hetreport.data.design.grouping_columns import CodedColumn
from hetreport.diagnostics.dependence.correlation import winsorised
from hetreport.numerics.arrays import Floats, Integers
from hetreport.numerics.blocks import sums_by
from hetreport.regression import Regression

# A "label" names units. A "number" may do so, or may measure something. The others are no clusters.
Role = Literal["label", "number", "factor", "measurement", "outcome"]

LEAST_GROUPS = 5  # fewer leave a clustered error next to no degrees of freedom
FEW_LEVELS = 7  # a factor with no more is a covariate, unless it is laid out as a panel
MANY_GROUPS = 20  # slopes that differ between fewer groups are an interaction

_LEAST_GROUPED = 0.25  # the share of rows in groups of two or more; fewer are chance ties
_LEAST_UNITS = 3  # rows for each period of a panel; a number that seldom repeats fits by chance
_ENOUGH_GROUPS = 12  # fewer, scattered over the table, are a trait such as an occupation
_MOST_GRADES = 50  # more groups with one response each are units whose rows repeat it
_SCATTERED = 0.2  # the share of a group's later rows that do not follow one of its own
_BELL = 0.5  # a correlation, since among thousands of units a faint one is significant
_BELL_LEVEL = 0.001
_CURVE_DEGREE = 3
_CURVE_LEVEL = 0.01
_SLIGHT = 0.1  # an intraclass correlation


def mean_scores(model: Regression) -> Floats:
    """The residuals as they enter a group's weighted mean."""
    return winsorised(model.residuals / np.sqrt(model.variance)) * model.design.root_weights


class Candidates:
    """The `roles` of the columns that group a `table`, and the `columns` that may be clusters.

    `times` collects the columns that were taken for the time of a panel.
    """

    def __init__(self, model: Regression, table: list[CodedColumn]) -> None:
        design = model.design
        self.model = model
        self.times: list[CodedColumn] = []
        self.mean_scores = mean_scores(model)
        self._table = table
        self._response = winsorised(design.response - design.response.mean())
        self._covariates = covariates_of(design.encoded, design.frame, model.columns).curves
        self._used_as_numbers = {name for item in self._covariates for name in item.variables}
        if design.weighting:
            self._used_as_numbers.update(design.weighting.columns)
        self.roles = {column: self._role(column) for column in table if self._groups_rows(column)}
        self.columns = [item for item, role in self.roles.items() if role in ("label", "number")]

    def has_dummies(self, column: CodedColumn) -> bool:
        """Whether the model fits the mean of each group."""
        weighted = self.model.residuals * self.model.design.root_weights
        sums = sums_by(column.groups, weighted)[: column.count]
        return bool(sums @ sums <= 1e-12 * (weighted @ weighted))

    def panel_time(self, units: CodedColumn, *, certain: bool = False) -> CodedColumn | None:
        """A column that runs through each unit, and never repeats in one. Dates go first.

        A number that the model does not use is not `certain`: it may count a trial's replicates.
        """
        dates = [item for item in self._table if item.kind == "date"]
        numbers = [item for item in self._table if item.kind == "whole"]
        if certain:
            numbers = [item for item in numbers if item.name in self._used_as_numbers]
        for time in dates + numbers:
            if _form_a_panel(units, time):
                self.times.append(time)
                return time
        return None

    def are_bins(self, column: CodedColumn) -> bool:
        """Whether the groups are ranges of the response or of a covariate."""
        response = self.model.design.response
        if column.count < MANY_GROUPS and _ranges_if_apart(column, response) is not None:
            return True  # even if each is one value: the column is the response in other words
        for values in (response, *(item.values for item in self._covariates)):
            ranges = _ranges_if_apart(column, values)
            # A covariate of the cluster, such as a school's size, has one value in each.
            if ranges is not None and np.mean(ranges > 0) > 0.5:
                return True
        return False

    def _groups_rows(self, column: CodedColumn) -> bool:
        if column.kind in ("counter", "measure"):
            return False
        shared = column.sizes[column.sizes > 1]
        if len(shared) < LEAST_GROUPS:
            return False
        if shared.sum() < _LEAST_GROUPED * len(column.codes):
            return False
        return column.kind == "label" or not self._is_measured(column)

    def _role(self, column: CodedColumn) -> Role:
        """What the column is likely to be. How the rows were sampled, no table can show."""
        if self.panel_time(column, certain=True):
            return "label"
        if _are_equal(column.sizes):
            return "factor" if self._is_factor(column) else "label"
        if self._sets_the_response(column):
            return "outcome"
        if column.spacing == "round":
            return "measurement"
        if self._is_factor(column):
            return "factor"
        if column.kind != "whole" or _stand_together(column):
            return "label"
        if _is_bell_shaped(column.sizes):
            return "measurement"
        return "label" if column.spacing == "consecutive" else "number"

    def _is_factor(self, column: CodedColumn) -> bool:
        """Whether the levels are so few that the formula had better take them as a covariate."""
        if _has_few_levels(column):
            return True
        if column.count >= _ENOUGH_GROUPS or column.kind == "date" or _stand_together(column):
            return False
        # Dummies cannot stand beside a covariate that was given to whole groups.
        matrix = self.model.design.encoded.matrix
        varying = (values for values in matrix.T if np.ptp(values) > 0)
        return not any(_variance_within(x, column) <= 1e-12 * np.var(x) for x in varying)

    def _sets_the_response(self, column: CodedColumn) -> bool:
        """Whether the response hardly varies in a group, though the model expects it to.

        A shared error would leave the covariates their effects within the group.
        """
        if column.count > _MOST_GRADES:
            return False
        response = self.model.design.response
        within = _variance_within(response, column)
        expected = _variance_within(self.model.fitted, column)
        return 2 * within + 1e-12 * np.var(response) < expected

    def _is_measured(self, column: CodedColumn) -> bool:
        """Whether numbers measure something, rather than name the groups."""
        if column.name in self._used_as_numbers and column.kind != "date":
            return True
        if self.has_dummies(column):
            return False
        curved, correlation = _fit_curve(self.mean_scores, column)
        if curved:
            return True
        return correlation < _SLIGHT and _fit_curve(self._response, column)[0]


def _has_few_levels(column: CodedColumn) -> bool:
    """Few levels, or a few that hold nearly all rows."""
    sizes = column.sizes
    effective = sizes.sum() ** 2 / (sizes @ sizes)
    return bool(column.count <= FEW_LEVELS or effective < LEAST_GROUPS)


def _are_equal(sizes: Integers) -> bool:
    return bool(np.ptp(sizes) == 0)


def _stand_together(column: CodedColumn) -> bool:
    """Whether the table lists one group after another, each in two stretches at most on average."""
    known = column.codes[column.codes >= 0]
    returns = np.count_nonzero(np.diff(known)) + 1 - column.count
    return bool(returns <= min(column.count, _SCATTERED * (len(known) - column.count)))


def _is_bell_shaped(sizes: Integers) -> bool:
    """Whether the middle values are common and those at both ends rare, as with a test's scores."""
    centrality = -(np.linspace(-1, 1, len(sizes)) ** 2)
    correlation = np.corrcoef(centrality, np.log(sizes))[0, 1]
    df = len(sizes) - 2
    t = correlation * np.sqrt(df / max(1 - correlation**2, 1e-12))
    return bool(correlation > _BELL and special.stdtr(df, -t) < _BELL_LEVEL)


def _variance_within(values: Floats, column: CodedColumn) -> float:
    sizes = np.bincount(column.groups)
    deviations = values - (sums_by(column.groups, values) / sizes)[column.groups]
    return float(deviations @ deviations / (len(values) - len(sizes)))


def _form_a_panel(units: CodedColumn, time: CodedColumn) -> bool:
    rows = len(units.codes)
    if not _LEAST_UNITS * time.count <= rows <= time.count * units.count:
        return False
    return len(pd.unique(units.groups * rows + time.groups)) == rows


def _ranges_if_apart(column: CodedColumn, values: Floats) -> Floats | None:
    """The range of the values in each group, unless those of two groups overlap."""
    known = column.codes >= 0
    low = np.full(column.count, np.inf)
    high = np.full(column.count, -np.inf)
    np.minimum.at(low, column.codes[known], values[known])
    np.maximum.at(high, column.codes[known], values[known])
    if (np.sort(low)[1:] >= np.sort(high)[:-1]).all():
        return high - low
    return None


def _fit_curve(values: Floats, column: CodedColumn) -> tuple[bool, float]:
    """Whether a polynomial in the column makes most of the differences between its groups' means.

    This is an analysis of variance: the curve, its lack of fit, and the noise. The second result is
    the intraclass correlation that the curve leaves.
    """
    sizes = column.sizes
    roots = np.sqrt(sizes)
    means = sums_by(column.groups, values)[: column.count] / roots
    normal_scores = special.ndtri((np.cumsum(sizes) - sizes / 2) / sizes.sum())
    degree = min(_CURVE_DEGREE, column.count // 3)
    powers = np.vander(normal_scores, degree + 1, increasing=True)
    parts = (np.linalg.qr(powers * roots[:, None])[0].T @ means) ** 2
    curve = parts[1:].sum()
    lack_of_fit = max(means @ means - parts.sum(), 1e-12 * curve, 1e-300)
    df = column.count - degree - 1
    noise = np.var(values)
    pvalue = special.chdtrc(degree, curve / noise)
    if special.chdtrc(df, lack_of_fit / noise) < 0.05:
        # The groups differ beside the curve, so it must stand out from their differences.
        pvalue = special.fdtrc(degree, df, curve / degree / (lack_of_fit / df))
    makes_most = curve - degree * noise > lack_of_fit - df * noise
    correlation = (lack_of_fit / df / noise - 1) / (sizes.mean() - 1)
    return bool(pvalue < _CURVE_LEVEL and makes_most), float(correlation)
