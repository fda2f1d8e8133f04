import errno
import json
import os
import signal
from pathlib import Path

import jsonschema
import pytest

import hetreport as hr
from hetreport.data.tables.notes import Note
from hetreport.data.tables.table import Table
from hetreport.report import csvfile, html
from hetreport.report.manifest import Manifest, sha256_of
from hetreport.run.analyzing import analyze_job
from hetreport.run.job import InMemory, Job
from hetreport.run.saving import save_report
from hetreport.run.timer import StageTimer
from hetreport.run.verification import differences, verify
from tests import stories
from tests.samples import contents, simulated


@pytest.fixture
def other():
    return stories.analysis(stories.constant)


def fail_with(error):
    def fail(*_, **__):
        raise error

    return fail


def test_the_manifest_vouches_for_every_file_and_for_the_data(report):
    manifest = Manifest.read(report)
    files = {name for name, content in contents(report).items() if content is not None}
    assert set(manifest.intact(report)) == files - {"manifest.json"}
    assert manifest.input.sha256 == sha256_of(stories.schools()[1])
    assert {"results.json", "settings.toml", "tables/rows.csv", "tables/tests.csv"} <= files


def test_the_schema_names_its_dialect_and_fits_the_results(report):
    schema = json.loads((report / "results.schema.json").read_text())
    validator = jsonschema.validators.validator_for(schema, default=None)
    validator.check_schema(schema)
    validator(schema).validate(json.loads((report / "results.json").read_text()))


def test_a_new_report_replaces_the_old_one_whole_and_spares_other_files(report, other):
    (report / "notes.txt").write_text("mine")
    paths = other.save(report, ["json"])
    assert set(contents(report)) == {"notes.txt", *(path.name for path in paths)}
    assert json.loads((report / "results.json").read_text()) == other.to_dict()


def test_a_file_that_is_not_ours_is_never_overwritten(tmp_path, other):
    (tmp_path / "results.json").write_text("mine")
    with pytest.raises(hr.InputError, match=r"results\.json"):
        other.save(tmp_path, "json")
    assert contents(tmp_path) == {"results.json": b"mine"}


def test_a_manifest_cannot_name_files_outside_its_folder(report, other):
    (report.parent / "mine.txt").write_text("mine")
    manifest = json.loads((report / "manifest.json").read_text())
    manifest["outputs"]["../mine.txt"] = sha256_of(report.parent / "mine.txt")
    (report / "manifest.json").write_text(json.dumps(manifest))
    with pytest.raises(hr.InputError, match="not a file of a report"):
        other.save(report, "json")
    assert (report.parent / "mine.txt").exists()


def test_an_edited_output_is_kept(report, other):
    (report / "tables/tests.csv").write_text("edited")
    with pytest.warns(hr.HetreportWarning, match="had been changed"):
        other.save(report, "json")
    assert (report / "tables/tests.edited-1.csv").read_text() == "edited"


@pytest.mark.parametrize(
    ("fault", "raised"),
    [
        (OSError(errno.ENOSPC, "No space left"), hr.InputError),
        (KeyboardInterrupt(), KeyboardInterrupt),
    ],
)
def test_a_full_disk_or_an_interrupt_changes_nothing(report, other, monkeypatch, fault, raised):
    before = contents(report.parent)
    monkeypatch.setattr(csvfile, "write", fail_with(fault))
    for folder in (report, report.parent / "new" / "deep"):
        with pytest.raises(raised):
            other.save(folder, "json,csv")
    assert contents(report.parent) == before


def test_a_failure_halfway_through_the_swap_is_undone(report, other, monkeypatch):
    before, replace, calls = contents(report), Path.replace, iter(range(1000))

    def flaky(source, target):
        if next(calls) == len(before) + 1:
            raise OSError(errno.EIO, "I/O error")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", flaky)
    with pytest.raises(hr.InputError, match="I/O error"):
        other.save(report, "json,csv")
    assert contents(report) == before


def test_an_interrupt_during_the_swap_waits_for_it(report, other, monkeypatch, request):
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's jobs ignore it
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, inherited))
    replace = Path.replace

    def interrupted(source, target):
        os.kill(os.getpid(), signal.SIGINT)
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        other.save(report, "json")
    assert json.loads((report / "results.json").read_text()) == other.to_dict()
    assert len(Manifest.read(report).intact(report)) == len(contents(report)) - 1


def test_after_a_fault_of_ours_what_finished_is_kept_apart(report, other, monkeypatch):
    before = contents(report)
    monkeypatch.setattr(html, "page", fail_with(ZeroDivisionError()))
    for folder, kept in ((report, report / "failed-run"), (report.parent / "new",) * 2):
        with pytest.raises(hr.ReportError, match="ZeroDivisionError"):
            other.save(folder, "html,json")
        assert Manifest.read(kept).failed == ("html",)
        assert json.loads((kept / "results.json").read_text()) == other.to_dict()
    assert before.items() <= contents(report).items()


def test_a_template_can_be_replaced_or_extended(tmp_path, other):
    (tmp_path / "sections").mkdir()
    (tmp_path / "document.j2").write_text(
        '{% include "sections/cover.j2" %}'
        '<section id="summary"><h2>Ours</h2><p>{{ data.rows_used }} rows</p></section>'
    )
    (tmp_path / "report.html.j2").write_text(
        '{% extends "hetreport/report.html.j2" %}{% block footer %}<p>ACME</p>{% endblock %}'
    )
    other.save(tmp_path / "out", "html", templates=tmp_path)
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "<p>120 rows</p>" in page
    assert "<p>ACME</p>" in page


@pytest.mark.parametrize(
    ("name", "source", "message"),
    [
        ("document.j2", "{% if %}", r"document\.j2, line 1"),
        ("document.j2", "{{ verdit.pvalue }}", "'verdit' is undefined"),
        ("typo.j2", "", "none of the templates"),
    ],
)
def test_a_faulty_template_is_bad_input(tmp_path, other, name, source, message):
    (tmp_path / name).write_text(source)
    with pytest.raises(hr.InputError, match=message):
        other.save(tmp_path / "out", "html", templates=tmp_path)
    assert not (tmp_path / "out").exists()


def test_a_report_on_a_snapshot_verifies_although_its_reader_gave_a_warning(tmp_path):
    table = Table(simulated(40), notes=(Note("The totals row was left out.", warning=True),))
    job = Job.of({"formula": "y ~ x1", "replicates": 99, "formats": "json", "out": tmp_path})
    analyzed = analyze_job(job, StageTimer(), InMemory(data=table))
    assert analyzed.results.finding("suspect_data")
    save_report(analyzed, job, StageTimer(), keep_data=True)
    assert verify(tmp_path, None, 1e-6, StageTimer()).problems == []


def test_only_what_is_zero_but_for_rounding_may_differ_in_all_its_digits():
    def table(estimate, pvalue=1e-20, skewness=5e-16):
        rows = [{"estimate": 2.0, "pvalue": 0.5}, {"estimate": estimate, "pvalue": pvalue}]
        return {"skewness": skewness, "residual_sd": pvalue, "rows": rows}

    assert not list(differences(table(3e-16), table(-1e-16, skewness=-5e-16), 1e-6))
    assert len(list(differences(table(3e-9), table(1e-9, pvalue=2e-20), 1e-6))) == 3
