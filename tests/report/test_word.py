"""The Word file of a report with awkward names, a firm's styles, and logos in every format."""

import io
import re
import zipfile
from dataclasses import replace

import docx
import pypdf
import pytest
from docx.enum.style import WD_STYLE_TYPE
from docx.shared import Cm, Pt
from PIL import Image
from typer.testing import CliRunner

import hetreport as hr
from hetreport.cli.main import app
from hetreport.report import html, pdf
from hetreport.report.logo import Logo
from hetreport.report.word import ooxml
from hetreport.report.word.writing import write
from tests import stories
from tests.report.awkward import DRIVER, GROUP, LEVELS, LONG, RESPONSE, TITLE

SVG = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 40 10"><circle r="5"/></svg>'


def opened(content):
    return docx.Document(io.BytesIO(content))


def styled(word, name):
    return [line for line in word.paragraphs if line.style.name == name]


@pytest.fixture(scope="module")
def word(document):
    return opened(write(document))


@pytest.fixture
def short(document, tmp_path):
    """A report of a few lines."""
    (tmp_path / "document.j2").write_text(
        '<section id="cover"></section><section id="summary" unnumbered><h2>Summary</h2></section>'
        '<section id="more"><h2>More</h2><ul><li>Item</li></ul><table name="main">Ours</table>'
        "</section>"
    )
    return replace(document, templates=tmp_path)


def test_every_sentence_and_cell_of_the_document_is_there(word, document):
    text = "\n".join(line.text for line in word.paragraphs)
    for tag in ("h2", "h3", "p", "li", "dt", "dd", "pre", "figure", "table"):
        assert [node.text for node in document.body.find(tag) if node.text not in text] == []
    blocks = [
        block
        for node in document.body.find("table")
        for block in document.table(node.attributes["name"]).blocks()
    ]
    for table, block in zip(word.tables, blocks, strict=True):
        lines = [[cell.text for cell in row.cells] for row in table.rows]
        expected = [block.headers, *(row for _, rows in block.groups for row in rows)]
        assert all([cell.text for cell in row] in lines for row in expected)


def test_names_stay_text(word):
    text = "".join(word.element.xpath("//w:t/text()"))
    assert all(name in text for name in (TITLE, RESPONSE, DRIVER, GROUP, LONG, LEVELS["b"]))
    assert word.core_properties.title == TITLE
    instructions = {code.split()[0] for code in word.element.xpath("//w:instrText/text()")}
    assert instructions == {"SEQ", "REF", "TOC"}


def test_headings_headers_and_pictures_are_words_own(word, document):
    titles = [section.elements[0].text for section in document.sections]
    assert [line.text for line in styled(word, "Heading 1")] == titles
    assert all(table.rows[0]._tr.xpath("w:trPr/w:tblHeader") for table in word.tables)
    alts = [" ".join(node.attributes["alt"].split()) for node in document.body.find("figure")]
    assert word.element.xpath("//wp:docPr/@descr") == alts


def test_each_reference_shows_the_number_of_its_target(word):
    marked = {}
    for line in word.paragraphs:
        for name in line._p.xpath("w:bookmarkStart/@w:name"):
            marked[name] = line.text
    fields = word.element.xpath("//w:r[starts-with(w:instrText, ' REF')]")
    assert len(fields) > 10
    numbered = [line.text for line in styled(word, "Heading 1") if line._p.pPr.numPr.numId.val]
    for field in fields:
        target = marked[field.xpath("w:instrText")[0].text.split()[1]]
        shown = field.getnext().getnext().text
        if shown.isdecimal():
            assert numbered[int(shown) - 1] == target
        else:
            assert target.startswith(f"{shown}. ")
    assert set(word.element.xpath("//w:hyperlink/@w:anchor")) <= set(marked)


def test_the_bytes_repeat(short):
    content = write(short)
    assert content == write(short)
    assert {item.date_time[0] for item in zipfile.ZipFile(io.BytesIO(content)).filelist} == {1980}


