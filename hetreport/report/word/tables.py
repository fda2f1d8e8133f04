"""A table in Word, whose header repeats on every page."""

from typing import Any

from docx.document import Document
from docx.enum.table import WD_CELL_VERTICAL_ALIGNMENT
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.shared import Emu, Pt

from hetreport.report.tables.table import Cell, TableBlock
from hetreport.report.word.ooxml import element
from hetreport.report.word.styles import TABLE

_LETTER = Pt(4.9)  # across, in the tables' type
_PADDING = Pt(10)
_LONGEST_WORD = 14  # letters; a longer one may be broken
_SHORT = 12  # rows; such a table stays on one page


def add_table(document: Document, block: TableBlock, room: int) -> None:
    """`room` is the width of the text."""
    widths = _widths(block, room)
    table = document.add_table(0, len(widths), TABLE)
    table.autofit = False
    for column, width in zip(table.columns, widths, strict=True):
        column.width = width
    style = document.styles["Table Text"].style_id
    lines = sum(len(rows) for _, rows in block.groups)

    def add_row(cells: list[Cell], stays_with_next: bool) -> Any:
        row = table.add_row()
        row._tr.get_or_add_trPr().append(element("cantSplit"))
        for place, cell in zip(row.cells, cells, strict=True):
            _fill(place.paragraphs[0], cell, style, stays_with_next)
        return row

    header = add_row([Cell(item.text, item.numeric, True) for item in block.headers], True)
    header._tr.trPr.append(element("tblHeader"))
    for place in header.cells:
        place.vertical_alignment = WD_CELL_VERTICAL_ALIGNMENT.BOTTOM
    written = 0
    for title, rows in block.groups:
        if title:
            blanks = [Cell("", False)] * (len(widths) - 1)
            first, *others = add_row([Cell(title, False, True), *blanks], True).cells
            first.merge(others[-1])
        for cells in rows:
            written += 1
            add_row(cells, written < lines <= _SHORT)


def _fill(paragraph: Any, cell: Cell, style: str, stays_with_next: bool) -> None:
    paragraph._p.style = style  # by its id, since looking up a name for each cell is slow
    if cell.numeric:
        paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    if stays_with_next:
        paragraph.paragraph_format.keep_with_next = True
    if cell.text:
        paragraph.add_run(cell.text).bold = cell.strong or None


def _widths(block: TableBlock, room: int) -> list[Emu]:
    """Each column gets what it needs, and the rest is shared by what each would like."""
    rows = [row for _, group in block.groups for row in group]
    needed = []
    wanted = []
    for index, header in enumerate(block.headers):
        cells = [row[index] for row in rows]
        longest = max((len(cell.text) for cell in cells), default=0)
        words = [word for cell in (header, *cells) for word in cell.text.split()]
        least = min(max(map(len, words), default=1), _LONGEST_WORD)
        if header.numeric:
            least = max(least, longest)
        needed.append(least * _LETTER + _PADDING)
        wanted.append(max(least, longest, len(header.text)) * _LETTER + 2 * _PADDING)
    if sum(needed) >= room:
        return [Emu(width * room // sum(needed)) for width in needed]
    share = min(1, (room - sum(needed)) / (sum(wanted) - sum(needed)))
    return [Emu(int(low + share * (high - low))) for low, high in zip(needed, wanted, strict=True)]
