"""Whether the heteroskedasticity is real: the mean, the outliers and the variance model's fit."""

from typing import Literal

from hetreport.analysis.records.base import Coefficient, Curve, Label, Maybe, Names, Numbers, Record
from hetreport.analysis.records.inference import Refit
from hetreport.analysis.records.model import PointEstimate

# What the evidence supports. "variance_model" is real heteroskedasticity that the model misfits.
Story = Literal["constant", "real", "wrong_mean", "outliers", "variance_model"]
RivalName = Literal["real", "scale", "terms", "rows"]
Standing = Literal["best", "close", "separate", "behind", "absent"]


class Smoothing(Record):
    """A kernel test. `trace` has the p-value at each bandwidth, along the likeliest covariate."""

    statistic: float
    pvalue: float
    rejected: bool
    covariate: str
    trace: Curve


class Explanation(Record):
    """One rival account of the residuals. All its numbers are null if there is no such rival.

    `support` is its lead in Schwarz's criterion, as a log-likelihood, over the user's formula with
    a constant variance. `ratio` is what it leaves of the verdict's ratio of standard deviations,
    and `removed` the share of that ratio's logarithm that goes. The `best` is the story.
    """

    name: RivalName
    support: Maybe = None
    verdict_pvalue: Maybe = None
    ratio: Maybe = None
    removed: Maybe = None
    standing: Standing = "absent"


class Remedy(Record):
    """Another formula. It `removes` the heteroskedasticity if that is gone or much smaller.

    It takes the response to a `power`, the `logged` covariates to logarithms, and adds `terms`.
    At most one is `advised`. One that `misfits` misses a pattern itself. If it keeps the
    response, it takes a `share` of the residual variance.
    """

    change: Literal["terms", "logarithm", "logarithms", "power"]
    formula: str
    verdict_pvalue: float
    ratio: float
    removes: bool
    misfits: bool = False
    power: float | None = None
    logged: Names = ()
    terms: Names = ()
    advised: bool = False
    share: float | None = None

    @property
    def rival(self) -> RivalName:
        return "terms" if self.change == "terms" else "scale"


class BoxCox(Record):
    """The likeliest power of the response and its interval, with the `logged` covariates."""

    power: float
    lower: float
    upper: float
    logged: Names


class Misfit(Record):
    """The `share` of the residual variance that the missed terms take.

    They move the estimate of `term` most, by `shift` of its standard errors. The pattern is a bend
    `along` one covariate, or the interaction of two. The share is 0 if nothing that was tried
    predicts left-out rows better.
    """

    share: float
    term: str | None
    shift: float
    slight: bool
    along: Names = ()


class Averages(Record):
    """The terms in focus under the advised formula: average slopes and effects.

    Those `without_meaning` cannot change alone in the user's formula, as in an interaction.
    """

    coefficients: tuple[Coefficient, ...]
    without_meaning: Names
    not_computed: Names


class Mean(Record):
    """`pvalue` combines the kernel test with the search for `missed` terms.

    A `saturated` formula gives each kind of row a mean of its own, and so cannot miss a pattern.
    """

    pvalue: Maybe
    doubtful: bool
    kernel: Smoothing | None
    missed: Names
    remedies: tuple[Remedy, ...]
    misfit: Misfit | None = None
    box_cox: BoxCox | None = None
    saturated: bool = False
    averages: Averages | None = None

    @property
    def checked(self) -> bool:
        return self.pvalue is not None or self.saturated

    @property
    def cure(self) -> Remedy | None:
        """The formula to change to."""
        return next((remedy for remedy in self.remedies if remedy.advised), None)


class SteeperWeights(Record):
    """A higher power of the user's `weights`, with the verdict and the ratio that it leaves."""

    weights: str
    verdict_pvalue: float
    ratio: float


class Flagged(Record):
    """A row that stands out, as a fit that such rows cannot pull sees it."""

    row: Label
    response: float
    fitted: float
    deviation: float
    residual: float


class Trace(Record):
    name: str
    values: tuple[Maybe, ...]


class SearchCourse(Record):
    """The course of the search. Every series has one value for each of `steps`."""

    steps: tuple[int, ...]
    residuals: tuple[Maybe, ...]
    envelopes: tuple[Trace, ...]
    signal: int | None
    coefficients: tuple[Trace, ...]
    parameters: tuple[Trace, ...]


class JoinedRow(Record):
    """The `step` at which a row entered the search for good, and its final `residual` in SD."""

    row: Label
    step: int
    residual: float
    flagged: bool


class Scatter(Record):
    """The plotted and the flagged rows. `joined` is the step at which each entered for good.

    `x` is the covariate called `label`, or the fitted values if that is null. `latest` names the
    last of all rows to enter, the very last first, and the most influential row in any case.
    """

    label: str | None
    x: Numbers
    response: Numbers
    lower: Numbers
    upper: Numbers
    residuals: Numbers
    joined: tuple[int, ...]
    flagged: tuple[bool, ...]
    limit: float
    latest: tuple[JoinedRow, ...] = ()


class Outliers(Record):
    """`flagged` lists the most extreme of the `count` rows; tables/rows.csv marks them all.

    With `heavy_tails` they may be no more than the ends of a long tail or of the unequal spread.
    They are `explained` if another formula fits them. `robust` are the MM estimates. `search` and
    `scatter` are null if there are too few rows for a forward search. The standard deviations are
    a resistant fit's, unless they are `by_variance_model`.
    """

    kind: str
    on: Names
    count: int
    few: bool
    heavy_tails: bool
    flagged: tuple[Flagged, ...]
    search: SearchCourse | None
    scatter: Scatter | None
    without: Refit | None
    explained: bool = False
    robust: tuple[PointEstimate, ...] = ()
    substitution: str | None = None
    by_variance_model: bool = False

    @property
    def apart(self) -> bool:
        return bool(self.count) and not self.heavy_tails

    @property
    def gross(self) -> bool:
        """Whether the rows look like mistakes."""
        return self.apart and self.few

    @property
    def accidents(self) -> bool:
        """The same, by the name that users' templates may know."""
        return self.gross
