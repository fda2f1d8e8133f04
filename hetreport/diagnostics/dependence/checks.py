"""`check_dependence`: the tests that suit the way in which the rows are said to belong together."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hetreport.data.design.dependence import ROW_ORDER, Dependence, Grouping
from hetreport.diagnostics.dependence.groups import in_sequence, levels_of
from hetreport.diagnostics.dependence.likeness import Likeness, within_groups
from hetreport.diagnostics.dependence.search import Search, counted_slopes
from hetreport.diagnostics.dependence.series import Series, Test
from hetreport.display import Card, Displayed
from hetreport.errors import NotApplicable, check_count
from hetreport.regression import Regression, studied

LAGS = 4


@dataclass(frozen=True, repr=False, eq=False)
class DependenceTest(Displayed):
    """`table` has the `statistic` and `pvalue` of each test. `pvalue` sums them up.

    The tests ran along the `columns`, or along the rows' order if there are none.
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

    A series has the rows `breusch_godfrey`, `durbin_watson` and `arch`, and the p-value of the
    first. `lags` is the order of the first and the last.

    Clusters have the row "within" and their name, whose statistic is the correlation of two
    residuals in a cluster. A panel adds `serial`, that of successive residuals in a cluster beside
    the cluster's mean. The p-value is the least, with Bonferroni's allowance.

    If the model declares neither, the tests of a series take the rows in their order, and each
    column that groups or orders the rows has a row of its own. The p-value is then that of the
    report's look for dependence, which is not misled by a sorted table.
    """
    check_count("lags", lags, 1)
    model = studied(model)
    if dependence := model.design.dependence:
        return declared_checks(model, dependence, lags)
    search = Search(model, (), counted_slopes(model))
    tests = _of_series(Series(model, in_row_order(model)), lags)
    looks = {f"within {look.column.name}": look.likeness for look in search.grouped}
    looks |= {
        f"along {order.clock.name if order.clock else ROW_ORDER}": order.likeness
        for order in search.orders
    }
    return DependenceTest(search.pvalue, _table(tests | _of_looks(looks)), tuple(search.looked))


def declared_checks(model: Regression, dependence: Dependence, lags: int) -> DependenceTest:
    if time := dependence.series:
        tests = _of_series(Series(model, time), lags)
        return DependenceTest(tests["breusch_godfrey"][1], _table(tests), dependence.columns)
    levels = levels_of(model)
    looks = {
        f"within {item.name}": within_groups(levels, item.codes) for item in dependence.clusters
    }
    if time := dependence.time:
        units = next((item for item in dependence.clusters if item.name != time.name), None)
        looks |= {"serial": in_sequence(model, units.codes, time.codes)} if units else {}
    pvalue = min(look.among(len(looks)).pvalue for look in looks.values())
    return DependenceTest(pvalue, _table(_of_looks(looks)), dependence.columns)


def in_row_order(model: Regression) -> Grouping:
    levels, codes = np.unique(model.design.positions, return_inverse=True)
    return Grouping(ROW_ORDER, codes, pd.Index(levels))


def _of_series(series: Series, lags: int) -> dict[str, Test]:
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


def _of_looks(looks: dict[str, Likeness]) -> dict[str, Test]:
    return {name: (look.correlation, look.pvalue) for name, look in looks.items()}


def _table(tests: dict[str, Test]) -> pd.DataFrame:
    return pd.DataFrame(tests.values(), pd.Index(tests, name="test"), ["statistic", "pvalue"])
