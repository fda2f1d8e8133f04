"""What calamine does not tell of the sheets in a zipped workbook, read from their own parts.

It also sets aside memory for the whole rectangle up to the farthest cell, and ends the process if
there is none, so a sheet's extent must be known beforehand.
"""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO
from xml.etree import ElementTree
from zipfile import ZipFile

from hetreport.data.tables.files.opening import BLOCK

# So many cells cost little, however few of them are filled.
SMALL_SHEET = 10_000_000

_TAG = rb"<(?:\w+:)?"
_CELL = _TAG + rb'c (?=[^>]*?\br="([A-Z]+)(\d+)")'
_FILLED = re.compile(_CELL + rb"[^>]*(?<!/)>(?!\s*</)")
_EXTENT = re.compile(_TAG + rb'dimension ref="\w+:([A-Z]+)(\d+)"')
_FORMULA = re.compile(
    _CELL
    + rb"([^>]*)>\s*"
    + _TAG
    + rb"f\b(?:[^>]*/>|[^>]*>[^<]*<[^>]*>)\s*("
    + _TAG
    + rb"v\b[^>]*>)?([^<]*)"
)
_ROW_HEADER, _LAST_CELL_KIND, _SHEET, _MERGE = 0, 11, 156, 176  # kinds of record in .xlsb

# A row and a column, from 0.
Place = tuple[int, int]


@dataclass
class Survey:
    """How many cells are `filled`, and the farthest of them; unknown for a sheet that is small.

    `uncomputed` are the formulas that were saved without their values.
    """

    filled: int = 0
    lowest: Place = (0, 0)
    rightmost: Place = (0, 0)
    merges: list[tuple[Place, Place]] = field(default_factory=list)
    uncomputed: list[Place] = field(default_factory=list)

    def add(self, place: Place, cells: int = 1) -> None:
        self.filled += cells
        if place > self.lowest:
            self.lowest = place
        if place[1] > self.rightmost[1]:
            self.rightmost = place


def address(place: Place) -> str:
    """Such as 'AB12'."""
    letters = ""
    number = place[1] + 1
    while number:
        number, letter = divmod(number - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{place[0] + 1}"


def excel_survey(archive: ZipFile, sheet: str) -> Survey:
    """Of one sheet in an .xlsx or .xlsb file. calamine knows the merged cells of the former."""
    names = {name.lower(): name for name in archive.namelist()}
    book = next((name for name in ("workbook.xml", "workbook.bin") if f"xl/{name}" in names), None)
    if book is None:
        return Survey()
    content = archive.read(names[f"xl/{book}"])
    binary = book.endswith(".bin")
    key = dict(_binary_sheets(content) if binary else _xml_sheets(content))[sheet]
    links = ElementTree.fromstring(archive.read(names[f"xl/_rels/{book}.rels"]))
    target = next(link.attrib["Target"] for link in links if link.get("Id") == key)
    part = names["xl/" + target.lower().removeprefix("/").removeprefix("xl/")]
    if binary:
        return _binary_survey(archive.read(part))
    with archive.open(part) as stream:
        return _xml_survey(stream, recalculates=b'fullCalcOnLoad="1"' in content)


def open_document_surveys(archive: ZipFile) -> dict[str, Survey]:
    """Of every sheet in an .ods file, since calamine loads them all."""
    surveys = {}
    survey = Survey()
    row = 0
    cells = []
    with archive.open("content.xml") as stream:
        for _, element in ElementTree.iterparse(stream):
            tag = _local(element.tag)
            given = {_local(k): v for k, v in element.attrib.items()}
            if tag.endswith("table-cell"):
                cells.append(given)
            elif tag == "table-row":
                times = int(given.get("number-rows-repeated", 1))
                _add_row(survey, cells, row, times)
                row = row + times
                cells = []
                element.clear()
            elif tag == "table":
                surveys[given.get("name", "")] = survey
                survey = Survey()
                row = 0
    return surveys


def _add_row(survey: Survey, cells: list[dict[str, str]], row: int, times: int) -> None:
    column = 0
    for cell in cells:
        across = int(cell.get("number-columns-repeated", 1))
        if "value-type" in cell:
            survey.add((row + times - 1, column + across - 1), times * across)
        elif "formula" in cell:
            survey.uncomputed.append((row, column))
        down = int(cell.get("number-rows-spanned", 1))
        if down > 1:
            survey.merges.append(((row, column), (row + down - 1, column)))
        column += across


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _xml_sheets(content: bytes) -> Iterator[tuple[str, str]]:
    for element in ElementTree.fromstring(content).iterfind(".//{*}sheets/{*}sheet"):
        given = {_local(key): value for key, value in element.attrib.items()}
        yield given["name"], given["id"]


def _xml_survey(stream: IO[bytes], recalculates: bool) -> Survey:
    survey = Survey()
    zeros = []
    computed = False
    text = stream.read(BLOCK)
    extent = _EXTENT.search(text)
    rows, columns = _place(*extent.groups()) if extent else (SMALL_SHEET, 1)
    while text:
        more = stream.read(BLOCK)
        end = text.rfind(b"row>") + 1 if more else len(text)
        block = text[:end]
        text = text[end:] + more
        if rows * (columns + 1) >= SMALL_SHEET:
            for found in _FILLED.findall(block):
                survey.add(_place(*found))
        formulas = _FORMULA.findall(block) if b"<f" in block or b":f" in block else []
        for letters, digits, kind, opening, value in formulas:
            if not value.strip() and not (opening and b'"str"' in kind):
                survey.uncomputed.append(_place(letters, digits))
            elif value == b"0" and not computed:
                zeros.append(_place(letters, digits))
            else:
                computed = True
    # XlsxWriter stores 0 for every formula, and asks the spreadsheet to calculate them.
    survey.uncomputed += zeros if recalculates and not computed else []
    return survey


def _place(letters: bytes, digits: bytes) -> Place:
    column = 0
    for letter in letters:
        column = 26 * column + letter - ord("A") + 1
    return int(digits) - 1, column - 1


def _records(content: bytes) -> Iterator[tuple[int, int]]:
    """The kind of each record and where its body begins. Seven bits of a byte carry a number."""
    position = 0
    while position < len(content):
        numbers = [0, 0]
        for index in (0, 1):
            for shift in range(0, 28, 7):
                byte = content[position]
                position = position + 1
                numbers[index] |= (byte & 0x7F) << shift
                if byte < 0x80:
                    break
        yield numbers[0], position
        position += numbers[1]


def _binary_sheets(content: bytes) -> Iterator[tuple[str, str]]:
    def text(start: int) -> tuple[str, int]:
        end = start + 4 + 2 * max(struct.unpack_from("<i", content, start)[0], 0)
        return content[start + 4 : end].decode("utf-16-le"), end

    for kind, start in _records(content):
        if kind == _SHEET:
            key, end = text(start + 8)
            yield text(end)[0], key


def _binary_survey(content: bytes) -> Survey:
    survey = Survey()
    row = 0
    for kind, start in _records(content):
        if kind == _ROW_HEADER:
            (row,) = struct.unpack_from("<I", content, start)
        elif 1 < kind <= _LAST_CELL_KIND:
            survey.add((row, struct.unpack_from("<I", content, start)[0]))
        elif kind == _MERGE:
            top, bottom, left, right = struct.unpack_from("<4I", content, start)
            survey.merges.append(((top, left), (bottom, right)))
    return survey
