"""One job of a batch, before it runs and after."""

import hashlib
import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

from hetreport.data.tables.notes import Note
from hetreport.errors import InputError
from hetreport.report.manifest import GroupValues, Manifest, sha256_of
from hetreport.run.failures import Failure
from hetreport.run.job import INPUTS, Job
from hetreport.version import __version__


@dataclass(frozen=True)
class SnapshotRows:
    """Data that have no file of their own, as a snapshot.

    `table` names the file or pipe that they come from. For one of its groups, `label` says which,
    and `group` has the values that pick its rows.
    """

    snapshot: bytes
    table: str
    notes: tuple[Note, ...]
    label: str | None = None
    group: GroupValues = field(default_factory=dict)

    @property
    def source(self) -> str:
        """What a report calls these data."""
        return f"{self.table} ({self.label})" if self.label else self.table


@dataclass(frozen=True)
class Task:
    """A job with absolute paths, or else the `failure` that keeps it from running.

    `name` is for people, and `key` tells the job from all others in this run and the next.
    A group has its own `rows` of the data, and of any `holdout`.
    """

    name: str
    key: str
    job: Job
    rows: SnapshotRows | None = None
    failure: Failure | None = None
    holdout: SnapshotRows | None = None

    @property
    def table(self) -> str | None:
        """The name of the file or pipe that the job's data come from."""
        if self.rows:
            return self.rows.table
        return Path(self.job.data).name if self.job.data and not self.failure else None

    def fingerprint(self, templates: dict[str, Path]) -> str:
        """A hash of all that goes into the report."""
        facts = self.job.model_dump(mode="json", exclude={"out"})
        facts["hetreport"] = __version__
        facts["files"] = {name: _hash(path) for name, path in self.inputs(templates).items()}
        for name, rows in (("rows", self.rows), ("holdout_rows", self.holdout)):
            if rows:
                digest = hashlib.sha256(rows.snapshot).hexdigest()
                facts[name] = [digest, rows.source, *map(asdict, rows.notes)]
        return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()

    def inputs(self, templates: dict[str, Path]) -> dict[str, Path]:
        """Every file that the job reads, under a name that begins with its setting."""
        files = {f"templates/{name}": path for name, path in templates.items()}
        for setting in INPUTS:
            path = getattr(self.job, setting)
            if path is not None and setting != "templates":
                files[f"{setting}/{Path(path).name}"] = Path(path)
        return files


@dataclass(frozen=True)
class Parcel:
    """What comes back from a worker. A job whose notebook failed has both files and a failure."""

    manifest: Manifest | None = None
    files: dict[str, bytes] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    failure: Failure | None = None


def template_files(folder: Path | None, out: Path) -> dict[str, Path]:
    """Any file there can be included by a template, except hidden ones and the batch's output."""
    if folder is None:
        return {}
    out = out.resolve()
    return {
        path.relative_to(folder).as_posix(): path
        for path in sorted(folder.rglob("*"))
        if path.is_file()
        and not any(part.startswith(".") for part in path.relative_to(folder).parts)
        and not (out.is_relative_to(folder) and path.is_relative_to(out))
    }


def _hash(path: Path) -> str:
    try:
        return sha256_of(path)
    except OSError as error:
        raise InputError(f"'{path}' cannot be read: {error.strerror}.") from None
