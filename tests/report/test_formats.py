"""The HTML, the PDF, the figures and the CSV files of one report with awkward names."""

import csv
import io
import json
import os
import re
import shutil
import subprocess
from dataclasses import replace
from html import escape, unescape
from itertools import pairwise

import matplotlib
import psutil
import pypdf
import pytest
import typst

import hetreport as hr
from hetreport.report import csvfile, figures, fonts, html, jupyter, pdf
from hetreport.report.document import LONG_TABLE, Document
from hetreport.report.figures import style
from hetreport.report.figures.ticks import ticks
from tests import stories
from tests.report.awkward import DRIVER, GROUP, LEVELS, LONG, PROVENANCE, RESPONSE, TITLE, awkward


@pytest.fixture(scope="module")
def page(document):
    return html.page(document)


@pytest.fixture(scope="module")
def paper(document):
    return pypdf.PdfReader(io.BytesIO(pdf.typeset(document, archival=True)))


def squeezed(text):
    return "".join(text.split())


def test_names_stay_text_in_html(page):
    assert not re.search(r"<(b|i|u)>|<script>alert", page)
    text = unescape(page)
    assert all(name in text for name in (TITLE, RESPONSE, DRIVER, GROUP, LEVELS["b"]))


def test_the_html_needs_nothing_from_elsewhere_and_every_link_has_a_target(page):
    addresses = re.findall(r'(?:src|href)="([^"]*)"', page)
    assert all(address.startswith(("data:", "#")) for address in addresses)
    ids = re.findall(r' id="([^"]+)"', page)
    assert len(ids) == len(set(ids))
    assert {address[1:] for address in addresses if address[0] == "#"} <= set(ids)
    assert len(re.findall(r'<img [^>]*alt="[^"]{20}', page)) == page.count("<img ") > 10


def test_names_stay_text_in_the_pdf(paper):
    text = squeezed(paper.pages[0].extract_text())
    assert all(squeezed(name) in text for name in (TITLE, RESPONSE, DRIVER, GROUP, LONG))


def test_the_pdf_has_the_summary_on_page_one_and_finds_its_way(paper, document):
    first = " ".join(paper.pages[0].extract_text().split())
    assert "Can it be reproduced?" in first
    assert "Figure 1." in first
    assert first.endswith(f"1 / {len(paper.pages)}")
    marks = [mark.title for mark in paper.outline if not isinstance(mark, list)]
    assert len(marks) == len(document.sections)
    assert b"pdfaid" in paper.xmp_metadata.stream.get_data()


def test_a_script_without_a_font_is_pointed_out(document, no_system_fonts):
    unassigned = "\U00013000"  # a hieroglyph
    assert fonts.coverage(f"é{unassigned}").missing == unassigned
    other = replace(document, results=stories.results(awkward, settings__title=unassigned))
    with pytest.raises(hr.InputError, match="PDF/A needs a glyph"):
        pdf.typeset(other, archival=True)
    with pytest.warns(hr.HetreportWarning, match="No installed font"):
        assert pdf.typeset(other).startswith(b"%PDF")


def test_names_stay_text_in_figures_whose_bytes_repeat(document):
    drawn = document.svg("drivers")
    assert all(escape(name, quote=False) in drawn for name in (DRIVER, GROUP, *LEVELS.values()))
    with matplotlib.rc_context({"font.size": 30, "text.usetex": True}):
        assert figures.svg("drivers", document.results) == drawn


def test_a_figure_from_python_can_be_saved_with_the_users_own_settings():
    stories.analysis(awkward).figure("drivers").savefig(buffer := io.BytesIO(), format="png")
    assert buffer.getvalue().startswith(b"\x89PNG")


def test_no_csv_cell_is_a_formula_and_numbers_are_exact(document, tmp_path):
    csvfile.write(document.table("coefficients").frame(), tmp_path / "a.csv")
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text(encoding="utf-8").splitlines()))
    assert rows[1]["term"] == f"'{DRIVER}"
    estimates = [row.estimate for row in document.results.model.coefficients]
    assert [float(row["estimate"]) for row in rows] == estimates


def test_notebook_outputs_hold_text_and_pictures(document):
    outputs = [data for data, _ in jupyter.outputs(replace(document, appendix=False), "verdict")]
    assert sum("image/png" in data for data in outputs) == 1
    assert "&lt;b&gt;" in outputs[0]["text/html"]
    assert "mathjax_ignore" in outputs[0]["text/html"]


