"""The report as one HTML file that needs neither a network nor scripts."""

from base64 import b64encode
from typing import Any

from hetreport.report.markup import Node
from hetreport.report.paper import Paper
from hetreport.report.templating import blaming, environment


def page(document: Paper) -> str:
    return render("report.html.j2", document)


def fragment(document: Paper, nodes: list[Node]) -> str:
    """Part of the report, with its own style, for a notebook."""
    return render("fragment.html.j2", document, nodes=nodes)


def render(template: str, document: Paper, **values: Any) -> str:
    def picture(name: str) -> str:
        return f"data:image/svg+xml;base64,{b64encode(document.svg(name).encode()).decode()}"

    found = environment(document.templates)
    found.globals.update(document=document, picture=picture)
    with blaming(document.templates):
        return found.get_template(template).render(**values)
