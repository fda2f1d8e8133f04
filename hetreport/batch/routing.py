"""Sending each new row to the report of its own group in a batch."""

from pathlib import Path

import pandas as pd

from hetreport.analysis.stored_json import read_stored
from hetreport.batch.groups import group_labels
from hetreport.batch.index import RECORD_NAME
from hetreport.batch.summary import BatchSummary
from hetreport.errors import InputError


class Routes:
    """`folders` has the report of each group whose job is done, by the job's name."""

    def __init__(self, batch: Path) -> None:
        summary = read_stored(BatchSummary, batch / RECORD_NAME, "batch_version")
        done = summary.having("done")
        self.columns = summary.group_by
        self.folders = {job.name: batch / job.folder for job in done if job.folder}
        if not (self.columns and done):
            raise InputError(
                f"'{batch}' is a batch without reports by group. Name the folder of one report."
            )

    def groups_of(self, frame: pd.DataFrame) -> pd.Series:
        """The job of each row; missing if its group has no report."""
        labels = group_labels(frame, self.columns).astype("string")
        first, *others = (labels[name] for name in labels)
        names = first.str.cat(others, sep=", ") if others else first
        known = names.isin(self.folders)
        if not known.any():
            raise InputError(
                "No row belongs to a group that has one report in this batch. If the batch has "
                "several for each group, name the folder of one."
            )
        return names.where(known)
