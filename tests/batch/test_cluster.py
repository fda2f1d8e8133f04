"""A real Dask cluster on this machine, whose workers are processes."""

import logging
import socket
import tomllib
from contextlib import nullcontext

import nbformat
import psutil
import pytest

from hetreport.batch import cluster as module
from hetreport.batch.cluster import cluster
from hetreport.batch.planning import plan
from hetreport.batch.running import Batch
from hetreport.batch.worker import WorkOrder
from hetreport.errors import InputError
from tests.batch.helpers import QUICK, data_file, eventually, notebook_file, problems, run

pytestmark = pytest.mark.end_to_end

distributed = pytest.importorskip("distributed")


def local_cluster(workers):
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=2,
        processes=True,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        memory_limit=0,
    )


@pytest.fixture(scope="module")
def dask():
    with local_cluster(1) as running:
        yield running


def test_results_equal_the_local_ones_even_if_a_worker_is_lost(dask, tmp_path):
    data, victim = data_file(tmp_path / "a.csv", 72), dask.workers[0].pid
    with cluster(dask.scheduler_address, 2) as workers:
        submit = workers.submit

        def submit_and_kill(order):
            future, workers.submit = submit(order), submit
            eventually(lambda: any(t.state == "processing" for t in dask.scheduler.tasks.values()))
            psutil.Process(victim).kill()
            return future

        workers.submit = submit_and_kill
        planned = plan([str(data)], QUICK | {"out": tmp_path / "far"}, group_by=["group"])
        far = Batch(planned).run(nullcontext(workers))
    assert dask.workers[0].pid != victim
    assert far.exit_status == 0
    assert far == run([data], tmp_path / "near", group_by=["group"])[0]
    for name in ("a/results.json", "b/results.json", "c/results.json", "summary.csv"):
        assert (tmp_path / "far" / name).read_bytes() == (tmp_path / "near" / name).read_bytes()


def test_the_worker_needs_none_of_our_files(dask, tmp_path):
    inputs, out = tmp_path / "inputs", tmp_path / "out"
    data = data_file(inputs / "a.csv")
    own = notebook_file(inputs / "own.ipynb", "print(len(open(data).readlines()))")
    values = QUICK | {"out": out, "formats": "notebook", "notebook": own}
    with cluster(dask.scheduler_address, None) as workers:
        submit = workers.submit
        workers.submit = lambda order: inputs.rename(tmp_path / "away") and submit(order)
        summary = Batch(plan([str(data)], values)).run(nullcontext(workers))
    (tmp_path / "away").rename(inputs)
    assert summary.jobs[0].reason is None
    _, injected, cell = nbformat.read(out / "a/report.ipynb", 4).cells
    parameters = {}
    exec(injected.source, parameters)
    assert (parameters["data"], cell.outputs[0].text) == (str(data), "25\n")
    assert tomllib.loads((out / "a/settings.toml").read_text("utf-8"))["notebook"] == str(own)
    assert problems(out / "a") == []


def test_a_cluster_without_workers_or_scheduler_is_not_awaited_for_ever(monkeypatch, caplog):
    monkeypatch.setattr(module, "IDLE_SECONDS", 0)
    monkeypatch.setattr(logging.getLogger("distributed.client"), "handlers", [caplog.handler])
    with local_cluster(0) as empty, cluster(empty.scheduler_address, None) as workers:
        with pytest.raises(InputError, match="no worker"):
            workers.capacity()
        future = workers.submit(WorkOrder({}, None))
        empty.close()
        eventually(future.done)
        with pytest.raises(InputError, match="was lost"):
            workers.capacity()
    assert "Traceback" not in caplog.text


def test_an_address_where_no_scheduler_listens_is_bad_input(monkeypatch):
    monkeypatch.setattr(module, "CONNECT_SECONDS", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(InputError, match="No Dask scheduler"), cluster(address, None):
            pass


@pytest.mark.parametrize("address", ["tpc://127.0.0.1:1", "tcp://127.0.0.1:port"])
def test_a_malformed_address_is_bad_input(address):
    with pytest.raises(InputError, match="No Dask scheduler"), cluster(address, None):
        pass


def test_a_job_that_dask_gives_up_counts_as_a_death(dask, monkeypatch):
    monkeypatch.setattr(dask.scheduler, "allowed_failures", 0)
    with cluster(dask.scheduler_address, None) as workers:
        victim = psutil.Process(dask.workers[0].pid)
        victim.suspend()
        future = workers.submit(WorkOrder({}, None))
        eventually(lambda: any(t.state == "processing" for t in dask.scheduler.tasks.values()))
        victim.kill()
        assert isinstance(future.exception(), workers.death)
