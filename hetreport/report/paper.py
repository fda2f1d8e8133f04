"""What the HTML, the PDF and the Word file are made from: sections, figures and tables."""

from abc import ABC, abstractmethod
from pathlib import Path

import jinja2

from hetreport.errors import check_choice
from hetreport.report.logo import Logo
from hetreport.report.manifest import Provenance
from hetreport.report.markup import Node
from hetreport.report.tables.table import ReportTable


class Paper(ABC):
    """A report, or a comparison of reports. Its first section after the cover is page one."""

    provenance: Provenance | None
    templates: Path | None
    logo: Logo | None

    @property
    @abstractmethod
    def body(self) -> Node: ...

    @property
    @abstractmethod
    def title(self) -> str: ...

    @property
    @abstractmethod
    def author(self) -> str | None: ...

    @abstractmethod
    def table(self, name: str) -> ReportTable: ...

    @abstractmethod
    def svg(self, name: str) -> str: ...

    @property
    def sections(self) -> list[Node]:
        """All but the cover, each with a heading first."""
        return [section for section in self.body.elements if section.attributes["id"] != "cover"]

    @property
    def summary(self) -> list[Node]:
        """The prose of the first page."""
        return prose(self.section("summary"))

    def section(self, name: str) -> Node:
        found = {section.attributes["id"]: section for section in self.body.elements}
        check_choice("section", name, found)
        return found[name]

    def names(self, tag: str) -> list[str]:
        """The names of the figures or tables."""
        return list(dict.fromkeys(node.attributes["name"] for node in self.body.find(tag)))


def prose(*sections: Node) -> list[Node]:
    return [node for own in sections for node in own.elements if node.tag not in ("h2", "figure")]


def resolve_references(body: Node) -> None:
    """An empty <a table="x"/>, <a figure="x"/> or <a section="x"/> gets its target's number."""
    labels = {}
    for tag in ("figure", "table"):
        for count, node in enumerate(body.find(tag), start=1):
            node.attributes["id"] = f"{tag}-{node.attributes['name']}"
            node.attributes["label"] = f"{tag.capitalize()} {count}"
            labels[tag, node.attributes["name"]] = (node, node.attributes["label"])
    numbered = [section for section in body.elements if "unnumbered" not in section.attributes]
    for count, section in enumerate(numbered, start=1):
        section.attributes["number"] = str(count)
        labels["section", section.attributes["id"]] = (section, f"section {count}")
    for section, link in ((own, link) for own in body.elements for link in own.find("a")):
        key = next(iter(link.attributes.items()), ("", ""))
        if key not in labels:
            raise jinja2.TemplateError(f"the link to the {key[0]} {key[1]!r} has no target")
        target, label = labels[key]
        link.attributes["to"] = target.attributes["id"]
        if "moved" in target.attributes and section.attributes["id"] != "appendix":
            label += " in the appendix"
        link.children = link.children or [label]
