"""Rows of numbers below the names that belong to the header: years, or the columns' numbering."""

import re
from collections.abc import Sequence
from itertools import zip_longest
from math import isfinite, prod

import numpy as np

from hetreport.data.tables.dates import date_parts
from hetreport.data.tables.files.chance import chance_as_far, chance_near, last_digit
from hetreport.data.tables.files.numbers import parse_number

MOST_SUBHEADERS = 4

_FEWEST_ROWS = 5
_MOST_COLUMNS = 50
# Any one cell may be an outlier or a slip of the pen, so one never decides.
_SLIP = 1e-3
# Measurements are often round, so an ordinal that looks like one of them says less.
_ROUND = 0.03
_YEAR = re.compile(r"(FY ?)?(19|20)\d\d(\.0)?|(19|20)\d\d[-/–](19|20)?\d\d")
_ORDINAL = re.compile(r"[(\[]?-?(\d+)(\.0?|[)\]])?")

Row = Sequence[str]


def chance_of_header(row: Row, below: Sequence[Row]) -> float:
    """The chance that an observation looks so much like years or a numbering of the columns."""
    row = row[:_MOST_COLUMNS]
    if not (is_numbering(row) or all(is_period(cell) for cell in row if parse_number(cell))):
        return 1
    columns = zip_longest(*(other[: len(row)] for other in below), fillvalue="")
    # Each of the first rows is tried as years and as a numbering.
    return 2 * MOST_SUBHEADERS * prod(map(chance_of_cell, row, columns))


def chance_of_cell(cell: str, column: Row) -> float:
    """The chance that a column begins with such a period or ordinal; 1 for any other cell."""
    others = list(filter(None, column))
    ordinal = _ORDINAL.fullmatch(cell)
    if len(others) < _FEWEST_ROWS or not (ordinal or is_period(cell)):
        return 1
    if cell[0] in "([":
        return 1 if any(other[0] in "([-" for other in others) else _SLIP
    numbers = [each.point or each.comma or 0 for each in map(parse_number, others) if each]
    values = np.array(list(filter(isfinite, numbers)))
    if not ordinal:
        periods = any(is_period(other) for other in others)
        return 1 if periods or 2 * len(values) < len(others) else _SLIP
    if len(values) < _FEWEST_ROWS:
        return 1 if any(re.match(r"\W*\d", other) for other in others) else _SLIP
    value = float(ordinal[1])
    steps = np.diff(values[:_FEWEST_ROWS])
    in_order = (steps >= 0).all() or (steps <= 0).all()
    if value == 0 or (in_order and abs(value - values[0]) <= np.ptp(values[:10])):
        return 1  # where a series or a scale begins
    whole = max(np.mean(values % 1 == 0), np.median([last_digit(each) for each in values]))
    reach = 100 if is_period(cell) else 0.5
    near = chance_near(value, reach, values) * chance_as_far(value, values)
    measured = not is_period(cell) and (cell.endswith(".0") or values.min() < value < values.max())
    return float(max(_ROUND if measured else _SLIP, whole * near, np.mean(values == value)))


def is_period(cell: str) -> bool:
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
