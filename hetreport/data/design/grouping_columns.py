"""The columns of a table along which its rows might belong together, reduced to codes.

The search for dependence sees only these codes. So a snapshot can hold them in place of the values
of a column that the user did not name, and still give the same results.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd
from pandas.api import types

from hetreport.data.design.design import Design
from hetreport.data.design.grouping import Grouping
from hetreport.data.tables.columns import is_numeric, is_text
from hetreport.data.tables.dates import as_dates, is_date
from hetreport.data.tables.frames import arrays_of
from hetreport.data.tables.origin import origin_of
from hetreport.errors import InputError
from hetreport.numerics.arrays import Floats, Integers, Mask

# A "label" has no order. A "date" may be a year, a "counter" steps evenly through distinct
# numbers, "whole" numbers repeat, and a "measure" is any other number.
Kind = Literal["label", "date", "counter", "whole", "measure"]
# Whole numbers are "consecutive" if they number something, "round" as amounts are, or "irregular".
Spacing = Literal["consecutive", "irregular", "round"]

MOST_COLUMNS = 60
_FEWEST_COLUMNS = 8
_MOST_CELLS = 8_000_000
_GLANCED_ROWS = 1_000
_TAIL_LEVELS = 20
_YEARS = (1600, 2100)
_CONSECUTIVE = 0.7  # the share of the numbers in their range that are in use
_STAND_IN_STEPS: dict[Spacing, int] = {"consecutive": 1, "irregular": 3, "round": 100}


@dataclass(frozen=True, eq=False)
class CodedColumn:
    """`codes` count from 0 in the order of the values, if they have one; -1 is a missing value."""

    name: str
    kind: Kind
    codes: Integers
    spacing: Spacing = "consecutive"

    @cached_property
    def sizes(self) -> Integers:
        return np.bincount(self.codes + 1)[1:]

    @property
    def count(self) -> int:
        return len(self.sizes)

    @cached_property
    def groups(self) -> Integers:
        """The codes, with each row whose value is missing in a group of its own."""
        missing = self.codes < 0
        return np.where(missing, self.count + np.cumsum(missing) - 1, self.codes)

    @property
    def grouping(self) -> Grouping:
        return Grouping(self.name, self.groups, pd.RangeIndex(self.groups.max() + 1))

    def unordered(self) -> "CodedColumn":
        """The same groups, numbered as they first appear, which says nothing of their values."""
        codes = pd.factorize(np.where(self.codes < 0, np.nan, self.codes))[0]
        return replace(self, kind="label", codes=codes, spacing="consecutive")

    def stand_in(self, design: Design) -> pd.Series:
        """A column for the whole table, in which a survey finds this very column again."""
        codes = np.full(len(design.table.frame), -1)
        codes[design.positions] = self.codes
        if self.kind == "label":
            return pd.Series(pd.Categorical.from_codes(codes, range(self.count)))
        ranks = pd.Series(codes).where(codes >= 0)
        if self.kind == "date":
            return pd.to_datetime(ranks, unit="s")
        if self.kind == "measure":
            return np.sqrt(ranks + 0.5)
        return ranks.astype("Int64") * _STAND_IN_STEPS[self.spacing]


def survey(design: Design, named: Collection[str]) -> list[CodedColumn]:
    """The columns and named index levels that group or order the rows used, the `named` first.

    Of a wide or long table it takes those with the most distinct values, since identifiers and
    times have many. No fault in a column stops it.
    """
    frame = design.frame
    response = design.formula.response.columns
    explanatory = {name for term in design.formula.parts for name in term.columns}
    arrays = zip(frame.columns.tolist(), arrays_of(frame), strict=True)
    columns = {name: x for name, x in arrays if name in explanatory or name not in response}
    own = {name: columns.pop(name) for name in list(columns) if name in named}
    for name in frame.index.names:
        if isinstance(name, str) and name not in frame and frame.index.names.count(name) == 1:
            own[name] = next(arrays_of(frame.index.get_level_values(name).to_frame(index=False)))
    most = int(np.clip(_MOST_CELLS // len(frame), _FEWEST_COLUMNS, MOST_COLUMNS))
    return [*_coded(frame, own, most), *_coded(frame, columns, most)]


def is_sorted(values: Floats | Integers, odds: int = 9) -> bool:
    """Whether the steps from one value to a different one go the same way, at these odds."""
    return bool(_are_sorted(values[None], odds)[0])


def _are_sorted(values: Floats | Integers, odds: int = 9) -> Mask:
    before = values[:, :-1]
    after = values[:, 1:]
    rises = (after > before).sum(axis=1)
    falls = (after < before).sum(axis=1)
    return np.maximum(rises, falls) >= np.maximum(5, odds * np.minimum(rises, falls))


def _coded(frame: pd.DataFrame, arrays: dict[str, Any], most: int) -> Iterator[CodedColumn]:
    promise = _promises(arrays, len(frame))
    chosen = set(sorted(arrays, key=promise.__getitem__, reverse=True)[:most])
    for name, values in arrays.items():
        if name in chosen and promise[name]:
            found = _column(
                name, frame[name] if name in frame else pd.Series(values, dtype=values.dtype)
            )
            useful = found.kind != "measure" or is_sorted(found.codes[:_GLANCED_ROWS])
            if useful and found.count > 1 and 2 * found.sizes.sum() >= len(frame):
                yield found


def _promises(arrays: dict[str, Any], rows: int) -> dict[str, int]:
    """How many distinct values a glance shows; 0 for numbers that neither group nor order.

    Columns of one type are looked at together, as there may be thousands.
    """
    glance = slice(None, None, rows // _GLANCED_ROWS + 1)
    top = slice(_GLANCED_ROWS)
    alike = defaultdict(list)
    for name, values in arrays.items():
        alike[values.dtype, values.dtype == object and _holds_numbers(values[glance])].append(name)
    promises: dict[str, int] = {}
    for (dtype, numeric), names in alike.items():
        columns = [arrays[name] for name in names]
        shape = (len(names), -1)
        glances = _end_to_end(columns, glance)
        if numeric or (not types.is_object_dtype(dtype) and is_numeric(glances)):
            ordered = _are_sorted(_numbers(_end_to_end(columns, top)).reshape(shape))
            counts = _promise_of_numbers(_numbers(glances).reshape(shape), ordered)
        else:
            codes = np.sort(_labels(glances)[0].reshape(shape))
            counts = np.count_nonzero(np.diff(codes, prepend=-1), axis=1)
        promises |= zip(names, counts.tolist(), strict=True)
    return promises


def _end_to_end(columns: list[Any], rows: slice) -> pd.Series:
    first = columns[0]
    parts = columns if len(first[rows]) == len(first) else [values[rows] for values in columns]
    joined = (
        np.concatenate(parts) if isinstance(first, np.ndarray) else first._concat_same_type(parts)
    )
    return pd.Series(joined, dtype=first.dtype)


def _promise_of_numbers(glances: Floats, ordered: Mask) -> Integers:
    values = np.sort(np.where(np.isfinite(glances), glances, np.nan))
    counts = np.isfinite(values[:, 0]) + (values[:, 1:] > values[:, :-1]).sum(axis=1)
    whole = ~(values > np.floor(values)).any(axis=1)
    return np.where((counts < 2) | whole | _all_step_evenly(values), counts, ordered)


def _column(name: str, column: pd.Series) -> CodedColumn:
    if _holds_numbers(column):
        if column.dtype.kind not in "iu":  # long identifiers would run together as floats
            column = pd.Series(_numbers(column)).replace([-np.inf, np.inf], np.nan)
        codes, levels = pd.factorize(column, sort=True)
        numbers = _numbers(levels)
        sizes = np.bincount(codes + 1)[1:]
        kind = _kind_of(numbers, sizes)
        if kind == "whole":
            return CodedColumn(name, kind, codes, _spacing_of(numbers, sizes))
        return CodedColumn(name, kind, codes)
    codes, levels = _labels(column)
    if name in origin_of(column).faults and 2 * is_text(pd.Series(levels)).sum() < len(levels):
        return CodedColumn(name, "measure", np.full(len(codes), -1))  # numbers with a typing error
    ranks = _date_ranks(pd.Series(levels, name=name))
    if ranks is not None:
        return CodedColumn(name, "date", np.append(ranks, -1)[codes])
    return CodedColumn(name, "label", codes)


def _labels(column: pd.Series) -> tuple[Integers, pd.Index]:
    if column.dtype == object or isinstance(column.dtype, pd.ArrowDtype):
        column = column.astype(object).map(str, na_action="ignore")  # lists cannot be hashed
    codes, levels = pd.factorize(column)
    if isinstance(levels, pd.CategoricalIndex):
        levels = levels.astype(levels.categories.dtype)
    return codes, levels


def _date_ranks(levels: pd.Series) -> Integers | None:
    if levels.dtype.kind in "iuf" and len(levels) > 1:  # categories
        ranks, years = pd.factorize(levels, sort=True)
        return ranks if _are_years(_numbers(years)) else None
    if levels.dtype.kind == "m" or not (is_date(levels.iloc[:9]) and is_date(levels)):
        return None
    try:
        return pd.factorize(as_dates(levels), sort=True)[0]
    except InputError:  # mistyped or ambiguous dates still group the rows
        return None


def _holds_numbers(column: Any) -> bool:
    """Python's integers can be too long for a float, and are then identifiers."""
    long = column.dtype == object and any(type(x) is int and abs(x) > 2**53 for x in column)
    return is_numeric(column) and not long


