"""Citations, the list of the works cited, and the same list for BibTeX."""

import re

from jinja2 import TemplateError

from hetreport.report.markup import Node
from hetreport.report.works import WORKS, Work

BIBLIOGRAPHY_NAME = "references.bib"
_TEX = str.maketrans({"&": r"\&", "Ø": r"{\O}", "–": "--"})
# BibTeX's styles put a title in lower case, but for what stands in braces.
_CAPITALISED = re.compile(r"\b[A-Z]\w+")


def resolve_citations(body: Node) -> list[Work]:
    """Word each <cite>, list its works in any <ul references>, and return these.

    A <cite> holds names of `WORKS`, with semicolons between them.
    """
    cited: set[Work] = set()
    for node in body.find("cite"):
        works = [_work(name.strip()) for name in node.text.split(";")]
        cited.update(works)
        node.tag = "span"
        node.children = [f"({'; '.join(f'{x.short_authors}, {x.year}' for x in works)})"]
    listed = sorted(cited, key=lambda work: (work.authors.lower(), work.year))
    for node in body.find("ul"):
        if "references" in node.attributes:
            node.children = [_entry(work) for work in listed]
    return listed


def _work(name: str) -> Work:
    if name not in WORKS:
        raise TemplateError(f"{name!r} is not among the works that can be cited")
    return WORKS[name]


def _entry(work: Work) -> Node:
    *others, last = work.people
    authors = f"{', '.join(others)} and {last}" if others else last
    parts: list[Node | str] = [f"{authors} ({work.year}). {work.title}. "]
    if work.volume is None:
        parts.append(f"{work.source}.")
    else:
        number = f"({work.number})" if work.number else ""
        parts += [Node("em", children=[work.source]), f" {work.volume}{number}, {work.pages}."]
    return Node("li", children=[Node("span", children=parts)])


def bibtex(works: list[Work]) -> str:
    return "\n".join(map(_bibtex_entry, works))


def _bibtex_entry(work: Work) -> str:
    fields = {
        "author": " and ".join(work.people),
        "title": _CAPITALISED.sub(r"{\g<0>}", work.title),
        "journal" if work.volume else "howpublished": work.source,
        "year": work.year,
        "volume": work.volume,
        "number": work.number,
        "pages": work.pages,
    }
    key = re.sub("[^a-z]", "", work.surnames[0].lower()) + str(work.year)
    lines = [f"  {name} = {{{str(x).translate(_TEX)}}},\n" for name, x in fields.items() if x]
    return f"@{'article' if work.volume else 'misc'}{{{key},\n{''.join(lines)}}}\n"
