"""From the methods' data frames to records."""

from typing import TypeVar

import pandas as pd

from hetreport.analysis.records.base import Record

Row = TypeVar("Row", bound=Record)


def records_of(kind: type[Row], table: pd.DataFrame) -> tuple[Row, ...]:
    """One record for each row, from the columns (or the index) that the record has fields for."""
    flat = table.reset_index()[list(kind.model_fields)]
    rows = flat.astype(object).where(flat.notna(), None).to_dict("records")
    return tuple(kind(**row) for row in rows)
