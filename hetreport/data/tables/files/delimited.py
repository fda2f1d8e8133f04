"""CSV and its relatives. The first lines show how the file is written."""

from collections.abc import Sequence
from itertools import islice, pairwise

import numpy as np
import pandas as pd

from hetreport.data.tables.files import dialect
from hetreport.data.tables.files.body import Body
from hetreport.data.tables.files.cells import Conventions, gap_note
from hetreport.data.tables.files.charsets import detect_charset
from hetreport.data.tables.files.grid import Grid, finish
from hetreport.data.tables.files.layout import SAMPLE_ROWS, find_layout, named
from hetreport.data.tables.files.non_data_rows import is_rule
from hetreport.data.tables.files.numbers import is_number
from hetreport.data.tables.files.opening import File
from hetreport.data.tables.files.samples import FirstCells, marks_proven, samples_of
from hetreport.data.tables.files.subheaders import Row
from hetreport.data.tables.files.words import Gaps
from hetreport.data.tables.notes import Note, counted
from hetreport.data.tables.origin import origin_of
from hetreport.data.tables.reading import Reading
from hetreport.errors import InputError
from hetreport.numerics.arrays import Integers


def read_delimited(file: File, reading: Reading) -> tuple[pd.DataFrame, list[Note]]:
    charset = detect_charset(file, reading.encoding)
    with charset.text(file) as text:
        head = [
            dialect.scrubbed(line) for line in islice(text, SAMPLE_ROWS + (reading.header_row or 0))
        ]
    declared = dialect.declared_delimiter("".join(head[:1]))
    if declared:
        head[0] = "\n"
    below = head[max((reading.header_row or 0) - 1, 0) :]
    delimiter = reading.delimiter or declared or dialect.detect_delimiter(below)
    sample = list(dialect.records(head, delimiter))
    if declared and reading.header_row == 0:
        del sample[0]
    lines = [line for line, _ in sample]
    rows = [cells for _, cells in sample]
    layout = find_layout(rows, lines, "line", reading)
    rows = [row for row in rows[layout.start :] if not is_rule(row)]
    if not rows:
        raise InputError(f"{file.title} has column names, but no rows of data.")
    separator = dialect.NAMES.get(delimiter, repr(delimiter))
    notes = [Note(f"The data were read as {charset.name} text, separated by {separator}.")]
    notes += [*filter(None, [charset.doubt]), *layout.notes]
    quoted = all(line[:1] in '"\n' for line in head[lines[layout.start] - 1 :])
    headers = _aligned(layout.headers, rows, delimiter, quoted)
    if len(headers) > len(layout.headers):
        notes.append(Note("The first column has no header, and holds the names of the rows."))
    body = Body(file, charset, delimiter, lines[layout.start], len(headers))
    samples = samples_of(rows, len(headers), Gaps(reading).usual)
    conventions = Conventions(reading, delimiter, marks_proven(samples))
    columns = body.columns(samples, conventions)
    notes += _quick_notes(named(headers), samples, columns)
    positions, blank, short = body.survey(columns, headers)
    grid = Grid(headers, columns, positions, "line", blank, layout.subheaders)
    frame, notes = finish(grid, conventions, notes)
    # A footnote has fewer cells than the header too.
    return frame, notes + _irregular(positions, short[np.isin(short, origin_of(frame).lines)])


def _aligned(headers: list[str], rows: Sequence[Row], delimiter: str, quoted: bool) -> list[str]:
    """The headers over their columns, where a program is known to write them otherwise."""
    rows = [row for row in rows if row]
    if len(headers) == 1 and any(
        mark in headers[0] and rows and mark in rows[0][0] for mark in ",;"
    ):
        raise InputError(
            f"The data have the single column {headers[0][:60]!r}. If that is several, remove the "
            "quotation marks around each whole line, or check --delimiter."
        )
    if delimiter == " " and headers[0] == "#" and all(len(row) < len(headers) for row in rows):
        return headers[1:]  # NumPy writes the names as a comment
    # R leaves out the header of its row names.
    longer = all(len(row) == len(headers) + 1 for row in rows) and any(row[-1] for row in rows)
    distinct = len({row[0] for row in rows}) == len(rows)
    sure = longer and distinct and (delimiter != "," or quoted or _are_named_numbers(rows))
    return ["", *headers] if sure else headers


def _are_named_numbers(rows: Sequence[Row]) -> bool:
    """Whether rows are a name and numbers, none of which a decimal comma can have cut in two."""
    names, *columns = zip(*rows, strict=True)
    halves = any(
        all(cell.lstrip("-").isdigit() for cell in (*left, *right))
        for left, right in pairwise(columns)
    )
    numbers = all(any(map(is_number, column)) for column in columns)
    return numbers and not halves and not any(map(is_number, names))


def _quick_notes(
    names: list[str], samples: list[FirstCells], columns: list[np.ndarray]
) -> list[Note]:
    """What the first cells show of the columns that pandas has read as numbers."""
    notes = []
    commas = False
    for name, sample, column in zip(names, samples, columns, strict=True):
        if column.dtype != object:
            commas = commas or "," in sample.text
            words = sorted(filter(None, sample.gaps))
            if words:
                notes.append(gap_note(name, words))
    return [Note("Numbers were read with a decimal comma.")] * commas + notes


def _irregular(starts: Integers, short: Integers) -> list[Note]:
    notes = []
    if len(short):
        text = (
            f"There are fewer cells than column names on {counted(len(short), 'line')}, first on "
            f"line {short[0]}. The cells at the end were taken to be the missing ones."
        )
        notes.append(Note(text, warning=True))
    spanning = starts[:-1][np.diff(starts) > 1]
    if len(spanning):
        text = (
            f"A quoted cell runs over several lines in {counted(len(spanning), 'row')}, first on "
            f"line {spanning[0]}. If that is not meant, a stray quotation mark has swallowed rows."
        )
        notes.append(Note(text, warning=True))
    return notes
