"""The functions of a formula that order a factor's levels and choose their contrasts."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import pandas as pd
from formulaic.transforms import TRANSFORMS

from hetreport.data.formula.usage import FunctionError
from hetreport.data.tables.codes import codes_behind
from hetreport.data.tables.dates import date_parts, dates_of
from hetreport.errors import listing


@dataclass(frozen=True)
class Levels:
    """The value of a factor, with the contrasts that code it (None for treatment coding)."""

    values: pd.Categorical
    contrasts: Any = None


@dataclass(frozen=True)
class _Reference:
    """A level. A whole number that is no level is a position, and the first has number `first`."""

    level: Any
    first: int | None


def patsy_treatment(reference: Any = None) -> Any:
    return None if reference is None else _Reference(reference, 0)


def r_treatment(level: Any = None, /, *, base: Any = None) -> Any:
    """R's first argument is the number of levels, so only `base` can be a position."""
    if base is not None:
        return _Reference(base, 1)
    return None if level is None else _Reference(level, None)


def coded(found: Levels, contrasts: Any = None, levels: Sequence[Any] | None = None) -> Levels:
    if isinstance(contrasts, str | int | float | list):
        raise FunctionError(
            "the second argument must be contrasts, as in C(x, Treatment('reference'))"
        )
    values = found.values if levels is None else _in_order(found.values, levels)
    if isinstance(contrasts, _Reference):
        contrasts = TRANSFORMS["Treatment"](_reference(values.categories.tolist(), contrasts))
    return Levels(values, found.contrasts if contrasts is None else contrasts)


def factor(
    found: Levels, *options: Any, labels: Sequence[Any] | None = None, **named: Any
) -> Levels:
    """As C(), but with R's order of the arguments if the second one is a list of levels."""
    if options and isinstance(options[0], list):
        options = (None, *options)
    made = coded(found, *options, **named)
    return made if labels is None else replace(made, values=made.values.rename_categories(labels))


def relevel(found: Levels, ref: Any) -> Levels:
    """The level `ref` comes first. As in R, a number is a position, counted from 1."""
    levels = found.values.categories.tolist()
    if type(ref) not in (int, float):
        first = _reference(levels, _Reference(ref, None))
    elif ref in range(1, len(levels) + 1):
        first = levels[int(ref) - 1]
    else:
        raise FunctionError(
            f"a number is a position among the {len(levels)} levels. For the level {ref}, "
            f"write ref='{ref}'"
        )
    order = [first, *(level for level in levels if level != first)]
    return replace(found, values=found.values.reorder_categories(order))


def as_text(found: Levels) -> Levels:
    """The levels as words, which sort as words do."""
    values = found.values.rename_categories([label(x) for x in found.values.categories.tolist()])
    return Levels(values.reorder_categories(sorted(values.categories)))


def counted_levels(cells: pd.Series) -> pd.Index | None:
    """The levels whose positions as.numeric() gives; None if it gives the values themselves."""
    counted = isinstance(cells.dtype, pd.CategoricalDtype) and codes_behind(cells) is None
    return cells.cat.categories if counted else None


def compared(cells: pd.Series, compare: Callable[[Any, Any], Any], level: str) -> Any:
    """Cells against a word: as numbers if they are numbers, and in their order if they have one."""
    if cells.dtype.kind == "M":
        return compare(cells, _date(level))
    if cells.dtype.kind in "iuf":
        if pd.isna(number := pd.to_numeric(level, errors="coerce")):
            raise FunctionError(f"it compares numbers with the text {level!r}")
        return compare(cells.astype(float), number)
    if cells.dtype.kind == "b" and level.upper() in ("TRUE", "FALSE"):
        return compare(cells.astype(float), level.upper() == "TRUE")
    if isinstance(cells.dtype, pd.CategoricalDtype):
        levels = cells.cat.categories.tolist()
        if cells.cat.ordered and (found := matching(levels, level)) in levels:
            return compare(cells.cat.codes, levels.index(found))
    return compare(cells.astype(str), level)


def among(cells: pd.Series, wanted: Any) -> Any:
    if cells.dtype.kind == "M":
        return cells.isin([_date(each) for each in listed(wanted)])
    levels = cells.dropna().unique().tolist()
    return cells.isin([matching(levels, each) for each in listed(wanted)])


def listed(wanted: Any) -> list[Any]:
    return list(wanted) if isinstance(wanted, list | tuple | set) else [wanted]


def matching(levels: Sequence[Any], wanted: Any) -> Any:
    """The level that equals this one, or else that prints as it does, as R would find it."""
    equal = (level for level in levels if level == wanted)
    alike = (level for level in levels if label(level) == label(wanted))
    padded = (level for level in levels if type(wanted) is int and _is_code(level, wanted))
    return next(chain(equal, alike, padded), wanted)


def _date(word: Any) -> pd.Timestamp:
    """The moment that a word stands for. A year or a month stands for its start."""
    text = f"{word}-01" if re.fullmatch(r"\d{4}", str(word)) else word
    parts = date_parts(text)
    readings = {dates_of([parts], day_first)[0] for day_first in (True, False)} - {pd.NaT}
    if len(readings) != 1:
        raise FunctionError(f"{word!r} is no sure date. Write dates as '2024-01-31'")
    return readings.pop()


def _is_code(level: Any, number: int) -> bool:
    return isinstance(level, str) and level.isdecimal() and int(level) == number


def label(level: Any) -> str:
    """A level as R prints it."""
    if isinstance(level, bool):
        return str(level).upper()
    return f"{level:.15g}" if isinstance(level, float) else str(level)


def _reference(levels: list[Any], reference: _Reference) -> Any:
    level = matching(levels, reference.level)
    if level in levels:
        return level
    if type(level) is int and reference.first is not None:
        # patsy counts negative numbers from the end.
        positions = (
            range(1, len(levels) + 1) if reference.first else range(-len(levels), len(levels))
        )
        if level in positions:
            return levels[level - reference.first]
    raise FunctionError(f"the reference {level!r} is not among the levels {listing(levels)}")


def _in_order(values: pd.Categorical, levels: Sequence[Any]) -> pd.Categorical:
    present = values.categories.tolist()
    ordered = [matching(present, level) for level in levels]
    unlisted = [level for level in present if level not in ordered]
    if unlisted:
        raise FunctionError(f"it has levels that the model does not know: {listing(unlisted)}")
    return values.set_categories(ordered)
