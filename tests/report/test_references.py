import re
from pathlib import Path

import pytest
from jinja2 import TemplateError

from hetreport.analysis.results import Results
from hetreport.inference.covariance import ESTIMATORS
from hetreport.inference.dependent import DEPENDENT
from hetreport.report.document import Document
from hetreport.report.markup import parse
from hetreport.report.references import bibtex, resolve_citations
from hetreport.report.templating import bundled_folder
from hetreport.report.works import WORKS
from hetreport.run.job import Job
from hetreport.run.rendering import render
from tests import stories

STORED = sorted((Path(__file__).parents[1] / "stored").rglob("results.json"))


def test_every_estimator_and_every_sentence_has_its_works_and_no_work_is_idle():
    estimators = {name: x for name, x in (ESTIMATORS | DEPENDENT).items() if name != "classical"}
    wild = {"Wu (1986)", "Liu (1988)", "Cameron et al. (2008)"}
    source = (bundled_folder() / "sections/methods.j2").read_text(encoding="utf-8")
    named = re.findall(r'(?:"|<cite>|; )([A-Z][\w. -]+ \(\d{4}\))', source)
    assert {x.citation for x in estimators.values()} | wild | set(named) == set(WORKS)


@pytest.mark.parametrize("source", [stories.constant, stories.schools, *STORED])
def test_the_list_has_exactly_the_works_that_the_paragraph_cites(source):
    results = Results.read(source) if isinstance(source, Path) else stories.results(source)
    document = Document(results, None)
    section = document.section("methods")
    cited = re.findall(r"(?:\(|; )([A-Z][\w-]+)[\w. -]*, (\d{4})", next(section.find("p")).text)
    listed = [re.match(r"([\w-]+),.*?\((\d{4})\)", x.text).groups() for x in section.find("li")]
    assert len(listed) >= 4
    assert sorted(set(cited)) == sorted(listed)
    keys = re.findall(r"@\w+\{(\w+),", bibtex(document.works))
    assert keys == [name.lower().replace("-", "") + year for name, year in listed]


def test_an_entry_is_plain_tex_and_keeps_its_capitals():
    assert bibtex([WORKS["Lazarus et al. (2018)"]]) == (
        "@article{lazarus2018,\n"
        "  author = {Lazarus, E. and Lewis, D. J. and Stock, J. H. and Watson, M. W.},\n"
        "  title = {{HAR} inference: recommendations for practice},\n"
        "  journal = {Journal of Business \\& Economic Statistics},\n"
        "  year = {2018},\n  volume = {36},\n  number = {4},\n  pages = {541--559},\n}\n"
    )
    everything = bibtex(list(WORKS.values()))
    assert everything.isascii()
    assert len(set(re.findall(r"@\w+\{(\w+),", everything))) == len(WORKS)


def test_an_unknown_work_is_refused():
    with pytest.raises(TemplateError, match="Nobody"):
        resolve_citations(parse("<p><cite>Nobody (2000)</cite></p>"))


def test_render_writes_the_bibliography(tmp_path):
    (tmp_path / "results.json").write_text(stories.results(stories.constant).to_json(), "utf-8")
    render(tmp_path / "results.json", Job(out=tmp_path / "out", formats=("html",)))
    assert "@article{mackinnon1985," in (tmp_path / "out/references.bib").read_text()
