import re
from collections import Counter
from datetime import date
from functools import cache
from unittest.mock import patch

import jinja2
import pytest
from jinja2 import nodes

from hetreport.analysis.judgement.acceptance import reviewed
from hetreport.analysis.judgement.conclusion import concluded
from hetreport.analysis.migration import migrated
from hetreport.report import document as module
from hetreport.report.document import Document
from hetreport.report.manifest import Source, provenance_of
from hetreport.report.markup import parse
from hetreport.report.templating import environment
from hetreport.report.text import plain
from tests import stories
from tests.report.wording.back_test import BACK_TEST, CROWDED_BACK_TEST, holds
from tests.report.wording.conclusions import CONCLUSIONS
from tests.report.wording.coverage import COVERAGE, CROWDED_COVERAGE
from tests.report.wording.dependence import DEPENDENCE
from tests.report.wording.details import DETAILS
from tests.report.wording.evidence import EVIDENCE
from tests.report.wording.first_page import FIRST_PAGE
from tests.report.wording.methods import METHODS
from tests.report.wording.prediction import PREDICTION
from tests.report.wording.replicates import REPLICATES
from tests.report.wording.rivals import CROWDED as CROWDED_RIVALS
from tests.report.wording.rivals import RIVALS
from tests.report.wording.sensitivity import CROWDED_SURVIVAL, SURVIVAL
from tests.report.wording.variance import VARIANCE

CASES = RIVALS + CONCLUSIONS + DEPENDENCE + FIRST_PAGE + EVIDENCE + DETAILS + VARIANCE
CASES += BACK_TEST + REPLICATES + COVERAGE + SURVIVAL + PREDICTION + METHODS
CROWDED = CROWDED_BACK_TEST + CROWDED_RIVALS + CROWDED_COVERAGE + CROWDED_SURVIVAL
PROVENANCE = provenance_of(Source(kind="file", name="data.csv", sha256="0" * 64))
HOLDOUT_SOURCES = [("later.csv", "later.csv, 150 rows used"), (None, "A snapshot of the columns")]
FILES = frozenset(
    ("tables/", "tables/rows.csv", "results.json", "model.json", "settings.toml", "references.bib")
)
# How a report that lacks those files is written, and what it then says.
WITHOUT_FILES = [
    ({"files": frozenset({"report.html"})}, "a run with the format csv"),
    ({"files": frozenset(), "appendix": False}, 'analysis.table("rows")'),
]
OTHER_SOURCES = [
    (None, "record of the data is missing"),
    (provenance_of(Source(kind="frame", name=None, sha256="1" * 64)), "A data frame"),
]


# For each condition in the templates, the values that it has had.
TAKEN = {}
COMPILED = type(environment(None).bytecode_cache)()


def branch(place, value):
    TAKEN[place].add(bool(value))
    return value


def watched(overrides):
    found = environment(overrides)
    original = found._parse

    def parse_and_watch(source, name, filename):
        tree = original(source, name, filename)
        for number, node in enumerate(list(tree.find_all((nodes.If, nodes.CondExpr)))):
            TAKEN.setdefault(place := f"{name}:{node.lineno}#{number}", set())
            arguments = [nodes.Const(place), node.test]
            node.test = nodes.Call(nodes.Name("branch", "load"), arguments, [], None, None)
        return tree.set_environment(found)

    found._parse, found.bytecode_cache, found.globals["branch"] = parse_and_watch, COMPILED, branch
    return found


def written(story, changes, provenance=PROVENANCE, most_words=module.MOST_WORDS, **options):
    results = stories.results(story, **changes)
    # Those of 0.1.0 keep their own findings.
    results = concluded(results) if results.revisions else migrated(results)
    document = Document(
        reviewed(results, date(2030, 1, 1)), provenance, **{"files": FILES} | options
    )
    with patch.multiple(module, environment=watched, MOST_WORDS=most_words):
        assert document.body.elements
    return document


def with_holdout(name):
    source = Source(kind="file" if name else "frame", name=name, sha256="2" * 64)
    return written(holds, {}, PROVENANCE.model_copy(update={"holdout": source}))


def words(parts):
    return " ".join(plain(parts).split())


