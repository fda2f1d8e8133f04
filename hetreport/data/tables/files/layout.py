"""Finding the header among the first rows of a text file or sheet."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

from hetreport.data.tables.columns import distinct_headers
from hetreport.data.tables.dates import date_parts
from hetreport.data.tables.files.chance import DOUBTFUL, RULED_OUT
from hetreport.data.tables.files.non_data_rows import is_rule
from hetreport.data.tables.files.numbers import is_number, is_simple, parse_number
from hetreport.data.tables.files.subheaders import (
    MOST_SUBHEADERS,
    Row,
    chance_of_header,
    is_numbering,
)
from hetreport.data.tables.files.summary_words import parse_label
from hetreport.data.tables.files.words import Gaps, tidy_row
from hetreport.data.tables.frames import check_width
from hetreport.data.tables.notes import Note, counted
from hetreport.data.tables.reading import Reading
from hetreport.errors import InputError, listing

SAMPLE_ROWS = 200
_SHAPE_CELLS = 60_000

_UNIT = re.compile(
    r"[(\[].*[)\]]|[%$€£]|°[CF]|[kcmµμn]?[gml][23²³]?|(in .*)?(USD|EUR|GBP)|pp[mb]|[kM]?(Wh?|Pa|Hz)"
    r"|(year|month|week|day|hour|minute|second|met(re|er)|dollar|euro)s|per ?cent|ms|sec"
    r"|[kcmµμn]?(g|m|mol)/\w{1,3}"
)
_SCALE = re.compile(r"[1']?[,. ]?000")
_NAME = re.compile(r"[A-Za-z]_?[0-9]+|(?i:(?!inf)[a-z_]{4,}[0-9]*)|[0-9]+\. [^\W\d]{3}.*")
_LABEL = re.compile(r'\?$|^\{"|Response$')
# A number with a flaw, as opposed to a question that begins with its number.
_NO_VALUE = re.compile(r"(?i)\W*(bdl|b?lo[dq]|trace|tbd|refused|not? .*|below .*)\W*")
_GARBLED = re.compile(r"(?!.*[^\W\d]{2}\W+[^\W\d]{2}|.*\?$|\d+\. [^\W\d])(\W*\d|.*\d[.,]\d)")


@dataclass(frozen=True)
class Layout:
    """`headers` has "" for a column with no name. The data begin at row `start` of the sample."""

    headers: list[str]
    start: int
    notes: list[Note]
    subheaders: Sequence[Row] = ()


def find_layout(rows: Sequence[Row], lines: Sequence[int], unit: str, reading: Reading) -> Layout:
    """`lines` number the rows as the user sees them, in a `unit` such as "line"."""
    check_width(max(map(len, rows), default=0))
    rows = [[] if is_rule(row) else tidy_row(row) for row in rows]
    if not any(map(any, rows)):
        raise InputError("The data are empty: no cell holds anything.")
    if reading.header_row == 0:
        width = max(map(len, rows))
        return Layout([f"column_{number + 1}" for number in range(width)], 0, [])
    shape = _Shape(rows, Gaps(reading))
    if reading.header_row is None:
        header = shape.header(lines, unit)
    elif reading.header_row in lines and any(rows[lines.index(reading.header_row)]):
        header = lines.index(reading.header_row)
    else:
        raise InputError(f"--header-row is {reading.header_row}, but that {unit} holds no names.")
    notes = []
    start = header + 1
    above = sum(map(any, rows[:header]))
    if above:
        skipped = f"{counted(above, 'row')} above them did not count as data"
        notes.append(Note(f"The column names are on {unit} {lines[header]}; {skipped}."))
    below = [index for index in range(start, len(rows)) if any(rows[index])]
    for number, index in enumerate(below[:-1][:MOST_SUBHEADERS]):
        place = f"{unit.capitalize()} {lines[index]}"
        cells = listing((cell[:40] for cell in rows[index] if cell), 3)
        if shape.describes_columns(rows[index], rows[header]):
            text = f"{place} was skipped as units or labels: {cells}."
        else:
            top = [rows[each] for each in (header, *below[: number + 1])]
            others = _without_pages([rows[other] for other in below[number + 1 :]], top)
            chance = 1 if reading.skip_footer == 0 else chance_of_header(rows[index], others)
            if chance > RULED_OUT:
                text = f"{place} counts as data, but may belong to the header: {cells}."
                if chance <= DOUBTFUL:
                    notes.append(Note(f"{text} If it does, delete it.", warning=True))
                break
            text = f"{place} was skipped as a second header: {cells}. --skip-footer 0 keeps it."
        notes.append(Note(text, warning=True))
        start = index + 1
    names = [" ".join(cell.split()) for cell in shape.names(header)]
    return Layout(names, start, notes, [rows[index] for index in below if index < start])


def _without_pages(rows: Sequence[Row], top: Sequence[Row]) -> list[Row]:
    """The rows without the `top` of the table, where it comes again from its names on."""
    kept = []
    heading = False
    for row in rows:
        heading = row == top[0] or (heading and row in top)
        if not heading:
            kept.append(row)
    return kept


def named(headers: Sequence[str]) -> list[str]:
    """Distinct names for all columns, with pandas' names for those that have none."""
    return distinct_headers([name or f"Unnamed: {index}" for index, name in enumerate(headers)])


