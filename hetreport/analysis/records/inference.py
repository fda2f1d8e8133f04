"""The coefficients under each estimator of their covariance."""

from typing import Literal

from hetreport.analysis.records.base import Coefficient, Label, Maybe, Names, Record

# Why an estimator's intervals are known to cover too seldom.
Shortcoming = Literal["constant", "inconsistent", "independent", "short_memory", "biased"]


class Estimator(Record):
    """It is `consistent` if it is right in large samples of rows like these."""

    name: str
    citation: str
    consistent: bool
    coefficients: tuple[Coefficient, ...]


class Change(Record):
    """A term that is significant in one analysis and not in the other.

    The change is `by_freedom` if the new standard error alone would not have made it, and widens
    the interval less than its fewer degrees of freedom do. It is `minor` if both p-values are near
    the level, or if it concerns one level of a factor whose conclusion as a whole stands.
    """

    term: str
    pvalue_before: float
    pvalue_after: float
    joint: bool = False
    by_freedom: bool = False
    minor: Literal["borderline", "one_level"] | None = None


class ContrastEstimate(Coefficient):
    """A linear combination that the settings ask for, with the recommended error."""

    classical_std_error: Maybe
    classical_pvalue: Maybe


class Joint(Record):
    """The test that all the coefficients of a factor or a polynomial are zero.

    The `columns` include those of the term's `interactions`. The robust `df` is the smaller if some
    contrasts rest on rows with leverage 1, or on one cluster.
    """

    term: str
    columns: Names
    classical_df: int
    df: int
    classical_pvalue: Maybe
    pvalue: Maybe
    interactions: Names = ()


class Clustering(Record):
    """The clusters of one column. Their shares s of the weight are worth 1/Σs² equal clusters."""

    column: str
    count: int
    smallest: int
    largest: int
    effective: float


class Series(Record):
    """The periods of a series or panel, and the first autocorrelation of their mean residuals.

    EWC has `cosines` degrees of freedom; Newey-West and Driscoll-Kraay use `lags`.
    """

    column: str
    periods: int
    cosines: int
    lags: int
    autocorrelation: float

    @property
    def persistence(self) -> float:
        """How high the errors' autocorrelation may well be.

        That of the residuals gets its bias (Kendall, 1954) and one standard error added.
        """
        r = self.autocorrelation
        periods = self.periods
        return r + (1 + 3 * r) / periods + ((1 - r**2) / periods) ** 0.5


class Covariance(Record):
    """`changes` lead from the classical to the recommended errors, for the terms in focus.

    The coefficients in `focus` count one by one, and the `main` ones stand on the first page.
    The `wholes` count only as a whole.
    The ratios are those of the two errors. On the `disputed` terms some consistent estimators, the
    `dissenters`, disagree with the recommended one. Those with a p-value near alpha are
    `borderline`. If the settings prescribe another estimator than our choice, ours is `advised`,
    and theirs may have a `shortcoming`. Too few clusters or periods bear on the `replaced` terms,
    which have the error of independent rows.
    """

    recommended: str
    estimators: tuple[Estimator, ...]
    joint: tuple[Joint, ...]
    changes: tuple[Change, ...]
    least_ratio: Maybe
    greatest_ratio: Maybe
    disputed: Names
    dissenters: Names
    borderline: Names
    undefined: Names
    main: Names = ()
    focus: Names | None = None
    contrasts: tuple[ContrastEstimate, ...] = ()
    wholes: Names = ()
    advised: str | None = None
    shortcoming: Shortcoming | None = None
    clusters: tuple[Clustering, ...] = ()
    series: Series | None = None
    replaced: Names = ()

    @property
    def shown(self) -> tuple[Estimator, ...]:
        """Those that the report sets side by side. For dependent rows, HC2 stands for its kin."""
        wanted = ("HC2", self.recommended)
        return tuple(
            item
            for item in self.estimators
            if item.name in wanted or not (item.name[:2] == "HC" and (self.clusters or self.series))
        )

    def under(self, name: str) -> tuple[Coefficient, ...]:
        return next(item.coefficients for item in self.estimators if item.name == name)


class Shift(Record):
    """An estimate that leaves its interval, or moves by its error and by a fifth of itself."""

    term: str
    before: float
    after: float

    @property
    def reverses(self) -> bool:
        return self.before * self.after < 0


class Refit(Record):
    """The analysis without some rows.

    The interval of a `moved` term misses the original estimate. `shifts` are the largest changes
    among the terms in focus. It `clears_mean` if the mean was in doubt only because of the rows.
    `ratio` is the verdict's ratio of standard deviations, and `weighted_width` how wide weighting
    would make the intervals.
    """

    verdict_pvalue: float
    heteroskedastic: bool
    clears_mean: bool
    coefficients: tuple[Coefficient, ...]
    changes: tuple[Change, ...]
    moved: Names
    shifts: tuple[Shift, ...] = ()
    ratio: Maybe = None
    weighted_width: Maybe = None


class DominantRow(Record):
    """A row so far out that it alone holds a large `share` of the residual sum of squares."""

    row: Label
    share: float
    studentised: float


class Influence(Record):
    """The row with the largest Cook's distance, and the analysis without it if that is over 1."""

    row: Label
    leverage: float
    cooks_distance: float
    without: Refit | None
    dominant: DominantRow | None = None
