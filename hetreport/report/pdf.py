"""The report as a PDF, typeset by Typst."""

import tempfile
import warnings
from pathlib import Path
from typing import Any

from markupsafe import Markup

from hetreport.errors import HetreportWarning, InputError, ReportError
from hetreport.report import fonts
from hetreport.report.paper import Paper
from hetreport.report.printable import printable
from hetreport.report.templating import blaming, environment

_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "\n": "\\n", "\t": "\\t"})
_REMEMBERED = 10  # documents


def literal(value: Any) -> str:
    """Any value as a Typst literal. This is to the PDF what autoescaping is to the HTML."""
    if isinstance(value, Markup):  # the output of a macro, whose values are literals already
        return value
    if value is None or isinstance(value, bool):
        return Markup({None: "none", True: "true", False: "false"}[value])
    return Markup(f'"{printable(str(value)).translate(_ESCAPES)}"')


def source(document: Paper) -> str:
    found = environment(document.templates, finalize=literal)
    found.globals.update(document=document)
    with blaming(document.templates):
        return found.get_template("report.typ.j2").render()


def typeset(document: Paper, *, archival: bool = False) -> bytes:
    """`archival` asks for PDF/A-2b."""
    import typst

    text = source(document)
    missing = fonts.coverage(text).missing
    if missing:
        problem = (
            f"No installed font has the characters {missing!r}, so the PDF cannot show them. "
            "Install a font for that script, such as one of the Noto family."
        )
        if archival:
            raise InputError(f"PDF/A needs a glyph for every character. {problem}")
        warnings.warn(problem, HetreportWarning, stacklevel=2)
    provenance = document.provenance
    _forget_earlier_reports()
    with tempfile.TemporaryDirectory(prefix="hetreport-") as folder, fonts.for_typst() as faces:
        for name in document.names("figure"):
            Path(folder, f"{name}.svg").write_text(document.svg(name), encoding="utf-8")
        if document.logo:
            Path(folder, document.logo.name).write_bytes(document.logo.content)
        Path(folder, "report.typ").write_text(text, encoding="utf-8")
        try:
            return typst.compile(
                Path(folder, "report.typ"),
                font_paths=faces,
                pdf_standards="a-2b" if archival else None,
                timestamp=int(provenance.created.timestamp()) if provenance else 0,
            )
        except typst.TypstError as error:
            fault = ReportError if document.templates is None else InputError
            raise fault(f"The PDF cannot be typeset: {error.message}") from error


def _forget_earlier_reports() -> None:
    """Typst keeps about 65 MB of each, and drops only what its last few documents have not used."""
    import typst

    for _ in range(_REMEMBERED):
        typst.compile(b"", font_paths=fonts.bundled_for_typst(), format="svg")
