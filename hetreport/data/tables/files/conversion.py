"""What a column of a file is: numbers, dates, truth values or words, or else in doubt."""

import datetime
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from hetreport.data.tables.columns import factor_call, lookalikes
from hetreport.data.tables.dates import as_dates, date_parts, is_date, short_years
from hetreport.data.tables.files.amounts import as_amounts
from hetreport.data.tables.files.cells import Cells, Conventions, Converted, gap_note
from hetreport.data.tables.files.numbers import parse_number
from hetreport.data.tables.files.padded import as_written
from hetreport.data.tables.files.words import Gaps
from hetreport.data.tables.notes import Note
from hetreport.errors import InputError, listing
from hetreport.numerics.arrays import Mask

TRUTH = {"true": True, "false": False}


def convert(column: pd.Series, conventions: Conventions) -> Converted:
    """`column` holds either numbers already, or raw cells."""
    done = Converted(column)
    if column.dtype == object:
        cells = Cells(column)
        gap = cells.among(conventions.gaps.among_numbers)
        typed = _typed(cells, gap, conventions)
        if typed is None:
            return _words(cells, conventions.gaps)
        done = replace(typed, notes=typed.notes + cells.gap_notes(gap))
    if done.values.dtype.kind not in "if":
        return done
    values, notes = without_codes(done.values, conventions.gaps)
    values = pd.Series(whole_as_integers(values.to_numpy()), name=column.name, copy=False)
    return replace(done, values=values, notes=done.notes + notes)


def whole_as_integers(values: np.ndarray) -> np.ndarray:
    if values.dtype.kind != "f" or not (len(values) == 0 or values[0].is_integer()):
        return values
    whole = ((values == np.floor(values)) & (np.abs(values) < 2**53)).all()
    return values.astype("int64") if whole else values


def without_codes(column: pd.Series, gaps: Gaps) -> tuple[pd.Series, list[Note]]:
    """Numbers, with the user's codes for a missing value made missing."""
    if not gaps.codes or not (coded := column.isin(gaps.codes)).any():
        return column, []
    note = gap_note(column.name, column[coded].unique().tolist(), coded.sum())
    return column.mask(coded), [note]


def date_column(column: pd.Series, day_first: bool | None) -> Converted:
    try:
        dates = as_dates(column, day_first)
    except InputError as error:
        return Converted(column, fault=str(error))
    # A date whose day and month differ shows which way round they were read.
    shown = np.argmax(dates.notna().astype(int) * (1 + (dates.dt.day != dates.dt.month)))
    notes = [date_note(column.name, column.iloc[shown], dates.iloc[shown].date())]
    first = dates.min().year
    last = dates.max().year
    if (first < 1969 or last > 2049) and short_years(map(date_parts, column.unique())):
        text = (
            f"In {column.name!r}, years of two digits were read as {first} to {last}. If that is "
            "not meant, write them in full."
        )
        notes.append(Note(text, warning=True, column=column.name))
    return Converted(dates, notes)


def date_note(name: str, cell: object, date: datetime.date) -> Note:
    return Note(f"{name!r} holds dates: {cell!r} is {date}.", column=name)


def word_notes(name: str, counts: Mapping[Any, int], gaps: Gaps) -> tuple[list[Note], list[str]]:
    """The notes on words, given how often each cell occurs, and their levels, commonest first."""
    missing = gaps.anywhere
    words = [cell for cell in filter(missing.__contains__, counts) if cell]
    notes = [gap_note(name, words, sum(counts[word] for word in words))] if words else []
    if len(counts) + ("" not in counts) > max(20, sum(counts.values()) / 2):
        return notes, []  # names or free text, not levels
    if "NA" in words:
        notes = [replace(notes[0], text=f"{notes[0].text} --not-missing NA makes 'NA' a level.")]
    by_count = sorted(counts, key=counts.__getitem__, reverse=True)
    levels = [str(cell) for cell in by_count if cell not in missing]
    kept = [level for level in levels if level in gaps.among_numbers]
    if kept:
        text = f"In {name!r}, {listing(kept)} counts as a level, unless --missing names it."
        notes.append(Note(text, column=name))
    return notes, levels


def _typed(cells: Cells, gap: Mask, conventions: Conventions) -> Converted | None:
    present = cells.distinct[~gap]
    if not len(present):
        if not cells.among(conventions.gaps.anywhere).all():
            return None
        return Converted(cells.spread(np.full(len(gap), np.nan)))
    if all(str(cell).lower() in TRUTH for cell in present):
        truth = [TRUTH.get(str(cell).lower()) for cell in cells.distinct]
        values = cells.spread(pd.array(truth, "boolean"))
        return Converted(values if values.hasnans else values.astype(bool))
    sample = present[:: len(present) // 500 + 1]
    if any(map(date_parts, sample)) and is_date(text := cells.as_text(gap)):
        return date_column(text, conventions.reading.day_first)
    done = as_amounts(cells, gap, conventions) if any(map(parse_number, sample)) else None
    return as_written(cells, gap, done) if done and not done.fault else done


def _words(cells: Cells, gaps: Gaps) -> Converted:
    values = cells.as_text(cells.among(gaps.anywhere))
    counts = dict(zip(cells.distinct, cells.counts.tolist(), strict=True))
    notes, levels = word_notes(cells.name, counts, gaps)
    pair = lookalikes(levels)
    if not pair:
        return Converted(values, notes)
    odd = list(map(str, cells.distinct)).index(pair[1])
    fault = (
        f"In column {cells.name!r}, {cells.first_with(odd)}, but other rows have "
        f"{pair[0]!r}. Spell them alike, or write {factor_call(values)} if they really differ."
    )
    return Converted(values, notes, fault)
