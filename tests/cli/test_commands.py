import io
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import hetreport as hr
from hetreport.analysis import pipeline
from hetreport.report.manifest import sha256_of
from hetreport.run.job import Job, read_settings
from tests import stories
from tests.samples import contents

pytestmark = pytest.mark.end_to_end

RUN = ("run", "engel.csv", "--formula", "foodexp ~ income", "--formats", "json")


def results(folder="report"):
    return json.loads(Path(folder, "results.json").read_text())


def test_a_run_prints_the_verdict_and_the_paths_and_no_progress_when_piped(command):
    status, out, err = command(*RUN)
    assert (status, err) == (0, "")
    assert out.startswith("The error variance is not constant")
    assert "report/results.json" in out
    assert results()["covariates"]["selected"] == ["income"]


def test_a_terminal_shows_progress(command, monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    monkeypatch.setenv("TERM", "xterm")
    assert command(*RUN)[0] == 0
    assert "Writing the results" in terminal.getvalue()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.csv", "-f", "y ~ x"], "does not exist"),
        (["engel.csv", "-f", "foodexp ~ incom"], "Did you mean 'income'"),
        (["engel.csv", "-f", "foodexp income"], "tilde"),
        (["engel.csv", "-f", "foodexp ~ open(income)"], "function"),
        (["engel.csv"], "Name the model with --formula or --response"),
        ([*RUN[1:], "--response", "foodexp"], "not both"),
        (["typo.toml"], "with --settings"),
        ([*RUN[1:4], "--formats", "odt"], "'html', 'pdf', 'notebook', 'json', 'csv' or 'docx'"),
        ([*RUN[1:], "--format", "pdf"], "Did you mean --formats?"),
        ([*RUN[1:], "--alpha", "5"], "For 5%, write 0.05"),
        (["engel.csv", "-f", "foodexp ~ ln(income)"], "Did you mean log?"),
        (["engel.csv", "-f", "foodexp", Path.home(), "income"], "in quotes after -f"),
        (["engel.csv", "-f", "foodexp~income", "+", "x"], "in quotes after -f"),
        (["odd.csv", "-f", "y ~ x"], "usable rows"),
        (["odd.csv", "-f", "one ~ x"], "is constant"),
        (["odd.csv", "-f", "twice ~ x"], "perfectly"),
        ([*RUN[1:], "--formats", "odt"], "'html'"),
        ([*RUN[1:], "--seed", "x"], "'seed'"),
        ([*RUN[1:], "--fail-on", "rain"], "'outliers'"),
        ([*RUN[1:], "--out", "engel.csv"], "is a file"),
        (["--settings", "typo.toml"], "Did you mean 'formula'"),
        (["--settings", "engel.csv"], "not valid TOML"),
    ],
)
def test_bad_input_gives_one_message_and_leaves_the_earlier_report(command, arguments, message):
    Path("odd.csv").write_text(
        "y,x,one,twice\n" + "".join(f"{i * i},{i},1,{2 * i}\n" for i in range(7))
    )
    Path("typo.toml").write_text('formla = "y ~ x"')
    stories.analysis(stories.constant).save("report", "json")
    before = contents(Path())
    status, out, err = command("run", *arguments)
    assert (status, out) == (2, "")
    assert message in err
    assert len(err.splitlines()) == 1
    assert contents(Path()) == before


def test_a_fault_of_ours_gives_status_3(command, monkeypatch):
    monkeypatch.setattr(pipeline, "diagnose", lambda inputs: 1 / 0)
    status, _, err = command(*RUN)
    assert status == 3
    assert "ZeroDivisionError" in err


def test_a_gate_gives_status_1_and_still_writes_the_report(command):
    status, _, err = command(*RUN, "--fail-on", "changed-conclusion,heteroskedasticity")
    assert (status, err) == (1, "Failed: the report finds heteroskedasticity.\n")
    assert results()["verdict"]["heteroskedastic"]


@pytest.mark.parametrize(
    ("story", "gates"),
    [
        (stories.constant, []),
        (stories.outliers, ["outliers"]),
        (stories.missed_curve, ["inadequate-model"]),
        (stories.wrong_variance_model, ["inadequate-model"]),
    ],
)
def test_each_gate_follows_its_finding(story, gates):
    job = Job.of({"fail_on": ["outliers", "inadequate-model"]})
    assert set(job.failed_gates(stories.results(story))) >= set(gates)
    assert bool(job.failed_gates(stories.results(story))) == bool(gates)


def test_saved_settings_run_again_and_flags_override_them(command):
    Path("my.toml").write_text('data = "engel.csv"\nresponse = "foodexp"\nseed = 1\ntitle = "T"\n')
    assert command("run", "--settings", "my.toml", "--seed", "7", "--formats", "json")[0] == 0
    assert (results()["settings"]["seed"], results()["settings"]["title"]) == (7, "T")
    assert command("run", "--settings", "report/settings.toml", "--out", "again")[0] == 0
    assert results("again") == results()


