"""What each release stored must open whole in every later one."""

import json
import shutil
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from typer.testing import CliRunner

import hetreport as hr
from hetreport.analysis.results import Results
from hetreport.cli.commands import app
from hetreport.report.manifest import Manifest
from hetreport.run.job import Job, read_settings
from hetreport.run.rendering import render
from hetreport.run.verification import differences

# Each report's rows, and words that it shows.
RELEASES = {
    "version1": (50, "Alaska"),
    "release_0_2_0": (200, "10 clusters"),
    "release_0_3_0": (200, "Robust errors are in use."),
}


@pytest.fixture(params=RELEASES)
def release(request, tmp_path, monkeypatch):
    """A copy of the report is the current folder."""
    monkeypatch.chdir(shutil.copytree(Path(__file__).parent / request.param, tmp_path / "report"))
    return request.param


def test_results_and_manifest_lose_nothing(release):
    for name, read in (
        ("results.json", Results.from_json(Path("results.json").read_bytes())),
        ("manifest.json", Manifest.read(Path())),
    ):
        stored = json.loads(Path(name).read_bytes())
        assert list(differences(stored, read.model_dump(mode="json"), tolerance=0)) == []


def test_the_results_render_with_their_provenance(release):
    fingerprint = Manifest.read(Path()).input.sha256
    render(Path(), Job.of({"out": Path(), "formats": "html"}))
    page = Path("report.html").read_text(encoding="utf-8")
    assert RELEASES[release][1] in page
    assert fingerprint in page


def test_the_settings_and_the_snapshot_give_the_stored_estimates(release):
    job = Job.of(read_settings(Path("settings.toml")))
    stored = Results.from_json(Path("results.json").read_bytes())
    assert job.settings == stored.settings
    estimates = [row.estimate for row in stored.model.coefficients]
    assert hr.ols(job.formula, job.data).estimates == pytest.approx(estimates)


def test_the_notebooks_cells_still_run(release, monkeypatch):
    blank = '<svg xmlns="http://www.w3.org/2000/svg" width="100" height="1"/>'
    monkeypatch.setattr("hetreport.report.figures.svg", lambda *_: blank)  # it is tested elsewhere
    scope = {}
    for cell in nbformat.read("report.ipynb", as_version=4).cells:
        if cell.cell_type == "code":
            exec(cell.source, scope)
    assert scope["results"]["data"]["rows_used"] == RELEASES[release][0]


def test_no_stage_has_changed_without_a_new_revision(release):
    result = CliRunner().invoke(app, ["verify"])
    assert result.exit_code == 0, result.output
    assert "every number" in result.output


@pytest.mark.parametrize("release", ["release_0_3_0"], indirect=True)
def test_the_model_predicts_the_stored_figures(release):
    stored = pd.read_csv("predictions.csv")
    found = hr.load_predictor("model.json").predict(stored.iloc[:, :-3], level=0.9)
    pd.testing.assert_frame_equal(found.iloc[:, :3], stored.iloc[:, -3:], rtol=1e-9)
