"""From the methods' data frames to records, and what differs between two coefficient tables."""

from collections.abc import Iterator, Sequence
from typing import TypeVar

import pandas as pd

from hetreport.analysis.records.base import Coefficient, Record
from hetreport.analysis.records.inference import Change

Row = TypeVar("Row", bound=Record)

# Whether the intercept differs from zero is seldom a conclusion that anybody draws.
INTERCEPTS = ("Intercept", "const")


def records_of(kind: type[Row], table: pd.DataFrame) -> tuple[Row, ...]:
    """One record for each row, from the columns (or the index) that the record has fields for."""
    flat = table.reset_index()[list(kind.model_fields)]
    rows = flat.astype(object).where(flat.notna(), None).to_dict("records")
    return tuple(kind(**row) for row in rows)


def pairs(
    before: Sequence[Coefficient], after: Sequence[Coefficient]
) -> Iterator[tuple[Coefficient, Coefficient]]:
    """The slopes that have a p-value in both tables."""
    later = {row.term: row for row in after if row.pvalue is not None}
    for row in before:
        if row.term in later and row.term not in INTERCEPTS and row.pvalue is not None:
            yield row, later[row.term]


def significant(row: Coefficient, alpha: float) -> bool:
    return row.pvalue is not None and row.pvalue <= alpha


def changes(
    before: Sequence[Coefficient], after: Sequence[Coefficient], alpha: float
) -> tuple[Change, ...]:
    return tuple(
        Change.model_validate(
            {"term": old.term, "pvalue_before": old.pvalue, "pvalue_after": new.pvalue}
        )
        for old, new in pairs(before, after)
        if significant(old, alpha) != significant(new, alpha)
    )