def test_a_firms_document_gives_its_look_and_not_its_text(short, tmp_path):
    firm = docx.Document()
    firm.add_paragraph("Last year's secret")
    firm.sections[0].footer.paragraphs[0].text = "Confidential"
    firm.sections[0].left_margin = Cm(5)
    firm.styles["Heading 1"].font.size = Pt(33)
    ooxml.join_list(firm.styles["Heading 1"].element, ooxml.new_list(firm, "upperRoman", "%1", 9))
    firm.styles.add_style("Table Text", WD_STYLE_TYPE.PARAGRAPH).font.name = "Courier"
    firm.save(tmp_path / "firm.docx")
    word = opened(write(short, tmp_path / "firm.docx"))
    assert "secret" not in word.element.xml
    assert word.sections[0].footer.paragraphs[0].text == "Confidential"
    assert word.sections[0].left_margin.cm == pytest.approx(5, abs=0.01)
    summary, more = styled(word, "Heading 1")
    assert more.style.font.size == Pt(33)
    assert (summary._p.pPr.numPr.numId.val, more._p.pPr.numPr) == (0, None)  # numbered once
    assert word.tables[0].cell(0, 0).paragraphs[0].style.font.name == "Courier"


def test_what_a_firms_document_lacks_is_added(short, tmp_path):
    firm = docx.Document()
    for style in list(firm.styles):
        style.delete()
    (key,) = (key for key, link in firm.part.rels.items() if link.reltype.endswith("numbering"))
    del firm.part.rels[key]
    firm.save(tmp_path / "firm.docx")
    word = opened(write(short, tmp_path / "firm.docx"))
    (item,) = styled(word, "List Bullet")
    defined = word.part.numbering_part.element.xpath("w:num/@w:numId")
    assert str(item.style.element.pPr.numPr.numId.val) in defined


@pytest.mark.parametrize("kind", ["png", "jpeg", "svg"])
def test_a_logo_is_in_all_three_formats(short, tmp_path, kind):
    path = tmp_path / "logo"
    if kind == "svg":
        path.write_text(SVG)
    else:
        Image.new("RGB", (400, 100), "red").save(path, kind)
    branded = replace(short, logo=Logo.read(path))
    assert re.search(f'<img class="logo" src="data:image/{kind}', html.page(branded))
    (shape,) = opened(write(branded)).inline_shapes
    assert (shape.width.cm, shape.height.cm) == pytest.approx((5, 1.25), abs=0.01)
    page = pypdf.PdfReader(io.BytesIO(pdf.typeset(branded, archival=True))).pages[0]
    assert len(page.images) == (kind != "svg")
    assert b"Logo" in pdf.typeset(branded)


@pytest.mark.parametrize(
    ("setting", "content", "message"),
    [
        ("logo", None, "cannot be read"),
        ("logo", b"GIF89a", "not a PNG, JPEG or SVG"),
        ("logo", b"\x89PNG\r\n\x1a\ncut short", "cannot be drawn"),
        ("logo", b"<svg <", "cannot be drawn"),
        ("docx_styles", None, "cannot be read"),
        ("docx_styles", b"{\\rtf1}", "not a .docx file"),
    ],
)
def test_a_bad_file_is_refused_and_nothing_is_written(tmp_path, setting, content, message):
    if content:
        (tmp_path / "given").write_bytes(content)
    with pytest.raises(hr.InputError, match=message):
        stories.analysis(stories.constant).save(
            tmp_path / "out", "docx", **{setting: tmp_path / "given"}
        )
    assert not (tmp_path / "out").exists()


def test_render_makes_the_word_file_with_the_logo_that_the_report_kept(tmp_path):
    (tmp_path / "firm.svg").write_text(SVG)
    stories.analysis(stories.constant).save(tmp_path / "out", "json", logo=tmp_path / "firm.svg")
    (tmp_path / "firm.svg").unlink()
    result = CliRunner().invoke(app, ["render", str(tmp_path / "out"), "--formats", "docx"])
    assert result.exit_code == 0, result.output
    word = opened((tmp_path / "out/report.docx").read_bytes())
    assert word.element.xpath("//wp:docPr/@descr")[0] == "Logo"
    assert 'logo = "report.logo.svg"' in (tmp_path / "out/settings.toml").read_text()
