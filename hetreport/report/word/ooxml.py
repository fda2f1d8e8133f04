"""The parts of Word's XML for which python-docx has no method: fields, bookmarks and numbering."""

from typing import Any

from docx.document import Document
from docx.opc.constants import CONTENT_TYPE, RELATIONSHIP_TYPE
from docx.opc.packuri import PackURI
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.oxml.parser import OxmlElement
from docx.parts.numbering import NumberingPart
from docx.text.paragraph import Paragraph
from docx.text.run import Run

UNNUMBERED = 0  # the list that takes a paragraph out of its style's numbering


def element(tag: str, **attributes: object) -> Any:
    """An element of the main namespace, such as element("jc", val="right")."""
    return OxmlElement(f"w:{tag}", {qn(f"w:{key}"): str(item) for key, item in attributes.items()})


def fragment(source: str) -> Any:
    """An element from our own XML, whose first tag has `{}` in place of the namespace."""
    return parse_xml(source.replace("{}", nsdecls("w"), 1))


def begin_field(paragraph: Paragraph, instruction: str) -> None:
    """What follows, up to `end_field`, is shown until Word updates the field."""
    code = element("instrText")
    code.set(qn("xml:space"), "preserve")
    code.text = f" {instruction} "
    begin = element("fldChar", fldCharType="begin")
    for part in (begin, code, element("fldChar", fldCharType="separate")):
        paragraph.add_run().element.append(part)


def end_field(paragraph: Paragraph) -> None:
    paragraph.add_run().element.append(element("fldChar", fldCharType="end"))


def add_field(paragraph: Paragraph, instruction: str, shown: str) -> Run:
    begin_field(paragraph, instruction)
    run = paragraph.add_run(shown)
    end_field(paragraph)
    return run


def add_link(paragraph: Paragraph, bookmark: str, text: str) -> None:
    link = element("hyperlink", anchor=bookmark)
    link.append(paragraph.add_run(text).element)
    paragraph._p.append(link)


def bookmark_so_far(paragraph: Paragraph, name: str, number: int) -> None:
    """Mark all that the paragraph holds by now. Each bookmark needs a number of its own."""
    paragraph._p.get_or_add_pPr().addnext(element("bookmarkStart", id=number, name=name))
    paragraph._p.append(element("bookmarkEnd", id=number))


def new_list(document: Document, kind: str, label: str, indent: int) -> int:
    """The number of a new list, whose labels hang by `indent` twentieths of a point."""
    lists = _numbering(document)
    shape = 1 + max(map(int, lists.xpath("w:abstractNum/@w:abstractNumId")), default=0)
    definition = fragment(
        f'<w:abstractNum {{}} w:abstractNumId="{shape}"><w:lvl w:ilvl="0"><w:start w:val="1"/>'
        f'<w:numFmt w:val="{kind}"/><w:lvlText w:val="{label}"/>'
        f'<w:pPr><w:ind w:left="{indent}" w:hanging="{indent}"/></w:pPr></w:lvl></w:abstractNum>'
    )
    lists.insert_element_before(definition, "w:num", "w:numIdMacAtCleanup")
    return int(lists.add_num(shape).numId)


def join_list(owner: Any, number: int) -> None:
    """Put the XML of a paragraph or of a style in a list."""
    owner.get_or_add_pPr().get_or_add_numPr().get_or_add_numId().val = number


def _numbering(document: Document) -> Any:
    """A document that has never had a list lacks this part, which python-docx cannot make."""
    part = document.part
    if all(link.reltype != RELATIONSHIP_TYPE.NUMBERING for link in part.rels.values()):
        place = PackURI("/word/numbering.xml")
        empty = fragment("<w:numbering {}/>")
        made = NumberingPart(place, CONTENT_TYPE.WML_NUMBERING, empty, part.package)
        part.relate_to(made, RELATIONSHIP_TYPE.NUMBERING)
    return part.numbering_part.element
