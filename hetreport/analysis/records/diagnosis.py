"""Whether the variance is constant, and what it depends on."""

from typing import Literal

from hetreport.analysis.records.base import (
    Axis,
    Curve,
    Details,
    Label,
    Maybe,
    Names,
    Numbers,
    Record,
)


class Score(Record):
    score: str
    covariate: str | None
    df: int
    pvalue: float


class Size(Record):
    """The standard deviation of the errors in the quietest and in the noisiest rows.

    They are the 5% and 95% points of a smooth model, shrunk so that noise does not count.
    """

    low: float
    high: float
    ratio: float

    @property
    def measurable(self) -> bool:
        """Whether the shrinking has left any difference, of which a share could be told."""
        return self.ratio >= 1.01

    @property
    def unbounded(self) -> bool:
        """Whether the quietest rows have so little spread that the ratio means nothing."""
        return self.ratio > 1e4


class VerdictRecord(Record):
    """`spread` is the residuals' standard deviation in bins of the fitted values.

    If it `follows_mean`, the fitted values show the change and no one covariate does. A verdict
    that found nothing has the `detectable_ratio` of standard deviations, which it would find half
    of the time, and with clusters or a time the `independent_pvalue` that it would have without.
    """

    pvalue: float
    heteroskedastic: bool
    permutations: int
    scores: tuple[Score, ...]
    size: Size
    spread: Curve
    follows_mean: bool = False
    detectable_ratio: Maybe = None
    independent_pvalue: Maybe = None


class CandidateDriver(Record):
    """`pvalue` is given the other covariates; both p-values are adjusted for their number."""

    covariate: str
    statistic: float
    df: int
    pvalue: Maybe
    marginal_pvalue: Maybe
    selected: bool


class Effect(Record):
    """The standard deviation of the `residuals` along one covariate: `fitted`, and in bins.

    With `effects_adjusted`, the other drivers' effects are divided out of all but `unadjusted`.
    """

    covariate: str
    shape: Literal["rising", "falling", "u_shaped", "peaked", "levels"]
    axis: Axis
    residuals: Numbers
    observed: Curve
    unadjusted: Curve
    fitted: Curve

    @property
    def size(self) -> Size:
        """From the lowest of the fitted standard deviations to the highest."""
        high = max(self.fitted.y)
        low = min(self.fitted.y)
        return Size(low=low, high=high, ratio=high / max(low, 1e-100))


class Ratio(Record):
    """One row supplies the `row_share` of the ratio's variance. If that is most, it is named."""

    term: str
    ratio: float
    z: float
    pvalue: float
    row: Label | None = None
    row_share: Maybe = None


class Ratios(Record):
    """The information ratios of Zhou, Song and Thompson. The `doubtful` fail assumption A3.

    The p-values and the selection are the bootstrap's. Results without a `largest_pvalue`, which
    tests the largest ratio, have the paper's instead.
    """

    table: tuple[Ratio, ...]
    pooled_ratio: float
    pooled_pvalue: float
    hybrid_pvalue: float
    selected: Names
    doubtful: Names
    alternative: str = "increasing"
    screened: bool = False
    sets: Names = ()
    largest_pvalue: Maybe = None


class RatioChoice(Record):
    """Goldfeld and Quandt's choice between the model and the same model divided by a covariate."""

    outcome: Literal["linear", "ratio", "undecided", "neither"]
    linear_pvalue: float
    ratio_pvalue: float


class RatioModel(RatioChoice):
    """The choice by their F test, and the same by their count of `peaks`."""

    by: str
    peaks: RatioChoice | None = None


class DriverEvidence(Record):
    """`selected` is empty unless the verdict is heteroskedastic.

    `suspects` matter when taken alone but cannot be told apart. `effects` are those of the selected
    covariates, or else of the likeliest ones.
    """

    considered: Names
    selected: Names
    suspects: Names
    table: tuple[CandidateDriver, ...]
    effects: tuple[Effect, ...]
    ratios: Ratios | None
    ratio_model: RatioModel | None
    effects_adjusted: bool = False


class BatteryResult(Record):
    """One test of the battery. `adjusted_pvalue` is Holm's, over all of them."""

    name: str
    title: str
    variant: str
    group: str
    by: str | None
    statistic: float
    df: tuple[float, ...]
    pvalue: float
    adjusted_pvalue: float
    pvalue_method: str
    needs_normal: bool
    caution: str | None
    citation: str
    details: Details


class Omission(Record):
    """A test or a model that could not be applied. It was `asked` for if the settings name it."""

    title: str
    reason: str
    asked: bool = False


class Battery(Record):
    """`by` are the covariates that ordered or grouped the rows, and `not_by` the others.

    Every test assumes independent rows. If they are `dependent`, none counts against the verdict.
    """

    results: tuple[BatteryResult, ...]
    not_run: tuple[Omission, ...]
    by: Names
    not_by: Names
    dependent: bool = False

    @property
    def refused(self) -> tuple[Omission, ...]:
        """The tests that the user asked for and did not get."""
        return tuple(item for item in self.not_run if item.asked)
