import shutil
import tomllib
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import hetreport as hr
from hetreport.batch import tasks
from hetreport.batch.planning import plan
from hetreport.batch.running import Batch
from hetreport.batch.worker import WorkOrder, work
from hetreport.errors import HetreportWarning, InputError
from hetreport.report.manifest import Manifest
from hetreport.run import analyzing, saving
from tests.batch.helpers import (
    QUICK,
    Here,
    contents,
    data_file,
    notebook_file,
    problems,
    read_json,
    run,
)
from tests.samples import simulated

pytestmark = pytest.mark.end_to_end


@pytest.fixture(scope="module")
def sales(tmp_path_factory):
    """Two groups that can be analysed, of which the first is heteroskedastic, and a tiny one."""
    frame = simulated(92, lambda frame: (1 + frame.x1 * (frame.index < 60)) ** 8)
    frame["shop"] = ["North"] * 60 + ["South/East"] * 28 + ["tiny"] * 3 + [None]
    path = tmp_path_factory.mktemp("data") / "sales.csv"
    frame.to_csv(path, index=False)
    return path


@pytest.fixture(scope="module")
def first(sales):
    return by_shop(sales, sales.parent / "out")[0]


@pytest.fixture
def out(first, sales, tmp_path):
    """A finished batch of the test's own."""
    return shutil.copytree(sales.parent / "out", tmp_path / "out")


def by_shop(sales, out, workers=None):
    return run([sales], out, workers, ["shop"], fail_on="heteroskedasticity")


def pending(files, out, **options):
    by = options.pop("group_by", ())
    batch = Batch(plan([str(file) for file in files], QUICK | {"out": out} | options, group_by=by))
    return {task.name: task.job.out.name for task in batch.pending if task.name != "tiny"}


def pending_shops(sales, out, **options):
    return pending([sales], out, group_by=["shop"], fail_on="heteroskedasticity", **options)


def test_each_group_gets_the_analysis_of_its_rows(first, sales, out):
    north, south, tiny = first.jobs
    rows = pd.read_csv(sales).query("shop == 'North'")
    assert north.pvalue == hr.verdict(hr.ols("y ~ x1", rows), seed=0).pvalue
    assert (north.drivers, north.failed_gates) == (("x1",), ("heteroskedasticity",))
    predicted = hr.load_predictor(out / "North").predict(rows)
    assert rows.y.between(predicted.lower, predicted.upper).mean() > 0.85
    assert north.pvalue_holm == pytest.approx(2 * north.pvalue)
    assert (south.folder, south.rows_used, south.exit_status) == ("South_East", 28, 0)
    assert (tiny.status, tiny.folder, first.exit_status) == ("failed", None, 2)
    assert "rows" in tiny.reason
    assert read_json(out / "batch.json") == first.model_dump(mode="json")
    assert "No report covers 1 row" in (out / "index.html").read_text(encoding="utf-8")


def test_a_groups_report_names_it_and_verifies_without_the_table(out):
    results = read_json(out / "South_East/results.json")
    assert results["settings"]["title"].endswith("shop = South/East")
    assert "where 'shop' is 'South/East'" in results["data"]["notes"][0]["text"]
    assert problems(out / "South_East") == []


def test_a_rerun_tries_only_the_failed_job(first, sales, out):
    before = contents(out)
    assert by_shop(sales, out) == (first, ["tiny"])
    changed = {path for path, content in contents(out).items() if before[path] != content}
    assert changed <= {out / "manifest.json"}


def test_only_the_group_whose_rows_changed_runs_again(sales, out, tmp_path):
    frame = pd.read_csv(sales, dtype=str)
    frame.loc[70, "y"] = "1.5"
    frame.to_csv(tmp_path / "sales.csv", index=False)
    assert list(pending_shops(tmp_path / "sales.csv", out)) == ["South/East"]


def test_other_settings_or_another_release_run_again(sales, out, monkeypatch):
    assert len(pending_shops(sales, out, seed=1)) == 2
    monkeypatch.setattr(tasks, "__version__", "99")
    assert len(pending_shops(sales, out)) == 2


@pytest.mark.parametrize("name", ["results.json", "report.data.json", "job.json", "manifest.json"])
def test_a_report_that_lost_a_file_runs_again_in_its_folder(sales, out, name):
    (out / "North" / name).unlink()
    assert pending_shops(sales, out) == {"North": "North"}


def test_edited_and_foreign_files_are_kept(sales, out):
    for name in ("summary.csv", "North/results.json", "North/notes.txt"):
        (out / name).write_text("mine")
    with pytest.warns(HetreportWarning, match="edited-1"):
        assert by_shop(sales, out)[1] == ["North", "tiny"]
    kept = {path.name for path, content in contents(out).items() if content == b"mine"}
    assert kept == {"summary.edited-1.csv", "results.edited-1.json", "notes.txt"}


def test_a_foreign_index_or_a_single_report_is_refused_before_any_work(sales, out, tmp_path):
    (tmp_path / "index.html").write_text("mine")
    workers, before = Here(), contents(tmp_path)
    with pytest.raises(InputError, match=r"index\.html"):
        by_shop(sales, tmp_path, workers)
    with pytest.raises(InputError, match="single report"):
        by_shop(sales, out / "North", workers)
    assert (workers.ran, contents(tmp_path)) == ([], before)