@cache
def whole(index):
    """The words of a case's report, and those of them that are not in listings of code."""
    story, _, changes = CASES[index]
    body = written(story, changes).body
    prose = [node for section in body.elements for node in section.elements if node.tag != "pre"]
    return words(body.elements), words(prose)


@cache
def briefest(index):
    """With room for no word, the first page goes through every length."""
    story, _, changes = CROWDED[index]
    return words(written(story, changes, most_words=0).summary)


@pytest.mark.parametrize("index", range(len(CASES)), ids=[case[1][0] for case in CASES])
def test_the_wording_follows_the_numbers(index):
    text, prose = whole(index)
    assert [phrase for phrase in CASES[index][1] if phrase not in text] == []
    slips = r"\bnan\b|\bNone\b(?! is| that)|p = 0\.000|\b[a-z]+_pvalue"
    slips += r"|\S+ [.,;:)](?!\d)|\( |[a-z]\.[A-Z][a-z]+ |\.\."  # spaces lost or gained
    assert re.findall(slips, prose) == []
    sentences = Counter(re.findall(r"[A-Z](?:[^.?]|\.\d){30,}\.(?=[ \]])", prose))
    assert len(sentences) > 30
    assert [sentence for sentence, count in sentences.items() if count > 2] == []


@pytest.mark.parametrize("index", range(len(CROWDED)), ids=[case[1][0] for case in CROWDED])
def test_the_briefest_first_page_keeps_what_matters(index):
    assert [phrase for phrase in CROWDED[index][1] if phrase not in briefest(index)] == []
    assert len(briefest(index).split()) <= 260


@pytest.mark.parametrize(("provenance", "phrase"), OTHER_SOURCES)
def test_the_source_is_described(provenance, phrase):
    assert phrase in words(written(stories.constant, {}, provenance).body.elements)


@pytest.mark.parametrize(("name", "phrase"), HOLDOUT_SOURCES)
def test_the_holdouts_source_is_described(name, phrase):
    assert phrase in words(with_holdout(name).body.elements)


@pytest.mark.parametrize(("options", "phrase"), WITHOUT_FILES)
@pytest.mark.parametrize("story", [stories.real, stories.missed_logarithm])
def test_no_file_is_named_that_is_not_there(story, options, phrase):
    text = words(written(story, {}, **options).body.elements)
    assert phrase in text
    named = set(re.findall(r"[\w/]+\.(?:csv|json|toml|bib)\b", text))
    assert named == {"data.csv", "new.csv", "predictions.csv"}  # which are the user's


def test_the_cases_take_every_branch_both_ways():
    for index in range(len(CASES)):
        whole(index)
    for index in range(len(CROWDED)):
        briefest(index)
    for provenance, _ in OTHER_SOURCES:
        written(stories.constant, {}, provenance)
    for name, _ in HOLDOUT_SOURCES:
        with_holdout(name)
    for options, _ in WITHOUT_FILES:
        written(stories.real, {}, **options)
    assert len(TAKEN) > 100
    missed = [f"{place}: only {seen}" for place, seen in TAKEN.items() if len(seen) < 2]
    assert not missed, "\n".join(missed)


def test_answers_of_the_users_own_need_not_be_able_to_shorten(tmp_path):
    macros = ("constant()", "drivers(most)", "real()", "conclusions(most)", "advice()")
    macros += ("reproducible()", "change(item)")
    (tmp_path / "answers.j2").write_text(
        "".join(f"{{% macro {macro} %}}Ours.{{% endmacro %}}" for macro in macros)
    )
    page = Document(stories.results(stories.real), PROVENANCE, tmp_path).summary
    assert plain(page).count("Ours.") == 6


def test_a_file_of_macros_of_the_users_own_gets_those_that_it_lacks(tmp_path):
    (tmp_path / "answers.j2").write_text("{% macro reproducible() %}Ours.{% endmacro %}")
    page = plain(Document(stories.results(stories.real), PROVENANCE, tmp_path).summary)
    assert (page.count("Ours."), "standard deviation" in page) == (1, True)


@pytest.mark.parametrize("source", ["<p>open", "<p></em>", "<div></div>", "<ul>loose</ul>"])
def test_faulty_markup_is_refused(source):
    with pytest.raises(jinja2.TemplateError):
        parse(source)
