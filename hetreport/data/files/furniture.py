"""Rows that hold no numbers of the table: footnotes, ruled lines, and headers that come again."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from hetreport.data.files.numbers import is_number
from hetreport.data.files.words import tidy
from hetreport.numerics.arrays import Integers

MOST_FOOTNOTES = 20

_PROSE = re.compile(r"^(```|[#*(©])|[^\W\d]:|(\S+ +){3}|\d+ rows|^[Nn] ?= ?\d")
_RULE = re.compile(r"[-=_~+:|,;\s─━═┼┿╪┬┴├┤┌┐└┘]*")
_STROKE = re.compile(r"[-=_~─━═]{3}")


def is_rule(cells: Iterable[str]) -> bool:
    """Whether a row is a line drawn across the table. A few dashes are missing values."""
    cells = list(cells)
    return all(map(_RULE.fullmatch, cells)) and any(map(_STROKE.search, cells))


def count_footnotes(columns: list[np.ndarray], rows: Integers) -> int:
    """How many of the last `rows` hold one cell of prose, or of words below a blank row."""
    count = 0
    for back in range(1, min(MOST_FOOTNOTES, len(rows) - 1) + 1 if len(columns) > 1 else 0):
        filled = _filled(columns, rows[-back])
        if len(filled) != 1 or not isinstance(filled[0], str):
            break
        apart = rows[-back] - rows[-back - 1] > 1 and any(map(str.isalpha, filled[0]))
        if apart or _PROSE.search(filled[0][:200].strip()):
            count = back
    return count


def ruled_rows(columns: list[np.ndarray], rows: Integers) -> Integers:
    texts = [column for column in columns if column.dtype == object]
    rows = _without_numbers(columns, rows) if texts else rows[:0]
    for column in texts:
        codes, cells = pd.factorize(column[rows])
        drawn = [isinstance(cell, str) and bool(_RULE.fullmatch(cell)) for cell in cells]
        if not len(rows := rows[np.array([*drawn, True])[codes]]):
            break
    return rows[np.array([is_rule(_filled(texts, row)) for row in rows], bool)]


def repeated_headers(columns: list[np.ndarray], rows: Integers, headers: list[str]) -> Integers:
    """The rows that hold the names again, as where files or pages were put together."""
    if sum(map(bool, headers)) < 2 or all(is_number(name) for name in headers if name):
        return rows[:0]
    for column, name in zip(columns, headers, strict=True):
        if not name or is_number(name):
            continue  # a name such as a year may have been read as a number
        if column.dtype != object or not len(rows):
            return rows[:0]
        codes, cells = pd.factorize(column[rows])
        same = [" ".join(tidy(str(cell)).split()).casefold() == name.casefold() for cell in cells]
        rows = rows[np.array([*same, False])[codes]]
    return rows


def _without_numbers(columns: list[np.ndarray], rows: Integers) -> Integers:
    for column in columns:
        if column.dtype != object and len(rows):
            rows = rows[np.isnan(column[rows])]
    return rows


def _filled(columns: list[np.ndarray], row: int) -> list[str]:
    cells = (column[row] for column in columns)
    return [cell for cell in cells if cell is not None and cell == cell and str(cell).strip()]
