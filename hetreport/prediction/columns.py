"""The columns of new rows, read as those of the data were, whatever they look like on their own."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from hetreport.data.design.declared import ROW_ORDER
from hetreport.data.tables.codes import codes_behind
from hetreport.data.tables.columns import (
    as_numbers,
    is_numeric,
    is_sound,
    names_column,
    resolve_column,
)
from hetreport.data.tables.dates import as_dates, date_parts, dates_of, is_date
from hetreport.data.tables.files.cells import Conventions
from hetreport.data.tables.files.conversion import convert
from hetreport.data.tables.files.numbers import parse_number
from hetreport.data.tables.origin import Origin, origin_of
from hetreport.data.tables.reading import Reading
from hetreport.errors import InputError, listing
from hetreport.numerics.arrays import Floats, Mask
from hetreport.prediction.plain_formula import plain_levels
from hetreport.prediction.stored import StoredColumn

_TRUTH = {"true": 1.0, "false": 0.0, "1": 1.0, "0": 0.0, "1.0": 1.0, "0.0": 0.0}
_WANTED = {
    "number": "a number",
    "truth": "true or false",
    "date": "a date",
    "text": "a known level",
}


def stored_column(column: pd.Series, *, ranged: bool = True) -> StoredColumn:
    """Only a covariate is `ranged`: any weight or response may come again."""
    name = str(column.name)
    if infer_dtype(column, skipna=True) == "boolean":
        return StoredColumn(name=name, kind="truth")
    dated = is_date(column) and is_sound(column)
    if dated or is_numeric(column):
        kind = "date" if dated else "number"
        if not ranged:
            return StoredColumn(name=name, kind=kind)
        values = measured(as_dates(column) if dated else column)
        values = values[np.isfinite(values)]
        return StoredColumn(name=name, kind=kind, low=values.min(), high=values.max())
    ordered = isinstance(column.dtype, pd.CategoricalDtype) and column.dtype.ordered
    order = plain_levels(column.cat.categories) if ordered else []
    return StoredColumn(name=name, kind="text", order=tuple(order))


def measured(column: pd.Series) -> Floats:
    """Numbers as they are, durations in days, and dates in days since 1970."""
    if column.dtype.kind == "M":
        column = column - pd.Timestamp(0).as_unit("s")
    return as_numbers(column / pd.Timedelta(days=1) if column.dtype.kind == "m" else column)


@dataclass(frozen=True)
class NewColumns:
    """A cell that is not of its column's kind is missing in the `frame`. `gaps` go by reason."""

    frame: pd.DataFrame
    gaps: dict[str, Mask]

    @classmethod
    def of(
        cls, frame: pd.DataFrame, wanted: Sequence[StoredColumn], reading: Reading | None = None
    ) -> "NewColumns":
        headers = list(frame.columns)
        lacking = [item.name for item in wanted if not names_column(item.name, headers)]
        if lacking:
            raise InputError(
                f"The model needs {listing(lacking)}, which the new data lack. Their columns are "
                f"{listing(headers)}."
            )
        columns = {}
        gaps = {}
        codes = {}
        for item in wanted:
            given = frame[resolve_column(item.name, headers)].reset_index(drop=True)
            columns[item.name] = _as_kind(given, item, reading or Reading())
            missing = given.isna().to_numpy()
            gaps[f"{item.name!r} is missing"] = missing
            lost = columns[item.name].isna().to_numpy() & ~missing
            gaps[f"{item.name!r} is not {_WANTED[item.kind]}"] = lost
            known = origin_of(frame).codes.get(given.name)
            if known:
                codes[item.name] = known
        found = pd.DataFrame(columns, index=pd.RangeIndex(len(frame)), copy=False)
        return cls(Origin(codes=codes).attach(found) if codes else found, gaps)


def with_implied_columns(frame: pd.DataFrame, names: Sequence[str], rows: int) -> pd.DataFrame:
    """A level of the index may be a column. The rows' order goes on from the data's `rows`."""
    lacking = [name for name in names if name not in frame.columns]
    added = {x: frame.index.get_level_values(x) for x in lacking if x in frame.index.names}
    if ROW_ORDER in lacking:
        added.setdefault(ROW_ORDER, rows + np.arange(len(frame)))
    return frame.assign(**added) if added else frame


def _as_kind(column: pd.Series, stored: StoredColumn, reading: Reading) -> pd.Series:
    match stored.kind:
        case "number":
            return _numbers(column, reading)
        case "date":
            return _dates(column, reading)
        case "truth":
            if column.dtype == bool:
                return column
            return column.astype(str).str.strip().str.lower().map(_TRUTH).astype("boolean")
    if isinstance(column.dtype, pd.IntervalDtype):
        column = column.astype("category")
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.cat.rename_categories(plain_levels(column.cat.categories))
    if not stored.order:
        return column
    positions = pd.Index(list(map(str, stored.order))).get_indexer(column.astype(str))
    return pd.Series(pd.Categorical.from_codes(positions, list(stored.order), ordered=True))


def _numbers(column: pd.Series, reading: Reading) -> pd.Series:
    """Text is read as in a file, but without the cells that are no numbers."""
    if is_numeric(column):
        return column
    codes = codes_behind(column)
    if codes is not None:
        return pd.Series(codes)
    cells = column.astype(str).astype(object)
    numbers = [cell for cell in cells.unique() if parse_number(cell, reading.thousands)]
    converted = convert(cells.where(cells.isin(numbers) & column.notna(), ""), Conventions(reading))
    if converted.fault:
        raise InputError(converted.fault)
    return pd.to_numeric(converted.values, errors="coerce")


def _dates(column: pd.Series, reading: Reading) -> pd.Series:
    if column.dtype.kind in "mM" or isinstance(column.dtype, pd.PeriodDtype):
        return as_dates(column)
    texts = column.astype(str).where(column.notna())
    cells = pd.Index(texts.dropna().unique())
    parts = [date_parts(cell) for cell in cells]
    possible = dates_of(parts, day_first=True).notna() | dates_of(parts, day_first=False).notna()
    if not possible.any():
        return pd.Series(pd.NaT, column.index, dtype="datetime64[s]")
    return as_dates(texts.where(texts.isin(cells[possible])), reading.day_first)