def test_a_job_keeps_its_folder_and_takes_no_other(sales, out, tmp_path):
    frame = pd.read_csv(sales).replace({"South/East": "north", "tiny": "Copy"})
    frame.to_csv(tmp_path / "sales.csv", index=False)
    shutil.copytree(out / "North", out / "Copy")
    folders = pending_shops(tmp_path / "sales.csv", out, seed=1)
    assert folders["North"] == "North"
    assert folders["north"].startswith("north-")
    assert folders["Copy"].startswith("Copy-")


def test_reports_that_are_no_longer_part_of_the_batch_stay_and_are_named(sales, out):
    before = contents(out / "North")
    summary, _ = run([sales], out, group_by=["shop"], formula="y ~ unknown")
    assert [job.folder for job in summary.jobs] == [None] * 3
    assert "are in 'North', 'South_East'" in summary.notes[-1]
    assert contents(out / "North") == before


def test_an_interrupted_batch_says_so_and_resumes(first, sales, out):
    def interrupt(order):
        if order.values["out"].endswith("South_East"):
            raise KeyboardInterrupt

    shutil.rmtree(out / "North")
    shutil.rmtree(out / "South_East")
    with pytest.raises(KeyboardInterrupt):
        by_shop(sales, out, Here(interrupt))
    statuses = [job["status"] for job in read_json(out / "batch.json")["jobs"]]
    assert statuses == ["done", "pending", "pending"]
    assert "not finished" in (out / "index.html").read_text(encoding="utf-8")
    assert by_shop(sales, out) == (first, ["South_East", "tiny"])


def test_a_job_whose_worker_dies_twice_fails_alone(sales, out):
    def die(order):
        if order.values["out"].endswith("North"):
            raise ChildProcessError

    shutil.rmtree(out / "North")
    summary, ran = by_shop(sales, out, Here(die))
    assert ran == ["North", "tiny", "North"]
    assert [job.exit_status for job in summary.jobs] == [3, 0, 2]


def test_a_fault_of_ours_fails_one_job_with_status_3(sales, out, monkeypatch):
    monkeypatch.setattr(analyzing, "analyze_job", lambda *_: 1 / 0)
    summary, _ = by_shop(sales, out)
    assert [job.exit_status for job in summary.jobs] == [1, 0, 3]
    assert "ZeroDivisionError" in summary.jobs[2].reason


def test_a_partial_report_does_not_replace_a_whole_one(sales, out, monkeypatch):
    monkeypatch.setattr(saving.html, "page", lambda _: 1 / 0)
    frame, before = pd.read_csv(sales), contents(out / "North")
    frame[:20].to_csv(out / "few.csv", index=False)
    [job] = run([out / "few.csv"], out, group_by=["shop"], formats="html")[0].jobs
    assert (job.status, job.exit_status, job.folder) == ("failed", 3, "North/failed-run")
    assert Manifest.read(out / job.folder).failed == ("html",)
    assert before.items() <= contents(out / "North").items()


def test_files_travel_to_a_worker_and_the_report_points_at_the_originals(tmp_path):
    data, look = data_file(tmp_path / "a.csv"), tmp_path / "look"
    (look / "batch").mkdir(parents=True)
    (look / "page.css").write_text("/* house style */")
    workers = Here(lambda order: data.rename(tmp_path / "away"), shares_disk=False)
    run([data], tmp_path / "out", workers, templates=look)
    (tmp_path / "away").rename(data)
    settings = tomllib.loads((tmp_path / "out/a/settings.toml").read_text(encoding="utf-8"))
    stored = [(tmp_path / "out/a" / settings[name]).resolve() for name in ("data", "templates")]
    assert stored == [data, look]
    assert "house style" in (tmp_path / "out/index.html").read_text(encoding="utf-8")
    assert problems(tmp_path / "out/a") == []
    assert not pending([data], tmp_path / "out", templates=look)
    (look / "page.css").write_text("/* new style */")
    assert pending([data], tmp_path / "out", templates=look)
    (look / "page.css").write_text("/* house style */")
    data_file(data, seed=1)
    assert pending([data], tmp_path / "out", templates=look)


def test_a_worker_with_another_release_refuses(tmp_path):
    order = WorkOrder(QUICK | {"out": str(tmp_path)}, None)
    assert "not 0.0" in work(replace(order, version="0.0")).failure.reason


def test_a_failed_notebook_is_kept_and_points_at_the_groups_rows(tmp_path):
    simulated(20).assign(shop="North").to_csv(tmp_path / "a.csv", index=False)
    own = notebook_file(tmp_path / "own.ipynb", "open(data).close(); 1 / 0")
    options = {"group_by": ["shop"], "formats": "notebook", "notebook": own}
    [job] = run([tmp_path / "a.csv"], tmp_path / "out", **options)[0].jobs
    assert (job.exit_status, job.folder) == (3, "North")
    assert "ZeroDivisionError" in job.reason
    kept = read_json(tmp_path / "out/North/report.failed.ipynb")
    data = Path(kept["metadata"]["papermill"]["parameters"]["data"])
    assert data.samefile(tmp_path / "out/North/report.data.json")
    assert pending([tmp_path / "a.csv"], tmp_path / "out", **options)
