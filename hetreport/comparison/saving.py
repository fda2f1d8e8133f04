"""Writing the files of a comparison."""

from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any, Literal

import pandas as pd
from pydantic import Field, field_validator

from hetreport.analysis.records.base import Names
from hetreport.analysis.settings.user_values import Checked
from hetreport.comparison import latex, tables
from hetreport.comparison.document import ComparisonDocument
from hetreport.comparison.reports import Compared
from hetreport.errors import InputError
from hetreport.report import csvfile, html, pdf
from hetreport.report.folder import check_folder
from hetreport.report.logo import Logo
from hetreport.report.manifest import MANIFEST_NAME, Manifest, provenance_of
from hetreport.report.staging import staging
from hetreport.report.templating import check_overrides
from hetreport.run.job import split_list
from hetreport.run.publishing import publish_report

ComparisonFormat = Literal["html", "pdf", "docx", "tex", "csv"]

STEM = "comparison"
USUAL_FORMATS: tuple[ComparisonFormat, ...] = ("html", "pdf", "tex", "csv")


class Outputs(Checked):
    """What to write, and how it looks."""

    out: Path
    formats: tuple[ComparisonFormat, ...] = Field(USUAL_FORMATS, min_length=1)
    intervals: bool = False
    title: str | None = None
    logo: Path | None = None
    docx_styles: Path | None = None
    templates: Path | None = None
    pdf_a: bool = False

    @property
    def shown(self) -> tables.Shown:
        return "intervals" if self.intervals else "errors"

    @field_validator("formats", mode="before")
    @classmethod
    def _listed(cls, value: Any) -> Any:
        return split_list(value) if isinstance(value, str) else value


def save_comparison(
    reports: tuple[Compared, ...], outputs: Outputs, command: Names | None = None
) -> list[Path]:
    """It replaces an earlier comparison in that folder, but never a report."""
    check_folder(outputs.out)
    if (outputs.out / MANIFEST_NAME).exists():
        earlier = Manifest.read(outputs.out).outputs
        if not all(name.startswith(STEM) for name in earlier):
            raise InputError(f"'{outputs.out}' holds a report. Choose another folder.")
    with staging(outputs.out) as stage:
        write_comparison(reports, outputs, stage)
        return publish_report(stage, outputs.out, Manifest.of(provenance_of(None), command=command))


def write_comparison(
    reports: tuple[Compared, ...],
    outputs: Outputs,
    folder: Path,
    *,
    as_specifications: bool = False,
) -> None:
    """Each file's name begins with `STEM`."""
    if outputs.templates is not None:
        check_overrides(outputs.templates)
    document = ComparisonDocument(
        reports,
        provenance_of(None),
        shown=outputs.shown,
        own_title=outputs.title,
        templates=outputs.templates,
        logo=None if outputs.logo is None else Logo.read(outputs.logo),
        as_specifications=as_specifications,
    )

    def docx() -> bytes:
        from hetreport.report.word import writing

        return writing.write(document, outputs.docx_styles)

    contents: dict[str, Callable[[], bytes]] = {
        "html": lambda: html.page(document).encode(),
        "pdf": lambda: pdf.typeset(document, archival=outputs.pdf_a),
        "docx": docx,
        "tex": lambda: latex.source(document).encode(),
    }
    formats: Collection[str] = outputs.formats
    for name, content in contents.items():
        if name in formats:
            (folder / f"{STEM}.{name}").write_bytes(content())
    if "csv" in formats:
        _write_tables(document, folder)


def _write_tables(document: ComparisonDocument, folder: Path) -> None:
    reports = document.reports
    csvfile.write(tables.estimates_frame(reports), folder / f"{STEM}.csv")
    csvfile.write(tables.findings_frame(reports), folder / f"{STEM}-findings.csv")
    csvfile.write(pd.DataFrame(tables.models(reports)), folder / f"{STEM}-models.csv")
