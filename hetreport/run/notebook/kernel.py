"""The kernel that runs a notebook: python -m hetreport.run.notebook.kernel -f CONNECTION"""

import os
from pathlib import Path
from typing import Any

from hetreport.run.notebook.scratch import HANDOVER_VARIABLE, Scratch
from hetreport.run.startup import lasting

with lasting():
    import zmq
    from ipykernel.kernelapp import IPKernelApp
    from traitlets import Bool


class PatientKernel(IPKernelApp):
    """Keeps all output until it is read. By default, what is over 1,000 messages ahead is lost."""

    bundled = Bool(False, help="Whether the notebook will be ours.").tag(config=True)

    def init_iopub(self, context: Any) -> None:
        context.setsockopt(zmq.SNDHWM, 0)
        super().init_iopub(context)

    def start(self) -> None:
        if self.bundled:
            with lasting():
                _warm_up(Scratch(Path(os.environ[HANDOVER_VARIABLE]).parent))
        super().start()


def _warm_up(scratch: Scratch) -> None:
    """Do what our notebook needs before it has any results, while those are being computed."""
    from hetreport.report.document import compile_sections
    from hetreport.report.templating import sharing_code

    with sharing_code(scratch.compiled):
        compile_sections()

    from hetreport.report import figures
    from hetreport.run.notebook import handover  # noqa: F401

    figures.warm_up()


if __name__ == "__main__":
    PatientKernel.launch_instance()
