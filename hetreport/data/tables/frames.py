"""Data that are already in memory, as a pandas frame with distinct text headers."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from hetreport.data.tables.columns import distinct_headers
from hetreport.errors import InputError

MOST_TABLE_COLUMNS = 20_000


def as_frame(data: Any) -> pd.DataFrame:
    """The values are taken as they are, and the caller's object is never changed."""
    if type(data).__module__.startswith("polars.") and hasattr(data, "lazy"):
        data = {column.name: _from_polars(column) for column in data.lazy().collect()}
    if isinstance(data, Mapping):
        try:
            data = pd.DataFrame(dict(data))
        except (TypeError, ValueError) as error:
            raise InputError(f"The columns do not make a table: {error}.") from error
    if not isinstance(data, pd.DataFrame):
        raise InputError(
            "data must be a pandas or polars frame, a mapping of columns or the path of a file, "
            f"not {type(data).__name__}."
        )
    check_width(data.shape[1])
    frame = data.copy(deep=False)
    frame.columns = distinct_headers([_header(name) for name in data.columns])
    for name, kind in frame.dtypes.items():
        if isinstance(kind, pd.SparseDtype):
            frame[name] = frame[name].sparse.to_dense()
    return frame


def arrays_of(frame: pd.DataFrame) -> Iterator[Any]:
    """The values of each column. Every public way makes a Series of each, at ten times the cost."""
    return frame._iter_column_arrays()


def check_width(columns: int) -> None:
    if columns > MOST_TABLE_COLUMNS:
        raise InputError(
            f"The data have {columns:,} columns; the limit is {MOST_TABLE_COLUMNS:,}. "
            "Is each observation a row?"
        )


def _header(name: Any) -> str:
    return " ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name)


def _from_polars(column: Any) -> Any:
    """Without polars' own to_pandas, which needs pyarrow."""
    kind = type(column.dtype).__name__
    if kind == "Enum":
        return pd.Categorical(column.to_list(), column.dtype.categories.to_list())
    if kind == "Categorical":
        return pd.Categorical(column.to_list())
    if kind.startswith(("Int", "UInt", "Float", "Date", "Duration")):
        return column.to_numpy()
    return pd.Series(column.to_list())
