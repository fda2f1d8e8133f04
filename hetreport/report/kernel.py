"""The kernel that runs a notebook: python -m hetreport.report.kernel -f CONNECTION"""

from typing import Any

import zmq
from ipykernel.kernelapp import IPKernelApp


class PatientKernel(IPKernelApp):
    """Keeps all output until it is read. By default, what is over 1,000 messages ahead is lost."""

    def init_iopub(self, context: Any) -> None:
        context.setsockopt(zmq.SNDHWM, 0)
        super().init_iopub(context)


if __name__ == "__main__":
    PatientKernel.launch_instance()
