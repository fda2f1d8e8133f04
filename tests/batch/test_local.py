"""The command itself, with real worker processes."""

import os
import signal
import subprocess
import sys

import psutil
import pytest

from hetreport.batch.local import processes
from hetreport.batch.worker import WorkOrder
from tests.batch.helpers import QUICK, data_file, eventually, read_json

pytestmark = pytest.mark.end_to_end

FLAGS = [f"--{name}={value}" for name, value in QUICK.items()]
# A process started in the background of a script would inherit a deaf ear for interrupts.
MAIN = """
import signal
from hetreport.cli.main import main
signal.signal(signal.SIGINT, signal.default_int_handler)
main()
"""


def start(folder, *arguments):
    (folder / "temporary").mkdir()
    return subprocess.Popen(
        [sys.executable, "-c", MAIN, "batch", *arguments, *FLAGS, "--out=out"],
        cwd=folder,
        env={**os.environ, "TMPDIR": str(folder / "temporary")},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )


def workers_of(pid):
    children = psutil.Process(pid).children()
    return [child for child in children if alive(child) and "popen_loky" in str(child.cmdline())]


def alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_a_killed_worker_costs_no_job(tmp_path):
    for name in ("a.csv", "b.csv"):
        data_file(tmp_path / name)
    command = start(tmp_path, "a.csv", "gone.csv", "b.csv", "--jobs=1")
    [worker] = eventually(lambda: workers_of(command.pid), command)
    worker.kill()
    said, complained = command.communicate()
    assert command.returncode == 2
    assert said.startswith("3 jobs: 2 written, 0 unchanged, 1 failed.")
    # After a kill, loky's own tracker may add a warning about a semaphore.
    errors = [line for line in complained.splitlines() if line.startswith(("Error", "Please"))]
    assert errors == ["Error: 'gone': The data file 'gone.csv' does not exist."]
    assert not any((tmp_path / "temporary").iterdir())


@pytest.mark.skipif(os.name != "posix", reason="needs process groups")
@pytest.mark.parametrize("ending", ["interrupt", "kill"])
def test_no_process_outlives_the_command(tmp_path, ending):
    data_file(tmp_path / "a.csv", 90)
    command = start(tmp_path, "a.csv", "--group-by=group", "--jobs=1")
    eventually(lambda: any((tmp_path / "temporary").glob("*/*")), command)  # a job has begun
    family = psutil.Process(command.pid).children(recursive=True)
    assert workers_of(command.pid)[0].environ()["OMP_NUM_THREADS"] == "1"
    os.killpg(command.pid, signal.SIGINT) if ending == "interrupt" else command.kill()
    _, complained = command.communicate()
    eventually(lambda: not any(map(alive, family)))
    assert not any((tmp_path / "temporary").iterdir())
    assert read_json(tmp_path / "out/batch.json")["jobs"][-1]["status"] == "pending"
    if ending == "interrupt":
        assert (command.returncode, complained) == (130, "")


def test_the_death_of_one_worker_leaves_the_other_at_work(tmp_path):
    order = WorkOrder({"out": str(tmp_path)}, None, version="0")
    with processes(2) as workers:
        futures = [workers.submit(order), workers.submit(order)]
        eventually(lambda: workers_of(os.getpid()))[0].kill()
        deaths = [isinstance(future.exception(), workers.death) for future in futures]
    assert sorted(deaths) == [False, True]
    assert not workers_of(os.getpid())


def test_help_imports_nothing_heavy():
    code = (
        "import sys, hetreport.cli.main; print({'pandas', 'joblib', 'jinja2'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
