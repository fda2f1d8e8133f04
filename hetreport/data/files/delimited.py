"""CSV and its relatives. pandas reads the columns of plain numbers; the rest come as text."""

import io
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice, pairwise, zip_longest
from typing import Any

import numpy as np
import pandas as pd

from hetreport.data.files import dialect
from hetreport.data.files.cells import Conventions, gap_note
from hetreport.data.files.charsets import Charset, detect_charset
from hetreport.data.files.furniture import is_rule
from hetreport.data.files.grid import Grid, blank_rows, finish
from hetreport.data.files.layout import SAMPLE_ROWS, find_layout, named
from hetreport.data.files.numbers import is_number, marks_shown
from hetreport.data.files.opening import File
from hetreport.data.files.padded import may_be_codes
from hetreport.data.files.subheaders import Row
from hetreport.data.notes import Note, counted
from hetreport.data.reading import Reading
from hetreport.errors import InputError, listing
from hetreport.numerics.arrays import Integers, Mask

# Before version 3.1, pandas' quick conversion of text to floats can be off in the last digits.
_EXACT = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
_PRECISION = {} if _EXACT else {"float_precision": "round_trip"}
_BEYOND_POINTS = re.compile(r"[,，．]|\.[0-9]{3}\.")


def read_delimited(file: File, reading: Reading) -> tuple[pd.DataFrame, list[Note]]:
    charset = detect_charset(file, reading.encoding)
    with charset.text(file) as text:
        head = [
            dialect.scrubbed(line) for line in islice(text, SAMPLE_ROWS + (reading.header_row or 0))
        ]
    if declared := dialect.declared_delimiter("".join(head[:1])):
        head[0] = "\n"
    below = head[max((reading.header_row or 0) - 1, 0) :]
    delimiter = reading.delimiter or declared or dialect.detect_delimiter(below)
    sample = list(dialect.records(head, delimiter))
    if declared and reading.header_row == 0:
        del sample[0]
    lines, rows = [line for line, _ in sample], [cells for _, cells in sample]
    layout = find_layout(rows, lines, "line", reading)
    rows = [row for row in rows[layout.start :] if not is_rule(row)]
    if not rows:
        raise InputError(f"{file.title} has column names, but no rows of data.")
    separator = dialect.NAMES.get(delimiter, repr(delimiter))
    notes = [Note(f"The data were read as {charset.name} text, separated by {separator}.")]
    notes += [*filter(None, [charset.doubt]), *layout.notes]
    quoted = all(line[0] in '"\n' for line in head[lines[layout.start] - 1 :])
    headers = _aligned(layout.headers, rows, delimiter, quoted)
    if len(headers) > len(layout.headers):
        notes.append(Note("The first column has no header, and holds the names of the rows."))
    body = _Body(file, charset, delimiter, lines[layout.start], len(headers))
    padded = zip_longest(headers, *(map(str.strip, row) for row in rows), fillvalue="")
    cells = [column[1:] for column in islice(padded, len(headers))]
    marks: set[str] = set()
    for column in cells:
        # Only a comma, or points between thousands, can add to the proof of a decimal point.
        if "." not in marks or _BEYOND_POINTS.search("\n".join(column)):
            marks |= marks_shown(column[:50])
    conventions = Conventions(reading, delimiter, frozenset(marks))
    columns = body.columns(cells, conventions)
    notes += _quick_notes(named(headers), cells, columns, conventions)
    positions, blank = body.survey(columns, headers, notes)
    return finish(Grid(headers, columns, positions, "line", blank), conventions, notes)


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


class _Feed(io.TextIOBase):
    """Passes text on to pandas, and keeps its delimiters, quotes and line ends for a check."""

    def __init__(self, text: io.TextIOWrapper, header: str, delimiter: str) -> None:
        self.text, self.header, self.skeleton = text, header, bytearray()
        self.others = bytes(set(range(256)) - set(f'{delimiter}"\n'.encode()))

    def read(self, size: int | None = -1) -> str:
        block = ""
        while not block and (raw := self.text.read(size)):
            block = dialect.scrubbed(raw)
        self.skeleton += block.encode().translate(None, self.others).replace(b'""', b"")
        block, self.header = self.header + block, ""
        return block


