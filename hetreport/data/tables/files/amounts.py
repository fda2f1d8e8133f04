"""A column of written numbers: its decimal mark and unit, or the cell that leaves it in doubt."""

import re
from collections import Counter

import numpy as np

from hetreport.data.tables.columns import are_levels, factor_call, mistyped
from hetreport.data.tables.files.cells import Cells, Conventions, Converted
from hetreport.data.tables.files.numbers import Number, is_currency, is_number, parse_number
from hetreport.data.tables.notes import Note
from hetreport.errors import InputError
from hetreport.numerics.arrays import Floats, Mask

# Up to this many values such as '10 mg' are the levels of a factor; more are measurements.
MOST_LABELLED_LEVELS = 10

_MOST_GRADES = 20

_DOUBTFUL = "cells that were read as accountants' negatives"
_DASH = re.compile(r"[0-9.][-−–‒－](?![0-9])")
_MONEY = re.compile(r"[.,][0-9]{2}\b")
_LONG = re.compile(r"[1-9][0-9]{15,}")

# The numbers among the distinct cells, by their codes.
Numbers = dict[int, Number]


def as_amounts(cells: Cells, gap: Mask, conventions: Conventions) -> Converted | None:
    """None if the cells are rather the levels of a factor."""
    thousands = conventions.reading.thousands
    numbers = {
        code: number
        for code in np.flatnonzero(~gap).tolist()
        if (number := parse_number(cells.distinct[code], thousands))
    }
    if sum(not number.plain for number in numbers.values()) <= MOST_LABELLED_LEVELS:
        numbers = {code: number for code, number in numbers.items() if number.plain}
    if len(numbers) <= _MOST_GRADES and _are_grades(cells, numbers):
        numbers = {code: x for code, x in numbers.items() if not _has_dash(cells.distinct[code])}
    if _are_long_codes(cells, numbers):
        return None
    words = ~gap
    words[list(numbers)] = False
    # What fails only because of --thousands is a wrong number, not a level.
    refused = thousands is not None and any(map(is_number, cells.distinct[words]))
    levels = are_levels(cells.counts[list(numbers)], cells.counts[words])
    if words.any() and levels and not refused:
        return None
    try:
        if words.any():
            raise InputError(mistyped(cells.as_text(gap), words[cells.codes]))
        _check_units(cells, numbers)
        mark = conventions.given_mark or _decimal_mark(cells, numbers, conventions)
        values = _values(cells, numbers, mark)
    except InputError as fault:
        return Converted(cells.as_text(gap), fault=str(fault))
    return Converted(cells.spread(values), _examples(cells, numbers, values, mark))


def _has_dash(cell: object) -> bool:
    return isinstance(cell, str) and _DASH.search(cell) is not None


def _are_grades(cells: Cells, numbers: Numbers) -> bool:
    """Whether a final dash makes grades or bands such as 3- and 50-, rather than debts."""
    return all(re.fullmatch(r"\d{1,3}.", c) for c in cells.distinct[[*numbers]] if _has_dash(c))


def _are_long_codes(cells: Cells, numbers: Numbers) -> bool:
    """Whether the cells have more digits than a float, so that different ones would merge."""
    long = [
        number.point
        for code, number in numbers.items()
        if _LONG.fullmatch(str(cells.distinct[code]))
    ]
    return len(set(long)) < len(long)


def _check_units(cells: Cells, numbers: Numbers) -> None:
    """A currency may be left off some cells, but 0.2 beside 20% could mean either."""
    units: Counter[str] = Counter()
    for code, number in numbers.items():
        if number.unit or number.point != 0:
            units[number.unit] += cells.counts[code]
    signs = [unit for unit in units if unit]
    if len(units) < 2 or (len(signs) == 1 and is_currency(signs[0])):
        return
    usual, odd = (
        next(code for code, number in numbers.items() if number.unit == unit)
        for unit, _ in units.most_common(2)
    )
    raise InputError(
        f"Column {cells.name!r} mixes units: {cells.first_with(odd)}, but "
        f"{cells.first_with(usual)}. Write all cells alike, or write {factor_call(cells.column)} "
        "if the column is a factor."
    )


def _decimal_mark(cells: Cells, numbers: Numbers, conventions: Conventions) -> str:
    """The column decides, unless one typing error could outvote all its 1.234; then the file."""
    doubtful = [code for code, number in numbers.items() if number.ambiguous]
    own = Counter(number.mark for number in numbers.values() if number.mark)
    mark, proofs = own.most_common(1)[0] if own else (".", 0)
    if 2 * proofs >= len(doubtful) or len(own) > 1:
        return mark
    likely = {*conventions.likely_marks, *own}
    if len(likely) == 1:
        return likely.pop()
    commas = any("," in cells.distinct[code] for code in doubtful)
    if not commas and conventions.delimiter != ";" and {*conventions.marks, *own} != {","}:
        return "."
    if own and mark == "," and not commas and conventions.delimiter == ",":
        return "."  # so the cell with a comma is the one to blame
    number = numbers[doubtful[0]]
    raise InputError(
        f"In column {cells.name!r}, {cells.first_with(doubtful[0])}, which is {number.point:g} if "
        f"the decimal mark is a point and {number.comma:g} if it is a comma. Say which with "
        "--decimal."
    )


def _values(cells: Cells, numbers: Numbers, mark: str) -> Floats:
    values = np.full(len(cells.distinct), np.nan)
    for code, number in numbers.items():
        value = number.value(mark)
        if value is None:
            raise InputError(
                f"Column {cells.name!r} has the decimal mark {mark!r}, but "
                f"{cells.first_with(code)}. Correct the cell, or check --decimal."
            )
        values[code] = value
    return values


def _examples(cells: Cells, numbers: Numbers, values: Floats, mark: str) -> list[Note]:
    """One example of each liberty taken, so that a reader can see whether it was right."""
    grouping = set(",.' ’\u202f\u2009") - {mark}
    examples: dict[str, int] = {}
    for code, number in numbers.items():
        cell = cells.distinct[code]
        if not isinstance(cell, str):
            continue
        if mark == "," and "," in cell:
            examples.setdefault("a decimal comma", code)
        if abs(values[code]) >= 1000 and grouping & set(cell.replace(number.unit, "").strip(" '")):
            examples.setdefault("thousands separators", code)
        if number.unit:
            examples.setdefault(f"the sign {number.unit!r}, which was dropped", code)
        if "(" in cell or _has_dash(cell):
            money = is_currency(number.unit) or _MONEY.search(cell)
            examples.setdefault("accountants' negatives" if money else _DOUBTFUL, code)
    notes = []
    for what, code in examples.items():
        text = f"{cells.name!r} has {what}: {cells.distinct[code]!r} is {values[code]:.12g}."
        if what == _DOUBTFUL:
            text += " If that is not meant, correct such cells."
        notes.append(Note(text, warning=what == _DOUBTFUL, column=cells.name))
    return notes
