"""Writing the files of a run."""

import json
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING

from pydantic.json_schema import GenerateJsonSchema

from hetreport.analysis.records.base import Names
from hetreport.analysis.results import Results
from hetreport.errors import InputError, ReportError
from hetreport.prediction import MODEL_NAME
from hetreport.report import csvfile, html, notebook, pdf
from hetreport.report.document import Document
from hetreport.report.folder import check_folder
from hetreport.report.logo import Logo
from hetreport.report.manifest import MANIFEST_NAME, Manifest, Source, sha256_of
from hetreport.report.references import BIBLIOGRAPHY_NAME, bibtex
from hetreport.report.staging import staging, unstaged
from hetreport.report.templating import check_overrides, sharing_code
from hetreport.run.job import SETTINGS_NAME, Job
from hetreport.run.notebook.executor import Executor, is_bundled
from hetreport.run.notebook.handover import HandedFile, Handover
from hetreport.run.publishing import publish_report
from hetreport.run.stored_paths import is_outside, portable
from hetreport.run.timer import StageTimer

if TYPE_CHECKING:
    from hetreport.run.analyzing import AnalyzedJob

RESULTS_NAME = "results.json"
SNAPSHOT_NAME = "report.data.json"
HOLDOUT_SNAPSHOT_NAME = "report.holdout.data.json"
ROWS_NAME = "tables/rows.csv"
FAILED_FOLDER = "failed-run"
_WITH_TEXT = {"html", "pdf", "docx", "notebook"}  # the formats that cite works


def check_outputs(job: Job) -> None:
    """Refuse before the analysis what would be refused after it."""
    check_folder(job.out)
    if job.templates is not None:
        check_overrides(job.templates)
    logo_of(job)
    if job.docx_styles is not None:
        from hetreport.report.word.styles import blank

        blank(job.docx_styles)
    if job.notebook is not None:
        if "notebook" not in job.formats:
            raise InputError("A notebook is given, but 'notebook' is not among the formats.")
        notebook.read(job.notebook)


def logo_of(job: Job) -> Logo | None:
    return None if job.logo is None else Logo.read(job.logo)


def save_report(
    analyzed: "AnalyzedJob",
    job: Job,
    timer: StageTimer,
    command: Names | None = None,
    *,
    keep_data: bool = False,
    executor: Executor | None = None,
) -> list[Path]:
    """Write the formats that the job asks for. If one fails, the others are still kept.

    Data that came from no file are written as a snapshot for a notebook, or if `keep_data`.
    An `executor` that was prepared earlier saves the wait for the notebook's kernel.
    """
    check_outputs(job)
    files = files_of(job) | {SETTINGS_NAME}
    if "json" in job.formats and analyzed.predictor:
        files |= {MODEL_NAME}
    if "csv" in job.formats:
        files |= {ROWS_NAME}
    document = Document(
        analyzed.results, analyzed.provenance, job.templates, logo=logo_of(job), files=files
    )
    failures: dict[str, Exception] = {}
    with staging(job.out) as stage, ExitStack() as running:
        kept = stage if keep_data or "notebook" in job.formats else None
        data = _stored(analyzed.path, analyzed.snapshot, kept, SNAPSHOT_NAME)
        holdout = _stored(
            analyzed.holdout_path, analyzed.holdout_snapshot, kept, HOLDOUT_SNAPSHOT_NAME
        )
        if document.logo:
            (stage / document.logo.name).write_bytes(document.logo.content)
        steps = writers(document, job, stage)
        if "json" in steps and analyzed.predictor:
            (stage / MODEL_NAME).write_bytes(analyzed.predictor.to_json().encode())
        if "csv" in steps:
            steps["rows"] = lambda: csvfile.write(analyzed.rows.reset_index(), stage / ROWS_NAME)
        if "notebook" in job.formats:
            executor = executor or running.enter_context(Executor())
            begun = _notebook(executor, document, analyzed, job, stage)
            steps["notebook"] = running.enter_context(begun)
        for name, write in steps.items():
            timer.begin(name)
            try:
                write()
            except (InputError, OSError):
                raise
            except Exception as error:  # raised again below, once the other formats are safe
                failures[name] = error
        if (steps.keys() - failures.keys()) & _WITH_TEXT:
            write_references(document, stage)
        timer.stop()
        folder = job.out
        if failures and (folder / MANIFEST_NAME).exists():
            folder /= FAILED_FOLDER  # the earlier report is whole, and stays so
        resolved = _resolved(job, document, data).model_copy(update={"holdout": holdout})
        settings = resolved.to_toml(partial(portable, folder=folder))
        (stage / SETTINGS_NAME).write_bytes(settings.encode())
        manifest = Manifest.of(
            analyzed.provenance,
            data=data,
            holdout_data=holdout,
            command=command,
            failed=tuple(failures),
            seconds=analyzed.seconds | timer.seconds,
        )
        paths = publish_report(stage, folder, manifest, keep=(analyzed.path, analyzed.holdout_path))
    for name, failure in failures.items():
        cause = failure if isinstance(failure, ReportError) else f"The {name} failed: {failure!r}"
        raise ReportError(str(cause), folder) from failure
    return paths


