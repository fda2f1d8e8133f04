"""Workbooks in each format, from cells by their (row, column) and ranges to merge."""

import io
import struct
import zipfile
from itertools import groupby
from xml.sax.saxutils import escape

import openpyxl
import xlwt


def cells_of(frame, top=0):
    rows = [list(frame), *frame.astype(object).to_numpy().tolist()]
    return {(top + i, j): cell for i, row in enumerate(rows) for j, cell in enumerate(row)}


def zipped(parts):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def parts_of(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def xlsx(cells, merges=()):
    """Each of the `merges` is a top row, a bottom row, a left column and a right column."""
    book = openpyxl.Workbook()
    for (row, column), value in cells.items():
        book.active.cell(row + 1, column + 1, value)
    for top, bottom, left, right in merges:
        book.active.merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def xls(cells, merges=()):
    sheet = (book := xlwt.Workbook()).add_sheet("Sheet", cell_overwrite_ok=True)
    for merge in merges:
        sheet.merge(*merge)
    for (row, column), value in cells.items():
        sheet.write(row, column, value)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def _rows(cells):
    for row, places in groupby(sorted(cells), key=lambda place: place[0]):
        yield row, [(column, cells[row, column]) for _, column in places]


def ods(cells, merges=()):
    def empty(count):
        return f'<table:table-cell table:number-columns-repeated="{count}"/>' * (count > 0)

    spans = {(top, left): bottom - top + 1 for top, bottom, left, _ in merges}
    body, next_row = "", 0
    for row, values in _rows(cells):
        if row > next_row:
            body += f'<table:table-row table:number-rows-repeated="{row - next_row}">'
            body += f"{empty(1)}</table:table-row>"
        body, next_row, next_column = body + "<table:table-row>", row + 1, 0
        for column, value in values:
            kind = '"string"' if isinstance(value, str) else f'"float" office:value="{value}"'
            body += (
                f"{empty(column - next_column)}<table:table-cell office:value-type={kind} "
                f'table:number-rows-spanned="{spans.get((row, column), 1)}">'
                f"<text:p>{escape(str(value))}</text:p></table:table-cell>"
            )
            next_column = column + 1
        body += "</table:table-row>"
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    content = (
        f"<office:document-content {spaces}><office:body><office:spreadsheet>"
        f'<table:table table:name="Sheet">{body}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<m/>", "content.xml": content})


def xlsb(cells, merges=()):
    """The fewest records of Microsoft's [MS-XLSB] that make a workbook."""

    def number(value):
        return bytes([value]) if value < 128 else bytes([value % 128 + 128]) + number(value // 128)

    def record(kind, body=b""):
        return number(kind) + number(len(body)) + body

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    rows, columns = zip(*cells, strict=True)
    sheet = record(129) + record(148, struct.pack("<4I", 0, max(rows), 0, max(columns)))
    sheet += record(145)
    for row, values in _rows(cells):
        sheet += record(0, struct.pack("<I13x", row))
        for column, value in values:
            kind, body = (
                (6, text(value)) if isinstance(value, str) else (5, struct.pack("<d", value))
            )
            sheet += record(kind, struct.pack("<I4x", column) + body)
    sheet += record(146) + b"".join(record(176, struct.pack("<4I", *merge)) for merge in merges)
    listed = record(143) + record(156, struct.pack("<II", 0, 1) + text("rId1") + text("Sheet"))
    link = '<Relationship Id="rId1" Type="worksheet" Target="worksheets/sheet1.bin"/>'
    return zipped(
        {
            "[Content_Types].xml": "<Types/>",
            "xl/workbook.bin": record(131) + listed + record(144) + record(157) + record(132),
            "xl/_rels/workbook.bin.rels": f"<Relationships>{link}</Relationships>",
            "xl/worksheets/sheet1.bin": sheet + record(130),
        }
    )
