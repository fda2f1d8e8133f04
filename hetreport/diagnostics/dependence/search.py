"""The search for dependence that nobody declared: which structure explains the residuals best."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property, singledispatch

import numpy as np

from hetreport.data.covariates.covariate import covariates_of
from hetreport.data.design.dependence import ClusteredRows, RowStructure, SerialRows
from hetreport.data.design.grouping import Grouping
from hetreport.data.design.grouping_columns import CodedColumn, survey
from hetreport.diagnostics.dependence.candidates import FEW_LEVELS, MANY_GROUPS, Candidates, Role
from hetreport.diagnostics.dependence.clusters import ClusterTest, ClusterTester, Evidence
from hetreport.diagnostics.dependence.correlation import LEVEL, Correlation
from hetreport.diagnostics.dependence.serial import (
    LEAST_PERIODS,
    SerialTest,
    serial_test_of_clusters,
    serial_tests,
)
from hetreport.numerics.arrays import Integers
from hetreport.regression import Regression

# Rough ratios of standard errors, which are too low if the groups are few.
_PROMISING = 1.1
_WORTH_A_SECOND = 1.2
_DOUBTFUL_LEVEL = 0.001  # for a column that is no label, of which a table may have many
_MOST_OMITTED = 3
_MOST_SLOPES = 12  # each takes time, and a share of the level
_NEARLY_AS_STRONG = 0.75  # of the greatest z
_STRONG_IF_PREFERRED = 1 / 3  # the same, for many groups against a few, or a label against a number
_NESTED = 0.98  # the share of rows that must agree, since a few pupils change school
_ACROSS_Z = 2.5  # the z statistic of neighbours in different groups that shows a series


@dataclass(frozen=True)
class Proposal:
    """Dependence along `columns`, or along the rows' order, and the structure that allows for it.

    `ratio` is roughly how many times too small an error is. A series has no `clusters`.
    """

    columns: tuple[CodedColumn, ...]
    evidence: Evidence
    correlation: Correlation
    ratio: float
    clusters: tuple[CodedColumn | Grouping, ...] = ()


class DependenceSearch:
    """The tests along a table's columns and its rows' order, beyond the declared dependence.

    The columns that the user `named` are preferred among equals. `slopes` are the positions of
    the coefficients whose errors count.
    """

    def __init__(self, model: Regression, named: Collection[str], slopes: list[int]) -> None:
        self._model = model
        self._declared = model.design.dependence
        # A panel's time stays, since all clusters may share a period's shock.
        taken = {item.name for item in self._declared.ways}
        columns = survey(model.design, named)
        self._table = [item for item in columns if item.name not in taken]
        slopes = slopes[:_MOST_SLOPES]
        self._candidates = Candidates(model, self._table)
        self._tester = ClusterTester(self._candidates, slopes)
        self.serial_tests = self._serial_tests(columns, slopes)
        self.cluster_tests = self._test_beyond(
            _declared_units(self._declared, model), self._candidates.columns
        )
        self._covariates = self._covariate_tests()
        self.proposals = self._proposals()

    @property
    def tested(self) -> list[str]:
        """The names of the columns along which a test ran."""
        along = [*self._candidates.roles, *(test.column for test in self.serial_tests)]
        return [column.name for column in self._table if column in along]

    @property
    def pvalue(self) -> float:
        """That of all tests together, whether or not what they show matters."""
        clustered = [x for x in self.cluster_tests if not self._candidates.are_bins(x.column)]
        least = [
            min(test.correlation.pvalue for test in tests)
            for tests in (clustered, self.serial_tests)
            if tests
        ]
        return min(1.0, len(least) * min(least)) if least else 1.0

    @property
    def slight(self) -> SerialTest | None:
        """An autocorrelation that is significant, but too small to change a standard error."""
        return next((x for x in self.serial_tests if x.is_significant and not x.rejects), None)

    @property
    def omitted(self) -> list[ClusterTest]:
        """Of columns that are no clusters, but would change a standard error if taken for such.

        A factor goes before a measurement, which often stands for one.
        """
        tests = [test for test in self._covariates if test.ratio >= _PROMISING]
        tests = [test for test in tests if not self._candidates.are_bins(test.column)]
        tests.sort(key=lambda test: (self.role(test.column) == "measurement", -round(_z(test), 6)))
        return tests[:_MOST_OMITTED]

    def role(self, column: CodedColumn) -> Role:
        return self._candidates.roles[column]

    @cached_property
    def consulted(self) -> list[CodedColumn]:
        """All that the outcome rests on, without the order of any column that it does not need."""
        candidates = self._candidates.roles
        ordered = [item for test in self.serial_tests for item in (test.column, *test.keys)]
        ordered += self._candidates.times
        ordered += [column for column in candidates if column.kind == "date"]
        ordered += [x for x in candidates if self.role(x) in ("number", "measurement")]
        return [
            column if column in ordered else column.unordered()
            for column in self._table
            if column in ordered or column in candidates
        ]

    def _serial_tests(self, columns: list[CodedColumn], slopes: list[int]) -> list[SerialTest]:
        """Along each order; or, with one way of clustering, along the clusters themselves."""
        if not self._declared:
            return serial_tests(self._model, columns, slopes)
        names = [item.name for item in self._declared.clusters]
        clusters = (item for item in columns if [item.name] == names)
        tests = (serial_test_of_clusters(self._model, column, slopes) for column in clusters)
        return [test for test in tests if test]

    def _covariate_tests(self) -> list[ClusterTest]:
        """The significant ones, of the columns that are no clusters and have no dummies."""
        units = _declared_units(self._declared, self._model)
        tests = [
            min((self._tester.test(column, unit) for unit in units), key=_z)
            for column in self._candidates.roles
            if column not in self._candidates.columns and not self._candidates.has_dummies(column)
        ]
        return [test for test in tests if test.correlation.pvalue <= _DOUBTFUL_LEVEL]

    def _test_beyond(
        self, units: list[Integers | None], columns: list[CodedColumn]
    ) -> list[ClusterTest]:
        """With two ways of clustering, dependence must go beyond each."""
        count = len(self._candidates.roles)
        tests = []
        for column in columns:
            weakest = min((self._tester.test(column, unit) for unit in units), key=_z)
            tests.append(replace(weakest, correlation=weakest.correlation.bonferroni(count)))
        return tests

    def _rejects(self, test: ClusterTest) -> bool:
        level = LEVEL if self.role(test.column) == "label" else _DOUBTFUL_LEVEL
        if test.correlation.pvalue > level:
            return False
        if test.evidence == "slopes" and test.ratio < _PROMISING:
            return False
        return not self._candidates.are_bins(test.column)

    def _proposals(self) -> list[Proposal]:
        """The likeliest first."""
        found = list(filter(self._rejects, self.cluster_tests))
        found = [test for test in found if len(self._with(test.column)) <= 2]
        best = _best(self._preferring_labels(found))
        clusters = [self._clustering(best, found)] if best else []
        for test in self.serial_tests:
            if test.rejects and not self._is_explained(test, found):
                series = self._serial(test)
                if best and _series_goes_first(test, best):
                    return [series, *clusters]
                return [*clusters, series]
        return clusters

    def _serial(self, test: SerialTest) -> Proposal:
        """A series; or, without dates, the listed units at whose ends the correlation stops."""
        if not test.is_dated_series:
            for column in self._candidates.columns:
                across, pairs = self._across(column, test)
                if 2 * pairs < len(test.rows) and across < test.correlation.estimate / 2:
                    return Proposal((column,), "neighbours", test.correlation, 1, (column,))
        columns = (test.column,) if test.column else ()
        return Proposal(columns, "neighbours", test.correlation, test.ratio)

    def _clustering(self, best: ClusterTest, found: list[ClusterTest]) -> Proposal:
        """The best column, with a coarser or a second one if the dependence reaches further."""
        chosen = best
        clusters = self._with(best.column)
        second = self._second(best, found)
        if second and _nests(second.column.groups, best.column.groups):
            chosen = next(test for test in found if test.column is second.column)
            clusters = (second.column,)
        elif second:
            clusters = (*clusters, second.column)
        advised = [item for item in clusters if isinstance(item, CodedColumn)]
        synonyms = [test.column for test in found if _are_same(test.column, best.column)]
        columns = tuple(dict.fromkeys((*advised, best.column, *synonyms)))
        return Proposal(columns, chosen.evidence, chosen.correlation, chosen.ratio, clusters)

    def _second(self, first: ClusterTest, found: list[ClusterTest]) -> ClusterTest | None:
        """The best of the columns that add to the errors once the first is allowed for."""
        if self._declared.clusters:
            return None
        others = [x.column for x in found if x is not first]
        further = filter(self._rejects, self._test_beyond([first.column.groups], others))
        return _best([x for x in further if x.ratio >= _WORTH_A_SECOND and _has_many_groups(x)])

    def _with(self, column: CodedColumn) -> tuple[CodedColumn | Grouping, ...]:
        """The declared clusters and this column, which replaces any that lie within it."""
        kept = (item for item in self._declared.clusters if not _nests(column.groups, item.codes))
        return (*kept, column)

    def _preferring_labels(self, found: list[ClusterTest]) -> list[ClusterTest]:
        """Without numbers that may be measurements, if a label shows much the same.

        A number stays if it lies within that label's groups, as a unit does within its traits.
        """
        labels = [test for test in found if self.role(test.column) == "label"]

        def gives_way(number: ClusterTest) -> bool:
            rivals = (x.column for x in labels if _z(x) >= _STRONG_IF_PREFERRED * _z(number))
            return any(not _nests(label.groups, number.column.groups) for label in rivals)

        return [test for test in found if test in labels or not gives_way(test)]

    def _is_explained(self, series: SerialTest, found: list[ClusterTest]) -> bool:
        """Whether clusters, or a covariate that the formula omits, make the neighbours alike."""
        if not len(series.rows):
            return False
        if any(self._explains(groups, series) for groups in found):
            return True
        for test in self._covariates:
            grouping = test.column.grouping
            means = grouping.sums(self._model.residuals) / grouping.sizes
            rest = (self._model.residuals - means[grouping.codes])[series.rows]
            if rest[1:] @ rest[:-1] < series.correlation.estimate / 2 * (rest @ rest):
                return True
        return False

    def _explains(self, groups: ClusterTest, series: SerialTest) -> bool:
        """Whether neighbours are correlated only because they share a group."""
        across, pairs = self._across(groups.column, series)
        if across < series.correlation.estimate / 2:
            return True
        return groups.column.kind != "date" and bool(across * np.sqrt(pairs) < _ACROSS_Z)

    def _across(self, column: CodedColumn, series: SerialTest) -> tuple[float, int]:
        """The correlation of the neighbours that are in different groups, and their number."""
        values = self._model.residuals[series.rows]
        apart = np.diff(column.groups[series.rows]) != 0
        before = values[:-1][apart]
        after = values[1:][apart]
        return 2 * (before @ after) / max(before @ before + after @ after, 1e-300), len(before)


def counted_slopes(model: Regression, focus: Collection[str] = ()) -> list[int]:
    """The coefficients whose errors count: those in `focus`, or all but the dummies of groups."""
    covariates = covariates_of(model.design.encoded, model.design.frame, model.columns)
    slopes = (item for item in covariates if len(item.column_names) < FEW_LEVELS)
    names = set(focus) or {name for item in slopes for name in item.column_names}
    names = names or set(covariates.column_names) or set(model.columns)
    return [position for position, name in enumerate(model.columns) if name in names]


@singledispatch
def _declared_units(declared: RowStructure, model: Regression) -> list[Integers | None]:
    """The rows whose dependence is allowed for already, in each of the ways."""
    design = model.design
    return [design.positions if design.weight_type == "frequency" else None]


@_declared_units.register
def _declared_clusters(declared: ClusteredRows, model: Regression) -> list[Integers | None]:
    return list(declared.blocks)


@_declared_units.register
def _declared_periods(declared: SerialRows, model: Regression) -> list[Integers | None]:
    shared = 2 * declared.time.count <= model.nobs
    return [declared.time.codes] if shared else list(declared.blocks)


def _z(test: ClusterTest) -> float:
    return test.correlation.z


def _best(tests: list[ClusterTest]) -> ClusterTest | None:
    """The finest of those with nearly the strongest evidence, which peaks at the true groups.

    Those that would change the standard errors go first, a direct sign before the slopes', and
    many groups, such as firms, before a few, such as their industries.
    """
    if not tests:
        return None
    tests = [test for test in tests if test.ratio >= _PROMISING] or tests
    tests = [test for test in tests if test.evidence != "slopes"] or tests
    tests = list(filter(_has_many_groups, _strongest(tests, _STRONG_IF_PREFERRED))) or tests
    return max(_strongest(tests, _NEARLY_AS_STRONG), key=lambda test: test.column.count)


def _strongest(tests: list[ClusterTest], share: float) -> list[ClusterTest]:
    greatest = max(map(_z, tests))
    return [test for test in tests if _z(test) >= share * greatest]


def _has_many_groups(test: ClusterTest) -> bool:
    return test.column.count >= (LEAST_PERIODS if test.column.kind == "date" else MANY_GROUPS)


def _nests(coarse: Integers, fine: Integers) -> bool:
    """Whether each of the fine groups lies within one of the coarse."""
    parent = np.empty(fine.max() + 1, int)
    parent[fine] = coarse
    return bool(np.mean(parent[fine] == coarse) > _NESTED)


def _are_same(one: CodedColumn, other: CodedColumn) -> bool:
    return _nests(one.groups, other.groups) and _nests(other.groups, one.groups)


def _series_goes_first(series: SerialTest, groups: ClusterTest) -> bool:
    """Whether a series is the better account, as it is of the years in monthly data."""
    if series.is_dated_series or groups.column.kind == "date":
        return True
    return series.correlation.z > groups.correlation.z
