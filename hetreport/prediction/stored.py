"""model.json: a report's model as plain data, with none of its rows and no code."""

import hashlib
import json
from typing import Any, Literal, TypeAlias

import numpy as np
from pydantic import BaseModel, ConfigDict

from hetreport.json_text import json_text
from hetreport.numerics.arrays import Floats
from hetreport.variance.formula import VarianceFormula

Numbers: TypeAlias = tuple[float, ...]
Level: TypeAlias = str | bool | int | float

_WIDEST = 100.0  # times the greatest variance of the data, so that no exponential overflows


class Part(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class StoredColumn(Part):
    """A column that new rows are read from.

    `low` and `high` are the range of a number, or of a date in days since 1970. Text has an
    `order` if its levels can be compared.
    """

    name: str
    kind: Literal["number", "truth", "date", "text"]
    low: float | None = None
    high: float | None = None
    order: tuple[Level, ...] = ()


class StoredExpression(Part):
    """A factor of the formula, which is called `text` and computed as `source` says.

    Without a source it is the one column itself. A source is read by the parser of formulas, which
    knows only arithmetic and a fixed list of functions.
    """

    text: str
    source: str | None
    columns: tuple[str, ...]
    is_offset: bool = False


class StoredTerm(Part):
    factors: tuple[StoredExpression, ...]
    is_effect: bool = False


class ResponseStep(Part):
    """One of the operations that lead from the response's column to the formula's scale."""

    operation: Literal["add", "multiply", "power", "log", "exp", "cbrt", "arcsinh", "odds"]
    constant: float = 0.0


class StoredResponse(Part):
    """Predictions are in the units of `units`, from which the `steps` lead to the `expression`."""

    expression: StoredExpression
    columns: tuple[StoredColumn, ...]
    units: str
    steps: tuple[ResponseStep, ...] = ()


class StoredFit(Part):
    """The estimates, and a triangular root U of their covariance UU'. Row i starts at column i.

    Each absorbed group has one of the `effects`, and the `effect_variances` that its mean has. The
    slopes' error counts from the group's `centres`, which are left out if they would be too many.
    """

    estimates: Numbers
    root: tuple[Numbers, ...]
    effects: Numbers = ()
    effect_variances: Numbers = ()
    centres: tuple[Numbers, ...] = ()


class Alias(Part):
    """A column without a coefficient. In the data it was `constant` plus a sum of other columns.

    A row that departs from that by more than `tolerance` has no like in the data. If the column
    belongs to a factor, that row is in an unseen `cell`.
    """

    column: str
    parts: dict[str, float]
    constant: float
    tolerance: float
    cell: bool


class StoredGroups(Part):
    """The absorbed groups. `codes` has, for each factor of the `term`, each group's level."""

    term: StoredTerm
    codes: tuple[tuple[int, ...], ...]


class StoredMean(Part):
    """The regression. `columns` are those of the terms' model matrix that have a coefficient.

    `reported` is the fit of the report's coefficient table, and `weighted` is weighted by the
    variance model too. `unweighted` lacks the sampling weights, and is there only if the variance
    follows its fitted values. No row of the data had a variance of the reported slopes' error
    above `reach`. The weighted fit's squared residuals are `dispersion` times the fitted variances.
    """

    terms: tuple[StoredTerm, ...]
    columns: tuple[str, ...]
    aliases: tuple[Alias, ...] = ()
    groups: StoredGroups | None = None
    quoted: Literal["reported", "weighted"]
    reported: StoredFit
    weighted: StoredFit | None = None
    unweighted: StoredFit | None = None
    reach: float
    dispersion: float


class StoredVariance(Part):
    """A row's variance is the `formula`, over `weight_unit` times any `precision` weight.

    Each of the formula's `inputs` is a column of the model matrix of the `terms` (the mean's, if
    there are none), or else the table's column of that name. `least` and `greatest` are its values
    in the data. It is `approximated` if the model of this `kind` has no formula of its own, and
    has so many effective `parameters`.
    """

    kind: str
    approximated: bool = False
    parameters: float
    formula: VarianceFormula
    terms: tuple[StoredTerm, ...] = ()
    inputs: dict[str, str | None]
    least: float
    greatest: float
    precision: StoredExpression | None = None
    weight_unit: float = 1.0
    knee: float | None = None

    def damped(self, variances: Floats) -> Floats:
        """For the limits, a variance beyond the `knee` grows only as its square root."""
        if self.knee is None:
            return variances
        return np.minimum(variances, np.sqrt(self.knee * variances))

    def bounded(self, variances: Floats) -> Floats:
        """No new row is taken to be quieter than the quietest of the data."""
        return np.fmin(np.fmax(variances, self.least), _WIDEST * self.greatest)


class Bend(Part):
    """A straight line in the prediction, or in a `column` of the model matrix, with hinges.

    The values are first held between `low` and `high`, and the `knots` are shares of that range.
    """

    column: str | None
    low: float
    high: float
    knots: Numbers


class StoredLimits(Part):
    """The quantiles of a new row's error, with a line of `coefficients` for each of the `shares`.

    The first coefficient multiplies the row's standard deviation. If there are `bends`, a constant
    and their coefficients follow. A quantile is held between `least` and `greatest` standard
    deviations, lest a correction run wild outside the data. Beyond the shares, the tails go on as
    `scale` times Student's t.
    """

    shares: Numbers
    coefficients: tuple[Numbers, ...]
    least: Numbers
    greatest: Numbers
    bends: tuple[Bend, ...] = ()
    scale: float
    df: float


class StoredReading(Part):
    """The settings of the reader that say what cells mean, and so hold for new files too."""

    missing: tuple[str, ...] | None = None
    not_missing: tuple[str, ...] | None = None
    day_first: bool | None = None


class StoredModel(Part):
    """`memory` is what the formula learnt from the data: levels, means and knots.

    `deviation` is the residual standard deviation of a row of median weight, on `df` degrees of
    freedom. `checksum` is the SHA-256 of all the other fields. If the predictions are `given` in
    a column, the `mean` is their calibration line, which serves only the limits. It `misfits` if
    the report found that the formula misses a pattern.
    """

    predictor_version: Literal[1] = 1
    checksum: str = ""
    formula: str
    rows: int
    df: int
    deviation: float
    identifier: str | None = None
    given: bool = False
    misfits: bool = False
    reading: StoredReading = StoredReading()
    response: StoredResponse
    columns: tuple[StoredColumn, ...]
    memory: dict[str, Any]
    mean: StoredMean
    variance: StoredVariance
    limits: StoredLimits

    def to_json(self) -> str:
        document = self.model_dump(mode="json")
        document["checksum"] = checksum_of(document)
        return json_text(document)


def checksum_of(document: dict[str, Any]) -> str:
    """Of the content, so that another layout or other line ends do no harm."""
    content = {key: value for key, value in document.items() if key != "checksum"}
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
