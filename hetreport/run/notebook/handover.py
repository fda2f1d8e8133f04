"""Passing finished results to the notebook's kernel, so that one run computes them once.

Only the kernel that a run starts has the environment variable, and it takes the results only if it
is asked for the very same analysis. Any other execution of the notebook computes afresh.
"""

import os
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from hetreport.analysis.results import Results
from hetreport.report.manifest import Provenance
from hetreport.run.job import Job
from hetreport.run.notebook.scratch import HANDOVER_VARIABLE


class Handover(BaseModel):
    """`data` is the notebook's parameter, and `location` is where those data are just now.

    The run and the kernel share the drawing of the figures through the folder `pictures`.
    """

    data: str
    location: str
    templates: Path | None
    pictures: Path | None
    results: Results
    provenance: Provenance

    @property
    def parameters(self) -> dict[str, Any]:
        formula, settings = self.results.model.formula, self.results.settings
        return {"data": self.data, "formula": formula, "settings": settings.given()}


def waiting_for(job: Job) -> Handover | None:
    if not (path := os.environ.get(HANDOVER_VARIABLE)):
        return None
    found = Handover.model_validate_json(Path(path).read_bytes())
    asked = {"data": job.data, "formula": job.formula, "settings": job.settings.given()}
    return found if asked == found.parameters and job.response is None else None