def _stored(path: Path | None, snapshot: bytes | None, stage: Path | None, name: str) -> str | None:
    """Where a table can be had again: its file, or its snapshot if there is a stage to keep it."""
    if snapshot and stage:
        (stage / name).write_bytes(snapshot)
        return name
    return str(path) if path else None


def _resolved(job: Job, document: Document, data: str | None) -> Job:
    """The job that gives these results again from any folder, with nothing left to be chosen."""
    results = document.results
    model = {"data": data, "formula": results.model.formula, "response": None, "covariates": None}
    own = {"templates": job.templates, "notebook": job.notebook, "docx_styles": job.docx_styles}
    paths = {name: path.absolute() for name, path in own.items() if path}
    if document.logo:
        paths["logo"] = Path(document.logo.name)
    return job.model_copy(update=dict(results.settings) | model | paths)


def files_of(job: Job) -> frozenset[str]:
    """Of the files that a report's text may name, those that the results alone give."""
    found = set()
    if _WITH_TEXT & set(job.formats):
        found.add(BIBLIOGRAPHY_NAME)
    if "json" in job.formats:
        found.add(RESULTS_NAME)
    if "csv" in job.formats:
        found.add("tables/")
    return frozenset(found)


def write_references(document: Document, stage: Path) -> None:
    if BIBLIOGRAPHY_NAME in document.files and document.works:
        (stage / BIBLIOGRAPHY_NAME).write_bytes(bibtex(document.works).encode())


def writers(document: Document, job: Job, stage: Path) -> dict[str, Callable[[], object]]:
    """For each format asked for that needs nothing but the results, what writes it."""

    def write_json() -> None:
        (stage / RESULTS_NAME).write_bytes(document.results.to_json().encode())
        (stage / "results.schema.json").write_bytes(_schema())

    def draw() -> None:
        """From the last figure backwards, since a notebook is drawing from the first onwards."""
        for name in reversed(document.names("figure")):
            document.svg(name)

    def write_html() -> None:
        draw()
        (stage / "report.html").write_bytes(html.page(document).encode())

    def write_pdf() -> None:
        draw()
        (stage / "report.pdf").write_bytes(pdf.typeset(document, archival=job.pdf_a))

    def write_docx() -> None:
        from hetreport.report.word import writing

        draw()
        (stage / "report.docx").write_bytes(writing.write(document, job.docx_styles))

    def write_tables() -> None:
        (stage / "tables").mkdir(exist_ok=True)
        for name in document.table_names:
            csvfile.write(document.table(name).frame(), stage / "tables" / f"{name}.csv")

    known: dict[str, Callable[[], object]] = {
        "json": write_json,
        "html": write_html,
        "pdf": write_pdf,
        "docx": write_docx,
        "csv": write_tables,
    }
    return {name: write for name, write in known.items() if name in job.formats}


@cache
def _schema() -> bytes:
    schema = {"$schema": GenerateJsonSchema.schema_dialect}
    schema |= Results.model_json_schema(mode="serialization")
    return f"{json.dumps(schema, indent=2)}\n".encode()


def _handed(path: Path | None, source: Source | None, snapshot: Path, job: Job) -> HandedFile:
    """Our notebook is rerun from the report's folder if that holds the table, else from anywhere.

    The user's own runs where the user is.
    """
    location = str(path or snapshot.absolute())
    named = str(path or snapshot.name)
    outside = job.notebook is not None or is_outside(named, job.out)
    return HandedFile(
        named=location if outside else portable(named, job.out),
        location=location,
        sha256=source.sha256 if path and source else sha256_of(snapshot),
    )


@contextmanager
def _notebook(
    executor: Executor, document: Document, analyzed: "AnalyzedJob", job: Job, stage: Path
) -> Iterator[Callable[[], None]]:
    """Start the notebook, and give what waits for it. Ours shares the document's drawing."""
    scratch = executor.scratch_for(job)
    document.pictures.shared = scratch.pictures if is_bundled(job) else None
    own = job.notebook is not None
    provenance = analyzed.provenance
    data = _handed(analyzed.path, provenance.input, stage / SNAPSHOT_NAME, job)
    held = stage / HOLDOUT_SNAPSHOT_NAME
    offer = Handover(
        data=data.named,
        location=data.location,
        sha256=data.sha256,
        holdout=provenance.holdout
        and _handed(analyzed.holdout_path, provenance.holdout, held, job),
        templates=job.templates,
        pictures=document.pictures.shared,
        results=analyzed.results,
        provenance=analyzed.provenance,
    )
    scratch.handover.write_text(offer.model_dump_json(), encoding="utf-8")
    source = notebook.read(job.notebook) if job.notebook else notebook.source(job.templates)
    output = stage / "report.ipynb"

    def wait() -> None:
        try:
            executor.finish()
        except ReportError:
            if output.exists():
                output.rename(stage / "report.failed.ipynb")
            raise
        finally:
            for path in stage.glob("*.ipynb") if own else ():
                # The snapshot was read in the staging folder, which is about to vanish.
                for name in (SNAPSHOT_NAME, HOLDOUT_SNAPSHOT_NAME):
                    path.write_bytes(unstaged(path.read_bytes(), stage, name))

    try:
        executor.begin(source, offer.parameters, output)
        with sharing_code(scratch.compiled):
            yield wait
    finally:
        executor.release()
