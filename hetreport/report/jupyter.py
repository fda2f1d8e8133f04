"""A section of the report as the outputs of a notebook cell."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

from hetreport.report import html, pictures
from hetreport.report.document import Document
from hetreport.report.markup import Node
from hetreport.report.text import plain

_IMAGE_WIDTH = 700
_HANDED_OVER = (
    "The run that wrote this notebook handed over the results that it had just computed, for the "
    "same formula, settings and data (by their SHA-256). Running it again computes them afresh."
)
_DATA_CHANGED = (
    "The data file has changed or gone since it was analysed. These results were handed over by "
    "the run that wrote this notebook, and are those of the data as they were. Running it again "
    "will not reproduce them."
)


def show(document: Document, name: str) -> None:
    from IPython.display import display

    for data, metadata in outputs(document, name):
        display(data, metadata=metadata, raw=True)


def show_handover(data_unchanged: bool) -> None:
    """Say that this execution did not compute the results that it shows."""
    from IPython.display import display

    text = _HANDED_OVER if data_unchanged else _DATA_CHANGED
    tag = "small" if data_unchanged else "strong"
    display({"text/html": f"<p><{tag}>{text}</{tag}></p>", "text/plain": text}, raw=True)


def outputs(document: Document, name: str) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """Text goes as HTML, and figures as PNG, which every notebook viewer shows."""
    nodes = [node for node in document.section(name).elements if node.tag != "h2"]
    for is_figure, group in groupby(nodes, lambda node: node.tag == "figure"):
        for run in ([node] for node in group) if is_figure else [list(group)]:
            if is_figure:
                yield _picture(pictures.png(document.svg(run[0].attributes["name"])), run[0])
            yield {"text/html": html.fragment(document, run), "text/plain": plain(run)}, {}


def _picture(png: bytes, node: Node) -> tuple[dict[str, Any], dict[str, Any]]:
    alt = node.attributes["alt"]
    return {"image/png": png, "text/plain": alt}, {"image/png": {"width": _IMAGE_WIDTH, "alt": alt}}