def test_wide_tables_are_split_and_long_ones_go_to_the_appendix(document):
    blocks = list(document.table("standard_errors").blocks())
    headers = [cell.text.lower() for block in blocks for cell in block.headers[1:]]
    assert len(blocks) > 1
    assert headers == [item.name.lower() for item in document.results.covariance.estimators]
    moved = {node.attributes["name"]: node for node in document.section("appendix").find("table")}
    assert [name for name, node in moved.items() if "aside" not in node.attributes] == ["tests"]
    long = [name for name in document.names("table") if document.table(name).size > LONG_TABLE]
    assert long == ["tests"]


def test_what_only_specialists_read_is_in_the_appendix_under_its_own_heading():
    appendix = Document(stories.results(stories.schools), PROVENANCE).section("appendix")
    under = {}
    for node in appendix.elements:
        if node.tag == "h3":
            heading = node.text.partition(" ")[2]
        elif node.tag in ("figure", "table"):
            under[node.attributes["id"]] = heading
    assert under["figure-traces"] == "Are there outliers?"
    assert under["figure-smoothing"] == "How wide is the missed pattern?"
    assert "figure-standard_errors" not in under  # that of the coverage stands in the text
    assert under["table-standard_errors"] == "Does the choice of robust estimator matter?"


def test_hc6_does_not_set_the_scale_of_a_figure(document):
    place = [item.name for item in document.results.covariance.estimators].index("HC6")
    wild = {f"covariance__estimators__{place}__coefficients__1__std_error": 1e6}
    usual, other = (
        figures.figure("standard_errors", stories.results(awkward, **changes)).axes[0].get_ylim()
        for changes in ({}, wild)
    )
    assert usual == other


@pytest.mark.parametrize(
    ("values", "labels"), [([1940, 1950], ["1940", "1950"]), ([0, 2000], ["0", "2,000"])]
)
def test_years_on_an_axis_have_no_comma(values, labels):
    assert ticks(values) == labels


def test_a_calm_report_is_shorter(document):
    calm = Document(stories.results(stories.constant), PROVENANCE)
    assert len(calm.names("figure")) <= len(document.names("figure")) - 2


PROBE = """
<script>
const outcome = {errors: [], overflow: null, chosen: []};
addEventListener("error", (event) => outcome.errors.push(event.message || "resource"), true);
addEventListener("load", () => {
  const [from, to] = document.querySelectorAll("#brush input");
  const count = () => outcome.chosen.push(document.querySelectorAll("#brush .chosen").length);
  for (const step of [to.max, to.min]) {
    from.value = step;
    from.dispatchEvent(new Event("input"));
    count();
  }
  outcome.overflow = document.documentElement.scrollWidth - document.documentElement.clientWidth;
  outcome.width = innerWidth;
  outcome.named = document.querySelector("#brush .named").textContent.includes("(step ");
  const box = document.querySelector("#table-coefficients .scroll");
  const edge = (cell, side) => box.querySelector(cell).getBoundingClientRect()[side];
  const start = edge("td", "left");
  box.scrollLeft = 80;
  outcome.namesStay = Math.abs(edge("td", "left") - start) < 1;
  outcome.legible = document.querySelector("figure img").width > 500;
  outcome.wayBack = document.querySelector(".to-contents").checkVisibility();
  scrollTo(0, document.documentElement.scrollHeight);
  const [contents, text] = ["nav ul", "main"]
    .map((name) => document.querySelector(name).getBoundingClientRect());
  outcome.beside = contents.top > 0 && contents.left > 0 && contents.right <= text.left;
  outcome.requests = performance.getEntriesByType("resource").map((entry) => entry.name);
  outcome.broken = [...document.images].filter((image) => !image.naturalWidth).length;
  parent.document.body.textContent = "OUTCOME" + JSON.stringify(outcome) + "END";
});
</script>
"""


needs_chromium = pytest.mark.skipif(
    not shutil.which("chromium") and not os.environ.get("CI"), reason="no Chromium"
)


@pytest.mark.end_to_end
@needs_chromium
def test_after_back_from_the_glossary_the_keyboard_is_where_it_was(page, tmp_path):
    from playwright.sync_api import expect, sync_playwright

    (tmp_path / "page.html").write_text(page, encoding="utf-8")
    offline = "--host-resolver-rules=MAP * ~NOTFOUND"
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=[offline])
        opened = browser.new_page()
        opened.goto((tmp_path / "page.html").as_uri())
        term = opened.locator("main a.term").nth(3)
        term.press("Enter")
        opened.keyboard.press("Tab")
        expect(term).not_to_be_focused()
        opened.go_back()
        expect(term).to_be_focused()


