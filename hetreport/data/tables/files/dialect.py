"""The delimiter of a text file, and its records as the csv module reads them."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator

from hetreport.data.tables.files.non_data_rows import is_rule
from hetreport.data.tables.files.numbers import is_number

# On a tie the earlier wins: a file with both semicolons and commas has decimal commas.
NAMES = {"\t": "tabs", ";": "semicolons", "|": "vertical bars", ",": "commas", " ": "spaces"}

_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t ]*\n?', re.IGNORECASE)


def scrubbed(text: str) -> str:
    """Without byte-order marks, the padding of fixed-width exports and DOS's end-of-file mark."""
    for mark in "\ufeff\0\x1a":
        if mark in text:  # much quicker than a replacement that finds nothing
            text = text.replace(mark, "")
    return text


def declared_delimiter(line: str) -> str | None:
    """The delimiter in a first line such as 'sep=;', which is there for Excel."""
    match = _DECLARATION.fullmatch(line)
    return match[1] if match and match[1].isascii() and match[1] != '"' else None


def records(
    lines: Iterable[str], delimiter: str, first: int = 1
) -> Iterator[tuple[int, list[str]]]:
    """Each record with the number of the line where it starts. A quoted cell can span lines."""
    reader = csv.reader(map(scrubbed, lines), delimiter=delimiter, skipinitialspace=True)
    start = first
    # A cell may be long, as a map's outline is. The limit belongs to the process.
    limit = csv.field_size_limit(2**31 - 1)
    try:
        for cells in reader:
            yield start, cells
            start = first + reader.line_num
    finally:
        csv.field_size_limit(limit)


def detect_delimiter(lines: list[str]) -> str:
    lines = [line for line in lines if not is_rule([line])]
    used = [delimiter for delimiter in NAMES if any(delimiter in line for line in lines)]
    splits = {mark: [cells for _, cells in records(lines, mark) if any(cells)] for mark in used}
    if any(_is_even(rows) for mark, rows in splits.items() if mark != " "):
        splits.pop(" ", None)  # the spaces are within cells
    scores = {mark: _score(rows, mark) for mark, rows in splits.items()}
    best = max(scores, key=scores.__getitem__, default=",")
    return best if scores.get(best, 0) > 0 else ","


def _is_even(rows: list[list[str]]) -> bool:
    return len(rows) > 2 and all(len(row) == len(rows[0]) > 1 for row in rows)


def _score(rows: list[list[str]], delimiter: str) -> float:
    """The right delimiter gives rows of one width, with names on top and numbers below."""
    widths = Counter(len(row) for row in rows if len(row) > 1)
    if not widths:
        return 0
    width, count = widths.most_common(1)[0]
    if 2 * widths.total() < len(rows) and count < 3:
        return 0
    table = [row for row in rows if len(row) == width]
    names = not any(map(is_number, table[0]))
    numbers = any(is_number(cell) for row in table[-20:] for cell in row)
    if delimiter == " " and (not numbers or 2 * count < len(rows)):
        return 0
    # A table may have no numbers, if all its lines show the delimiter.
    body = 0.5 if numbers else 0.499 * _is_even(rows)
    return count / len(rows) + 0.25 * names + body - 0.2 * (delimiter == " ")
