"""Rows that hold no numbers of the table: footnotes, remarks, rules and repeated headers."""

import re
from collections.abc import Iterable, Sequence
from itertools import chain, repeat

import numpy as np
import pandas as pd

from hetreport.data.tables.files.numbers import is_number, parse_number
from hetreport.data.tables.files.words import Gaps, tidy
from hetreport.numerics.arrays import Integers

MOST_FOOTNOTES = 20

_PROSE = re.compile(r"^(```|[#*(©])|[^\W\d]:|(\S+ +){3}|\d+ rows|^[Nn] ?= ?\d")
_WORDS = re.compile(r"\W*[^\W\d]{2}")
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


def repeated_rows(columns: list[np.ndarray], rows: Integers, header: Sequence[str]) -> Integers:
    """The rows that repeat a row of the header, as where files or pages were put together."""
    same = np.zeros(len(rows), int)
    pairs = zip(columns, chain(header, repeat("")), strict=False)
    for column, name in sorted(pairs, key=lambda pair: pair[0].dtype == object):
        cells = column[rows]
        if column.dtype == object:
            codes, distinct = pd.factorize(cells)
            equal = np.array([_folded(cell) == _folded(name) for cell in distinct] + [False])[codes]
        else:
            equal = cells == (number.point if (number := parse_number(name)) else np.nan)
        fits = equal | pd.isna(cells)
        rows, same = rows[fits], (same + equal)[fits]
        if not len(rows):
            break
    return rows[same > 1]


def remarks(columns: list[np.ndarray], rows: Integers, gaps: Gaps) -> Integers:
    """The rows with nothing but words in one column of numbers: headings, comments, page marks."""
    rows, found = _without_numbers(columns, rows), []
    alone = np.zeros(len(rows), int)
    for column in columns if len(rows) else ():
        alone += ~pd.isna(column[rows])
    rows = rows[alone == 1] if len(columns) > 1 else rows[:0]
    for column in columns if len(rows) else ():
        if len(own := rows[~pd.isna(column[rows])]) and _is_mostly_numbers(column):
            cells = {row: tidy(str(column[row])) for row in own}
            found += [row for row, cell in cells.items() if _is_remark(cell, gaps)]
    return np.sort(np.array(found, int))


def _is_mostly_numbers(column: np.ndarray) -> bool:
    sample = column[~pd.isna(column)][:200]
    return 3 * sum(map(is_number, sample)) > 2 * len(sample)


def _is_remark(cell: str, gaps: Gaps) -> bool:
    return bool(_WORDS.match(cell)) and cell not in gaps.among_numbers and not is_number(cell)


def _folded(cell: object) -> str:
    text = f"{cell:.15g}" if isinstance(cell, float) else tidy(str(cell))
    return " ".join(text.split()).casefold()


def _without_numbers(columns: list[np.ndarray], rows: Integers) -> Integers:
    for column in columns:
        if column.dtype != object and len(rows):
            rows = rows[np.isnan(column[rows])]
    return rows


def _filled(columns: list[np.ndarray], row: int) -> list[str]:
    cells = (column[row] for column in columns)
    return [cell for cell in cells if cell is not None and cell == cell and str(cell).strip()]
