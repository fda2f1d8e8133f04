"""Nothing is lost on the way to the appendix, and the text says where it went."""

import pytest

from hetreport.report.document import Document
from tests import stories

SECTIONS = """
<section id="cover" unnumbered></section>
<section id="summary" unnumbered condenses="short"><h2>Summary</h2>
<p><a section="long"/>; <a section="long" topic="kept"/>; <a section="long" topic="gone"/>;
<a section="short"/></p></section>
<section id="long"><h2>Long</h2><p topic="kept">Stays.</p><p aside>One.</p>
<h3>Lesser</h3><p aside topic="gone">Two.</p></section>
<section id="short"><h2>Short</h2><answer><p>Yes.</p></answer><p>Three.</p></section>
<section id="appendix" unnumbered><h2>Appendix</h2></section>
"""


def texts(document, name):
    return [" ".join(node.text.split()) for node in document.section(name).elements[1:]]


def test_sections_and_references_point_to_what_has_moved(tmp_path):
    (tmp_path / "document.j2").write_text(SECTIONS, encoding="utf-8")
    document = Document(stories.results(stories.constant), None, tmp_path)
    assert texts(document, "summary") == [
        "section 1; section 1; appendix A.2; section 2 and appendix A.3"
    ]
    assert texts(document, "long") == ["Stays.", "In the appendix: A.1 Details · A.2 Lesser"]
    assert texts(document, "short") == ["Yes.", "In the appendix: A.3 Details"]
    moved = ["A.1 Long", "One.", "A.2 Lesser", "Two.", "A.3 Short", "Three."]
    assert texts(document, "appendix") == moved


@pytest.mark.parametrize("story", [stories.constant, stories.schools, stories.calibration])
def test_every_element_is_kept_and_every_part_is_pointed_to(story):
    results = stories.results(story)
    report, whole = Document(results, None), Document(results, None, appendix=False)
    for tag in ("figure", "table", "li", "pre", "answer"):
        assert len(list(report.body.find(tag))) == len(list(whole.body.find(tag)))
    prose = [node for node in report.body.find("p") if node.attributes.get("class") != "pointer"]
    assert len(prose) == len(list(whole.body.find("p")))
    parts = {node.attributes["id"] for node in report.section("appendix").find("h3")}
    assert parts == {link.attributes.get("part") for link in report.body.find("a")} - {None}


def test_the_forward_search_names_its_last_rows_and_the_influential_one():
    document = Document(stories.results(stories.schools), None)
    rows = document.table("last_rows").rows
    assert [row["step"] for row in rows[:3]] == [50, 49, 48]
    assert "Alaska" in [row["row"] for row in rows]
    links = [link.attributes["to"] for link in document.section("reality").find("a")]
    assert {"table-last_rows", "figure-forward"} <= set(links)
    planted = stories.results(stories.outliers).outliers.scatter.latest[:4]
    assert {item.row for item in planted if item.flagged} == {140, 143, 146, 149}
