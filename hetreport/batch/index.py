"""The batch's own files, which replace the earlier ones together, as a report's do."""

import json
from functools import partial
from pathlib import Path
from urllib.parse import quote

from hetreport.analysis.records.base import Names
from hetreport.analysis.records.findings import FINDING_TITLES
from hetreport.analysis.stored_json import read_stored
from hetreport.batch.names import INDEX_NAME
from hetreport.batch.summary import BatchSummary, JobEntry
from hetreport.comparison.reports import Compared, distinctly_named
from hetreport.comparison.saving import Outputs, write_comparison
from hetreport.errors import InputError
from hetreport.report import csvfile, numbers
from hetreport.report.folder import check_folder
from hetreport.report.manifest import MANIFEST_NAME, Manifest, provenance_of
from hetreport.report.printable import printable
from hetreport.report.staging import staging
from hetreport.report.templating import blaming, environment
from hetreport.run.job import Job
from hetreport.run.publishing import publish_report
from hetreport.run.saving import RESULTS_NAME

TABLE_NAME = "summary.csv"
RECORD_NAME = "batch.json"

_FORMATS = {
    "HTML": "report.html",
    "PDF": "report.pdf",
    "Word": "report.docx",
    "notebook": "report.ipynb",
    "JSON": RESULTS_NAME,
}


def check_index(out: Path) -> None:
    """Refuse a folder whose files a batch must not replace."""
    check_folder(out)
    if not (out / MANIFEST_NAME).exists():
        return
    earlier = Manifest.read(out)
    if RECORD_NAME not in earlier.outputs:
        raise InputError(f"'{out}' holds a single report. Choose another folder with --out.")
    if RECORD_NAME in earlier.intact(out):
        read_stored(BatchSummary, out / RECORD_NAME, "batch_version")


def write_index(summary: BatchSummary, shared: Job, command: Names | None) -> list[Path]:
    record = json.dumps(summary.model_dump(mode="json"), indent=2, allow_nan=False)
    with staging(shared.out) as stage:
        (stage / RECORD_NAME).write_bytes(f"{record}\n".encode())
        (stage / INDEX_NAME).write_bytes(_page(summary, shared).encode())
        csvfile.write(summary.frame(), stage / TABLE_NAME)
        if summary.compared:
            _compare(summary.compared, shared, stage)
        return publish_report(stage, shared.out, Manifest.of(provenance_of(None), command=command))


def _compare(jobs: list[JobEntry], shared: Job, stage: Path) -> None:
    reports = [Compared.read(shared.out / str(job.folder)).named(job.name) for job in jobs]
    outputs = Outputs(
        out=shared.out, formats=("html", "tex", "csv"), logo=shared.logo, templates=shared.templates
    )
    write_comparison(distinctly_named(reports), outputs, stage, as_specifications=True)


def _page(summary: BatchSummary, shared: Job) -> str:
    def links(job: JobEntry) -> dict[str, str]:
        paths = {label: f"{job.folder}/{name}" for label, name in _FORMATS.items() if job.folder}
        return {label: quote(path) for label, path in paths.items() if (shared.out / path).exists()}

    found = environment(shared.templates)
    found.filters["pvalue"] = partial(numbers.pvalue, alpha=summary.alpha)
    found.filters["p"] = partial(numbers.p_is, alpha=summary.alpha)
    with blaming(shared.templates):
        page = found.get_template("batch/index.html.j2")
        text = page.render(summary=summary, settings=shared, links=links, titles=FINDING_TITLES)
    return printable(text)
