"""The run's side of a notebook: processes that start early, and that do not outlive it."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, Self

from hetreport.errors import ReportError
from hetreport.report.notebook import TEMPLATE
from hetreport.run.job import Job
from hetreport.run.notebook.scratch import HANDOVER_VARIABLE, Scratch

_PATIENCE = 10  # seconds for the runner to shut its kernel down


def is_bundled(job: Job) -> bool:
    """Whether the job's notebook is ours, with no cell of the user's."""
    return job.notebook is None and not (job.templates and (job.templates / TEMPLATE).exists())


def _module_folders(job: Job) -> list[str]:
    """Where a user's cells find their modules: beside the notebook, then in the current folder.

    Our own notebook looks in neither, so that no stray file can take the place of a library.
    """
    if is_bundled(job):
        return []
    beside = job.notebook.parent if job.notebook else job.templates
    return [str(Path(beside or "").absolute()), ""]


class Executor:
    """Executes notebooks one after another, beside other work. No process outlives its block.

    Starting takes seconds, so `prepare` is best called before the analysis. A kernel that has
    finished our own notebook is kept for the next. A user's notebook always has one to itself.
    """

    def __init__(self) -> None:
        self._held = ExitStack()
        self._runner: subprocess.Popen[bytes] | None = None
        self._bundled = self._spent = False
        self._modules: list[str] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def prepare(self, job: Job) -> None:
        """Get ready for the job's notebook, if it has one."""
        if "notebook" in job.formats:
            with suppress(OSError):  # it comes again when the notebook is due, and is told then
                self.scratch_for(job)

    def scratch_for(self, job: Job) -> Scratch:
        """The folder of a runner that suits the job, which is started if there is none."""
        alive = self._runner is not None and self._runner.poll() is None
        if not alive or self._spent or self._bundled != is_bundled(job):
            self.stop()
            self._launch(is_bundled(job))
        self._modules = _module_folders(job)
        return self._scratch

    def begin(self, notebook: Any, parameters: dict[str, Any], output: Path) -> None:
        """Start on a notebook, or on the source of one, and return at once."""
        assert self._runner is not None
        assert self._runner.stdin is not None
        self._spent = True
        shutil.rmtree(self._scratch.pictures)
        self._scratch.pictures.mkdir()
        order = {"notebook": notebook, "parameters": parameters, "output": str(output.absolute())}
        order["modules"] = self._modules
        self._scratch.order.write_text(json.dumps(order), encoding="utf-8")
        with suppress(OSError):  # the runner has ended, and `finish` says why
            os.write(self._runner.stdin.fileno(), b"\n")

    def finish(self) -> None:
        """Wait for the notebook, and raise if it failed."""
        assert self._runner is not None
        assert self._runner.stdout is not None
        answer = self._runner.stdout.readline()
        if not answer:
            self._runner.wait()
            # A reason names the error first, and a log's traceback names it last.
            told = self._scratch.log.read_bytes().decode(errors="replace").strip()
            raise ReportError(f"The notebook failed: {told[-600:]}")
        reason = json.loads(answer)
        if reason:
            raise ReportError(f"The notebook failed: {reason[:600]}")
        self._spent = not self._bundled

    def release(self) -> None:
        """The run is over, however it ended. Keep only a kernel that can serve the next."""
        if self._spent:
            self.stop()

    def stop(self) -> None:
        self._runner = None
        self._spent = False
        self._held.close()

    def _launch(self, bundled: bool) -> None:
        temporary = tempfile.TemporaryDirectory(prefix="hetreport-")
        scratch = Scratch(Path(self._held.enter_context(temporary)))
        scratch.pictures.mkdir()
        scratch.compiled.mkdir()
        command = [sys.executable, "-P", "-m", "hetreport.run.notebook.runner", str(scratch.folder)]
        with scratch.log.open("wb") as log:
            runner = subprocess.Popen(
                [*command, "--bundled"] if bundled else command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env={**os.environ, HANDOVER_VARIABLE: str(scratch.handover)},
                start_new_session=True,
            )
        self._held.callback(_end, runner)
        self._runner = runner
        self._scratch = scratch
        self._bundled = bundled


def _end(runner: subprocess.Popen[bytes]) -> None:
    """The runner stops its kernel and itself when its input closes, also if we are killed."""
    assert runner.stdin is not None
    with runner:
        runner.stdin.close()
        try:
            runner.wait(_PATIENCE)
        except subprocess.TimeoutExpired:
            runner.kill()
