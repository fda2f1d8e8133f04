"""The document's elements as Word's paragraphs, with captions and references as fields."""

import io
from datetime import UTC, datetime
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_TAB_ALIGNMENT
from docx.shared import Cm, Emu, Pt
from docx.text.paragraph import Paragraph

from hetreport.report import pictures
from hetreport.report.markup import INLINE, Node
from hetreport.report.paper import Paper
from hetreport.report.printable import printable
from hetreport.report.word import ooxml
from hetreport.report.word.styles import blank
from hetreport.report.word.tables import add_table

_SHORT_LABEL = 20  # letters that fit before a fact's indent
_FIRST_FIGURE = 0.8  # of the text's width, so that page one keeps to a page
_LONGEST_PROPERTY = 255


def write(paper: Paper, styles: Path | None = None) -> bytes:
    """`styles` is a firm's own .docx. The same paper gives the same bytes."""
    writer = Writer(paper, styles)
    writer.cover()
    first, *others = paper.sections
    writer.section(first)
    writer.contents()
    for section in others:
        writer.section(section)
    writer.describe()
    buffer = io.BytesIO()
    writer.document.save(buffer)
    return _undated(buffer)


class Writer:
    """Appends each element to the document."""

    def __init__(self, paper: Paper, styles: Path | None) -> None:
        self.paper = paper
        self.document = blank(styles)
        page = self.document.sections[-1]
        self.room = (page.page_width or 0) - (page.left_margin or 0) - (page.right_margin or 0)
        targets = [*paper.sections, *paper.body.find("figure"), *paper.body.find("table")]
        targets += [node for node in paper.body.find("h3") if "id" in node.attributes]
        self.targets = {node.attributes["id"]: node for node in targets}
        self.numbers = {name: 1000 + index for index, name in enumerate(self.targets)}
        # A firm's headings may number themselves.
        own = self.document.styles["Heading 1"].element.xpath("w:pPr/w:numPr/w:numId[@w:val!=0]")
        self.headings = None if own else ooxml.new_list(self.document, "decimal", "%1.", 440)
        self.after_table = False

    def cover(self) -> None:
        logo = self.paper.logo
        if logo:
            place = self.picture(logo.png, Cm(logo.width_cm), "Logo")
            place.alignment = WD_ALIGN_PARAGRAPH.RIGHT
        self.paragraph("Title").add_run(self.paper.title)
        self.flow(self.paper.section("cover"))
        footer = self.document.sections[-1].footer
        if footer.is_linked_to_previous:  # there is none of the firm's
            line = footer.paragraphs[0]
            line.style = "Footer"
            line.paragraph_format.tab_stops.add_tab_stop(Emu(self.room), WD_TAB_ALIGNMENT.RIGHT)
            line.add_run(f"{self.paper.title[:90]}\t")
            ooxml.add_field(line, "PAGE", "1")

    def contents(self) -> None:
        """Without page numbers, which only Word could know."""
        heading = self.paragraph("Contents Heading")
        heading.add_run("Contents")
        heading.paragraph_format.page_break_before = True
        for index, section in enumerate(self.paper.sections):
            line = self.paragraph("toc 1")
            if index == 0:
                ooxml.begin_field(line, r'TOC \o "1-1" \h \n')
            number = section.attributes.get("number")
            title = section.elements[0].text
            ooxml.add_link(line, self.bookmark(section), f"{number}. {title}" if number else title)
        ooxml.end_field(line)

    def section(self, section: Node) -> None:
        heading = self.paragraph("Heading 1")
        heading.add_run(section.elements[0].text)
        self.mark(heading, section)
        if "number" not in section.attributes:
            ooxml.join_list(heading._p, ooxml.UNNUMBERED)
        elif self.headings:
            ooxml.join_list(heading._p, self.headings)
        for node in section.elements[1:]:
            self.block(node, "Normal")

    def flow(self, parent: Node, style: str = "Normal", line: Paragraph | None = None) -> None:
        """Text goes on in `line`, or in a new paragraph after a block."""
        for child in parent.children:
            if isinstance(child, Node) and child.tag not in INLINE:
                self.block(child, style)
                line = None
            elif line is not None or isinstance(child, Node) or child.strip():
                line = self.paragraph(style) if line is None else line
                self.inline(line, child)

    def block(self, node: Node, style: str) -> None:
        match node.tag:
            case "table":
                self.table(node)
            case "figure":
                self.figure(node)
            case "dl":
                self.definitions(node)
            case "pre":
                listing = self.paragraph("Listing")
                listing.add_run(node.text)
                listing.paragraph_format.keep_together = True
            case "h3" if "id" in node.attributes:
                self.flow(node, "Heading 2", heading := self.paragraph("Heading 2"))
                self.mark(heading, node)
            case "answer":
                warning = node.attributes.get("tone") == "warning"
                self.flow(node, "Warning Answer" if warning else "Answer")
            case _:
                self.flow(node, {"h3": "Heading 2", "li": "List Bullet"}.get(node.tag, style))

    def inline(self, line: Paragraph, item: Node | str, within: tuple[str, ...] = ()) -> None:
        if isinstance(item, str):
            run = line.add_run(item, "Code" if "code" in within else None)
            run.bold = "strong" in within or None
            run.italic = "em" in within or "var" in within or None
        elif item.tag == "a":
            self.reference(line, item)
        else:
            for child in item.children:
                self.inline(line, child, (*within, item.tag))

    def definitions(self, listing: Node) -> None:
        """Short labels hang beside their text. Longer ones lead their paragraph."""
        labels = listing.elements[::2]
        short = all(len(label.text) <= _SHORT_LABEL for label in labels)
        style = "Fact" if short else "Normal"
        for label, meaning in zip(labels, listing.elements[1::2], strict=False):
            line = self.paragraph(style)
            line.add_run(label.text, "Label")
            separator = " " if label.text.endswith("?") else ": "
            line.add_run("\t" if short else separator)
            self.flow(meaning, style, line)

    def reference(self, line: Paragraph, link: Node) -> None:
        target = self.targets[link.attributes.get("part") or link.attributes["to"]]
        name = self.bookmark(target)
        label = target.attributes.get("label") or f"section {target.attributes.get('number')}"
        if not link.text.startswith(label):
            ooxml.add_link(line, name, link.text)
            return
        if target.tag == "section":
            line.add_run("section ")
            ooxml.add_field(line, rf"REF {name} \r \h", target.attributes["number"])
        else:
            ooxml.add_field(line, rf"REF {name} \h \* CHARFORMAT", label)
        line.add_run(link.text.removeprefix(label))

    def table(self, node: Node) -> None:
        self.caption(node).paragraph_format.keep_with_next = True
        for block in self.paper.table(node.attributes["name"]).blocks():
            if self.after_table:  # or Word would join the two
                self.paragraph("Table Text")
            add_table(self.document, block, self.room)
            self.after_table = True

    def figure(self, node: Node) -> None:
        first = any(node is own for own in self.paper.sections[0].elements)
        width = Emu(int(self.room * (_FIRST_FIGURE if first else 1)))
        drawing = pictures.png(self.paper.svg(node.attributes["name"]))
        place = self.picture(drawing, width, node.attributes["alt"])
        place.alignment = WD_ALIGN_PARAGRAPH.CENTER
        self.caption(node)

    def picture(self, png: bytes, width: int, alt: str) -> Paragraph:
        place = self.paragraph("Normal")
        place.paragraph_format.keep_with_next = True
        place.paragraph_format.space_after = 0
        shape = place.add_run().add_picture(io.BytesIO(png), width)
        shape._inline.docPr.set("descr", " ".join(alt.split()))
        shape._inline.attrib.update({"distL": "0", "distR": "0"})
        return place

    def caption(self, node: Node) -> Paragraph:
        kind, number = node.attributes["label"].split()
        line = self.paragraph("Caption")
        line.paragraph_format.keep_together = True
        line.add_run(f"{kind} ")
        ooxml.add_field(line, rf"SEQ {kind} \* ARABIC", number)
        self.mark(line, node)
        line.add_run(". ")
        for run in line.runs:
            run.bold = True
        self.flow(node, "Caption", line)
        return line

    def paragraph(self, style: str) -> Paragraph:
        line = self.document.add_paragraph(style=style)
        if self.after_table and not style.startswith(("Heading", "Table")):
            line.paragraph_format.space_before = Pt(10)
        self.after_table = False
        return line

    def bookmark(self, node: Node) -> str:
        return f"_Ref{self.numbers[node.attributes['id']]}"

    def mark(self, line: Paragraph, node: Node) -> None:
        ooxml.bookmark_so_far(line, self.bookmark(node), self.numbers[node.attributes["id"]])

    def describe(self) -> None:
        """The file's properties, in place of those of the document that gave the styles."""
        provenance = self.paper.provenance
        properties = self.document.core_properties
        properties.title = self.paper.title[:_LONGEST_PROPERTY]
        properties.author = printable(self.paper.author or "")[:_LONGEST_PROPERTY]
        properties.last_modified_by = properties.comments = ""
        properties.created = provenance.created if provenance else datetime.fromtimestamp(0, UTC)
        properties.modified = properties.created


def _undated(buffer: io.BytesIO) -> bytes:
    """The archive without the times at which its members were written."""
    result = io.BytesIO()
    with ZipFile(buffer) as dated, ZipFile(result, "w") as undated:
        for name in dated.namelist():
            undated.writestr(ZipInfo(name), dated.read(name), ZIP_DEFLATED)
    return result.getvalue()
