"""The glossary: a term's first use in each section points to its entry, and unused entries go."""

import re
from collections.abc import Iterator

from jinja2 import TemplateError

from hetreport.report.markup import Node

# Names, code and quoted messages are the user's words. Headings and links have their own job.
_PASSED_OVER = {"var", "code", "pre", "span", "a", "h2", "h3", "dt"}


class GlossaryTerm(str):
    """Text that the entry with the id `to` explains. To a template that ignores this it is text."""

    to: str
    meaning: str


def link_terms(body: Node) -> None:
    """An entry is a <dt> and a <dd> in the section "glossary".

    It explains the <dt>'s text, or whatever the regular expression in its `match` finds as a word.
    """
    glossary = next((s for s in body.elements if s.attributes.get("id") == "glossary"), None)
    if glossary is None:
        return
    entries = dict(zip(map(_identify, glossary.find("dt")), glossary.find("dd"), strict=False))
    pattern = _pattern(glossary)
    used = set()
    for section in body.elements:
        if section is not glossary and section.attributes.get("id") != "cover":
            seen: set[str] = set()
            _link(section, pattern, entries, seen)
            used |= seen
    for listing in glossary.find("dl"):
        pairs = zip(listing.elements[::2], listing.elements[1::2], strict=False)
        listing.children = [x for pair in pairs if pair[0].attributes["id"] in used for x in pair]
    if not used:
        body.children.remove(glossary)


def _identify(title: Node) -> str:
    name = re.sub(r"\W+", "_", title.text.lower())
    return title.attributes.setdefault("id", f"term_{name}")


def _pattern(glossary: Node) -> re.Pattern[str]:
    """Of two entries that match at the same place, the earlier counts."""
    choices = (
        f"(?P<{title.attributes['id']}>{title.attributes.get('match') or re.escape(title.text)})"
        for title in glossary.find("dt")
    )
    try:
        return re.compile(rf"(?<![\w-])(?:{'|'.join(choices) or '(?!)'})(?![\w-])", re.IGNORECASE)
    except re.error as error:
        raise TemplateError(f"the glossary's terms cannot be matched: {error.msg}") from error


def _link(node: Node, pattern: re.Pattern[str], entries: dict[str, Node], seen: set[str]) -> None:
    def pieces(text: str) -> Iterator[str]:
        start = 0
        for found in pattern.finditer(text):
            to = found.lastgroup
            if to and to not in seen:
                seen.add(to)
                term = GlossaryTerm(found[0])
                term.to = to
                term.meaning = entries[to].text
                yield from (text[start : found.start()], term)
                start = found.end()
        yield text[start:]

    children: list[Node | str] = []
    for child in node.children:
        if isinstance(child, str):
            children += filter(None, pieces(child))
            continue
        if child.tag not in _PASSED_OVER:
            _link(child, pattern, entries, seen)
        children.append(child)
    node.children = children
