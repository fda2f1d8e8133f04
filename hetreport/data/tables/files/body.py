"""The lines below a text file's header. pandas reads plain numbers; other columns come as text."""

import io
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from hetreport.data.tables.files import dialect
from hetreport.data.tables.files.cells import Conventions
from hetreport.data.tables.files.charsets import Charset
from hetreport.data.tables.files.grid import blank_rows
from hetreport.data.tables.files.non_data_rows import is_rule
from hetreport.data.tables.files.numbers import marks_shown
from hetreport.data.tables.files.opening import File
from hetreport.data.tables.files.padded import may_be_codes
from hetreport.data.tables.files.samples import FirstCells
from hetreport.errors import InputError, listing
from hetreport.numerics.arrays import Integers, Mask

# Before version 3.1, pandas' quick conversion of text to floats can be off in the last digits.
_EXACT = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
_PRECISION = {} if _EXACT else {"float_precision": "round_trip"}
# For more columns than this, options for each cost pandas more time than a second pass does.
_WIDE = 1_000


class _Feed(io.TextIOBase):
    """Passes text on to pandas, and keeps its delimiters, quotes and line ends for a check."""

    def __init__(self, text: io.TextIOWrapper, header: str, delimiter: str) -> None:
        self.text = text
        self.header = header
        self.skeleton = bytearray()
        self.others = bytes(set(range(256)) - set(f'{delimiter}"\n'.encode()))

    def read(self, size: int | None = -1) -> str:
        block = ""
        while not block and (raw := self.text.read(size)):
            block = dialect.scrubbed(raw)
        self.skeleton += block.encode().translate(None, self.others).replace(b'""', b"")
        block = self.header + block
        self.header = ""
        return block


@dataclass
class Body:
    """The lines from `first` on, which should have `width` cells each."""

    file: File
    charset: Charset
    delimiter: str
    first: int
    width: int
    skeleton: bytearray = field(default_factory=bytearray)

    def columns(self, samples: Sequence[FirstCells], conventions: Conventions) -> list[np.ndarray]:
        """Each column as numbers or as text."""
        settled = conventions.given_mark or "".join(conventions.likely_marks)
        decimal = "," if settled == "," else "."
        digits = rf"[-+]?(?:[0-9]*+{re.escape(decimal)})?[0-9]++(?:[eE][-+]?[0-9]+)?"
        gaps = conventions.gaps.usual
        plain = re.compile(rf"\0(?:{digits}\0)*+")
        quick = {i for i, sample in enumerate(samples) if plain.fullmatch(sample.text)}
        first = sorted(quick) if self.width > _WIDE else range(self.width)
        parsed = self._parse(first, quick, gaps, decimal)

        def is_read(sample: FirstCells, values: np.ndarray) -> bool:
            """A surprise further down, a 1.234 that may mean 1234, or a code needs the text."""
            if values.dtype.kind not in "if" or may_be_codes(sample, values):
                return False
            whole = len(values) <= len(sample.cells) and decimal not in "".join(sample.cells)
            sure = values.dtype.kind == "i" or settled == decimal or whole
            return sure or bool(marks_shown(sample.cells))

        again = [
            i
            for i in range(self.width)
            if i not in parsed or (i in quick and not is_read(samples[i], parsed[i]))
        ]
        parsed |= self._parse(again, set(), gaps, decimal)
        return [parsed[i] for i in range(self.width)]

    def survey(
        self, columns: list[np.ndarray], headers: list[str]
    ) -> tuple[Integers, Mask, Integers]:
        """Each row's line, the blank rows and the short lines. pandas pads and cuts in silence."""
        blank = blank_rows(columns)
        skeleton = re.sub(rb'"[^"\n]*"', b"", self.skeleton).rstrip(b"\n") + b"\n"
        line = self.delimiter.encode() * (self.width - 1) + b"\n"
        full = len(skeleton) // len(line)
        if skeleton == line * full and not blank[:full].any() and blank[full:].all():
            return np.arange(self.first, self.first + len(blank)), blank, np.array([], int)
        starts = []
        empty = []
        short = []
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
        return np.array(starts), np.array([*empty, True][: len(blank)]), np.array(short, int)

    def _parse(
        self, wanted: Sequence[int], numeric: set[int], gaps: frozenset[str], decimal: str
    ) -> dict[int, np.ndarray]:
        if not wanted:
            return {}
        header = self.delimiter.join(f'"{i}"' for i in range(self.width)) + "\n"
        options: dict[str, Any] = {"na_values": list(gaps)}
        if not numeric:
            options = {"dtype": object, "na_values": [""]}
        elif len(numeric) < len(wanted):
            options = {
                "dtype": {str(i): object for i in wanted if i not in numeric},
                "na_values": {str(i): list(gaps) if i in numeric else [""] for i in wanted},
            }
        with self.charset.text(self.file) as text, warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # such a column is read again
            for _ in range(self.first - 1):
                text.readline()
            feed = _Feed(text, header, self.delimiter)
            try:
                reader = pd.read_csv(
                    feed,
                    iterator=True,
                    sep=self.delimiter,
                    decimal=decimal,
                    usecols=list(wanted),
                    index_col=False,
                    keep_default_na=False,
                    skip_blank_lines=False,
                    skipinitialspace=True,
                    engine="c",
                    **options,
                    **_PRECISION,
                )
                # For a wide table, making a frame of the arrays takes longer than reading them.
                *_, arrays = reader._engine.read()
            except pd.errors.ParserError as error:
                raise self._unreadable(error) from error
        self.skeleton = feed.skeleton
        return {i: np.asarray(arrays[str(i)]) for i in wanted}

    def _unreadable(self, error: Exception) -> Exception:
        if "out of memory" in str(error):
            return MemoryError(error)
        if "EOF inside string" not in str(error):
            return InputError(f"{self.file.title} is not a table: {str(error).strip()}")
        with self.charset.text(self.file) as text:
            last = max(start for start, _ in dialect.records(text, self.delimiter))
        return InputError(f'Line {last} of the data opens a quotation mark (") that never closes.')