def test_standard_input_is_verified_against_its_file(command, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(Path("engel.csv").read_bytes())))
    assert command("run", "-", *RUN[2:])[0] == 0
    assert command("verify", "report")[0] == 2
    assert command("verify", "report", "--data", "engel.csv")[0] == 0


def test_verify_says_what_differs(command):
    command(*RUN)
    assert command("verify", "report")[0] == 0

    shutil.move("engel.csv", "moved.csv")
    assert "--data" in command("verify", "report")[2]
    Path("edited.csv").write_text(Path("moved.csv").read_text() + "1000,900\n")
    status, out, _ = command("verify", "report", "--data", "edited.csv")
    assert status == 1
    assert "SHA-256 differs" in out
    assert "data.rows_used is 235, and 236 in the rerun" in out

    forged = results()
    forged["model"]["coefficients"][1]["estimate"] *= 1.0001
    Path("report/results.json").write_text(json.dumps(forged))
    manifest = json.loads(Path("report/manifest.json").read_text())
    manifest["outputs"]["results.json"] = sha256_of(Path("report/results.json"))
    Path("report/manifest.json").write_text(json.dumps(manifest))
    Path("report/settings.toml").write_text("")
    status, out, _ = command("verify", "report", "--data", "moved.csv")
    assert status == 1
    assert [line.split()[1] for line in out.splitlines() if line.startswith("DIFFERS")] == [
        "settings.toml",
        "model.coefficients[1].estimate",
    ]


def test_render_rebuilds_without_the_data_and_the_folder_still_verifies(command):
    assert command("demo", "mtcars", "--formats", "json,html", "--out", "a")[0] == 0
    page = Path("a/report.html").read_bytes()
    Path("a/mtcars.csv").rename("mtcars.csv")
    Path("a/report.html").unlink()
    assert command("render", "a/results.json", "--formats", "html")[0] == 0
    assert Path("a/report.html").read_bytes() == page
    assert command("verify", "a", "--data", "mtcars.csv")[0] == 0


def test_tests_are_listed(command):
    out = command("tests")[1]
    assert all(name in out for name in hr.list_tests().index)


def test_help_and_import_load_nothing_heavy():
    code = "import sys, hetreport.cli.main; print({'numpy', 'pandas', 'jinja2'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sheet = 2009", "put it under [reading]"),
        ("exact_rows = 500", "put it under [thresholds]"),
        ("[reading]\nalpha = 0.01", "put it above"),
        (r'data = "C:\Users\me\wages.csv"', "single quotes"),
        (r'data = "C:\data\wages.csv"', "single quotes"),
        (r'data = "C:\temp\new.csv"', "single quotes"),
    ],
)
def test_a_slip_in_a_settings_file_is_explained(command, text, message):
    Path("my.toml").write_text(text)
    status, _, err = command("run", "--settings", "my.toml")
    assert status == 2
    assert message in err


def test_help_shows_plain_defaults(command, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    assert "[default: report]" in command("run", "--help")[1]


def test_verify_explains_a_file_and_a_report_without_results(command):
    command(*RUN[:4], "--formats", "csv")
    assert "Give the report's folder, 'report'" in command("verify", "report/manifest.json")[2]
    status, out, _ = command("verify", "report")
    assert status == 1
    assert "Only the hashes could be checked" in out
    assert "DIFFERS" not in out


@pytest.mark.parametrize(("verb", "report"), [("run", "report"), ("batch", "report/engel")])
def test_a_project_can_be_moved_whole_and_a_report_alone(command, monkeypatch, verb, report):
    top = Path.cwd()
    Path("old/data").mkdir(parents=True)
    shutil.move("engel.csv", "old/data")
    monkeypatch.chdir("old")
    assert command(verb, "data/engel.csv", *RUN[2:])[0] == 0
    assert command("render", report, "--formats", "csv", "--out", "deep/down/copy")[0] == 0
    monkeypatch.chdir(top)
    shutil.copytree(f"old/{report}", "alone")
    assert command("verify", "alone")[0] == 0
    assert Path(read_settings(Path("alone/settings.toml"))["data"]).samefile("old/data/engel.csv")
    Path("old").rename("new")
    for folder in (Path("new", report), Path("new/deep/down/copy")):
        assert command("verify", folder)[0] == 0
        assert Path(read_settings(folder / "settings.toml")["data"]).samefile("new/data/engel.csv")


@pytest.mark.parametrize(
    ("arguments", "status"), [(["--help"], 0), (["--version"], 0), (["run"], 2), (["nothing"], 2)]
)
def test_a_closed_pipe_leaves_the_exit_status(arguments, status, tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "wb") as pipe:
        command = [sys.executable, "-m", "hetreport", *arguments]
        assert subprocess.call(command, stdout=pipe, stderr=pipe, cwd=tmp_path) == status


def test_an_archival_pdf_without_a_font_writes_nothing(command, no_system_fonts):
    command(*RUN)
    before = contents(Path())
    status, _, err = command(*RUN, "--formats", "pdf", "--pdf-a", "--title", "\U00013001")
    assert status == 2
    assert "PDF/A needs a glyph" in err
    assert contents(Path()) == before
