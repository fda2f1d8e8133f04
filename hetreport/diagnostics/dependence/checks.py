"""`check_dependence`: the tests that suit the way in which the rows are said to belong together."""

from dataclasses import dataclass
from functools import singledispatch

import numpy as np
import pandas as pd

from hetreport.data.design.declared import ROW_ORDER
from hetreport.data.design.dependence import (
    ClusteredRows,
    RowStructure,
    SerialRows,
)
from hetreport.data.design.grouping import Grouping
from hetreport.diagnostics.dependence.candidates import mean_scores
from hetreport.diagnostics.dependence.clusters import within_panel
from hetreport.diagnostics.dependence.correlation import Correlation, within_groups
from hetreport.diagnostics.dependence.search import DependenceSearch, counted_slopes
from hetreport.diagnostics.dependence.series import ResidualSeries, Tested
from hetreport.display import Card, Displayed
from hetreport.errors import NotApplicable, check_count
from hetreport.regression import Regression

LAGS = 4


@dataclass(frozen=True, repr=False, eq=False)
class DependenceTest(Displayed):
    """The result of `check_dependence`.

    Attributes
    ----------
    pvalue : float
        Of the hypothesis that the errors of different rows are uncorrelated. It sums up the tests.
    table : pandas.DataFrame
        A row for each test, with its `statistic` and `pvalue`.
    columns : tuple of str
        The columns along which the tests ran. It is empty if they had only the order of the rows.

    Examples
    --------
    >>> model = hr.ols("foodexp ~ income", "engel.csv", time="row_order")
    >>> result = hr.check_dependence(model)
    >>> result.columns
    ('row_order',)
    >>> list(result.table.columns)
    ['statistic', 'pvalue']
    """

    pvalue: float
    table: pd.DataFrame
    columns: tuple[str, ...]

    def _card(self) -> Card:
        facts: dict[str, object] = {
            "Null hypothesis": "the rows' errors are uncorrelated",
            "Along": self.columns or "the order of the rows",
            "p-value": self.pvalue,
        }
        return Card("Tests of dependence between rows", facts, self.table)


def check_dependence(model: Regression, *, lags: int = LAGS) -> DependenceTest:
    """Test that the errors of different rows are uncorrelated.

    Parameters
    ----------
    model : Regression
        A fit from `ols`, or a fitted model that `ols` accepts. Its `cluster` and `time` choose the
        tests.
    lags : int, default 4
        The order of the Breusch-Godfrey and ARCH tests.

    Returns
    -------
    DependenceTest
        The `table` of the tests, one `pvalue` for all, and the `columns` along which they ran.

    Raises
    ------
    NotApplicable
        If a series is too short for so many lags, or the model fits the mean of every period.

    Notes
    -----
    A series has the rows `breusch_godfrey` (Breusch, 1978; Godfrey, 1978), `durbin_watson` and
    `arch` (Engle, 1982), and the p-value of the first. The first two assume constant variance.

    Clusters have the row "within" and their name, whose statistic is the correlation of two
    residuals in a cluster. A panel adds `serial`, that of successive residuals in a cluster beside
    the cluster's mean. The p-value is the least, with Bonferroni's allowance. These tests assume
    neither normal errors nor constant variance.

    If the model declares neither, the tests of a series take the rows in their order, and each
    column that groups or orders the rows has a row of its own. The p-value is then that of the
    report's search for dependence, which is not misled by a sorted table.

    Examples
    --------
    >>> model = hr.ols("foodexp ~ income", "engel.csv", time="row_order")
    >>> result = hr.check_dependence(model, lags=2)
    >>> list(result.table.index)
    ['breusch_godfrey', 'durbin_watson', 'arch']
    >>> round(float(result.table.loc["durbin_watson", "statistic"]), 2)
    1.41
    """
    check_count("lags", lags, 1)
    return checks_of(model.design.dependence, model, lags)


@singledispatch
def checks_of(dependence: RowStructure, model: Regression, lags: int) -> DependenceTest:
    """The tests that suit this structure. Where none is declared, one is searched for."""
    search = DependenceSearch(model, (), counted_slopes(model))
    correlations = {f"within {x.column.name}": x.correlation for x in search.cluster_tests}
    for test in search.serial_tests:
        correlations[f"along {test.column.name if test.column else ROW_ORDER}"] = test.correlation
    tests = _of_series(ResidualSeries(model, in_row_order(model)), lags)
    tests |= _of_correlations(correlations)
    along = {test.column.name for test in search.cluster_tests}
    along |= {test.column.name for test in search.serial_tests if test.column}
    columns = tuple(name for name in search.tested if name in along)
    return DependenceTest(search.pvalue, _table(tests), columns)


@checks_of.register
def _series_checks(dependence: SerialRows, model: Regression, lags: int) -> DependenceTest:
    tests = _of_series(ResidualSeries(model, dependence.time), lags)
    return DependenceTest(tests["breusch_godfrey"][1], _table(tests), dependence.columns)


@checks_of.register
def _cluster_checks(dependence: ClusteredRows, model: Regression, lags: int) -> DependenceTest:
    scores = mean_scores(model)
    correlations = {
        f"within {item.name}": within_groups(scores, item.codes) for item in dependence.clusters
    }
    time = dependence.time
    if time:
        units = [item for item in dependence.clusters if item.name != time.name]
        if units:
            correlations["serial"] = within_panel(model, units[0].codes, time.codes)
    pvalue = min(item.bonferroni(len(correlations)).pvalue for item in correlations.values())
    return DependenceTest(pvalue, _table(_of_correlations(correlations)), dependence.columns)


def in_row_order(model: Regression) -> Grouping:
    levels, codes = np.unique(model.design.positions, return_inverse=True)
    return Grouping(ROW_ORDER, codes, pd.Index(levels))


def _of_series(series: ResidualSeries, lags: int) -> dict[str, Tested]:
    if lags > series.most_lags:
        raise NotApplicable(
            f"With {series.time.count:,} periods and these coefficients, the tests of a series can "
            f"take at most {max(0, series.most_lags):,} lags, and not {lags:,}."
        )
    return {
        "breusch_godfrey": series.breusch_godfrey(lags),
        "durbin_watson": series.durbin_watson(),
        "arch": series.arch(lags),
    }


def _of_correlations(correlations: dict[str, Correlation]) -> dict[str, Tested]:
    return {name: (item.estimate, item.pvalue) for name, item in correlations.items()}


def _table(tests: dict[str, Tested]) -> pd.DataFrame:
    return pd.DataFrame(tests.values(), pd.Index(tests, name="test"), ["statistic", "pvalue"])
