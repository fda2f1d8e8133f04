"""The model of the variance, its intervals, and the fit that it weights."""

from typing import Any, Literal

from pydantic import Field

from hetreport.analysis.records.base import (
    Axis,
    Band,
    Coefficient,
    Curve,
    Details,
    Maybe,
    Names,
    Numbers,
    Record,
    Rows,
)
from hetreport.analysis.records.diagnosis import Omission
from hetreport.analysis.records.inference import Change


class Rival(Record):
    """`gain` is the mean held-out quasi-likelihood over that of constant variance.

    A model that gains more than the chosen one was `short_of` clearly beating the one so titled.
    A `simple` one can be said in a sentence, and is preferred.
    """

    kind: str
    title: str
    gain: Maybe
    std_error: Maybe
    chosen: bool
    short_of: str | None = None
    simple: bool = False


class Parameter(Record):
    """The coefficient of a term, in the data's units."""

    term: str
    estimate: float
    lower: Maybe = None
    upper: Maybe = None


class Equation(Record):
    """A variance function, written out around the index Σ estimate × term.

    By `form`, the variance is the index itself, its square, its exponential, or that plus the last
    parameter. `floor` is the least variance, if any row is held there.

    `digits` of each estimate give every variance to 1%. Unless it is `explicit`, a term's name is
    not enough to compute it. `level` is null if the parameters have no limits, and `replicates` is
    0 if those are large-sample ones. If it is `curved`, its terms mean little one by one, and the
    report shows its values in their place.
    """

    form: Literal["linear", "square", "exponential", "shifted"]
    parameters: tuple[Parameter, ...]
    floor: float | None
    digits: int
    explicit: bool
    level: float | None = None
    replicates: int = 0
    curved: bool = False


class VarianceEffect(Record):
    """One covariate's part in the standard deviation, with its limits at a `level`.

    By `shape`, the `estimate` is the exponent of a "power" of the `subject`; the factor for each
    `step` of a "trend", which may be `in_days`; the ratio of the `noisiest` of the "levels" to the
    `quietest`; or a or b of √(a² + (b·x)²), the "constant" and the "proportional" part. The
    `covariate` and the `subject` are null for the fitted mean.
    """

    shape: Literal["power", "trend", "levels", "constant", "proportional"]
    covariate: str | None
    subject: str | None
    estimate: float
    lower: float
    upper: float
    level: float
    step: float | None = None
    in_days: bool = False
    quietest: str | None = None
    noisiest: str | None = None

    @property
    def may_be_absent(self) -> bool:
        """Whether the limits allow that this part does not change the standard deviation."""
        if self.shape == "constant":
            return True
        return self.lower <= (1 if self.shape in ("trend", "levels") else 0) <= self.upper


class CustomaryWeights(Record):
    """The exponents k of the weights 1/xᵏ that the data allow, and those that they reject.

    They allow those within the limits of the best `power` of x, provided that a power `fits`.
    """

    power: VarianceEffect
    fits: bool
    allowed: tuple[int, ...]
    rejected: tuple[int, ...]


class Alvm(Equation):
    """The ALVM that is best on held-out rows. It is `recommended` if it is the report's model too.

    `curves` are its standard deviations along the panels of the report's model.
    """

    kind: str
    title: str
    on: Names
    details: Details
    recommended: bool
    comparison: tuple[Rival, ...]
    not_fitted: tuple[Omission, ...]
    curves: tuple[Curve, ...]


class RatioTest(Record):
    """The likelihood ratio against constant variance. `robust_pvalue` allows for heavy tails."""

    statistic: Maybe
    df: int | None
    pvalue: Maybe
    robust_pvalue: Maybe
    note: str | None


class Criterion(Record):
    """AIC and BIC of the regression under a model of the variance."""

    kind: str
    parameters: float
    log_likelihood: float
    aic: float
    bic: float


class Intervals(Record):
    """`replicates` is 0 for the large-sample form. `width` is the median of upper/lower.

    They come from a flexible model `on` these covariates, or else from the report's own model.
    They are `doubtful` if simulations show that the method covers too seldom.
    """

    level: float
    replicates: int
    failed: int
    width: Maybe
    method: str = "auto"
    resampling: str | None = None
    simultaneous: bool = False
    on: Names = ()
    doubtful: bool = False


class Panel(Record):
    """The fitted standard deviation and its limits, averaged over rows close on the axis.

    `misfit` has the means of the variance residuals, and the range that chance would allow them.
    """

    axis: Axis
    band: Band
    misfit: Band | None = None


class WeightingShift(Record):
    """The test of the weighted fit against the ordinary one, over the terms in focus.

    `term` shows the clearest difference. Weighting is advised only if the p-value is over `limit`.
    """

    pvalue: float
    significant: bool
    limit: float
    term: str
    before: float
    after: float


class Weighted(Record):
    """Weighted least squares, beside ordinary least squares with the recommended errors.

    `width` is the median ratio of the intervals' widths. The `moved` terms have left their ordinary
    interval. `before` and `after` are the binned spread of the standardised residuals.

    The adaptive `method` leaves the rows unweighted unless `applied`. The intervals are `doubtful`
    if simulations show that this kind of weights makes them too short.
    """

    cov: str
    coefficients: tuple[Coefficient, ...]
    width: Maybe
    efficiency: Maybe
    changes: tuple[Change, ...]
    moved: Names
    residuals: Numbers
    before: Curve
    after: Curve
    method: str = "two_step"
    iterations: int | None = None
    pretest_pvalue: float | None = None
    applied: bool = True
    doubtful: bool = False
    shift: WeightingShift | None = None


class Variance(Record):
    """`least` and `greatest` are fitted standard deviations.

    `options` make `fit_variance` give this model. `misfits` are Wang and Zhou's variance residuals
    u/ω̂ − 1 in the plotted rows. If weighting made some rows look far quieter than least squares
    does, `locked` says whether the model was "refitted" to the ordinary residuals or "kept".
    `unmodelled` are drivers that it cannot follow: the columns that form the clusters.

    The `effects`, if there are any, say all of the model. It was fitted without the rows
    `left_out`, and `efficiency_without` is that of weighting if the regression lacks them too.
    """

    kind: str
    title: str
    on: Names
    least: float
    greatest: float
    floor: float
    floored_rows: int
    details: Details
    comparison: tuple[Rival, ...]
    not_fitted: tuple[Omission, ...]
    intervals: Intervals | None
    panels: tuple[Panel, ...]
    weighted: Weighted | None
    options: dict[str, Any] = Field(default_factory=dict)
    equation: Equation | None = None
    ratio_test: RatioTest | None = None
    criteria: tuple[Criterion, ...] = ()
    misfits: Numbers = ()
    locked: Literal["refitted", "kept"] | None = None
    unmodelled: Names = ()
    effects: tuple[VarianceEffect, ...] = ()
    customary: CustomaryWeights | None = None
    left_out: Rows | None = None
    efficiency_without: Maybe = None
