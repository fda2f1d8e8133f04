"""Dates and durations in Stata, SPSS and SAS, which are numbers that a format shows as such."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from hetreport.data.tables.origin import cell_at
from hetreport.errors import InputError

_DAY = 86_400
_MICROSECONDS = 1_000_000


class _TimeScale(NamedTuple):
    """A count of `seconds` since `start`, or of so many `months`. A duration has no start."""

    start: str | None
    seconds: float = 0
    months: float = 0


# Stata's %ty holds the year itself, which needs no conversion.
_SCALES = {
    "stata": {
        r"%-?t[cC].*": _TimeScale("1960", seconds=0.001),
        r"%-?t?d.*": _TimeScale("1960", seconds=_DAY),
        r"%-?tw.*": _TimeScale("1960", seconds=7 * _DAY, months=12 / 52),
        r"%-?tm.*": _TimeScale("1960", months=1),
        r"%-?tq.*": _TimeScale("1960", months=3),
        r"%-?th.*": _TimeScale("1960", months=6),
    },
    "spss": {
        r"[AEJS]?DATE|DATETIME|YMDHMS|QYR|MOYR|WKYR": _TimeScale("1582-10-14", seconds=1),
        r"[DM]?TIME": _TimeScale(None, seconds=1),
    },
    "sas": {
        r"DATETIME|DATEAMPM|MDYAMPM|DT[A-Z]+|NLDATM[A-Z]*|(B|E|IS)8601D[NTXZ]": _TimeScale(
            "1960", seconds=1
        ),
        r"DATE|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|(WEEK|WORD)DAT[EX]|MONYY|YYMON"
        r"|JULIAN|NLDATE[A-Z]*|(B|E|IS)8601DA": _TimeScale("1960", seconds=_DAY),
        r"TIME|TIMEAMPM|TOD|HHMM|MMSS|(B|E|IS)8601TM": _TimeScale(None, seconds=1),
    },
}


def as_times(column: pd.Series, program: str, form: str) -> pd.Series | None:
    """The dates or durations that a column means in the format `form`; None if it means numbers."""
    scales = _SCALES.get(program, {}).items() if column.dtype.kind in "iuf" else ()
    width = r"[0-9.]*"
    scale = next((c for key, c in scales if re.fullmatch(f"(?:{key}){width}", form)), None)
    if scale is None:
        return None
    counts = column.to_numpy(dtype=float, na_value=np.nan)
    length = scale.months * 30.44 * _DAY or scale.seconds
    years = counts * (length / (365.2425 * _DAY)) + int((scale.start or "5000")[:4])
    wrong = (years < 1) | (years > 10_001)
    if wrong.any():
        raise InputError(
            f"Column {column.name!r} has the format {form}, but "
            f"{cell_at(column, int(np.argmax(wrong)))}, which is no possible date or time. "
            "Correct the cell."
        )
    present = ~np.isnan(counts)
    times = _times(np.where(present, counts, 0), scale)
    return pd.Series(times, column.index, name=column.name).where(present)


def _times(counts: np.ndarray, scale: _TimeScale) -> np.ndarray:
    months = np.zeros(len(counts))
    if scale.months:
        # A year has a whole number of periods. Weeks are counted from its first day.
        years, counts = np.divmod(np.floor(counts), round(12 / scale.months))
        months = 12 * years + (0 if scale.seconds else counts * scale.months)
    whole, part = np.divmod(counts * scale.seconds, 1)
    ticks = whole.astype("int64") * _MICROSECONDS + np.round(part * _MICROSECONDS).astype("int64")
    if scale.start is None:
        return ticks.astype("m8[us]")
    start = np.datetime64(scale.start)
    if scale.months:
        start = start + months.astype("int64").astype("m8[M]")
    return start + ticks.astype("m8[us]")
