"""model.json in a report's folder, and the command that predicts from it."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hetreport as hr
from hetreport.prediction.stored import checksum_of
from hetreport.report.manifest import sha256_of
from tests import stories
from tests.prediction.samples import QUICK, table

DATA = table().assign(sample=lambda frame: [f"secret{number}" for number in frame.t])


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("predict")
    DATA.to_csv(folder / "data.csv", index=False)
    settings = {"identifier": "sample", "reading": {"missing": ["-99"]}, **QUICK}
    analysis = hr.analyze("log(y) ~ x + g", folder / "data.csv", **settings)
    analysis.save(folder / "report", formats="json")
    return analysis, folder / "report"


@pytest.fixture
def report(saved, command):
    return Path(shutil.copytree(saved[1], "report"))


def test_the_command_keeps_the_rows_and_their_identifier(saved, report, command):
    Path("new.csv").write_text("Sample;x;g\n007;2,5;b\n003;-99;a\n005;4;d\n001;1,5;a\n")
    status, told, _ = command("predict", report, "new.csv", "--out", "out/p.csv", "--level", "0.8")
    assert status == 0
    assert "Predicted 2 of 4 rows.\n  1 row: 'x' is missing" in told
    found = pd.read_csv("out/p.csv", dtype={"Sample": str})
    assert list(found.columns) == ["Sample", "prediction", "lower", "upper", "note"]
    assert found.Sample.tolist() == ["007", "003", "005", "001"]
    expected = saved[0].predictor.predict({"x": [2.5, None, 4, 1.5], "g": list("bada")}, 0.8)
    assert_allclose(found.iloc[:, 1:4], expected.iloc[:, :3])
    assert found.note.fillna("").tolist() == expected.note.fillna("").tolist()


def test_without_the_identifier_the_rows_are_numbered(report, command):
    Path("new.csv").write_text("key,x,g\n=1+1,2,a\nb,3,b\n")
    assert "lack the report's identifier 'sample'" in command("predict", report, "new.csv")[2]
    assert pd.read_csv("predictions.csv").row.tolist() == [0, 1]
    command("predict", report / "model.json", "new.csv", "--id", "key")
    assert pd.read_csv("predictions.csv").key.tolist() == ["'=1+1", "b"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["report", "engel.csv"], "needs 'x', 'g', which the new data lack"),
        (["report", "engel.csv", "--out", "engel.csv"], "would overwrite"),
        (["report", "engel.csv", "--out", "report"], "is a folder"),
        (["report", "engel.csv", "--level", "95"], "between 0 and 1"),
        ([".", "engel.csv"], "has no model.json"),
        (["report/results.json", "engel.csv"], "is not what hetreport wrote"),
    ],
)
def test_bad_input_is_refused(report, command, arguments, message):
    status, _, complaint = command("predict", *arguments)
    assert (status, message in complaint) == (2, True)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"predictor_version": 1', '"predictor_version": 2', "Upgrade hetreport"),
        ('"rows": 240', '"rows": 241', "checksum does not match"),
        ('"estimates"', '"other"', "is damaged at mean"),
        ("}", "", "is not valid JSON"),
    ],
)
def test_a_damaged_or_newer_file_is_refused(report, old, new, message):
    file = report / "model.json"
    file.write_text(file.read_text().replace(old, new))
    with pytest.raises(hr.InputError, match=message):
        hr.load_predictor(file)


def test_a_file_can_call_nothing_that_a_formula_cannot(report):
    document = json.loads((report / "model.json").read_text())
    document["mean"]["terms"][1]["factors"][0]["source"] = "open(x)"
    document["checksum"] = checksum_of(document)
    (report / "model.json").write_text(json.dumps(document))
    with pytest.raises(hr.InputError, match="open"):
        hr.load_predictor(report).predict(DATA)


def test_the_file_holds_no_rows(report):
    text = (report / "model.json").read_text()
    assert "secret" not in text
    values = pd.concat([DATA.y, DATA.x.sort_values().iloc[1:-1]])
    assert not any(repr(value)[:12] in text for value in values)
    assert len(text) < 12_000


def test_verify_checks_the_model_and_render_carries_it(report, command):
    assert command("render", report, "--out", "moved", "--formats", "csv")[0] == 0
    assert sha256_of(Path("moved/model.json")) == sha256_of(report / "model.json")
    assert command("verify", report)[0] == 0
    document = json.loads((report / "model.json").read_text())
    document["limits"]["coefficients"][3][0] *= 1.01
    document["checksum"] = checksum_of(document)
    (report / "model.json").write_text(json.dumps(document))
    status, told, _ = command("verify", report)
    assert status == 1
    assert "model.json has been changed" in told
    assert "of the rows otherwise than the rerun does" in told


def test_inverse_reads_the_amounts_of_a_file_of_signals(command):
    predictor = stories.analysis(stories.calibration).predictor
    predictor.save("model.json")
    Path("unknowns.csv").write_text("vial,y\nA,50\nB,\nC,9000\n")
    flags = "--inverse", "--replicates", "2", "--id", "vial"
    status, told, _ = command("predict", "model.json", "unknowns.csv", *flags)
    assert (status, told.splitlines()[0]) == (0, "Predicted 2 of 3 rows.")
    found = pd.read_csv("predictions.csv", index_col="vial")
    assert list(found.columns) == ["estimate", "lower", "upper", "note"]
    expected = predictor.inverse([50, None, 9000], replicates=2)
    assert_allclose(found.iloc[:, :3], expected.iloc[:, :3])
    assert "needs 'y'" in command("predict", "model.json", "engel.csv", "--inverse")[2]
    assert "only with --inverse" in command("predict", "model.json", "unknowns.csv", *flags[1:])[2]
