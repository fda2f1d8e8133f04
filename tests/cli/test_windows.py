"""What Python's documentation says of Windows, simulated. Nothing here runs on Windows itself."""

import errno
import io
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
import typer.core

from hetreport.cli import batch, commands
from hetreport.cli.pipes import tolerating_closed_pipes


class Failing(io.StringIO):
    def __init__(self, number):
        super().__init__()
        self.number = number

    def write(self, text):
        raise OSError(self.number, os.strerror(self.number))


def test_a_closed_pipe_may_be_an_invalid_argument(command, monkeypatch):
    monkeypatch.setattr(sys, "stdout", Failing(errno.EINVAL))
    assert command("--version")[0] == 0


def test_a_full_disk_is_no_closed_pipe(monkeypatch):
    monkeypatch.setattr(sys, "stdout", Failing(errno.ENOSPC))
    with pytest.raises(OSError, match="space"), tolerating_closed_pipes():
        print("lost")


def test_arguments_arrive_as_they_were_typed(command, monkeypatch):
    jobs = []
    monkeypatch.setattr(typer.core, "os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    monkeypatch.setattr(commands, "_run", jobs.append)
    monkeypatch.setenv("price", "expanded")
    Path("y~a and b").touch()
    command("run", "engel.csv", "-f", "y~a*b", "--title", "$price")
    assert [(job.formula, job.settings.title) for job in jobs] == [("y~a*b", "$price")]


def test_a_batch_expands_the_wildcards_of_its_files_itself(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("b.csv", "a.csv", "[a].csv"):
        Path(name).touch()
    found = batch._expanded(["?.csv", "[a].csv", "*.xlsx", "-"])
    assert found == ["a.csv", "b.csv", "[a].csv", "*.xlsx", "-"]


def test_the_notebook_s_runner_does_not_wait_on_standard_input(tmp_path):
    """Whatever looks at standard input, as a DLL may when it loads, finds no pipe there."""
    code = (
        "import os, pathlib; from hetreport.run.notebook.runner import Scratch, _Caller\n"
        "caller = _Caller(Scratch(pathlib.Path('scratch')))\n"
        "seen = os.read(0, 1); caller.await_order(); caller.answer(repr(seen))"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], cwd=tmp_path, **pipes) as runner:
        os.write(runner.stdin.fileno(), b"x")
        assert runner.stdout.readline().strip() == b"\"b''\""
