"""The process in which papermill runs: python -m hetreport.run.notebook.runner SCRATCH [--bundled]

A process of its own keeps papermill's event loop, signal handlers and chatter away from the caller.
For each byte on standard input it executes the order in the scratch folder, and answers with a line
of JSON: why the notebook failed, or null. When that input ends, it ends with its kernel.
"""

import json
import os
import shutil
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from hetreport.run.notebook.scratch import Scratch
from hetreport.run.startup import lasting

# Optional packages that take seconds to import: papermill's for notebooks in the cloud, and
# jsonschema's grammar of web addresses, which comes with JupyterLab.
_UNNEEDED = ("pyarrow", "boto3", "azure", "gcsfs", "github", "rfc3987_syntax")


class _Caller:
    """The caller's pipes, moved away from the standard streams, which the kernel inherits.

    On Windows, loading a DLL may look at standard input, and then waits for any read of it to end.
    """

    def __init__(self, scratch: Scratch) -> None:
        self._orders = os.dup(0)
        self._answers = os.dup(1)
        nothing = os.open(os.devnull, os.O_RDONLY)
        os.dup2(nothing, 0)
        os.close(nothing)
        os.dup2(2, 1)
        self._scratch = scratch
        self._ordered = threading.Semaphore(0)
        self.launching = threading.Lock()
        self.kernel_pid: Callable[[], int | None] = lambda: None
        threading.Thread(target=self._listen, daemon=True).start()

    def await_order(self) -> None:
        self._ordered.acquire()

    def answer(self, reason: str | None) -> None:
        os.write(self._answers, f"{json.dumps(reason)}\n".encode())

    def kill_kernel(self) -> None:
        with suppress(ProcessLookupError, ChildProcessError):
            pid = self.kernel_pid()
            if pid:
                # The kernel leads a process group, which holds whatever its cells started.
                if os.name == "posix":
                    os.killpg(pid, signal.SIGKILL)
                    os.waitpid(pid, 0)
                else:
                    os.kill(pid, signal.SIGTERM)

    def _listen(self) -> None:
        while os.read(self._orders, 1):
            self._ordered.release()
        with self.launching:
            try:
                self.kill_kernel()
            finally:
                shutil.rmtree(self._scratch.folder, ignore_errors=True)  # a killed caller cannot
                os._exit(0)


def main(scratch: Scratch, bundled: bool) -> None:
    caller = _Caller(scratch)
    sys.modules.update(dict.fromkeys(_UNNEEDED))  # type: ignore[arg-type]
    with lasting():
        from hetreport.run.notebook.execution import OwnKernel, execute

    kernel = OwnKernel(scratch.folder, bundled)
    try:
        with caller.launching:
            caller.kernel_pid = kernel.pid
            kernel.launch()
        kernel.connect()
        while True:
            caller.await_order()
            caller.answer(execute(json.loads(scratch.order.read_bytes()), kernel))
    finally:
        caller.kill_kernel()


if __name__ == "__main__":
    main(Scratch(Path(sys.argv[1])), "--bundled" in sys.argv[2:])
