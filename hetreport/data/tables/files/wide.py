"""The text columns of a wide table, converted together where they leave no doubt.

pandas takes about a millisecond to convert a column, however short. So the columns are laid end to
end, and each distinct cell is judged once. The outcome is that of `convert`, which takes the rest.
"""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hetreport.data.tables.columns import lookalikes
from hetreport.data.tables.dates import date_parts, dates_of
from hetreport.data.tables.files.cells import Cells, Conventions, gap_note
from hetreport.data.tables.files.conversion import TRUTH, date_note, word_notes
from hetreport.data.tables.files.numbers import parse_number
from hetreport.data.tables.notes import Note
from hetreport.numerics.arrays import Mask

# One such cell would change the unit of all the dates that are converted with it.
_NANOSECONDS = re.compile(r"\.\d{7}")


class Plain(NamedTuple):
    name: str
    values: Any
    notes: list[Note]


def plain_columns(raw: Mapping[str, np.ndarray], conventions: Conventions) -> dict[str, Plain]:
    """Those of the columns that hold only words, only truth values or only dates."""
    pool = _Pool(raw, conventions)
    return {plain.name: plain for plain in (*pool.words(), *pool.truths(), *pool.dates())}


def _depends_on_others(parts: dict[str, str]) -> bool:
    """Whether a date has no century or may be a season, which only its own column can tell."""
    season = "day" not in parts and int(parts.get("month", -1)) == (int(parts["year"]) + 1) % 100
    return len(parts["year"]) == 2 or season or bool(_NANOSECONDS.search(parts.get("rest", "")))


class _Pool:
    """`codes` has a row for each column, with the positions of its cells among the distinct."""

    def __init__(self, raw: Mapping[str, np.ndarray], conventions: Conventions) -> None:
        self.names = list(raw)
        self.gaps = conventions.gaps
        self.day_first = conventions.reading.day_first
        self.cells = Cells(pd.Series(np.concatenate(list(raw.values())), dtype=object))
        self.codes = self.cells.codes.reshape(len(raw), -1)
        self.gap = self.cells.among(self.gaps.among_numbers)
        texts = [cell if isinstance(cell, str) else "0" for cell in self.cells.distinct]
        self.parts = list(map(date_parts, texts))
        self.date = np.fromiter(map(bool, self.parts), bool)
        self.truth = np.fromiter(map(TRUTH.__contains__, map(str.lower, texts)), bool)
        self.number = np.fromiter(map(bool, map(parse_number, texts)), bool)

    def words(self) -> Iterator[Plain]:
        chosen = self._only(~self.date & ~self.number) & ~self._only(self.truth)
        texts = self.cells.as_text(self.cells.among(self.gaps.anywhere)).array
        rows = self.codes.shape[1]
        cells = self.cells.distinct[self.codes]
        for index in np.flatnonzero(chosen).tolist():
            name = self.names[index]
            notes, levels = word_notes(name, Counter(cells[index].tolist()), self.gaps)
            if not lookalikes(levels):
                yield Plain(name, texts[index * rows : (index + 1) * rows], notes)

    def truths(self) -> Iterator[Plain]:
        chosen = np.flatnonzero(self._only(self.truth))
        true = np.zeros(len(self.truth), bool)
        true[self.truth] = [TRUTH[cell.lower()] for cell in self.cells.distinct[self.truth]]
        for index, codes in zip(chosen.tolist(), self.codes[chosen], strict=True):
            values = true[codes]
            gap = self.gap[codes]
            if gap.any():
                yield Plain(
                    self.names[index], pd.arrays.BooleanArray(values, gap), self._gap_notes(index)
                )
            else:
                yield Plain(self.names[index], values, [])

    def dates(self) -> Iterator[Plain]:
        """Unless the user says which, a column is read in the only way that makes it all dates."""
        if not self._only(self.date).any():
            return
        usable = [None if parts and _depends_on_others(parts) else parts for parts in self.parts]
        ways = (True, False) if self.day_first is None else (self.day_first,)
        readings = [dates_of(usable, day_first) for day_first in ways]
        fits = [self._only(dates.notna()) for dates in readings]
        alike = self._only(readings[0] == readings[-1])
        choices = (alike | (fits[0] & ~fits[-1]), fits[-1] & ~fits[0])
        for dates, chosen in zip(readings, choices, strict=False):
            yield from self._dated(dates, np.flatnonzero(chosen))

    def _dated(self, dates: pd.DatetimeIndex, chosen: np.ndarray) -> Iterator[Plain]:
        codes = self.codes[chosen]
        telling = (dates.notna() * (1 + (dates.day != dates.month)))[codes].argmax(axis=1)
        shown = codes[np.arange(len(codes)), telling]
        examples = zip(self.cells.distinct[shown], dates[shown].date, strict=True)
        gapped = self.gap[codes].any(axis=1)
        for index, values, example, has_gaps in zip(
            chosen.tolist(), dates.to_numpy()[codes], examples, gapped, strict=True
        ):
            notes = self._gap_notes(index) if has_gaps else []
            yield Plain(self.names[index], values, [date_note(self.names[index], *example), *notes])

    def _only(self, kind: Mask) -> Mask:
        """Which columns have cells of this kind, and beside them nothing but gaps."""
        return (kind | self.gap)[self.codes].all(axis=1) & ~self.gap[self.codes].all(axis=1)

    def _gap_notes(self, index: int) -> list[Note]:
        codes = self.codes[index]
        words = list(filter(None, self.cells.distinct[codes[self.gap[codes]]]))
        return [gap_note(self.names[index], [*dict.fromkeys(words)], len(words))] if words else []
