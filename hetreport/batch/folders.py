"""The jobs' folders: which is whose, whether it is finished, and putting a report in it.

Each holds a stamp that is published with its report. So there is no ledger to fall out of step,
however a batch ends.
"""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Literal

from pydantic import ValidationError

from hetreport.analysis.records.base import Names, Record
from hetreport.analysis.results import Results
from hetreport.batch.names import INDEX_ADDRESS, folder_names
from hetreport.batch.tasks import Parcel, Task
from hetreport.errors import InputError
from hetreport.report.folder import check_folder
from hetreport.report.manifest import MANIFEST_NAME, Manifest
from hetreport.report.staging import staging
from hetreport.run.job import SETTINGS_NAME
from hetreport.run.publishing import publish_report
from hetreport.run.saving import FAILED_FOLDER, RESULTS_NAME
from hetreport.run.stored_paths import portable, repointed

STAMP_NAME = "job.json"


class Stamp(Record):
    """`folder` tells a job's own folder from a copy that the user has made of it."""

    job_version: Literal[1] = 1
    key: str
    folder: str
    fingerprint: str


def assign_folders(tasks: Sequence[Task], out: Path) -> dict[str, str]:
    """The folder for each task's key. A job keeps the one it has, and takes none of another's."""
    owned: dict[str, str] = {}
    taken: list[str] = []
    free: list[str] = []
    for path in sorted(out.iterdir()) if out.is_dir() else ():
        stamp = _stamp(path)
        if stamp and stamp.folder == path.name:
            owned[stamp.key] = path.name
        (taken if stamp or not _vacant(path) else free).append(path.name)
    new = {task.key: task.name for task in tasks if task.key not in owned}
    # A folder without a report is a job's if the names agree exactly, and else in its way.
    wanted = set(folder_names(new, taken).values())
    return owned | folder_names(new, [*taken, *(name for name in free if name not in wanted)])


def finished(folder: Path, stamp: Stamp) -> Results | None:
    """The results of this very job, if its report is whole and untouched."""
    if _stamp(folder) == stamp:
        with suppress(InputError):  # the job runs again, and publishing names what is wrong
            record = Manifest.read(folder)
            if not record.failed and record.intact(folder) == list(record.outputs):
                return Results.read(folder / RESULTS_NAME)
    return None


def deliver(
    parcel: Parcel, folder: Path, stamp: Stamp, data: str | None, command: Names | None
) -> Path:
    """Publish a worker's files, and say where. A whole report never gives way to a partial one."""
    assert parcel.manifest is not None
    check_folder(folder)
    manifest = parcel.manifest.model_copy(update={"command": command})
    files = {**parcel.files, STAMP_NAME: f"{stamp.model_dump_json(indent=2)}\n".encode()}
    if parcel.failure and (folder / MANIFEST_NAME).exists() and not Manifest.read(folder).failed:
        folder /= FAILED_FOLDER
        manifest = manifest.model_copy(update={"index": f"../{INDEX_ADDRESS}"})
        if "report.html" in files:
            link, deeper = (f'href="{up}{INDEX_ADDRESS}"'.encode() for up in ("", "../"))
            files["report.html"] = files["report.html"].replace(link, deeper)
    files[SETTINGS_NAME] = repointed(files[SETTINGS_NAME], partial(portable, folder=folder))
    with staging(folder) as stage:
        for name, content in files.items():
            (stage / name).parent.mkdir(exist_ok=True)
            (stage / name).write_bytes(content)
        publish_report(stage, folder, manifest, keep=[Path(data)] if data else [])
    return folder


def _stamp(folder: Path) -> Stamp | None:
    try:
        return Stamp.model_validate_json((folder / STAMP_NAME).read_bytes())
    except (OSError, ValidationError):
        return None


def _vacant(path: Path) -> bool:
    """Whether a folder without a stamp holds no report, or only a job's that has lost its stamp."""
    try:
        if path.is_symlink() or not path.is_dir():
            return False
        return not (path / MANIFEST_NAME).exists() or STAMP_NAME in Manifest.read(path).outputs
    except (InputError, OSError):
        return False
