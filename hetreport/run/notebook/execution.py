"""papermill's execution of a notebook, in a kernel that was started before there was one."""

import json
import os
import sys
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.asynchronous.client import AsyncKernelClient
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import run_sync
from nbclient.exceptions import DeadKernelError

from hetreport.report.notebook import from_source
from hetreport.run.notebook.parameters import write_parameters

# A cell's output may take far longer to read than the cell took to run. A dead kernel is noticed.
_READING_SECONDS = 86_400
_STARTING_SECONDS = 180
_DIED = "its kernel died, perhaps for lack of memory."


class _Connection(AsyncKernelClient):
    """papermill opens a connection and waits for it to settle, which is needed only once."""

    settled = False

    def start_channels(self, *channels: bool, **named: bool) -> None:
        if not self.settled:
            super().start_channels(*channels, **named)

    async def wait_for_ready(self, timeout: float | None = None) -> None:
        if not self.settled:
            await super().wait_for_ready(timeout)
        self.settled = True


class OwnKernel(AsyncKernelManager):
    """A kernel in this very interpreter; the one called python3 may be another environment's.

    One for the `bundled` notebook gets ready for it, and may execute it many times.
    """

    def __init__(self, scratch: Path, bundled: bool) -> None:
        super().__init__(client_factory=_Connection)
        self.scratch = scratch
        self.bundled = bundled
        self._used = False
        self.connection_file = str(scratch / "kernel.json")
        # Local sockets need no free port and admit no other user, but their paths must be short.
        if os.name == "posix" and len(os.fsencode(scratch)) < 90:
            self.transport = "ipc"
            self.ip = str(scratch / "k")

    @property
    def kernel_spec(self) -> KernelSpec:
        command = [sys.executable, "-P", "-m", "hetreport.run.notebook.kernel"]
        options = ["--HistoryManager.enabled=False", f"--PatientKernel.bundled={self.bundled}"]
        return KernelSpec(argv=[*command, "-f", "{connection_file}", *options], language="python")

    def pid(self) -> int | None:
        return getattr(self.provisioner, "pid", None) if self.has_kernel else None

    def launch(self) -> None:
        run_sync(self.start_kernel)()

    def connect(self) -> None:
        nbformat.validate(nbformat.v4.new_notebook())  # meanwhile, since its first use is slow
        self._connection = super().client()
        self._connection.start_channels()
        run_sync(self._connection.wait_for_ready)(_STARTING_SECONDS)

    def client(self, **_: Any) -> Any:
        return self._connection

    def clear(self) -> None:
        """Forget the last notebook's names and outputs, and count the cells from 1 again."""
        if self._used:
            self._run_unseen("get_ipython().reset()")
        self._used = True

    def import_from(self, folders: list[str]) -> None:
        """Let the cells import from these folders, leaving no name among theirs."""
        if folders:
            module = "__import__('importlib').import_module('hetreport.run.notebook.modules')"
            self._run_unseen(f"{module}.import_from({folders!a})")

    def _run_unseen(self, code: str) -> None:
        reply = run_sync(self._connection.execute_interactive)(
            code, silent=True, timeout=_STARTING_SECONDS
        )
        if reply["content"]["status"] != "ok":
            raise RuntimeError(f"The kernel cannot be prepared: {reply['content']}")


def execute(order: dict[str, Any], kernel: OwnKernel) -> str | None:
    """Write the executed notebook, however far it got, and give the reason if it failed."""
    executed = kernel.scratch / "executed.ipynb"
    reason = None
    given = order["notebook"]
    source = from_source(given) if isinstance(given, str) else nbformat.from_dict(given)
    nbformat.write(source, executed)  # what is kept if the kernel dies before anything is saved
    replies: list[dict[str, Any]] = []
    kernel.clear()
    kernel.import_from(order["modules"])
    try:
        papermill.execute_notebook(
            source,
            str(executed).replace("{", "{{").replace("}", "}}"),  # it is read as a format
            order["parameters"],
            progress_bar=False,
            # Saving after each cell shows how far a notebook got, but ours is too quick to need it.
            request_save_on_cell_execute=not source.metadata.get("hetreport"),
            iopub_timeout=_READING_SECONDS,
            km=kernel,
            on_cell_error=lambda execute_reply, **_: replies.append(execute_reply["content"]),
        )
    except papermill.PapermillExecutionError as error:
        # papermill looks among the cell's outputs, which can be lost. The kernel's reply cannot.
        reply = next((r for r in replies if r.get("execution_count") == error.exec_count), {})
        name = reply.get("ename", error.ename)
        value = reply.get("evalue", error.evalue)
        reason = f"cell {error.exec_count} raised {name}: {value}"
    except DeadKernelError:
        reason = _DIED
    if not kernel.bundled and run_sync(kernel.is_alive)():
        run_sync(kernel.shutdown_kernel)()  # gently, since the user's cells may have files open
    notebook = json.loads(executed.read_bytes())  # nbformat has checked it just now
    notebook["metadata"].get("papermill", {}).update(input_path=None, output_path=None)
    if "papermill" in notebook["metadata"]:  # or the kernel died before it had any parameters
        write_parameters(notebook)
    text = json.dumps(notebook, indent=1, sort_keys=True, ensure_ascii=False)
    Path(order["output"]).write_text(f"{text}\n", encoding="utf-8")
    return reason
