"""A batch from its plan to its index."""

import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

from hetreport.analysis.records.base import Names
from hetreport.analysis.results import Results
from hetreport.batch.dispatch import Workers, dispatch
from hetreport.batch.folders import Stamp, assign_folders, deliver, finished
from hetreport.batch.index import check_index, write_index
from hetreport.batch.planning import Plan
from hetreport.batch.summary import BatchSummary, JobEntry, summarise
from hetreport.batch.tasks import Parcel, Task, template_files
from hetreport.batch.worker import WorkOrder
from hetreport.errors import HetreportWarning, InputError, listing
from hetreport.report.manifest import MANIFEST_NAME
from hetreport.report.printable import printable
from hetreport.run.failures import Failure
from hetreport.run.saving import RESULTS_NAME, check_outputs


class Batch:
    """Making one finds which jobs are finished already; `run` does the `pending` ones.

    `traces` has the traceback of each fault of ours.
    """

    def __init__(self, plan: Plan, command: Names | None = None) -> None:
        self._plan = plan
        self._command = command
        self._out = plan.shared.out.absolute()
        check_index(plan.shared.out)
        check_outputs(plan.shared.model_copy(update={"notebook": None}))
        self._templates = cache(partial(template_files, out=self._out))
        self._entries = {
            task.key: JobEntry(name=printable(task.name), data=task.table and printable(task.table))
            for task in plan.tasks
        }
        self._stamps: dict[str, Stamp] = {}
        self.pending: list[Task] = []
        self.unchanged = 0
        self.traces: list[str] = []
        self.paths: list[Path] = []
        self._folders = assign_folders(plan.tasks, self._out)
        for task in plan.tasks:
            try:
                self._admit(task, self._folders[task.key])
            except InputError as error:
                self._fail(task, Failure.of(error))

    def run(
        self, staff: AbstractContextManager[Workers], advance: Callable[[], None] = lambda: None
    ) -> BatchSummary:
        """The index is written first as well, so that it never tells of reports since replaced."""
        if not self.pending:
            return self._publish()
        with staff as workers:
            self._publish()
            try:
                order_for = partial(self._order, with_files=not workers.shares_disk)
                for task, parcel in dispatch(self.pending, workers, order_for):
                    self._receive(task, parcel)
                    advance()
            finally:
                summary = self._publish()
        return summary

    def _admit(self, task: Task, folder: str) -> None:
        if task.failure:
            return self._fail(task, task.failure)
        # The summary is drawn from results.json, and no report can be verified without it.
        formats = tuple(dict.fromkeys((*task.job.formats, "json")))
        job = task.job.model_copy(update={"out": self._out / folder, "formats": formats})
        check_outputs(job)
        task = replace(task, job=job)
        fingerprint = task.fingerprint(self._templates(job.templates))
        self._stamps[task.key] = stamp = Stamp(key=task.key, folder=folder, fingerprint=fingerprint)
        results = finished(job.out, stamp)
        if results is None:
            return self.pending.append(task)
        self._enter(task, results, folder)
        self.unchanged += 1
        return None

    def _order(self, task: Task, with_files: bool) -> WorkOrder:
        inputs = task.inputs(self._templates(task.job.templates)) if with_files else {}
        try:
            files = {name: path.read_bytes() for name, path in inputs.items()}
        except OSError as error:
            raise InputError(f"'{error.filename}' cannot be read: {error.strerror}.") from None
        return WorkOrder(task.job.model_dump(mode="json"), task.rows, files, holdout=task.holdout)

    def _receive(self, task: Task, parcel: Parcel) -> None:
        job = task.job
        failure = parcel.failure
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", HetreportWarning)
            try:
                if parcel.manifest:
                    place = deliver(
                        parcel, job.out, self._stamps[task.key], job.data, self._command
                    )
                    if RESULTS_NAME in parcel.files:
                        results = Results.from_json(parcel.files[RESULTS_NAME])
                        folder = place.relative_to(self._out).as_posix()
                        self._enter(task, results, folder)
            except InputError as error:
                failure = failure or Failure.of(error)
        if failure:
            self._fail(task, failure)
        for message in (*parcel.warnings, *(warning.message for warning in caught)):
            warnings.warn(f"{task.name}: {message}", HetreportWarning, stacklevel=2)

    def _enter(self, task: Task, results: Results, folder: str) -> None:
        self._entries[task.key] = self._entries[task.key].having_found(results, folder, task.job)

    def _fail(self, task: Task, failure: Failure) -> None:
        self._entries[task.key] = self._entries[task.key].failing(failure)
        if failure.trace and failure.trace not in self.traces:
            self.traces.append(failure.trace)

    def _publish(self) -> BatchSummary:
        entries = self._entries
        notes = list(self._plan.notes)
        outdated = [
            folder
            for key, folder in sorted(self._folders.items())
            if key not in entries
            or (entries[key].status == "failed" and entries[key].folder != folder)
            if (self._out / folder / MANIFEST_NAME).exists()
        ]
        if outdated:
            notes.append(
                f"Reports of an earlier run, no part of this one, are in {listing(outdated)}."
            )
        summary = summarise(self._plan.shared, list(entries.values()), notes, self._plan.group_by)
        self.paths = write_index(summary, self._plan.shared, self._command)
        return summary
