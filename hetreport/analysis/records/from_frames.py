"""From the methods' data frames to records."""

from typing import TypeVar

import pandas as pd

from hetreport.analysis.records.base import Record

Row = TypeVar("Row", bound=Record)


def records_of(kind: type[Row], table: pd.DataFrame) -> tuple[Row, ...]:
    """One record for each row, from the columns (or the index) that the record has fields for."""
    names = list(kind.model_fields)
    columns = (table[x] if x in table else table.index.get_level_values(x) for x in names)
    lists = ([None if pd.isna(x) is True else x for x in column.tolist()] for column in columns)
    return tuple(kind(**dict(zip(names, row, strict=True))) for row in zip(*lists, strict=True))