def _numbers(column: pd.Series) -> Floats:
    return column.to_numpy(dtype=float, na_value=np.nan)


def _kind_of(levels: Floats, sizes: Integers) -> Kind:
    if len(levels) < 2:
        return "measure"
    if _are_years(levels):
        return "date"
    if len(levels) == sizes.sum():
        return "counter" if _step_evenly(levels) else "measure"
    return "whole" if (levels % 1 == 0).all() and not _are_counts(levels, sizes) else "measure"


def _spacing_of(levels: Floats, sizes: Integers) -> Spacing:
    if len(levels) >= _CONSECUTIVE * (levels[-1] - levels[0] + 1):
        return "consecutive"
    # Beyond 2**53 the last digits are lost, but no amount is that large.
    is_round = (levels % 100 == 0) & (np.abs(levels) < 2**53)
    return "round" if 2 * sizes[is_round].sum() > sizes.sum() else "irregular"


def _are_counts(levels: Floats, sizes: Integers) -> bool:
    """Counts crowd at small values and thin out in a long tail, which identifiers do not."""
    low, high = np.array_split(sizes, 2)
    thins = len(levels) >= _TAIL_LEVELS and levels[0] in (0, 1) and low.sum() > 3 * high.sum()
    return bool(thins and not _step_evenly(levels))


def _are_years(levels: Floats) -> bool:
    return _YEARS[0] <= levels[0] and levels[-1] <= _YEARS[1] and _step_evenly(levels)


def _step_evenly(levels: Floats) -> bool:
    """Whether most steps are about the usual one, as in a calendar with gaps."""
    return bool(_all_step_evenly(levels[None])[0])


def _all_step_evenly(values: Floats) -> Mask:
    """The same for each row of sorted values, which may repeat and may end in NaN."""
    steps = np.diff(values / 4, append=np.nan)  # which cannot overflow
    steps = np.sort(np.where(steps > 0, steps, np.nan))
    counts = np.isfinite(steps).sum(axis=1, keepdims=True)
    middle = np.take_along_axis(steps, np.hstack([counts - 1, counts]) // 2, axis=1)
    usual = middle.mean(axis=1, keepdims=True)
    even = (np.abs(steps - usual) < 0.13 * usual).sum(axis=1)
    return even / np.maximum(counts[:, 0], 1) >= 0.7
