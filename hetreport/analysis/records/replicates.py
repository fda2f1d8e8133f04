"""Rows that share their covariates: their scatter, the lack of fit, and a calibration's weights."""

from typing import Literal

from hetreport.analysis.records.base import Coefficient, Maybe, Names, Record

WeightsName = Literal["none", "given", "1/x", "1/x^2", "fitted"]


class ReplicatedLevel(Record):
    """One setting of the covariates. `std_dev` is null for a single row."""

    values: tuple[float | str, ...]
    count: int
    mean: float
    std_dev: Maybe
    fitted: float


class LackOfFitTest(Record):
    """`share` is the part of the weighted residual variance that is misfit."""

    statistic: float
    df: tuple[int, int]
    pvalue: float
    rejected: bool
    share: float


class BackCalculated(Record):
    """How far the rows of one `amount` come back from it, as shares of it.

    These are the `least` and the `greatest` error, their mean (`bias`) and their mean size.
    """

    amount: float
    least: float
    greatest: float
    bias: float
    size: float


class CalibrationWeights(Record):
    """The curve under one weighting, and the standards read back from it.

    `error` is the mean size of their errors, and `blank` the blanks' mean amount, if there are any.
    `pvalue` is that of the test that these weights even out the scatter. `width` is the curve's
    standard error at the lowest standard, over that of the user's own fit, and `top_width` the same
    at the highest.
    """

    name: WeightsName
    coefficients: tuple[Coefficient, ...]
    standards: tuple[BackCalculated, ...]
    error: float
    blank: float | None
    pvalue: float | None
    width: float
    top_width: float

    @property
    def narrowing(self) -> float:
        """At the end of the range that gains more."""
        return min(self.width, self.top_width)

    @property
    def bias(self) -> float:
        """The largest mean error at any level."""
        return max(abs(level.bias) for level in self.standards)


class Calibration(Record):
    """The weightings of a curve in one `amount`, and the `choice` among them.

    That is the best of the customary ones that are "allowed" by the scatter; or else the "fitted"
    ones; or the user's own fit is "kept", since nothing speaks against it or nothing does better.
    `expression` is the choice as the setting `weights`, if it can be written so. The gain
    that the report `shows` is in the lowest standards' errors, or else in the curve's precision
    at one end. The `fallback` is for software that cannot take fitted weights.
    """

    amount: str
    weightings: tuple[CalibrationWeights, ...]
    choice: WeightsName
    reason: Literal["kept", "allowed", "fitted"]
    expression: str | None
    shows: Literal["errors", "lowest", "highest"]
    fallback: WeightsName | None

    @property
    def own(self) -> CalibrationWeights:
        """The fit as the user gave it."""
        return self.weightings[0]

    @property
    def chosen(self) -> CalibrationWeights:
        return next(item for item in self.weightings if item.name == self.choice)


class Replication(Record):
    """The levels of the `columns`. Their counts are `planned` if too even to be chance.

    `for_variance` says that the variance model was fitted to the scatter within them.
    """

    columns: Names
    levels: tuple[ReplicatedLevel, ...]
    planned: bool
    for_variance: bool
    lack_of_fit: LackOfFitTest | None
    calibration: Calibration | None

    @property
    def judges_formula(self) -> bool:
        """Whether the test of lack of fit takes the place of the other checks of the mean."""
        return bool(self.calibration and self.lack_of_fit)
