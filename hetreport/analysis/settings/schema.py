"""Every choice that can change an analysis or its cover."""

import json
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, Field, field_validator

from hetreport.analysis.settings.acceptance import Acceptance, parse_acceptances
from hetreport.analysis.settings.options import Options
from hetreport.analysis.settings.user_values import Checked
from hetreport.data.tables.quoting import contrast_text
from hetreport.data.tables.reading import Reading
from hetreport.thresholds import (
    BOOTSTRAP_ROWS,
    COMPARISON_ROWS,
    EXACT_ROWS,
    KERNEL_ROWS,
    PERMUTED_ROWS,
    WIDE_COLUMNS,
)

TITLE = "Heteroskedasticity report"
_COVER = {"title", "author", "reviewer", "purpose", "reference", "accepted"}


def _rows(default: int | None, description: str) -> Any:
    return Field(default, ge=100, description=description)


class Thresholds(Checked):
    """The sizes beyond which a method takes its form for large data."""

    exact_rows: int = _rows(EXACT_ROWS, "The tests' p-values are exact or simulated up to here.")
    permuted_rows: int = _rows(PERMUTED_ROWS, "The verdict permutes every row up to here.")
    kernel_rows: int = _rows(KERNEL_ROWS, "The kernel tests use at most this many rows.")
    bootstrap_rows: int = _rows(
        BOOTSTRAP_ROWS, "Intervals and wild errors are bootstrapped up to here."
    )
    comparison_rows: int = _rows(COMPARISON_ROWS, "Models are compared on at most this many rows.")
    fitted_rows: int | None = _rows(None, "The variance model is fitted to at most this many rows.")
    refits: int | None = Field(None, ge=2, description="The forward search refits this often.")
    wide_columns: int = Field(
        WIDE_COLUMNS, ge=1, description="The slowest methods run on at most this many columns."
    )


class Settings(Checked):
    """The keyword arguments of `analyze`, and the keys of a settings file."""

    predictions: str | None = Field(
        None, description="A column of another model's predictions, whose errors are studied."
    )
    weights: str | None = Field(None, description="A column or expression of weights.")
    weight_type: Literal["precision", "frequency", "sampling"] | None = Field(
        None, description="precision (inverse variances, the default), frequency or sampling."
    )
    cluster: tuple[str, ...] | None = Field(
        None, description="One or two columns whose groups of rows belong together."
    )
    time: str | None = Field(None, description="The column that orders a series or a panel.")
    cov: str | None = Field(
        None, description="The standard errors to use, such as HC3, in place of our choice."
    )
    on: tuple[str, ...] | Literal["fitted"] | None = Field(
        None, description="A term that the variance may depend on, or 'fitted'."
    )
    focus: tuple[str, ...] | None = Field(
        None, description="The terms whose conclusions count; by default all the slopes."
    )
    contrasts: tuple[str, ...] | None = Field(
        None, description='Combinations of coefficients to test, such as "a - 2 * b".'
    )
    identifier: str | None = Field(None, description="The column that names the rows.")
    alpha: float = Field(0.05, ge=0.001, le=0.25, description="The level of every test.")
    tests: tuple[str, ...] | None = Field(
        None, min_length=1, description="The tests to run beside the verdict; by default all."
    )
    test_options: Options = Field(
        {}, description="Their options, such as pvalue=bootstrap or white.interactions=true."
    )
    order_by: tuple[str, ...] | None = Field(
        None, description="What orders or groups the rows in them; by default the likeliest terms."
    )
    ratios: Options = Field(
        {}, description="Options of the information ratios, such as screen=true."
    )
    kind: str = Field("auto", description="The variance model.")
    variance: Options = Field({}, description="Options of that model, such as penalty=lasso.")
    intervals: Options = Field({}, description="Options of its intervals, such as method=bca.")
    weighting: str = Field(
        "two_step", description="The way of weighting by it: two_step, iterated or adaptive."
    )
    replicates: int = Field(
        999, ge=99, le=100_000, description="Bootstrap replicates for the variances' intervals."
    )
    permutations: int = Field(
        1999, ge=999, le=1_000_000, description="Permutations for the verdict and the drivers."
    )
    seed: int = Field(0, ge=0, lt=2**63, description="The seed of every random method.")
    title: str | None = Field(None, description="The report's title.")
    author: str | None = Field(None, description="Who answers for the report.")
    reviewer: str | None = Field(None, description="Who reviews it, for the sign-off.")
    purpose: str | None = Field(None, description="What the report is for.")
    reference: str | None = Field(None, description="A case, ticket or document number.")
    accepted: Annotated[tuple[Acceptance, ...], BeforeValidator(parse_acceptances)] = Field(
        (), description='A tolerated finding: finding=CODE,reason="…",by=NAME,until=2027-12-31.'
    )
    reading: Reading = Reading()
    thresholds: Thresholds = Thresholds()

    @field_validator("on", mode="before")
    @classmethod
    def _one_or_several(cls, value: Any) -> Any:
        terms = [value] if isinstance(value, str) else value
        return "fitted" if isinstance(terms, list | tuple) and [*terms] == ["fitted"] else terms

    @field_validator("cluster", "focus", "tests", "order_by", mode="before")
    @classmethod
    def _one_or_more(cls, value: Any) -> Any:
        return [value] if isinstance(value, str) else value

    @field_validator("contrasts", mode="before")
    @classmethod
    def _written_out(cls, value: Any) -> Any:
        if value is None:
            return None
        given = value if isinstance(value, list | tuple) else [value]
        return [contrast_text(item) for item in given]

    def listed(self) -> dict[str, str]:
        """The settings that bear on the numbers, with their values as text."""
        values = self.model_dump(mode="json", exclude_none=True, exclude=_COVER)
        for table in [name for name, value in self if isinstance(value, BaseModel)]:
            values |= values.pop(table)
        given = {name: value for name, value in values.items() if value != {}}
        return {name: json.dumps(value, ensure_ascii=False) for name, value in given.items()}

    def given(self) -> dict[str, Any]:
        """The settings that differ from their defaults, as plain values."""
        return self.model_dump(mode="json", exclude_defaults=True)
