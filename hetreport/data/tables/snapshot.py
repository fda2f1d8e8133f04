"""A lossless file for a data frame, so that a notebook can rerun an analysis made in memory.

CSV would lose the order of a factor's levels, the row labels and text that looks like a number.
Numbers, text, truth values, dates, durations, periods, intervals and categories keep their type.
Any other object is stored as its text, which is all that an analysis sees of it.
"""

from collections.abc import Collection, Mapping
from contextlib import suppress
from io import BytesIO
from typing import Any

import numpy as np
import pandas as pd
import pydantic_core
from pandas.api import types

from hetreport.data.tables.columns import is_numeric
from hetreport.data.tables.origin import Origin, origin_of
from hetreport.errors import InputError

SUFFIX = ".data.json"
VERSION = 1


def reduced(
    frame: pd.DataFrame, used: Collection[str], stand_ins: Mapping[str, pd.Series]
) -> pd.DataFrame:
    """The `used` columns, and others only as their stand-ins. Nothing quotes a cell of those."""
    kept = frame[[name for name in frame if name in used or name in stand_ins]].copy(deep=False)
    for name, column in stand_ins.items():
        kept[name] = column.array
    return origin_of(frame).only(used).attach(kept)


def dumps(frame: pd.DataFrame) -> bytes:
    index = frame.index
    head = {
        "snapshot_version": VERSION,
        "labels": [_encode(pd.Series(index.get_level_values(i))) for i in range(index.nlevels)],
        "label_names": list(index.names),
    }
    tail: dict[str, Any] = {"faults": origin_of(frame).faults}
    codes = origin_of(frame).codes
    if codes:
        tail["codes"] = codes
    # One column at a time, since its cells take four times the memory as Python objects.
    content = BytesIO()
    content.write(b'{%b,"columns":{' % _members(head))
    for position, (name, column) in enumerate(frame.items()):
        content.writelines([b"," * bool(position), _members({name: _encode(column)})])
    content.write(b"},%b}" % _members(tail))
    return content.getvalue()


def _members(mapping: Mapping[Any, Any]) -> bytes:
    """A JSON object without its braces."""
    return pydantic_core.to_json(mapping, inf_nan_mode="strings", fallback=str)[1:-1]


def is_snapshot(start: bytes) -> bool:
    return start.startswith(b'{"snapshot_version":')


def loads(content: bytes) -> pd.DataFrame:
    try:
        document = pydantic_core.from_json(content)
        if document["snapshot_version"] > VERSION:
            raise ValueError("a newer hetreport wrote it")
        levels = [_decode(level) for level in document["labels"]]
        names = document["label_names"]
        if len(levels) > 1:
            index = pd.MultiIndex.from_arrays(levels, names=names)
        else:
            index = pd.Index(levels[0]).rename(names[0])
        columns = {name: _decode(column) for name, column in document["columns"].items()}
        if any(len(column) != len(index) for column in columns.values()):
            raise ValueError("its columns differ in length")
        frame = pd.DataFrame(columns, index=range(len(index))).set_axis(index)
        faults = dict(document["faults"])
        codes = dict(document.get("codes", {}))
        return Origin(faults=faults, codes=codes).attach(frame) if faults or codes else frame
    except (AttributeError, LookupError, OverflowError, TypeError, ValueError) as error:
        raise InputError(f"The data snapshot cannot be read: {error}.") from error


def _encode(column: pd.Series) -> dict[str, Any]:
    kind = column.dtype
    if isinstance(kind, pd.CategoricalDtype):
        levels = _encode(pd.Series(kind.categories))
        return {"levels": levels, "codes": column.cat.codes.tolist(), "ordered": kind.ordered}
    if isinstance(kind, pd.IntervalDtype):
        ends = [_encode(pd.Series(end)) for end in (column.array.left, column.array.right)]
        return {"ends": ends, "closed": kind.closed}
    if isinstance(kind, pd.PeriodDtype):
        return {"starts": _encode(column.dt.to_timestamp()), "period": str(kind)}
    if types.is_complex_dtype(kind):
        return {"dtype": str(kind), "values": [str(value) for value in column]}
    if kind.kind in "mM" or types.infer_dtype(column, skipna=True) in ("date", "datetime"):
        return _encode_times(column)
    if is_numeric(column) and kind.kind == "O":
        column = pd.Series(column.tolist())
        with suppress(OverflowError):  # pandas 2 raises where pandas 3 leaves objects
            column = column.convert_dtypes()
        if column.dtype == object:  # decimals, or integers beyond 64 bits
            column = pd.Series(column.to_numpy(dtype=float, na_value=np.nan))
    cells = column.astype(object).where(column.notna(), None).tolist()
    if not is_numeric(column):
        cells = [cell if cell is None or type(cell) is int else str(cell) for cell in cells]
        return {"dtype": "object" if kind == np.dtype(object) else "text", "values": cells}
    # Arrow's types are stored as their NumPy twins, so that reading needs no pyarrow.
    dtype = column.dtype
    if isinstance(dtype, pd.ArrowDtype):
        dtype = "float64" if column.hasnans else dtype.numpy_dtype
    return {"dtype": str(dtype), "values": cells}


def _encode_times(column: pd.Series) -> dict[str, Any]:
    """As whole ticks since 1970 in UTC, which is exact."""
    zone = getattr(column.dtype, "tz", None)
    if column.dtype.kind == "m":
        array = pd.to_timedelta(column.to_numpy()).to_numpy()
    else:
        array = pd.to_datetime(column.to_numpy(), utc=True).tz_localize(None).to_numpy()
    ticks = array.view("int64").tolist()
    return {"dtype": str(array.dtype), "ticks": ticks, "zone": zone and _zone_name(zone)}


def _zone_name(zone: Any) -> str:
    """A zone that has no portable name becomes UTC; the instants stay the same."""
    try:
        pd.Timestamp(0, tz=str(zone))
    except (LookupError, ValueError):
        return "UTC"
    return str(zone)


def _decode(column: dict[str, Any]) -> pd.Series:
    if "levels" in column:
        levels = pd.Index(_decode(column["levels"]))
        return pd.Series(pd.Categorical.from_codes(column["codes"], levels, column["ordered"]))
    if "ends" in column:
        left, right = map(_decode, column["ends"])
        return pd.Series(pd.IntervalIndex.from_arrays(left, right, column["closed"]))
    if "period" in column:
        return _decode(column["starts"]).dt.to_period(types.pandas_dtype(column["period"]).freq)
    if "ticks" in column:
        times = pd.Series(np.array(column["ticks"], "int64").view(column["dtype"]))
        zone = column["zone"]
        return times.dt.tz_localize("UTC").dt.tz_convert(zone) if zone else times
    dtype = column["dtype"]
    values = column["values"]
    if dtype == "text":
        return pd.Series(values, dtype=pd.Series([""]).dtype)
    if dtype.lower().startswith("float"):
        return pd.Series(np.array(values, dtype=float)).astype(dtype)
    if dtype.startswith("complex"):
        values = [complex(value) for value in values]
    return pd.Series(values, dtype=dtype)
