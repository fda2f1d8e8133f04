"""Rows that hold no numbers of the table: footnotes, remarks, rules and repeated headers."""

import re
from collections.abc import Iterable, Sequence
from itertools import chain, repeat

import numpy as np
import pandas as pd

from hetreport.data.tables.files.numbers import is_number, parse_number
from hetreport.data.tables.files.summary_words import parse_label
from hetreport.data.tables.files.words import Gaps, tidy
from hetreport.numerics.arrays import Integers

MOST_FOOTNOTES = 20

_MARKED = re.compile(r"^\s*(```|[#*(©])|[^\W\d]:|\d+ rows|^[Nn] ?= ?\d")
_WORDS = re.compile(r"\W*[^\W\d]{2}")
_RULE = re.compile(r"[-=_~+:|,;\s─━═┼┿╪┬┴├┤┌┐└┘]*")
_STROKE = re.compile(r"[-=_~─━═]{3}")


def is_rule(cells: Iterable[str]) -> bool:
    """Whether a row is a line drawn across the table. A few dashes are missing values."""
    cells = list(cells)
    return all(map(_RULE.fullmatch, cells)) and any(map(_STROKE.search, cells))


def count_footnotes(columns: list[np.ndarray], rows: Integers) -> int:
    """How many of the last `rows` hold a single cell, from one that is unlike all above it."""
    lone = 0
    while len(columns) > 1 and lone < min(MOST_FOOTNOTES, len(rows) - 1):
        filled = _filled(columns, rows[-lone - 1])
        if len(filled) != 1 or not isinstance(filled[0], str):
            break
        lone += 1
    gappy = bool(lone) and len(_lone_rows(columns, rows[:-lone])) > 0
    for back in range(lone, 0, -1):
        cell = _filled(columns, rows[-back])[0]
        cells = next(each for each in columns if each[rows[-back]] is cell)[rows[:-back]]
        # Its length says nothing if observations stand alone too, or if there are few to compare.
        if (gappy or 0.5 < pd.isna(cells).mean() < 1) and not _MARKED.search(cell[:200]):
            continue
        above = [each for each in pd.unique(cells) if isinstance(each, str)]
        gaps = np.diff(rows[: len(rows) - back + 1]) > 1
        if is_footnote(cell, above, apart=bool(gaps[-1] and not gaps[:-1].any())):
            return back
    return 0


def is_footnote(cell: str, above: list[str], apart: bool) -> bool:
    """Whether a cell is marked as a note or is a sentence, unlike all the cells above it.

    If the table's only blank row sets it `apart`, more words than any of those has are enough.
    """
    if _MARKED.search(cell[:200]) and not any(_MARKED.search(other[:200]) for other in above):
        return True
    longest = max(map(_count_words, above), default=0)
    return _count_words(cell) > (longest if apart else max(3, 2 * longest))


def _count_words(cell: str) -> int:
    return len(cell.split()) if any(map(str.isalpha, cell)) else 0


def ruled_rows(columns: list[np.ndarray], rows: Integers) -> Integers:
    texts = [column for column in columns if column.dtype == object]
    rows = _without_numbers(columns, rows) if texts else rows[:0]
    for column in texts:
        codes, cells = pd.factorize(column[rows])
        drawn = [isinstance(cell, str) and bool(_RULE.fullmatch(cell)) for cell in cells]
        rows = rows[np.array([*drawn, True])[codes]]
        if not len(rows):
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
        rows = rows[fits]
        same = (same + equal)[fits]
        if not len(rows):
            break
    return rows[same > 1]


def are_names(columns: list[np.ndarray], rows: Integers, header: Sequence[str]) -> bool:
    """Whether rows that repeat the header have a word of it that no other row has there."""
    for column, name in zip(columns, header, strict=False):
        if name and column.dtype == object and not is_number(name):
            others = pd.unique(np.delete(column, rows))
            if _folded(name) not in map(_folded, others):
                return True
    return False


def remarks(columns: list[np.ndarray], rows: Integers, gaps: Gaps) -> Integers:
    """The rows with nothing but words in one column of numbers: headings, comments, page marks."""
    lone = _lone_rows(columns, rows)
    found = []
    for column in columns if len(lone) else ():
        own = lone[~pd.isna(column[lone])]
        if len(own) and _is_mostly_numbers(column):
            cells = {row: tidy(str(column[row])) for row in own}
            # Observations may have text for numbers too, as 'trace' or '2-10', and nothing else.
            others = (tidy(str(cell)) for cell in pd.unique(column[np.setdiff1d(rows, own)]))
            if not any(_is_text(cell, gaps) and not parse_label(cell) for cell in others):
                ordinary = any(map(is_number, cells.values()))
                remarked = (row for row, cell in cells.items() if _is_remark(cell, gaps))
                found += [row for row in remarked if " " in cells[row] or not ordinary]
    return np.sort(np.array(found, int))


def _lone_rows(columns: list[np.ndarray], rows: Integers) -> Integers:
    """The rows whose only cell is in a column of text."""
    rows = _without_numbers(columns, rows) if len(columns) > 1 else rows[:0]
    filled = np.zeros(len(rows), int)
    for column in columns if len(rows) else ():
        filled += ~pd.isna(column[rows])
    return rows[filled == 1]


def _is_mostly_numbers(column: np.ndarray) -> bool:
    sample = column[~pd.isna(column)][:200]
    return 3 * sum(map(is_number, sample)) > 2 * len(sample)


def _is_remark(cell: str, gaps: Gaps) -> bool:
    return bool(_WORDS.match(cell)) and _is_text(cell, gaps)


def _is_text(cell: str, gaps: Gaps) -> bool:
    return any(map(str.isalnum, cell)) and cell not in gaps.among_numbers and not is_number(cell)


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
