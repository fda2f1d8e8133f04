import json
from datetime import date

import pytest
from typer.testing import CliRunner

import hetreport as hr
from hetreport.analysis.judgement.acceptance import reviewed
from hetreport.analysis.settings.schema import Settings
from hetreport.cli.main import app
from hetreport.data.tables.bundled import EXAMPLES
from hetreport.run.job import Job
from tests import stories

ENTRY = {"finding": "heteroskedastic", "reason": "Known, and allowed for", "by": "Model risk"}
DAY = date(2030, 6, 30)


def results_with(*entries, terms=("x1", "group[T.b]")):
    accepted = [ENTRY | entry for entry in entries]
    finding = {"code": "heteroskedastic", "severity": "warning", "terms": terms}
    return stories.results(stories.real, settings__accepted=accepted, findings=[finding])


@pytest.mark.parametrize(
    ("entries", "status", "states"),
    [
        ([], "open", []),
        ([{}], "accepted", ["applies"]),
        ([{"until": "2030-06-30"}], "accepted", ["applies"]),
        ([{"until": "2030-06-29"}], "lapsed", ["lapsed"]),
        ([{"until": "2030-06-29"}, {}], "accepted", ["lapsed", "applies"]),
        ([{"terms": "x1"}], "partly", ["applies"]),
        ([{"terms": ["x1"]}, {"terms": ["group"]}], "accepted", ["applies", "applies"]),
        ([{"terms": ["x2"]}], "open", ["unmatched"]),
        ([{"finding": "outliers"}], "open", ["unmatched"]),
    ],
)
def test_a_finding_is_accepted_for_its_terms_and_until_its_day(entries, status, states):
    results = reviewed(results_with(*entries), DAY)
    assert (results.findings[0].status, list(results.acceptances)) == (status, states)


def test_an_entry_for_some_terms_does_not_cover_a_finding_without_any():
    assert reviewed(results_with({"terms": "x1"}, terms=()), DAY).findings[0].status == "open"
    assert reviewed(results_with({}, terms=()), DAY).findings[0].status == "accepted"


@pytest.mark.parametrize(
    ("entry", "fails"),
    [({"until": "2999-01-01"}, False), ({"until": "2001-01-01"}, True), ({"terms": "x1"}, True)],
)
def test_a_gate_goes_by_today_whenever_the_results_were_made(entry, fails):
    stored = reviewed(results_with(entry), date(2000, 1, 1))
    assert bool(Job.of({"fail_on": "heteroskedasticity"}).failed_gates(stored)) == fails


@pytest.mark.parametrize(
    "given",
    [
        ENTRY,
        [ENTRY],
        json.dumps([ENTRY]),
        'finding=heteroskedastic, reason="Known, and allowed for", by=Model risk',
    ],
)
def test_every_spelling_gives_the_same_entry(given):
    assert Settings.of({"accepted": given}).given() == {"accepted": [ENTRY]}


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"finding": "heteroscedastic"}, "Did you mean 'heteroskedastic'"),
        ({"reason": ""}, "lacks reason"),
        ({"by": " "}, "'by' cannot be"),
        ({"until": 2027}, "such as 2027-12-31"),
        ({"until": "2027-02-30"}, "'until' cannot be"),
        ({"untill": "2027-12-31"}, "Did you mean 'until'"),
    ],
)
def test_a_faulty_entry_is_refused_before_the_data_are_read(entry, message):
    with pytest.raises(hr.InputError, match=message):
        hr.analyze("y ~ x", "no such file.csv", accepted=[ENTRY | entry])


def test_a_report_still_verifies_after_its_acceptance_has_lapsed(tmp_path, monkeypatch):
    entry = 'finding=heteroskedastic,reason="<b>Known</b>, for years",by=Risk,until=2001-12-31'
    command = ["run", str(EXAMPLES["mtcars"].path), "-f", "hp ~ disp", "--accepted", entry]
    command += ["--out", str(tmp_path), "--formats", "json,html", "--tests", "white"]
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1000000000")  # in 2001
    result = CliRunner().invoke(app, [*command, "--reviewer", "Audit"])
    assert result.exit_code == 0, result.output
    monkeypatch.delenv("SOURCE_DATE_EPOCH")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert all(text in page for text in ("&lt;b&gt;Known&lt;/b&gt;, for years", "Risk", "Audit"))
    assert "lapsed" not in page
    assert CliRunner().invoke(app, ["verify", str(tmp_path)]).exit_code == 0
    again = ["run", "--settings", str(tmp_path / "settings.toml"), "--out", str(tmp_path)]
    assert "An acceptance has lapsed." in " ".join(CliRunner().invoke(app, again).output.split())
