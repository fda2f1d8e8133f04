"""What a column of a file is: numbers, dates, truth values or words, or else in doubt."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hetreport.data.tables.columns import factor_call, lookalikes
from hetreport.data.tables.dates import as_dates, date_parts, is_date
from hetreport.data.tables.files.amounts import as_amounts
from hetreport.data.tables.files.cells import Cells, Conventions, Converted, gap_note
from hetreport.data.tables.files.numbers import parse_number
from hetreport.data.tables.files.padded import as_written
from hetreport.data.tables.files.words import Gaps
from hetreport.data.tables.notes import Note
from hetreport.errors import InputError, listing
from hetreport.numerics.arrays import Mask

_TRUTH = {"true": True, "false": False}


def convert(column: pd.Series, conventions: Conventions) -> Converted:
    """`column` holds either numbers already, or raw cells."""
    done = Converted(column)
    if column.dtype == object:
        cells = Cells(column)
        gap = cells.among(conventions.gaps.among_numbers)
        if (typed := _typed(cells, gap, conventions)) is None:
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
    text = f"{column.name!r} holds dates: {column.iloc[shown]!r} is {dates.iloc[shown].date()}."
    return Converted(dates, [Note(text, column=column.name)])


def _typed(cells: Cells, gap: Mask, conventions: Conventions) -> Converted | None:
    present = cells.distinct[~gap]
    if not len(present):
        if not cells.among(conventions.gaps.anywhere).all():
            return None
        return Converted(cells.spread(np.full(len(gap), np.nan)))
    if all(str(cell).lower() in _TRUTH for cell in present):
        truth = [_TRUTH.get(str(cell).lower()) for cell in cells.distinct]
        values = cells.spread(pd.array(truth, "boolean"))
        return Converted(values if values.hasnans else values.astype(bool))
    sample = present[:: len(present) // 500 + 1]
    if any(map(date_parts, sample)) and is_date(text := cells.as_text(gap)):
        return date_column(text, conventions.reading.day_first)
    done = as_amounts(cells, gap, conventions) if any(map(parse_number, sample)) else None
    return as_written(cells, gap, done) if done and not done.fault else done


def _words(cells: Cells, gaps: Gaps) -> Converted:
    gap = cells.among(gaps.anywhere)
    values, notes = cells.as_text(gap), cells.gap_notes(gap)
    if len(cells.distinct) > max(20, len(values) / 2):
        return Converted(values, notes)  # names or free text, not levels
    if "NA" in cells.distinct[gap]:
        notes = [replace(notes[0], text=f"{notes[0].text} --not-missing NA makes 'NA' a level.")]
    by_count = np.argsort(-cells.counts, kind="stable").tolist()
    levels = {str(cells.distinct[code]): code for code in by_count if not gap[code]}
    if kept := [level for level in levels if level in gaps.among_numbers]:
        text = f"In {cells.name!r}, {listing(kept)} counts as a level, unless --missing names it."
        notes.append(Note(text, column=cells.name))
    if not (pair := lookalikes(list(levels))):
        return Converted(values, notes)
    fault = (
        f"In column {cells.name!r}, {cells.first_with(levels[pair[1]])}, but other rows have "
        f"{pair[0]!r}. Spell them alike, or write {factor_call(values)} if they really differ."
    )
    return Converted(values, notes, fault)
