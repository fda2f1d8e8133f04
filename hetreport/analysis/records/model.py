"""The data and the regression."""

from typing import Literal

from pydantic import Field

from hetreport.analysis.records.base import Curve, Maybe, Names, Numbers, Record, Rows
from hetreport.analysis.records.comparisons import INTERCEPTS

ResponseKind = Literal["count", "score", "share", "zeros", "heap"]


class DroppedRows(Record):
    """Rows left out because of one column or expression. A row counts under its first reason."""

    reason: Literal["missing", "undefined", "zero_weight"]
    subject: str
    rows: Rows


class DataNote(Record):
    """Something that was detected or done while the data were read."""

    text: str
    warning: bool


class Data(Record):
    """`numbered` is true if the rows' labels are just their positions, from 0.

    `lines` then tells where each row that the results name stands in its file, counted in
    `line_unit`. `dates` are the columns of dates that the analysis uses. Rows go `by_position`
    if they have labels of their own, which another library's fit has lost.
    """

    rows_read: int
    rows_used: int
    dropped: tuple[DroppedRows, ...]
    notes: tuple[DataNote, ...]
    numbered: bool
    lines: dict[str, int]
    line_unit: str
    dates: Names
    by_position: bool = False


class PointEstimate(Record):
    term: str
    estimate: float


class Errors(Record):
    """The shape of the errors, from standardised residuals. Normal errors have 0 and 3."""

    skewness: float
    kurtosis: float
    pvalue: float
    normal: bool
    quantiles: Curve


class Model(Record):
    """`fitted` and `residuals` are those of the plotted rows: all, or a random sample.

    `determined_by` has the effects that leave some of the `aliased` columns no slope.
    `titles` are the terms as the report says them. A `heaped` response has many rows with one
    value. With weights, all standard deviations are those of a row with the median weight.
    Unless the model `has_constant`, `r_squared` is of the squares about zero. A score has a
    `ceiling`. A coefficient in an interaction or a polynomial holds only under its `conditions`.
    """

    formula: str
    response: str
    two_valued: bool
    heaped: bool
    weights: str | None
    weight_columns: Names
    coefficients: tuple[PointEstimate, ...]
    titles: dict[str, str]
    aliased: Names
    leverage_one: Rows
    df_residual: int
    residual_sd: float
    r_squared: Maybe
    fitted: Numbers
    residuals: Numbers
    response_kind: ResponseKind | None = None
    ceiling: float | None = None
    conditions: dict[str, Names] = Field(default_factory=dict)
    references: dict[str, str] = Field(default_factory=dict)
    determined_by: dict[str, Names] = Field(default_factory=dict)
    has_constant: bool = True

    @property
    def slopes(self) -> Names:
        return tuple(row.term for row in self.coefficients if row.term not in INTERCEPTS)

    def label_of(self, term: str) -> str:
        """The title, with the level that a dummy is measured from, and where the effect holds."""
        notes = []
        if term in self.references:
            notes.append(f"vs {self.references[term]}")
        if term in self.conditions:
            notes.append(f"at {', '.join(self.conditions[term])}")
        return self.title_of(term) + (f" ({', '.join(notes)})" if notes else "")

    def title_of(self, term: str) -> str:
        return self.titles.get(term, term)
