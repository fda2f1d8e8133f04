"""Rebuilding a report from its results.json, without the data."""

import shutil
from pathlib import Path

from hetreport.analysis.records.base import Names
from hetreport.analysis.results import Results
from hetreport.errors import InputError
from hetreport.report.document import Document
from hetreport.report.logo import STORED_STEM, Logo
from hetreport.report.manifest import MANIFEST_NAME, Manifest, provenance_of, sha256_of
from hetreport.report.staging import staging
from hetreport.run.job import SETTINGS_NAME, Job
from hetreport.run.publishing import publish_report
from hetreport.run.saving import (
    RESULTS_NAME,
    check_outputs,
    files_of,
    logo_of,
    write_references,
    writers,
)
from hetreport.run.stored_paths import portable, repointed


def read_report(path: Path) -> tuple[Results, Manifest | None]:
    """The results in this file or folder, and the manifest beside them if it vouches for them."""
    path = _results_file(path)
    results = Results.read(path)
    if not (path.parent / MANIFEST_NAME).exists():
        return results, None
    manifest = Manifest.read(path.parent)
    return results, manifest if manifest.outputs.get(path.name) == sha256_of(path) else None


def _results_file(path: Path) -> Path:
    return path / RESULTS_NAME if path.is_dir() else path


def render(path: Path, job: Job, command: Names | None = None) -> list[Path]:
    """Write the job's formats anew. The other files of the stored report are carried over."""
    if "notebook" in job.formats:
        raise InputError("A notebook cannot be executed without the data. Use `hetreport run`.")
    path = _results_file(path)
    results, stored = read_report(path)
    source = path.parent
    moved = job.out.resolve() != source.resolve()
    if stored and moved:
        stored = stored.model_copy(update={"index": None})  # a batch's index stays behind
    check_outputs(job)
    with staging(job.out) as stage:
        carried = stored.intact(source) if stored else []
        for name in carried:
            (stage / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source / name, stage / name)
        logo = logo_of(job) or _kept_logo(stage)
        files = files_of(job).union(carried, [RESULTS_NAME])
        document = Document(results, stored, job.templates, logo=logo, files=files)
        for write in writers(document, job, stage).values():
            write()
        write_references(document, stage)
        shutil.copyfile(path, stage / RESULTS_NAME)
        manifest = Manifest.of(provenance_of(None))
        if stored:
            manifest = _carried(stored, source, stage, job.out) if moved else stored
        return publish_report(stage, job.out, manifest.model_copy(update={"command": command}))


def _kept_logo(folder: Path) -> Logo | None:
    return next(map(Logo.read, folder.glob(f"{STORED_STEM}.*")), None)


def _carried(stored: Manifest, source: Path, stage: Path, folder: Path) -> Manifest:
    """Make the paths in the staged settings and in the manifest hold in their new folder."""

    def found(path: str) -> str:
        place = stored.whereabouts(source).get(path)
        return path if path in stored.outputs else str((place or source / path).resolve())

    file = stage / SETTINGS_NAME
    if file.exists():
        file.write_bytes(repointed(file.read_bytes(), lambda path: portable(found(path), folder)))
    return stored.repointed(found)