def has_numbers(rows: Sequence[Row]) -> bool:
    """Whether some column has several numbers, as a table has and a page of notes has not."""
    found = Counter(index for row in rows for index, cell in enumerate(row) if is_number(cell))
    return max(found.values(), default=0) >= 3


def _is_value(cell: str) -> bool:
    if is_simple(cell):
        return True
    # Names are told from values quickly, which matters where there are thousands.
    return not _NAME.fullmatch(cell) and (parse_number(cell) or date_parts(cell)) is not None


def _is_datum(cell: str) -> bool:
    return (is_number(cell) and any(map(str.isdigit, cell))) or date_parts(cell) is not None


class _Shape:
    """Which columns hold values further down, and so what each row near the top must be."""

    def __init__(self, rows: list[list[str]], gaps: Gaps) -> None:
        self.rows = rows
        self.gaps = gaps
        filled = [row for row in rows if any(row)]
        sample = filled[len(filled) // 2 :][: max(3, min(30, _SHAPE_CELLS // len(filled[-1])))]
        # A page's header, where it comes again, shows nothing of the observations.
        top = [row for row in filled[: MOST_SUBHEADERS + 1] if not any(map(_is_value, row))]
        top = [row for row in top if sample.count(row) <= max(1, len(sample) / 10)]
        sample = [row for row in sample if row not in top] or sample
        self.wordy = set[int]()  # the columns in which observations have words
        self.width = 0
        self.numeric = set[int]()
        self.levels = dict[int, set[str]]()
        for index, cells in enumerate(zip_longest(*sample, fillvalue="")):
            used = len(cells) - sum(map(gaps.among_numbers.__contains__, cells))
            self.width += used > 0
            words = [cell for cell in cells if not (cell in gaps.among_numbers or _is_value(cell))]
            self.levels[index] = set(words)
            if len(words) > 1 and not any(map(parse_label, words)):
                self.wordy.add(index)
            if 2 * len(words) < used:
                self.numeric.add(index)

    def header(self, lines: Sequence[int], unit: str) -> int:
        """Of the rows of words just above the numbers, the first with the most distinct names."""
        block: list[int] = []
        for index, row in enumerate(self.rows):
            values, words = self._split(row)
            if 2 * len(values) > len(self.numeric) and self._is_wide(row):
                if block or not self._stands_over_names(index):
                    break
                continue
            names = row if block else self.names(index)
            if 2 * len(words) > len(self.numeric) and self._is_wide(names):
                if block and self._is_observation(row, apart=block[-1] < index - 1):
                    break
                if block and block[-1] < index - 1 and self._heads(block[-1], index):
                    break
                block = [*block, index] if block and block[-1] == index - 1 else [index]
        survey = any(self._are_labels(self.rows[i], self.rows[block[0]]) for i in block[1:])
        if block and self.width <= 3 and not survey:
            # In so narrow a table, a title with a comma in it fills a row.
            odd = [
                i for i in block if self._has_units(self.rows[i]) or self._is_garbled(self.rows[i])
            ]
            block = [index for index in reversed(block) if index not in odd] or block
            # But a row of single words is likelier the names than a row of phrases or gaps is.
            block = [index for index in block if self._is_plain(self.rows[index])] or block
        if block:
            return max(block, key=lambda index: len(set(filter(None, self.rows[index]))))
        first = next((i for i, row in enumerate(self.rows) if self._is_wide(row)), None)
        if first is None:
            return next(index for index, row in enumerate(self.rows) if any(row))
        values, words = self._split(self.rows[first])
        # Names can begin with a digit, or be whole numbers that count up, as years do.
        wordy = words or not all(map(_is_datum, values))
        whole = [int(cell) for cell in values if cell.isascii() and cell.isdecimal()]
        if not wordy and (len(whole) < len(values) or whole != sorted(set(whole))):
            raise InputError(
                f"The data seem to have no header: {unit} {lines[first]} holds "
                f"{listing(self.rows[first], 4)}. Add column names, or give --header-row 0 to "
                f"have them called column_1, column_2, … (--header-row {lines[first]} if these "
                "are the names)."
            )
        return first

    def names(self, header: int) -> Row:
        """A name that was merged over two rows stands in the upper one only."""
        above = self.rows[header - 1] if header else []
        if len(above) != len(self.rows[header]) or not self._is_wide(above):
            return self.rows[header]
        return [name or upper for name, upper in zip(self.rows[header], above, strict=True)]

    def describes_columns(self, row: Row, header: Row) -> bool:
        """Whether a row holds units or labels, in words that no observation would have."""
        if self._has_units(row):
            row = ["" if _SCALE.fullmatch(cell) else cell for cell in row]
        values, words = self._split(row)
        if values or any(map(is_number, row)) or self._has_levels(row):
            return False
        if self._has_units(row):
            return True
        # A question is no slip of the pen, and neither is a name that comes again.
        again = any(cell and cell == name for cell, name in zip(row, header, strict=False))
        asks = bool(words) and (again or any(map(_LABEL.search, words)))
        # An observation may have a word or two for what was not measured, but labels differ.
        differ = len(set(words)) > 2 or len({word for word in words if " " in word}) > 1
        return (asks or differ) and not self._is_garbled(row)

    def _heads(self, upper: int, lower: int) -> bool:
        """Whether plain names run without a break into a row that is not plain."""
        unbroken = all(map(any, self.rows[upper:lower]))
        return (
            unbroken and self._is_plain(self.rows[upper]) and not self._is_plain(self.rows[lower])
        )

    def _is_plain(self, row: Row) -> bool:
        return len(row) >= self.width and all(len(cell.split()) == 1 for cell in row)

    def _is_observation(self, row: Row, apart: bool) -> bool:
        """Whether the words of a row below possible names are no more than observations have."""
        if self.numeric <= self.wordy:
            return not self._has_units(row)
        return apart and self._is_garbled(row)

    def _stands_over_names(self, index: int) -> bool:
        """Whether a row of years or numbering is only the upper row of the header."""
        row = self.rows[index]
        under = self.rows[index + 1] if index + 1 < len(self.rows) else []
        words = self._split(under)[1]
        if len(words) < len(self.numeric) or self._is_garbled(under) or self._has_units(under):
            return False
        return is_numbering(row) or len({*under} - {""}) > len({*row} - {""})

    def _are_labels(self, row: Row, above: Row) -> bool:
        """Whether a row spells out the short names above it, as the export of a survey does."""
        words = self._split(row)[1]
        spelt_out = all(" " in word for word in words) and all(map(str.isidentifier, above))
        return (spelt_out and not self._has_units(above)) or any(map(_LABEL.search, words))

    def _is_garbled(self, row: Row) -> bool:
        """Whether a row is an observation although it has words where numbers belong."""
        return self._has_levels(row) or any(map(_GARBLED.match, self._split(row)[1]))

    def _has_levels(self, row: Row) -> bool:
        """Whether a row has a word for 'not measured', or one that observations have as well."""
        known = any(cell in self.levels.get(index, ()) for index, cell in enumerate(row))
        return known or any(map(_NO_VALUE.fullmatch, self._split(row)[1]))

    def _has_units(self, row: Row) -> bool:
        return any(map(_UNIT.fullmatch, self._split(row)[1]))

    def _split(self, row: Row) -> tuple[list[str], list[str]]:
        """The values and the words that a row has in the numeric columns."""
        cells = [row[index] for index in sorted(self.numeric) if index < len(row)]
        values = {cell for cell in cells if _is_value(cell)}
        words = [cell for cell in cells if not (cell in values or cell in self.gaps.among_numbers)]
        return [cell for cell in cells if cell in values], words

    def _is_wide(self, row: Row) -> bool:
        """Titles and details such as 'Exported:, today' are not."""
        cells = list(filter(None, row))
        detail = len(cells) == 2 and cells[0].endswith(":") and not cells[1].endswith(":")
        return 2 * len(cells) > self.width and not detail
