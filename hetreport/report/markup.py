"""The small markup that section templates write, as a tree that every format can walk."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from html.parser import HTMLParser

from jinja2 import TemplateError

from hetreport.report.printable import printable

INLINE = {"strong", "em", "code", "var", "span", "a", "cite"}
# The elements whose content is text. All others hold elements only.
TEXTUAL = {*INLINE, "h2", "h3", "p", "li", "dt", "dd", "pre", "figure", "table"}
TAGS = {*TEXTUAL, "section", "answer", "ul", "dl"}

_SPACE = re.compile(r"[ \t\n]+")


@dataclass
class Node:
    tag: str
    attributes: dict[str, str] = field(default_factory=dict)
    children: list["Node | str"] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "".join(child if isinstance(child, str) else child.text for child in self.children)

    @property
    def elements(self) -> list["Node"]:
        return [child for child in self.children if isinstance(child, Node)]

    def find(self, tag: str) -> Iterator["Node"]:
        for child in self.elements:
            if child.tag == tag:
                yield child
            yield from child.find(tag)

    def unwrap(self, tag: str) -> None:
        """Put the content of each such element in its place."""
        for child in self.elements:
            child.unwrap(tag)
        self.children = [
            part
            for child in self.children
            for part in (
                child.children if isinstance(child, Node) and child.tag == tag else [child]
            )
        ]


def parse(source: str) -> Node:
    builder = _Builder()
    builder.feed(printable(source))
    builder.close()
    if len(builder.open) > 1:
        raise TemplateError(f"<{builder.open[-1].tag}> is not closed")
    return builder.open[0]


class _Builder(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.open = [Node("section")]

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag not in TAGS:
            raise TemplateError(f"<{tag}> is not among the elements {', '.join(sorted(TAGS))}")
        node = Node(tag, {name: value or "" for name, value in attrs})
        self.open[-1].children.append(node)
        self.open.append(node)

    def handle_endtag(self, tag: str) -> None:
        if len(self.open) == 1 or self.open[-1].tag != tag:
            raise TemplateError(f"</{tag}> does not close <{self.open[-1].tag}>")
        children = self.open.pop().children
        if children and isinstance(children[0], str):
            children[0] = children[0].lstrip(" \n")
        if children and isinstance(children[-1], str):
            children[-1] = children[-1].rstrip(" \n")

    def handle_data(self, data: str) -> None:
        parent = self.open[-1]
        if parent.tag not in TEXTUAL:
            if data.strip():
                raise TemplateError(f"the text {data.strip()[:40]!r} must be inside a <p>")
            return
        if parent.children and isinstance(parent.children[-1], str):
            data = str(parent.children.pop()) + data
        parent.children.append(data if parent.tag in ("pre", "code") else _SPACE.sub(" ", data))
