"""The first cells of each column of a text file, which show how it is to be read."""

import re
from collections.abc import Iterable, Sequence
from itertools import islice, zip_longest
from typing import NamedTuple

from hetreport.data.tables.files.numbers import marks_shown
from hetreport.data.tables.files.subheaders import Row

_MARKS = ((".", ",", re.compile(",[0-9]{2,3},")), (",", ".", re.compile(r"\.[0-9]{3}\.")))


class FirstCells(NamedTuple):
    """`text` has the distinct cells that are no `gaps`, between NULs, which no cell holds.

    One search of it is much quicker than a look at each cell.
    """

    cells: Row
    text: str
    gaps: tuple[str, ...]


def samples_of(rows: Sequence[Row], width: int, gaps: frozenset[str]) -> list[FirstCells]:
    """A sample of each of so many columns. Short rows are filled with empty cells."""
    samples = []
    for cells in islice(zip_longest(*(map(str.strip, row) for row in rows), fillvalue=""), width):
        distinct = set(cells)
        found = distinct & gaps
        samples.append(FirstCells(cells, "\0".join(["", *distinct - found, ""]), tuple(found)))
    return samples + [FirstCells(("",) * len(rows), "\0", ("",))] * (width - len(samples))


def marks_proven(samples: Iterable[FirstCells]) -> frozenset[str]:
    """The decimal marks that the first cells of some column prove."""
    marks: set[str] = set()
    for cells, text, _ in samples:
        # A mark is proven by itself, or by the other one twice in a cell, between thousands.
        if not text.isascii() or any(
            mark not in marks and (mark in text or (other in text and twice.search(text)))
            for mark, other, twice in _MARKS
        ):
            marks |= marks_shown(cells[:50])
    return frozenset(marks)
