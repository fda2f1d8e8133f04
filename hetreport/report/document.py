"""One document for all formats: the wording of each section, with its figures and tables."""

import re
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import jinja2
from jinja2.runtime import Context, Macro

from hetreport.analysis.results import Results
from hetreport.analysis.settings.schema import TITLE
from hetreport.errors import check_choice
from hetreport.report import numbers, snippets, text
from hetreport.report.appendix import drop_empty_appendix, fill_appendix, point_to_appendix
from hetreport.report.glossary import link_terms
from hetreport.report.logo import Logo
from hetreport.report.manifest import Provenance
from hetreport.report.markup import Node, parse
from hetreport.report.paper import Paper, prose, resolve_references
from hetreport.report.pictures import Pictures
from hetreport.report.printable import printable
from hetreport.report.references import resolve_citations
from hetreport.report.tables import TABLES
from hetreport.report.tables.table import ReportTable
from hetreport.report.templating import blaming, environment
from hetreport.report.works import Work

MOST_WORDS, _BRIEFEST = 260, 6  # on the first page
LONG_TABLE = 24  # a table with more rows goes to the appendix


@dataclass
class Document(Paper):
    """`provenance` is None when results are rendered without their manifest.

    One that is shown in Python has no `appendix`, and everything stays in its section. The text
    names no file but the `files` beside it, in which "tables/" stands for those of all its tables.
    """

    results: Results
    provenance: Provenance | None
    templates: Path | None = None
    appendix: bool = True
    pictures: Pictures = field(default_factory=Pictures)
    logo: Logo | None = None
    files: frozenset[str] = frozenset()
    _works: list[Work] = field(default_factory=list, init=False)
    _filed: list[str] = field(default_factory=list, init=False)

    @cached_property
    def body(self) -> Node:
        """The first page is worded ever more briefly until it is short enough."""
        with blaming(self.templates):
            found = self._environment()
            for brief in range(1, _BRIEFEST + 1):
                body = parse(found.get_template("document.j2").render(brief=brief))
                self._filed = _take_filed(body)
                parts = fill_appendix(body, self._is_long) if self.appendix else []
                drop_empty_appendix(body)
                resolve_references(body)
                point_to_appendix(body, parts)
                for node in (node for node in body.find("table") if "spelt" in node.attributes):
                    node.attributes["spelt"] = text.spelt(self.table(node.attributes["name"]))
                pages = (item for item in body.elements if item.attributes.get("id") == "summary")
                if len(text.plain(prose(*pages)).split()) <= MOST_WORDS:
                    break
            self._works = resolve_citations(body)
            link_terms(body)
        body.unwrap("span")
        return body

    @property
    def table_names(self) -> list[str]:
        """The tables that are shown, and then those that are only files."""
        return list(dict.fromkeys([*self.names("table"), *self._filed]))

    @property
    def works(self) -> list[Work]:
        """Those that the text cites."""
        return self._works if self.body.elements else []

    @property
    def title(self) -> str:
        return printable(self.results.settings.title or TITLE)

    @property
    def author(self) -> str | None:
        return self.results.settings.author

    def table(self, name: str) -> ReportTable:
        check_choice("table", name, TABLES)
        return TABLES[name](self.results)

    def svg(self, name: str) -> str:
        return self.pictures.svg(name, self.results)

    def _is_long(self, node: Node) -> bool:
        return node.tag == "table" and self.table(node.attributes["name"]).size > LONG_TABLE

    def _environment(self) -> jinja2.Environment:
        results = self.results
        alpha = self.results.settings.alpha
        found = _for_prose(self.templates)
        found.filters["p"] = partial(numbers.p_is, alpha=alpha)
        found.filters["term"] = results.model.title_of
        shared: dict[str, Any] = {
            **dict(results),
            "finding": results.finding,
            "step": results.step,
            "by_flagged": results.by_flagged,
            "why_skipped": {item.part: item.reason for item in results.skipped},
            "provenance": self.provenance,
            "files": self.files,
            "in_python": not self.appendix,
            "snippets": snippets.snippets(results, self.provenance),
            "rerun": snippets.rerun(results),
            "briefly": _briefly,
            "alpha": alpha,
            "calm": results.calm,
            "calibration": results.calibration,
        }
        found.globals.update(shared)
        return found


@jinja2.pass_context
def _briefly(context: Context, answer: Macro, *arguments: Any) -> Any:
    """An answer as the first page has room for it. A user's own macro need not take `brief`."""
    shortened = {"brief": context["brief"]} if "brief" in answer.arguments else {}
    return context.call(answer, *arguments, **shortened)


def _for_prose(templates: Path | None) -> jinja2.Environment:
    """With every filter and test, which a template needs to compile."""
    found = environment(templates)
    found.trim_blocks = False  # in prose, the end of a line is the space between two words
    found.filters["p"] = numbers.p_is  # a report knows its level
    found.tests["logarithm"] = re.compile(r"(np\.)?log\([^()]*\)").fullmatch
    return found


def compile_sections() -> None:
    """Compile our templates of prose ahead of the first document, which then comes far sooner."""
    found = _for_prose(None)
    for name in filter(re.compile(r"(sections/)?\w+\.j2").fullmatch, found.list_templates()):
        found.get_template(name)


def _take_filed(body: Node) -> list[str]:
    """Remove the tables that are marked `filed`, and give their names."""
    names = []
    for section in body.elements:
        for node in section.elements:
            if node.tag == "table" and "filed" in node.attributes:
                section.children = [child for child in section.children if child is not node]
                names.append(node.attributes["name"])
    return names
