"""What a decision does not need moves to the appendix, and the text says where it went."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from hetreport.report.markup import Node


@dataclass
class AppendixPart:
    """The `elements` that stood under one `heading` of a `section`."""

    number: int
    section: Node
    heading: Node
    elements: list[Node]

    @property
    def label(self) -> str:
        return f"A.{self.number}"

    @property
    def id(self) -> str:
        return f"appendix-{self.number}"

    def link(self, text: str) -> Node:
        """To a template that knows no `part`, it leads to the head of the appendix."""
        return Node("a", {"to": "appendix", "part": self.id}, [text])


def fill_appendix(body: Node, is_long: Callable[[Node], bool]) -> list[AppendixPart]:
    """Move long tables, whatever is marked `aside`, and the evidence of condensed sections."""
    appendix = _appendix(body)
    if appendix is None:
        return []
    condensed = [name for x in body.elements for name in x.attributes.get("condenses", "").split()]
    parts: list[AppendixPart] = []
    for section in (section for section in body.elements if section is not appendix):
        brief = section.attributes.get("id") in condensed
        for heading, elements in list(_under_headings(section)):
            moved = [
                node
                for node in elements
                if "aside" in node.attributes or is_long(node) or (brief and node.tag != "answer")
            ]
            emptied = heading.tag == "h3" and len(moved) == len(elements)
            gone = [*moved, heading] if emptied or "aside" in heading.attributes else moved
            section.children = [x for x in section.children if not any(x is y for y in gone)]
            if moved:
                parts.append(AppendixPart(len(parts) + 1, section, heading, moved))
    for part in parts:
        title = Node("h3", {"id": part.id}, [f"{part.label} ", *part.heading.children])
        appendix.children += [title, *part.elements]
        for node in part.elements:
            node.attributes["moved"] = ""
    return parts


def drop_empty_appendix(body: Node) -> None:
    appendix = _appendix(body)
    if appendix and len(appendix.elements) == 1:
        body.children.remove(appendix)


def point_to_appendix(body: Node, parts: list[AppendixPart]) -> None:
    """Each section ends with links to its parts, and references to it follow what has moved."""
    for section in body.elements:
        own = [part for part in parts if part.section is section]
        if not own:
            continue
        for link in body.find("a"):
            if link.attributes.get("section") == section.attributes["id"]:
                _follow(link, section, own)
        pointer: list[Node | str] = ["In the appendix: "]
        for part in own:
            title = "Details" if part.heading.tag == "h2" else part.heading.text
            pointer += [part.link(f"{part.label}\N{NO-BREAK SPACE}{title}"), " · "]
        section.children.append(Node("p", {"class": "pointer"}, pointer[:-1]))


def _follow(link: Node, section: Node, parts: list[AppendixPart]) -> None:
    """Lead to the part that has the link's `topic`, or also to a section's evidence if all went."""
    topic = link.attributes.get("topic")
    for part in parts:
        if topic and any(node.attributes.get("topic") == topic for node in part.elements):
            found = part.link(f"appendix {part.label}")
            link.attributes = found.attributes
            link.children = found.children
            return
    if all(node.tag in ("h2", "answer") for node in section.elements):
        labels = parts[0].label + (f" to {parts[-1].label}" if parts[1:] else "")
        first = Node("a", {"to": section.attributes["id"]}, link.children)
        link.tag = "span"
        link.children = [first, " and ", parts[0].link(f"appendix {labels}")]


def _appendix(body: Node) -> Node | None:
    return next((x for x in body.elements if x.attributes.get("id") == "appendix"), None)


def _under_headings(section: Node) -> Iterator[tuple[Node, list[Node]]]:
    elements = section.elements
    starts = [index for index, node in enumerate(elements) if node.tag in ("h2", "h3")]
    for start, end in zip(starts, [*starts[1:], None], strict=False):
        yield elements[start], elements[start + 1 : end]
