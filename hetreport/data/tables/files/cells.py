"""A column of raw cells, and what the rest of the file says about how to read them."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from hetreport.data.tables.files.words import Gaps, tidy
from hetreport.data.tables.notes import Note, counted
from hetreport.data.tables.origin import cell_at
from hetreport.data.tables.reading import Reading
from hetreport.errors import listing
from hetreport.numerics.arrays import Mask

_MAYBE_ZERO = ("none", "nil", "-", "–", "—")
_TEXT = pd.Series([""]).dtype  # which depends on the version of pandas


@dataclass(frozen=True)
class Conventions:
    """`marks` are the decimal marks that some column of the file proves."""

    reading: Reading
    delimiter: str | None = None
    marks: frozenset[str] = frozenset()

    @cached_property
    def gaps(self) -> Gaps:
        return Gaps(self.reading)

    @property
    def given_mark(self) -> str | None:
        return self.reading.decimal or {",": ".", ".": ","}.get(self.reading.thousands or "")

    @property
    def likely_marks(self) -> frozenset[str]:
        """A file that is separated by commas normally has decimal points."""
        return self.marks | {"."} if self.delimiter == "," else self.marks


@dataclass(frozen=True)
class Converted:
    """A column with a `fault` stays text, and the fault is raised if the column is used."""

    values: pd.Series
    notes: list[Note] = field(default_factory=list)
    fault: str | None = None
    codes: dict[str, float] | None = None


class Cells:
    """The `distinct` tidy cells, which are text or floats. `codes` spread them over the rows."""

    def __init__(self, column: pd.Series) -> None:
        self.column = column
        self.name = str(column.name)
        codes, raw = pd.factorize(column.to_numpy())
        tidied = [tidy(cell) if isinstance(cell, str) else cell for cell in raw]
        # An empty cell has the code -1, and so finds the "" at the end.
        self.distinct = np.array([*tidied, ""], dtype=object)
        merged = np.arange(len(self.distinct))
        if "" in tidied or (self.distinct[:-1] != raw).any():
            merged, self.distinct = pd.factorize(self.distinct)
        self.codes = merged[codes]
        self.counts = np.bincount(self.codes, minlength=len(self.distinct))

    def among(self, words: frozenset[str]) -> Mask:
        return np.fromiter(map(words.__contains__, self.distinct), bool, len(self.distinct))

    def spread(self, values: Any) -> pd.Series:
        """The column in which each distinct cell has become its entry of `values`."""
        spread = pd.Series(values.take(self.codes), name=self.name, copy=False)
        spread.attrs = self.column.attrs
        return spread

    def as_text(self, gap: Mask) -> pd.Series:
        texts = [cell if isinstance(cell, str) else f"{cell:.15g}" for cell in self.distinct]
        return self.spread(pd.array(np.where(gap, np.nan, np.array(texts, object)), _TEXT))

    def first_with(self, code: int) -> str:
        """The place and content of the first such cell, for a message."""
        return cell_at(self.column, int(np.argmax(self.codes == code)))

    def gap_notes(self, gap: Mask) -> list[Note]:
        words = gap & (self.distinct != "")
        if not words.any():
            return []
        return [gap_note(self.name, self.distinct[words].tolist(), self.counts[words].sum())]


def gap_note(name: str, words: list[Any], count: int | None = None) -> Note:
    cells = "cells" if count is None else counted(count, "cell")
    text = f"In {name!r}, {cells} with {listing(words, 5)} counted as missing."
    if any(str(word).casefold() in _MAYBE_ZERO for word in words):
        return Note(f"{text} If zero is meant, write 0.", warning=True, column=name)
    return Note(text, column=name)
