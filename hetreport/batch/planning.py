"""From files, a parameter table and columns to group by, to the jobs of a batch."""

import json
import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from hetreport.analysis.settings.schema import TITLE
from hetreport.batch.groups import Group, describe, split
from hetreport.batch.parameters import read_parameters
from hetreport.batch.tasks import SnapshotRows, Task
from hetreport.data.tables import snapshot
from hetreport.data.tables.reading import Reading
from hetreport.data.tables.table import Table, load
from hetreport.errors import InputError, listing
from hetreport.run.failures import Failure
from hetreport.run.job import INPUTS, STDIN, Job, merged


@dataclass
class Plan:
    """`shared` holds the flags, and `notes` what a reader must know of the batch as a whole."""

    shared: Job
    tasks: list[Task] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    group_by: tuple[str, ...] = ()


def plan(
    files: Sequence[str],
    values: dict[str, Any],
    *,
    group_by: Sequence[str] = (),
    parameters: Path | None = None,
) -> Plan:
    """A job that is refused here fails alone, unless no job at all is left."""
    found = Plan(Job.of(values))
    requests = _requests(files or ([found.shared.data] if found.shared.data else []), parameters)
    repeated = [name for name, times in Counter(n for n, _ in requests).items() if times > 1]
    if repeated:
        raise InputError(f"More than one job is called {listing(repeated)}.")
    tables: dict[tuple[str, Reading], Table] = {}
    for name, own in requests:
        try:
            job = _completed(merged(values, own))
            assert job.data is not None
            if not group_by and job.data != STDIN and Path(job.data).is_file():
                found.tasks.append(Task(name, json.dumps([name]), job))
                continue
            # Standard input and pipes can be read only here, and only once.
            source = (job.data, job.reading)
            if source not in tables:
                tables = {key: kept for key, kept in tables.items() if kept.path is None}
                tables[source] = load(*source)
            alone = bool(group_by) and len(requests) == 1
            _add_rows(found, [] if alone else [name], job, tables[source], group_by)
        except InputError as error:
            failure = Failure.of(error)
            found.tasks.append(Task(name, json.dumps([name]), found.shared, failure=failure))
    if all(task.failure for task in found.tasks):
        reasons = dict.fromkeys(task.failure.reason for task in found.tasks if task.failure)
        raise InputError("\n".join(reasons))
    return found


def _requests(files: Sequence[str], parameters: Path | None) -> list[tuple[str, dict[str, Any]]]:
    if parameters is None:
        if not files:
            raise InputError("No data are given. Name the files, or a table with --parameters.")
        return [(name, {"data": file}) for name, file in zip(_names(files), files, strict=True)]
    if len(files) > 1:
        raise InputError("--parameters goes with one data file. Put others in a column 'data'.")
    default = {"data": files[0]} if files else {}
    return [(name, default | own) for name, own in read_parameters(parameters)]


def _names(files: Sequence[str]) -> list[str]:
    """A file's stem, or as much of its path as tells it from the others with that stem."""
    paths = [Path(os.path.normpath(Path("stdin" if f == STDIN else f).absolute())) for f in files]
    stems = Counter(path.stem for path in paths)
    names = []
    for path in paths:
        if stems[path.stem] == 1:
            names.append(path.stem)
            continue
        folders = [other.parent.parts for other in paths if other.stem == path.stem]
        shared = len(os.path.commonprefix(folders))  # noqa: RUF071  (whole parts, not letters)
        names.append("/".join(path.parts[shared:]))
    return names


def _completed(values: dict[str, Any]) -> Job:
    """The job with absolute paths, since a worker has a folder of its own."""
    job = Job.of(values)
    if job.data is None:
        raise InputError("No data are given. Name a file, or fill in the column 'data'.")
    if job.formula is None and job.response is None:
        raise InputError('Give a formula, such as "y ~ x1 + x2", or a response.')
    given = {name: getattr(job, name) for name in INPUTS if name != "data"}
    paths = {name: type(path)(_absolute(path)) for name, path in given.items() if path}
    if job.data != STDIN and (data := _absolute(job.data)).is_file():
        paths["data"] = str(data)
    return job.model_copy(update=paths)


def _absolute(path: str | Path) -> Path:
    return Path(os.path.realpath(os.path.expanduser(path)))  # noqa: PTH111  (Path's can raise)


def _add_rows(found: Plan, names: list[str], job: Job, table: Table, by: Sequence[str]) -> None:
    """Add the jobs whose rows travel as a snapshot: each group, or else the whole table."""
    source = table.path.name if table.path else "standard input"
    job = job.model_copy(update={"data": None})
    if not by:
        rows = SnapshotRows(snapshot.dumps(table.frame), source, table.notes)
        found.tasks.append(Task(names[0], json.dumps(names), job, rows))
        return
    groups, notes = split(table, source, by)
    found.notes += [note for note in notes if note not in found.notes]
    found.group_by = tuple(groups[0].values)
    held = _holdout_groups(found, job, groups)
    job = job.model_copy(update={"holdout": None})
    for group in groups:
        title = f"{job.title or TITLE}: {describe(group.values)}"
        name = ", ".join([*names, *group.values.values()])
        key = json.dumps([*names, group.values])
        task = Task(name, key, job.model_copy(update={"title": title}), group.rows)
        if held is not None and (label := describe(group.values)) in held:
            task = replace(task, holdout=held[label])
        elif held is not None:
            error = InputError(f"The holdout has no row where {describe(group.values)}.")
            task = replace(task, failure=Failure.of(error))
        found.tasks.append(task)


def _holdout_groups(found: Plan, job: Job, groups: list[Group]) -> dict[str, SnapshotRows] | None:
    """The holdout's rows of each group, by its description."""
    if job.holdout is None:
        return None
    source = Path(job.holdout).name
    try:
        own, notes = split(load(job.holdout, job.reading), source, list(groups[0].values))
    except InputError as error:
        raise InputError(f"The holdout cannot be split into the groups. {error}") from None
    held = {
        describe(dict(zip(groups[0].values, x.values.values(), strict=True))): x.rows for x in own
    }
    known = {describe(group.values) for group in groups}
    new = [label for label in held if label not in known]
    if new:
        notes.append(f"Only the holdout {source} has {listing(new)}, which no report tests.")
    found.notes += [note for note in notes if note not in found.notes]
    return held
