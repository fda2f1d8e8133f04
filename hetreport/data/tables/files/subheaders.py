"""Rows of numbers below the names that belong to the header: years, or the columns' numbering."""

import re
from collections.abc import Collection, Sequence

from hetreport.data.tables.dates import date_parts
from hetreport.data.tables.files.numbers import parse_number

_FEWEST_ROWS = 5
_MOST_COLUMNS = 50
_YEAR = re.compile(r"(FY ?)?(19|20)\d\d(\.0)?|(19|20)\d\d[-/–](19|20)?\d\d")
_ORDINAL = re.compile(r"[(\[]?-?(\d+)(\.0?|[)\]])?")

Row = Sequence[str]


def oddity(row: Row, below: Sequence[Row], numeric: Collection[int]) -> float:
    """How unlike the rows `below` a row of years or of numbering is; 0 for any other row.

    From 1 on it is no observation. Small whole numbers can count up by chance.
    """
    row = row[:_MOST_COLUMNS]
    cells = {index: cell for index, cell in enumerate(row) if cell}
    numbered = is_numbering(row)
    values = {i: cell for i, cell in cells.items() if i in numeric and parse_number(cell)}
    dated = [cell for i, cell in cells.items() if i in numeric and _is_period(cell)]
    if len(below) < _FEWEST_ROWS or not (numbered or (dated and {*values.values()} <= {*dated})):
        return 0
    bracketed = numbered and all(cell[0] in "([" for cell in cells.values())
    if bracketed and not any(cell[:1] == "(" for other in below for cell in other):
        return 1
    signs = columns = 0
    for index, cell in enumerate(row):
        others = [other[index] if index < len(other) else "" for other in below]
        if any(others):
            columns += 1
            signs += _misfit(cell, others, index in numeric, numbered)
    return signs / max(2, columns / 2) if numbered or signs else 0


def _is_period(cell: str) -> bool:
    return bool(_YEAR.fullmatch(cell) or date_parts(cell))


def is_numbering(row: Row) -> bool:
    """1, 2, 3, which may follow letters for the columns of names."""
    cells = list(filter(None, row[:_MOST_COLUMNS]))
    while cells and len(cells[0].strip("()")) == 1 and cells[0].strip("()").isalpha():
        cells = cells[1:]
    found = [_ORDINAL.fullmatch(cell) for cell in cells]
    numbers = [int(match[1]) for match in found if match and len(match[1]) < 6]
    first = numbers[0] if numbers else 0
    return len(cells) > 1 and first < 3 and numbers == list(range(first, first + len(cells)))


def _misfit(cell: str, others: list[str], numeric: bool, numbered: bool) -> int:
    """How many signs there are that a cell is no value of its column."""
    if not cell:
        return int(all(others))
    numbers = [number for number in map(parse_number, others) if number]
    if not numeric:
        return 2 * (parse_number(cell) is not None and not numbers)
    if (number := parse_number(cell)) is None:
        return int(date_parts(cell) is not None and bool(numbers)) * 2
    if not numbers:
        return 2  # among dates
    values = [each.point or each.comma or 0 for each in numbers]
    value, low, high = abs(number.point or 0), min(values), max(values)
    whole = sum(each % 1 == 0 for each in values) <= len(values) / 5
    far = not low - (high - low) <= value <= high + (high - low)
    # Any series may begin at 1, but few quantities are exactly a year and far from the rest.
    return max(whole, far) if numbered else whole + far
