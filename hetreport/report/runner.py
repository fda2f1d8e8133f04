"""The process in which papermill executes a notebook: python -m hetreport.report.runner SCRATCH

A process of its own keeps papermill's event loop, signal handlers and chatter away from the caller.
"""

import json
import os
import shutil
import signal
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError

# A cell's output may take far longer to read than the cell took to run. A dead kernel is noticed.
_READING_SECONDS = 86_400

_managers: list[AsyncKernelManager] = []


class OwnKernel(AsyncKernelManager):
    """A kernel in this very interpreter; the one called python3 may be another environment's."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        _managers.append(self)
        scratch = Path(sys.argv[1])
        self.connection_file = str(scratch / "kernel.json")
        # Local sockets need no free port and admit no other user, but their paths must be short.
        if os.name == "posix" and len(os.fsencode(scratch)) < 90:
            self.transport, self.ip = "ipc", str(scratch / "k")

    @property
    def kernel_spec(self) -> KernelSpec:
        command = [sys.executable, "-P", "-m", "hetreport.report.kernel", "-f", "{connection_file}"]
        return KernelSpec(argv=[*command, "--HistoryManager.enabled=False"], language="python")


def _lifeline() -> int:
    """The caller's pipe, moved away from standard input.

    On Windows, loading a DLL may look at standard input, and then waits for any read of it to end.
    """
    pipe, nothing = os.dup(0), os.open(os.devnull, os.O_RDONLY)
    os.dup2(nothing, 0)
    os.close(nothing)
    return pipe


def _stop_with_caller(lifeline: int, scratch: Path) -> None:
    os.read(lifeline, 1)
    for manager in _managers:
        with suppress(ProcessLookupError):
            if pid := getattr(manager.provisioner, "pid", None):
                # The kernel leads a process group, which holds whatever its cells started.
                if os.name == "posix":
                    os.killpg(pid, signal.SIGKILL)
                else:
                    os.kill(pid, signal.SIGTERM)
    shutil.rmtree(scratch, ignore_errors=True)  # a caller that was killed cannot
    os._exit(1)


def main(scratch: Path) -> int:
    threading.Thread(target=_stop_with_caller, args=(_lifeline(), scratch), daemon=True).start()
    job = json.loads((scratch / "job.json").read_text(encoding="utf-8"))
    executed, reason = scratch / "executed.ipynb", None
    source = nbformat.from_dict(job["notebook"])
    nbformat.write(source, executed)  # what is kept if the kernel dies before anything is saved
    replies: list[dict[str, Any]] = []
    try:
        papermill.execute_notebook(
            source,
            str(executed).replace("{", "{{").replace("}", "}}"),  # it is read as a format
            job["parameters"],
            progress_bar=False,
            # Saving after each cell shows how far a notebook got, but ours is too quick to need it.
            request_save_on_cell_execute=not source.metadata.get("hetreport"),
            iopub_timeout=_READING_SECONDS,
            kernel_manager_class=OwnKernel,
            on_cell_error=lambda execute_reply, **_: replies.append(execute_reply["content"]),
        )
    except papermill.PapermillExecutionError as error:
        # papermill looks among the cell's outputs, which can be lost. The kernel's reply cannot.
        reply = next((r for r in replies if r.get("execution_count") == error.exec_count), {})
        name, value = reply.get("ename", error.ename), reply.get("evalue", error.evalue)
        reason = f"cell {error.exec_count} raised {name}: {value}"
    except DeadKernelError:
        reason = "its kernel died, perhaps for lack of memory."
    notebook = nbformat.read(executed, as_version=4)
    notebook.metadata.get("papermill", {}).update(input_path=None, output_path=None)
    nbformat.write(notebook, job["output"])
    if reason:
        (scratch / "reason.txt").write_text(reason, encoding="utf-8")
    return 1 if reason else 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
