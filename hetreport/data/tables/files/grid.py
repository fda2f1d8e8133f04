"""From the raw cells below a header to a frame. Text files and workbooks share this step."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hetreport.data.tables.files import non_data_rows
from hetreport.data.tables.files.cells import Conventions
from hetreport.data.tables.files.conversion import convert, whole_as_integers
from hetreport.data.tables.files.layout import named
from hetreport.data.tables.files.numbers import marks_shown
from hetreport.data.tables.files.subheaders import Row
from hetreport.data.tables.files.summaries import find_summaries, removal_note
from hetreport.data.tables.files.wide import plain_columns
from hetreport.data.tables.notes import Note, counted
from hetreport.data.tables.origin import Origin
from hetreport.errors import InputError, listing
from hetreport.numerics.arrays import Integers, Mask


@dataclass(frozen=True)
class Grid:
    """Columns of numbers or of raw cells, with each row's line, and whether the row is blank."""

    headers: list[str]
    columns: list[np.ndarray]
    lines: Integers
    unit: str
    blank: Mask
    subheaders: Sequence[Row] = ()


def blank_rows(columns: list[np.ndarray]) -> Mask:
    blank = pd.isna(columns[0])
    for column in columns:
        if not blank.any():
            break
        blank &= pd.isna(column)
    return blank


def finish(
    grid: Grid, conventions: Conventions, notes: list[Note]
) -> tuple[pd.DataFrame, list[Note]]:
    skip = conventions.reading.skip_footer
    rows = _observations(grid, conventions, notes)
    frame, column_notes = _converted(grid, rows, conventions)
    certain = [found for found in find_summaries(frame) if found.certain and skip != 0]
    if certain:
        notes.append(removal_note(frame, certain))
        # Their labels may have kept a column of numbers or dates from being read.
        rows = np.delete(rows, [found.position for found in certain])
        frame, column_notes = _converted(grid, rows, conventions)
    return frame, notes + column_notes


def _observations(grid: Grid, conventions: Conventions, notes: list[Note]) -> Integers:
    """The rows that are neither empty, nor ruled lines, headers, footnotes or remarks."""

    def without(found: Integers, what: str) -> Integers:
        if not len(found):
            return rows
        where = f"{grid.unit}{'s' * (len(found) > 1)} {listing(grid.lines[found].tolist(), 5)}"
        notes.append(Note(f"{counted(len(found), 'row')} with {what} ({where}) did not count."))
        return np.setdiff1d(rows, found)

    rows: Integers = np.flatnonzero(~grid.blank)
    skip = conventions.reading.skip_footer
    if len(rows) and (empty := int(rows[-1]) + 1 - len(rows)):
        notes.append(Note(f"{counted(empty, 'empty row')} did not count as data."))
    if skip:
        rows = _without_last(grid, rows, skip, notes)
    rows = without(non_data_rows.ruled_rows(grid.columns, rows), "a ruled line")
    names = np.array([], int)
    for header in (grid.headers, *grid.subheaders):
        again = non_data_rows.repeated_rows(grid.columns, rows, header)
        if len(again) and not non_data_rows.are_names(grid.columns, again, header):
            # Numbers or levels can equal a header by chance, but hardly just below the names.
            again = np.intersect1d(again, rows[np.searchsorted(rows, names) % len(rows)])
        names = np.union1d(names, again)
        rows = without(again, "the header again")
    if skip is None and (footnotes := non_data_rows.count_footnotes(grid.columns, rows)):
        rows = _without_last(grid, rows, footnotes, notes)
    return without(
        non_data_rows.remarks(grid.columns, rows, conventions.gaps), "only a heading or remark"
    )


def _without_last(grid: Grid, rows: Integers, count: int, notes: list[Note]) -> Integers:
    if count >= len(rows):
        raise InputError(f"--skip-footer is {count:,}, which leaves none of {len(rows):,} rows.")
    where = f"from {grid.unit} {grid.lines[rows[-count]]} on"
    notes.append(Note(f"{counted(count, 'row')} at the bottom, {where}, did not count as data."))
    return rows[:-count]


def _converted(
    grid: Grid, rows: Integers, conventions: Conventions
) -> tuple[pd.DataFrame, list[Note]]:
    origin = Origin(grid.lines[rows], grid.unit)
    chosen = slice(len(rows)) if len(rows) and rows[-1] == len(rows) - 1 else rows
    names = named(grid.headers)
    texts = {
        name: raw for name, raw in zip(names, grid.columns, strict=True) if raw.dtype == object
    }
    plain = {}
    if len(texts) > len(rows) > 0:
        plain = plain_columns({name: raw[chosen] for name, raw in texts.items()}, conventions)
    shown = [
        marks_shown(raw[~pd.isna(raw)][:200]) for name, raw in texts.items() if name not in plain
    ]
    conventions = replace(conventions, marks=conventions.marks.union(*shown))
    columns = {}
    notes = []
    for header, name, raw in zip(grid.headers, names, grid.columns, strict=True):
        if name in plain:
            columns[name] = plain[name].values
            notes += plain[name].notes
            continue
        if not header and pd.isna(raw[chosen]).all():
            continue
        if raw.dtype != object and not conventions.gaps.codes:
            columns[name] = whole_as_integers(raw[chosen])
            continue
        column = pd.Series(raw[chosen], dtype=raw.dtype, name=name, copy=False)
        done = convert(origin.attach(column), conventions)
        if header or done.values.notna().any():
            columns[name] = done.values
            notes += done.notes
            if done.fault:
                origin.faults[name] = done.fault
            if done.codes:
                origin.codes[name] = done.codes
    unnamed = len(grid.headers) - len(columns)
    if unnamed:
        notes.append(Note(f"{counted(unnamed, 'empty column')} without a name did not count."))
    # A copy puts the columns in one block, which makes a wide table quick to handle.
    return origin.attach(pd.DataFrame(columns, copy=len(columns) > len(rows))), notes