@pytest.mark.end_to_end
@needs_chromium
@pytest.mark.parametrize("width", [360, 1200])
def test_in_a_browser(page, tmp_path, width):
    # A frame can be narrower than the smallest window that Chromium opens.
    probed = escape(page.replace("<head>", f"<head>{PROBE}", 1))
    frame = f'<meta charset="utf-8"><iframe width="{width}" srcdoc="{probed}"></iframe>'
    (tmp_path / "page.html").write_text(frame, encoding="utf-8")
    command = [
        *("chromium", "--headless", "--no-sandbox", "--disable-gpu", "--no-first-run"),
        *("--disable-background-networking", "--disable-component-update", "--dump-dom"),
        *("--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={tmp_path / 'profile'}"),
        *("--enable-logging=stderr", (tmp_path / "page.html").as_uri()),
    ]
    run = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True)
    outcome = json.loads(re.search(r"OUTCOME(\{.*\})END", run.stdout)[1])
    assert "CONSOLE" not in run.stderr
    last, everything = outcome.pop("chosen")
    assert outcome.pop("beside") == (width > 1000)  # the contents, at the end of the page
    assert outcome.pop("wayBack") == (width < 1000)
    assert [outcome.pop(key) for key in ("named", "namesStay", "legible")] == [True] * 3
    assert last == 1
    assert 75 <= everything <= 150
    assert outcome == {"errors": [], "overflow": 0, "width": width, "requests": [], "broken": 0}


@pytest.mark.parametrize("sentences", [1, 12])
def test_the_summary_shrinks_to_stay_on_page_one(document, sentences):
    purpose = "The annual validation of the model for the audit committee. " * sentences
    results = stories.results(awkward, settings__purpose=purpose, settings__author="A. Analyst")
    other = replace(document, results=results)  # which has the same figures, already drawn
    paper = pypdf.PdfReader(io.BytesIO(pdf.typeset(other)))
    assert "Figure 1." in paper.pages[0].extract_text()
    assert paper.pages[1].extract_text().startswith("Contents")


@pytest.mark.parametrize("unit", [1e-8, 1e-4, 1, 1e3, 5e6, 1e8])
def test_ticks_share_a_notation_and_no_label_collides_or_is_clipped(unit):
    with figures.styled():
        figure, panels = style.panels(3)
        for axes in panels:
            axes.plot([-unit, 3.1 * unit], [-unit, 3.1 * unit], label="x" * 38)
            axes.plot([], [], label="y" * 38)
            axes.axhline(0, label="p = 0.05")
            axes.set_xlabel(style.label("WIDE_NAME_" * 7, 27))
        style.legend(figure)
        figure.draw_without_rendering()
        labels = [label for label in axes.get_xticklabels() if label.get_text()]
        boxes = [label.get_window_extent() for label in labels]
        ends = [part.get_window_extent().x1 for part in (axes.xaxis.label, *figure.legends)]
    assert len(boxes) > 1
    assert all(left.x1 < right.x0 for left, right in pairwise(boxes))
    assert max(ends) <= figure.bbox.x1
    texts = {label.get_text() for label in axes.get_yticklabels()} - {"", "0"}
    assert len({"e" in text for text in texts}) == 1


@pytest.mark.parametrize("table", ["covariates", "coefficients"], ids=["narrow", "wide"])
def test_a_table_with_very_long_cells_stays_on_the_paper(document, tmp_path, table):
    (tmp_path / "document.j2").write_text(
        '<section id="cover"></section><section id="summary"><h2>Summary</h2></section>'
        f'<section id="long"><h2>Long</h2><table name="{table}">Caption</table></section>'
    )
    name = f"{LONG} " * 60
    usual = pdf.source(replace(document, templates=tmp_path))
    text = usual.replace(f'cell("{LONG}"', f'cell("{name}"')
    assert text != usual
    heights = []

    def note(operator, _, page, line):
        if operator in (b"Tj", b"TJ"):
            heights.append(page[5] + page[3] * line[5])

    for sheet in pypdf.PdfReader(io.BytesIO(typst.compile(text.encode()))).pages:
        sheet.extract_text(visitor_operand_before=note)
    assert min(heights) > 20  # points; the footer is the lowest text


def test_a_process_does_not_grow_with_each_pdf(document, monkeypatch):
    text, megabytes = pdf.source(document), []
    for spacing in range(4):  # so that no layout serves twice
        spaced = f"#set text(tracking: {spacing / 100}pt)\n{text}"
        monkeypatch.setattr(pdf, "source", lambda _, spaced=spaced: spaced)
        pdf.typeset(document)
        megabytes.append(psutil.Process().memory_info().rss / 1e6)
    assert megabytes[-1] < megabytes[0] + 80
