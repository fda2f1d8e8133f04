"""Codes that are written like numbers, such as 01002 and 1.10, whose spelling means something."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from hetreport.data.tables.codes import twins
from hetreport.data.tables.files.cells import Cells, Converted
from hetreport.data.tables.files.samples import FirstCells
from hetreport.data.tables.notes import Note
from hetreport.data.tables.quoting import quote
from hetreport.numerics.arrays import Mask

_DIGITS = re.compile(r"[0-9]+(\.[0-9]+)?")
_SHORTENED = re.compile(r"(\0[0-9]+\.[0-9]*[1-9])0+(?=\0)")
_ANY_PADDED = re.compile(r"\x000[0-9]")
_PADDED = re.compile(r"0[0-9]")
_OUTLINE = re.compile(r"[1-9][0-9]*\.(0|[1-4]?[0-9])(?<!0[0-9])")
# Clocks and calendars pad their numbers too.
_CALENDAR = re.compile(
    r"(?i)(^|[\W_])(year|yr|yy|month|mon|mm|week|wk|day|dd|doy|hour|hr|hh|min(ute)?|sec(ond)?)s?"
    r"($|[\W_])"
)


def may_be_codes(sample: FirstCells, numbers: np.ndarray) -> bool:
    """Whether a column's text is needed, given its first cells and all of its numbers."""
    text = sample.text
    longer = len(numbers) > len(sample.cells)
    if _ANY_PADDED.search(text):
        return True
    if "0\0" in text and "." in text and any(f"{x}\0" in text for x in _SHORTENED.findall(text)):
        return True
    if not longer and ("." in text or numbers.dtype.kind != "f"):
        return False
    cells = text.split("\0")[1:-1]
    if "." not in text:
        digits = max(map(len, cells), default=0)
        if numbers.dtype.kind == "f" and digits > 15:
            return True  # a float would merge such codes
        # Codes of one length may begin with a zero further down.
        even = longer and digits > 2 and digits == min(map(len, cells))
        return bool(even and (numbers < 10 ** min(digits - 1, 18)).any() and "-" not in text)
    outline = len(sample.cells) > 2 * len(cells) and all(map(_OUTLINE.fullmatch, cells))
    return bool(outline and np.isclose(numbers % 1, 0.1).any())


def as_written(cells: Cells, gap: Mask, done: Converted) -> Converted:
    """Numbers with a record of their spelling, or a factor if numbers would merge its codes."""
    texts = [cell if isinstance(cell, str) else f"{cell:.15g}" for cell in cells.distinct[~gap]]
    if not all(map(_DIGITS.fullmatch, texts)) or _CALENDAR.search(cells.name):
        return done
    values = np.empty(len(gap))
    values[cells.codes] = done.values
    codes = dict(zip(texts, values[~gap].tolist(), strict=True))
    counts = cells.counts[~gap]
    padded = counts[[bool(_PADDED.match(text)) for text in texts]].sum()
    even = len(set(map(len, texts))) == 1
    padded = padded and (even or 10 * padded >= counts.sum())
    repeated = counts.mean() >= 2
    # 1 and 1.0 are one number to everybody.
    pair = twins({text: code for text, code in codes.items() if padded or code % 1})
    if pair and (padded or (repeated and all(map(_OUTLINE.fullmatch, texts)))):
        levels = sorted(codes, key=lambda text: ([*map(int, text.split("."))], text))
        text = (
            f"{cells.name!r} was read as a factor, since {pair[0]!r} and {pair[1]!r} look like "
            f"different codes. If they are the same number, write I({quote(cells.name)})."
        )
        factor = cells.as_text(gap).astype(pd.CategoricalDtype(levels))
        return Converted(factor, [Note(text, column=cells.name)], codes=codes)
    whole = not any("." in text for text in texts)
    return replace(done, codes=codes) if pair or (padded and (whole or repeated)) else done
