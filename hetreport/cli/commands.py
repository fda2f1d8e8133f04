"""The commands. Each imports what it needs when it runs, so that --help is quick."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from hetreport.cli import console
from hetreport.cli.flags import as_typed, job_flags
from hetreport.data.tables.bundled import EXAMPLES
from hetreport.errors import InputError, check_choice
from hetreport.run.failures import GATE_FAILED
from hetreport.run.job import Job, gate_title
from hetreport.run.startup import lasting
from hetreport.version import __version__

_MOST_PROBLEMS = 30


class _Commands(TyperGroup):
    def format_help(self, *arguments: Any, **options: Any) -> None:
        self.rich_markup_mode = None  # a short list needs no panels, which are slow to import
        super().format_help(*arguments, **options)


app = typer.Typer(
    cls=_Commands,
    rich_markup_mode="rich",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"hetreport {__version__}")
        raise typer.Exit


@app.callback()
def hetreport(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """The whole heteroskedasticity work-up of a linear regression, as a report.

    Exit status: 0 done; 1 a --fail-on gate or verify failed; 2 bad input; 3 a fault of hetreport.
    """


@app.command()
@job_flags()
def run(
    data: Annotated[
        str | None, typer.Argument(help="The data file, or - for standard input.")
    ] = None,
    *,
    values: dict[str, Any],
) -> None:
    """Analyse a regression and write its report."""
    _run(Job.of(values if data is None else {**values, "data": data}))


@app.command()
@job_flags(only=("formats",))
def demo(
    name: Annotated[str, typer.Argument(help=f"One of {', '.join(EXAMPLES)}.")] = "cps1985",
    out: Annotated[Path, typer.Option("--out", "-o", help="The folder to write to.")] = Path(
        "demo-report"
    ),
    *,
    values: dict[str, Any],
) -> None:
    """Write a report on a bundled real data set, and copy the data."""
    from hetreport.report.folder import place

    check_choice("example", name, EXAMPLES)
    example = EXAMPLES[name]
    copy = out / example.path.name
    model = {"formula": example.formula, "identifier": example.identifier}
    job = Job.of({**values, **model, "data": str(copy), "out": out})
    place(example.path, copy)
    _run(job)


def _run(job: Job) -> None:
    from hetreport.run.notebook.executor import Executor

    with Executor() as executor:
        executor.prepare(job)  # first, so that it starts on another core during all that follows
        with lasting():
            from hetreport.report.document import Document
            from hetreport.report.text import plain
            from hetreport.run.saving import check_outputs, save_report

        check_outputs(job)
        with console.stages() as timer:
            with lasting():
                from hetreport.run.analyzing import analyze_job

            analyzed = analyze_job(job, timer)
            paths = save_report(analyzed, job, timer, as_typed(), executor=executor)
    files = frozenset(path.name for path in paths)
    document = Document(analyzed.results, analyzed.provenance, job.templates, files=files)
    console.say(plain(document.summary) + "\n")
    console.say_written(paths)
    failed = job.failed_gates(analyzed.results)
    if failed:
        console.complain("Failed", f"the report finds {', '.join(map(gate_title, failed))}.")
        raise typer.Exit(GATE_FAILED)


@app.command()
@job_flags(only=("pdf_a", "logo", "docx_styles", "templates"))
def render(
    results: Annotated[Path, typer.Argument(help="A results.json, or its folder.")],
    out: Annotated[
        Path | None, typer.Option("--out", "-o", help="The folder; by default that of the results.")
    ] = None,
    formats: Annotated[str, typer.Option(help="Any of html, pdf, csv, docx.")] = "html,pdf,csv",
    *,
    values: dict[str, Any],
) -> None:
    """Rebuild a report from its results, without the data."""
    from hetreport.run import rendering

    folder = out or (results if results.is_dir() else results.parent)
    job = Job.of({**values, "out": folder, "formats": formats})
    console.say_written(rendering.render(results, job, as_typed()))


@app.command()
def verify(
    folder: Annotated[Path, typer.Argument(help="The folder of a report.")] = Path(),
    data: Annotated[Path | None, typer.Option(help="The data file, if it has moved.")] = None,
    holdout: Annotated[Path | None, typer.Option(help="The holdout, if it has moved.")] = None,
    tolerance: Annotated[float, typer.Option(help="The relative difference allowed.")] = 1e-6,
    strict: Annotated[
        bool, typer.Option("--strict", help="Fail if a stage's method has changed since the run.")
    ] = False,
) -> None:
    """Check a report's hashes, rerun it, and compare every number."""
    from hetreport.run import verification

    if not 0 <= tolerance < 1:
        raise InputError(f"--tolerance must be at least 0 and less than 1, but is {tolerance}.")
    with console.stages() as timer:
        found = verification.verify(folder, data, tolerance, timer, holdout)
    for line in found.confirmed:
        console.say(f"ok       {line}")
    for line in found.problems[:_MOST_PROBLEMS]:
        console.say(f"DIFFERS  {line}")
    if len(found.problems) > _MOST_PROBLEMS:
        console.say(f"         … and {len(found.problems) - _MOST_PROBLEMS:,} more.")
    if found.unchecked:
        console.say(found.unchecked)
    if found.not_compared:
        console.say(f"not compared  {found.not_compared}")
    verified = not (found.problems or found.unchecked or (strict and found.not_compared))
    extent = ", except for the stages not compared" if found.not_compared else ""
    console.say(f"Verified{extent}." if verified else "Not verified.")
    raise typer.Exit(0 if verified else GATE_FAILED)


@app.command()
def tests() -> None:
    """List the tests of constant variance."""
    from rich.console import Console
    from rich.table import Table

    from hetreport.diagnostics.battery.registry import list_tests

    table = Table("Name", "Needs by", "Source", box=None)
    table.columns[0].no_wrap = True
    for name, row in list_tests().iterrows():
        table.add_row(name, "yes" if row["needs_by"] else "", row["citation"])
    Console().print(table)
