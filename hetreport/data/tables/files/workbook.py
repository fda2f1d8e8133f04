"""Excel and OpenDocument workbooks. Cells hold their last calculated values."""

import datetime
from collections import defaultdict
from collections.abc import Sequence
from typing import IO, Any

import numpy as np
import pandas as pd

from hetreport.data.tables.columns import resolve_column
from hetreport.data.tables.files.cells import Conventions
from hetreport.data.tables.files.grid import Grid, blank_rows, finish
from hetreport.data.tables.files.layout import SAMPLE_ROWS, find_layout, has_numbers, named
from hetreport.data.tables.files.opening import File, blaming
from hetreport.data.tables.files.sheet_parts import Place, address
from hetreport.data.tables.files.sheets import Book, Sheet, repacked
from hetreport.data.tables.notes import Note, counted
from hetreport.data.tables.origin import origin_of
from hetreport.data.tables.reading import Reading
from hetreport.errors import InputError, listing, unknown

_RECALCULATE = "Open the workbook in a spreadsheet and save it, so that they are calculated."


def read_workbook(file: File, reading: Reading) -> tuple[pd.DataFrame, list[Note]]:
    sheet, names = open_sheet(file, reading.sheet)
    text = f"The data were read from the sheet {sheet.name!r} of a workbook."
    if not reading.sheet and (others := [other for other in names if other != sheet.name]):
        text += f" It also has {listing(others, 5)}; --sheet chooses another."
    sample = _as_text(sheet.rows[: SAMPLE_ROWS + (reading.header_row or 0)])
    if sheet.uncomputed and sum(map(any, sample)) < 2:
        raise InputError(
            f"The formulas of the sheet {sheet.name!r} have no stored values. {_RECALCULATE}"
        )
    layout = find_layout(sample, range(1, len(sample) + 1), "sheet row", reading)
    body = sheet.rows[layout.start :]
    if not body:
        raise InputError(f"The sheet {sheet.name!r} has column names, but no rows of data.")
    columns = _columns(body)
    lines = np.arange(len(body)) + layout.start + 1
    grid = Grid(layout.headers, columns, lines, "sheet row", blank_rows(columns), layout.subheaders)
    frame, notes = finish(grid, Conventions(reading), [Note(text), *layout.notes])
    headers = named(layout.headers)
    for name, places in _by_column(sheet.merged, headers, frame).items():
        cells = counted(len(places), "cell")
        notes.append(Note(f"In {name!r}, {cells} took the value of a merged cell.", column=name))
    for name, places in _by_column(sheet.uncomputed, headers, frame).items():
        notes += _uncomputed(frame, name, places)
    return frame, notes


def open_sheet(file: File, wanted: str | int | None) -> tuple[Sheet, list[str]]:
    """The sheet that a user names, or at an index, or else the first table; and all names."""
    from python_calamine import CalamineError

    def read(stream: IO[bytes]) -> tuple[Sheet, list[str]]:
        book = Book(stream)
        if isinstance(wanted, int):
            return book.sheet(book.names[wanted]), book.names
        return book.sheet(_named(book, wanted) if wanted else _first_table(book)), book.names

    with blaming(file, "a workbook", " Is it damaged, or protected by a password?"):
        try:
            return read(file.rewound())
        except (CalamineError, KeyError):
            mended = repacked(file.rewound())
            if mended is None:
                raise
            return read(mended)


def _named(book: Book, sheet: str) -> str:
    try:
        return resolve_column(sheet, book.names)
    except InputError:
        if sheet.isdecimal() and 1 <= int(sheet) <= len(book.names):
            return book.names[int(sheet) - 1]
        raise unknown("sheet", sheet, book.names) from None


def _first_table(book: Book) -> str:
    """The first visible sheet with a column of numbers: a cover or notes may come before it."""
    names = book.visible or book.names
    if not names:
        raise InputError("The workbook has no sheets.")
    if len(names) == 1:
        return names[0]
    tables = (name for name in names if has_numbers(_as_text(book.sheet(name, SAMPLE_ROWS).rows)))
    return next(tables, names[0])


def _by_column(
    places: list[Place], headers: list[str], frame: pd.DataFrame
) -> dict[str, list[Place]]:
    """Those of the places that lie in the frame."""
    found = defaultdict(list)
    lines = set(np.ravel(origin_of(frame).lines) if places else ())
    for row, column in sorted(places):
        if row + 1 in lines and column < len(headers) and headers[column] in frame.columns:
            found[headers[column]].append((row, column))
    return found


def _uncomputed(frame: pd.DataFrame, name: str, places: list[Place]) -> list[Note]:
    """A warning if a column has other values too. If it has none, it cannot be used."""
    text = (
        f"Column {name!r} has formulas with no stored values, in {counted(len(places), 'cell')} "
        f"from {address(places[0])} on."
    )
    if frame[name].notna().any():
        return [Note(f"{text} They count as missing. {_RECALCULATE}", warning=True, column=name)]
    frame[name] = "="
    origin_of(frame).faults[name] = f"{text} {_RECALCULATE}"
    return []


def _as_text(rows: list[list[Any]]) -> list[list[str]]:
    cells = [["" if cell == "" else _plain(cell) for cell in row] for row in rows]
    return [[f"{c:.15g}" if isinstance(c, float) else c or "" for c in row] for row in cells]


def _plain(cell: Any) -> float | str | None:
    """A number, or else the text that a CSV file would hold; None for an empty cell."""
    if isinstance(cell, float | int) and not isinstance(cell, bool):
        return float(cell)
    if isinstance(cell, datetime.timedelta):
        return cell / datetime.timedelta(days=1)
    return str(cell).strip() or None


def _columns(rows: list[list[Any]]) -> list[np.ndarray]:
    """A stray cell can leave most rows or columns empty, so those take no time."""
    filled = [index for index, row in enumerate(rows) if row.count("") < len(row)]

    def column(cells: Sequence[Any]) -> np.ndarray:
        plain = [_plain(cell) for cell in cells] if cells.count("") < len(cells) else None
        kind = object if plain and str in set(map(type, plain)) else float
        values = np.full(len(rows), np.nan, kind)
        values[filled] = np.array(plain, kind)
        return values

    return [column([rows[row][index] for row in filled]) for index in range(len(rows[0]))]
