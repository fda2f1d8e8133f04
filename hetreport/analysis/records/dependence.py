"""Whether the rows' errors are independent of each other."""

import json
import shlex
from typing import Literal

from hetreport.analysis.records.base import Coefficient, Maybe, Names, Numbers, Record
from hetreport.analysis.records.inference import Change

MATERIAL = 1.2  # errors that are this many times too small leave a 95% interval with 90%


class Undeclared(Record):
    """Dependence that the settings do not allow for.

    It runs along the `columns`, or along the rows' order if there are none. `count` is the number
    of the first column's groups, or of the periods. `correlation` is that of two residuals in a
    group, or of neighbours if the `evidence` is "neighbours".

    `cluster` and `time` are the whole settings to rerun with, and `estimator` is what they bring.
    The ratios and `changes` lead from the recommended errors to its `coefficients`. `term` has the
    greatest ratio, and `widening` is the greatest ratio of the intervals' widths.

    A series is `dated` if its column holds dates; any other order may not be that of time. It
    `replaces_clusters` if it runs along the declared clusters, which a rerun must leave out.
    """

    kind: Literal["groups", "series"]
    columns: Names
    count: int
    evidence: Literal["groups", "slopes", "neighbours"]
    correlation: float
    pvalue: float
    matters: bool
    cluster: Names
    time: str | None
    estimator: str
    coefficients: tuple[Coefficient, ...]
    term: str | None
    least_ratio: Maybe
    greatest_ratio: Maybe
    widening: float
    changes: tuple[Change, ...]
    dated: bool = False
    replaces_clusters: bool = False

    @property
    def widens_only(self) -> bool:
        """Whether few degrees of freedom widen the intervals, rather than larger errors."""
        return (self.greatest_ratio or 0) < MATERIAL

    @property
    def flags(self) -> str:
        """The settings to rerun with, as the command takes them."""
        listed = (f"`{name}`" if "," in name else name for name in self.cluster)
        settings = [*(("cluster", name) for name in listed), ("time", self.time)]
        return " ".join(
            f"--{flag}{'=' if name.startswith('-') else ' '}{shlex.quote(name)}"
            for flag, name in settings
            if name is not None
        )

    @property
    def keywords(self) -> str:
        """The same for Python."""
        cluster = self.cluster[0] if len(self.cluster) == 1 else list(self.cluster) or None
        return ", ".join(
            f"{key}={json.dumps(value, ensure_ascii=False)}"
            for key, value in (("cluster", cluster), ("time", self.time))
            if value is not None
        )


class OmittedColumn(Record):
    """A column that is taken for no cluster, though the residuals differ between its values.

    A "factor" has few levels, a "measurement" is an amount, and an "outcome" all but sets the
    response. `correlation` is that of two residuals with one of its `count` values. The first page
    names a `prominent` one.
    """

    column: str
    role: Literal["factor", "measurement", "outcome"]
    count: int
    correlation: float
    pvalue: float
    prominent: bool


class SlightAutocorrelation(Record):
    """A significant autocorrelation that can change no error much, along `column` or the rows."""

    column: str | None
    correlation: float
    pvalue: float


class Check(Record):
    """One row of the table of `check_dependence`."""

    test: str
    statistic: Maybe
    pvalue: Maybe


class SeriesPlot(Record):
    """The residuals in time order, averaged over `span` periods a point, between `low` and `high`.

    `times` count days from `first_day` if there is one. `time` is null if they only count periods.
    The autocorrelations, of the residuals and of their sizes, start at lag 1. Chance keeps them
    within ±`limit`.
    """

    time: str | None
    first_day: str | None
    periods: int
    span: int
    times: Numbers
    residuals: Numbers
    low: Numbers
    high: Numbers
    autocorrelations: Numbers
    size_autocorrelations: Numbers
    limit: float


class ClusterPlot(Record):
    """The mean and quartiles of the residuals in some of `count` clusters, by rising mean.

    `labels` is empty for a column that the user did not name.
    """

    column: str
    count: int
    labels: Names
    means: Numbers
    lower: Numbers
    upper: Numbers
    low: Numbers
    high: Numbers


class Dependence(Record):
    """`looked` names the columns along which the analysis looked, beside the rows' order.

    `checks` and the plots are those of the declared dependence, or else of the one that was found,
    or of a dated series. A `volatile` one has large misses after large misses. One that was not
    declared is `dated` if dates order it. Its `classical_tests_reject` if Breusch-Godfrey
    or Durbin-Watson does. `coordinates` are columns that place the rows in space, along which
    nothing was tested.
    """

    looked: Names
    undeclared: Undeclared | None
    lags: int = 0
    checks: tuple[Check, ...] = ()
    volatile: bool = False
    series: SeriesPlot | None = None
    clusters: ClusterPlot | None = None
    dated: bool = False
    classical_tests_reject: bool = False
    slight: SlightAutocorrelation | None = None
    omitted: tuple[OmittedColumn, ...] = ()
    coordinates: Names = ()

    @property
    def found(self) -> Undeclared | None:
        """The undeclared dependence, if it makes the recommended errors too small."""
        return self.undeclared if self.undeclared and self.undeclared.matters else None

    def check(self, test: str) -> Check | None:
        return next((check for check in self.checks if check.test == test), None)
