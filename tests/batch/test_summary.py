import csv
from html.parser import HTMLParser

import pytest

from hetreport.batch.index import write_index
from hetreport.batch.summary import JobEntry, summarise
from hetreport.run.failures import Failure
from hetreport.run.job import Job


def done(pvalue, name="job", **facts):
    numbers = {"pvalue": pvalue, "rows_used": 30, "size_ratio": 2.0, "permutations": 1999}
    return JobEntry(
        name=name, status="done", **{"exit_status": 0, "formula": "y ~ x"} | numbers | facts
    )


def failed(status, reason="It failed."):
    return JobEntry(name="broken").failing(Failure(status, reason))


def test_the_adjustments_are_the_textbook_ones_over_the_jobs_with_a_result():
    entries = [done(0.04), failed(2), done(0.01), done(0.03), done(0.5)]
    jobs = summarise(Job(), entries, []).jobs
    assert [job.pvalue_holm for job in jobs] == pytest.approx([0.09, None, 0.04, 0.09, 0.5])
    assert [job.pvalue_bh for job in jobs] == pytest.approx([0.16 / 3, None, 0.04, 0.16 / 3, 0.5])


def test_one_job_needs_no_adjustment_and_part_of_a_batch_gets_none():
    [alone] = summarise(Job(), [done(0.02)], []).jobs
    assert (alone.pvalue_holm, alone.pvalue_bh) == (0.02, 0.02)
    first, _ = summarise(Job(), [done(0.02), JobEntry(name="later")], []).jobs
    assert (first.pvalue_holm, first.pvalue_bh) == (None, None)


def test_a_batch_too_large_for_holm_says_so():
    reachable = summarise(Job(), [done(1 / 2000)] * 100, [])
    assert reachable.significant("holm")
    assert not reachable.notes
    beyond = summarise(Job(), [done(1 / 2000)] * 101, [])
    assert not beyond.significant("holm")
    assert "cannot reach 0.05" in beyond.notes[0]


def test_the_worst_job_gives_the_exit_status():
    entries = [done(0.5), done(0.01, exit_status=1), failed(2), failed(3)]
    statuses = [summarise(Job(), entries[:end][::-1], []).exit_status for end in (1, 2, 3, 4)]
    assert statuses == [0, 1, 2, 3]


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.text = set(), set(), ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links |= {value for name, value in attributes if name in ("href", "src")}

    def handle_data(self, data):
        self.text += data


def test_the_users_text_stays_text_and_every_link_is_local(tmp_path):
    text = "=1+1 <b>{{x}}"
    (tmp_path / "é").mkdir()
    (tmp_path / "é/report.pdf").touch()
    shared = Job(out=tmp_path, title=text, author=text)
    entries = [done(0.001, text, folder="é", drivers=(text,), formula=text), failed(2, f"{text}!")]
    write_index(summarise(shared, entries, [text]), shared, None)
    page = Page((tmp_path / "index.html").read_text(encoding="utf-8"))
    assert not page.tags & {"b", "script"}
    assert f"{text}!" in page.text
    assert "not constant in 1 of 1 report" in page.text
    assert page.links == {"data:,", "#failed", "summary.csv", "%C3%A9/report.pdf"}
    first, second = csv.DictReader((tmp_path / "summary.csv").read_text("utf-8").splitlines())
    assert (first["name"], first["drivers"], second["reason"]) == (f"'{text}",) * 2 + (f"'{text}!",)
    assert (first["rows_used"], first["pvalue_holm"], second["pvalue"]) == ("30", "0.001", "")


def test_a_batch_without_findings_does_not_claim_constant_variance(tmp_path):
    shared = Job(out=tmp_path)
    write_index(summarise(shared, [done(0.04, heteroskedastic=True), done(0.9)], []), shared, None)
    text = " ".join(Page((tmp_path / "index.html").read_text(encoding="utf-8")).text.split())
    assert "No report shows clear heteroskedasticity" in text
    assert "heteroskedasticity is found in 1." in text
