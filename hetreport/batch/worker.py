"""What a worker does: one report in a scratch folder, sent back as bytes.

No worker touches the batch's folder, so one that dies leaves nothing half written there, and a
worker on another machine takes the same steps as one on this machine.
"""

import json
import tempfile
import threading
import warnings
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from hetreport.batch.names import INDEX_ADDRESS
from hetreport.batch.tasks import Parcel, SnapshotRows
from hetreport.data.tables import snapshot
from hetreport.data.tables.table import Table
from hetreport.errors import HetreportWarning, InputError
from hetreport.report.manifest import MANIFEST_NAME, Manifest, Source
from hetreport.run.failures import Failure
from hetreport.run.job import SETTINGS_NAME, InMemory, Job
from hetreport.run.notebook.executor import Executor
from hetreport.run.saving import check_outputs, save_report
from hetreport.run.stored_paths import repointed
from hetreport.run.timer import StageTimer
from hetreport.version import __version__

# Limits on BLAS threads, warning filters and matplotlib's style all belong to the whole process.
_ONE_AT_A_TIME = threading.Lock()
_EXECUTOR = Executor()


@dataclass(frozen=True)
class WorkOrder:
    """`values` are the job's as plain data, since the worker may be on another operating system.

    `files` are its inputs, as `Task.inputs` names them, unless the worker shares our disk.
    """

    values: dict[str, Any]
    rows: SnapshotRows | None
    files: dict[str, bytes] = field(default_factory=dict)
    version: str = __version__
    holdout: SnapshotRows | None = None


def work(order: WorkOrder, *, dedicated: bool = False) -> Parcel:
    """Whatever goes wrong is in the parcel.

    A `dedicated` process ends with the batch, so it can keep a notebook's kernel for its next job.
    """
    with (
        _ONE_AT_A_TIME,
        nullcontext() if dedicated else _EXECUTOR,
        tempfile.TemporaryDirectory(prefix="hetreport-") as temporary,
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always", HetreportWarning)
        scratch = Path(temporary).resolve()
        failure = None
        here = _unpack(order, scratch)
        homes = {path: order.values[name] for name, path in here.items()}
        try:
            _report(order, Job.of(order.values | here))
        except (KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # even a panic: the batch reports it, and goes on
            failure = _failure(error, homes)
        told = tuple(dict.fromkeys(str(warning.message) for warning in caught))
        return replace(_pack(Path(here["out"]), homes), warnings=told, failure=failure)


def retire() -> None:
    """End the kernel that a dedicated process has kept."""
    with _ONE_AT_A_TIME:
        _EXECUTOR.stop()


def _unpack(order: WorkOrder, scratch: Path) -> dict[str, str]:
    """Write the files that came along, and give the settings that point at them."""
    here = {"out": str(scratch / "report")}
    for name, content in order.files.items():
        (scratch / name).parent.mkdir(parents=True, exist_ok=True)
        (scratch / name).write_bytes(content)
        setting = name.partition("/")[0]
        here[setting] = str(scratch / (setting if setting == "templates" else name))
    return here


def _report(order: WorkOrder, job: Job) -> None:
    if order.version != __version__:
        raise InputError(f"The worker has hetreport {__version__}, not {order.version}.")
    check_outputs(job)
    _EXECUTOR.prepare(job)
    from hetreport.run.analyzing import analyze_job

    timer = StageTimer()
    analyzed = analyze_job(
        job, timer, InMemory(data=_table(order.rows), holdout=_table(order.holdout))
    )
    provenance = analyzed.provenance
    sources = {
        "input": _source(order.rows, provenance.input),
        "holdout": _source(order.holdout, provenance.holdout),
    }
    provenance = provenance.model_copy(update={**sources, "index": INDEX_ADDRESS})
    analyzed = replace(analyzed, provenance=provenance)
    save_report(analyzed, job, timer, keep_data=True, executor=_EXECUTOR)


def _table(rows: SnapshotRows | None) -> Table | None:
    return Table(snapshot.loads(rows.snapshot), notes=rows.notes) if rows else None


def _source(rows: SnapshotRows | None, source: Source | None) -> Source | None:
    if rows and source:
        return Source(kind="frame", name=rows.source, sha256=source.sha256, group=rows.group)
    return source


def _failure(error: BaseException, homes: dict[str, str]) -> Failure:
    failure = Failure.of(error)
    for path, home in homes.items():
        failure = replace(failure, reason=failure.reason.replace(path, home))
    return failure


def _pack(folder: Path, homes: dict[str, str]) -> Parcel:
    """The report's files, with each path in the scratch folder turned into the user's own."""
    if not (folder / MANIFEST_NAME).exists():
        return Parcel()
    record = Manifest.read(folder)
    paths = (path for path in folder.rglob("*") if path.is_file())
    files = {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}
    del files[MANIFEST_NAME]

    def at_home(path: str) -> str:
        whole = path if path in files else str((folder / path).resolve())
        return homes.get(whole, whole)

    files[SETTINGS_NAME] = repointed(files[SETTINGS_NAME], at_home)
    for name in (name for name in files if name.endswith(".ipynb")):
        files[name] = _rehomed(files[name], folder, homes)
    return Parcel(record.repointed(at_home), files)


def _rehomed(content: bytes, folder: Path, homes: dict[str, str]) -> bytes:
    """The notebook with its data and holdout as the user must give them to run it again."""
    notebook = json.loads(content)
    parameters = notebook["metadata"]["papermill"]["parameters"]
    before = json.dumps(parameters)
    for values, key in ((parameters, "data"), (parameters.get("settings", {}), "holdout")):
        if key in values and Path(values[key]).is_relative_to(folder):
            values[key] = f"{homes[str(folder)]}/{Path(values[key]).name}"
        elif key in values:
            values[key] = homes.get(values[key], values[key])
    if json.dumps(parameters) == before:
        return content
    from hetreport.run.notebook.parameters import write_parameters

    write_parameters(notebook)
    return (json.dumps(notebook, indent=1, ensure_ascii=False) + "\n").encode()
