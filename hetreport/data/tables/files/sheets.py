"""The cells of a sheet in an Excel or OpenDocument workbook, as a reader of the sheet sees them."""

import io
from dataclasses import dataclass
from typing import IO, Any
from zipfile import ZIP_DEFLATED, ZipFile, is_zipfile

from hetreport.data.tables.files.sheet_parts import (
    SMALL_SHEET,
    Place,
    Survey,
    address,
    excel_survey,
    open_document_surveys,
)
from hetreport.errors import InputError

MOST_SHEET_CELLS = 100_000_000
_LEAST_FILLED = 0.01


@dataclass(frozen=True)
class Sheet:
    """`merged` are the cells that got the value of the cell above, with which they are merged."""

    name: str
    rows: list[list[Any]]
    merged: list[Place]
    uncomputed: list[Place]


class Book:
    """`names` are those of all sheets, and `visible` those of the worksheets that are shown."""

    def __init__(self, stream: IO[bytes]) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        self._archive = ZipFile(stream) if stream.read(2) == b"PK" else None
        self._surveys: dict[str, Survey] = {}
        if self._archive and "content.xml" in self._archive.namelist():
            self._surveys = open_document_surveys(self._archive)
        for name, survey in self._surveys.items():
            _check_extent(name, survey)
        stream.seek(0)
        self._book = CalamineWorkbook.from_filelike(stream)
        self.names = self._book.sheet_names
        self.visible = [
            sheet.name
            for sheet in self._book.sheets_metadata
            if sheet.visible == SheetVisibleEnum.Visible and sheet.typ == SheetTypeEnum.WorkSheet
        ]

    def sheet(self, name: str, most_rows: int | None = None) -> Sheet:
        if name not in self._surveys:
            self._surveys[name] = excel_survey(self._archive, name) if self._archive else Survey()
        _check_extent(name, survey := self._surveys[name])
        sheet = self._book.get_sheet_by_name(name)
        height, width = (index + 1 for index in sheet.end or (-1, -1))
        _check_size(name, height, width)
        rows = sheet.to_python(skip_empty_area=False, nrows=most_rows) if height else []
        for row, column in survey.uncomputed:
            if row < len(rows) and column < width:
                rows[row][column] = ""
        merges = sheet.merged_cell_ranges or survey.merges
        return Sheet(name, rows, _fill_down(rows, merges), survey.uncomputed)


def repacked(stream: IO[bytes]) -> IO[bytes] | None:
    """The same parts in a new archive. calamine is stricter about a zip file than Excel is."""
    if not is_zipfile(stream):
        return None
    with ZipFile(stream) as old, ZipFile(packed := io.BytesIO(), "w", ZIP_DEFLATED) as new:
        for name in dict.fromkeys(old.namelist()):
            new.writestr(name.replace("\\", "/"), old.read(name), compresslevel=1)
    packed.seek(0)
    return packed


def _fill_down(rows: list[list[Any]], merges: list[tuple[Place, Place]]) -> list[Place]:
    """A cell that is merged across columns is a title or a label, and stays in the first."""
    filled = []
    for (top, column), (bottom, _) in merges:
        for row in range(top + 1, min(bottom + 1, len(rows))):
            if column < len(rows[top]) and rows[top][column] != "" and rows[row][column] == "":
                rows[row][column] = rows[top][column]
                filled.append((row, column))
    return filled


def _check_extent(name: str, survey: Survey) -> None:
    height = survey.lowest[0] + 1
    width = survey.rightmost[1] + 1
    if height * width > max(SMALL_SHEET, survey.filled / _LEAST_FILLED):
        # A table is seldom wider than this, or longer than its cells are many.
        far = [survey.lowest] * (height > survey.filled) + [survey.rightmost] * (width > 256)
        places = dict.fromkeys(map(address, far or [survey.lowest, survey.rightmost]))
        raise InputError(
            f"The sheet {name!r} has only {survey.filled:,} filled cells, but reaches as far as "
            f"{' and '.join(places)}. Delete what stands there, far from the table."
        )
    _check_size(name, height, width)


def _check_size(name: str, height: int, width: int) -> None:
    if height * width > MOST_SHEET_CELLS:
        raise InputError(
            f"The sheet {name!r} spans {height:,} rows and {width:,} columns; the limit is "
            f"{MOST_SHEET_CELLS:,} cells. Delete stray cells, or save it as CSV."
        )
