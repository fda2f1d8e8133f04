"""The kernel that starts before its notebook, and that serves several."""

import tempfile
from pathlib import Path

import nbformat
import psutil
import pytest

import hetreport as hr
from hetreport.report import figures
from hetreport.report.pictures import Pictures
from hetreport.run.job import Job
from hetreport.run.notebook.executor import Executor, is_bundled
from tests import stories

pytestmark = pytest.mark.end_to_end

REPORT = "import os\nprint(os.getpid(), 'kept' in dir(), data)\nkept = 1"


def executed(executor, job, code, path):
    executor.scratch_for(job)
    executor.begin(f"# %% parameters\ndata = None\n# %%\n{code}", {"data": path.stem}, path)
    try:
        executor.finish()
    finally:
        executor.release()
    cell = nbformat.read(path, 4).cells[-1]
    return cell.execution_count, *cell.outputs[0].text.split()


def test_a_kernel_is_cleared_between_notebooks_and_ends_with_a_failure(tmp_path, monkeypatch):
    with tempfile.TemporaryDirectory() as temporary, Executor() as executor:
        monkeypatch.setattr(tempfile, "tempdir", temporary)
        _, pid, *_ = first = executed(executor, Job(), REPORT, tmp_path / "a.ipynb")
        assert first == (3, pid, "False", "a")
        assert executed(executor, Job(), REPORT, tmp_path / "b.ipynb") == (3, pid, "False", "b")
        with pytest.raises(hr.ReportError, match="cell 3 raised ZeroDivisionError"):
            executed(executor, Job(), "1 / 0", tmp_path / "c.ipynb")
        assert not psutil.pid_exists(int(pid))
        assert not any(Path(temporary).iterdir())


def test_cells_of_the_user_get_no_kernel_that_was_meant_for_ours(tmp_path):
    assert is_bundled(Job(templates=tmp_path))
    (tmp_path / "notebook.py.j2").touch()
    assert not is_bundled(Job(templates=tmp_path))
    before = set(psutil.Process().children())
    with Executor() as executor:
        ours = executor.scratch_for(Job())
        assert executor.scratch_for(Job(title="Another")) == ours
        theirs = executor.scratch_for(Job(notebook=tmp_path / "own.ipynb"))
        assert (ours.folder.exists(), theirs.folder.exists()) == (False, True)
    assert set(psutil.Process().children()) == before
    assert not theirs.folder.exists()


def test_a_figure_that_another_process_drew_is_not_drawn_again(tmp_path, monkeypatch):
    results = stories.results(stories.schools)
    drawn = Pictures(tmp_path).svg("errors", results)
    monkeypatch.delattr(figures, "svg")
    assert Pictures(tmp_path).svg("errors", results) == drawn
