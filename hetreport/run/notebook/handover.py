"""Passing finished results to the notebook's kernel, so that one run computes them once.

Only the kernel that a run starts has the environment variable, and it takes the results only if it
is asked for the very same analysis of the very same data. Any other execution computes afresh.
"""

import os
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from hetreport.analysis.results import Results
from hetreport.report.manifest import Provenance, sha256_of
from hetreport.run.job import Job
from hetreport.run.notebook.scratch import HANDOVER_VARIABLE


class HandedFile(BaseModel):
    """A file as the notebook's parameter has `named` it, where it is just now, and what it held."""

    named: str
    location: str
    sha256: str | None


class Handover(BaseModel):
    """`data` is the notebook's parameter, and `location` is where those data are just now.

    `sha256` is that of the file when it was analysed. Our own notebook shares the drawing of the
    figures with the run through the folder `pictures`; one with cells of the user's has none.
    """

    data: str
    location: str
    sha256: str | None
    templates: Path | None
    pictures: Path | None
    results: Results
    provenance: Provenance
    holdout: HandedFile | None = None

    @property
    def parameters(self) -> dict[str, Any]:
        formula = self.results.model.formula
        settings = self.results.settings
        held = {"holdout": self.holdout.named} if self.holdout else {}
        return {"data": self.data, "formula": formula, "settings": settings.given() | held}

    @property
    def bundled(self) -> bool:
        return self.pictures is not None

    def data_unchanged(self) -> bool:
        files: list[Handover | HandedFile] = [self, self.holdout] if self.holdout else [self]
        return all(
            Path(file.location).is_file() and sha256_of(Path(file.location)) == file.sha256
            for file in files
        )


def waiting_for(job: Job) -> Handover | None:
    """The results that the run has left for this job, if they may stand for its own.

    A user's cell may have changed the data, and then wants the results of the new ones. Our own
    notebook must agree with the rest of its report, so it says that the file has changed instead.
    """
    path = os.environ.get(HANDOVER_VARIABLE)
    if not path:
        return None
    found = Handover.model_validate_json(Path(path).read_bytes())
    held = {"holdout": job.holdout} if job.holdout else {}
    asked = {"data": job.data, "formula": job.formula, "settings": job.settings.given() | held}
    if asked != found.parameters or job.response is not None:
        return None
    return found if found.bundled or found.data_unchanged() else None
