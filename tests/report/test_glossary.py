"""Terms link to the glossary in every format that has one, and the user's words never do."""

import io
import re
from dataclasses import replace

import pypdf
import pytest

import hetreport as hr
from hetreport.report import html, jupyter, pdf
from hetreport.report.document import Document
from hetreport.report.glossary import GlossaryTerm
from hetreport.report.manifest import Source, provenance_of
from hetreport.report.templating import bundled_folder
from tests import stories
from tests.report.awkward import PROVENANCE
from tests.report.wording.conclusions import firms
from tests.report.wording.parts import skipped, trial

# Three sections, of which only the second uses terms.
SHORT = """
<section id="cover"><p>HC2</p></section>
<section id="summary"><h2>Summary</h2></section>
<section id="own"><h2>CR2</h2><p>{}</p></section>
{{% include "sections/glossary.j2" %}}
"""


def terms(node):
    for child in node.children:
        if isinstance(child, GlossaryTerm):
            yield child
        elif not isinstance(child, str):
            yield from terms(child)


def entries(document):
    return {node.attributes["id"]: node.text for node in document.section("glossary").find("dt")}


@pytest.fixture
def short(document, tmp_path):
    def make(text):
        (tmp_path / "document.j2").write_text(SHORT.format(text), encoding="utf-8")
        return replace(document, templates=tmp_path)

    return make


def test_the_first_use_in_a_section_is_linked_and_no_word_is_lost(short):
    text = "Leverage, HC2 and HC20; the wild bootstrap, leverage and HC4m."
    document = short(f"{text} <var>ALVM</var> <code>EWC</code> <span>kurtosis</span>")
    assert list(terms(document.body)) == ["Leverage", "HC2", "wild bootstrap", "HC4m"]
    assert list(entries(document).values()) == ["HC0 to HC7", "HC2", "Leverage", "Wild bootstrap"]
    assert document.section("own").elements[1].text == f"{text} ALVM EWC kurtosis"
    assert [node.tag for node in document.section("own").elements[1].elements] == ["var", "code"]


def test_a_report_without_terms_has_no_glossary(short):
    assert [section.attributes["id"] for section in short("Plain.").sections] == ["summary", "own"]


def test_the_glossary_has_just_the_terms_that_the_report_uses(document):
    clustered = Document(stories.results(firms), PROVENANCE)
    for each in (document, clustered):
        assert set(entries(each)) == {term.to for term in terms(each.body)}
    assert {"HC2", "Leverage", "ALVM"} <= set(entries(document).values())
    assert "CR0 to CR3" in set(entries(clustered).values()) - set(entries(document).values())


def test_the_users_words_are_never_linked():
    word = "EWC"  # which a report on independent rows does not use
    results = stories.results(
        stories.real,
        model__response=word,
        model__formula=f"{word} ~ x1",
        covariates__selected=[word],
        influence__row=word,
        settings__purpose=word,
        data__notes=[{"text": word, "warning": True}],
        approximations=[word],
        skipped=[item | {"reason": word} for item in skipped("ratio_model")],
        tests__results=[trial(0.5, caution=word)],
        tests__not_run=[{"title": "T", "reason": word}],
        outliers__substitution=word,
        variance__not_fitted=[{"title": "m", "reason": word}],
    )
    document = Document(results, provenance_of(Source(kind="file", name=word, sha256="0" * 64)))
    assert document.body.text.count(word) > 12
    assert word not in terms(document.body)


def test_a_link_in_the_pdf_leads_to_its_entry(short):
    paper = pypdf.PdfReader(io.BytesIO(pdf.typeset(short("Mind the leverage."))))
    heights = {}

    def note(text, page, line, *_):
        heights[text.strip()] = page[5] + page[3] * line[5]

    paper.pages[1].extract_text(visitor_text=note)
    (entry,) = (height for text, height in heights.items() if text.startswith("Leverage"))
    link = paper.pages[1]["/Annots"][-1].get_object()
    target = link["/Dest"]
    if isinstance(target, str):
        target = paper.named_destinations[target].dest_array
    assert paper.get_page_number(target[0].get_object()) == 1
    assert entry - 2 < target[3] < entry + 25


def test_html_links_to_an_entry_and_a_notebook_only_explains(short):
    document = short("Mind the leverage.")
    page = html.page(document)
    meaning = re.search(r'<dt id="term_leverage">Leverage</dt><dd>(.*?)</dd>', page)[1]
    assert f'href="#term_leverage" title="{meaning}">leverage</a>.' in page
    ((output, _),) = jupyter.outputs(document, "own")
    assert f'<abbr title="{meaning}">leverage</abbr>' in output["text/html"]
    assert "href" not in output["text/html"]


def test_templates_that_know_nothing_of_terms_print_them_as_text(short, tmp_path):
    for name, now, before in (
        ("nodes.html.j2", "words(child, notebook) if", "child if"),
        ("report.typ.j2", "words(child) if", "('t(' | safe) ~ child | tojson ~ (')' | safe) if"),
    ):
        source = (bundled_folder() / name).read_text(encoding="utf-8")
        assert now in source
        (tmp_path / name).write_text(source.replace(now, before), encoding="utf-8")
    document = short("Mind the leverage.")
    assert "<p>Mind the leverage.</p>" in html.page(document)
    paper = pypdf.PdfReader(io.BytesIO(pdf.typeset(document)))
    assert "Mind the leverage." in paper.pages[1].extract_text()


def test_a_faulty_pattern_is_bad_input(short, tmp_path):
    (tmp_path / "sections").mkdir()
    (tmp_path / "sections/glossary.j2").write_text(
        '<section id="glossary"><h2>G</h2><dl><dt match="(">A</dt><dd>B</dd></dl></section>'
    )
    with pytest.raises(hr.InputError, match="terms cannot be matched"):
        html.page(short("A"))
