"""How the report's own model predicts rows that were held out in turn."""

from typing import Literal

from hetreport.analysis.records.base import Maybe, Record


class PredictionTrial(Record):
    """The share of rows that an interval covers, and its mean `width` on the formula's scale.

    The fifths go by the fitted spread, the quietest first. If that is the same in all rows, they go
    by the prediction. The interval `falls_short` if it covers all rows, or the `noisiest` fifth,
    too seldom: by more than chance, and by enough to matter.
    """

    coverage: float
    width: float
    fifths: tuple[Maybe, ...]
    noisiest: float
    falls_short: bool


class Prediction(Record):
    """`rows` were held out, by whole `units`, and `error` is their root mean squared error.

    `fit` is the fit that predicts, in the `response`'s units. If the variance was not `refitted`,
    only the coefficients and the limits were fitted without each row. The variance function of
    model.json is `approximated` if the report's has no formula.
    """

    level: float
    rows: int
    units: Literal["rows", "clusters", "periods"]
    refitted: bool
    fit: Literal["reported", "weighted"]
    response: str
    transformed: bool
    approximated: bool
    fifths_by: Literal["spread", "prediction"]
    error: float
    constant_width: PredictionTrial
    row_wise: PredictionTrial
