import re

import jinja2
import pytest
from jinja2 import nodes

from hetreport.analysis.judgement.findings import findings_of
from hetreport.report import document as module
from hetreport.report.document import Document
from hetreport.report.manifest import Source, provenance_of
from hetreport.report.markup import parse
from hetreport.report.templating import environment
from hetreport.report.text import plain
from tests import stories
from tests.report.wording.conclusions import CONCLUSIONS
from tests.report.wording.dependence import DEPENDENCE
from tests.report.wording.details import DETAILS
from tests.report.wording.evidence import EVIDENCE
from tests.report.wording.first_page import FIRST_PAGE
from tests.report.wording.rivals import CROWDED, RIVALS
from tests.report.wording.variance import VARIANCE

CASES = RIVALS + CONCLUSIONS + DEPENDENCE + FIRST_PAGE + EVIDENCE + DETAILS + VARIANCE
PROVENANCE = provenance_of(Source(kind="file", name="data.csv", sha256="0" * 64))
OTHER_SOURCES = [
    (None, "record of the data is missing"),
    (provenance_of(Source(kind="frame", name=None, sha256="1" * 64)), "A data frame"),
]


def document(results, provenance=PROVENANCE):
    if results.revisions:  # those of 0.1.0 keep their own findings
        results = results.model_copy(update={"findings": findings_of(results), "advice": ()})
    return Document(results, provenance)


def words(results, provenance=PROVENANCE):
    return " ".join(plain(document(results, provenance).body.elements).split())


@pytest.mark.parametrize(("story", "phrases", "changes"), CASES, ids=[c[1][0] for c in CASES])
def test_the_wording_follows_the_numbers(story, phrases, changes):
    text = words(stories.results(story, **changes))
    assert [phrase for phrase in phrases if phrase not in text] == []
    slips = r"\bnan\b|\bNone\b(?! is| that)|p = 0\.000|\b[a-z]+_pvalue"
    slips += r"|\S+ [.,;:)](?!\d)|\( |[a-z]\.[A-Z][a-z]+ |\.\."  # spaces lost or gained
    assert re.findall(slips, text) == []


@pytest.mark.parametrize(("story", "phrases", "changes"), CROWDED, ids=[c[1][0] for c in CROWDED])
def test_the_briefest_first_page_keeps_what_matters(story, phrases, changes, monkeypatch):
    monkeypatch.setattr(module, "MOST_WORDS", 0)
    page = document(stories.results(story, **changes)).summary
    text = " ".join(plain(page).split())
    assert [phrase for phrase in phrases if phrase not in text] == []
    assert len(text.split()) <= 260


@pytest.mark.parametrize(("provenance", "phrase"), OTHER_SOURCES)
def test_the_source_is_described(provenance, phrase):
    assert phrase in words(stories.results(stories.constant), provenance)


def test_the_cases_take_every_branch_both_ways(monkeypatch):
    taken = {}

    def branch(place, value):
        taken[place].add(bool(value))
        return value

    def watched(overrides):
        found = environment(overrides)
        original = found._parse

        def parse_and_watch(source, name, filename):
            tree = original(source, name, filename)
            for number, node in enumerate(list(tree.find_all((nodes.If, nodes.CondExpr)))):
                taken.setdefault(place := f"{name}:{node.lineno}#{number}", set())
                arguments = [nodes.Const(place), node.test]
                node.test = nodes.Call(nodes.Name("branch", "load"), arguments, [], None, None)
            return tree.set_environment(found)

        found._parse, found.bytecode_cache, found.globals["branch"] = parse_and_watch, cache, branch
        return found

    cache = type(environment(None).bytecode_cache)()
    monkeypatch.setattr(module, "environment", watched)
    for story, _, changes in CASES:
        words(stories.results(story, **changes))
    for provenance, _ in OTHER_SOURCES:
        words(stories.results(stories.constant), provenance)
    monkeypatch.setattr(module, "MOST_WORDS", 0)  # which takes each through every length
    for story, _, changes in CROWDED:
        words(stories.results(story, **changes))
    assert len(taken) > 100
    assert {place: seen for place, seen in taken.items() if len(seen) < 2} == {}


@pytest.mark.parametrize("source", ["<p>open", "<p></em>", "<div></div>", "<ul>loose</ul>"])
def test_faulty_markup_is_refused(source):
    with pytest.raises(jinja2.TemplateError):
        parse(source)
