"""A holdout is hashed, stored and verified like the data, in reports, notebooks and batches."""

import json
import shutil
from pathlib import Path

import papermill
import pytest

import hetreport as hr
from hetreport.batch.planning import plan
from hetreport.batch.worker import WorkOrder, work
from hetreport.report.manifest import Manifest, sha256_of
from tests.report.wording.back_test import rows

pytestmark = pytest.mark.end_to_end

QUICK = {"kind": "constant", "replicates": 99, "permutations": 999, "tests": "breusch_pagan"}
FLAGS = [f"--{name}={value}" for name, value in QUICK.items()]
RUN = ("run", "old.csv", "-f", "y ~ x + z", "--formats", "json", "--fail-on", "prediction", *FLAGS)


@pytest.fixture(autouse=True)
def tables(command):
    rows(100, 1).assign(site=["a", "b"] * 50).to_csv("old.csv", index=False)
    rows(90, 2, shift=3).assign(site=["a", "a", "c"] * 30).to_csv("new.csv", index=False)


def results(folder):
    return json.loads(Path(folder, "results.json").read_bytes())


def test_a_file_is_gated_verified_and_rerun(command):
    status, _, errors = command(*RUN, "--holdout", "new.csv")
    assert (status, errors) == (1, "Failed: the report finds biased or poor prediction.\n")
    assert Manifest.read(Path("report")).holdout.sha256 == sha256_of(Path("new.csv"))
    assert "new.csv" not in Path("report/results.json").read_text(encoding="utf-8")

    assert command("render", "report", "--out", "far/away", "--formats", "csv")[0] == 0
    accepted = [
        f"--accepted=finding={code},reason=r,by=b" for code in ("biased", "poor_prediction")
    ]
    assert (
        command("run", "--settings", "far/away/settings.toml", "--out", "again", *accepted)[0] == 0
    )
    assert results("again")["back_test"] == results("report")["back_test"]

    shutil.move("new.csv", "moved.csv")
    assert "name it with --holdout" in command("verify", "far/away")[2]
    assert command("verify", "far/away", "--holdout", "moved.csv")[0] == 0
    status, output, _ = command("verify", "--holdout", "old.csv", "report")
    assert status == 1
    assert "'old.csv' is not the file that was analysed" in output


def test_given_predictions_are_gated_and_verified(command):
    assert command(*RUN, "--predictions", "0.7 * model")[0] == 1
    assert command("verify", "report")[0] == 0


def test_a_gate_with_nothing_to_judge_is_refused(command):
    status, _, errors = command(*RUN)
    assert status == 2
    assert "needs --holdout or --predictions" in errors


def test_a_frame_is_kept_for_the_notebook_and_for_plain_papermill(command):
    later = rows(60, 2).assign(secret="not needed")
    hr.analyze("y ~ x + z", "old.csv", holdout=later, **QUICK).save("report", "json,notebook")
    assert b"not needed" not in Path("report/report.holdout.data.json").read_bytes()
    notebook = Path("report/report.ipynb").read_text(encoding="utf-8")
    assert "handed over the results" in notebook
    assert "Nothing was refitted to the holdout" in notebook
    assert command("verify", "report")[0] == 0

    parameters = {
        "data": "old.csv",
        "formula": "y ~ x + z",
        "holdout": "new.csv",
        "settings": QUICK,
    }
    papermill.execute_notebook("report/report.ipynb", "other.ipynb", parameters, progress_bar=False)
    assert "fails the back-test" in Path("other.ipynb").read_text(encoding="utf-8")


def test_each_group_of_a_batch_gets_its_own_rows():
    values = QUICK | {"formula": "y ~ x + z", "holdout": "new.csv", "formats": "json"}
    planned = plan(["old.csv"], values, group_by=["site"])
    first, second = planned.tasks
    assert second.failure.reason == "The holdout has no row where site = b."
    assert planned.notes == ["Only the holdout new.csv has 'site = c', which no report tests."]
    parcel = work(WorkOrder(first.job.model_dump(mode="json"), first.rows, holdout=first.holdout))
    assert json.loads(parcel.files["results.json"])["back_test"]["rows_used"] == 60
    assert parcel.manifest.holdout.name == "new.csv (site = a)"
    assert parcel.manifest.holdout_data in parcel.files

    rows(90, 3).assign(site="a").to_csv("new.csv", index=False)
    changed = plan(["old.csv"], values, group_by=["site"]).tasks[0]
    assert changed.fingerprint({}) != first.fingerprint({})
