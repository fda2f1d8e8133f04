"""Dates, whether typed as such or written as text in one of the usual ways."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from hetreport.data.tables.origin import cell_at
from hetreport.errors import InputError

# Not the calendar module's names, which change with the locale.
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_NAME = rf"(?P<name>{'|'.join(_MONTHS)})(?:uary|ruary|ch|il|e|y|ust|t|t?ember|ober)?\.?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_TIME = (
    r"(?:(?:T|,? +)(?P<hour>\d\d?)(?P<rest>:\d\d(?::\d\d(?:\.\d+)?)?)"
    r" ?(?P<half>[ap]m)? ?(?P<zone>Z|UTC|[-+]\d\d(?::?\d\d)?)?)?"
)
_FORMS = [
    re.compile(form, re.IGNORECASE | re.ASCII)
    for form in (
        r"(?P<year>\d{4})(?P<mark>[-/.])(?P<month>\d\d?)(?P=mark)(?P<day>\d\d?)" + _TIME,
        r"(?P<first>\d\d?)(?P<mark>[/.])(?P<second>\d\d?)(?P=mark)" + _YEAR + _TIME,
        r"(?P<first>\d\d?)(?P<mark>-)(?P<second>\d\d?)-(?P<year>\d{4})" + _TIME,
        r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?[- ]?" + _NAME + "[-, ]{0,2}" + _YEAR + _TIME,
        _NAME + r" (?P<day>\d\d?)(?:st|nd|rd|th)?,? (?P<year>\d{4})" + _TIME,
        _NAME + r"[- ](?P<year>\d{4})",
        r"(?P<year>[12]\d{3})[-/M](?P<month>0[1-9]|1[0-2])",
        r"(?P<year>[12]\d{3})[- ]?Q(?P<quarter>[1-4])",
    )
]
_START = re.compile(rf"\s*(\d|{'|'.join(_MONTHS)})", re.IGNORECASE)
_SEASON = re.compile(r"\d{4}[-/](1[3-9]|[2-9]\d|00)")
_EARLY_SEASON = re.compile("|".join(rf"\d\d{year:02}[-/]{year + 1:02}" for year in range(12)))
_ISO_DAY = r"\d{4}-\d\d-\d\d"
_ISO_TIME = r"[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?"
# pandas 2 gives a time without a zone that of the time before it, so it must not get a mixture.
_ISO = (rf"{_ISO_DAY}(?:{_ISO_TIME}Z?)?", rf"{_ISO_DAY}{_ISO_TIME}(?:Z|[-+]\d\d:\d\d)")


def date_parts(text: Any) -> dict[str, str] | None:
    """The named pieces of a date, or None if the text has the form of none."""
    if not (isinstance(text, str) and _START.match(text)):
        return None
    for form in _FORMS:
        match = form.fullmatch(text.strip())
        if match:
            return {key: part for key, part in match.groupdict().items() if part}
    return None


def is_date(column: pd.Series) -> bool:
    """Whether a column holds dates or durations, or text that is mostly dates."""
    if column.dtype.kind in "mM" or isinstance(column.dtype, pd.PeriodDtype):
        return True
    if column.dtype.kind not in "OU" or isinstance(column.dtype, pd.CategoricalDtype):
        return False
    sample = column.iloc[np.flatnonzero(column.notna())[:200]]
    if types.infer_dtype(sample) in ("date", "datetime"):
        return True
    parts = list(filter(None, map(date_parts, sample)))
    if 2 * len(parts) <= len(sample):
        return False
    if parts[0].keys() != {"year", "month"}:
        return True
    # 2011-12 is a month, unless it stands beside 2012-13, or only beside the like of 2010-11.
    cells = [str(cell) for cell in column.dropna().unique()]
    seasons = len(cells) > 1 and all(map(_EARLY_SEASON.fullmatch, cells))
    return not (seasons or any(map(_SEASON.fullmatch, cells)))


def is_calendar_date(column: pd.Series) -> bool:
    """Dates, but not durations."""
    return column.dtype.kind != "m" and is_date(column)


def as_dates(column: pd.Series, day_first: bool | None = None) -> pd.Series:
    """A date column with a datetime or timedelta type. Times with a zone become UTC."""
    if column.dtype.kind == "m":
        return column
    if isinstance(column.dtype, pd.PeriodDtype):
        return column.dt.to_timestamp()
    if column.dtype.kind == "M":
        return pd.to_datetime(column, utc=True).dt.tz_localize(None)
    codes, cells = pd.factorize(column)
    texts = pd.Index(cells).astype(str)
    if any(texts.str.fullmatch(form).all() for form in _ISO):
        dates = _from_iso(texts)
    else:
        parts = [date_parts(text) for text in texts]
        if day_first is None:
            day_first = _day_comes_first(parts, column, codes)
        dates = dates_of(_with_centuries(parts, column), day_first)
    if dates.hasnans:
        first = int(np.argmax(codes == np.argmax(dates.isna())))
        raise InputError(
            f"Column {column.name!r} holds dates, but {cell_at(column, first)}, which is not one. "
            "Correct the cell, or check --day-first."
        )
    return pd.Series(dates.take(codes, fill_value=pd.NaT), column.index, name=column.name)


def dates_of(parts: list[dict[str, str] | None], day_first: bool) -> pd.DatetimeIndex:
    """The date that each set of `date_parts` makes, if any. Years must have four digits."""
    return _from_iso(pd.Index([part and _iso(part, day_first) for part in parts]))


def as_days(column: pd.Series, start: pd.Timestamp | None) -> pd.Series:
    """Durations in days, or dates as day numbers: `start` is day 1, so that a log can be taken."""
    times = as_dates(column)
    day = pd.Timedelta(days=1)
    return times / day if start is None else (times - start) / day + 1


def first_day(column: pd.Series) -> pd.Timestamp | None:
    """Midnight before the earliest date; None for durations."""
    times = as_dates(column)
    return times.dt.normalize().min() if times.dtype.kind == "M" else None


def date_labels(dates: pd.Series) -> pd.Series:
    """Dates as text that sorts as they do, with the time only if one of them has a time."""
    return dates.astype(str).where(dates.notna())


def _from_iso(texts: pd.Index) -> pd.DatetimeIndex:
    return pd.to_datetime(texts, format="ISO8601", errors="coerce", utc=True).tz_localize(None)


def short_years(parts: Iterable[dict[str, str] | None]) -> list[int]:
    """The distinct years that are written with two digits, in ascending order."""
    return sorted({int(part["year"]) for part in parts if part and len(part["year"]) == 2})


def _with_centuries(
    parts: list[dict[str, str] | None], column: pd.Series
) -> list[dict[str, str] | None]:
    """Years of two digits as the shortest stretch that holds them, its middle in 1950 to 2049."""
    years = short_years(parts)
    if not years:
        return parts
    gaps = np.diff(years, prepend=years[-1] - 100)
    start = years[int(np.argmax(gaps))]
    widest = int(gaps.max())
    second = int(np.sort(gaps)[-2]) if len(years) > 1 else 0
    usual = start == next((year for year in years if year >= 69), years[0])  # as POSIX has it
    if widest <= (second if usual else 3 * second):
        raise InputError(
            f"Column {column.name!r} has years of two digits, such as {years[0]:02} and "
            f"{years[-1]:02}, and nothing shows which come first. Write the years in full."
        )
    first = start + (1900 if start + (100 - widest) / 2 >= 50 else 2000)
    full = {f"{year:02}": str(first + (year - start) % 100) for year in years}
    return [part and part | {"year": full.get(part["year"], part["year"])} for part in parts]


def _day_comes_first(parts: list[dict[str, str] | None], column: pd.Series, codes: Any) -> bool:
    pairs = {
        code: (int(part["first"]), int(part["second"]), part["mark"])
        for code, part in enumerate(parts)
        if part and "first" in part and int(part["first"]) != int(part["second"])
    }
    days = sum(first > 12 for first, _, _ in pairs.values())
    months = sum(second > 12 for _, second, _ in pairs.values())
    if days or months:
        return days > months
    if all(mark == "." for _, _, mark in pairs.values()):
        return True  # where dates are written with points, the day comes first
    raise InputError(
        f"In column {column.name!r}, {cell_at(column, int(np.argmax(codes == min(pairs))))}, and "
        "no date shows whether the day or the month comes first. Say which with --day-first or "
        "--no-day-first, or write dates as 2024-01-31."
    )


def _iso(part: dict[str, str], day_first: bool) -> str:
    year = int(part["year"])
    month = int(part.get("month", 1))
    day = int(part.get("day", 1))
    if "first" in part:
        first = int(part["first"])
        second = int(part["second"])
        day, month = (first, second) if day_first else (second, first)
    elif "name" in part:
        month = _MONTHS.index(part["name"].lower()) + 1
    elif "quarter" in part:
        month = 3 * int(part["quarter"]) - 2
    hour = int(part.get("hour", 0))
    if "half" in part:
        hour = hour % 12 + 12 * (part["half"].lower() == "pm")
    zone = part.get("zone", "Z").upper().replace("UTC", "Z")
    return f"{year:04}-{month:02}-{day:02}T{hour:02}{part.get('rest', ':00')}{zone}"
