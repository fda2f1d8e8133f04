"""Batches for the tests. Most run in this process, because starting a worker takes seconds."""

import json
import time
from concurrent.futures import Future
from contextlib import nullcontext
from pathlib import Path

import nbformat

from hetreport.batch.planning import plan
from hetreport.batch.running import Batch
from hetreport.batch.worker import work
from hetreport.run.timer import StageTimer
from hetreport.run.verification import verify
from tests.samples import simulated

QUICK = {"formula": "y ~ x1", "formats": "json", "kind": "constant", "replicates": 99}


class Here:
    """Workers without a process. `before` sees each order first, and may raise."""

    death = ChildProcessError

    def __init__(self, before=lambda order: None, shares_disk=True):
        self.before, self.shares_disk, self.ran = before, shares_disk, []

    def capacity(self):
        return 1

    def submit(self, order):
        future = Future()
        self.ran.append(Path(order.values["out"]).name)
        try:
            self.before(order)
            future.set_result(work(order))
        except self.death as error:
            future.set_exception(error)
        return future


def run(files, out, workers=None, group_by=(), parameters=None, **values):
    """The summary, and the folders of the jobs that ran."""
    workers = workers or Here()
    values = {**QUICK, "out": out, **values}
    planned = plan([str(file) for file in files], values, group_by=group_by, parameters=parameters)
    return Batch(planned).run(nullcontext(workers)), workers.ran


def data_file(path, rows=24, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    simulated(rows, **options).to_csv(path, index=False)
    return path


def notebook_file(path, code):
    parameters = "data = formula = settings = None"
    cells = [
        nbformat.v4.new_code_cell(parameters, metadata={"tags": ["parameters"]}),
        nbformat.v4.new_code_cell(code),
    ]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), path)
    return path


def eventually(condition, command=None):
    """If the `command` that should bring it about has ended, there is no use in waiting."""
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert command is None or command.poll() is None, command.stderr.read()
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def problems(folder):
    return verify(folder, None, 1e-9, StageTimer()).problems


def read_json(path):
    return json.loads(path.read_bytes())


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
