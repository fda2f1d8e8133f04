"""A table: exact values for CSV and Python, and rounded ones for reading."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import TYPE_CHECKING, Any

from hetreport.report.printable import printable

if TYPE_CHECKING:
    import pandas as pd

Row = dict[str, Any]

MOST_COLUMNS = 8  # that fit across a page


@dataclass(frozen=True)
class Cell:
    text: str
    numeric: bool
    strong: bool = False


@dataclass(frozen=True)
class Column:
    """`show` gives a row's text in this column, and `strong` whether to stress it."""

    header: str
    show: Callable[[Row], str]
    numeric: bool = True
    strong: Callable[[Row], bool] = lambda row: False

    def cell(self, row: Row) -> Cell:
        return Cell(printable(self.show(row)), self.numeric, self.strong(row))


@dataclass(frozen=True)
class TableBlock:
    """As many columns as fit across a page. Each group of rows may have a title."""

    headers: list[Cell]
    groups: list[tuple[str | None, list[list[Cell]]]]


@dataclass(frozen=True)
class ReportTable:
    """`rows` hold more than the columns show. `group` is the key that titles runs of rows."""

    rows: list[Row]
    columns: list[Column]
    group: str | None = None

    @property
    def size(self) -> int:
        """The number of lines on the page."""
        return len(self.rows) * len(list(self._spans()))

    @property
    def longest(self) -> int:
        """The most characters in a cell."""
        cells = (column.cell(row) for column in self.columns for row in self.rows)
        return max((len(cell.text) for cell in cells), default=0)

    def frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self.rows)

    def blocks(self) -> Iterator[TableBlock]:
        """A wide table is split, and each part repeats the first column."""
        for columns in self._spans():
            groups = [
                (title, [[column.cell(row) for column in columns] for row in rows])
                for title, rows in groupby(self.rows, lambda row: row.get(self.group or ""))
            ]
            yield TableBlock([Cell(printable(c.header), c.numeric) for c in columns], groups)

    def _spans(self) -> Iterator[list[Column]]:
        first, *rest = self.columns
        parts = -(-len(rest) // (MOST_COLUMNS - 1))
        width = -(-len(rest) // parts)
        for start in range(0, len(rest), width):
            yield [first, *rest[start : start + width]]
