"""The compare command. It imports what it needs when it runs, so that --help is quick."""

from pathlib import Path
from typing import Annotated, Any

import typer

from hetreport.cli import console
from hetreport.cli.flags import as_typed, job_flags


@job_flags(only=("title", "pdf_a", "logo", "docx_styles", "templates"))
def compare(
    reports: Annotated[list[Path], typer.Argument(help="The reports' folders, earliest first.")],
    out: Annotated[Path, typer.Option("--out", "-o", help="The folder to write to.")] = Path(
        "comparison"
    ),
    formats: Annotated[
        str, typer.Option(help="Any of html, pdf, docx, tex and csv.")
    ] = "html,pdf,tex,csv",
    intervals: Annotated[
        bool, typer.Option("--intervals", help="Show intervals in place of standard errors.")
    ] = False,
    *,
    values: dict[str, Any],
) -> None:
    """Set reports side by side: several specifications, or one model over time."""
    from hetreport.comparison.document import ComparisonDocument
    from hetreport.comparison.reports import Compared, distinctly_named
    from hetreport.comparison.saving import Outputs, save_comparison
    from hetreport.report.text import plain

    outputs = Outputs.of({**values, "out": out, "formats": formats, "intervals": intervals})
    found = distinctly_named([Compared.read(path) for path in reports])
    paths = save_comparison(found, outputs, as_typed())
    shown = ComparisonDocument(found, shown=outputs.shown)
    console.say(plain(shown.summary) + "\n")
    console.say_written(paths)
