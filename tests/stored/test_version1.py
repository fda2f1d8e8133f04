"""A report of 0.1.0 keeps its conclusions, and verifies as far as its methods are unchanged."""

import json
import re
import shutil
from functools import reduce
from operator import getitem
from pathlib import Path

import pytest
from typer.testing import CliRunner

from hetreport.analysis.results import Results
from hetreport.cli.commands import app
from hetreport.report.document import Document
from hetreport.report.manifest import sha256_of
from hetreport.report.text import plain

STORED = Path(__file__).parent / "version1"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "report"))
    return Path()


def store(document):
    Path("results.json").write_text(json.dumps(document))
    manifest = json.loads(Path("manifest.json").read_bytes())
    manifest["outputs"]["results.json"] = sha256_of(Path("results.json"))
    Path("manifest.json").write_text(json.dumps(manifest))


def verified(folder, *flags):
    result = CliRunner().invoke(app, ["verify", str(folder), *flags])
    return result.exit_code, result.output


def test_the_report_verifies_as_far_as_its_methods_are_unchanged(folder):
    status, said = verified(folder)
    assert status == 0
    assert "every number of the stages model, covariance, influence, ratios to" in said
    assert "not compared  The stages verdict, " in said
    assert "hetreport 0.1.0 made this report" in said
    assert verified(folder, "--strict")[0] == 1


@pytest.mark.parametrize(
    ("place", "status"),
    [
        ("model.coefficients[1].estimate", 1),
        ("covariance.estimators[4].coefficients[1].std_error", 1),
        ("influence.cooks_distance", 1),
        ("covariates.ratios.pooled_ratio", 1),
        ("verdict.pvalue", 0),
    ],
)
def test_a_changed_number_is_found_in_each_unrevised_stage(folder, place, status):
    document = json.loads(Path("results.json").read_bytes())
    *path, last = (int(key) if key.isdecimal() else key for key in re.findall(r"\w+", place))
    reduce(getitem, path, document)[last] *= 1.001
    store(document)
    found, said = verified(folder)
    assert (found, f"DIFFERS  {place} is" in said) == (status, bool(status))


def test_the_results_keep_their_own_conclusions():
    results = Results.read(STORED / "results.json")
    page = " ".join(plain(Document(results, None).summary).split())
    assert "no evidence that it varies (p = 0.052)" in page
    assert "misses a pattern (p = 0.044)" in page
    assert "Row Hawaii stands far apart. Without it, the variance is unequal (p = 0.001)" in page
    assert "Check that row first" in page


def test_a_formula_that_was_misread_is_said_to_be_and_not_compared(folder):
    document = json.loads(Path("results.json").read_bytes())
    model = document["model"]  # 0.1.0 took no notice of what was subtracted on the left
    model["formula"] = model["formula"].replace("~", "- 2 * income ~")
    store(document)
    status, said = verified(folder)
    assert status == 0
    assert "not compared  All stages: the data or the formula are now read differently" in said
    assert verified(folder, "--strict")[0] == 1
