"""How predictions meet their outcomes: in a holdout, or in the data if they were made elsewhere.

Everything is on the formula's scale. An error is the outcome less the prediction.
"""

from typing import Literal

from hetreport.analysis.records.base import Maybe, Record, Rows
from hetreport.analysis.records.model import DataNote


class Tested(Record):
    """An estimate with its robust interval, and the p-value of a sound model's value."""

    estimate: float
    std_error: float
    lower: float
    upper: float
    pvalue: float


class PredictedFifth(Record):
    """The mean prediction and outcome in a fifth of the rows by prediction, the lowest first."""

    rows: int
    prediction: float
    outcome: float
    bias: Tested


class Accuracy(Record):
    """The mean error, the root mean squared `error`, and the `slope` of outcome on prediction.

    `relative` is the mean outcome over the mean prediction, less 1, if these are positive; for a
    logarithm, that of their geometric means. `intercept` and `slope` are the calibration line's,
    and null if the predictions are all the same. `recalibrated` is the error about that line.
    """

    bias: Tested
    relative: Maybe
    error: float
    slope: Tested | None
    intercept: Maybe
    recalibrated: float
    fifths: tuple[PredictedFifth, ...]

    def pvalues(self, given: bool) -> dict[str, float]:
        """Of the mean error, and of the slope if the predictions were `given`.

        The slope of a model that was fitted here is below 1 by its own overfit, which its
        intervals allow for.
        """
        if given and self.slope:
            return {"mean": self.bias.pvalue, "slope": self.slope.pvalue}
        return {"mean": self.bias.pvalue}


class CoveredPart(Record):
    """The shares of some of the holdout's rows that each kind of interval covers.

    `pvalue` is that of the row-wise intervals' shortfall, adjusted for the number of parts. They
    fall `short` if it is significant and they miss half again as many rows as they should.
    """

    kind: Literal["all", "fifth", "period"]
    label: str
    rows: int
    bias: float
    error: float
    constant_width: float
    row_wise: float
    pvalue: float
    short: bool


class UnusedRows(Record):
    """A row counts under its first reason."""

    reason: str
    rows: Rows


class BackTest(Record):
    """The report's model, not refitted, on the holdout. `rows_used` counts any repeats.

    `development_error` is that of the data's rows, held out in turn unless the predictions were
    given. `outside` is the share of the rows read that lie outside the data, by an unseen level or
    a value beyond their range. The `parts` begin with all rows.
    """

    level: float
    rows_read: int
    rows_used: int
    unused: tuple[UnusedRows, ...]
    notes: tuple[DataNote, ...]
    outside: float
    accuracy: Accuracy
    development_error: float
    fifths_by: Literal["spread", "prediction"]
    parts: tuple[CoveredPart, ...]

    @property
    def error_ratio(self) -> float:
        return self.accuracy.error / self.development_error

    @property
    def small(self) -> bool:
        """With fewer rows, a bias of half a standard deviation often goes unnoticed."""
        return self.rows_used < 30

    @property
    def rows_unused(self) -> int:
        return sum(item.rows.count for item in self.unused)

    @property
    def worst(self) -> CoveredPart | None:
        """All rows if their intervals fall short, or else the part in which they do most."""
        short = [part for part in self.parts if part.short]
        return min(short, key=lambda part: (part.kind != "all", part.row_wise), default=None)