@dataclass
class _Body:
    """The lines from `first` on, which should have `width` cells each."""

    file: File
    charset: Charset
    delimiter: str
    first: int
    width: int
    skeleton: bytearray = field(default_factory=bytearray)

    def columns(self, cells: Sequence[Row], conventions: Conventions) -> list[np.ndarray]:
        """Each column as numbers or as text. `cells` are the first few of each."""
        settled = conventions.given_mark or "".join(conventions.likely_marks)
        decimal = "," if settled == "," else "."
        digits = rf"[-+]?(?:[0-9]*+{re.escape(decimal)})?[0-9]++(?:[eE][-+]?[0-9]+)?"
        gaps = sorted(conventions.gaps.usual)
        plain = re.compile("|".join([digits, *map(re.escape, gaps)]))
        quick = [i for i, column in enumerate(cells) if all(map(plain.fullmatch, column))]
        parsed = self._parse(range(self.width), quick, gaps, decimal)
        # A surprise further down, a 1.234 that may mean 1234, or a code needs the text after all.
        again = [
            i
            for i in quick
            if parsed[i].dtype.kind
            not in ("if" if settled == decimal or marks_shown(cells[i]) else "i")
            or may_be_codes(cells[i], parsed[i], conventions.gaps.usual)
        ]
        return list((parsed | (self._parse(again, [], gaps, decimal) if again else {})).values())

    def survey(
        self, columns: list[np.ndarray], headers: list[str], notes: list[Note]
    ) -> tuple[Integers, Mask]:
        """The line of each row, and whether it is blank. pandas pads and cuts rows in silence."""
        blank = blank_rows(columns)
        skeleton = re.sub(rb'"[^"\n]*"', b"", self.skeleton).rstrip(b"\n") + b"\n"
        line = self.delimiter.encode() * (self.width - 1) + b"\n"
        full = len(skeleton) // len(line)
        if skeleton == line * full and not blank[:full].any() and blank[full:].all():
            return np.arange(self.first, self.first + len(blank)), blank
        starts, empty, short = [], [], []
        needed = max(number for number, name in enumerate(headers, start=1) if name)
        with self.charset.text(self.file) as text:
            lines = islice(text, self.first - 1, None)
            for start, cells in dialect.records(lines, self.delimiter, self.first):
                starts.append(start)
                empty.append(not "".join(cells).strip())
                if is_rule(cells):
                    continue
                if "".join(cells[self.width :]).strip():
                    raise InputError(
                        f"Line {start} of the data has {len(cells)} cells, but the header has "
                        f"{self.width}: {listing(cells)}. Put quotes around a cell that holds the "
                        "delimiter, or check --delimiter and --header-row."
                    )
                if len(cells) < needed and not empty[-1]:
                    short.append(start)
        # The two parsers differ only over a last line of nothing but padding.
        starts = [*starts, starts[-1] + 1][: len(blank)]
        notes += _irregular(np.array(starts), short)
        return np.array(starts), np.array([*empty, True][: len(blank)])

    def _parse(
        self, wanted: Sequence[int], quick: list[int], gaps: list[str], decimal: str
    ) -> dict[int, np.ndarray]:
        header = self.delimiter.join(f'"{i}"' for i in range(self.width)) + "\n"
        numeric = set(quick)
        options: dict[str, Any] = {
            "dtype": {str(i): object for i in wanted if i not in numeric},
            "na_values": {str(i): gaps if i in numeric else [""] for i in wanted},
            **_PRECISION,
        }
        with self.charset.text(self.file) as text, warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # such a column is read again
            for _ in range(self.first - 1):
                text.readline()
            feed = _Feed(text, header, self.delimiter)
            try:
                frame = pd.read_csv(
                    feed,
                    sep=self.delimiter,
                    decimal=decimal,
                    usecols=list(wanted),
                    index_col=False,
                    keep_default_na=False,
                    skip_blank_lines=False,
                    skipinitialspace=True,
                    engine="c",
                    **options,
                )
            except pd.errors.ParserError as error:
                raise self._unreadable(error) from error
        self.skeleton = feed.skeleton
        return {int(name): column.to_numpy() for name, column in frame.items()}

    def _unreadable(self, error: Exception) -> Exception:
        if "out of memory" in str(error):
            return MemoryError(error)
        if "EOF inside string" not in str(error):
            return InputError(f"{self.file.title} is not a table: {str(error).strip()}")
        with self.charset.text(self.file) as text:
            last = max(start for start, _ in dialect.records(text, self.delimiter))
        return InputError(f'Line {last} of the data opens a quotation mark (") that never closes.')


def _quick_notes(
    names: list[str], cells: Sequence[Row], columns: list[np.ndarray], conventions: Conventions
) -> list[Note]:
    """What the first cells show of the columns that pandas has read as numbers."""
    notes, commas = [], False
    for name, sample, column in zip(names, cells, columns, strict=True):
        if column.dtype != object:
            commas = commas or "," in "".join(sample)
            if words := sorted(conventions.gaps.usual.intersection(sample) - {""}):
                notes.append(gap_note(name, words))
    return [Note("Numbers were read with a decimal comma.")] * commas + notes


def _irregular(starts: Integers, short: list[int]) -> list[Note]:
    notes = []
    if short:
        text = (
            f"There are fewer cells than column names on {counted(len(short), 'line')}, first on "
            f"line {short[0]}. The cells at the end were taken to be the missing ones."
        )
        notes.append(Note(text, warning=True))
    if len(spanning := starts[:-1][np.diff(starts) > 1]):
        text = (
            f"A quoted cell runs over several lines in {counted(len(spanning), 'row')}, first on "
            f"line {spanning[0]}. If that is not meant, a stray quotation mark has swallowed rows."
        )
        notes.append(Note(text, warning=True))
    return notes
