"""A part of the report as plain text, for terminals."""

import textwrap
from collections.abc import Iterable

from hetreport.report.markup import Node
from hetreport.report.tables.table import ReportTable

_WIDTH = 96


def plain(nodes: Iterable[Node]) -> str:
    """The prose only; a figure or a table leaves its caption, unless it is `spelt` out."""
    return "\n".join(_block(node) for node in nodes)


def spelt(table: ReportTable) -> str:
    """A narrow table in aligned columns."""
    lines = [[column.header for column in table.columns]]
    lines += [[column.cell(row).text for column in table.columns] for row in table.rows]
    widths = [max(map(len, cells)) for cells in zip(*lines, strict=True)]
    return "\n".join("   ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def _block(node: Node) -> str:
    if node.tag in ("section", "answer", "ul", "dl"):
        return plain(node.elements)
    if node.tag == "pre":
        return textwrap.indent(node.text, "    ")
    text = node.text
    lines = node.attributes.get("spelt")
    if lines:
        return f"{text}\n{textwrap.indent(lines, '  ')}"
    if node.tag in ("figure", "table"):
        text = f"[{node.attributes['label']}: {text}]"
    first, rest = {"li": ("- ", "  "), "dd": ("  ", "  ")}.get(node.tag, ("", ""))
    lines = textwrap.fill(
        text,
        _WIDTH,
        initial_indent=first,
        subsequent_indent=rest,
        break_long_words=False,
        break_on_hyphens=False,
    )
    return lines.replace("\N{NO-BREAK SPACE}", " ")
