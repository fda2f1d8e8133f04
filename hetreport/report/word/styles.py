"""An empty Word document with every style that a report uses: a firm's own, or else ours."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import docx
from docx.document import Document
from docx.enum.style import WD_STYLE_TYPE
from docx.opc.exceptions import OpcError
from docx.shared import Cm, Pt, RGBColor

from hetreport.errors import InputError
from hetreport.report.word.ooxml import element, fragment, join_list, new_list

_INK = "1F2933"
_MUTED = "52606D"
_BLUE = "0072B2"
_RED = "D55E00"
_MONOSPACE = "Consolas"


@dataclass(frozen=True)
class Look:
    """A paragraph style. Sizes and spaces are in points; what is None comes from Normal."""

    size: float | None = None
    bold: bool | None = None
    colour: str | None = None
    font: str | None = None
    before: float = 0
    after: float = 6
    outline: int | None = None
    shade: str | None = None
    bar: str | None = None
    hanging: int | None = None


_WORDS_OWN = {
    "Normal": Look(size=10, colour=_INK, font="Calibri"),
    "Title": Look(size=21, bold=True, after=8),
    "Heading 1": Look(size=14, bold=True, before=16, outline=0),
    "Heading 2": Look(size=11.5, bold=True, before=12, after=4, outline=1),
    "toc 1": Look(after=2),
    "Caption": Look(size=9, before=6, after=8),
    "List Bullet": Look(after=3),
    "Footer": Look(size=8.5, colour=_MUTED, after=0),
}
_PARAGRAPHS = _WORDS_OWN | {
    "Contents Heading": Look(size=14, bold=True),
    "Answer": Look(before=4, after=8, shade="EDF5FA", bar=_BLUE),
    "Warning Answer": Look(before=4, after=8, shade="FCF4ED", bar=_RED),
    "Listing": Look(size=8.5, font=_MONOSPACE, shade="F5F5F5"),
    "Fact": Look(after=2, hanging=Cm(3.4)),
    "Table Text": Look(size=8.5, before=1.5, after=1.5),
}
_AFTER_SHADING = ("w:tabs", "w:spacing", "w:ind", "w:jc", "w:outlineLvl")
TABLE = "Report Table"
_TABLE = f"""<w:style {{}} w:type="table" w:customStyle="1" w:styleId="ReportTable">
<w:name w:val="{TABLE}"/>
<w:tblPr>
<w:tblBorders><w:bottom w:val="single" w:sz="2" w:color="D7D7D7"/>
<w:insideH w:val="single" w:sz="2" w:color="D7D7D7"/></w:tblBorders>
<w:tblCellMar><w:left w:w="80" w:type="dxa"/><w:right w:w="80" w:type="dxa"/></w:tblCellMar>
</w:tblPr>
<w:tblStylePr w:type="firstRow">
<w:tcPr><w:tcBorders><w:bottom w:val="single" w:sz="8" w:color="{_MUTED}"/></w:tcBorders></w:tcPr>
</w:tblStylePr>
</w:style>"""


def blank(firms: Path | None) -> Document:
    """A firm's document keeps its page, headers, footers and styles, and loses its text."""
    document = _ours() if firms is None else _emptied(firms)
    for name, look in _PARAGRAPHS.items():
        if name not in document.styles:
            _add_paragraph_style(document, name, look)
    if "Code" not in document.styles:
        code = document.styles.add_style("Code", WD_STYLE_TYPE.CHARACTER)
        code.font.name = _MONOSPACE
        code.font.size = Pt(9)
    if "Label" not in document.styles:
        label = document.styles.add_style("Label", WD_STYLE_TYPE.CHARACTER)
        label.font.bold = True
        label.font.color.rgb = RGBColor.from_string(_MUTED)
    if TABLE not in document.styles:
        document.styles.element.append(fragment(_TABLE))
    return document


def _ours() -> Document:
    document = docx.Document()
    for style in list(document.styles):
        if not style.element.default or style.name == "Normal":
            style.delete()
    package = document.part.package
    for key, link in list(package.rels.items()):
        if link.reltype.endswith("thumbnail"):
            del package.rels[key]
    page = document.sections[0]
    page.page_width = Cm(21)
    page.page_height = Cm(29.7)
    page.left_margin = page.right_margin = page.bottom_margin = Cm(2.1)
    page.top_margin = Cm(1.9)
    return document


def _emptied(path: Path) -> Document:
    try:
        with path.open("rb") as file:
            document = docx.Document(file)
    except OSError as error:
        raise InputError(f"The Word styles '{path}' cannot be read: {error.strerror}.") from None
    except (BadZipFile, OpcError, KeyError, ValueError, SyntaxError):
        raise InputError(
            f"'{path}' is not a .docx file, so it cannot supply the styles. If it is a template "
            "(.dotx) or an older document, save it from Word as .docx."
        ) from None
    document.element.body.clear_content()
    page = document.sections[-1]
    page.page_width = page.page_width or Cm(21)
    for side in ("left_margin", "right_margin"):
        if getattr(page, side) is None:
            setattr(page, side, Cm(2.1))
    return document


def _add_paragraph_style(document: Document, name: str, look: Look) -> None:
    style: Any = document.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH, name in _WORDS_OWN)
    style.quick_style = True
    if name == "Normal":
        style.element.default = True
    else:
        style.base_style = document.styles["Normal"]
    style.font.name = look.font
    style.font.size = None if look.size is None else Pt(look.size)
    style.font.bold = look.bold
    if look.colour:
        style.font.color.rgb = RGBColor.from_string(look.colour)
    layout = style.paragraph_format
    layout.space_before = Pt(look.before)
    layout.space_after = Pt(look.after)
    if look.hanging:
        layout.left_indent = look.hanging
        layout.first_line_indent = -look.hanging
    if look.outline is not None:
        layout.keep_with_next = True
        style.element.pPr.append(element("outlineLvl", val=look.outline))
    if name == "List Bullet":
        join_list(style.element, new_list(document, "bullet", "•", 280))
    _decorate(style.element.pPr, look)


def _decorate(properties: Any, look: Look) -> None:
    if look.bar:
        borders = element("pBdr")
        borders.append(element("left", val="single", sz=18, space=6, color=look.bar))
        properties.insert_element_before(borders, *_AFTER_SHADING)
    if look.shade:
        shading = element("shd", val="clear", color="auto", fill=look.shade)
        properties.insert_element_before(shading, *_AFTER_SHADING)
