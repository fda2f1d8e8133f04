"""What a batch's index and its reports say of each other."""

import csv
import html
import re
import shlex
import subprocess
import sys

import matplotlib.image
import numpy as np
import pandas as pd
import pytest

import hetreport as hr
from hetreport.batch import summary as summaries
from hetreport.batch.groups import split
from hetreport.batch.index import write_index
from hetreport.batch.summary import summarise
from hetreport.data.tables import snapshot
from hetreport.data.tables.table import Table
from hetreport.report.snippets import selection
from hetreport.run.job import Job
from hetreport.run.rendering import render
from tests.batch.helpers import Here, data_file, problems, read_json, run
from tests.batch.test_summary import Page, done
from tests.samples import simulated

pytestmark = pytest.mark.end_to_end


def text_of(path):
    return " ".join(Page(path.read_text(encoding="utf-8")).text.split())


@pytest.fixture(scope="module")
def shops(tmp_path_factory):
    """In the north the mean is curved. A worker that shares no disk with us writes the reports."""
    folder = tmp_path_factory.mktemp("shops")
    frame = simulated(120).assign(shop=["North's"] * 60 + ["South"] * 60)
    frame.loc[:59, "y"] += 8 * (frame.x1 - frame.x1.mean()) ** 2 / frame.x1.var()
    frame.to_csv(folder / "sales.csv", index=False)
    matplotlib.image.imsave(folder / "firm.png", np.eye(4))
    options = {"formats": "html,docx", "logo": folder / "firm.png", "tests": ["breusch_pagan"]}
    run([folder / "sales.csv"], folder / "out", Here(shares_disk=False), ["shop"], **options)
    return folder


def listings(report):
    found = re.findall(r"<pre>(.*?)</pre>", (report / "report.html").read_text("utf-8"), re.DOTALL)
    return [html.unescape(text) for text in found]


def test_a_groups_code_gives_the_groups_numbers_from_the_whole_table(shops):
    names = {"data": (whole := hr.read(shops / "sales.csv"))}
    exec(next(text for text in listings(shops / "out/South") if "hr.ols" in text), names)
    reported = read_json(shops / "out/South/results.json")["model"]["coefficients"]
    assert list(names["model"].estimates) == pytest.approx([row["estimate"] for row in reported])
    assert (names["model"].nobs, names["data"] is whole) == (60, True)


@pytest.mark.parametrize(
    "values",
    [
        [1.0, 2.5, np.nan, np.inf],
        [True, False],
        [1, "1", "3+"],
        pd.Categorical(["a'\"", "b\n"]),
        pd.to_datetime(["2024-01-01", "2024-01-01 12:00"], format="ISO8601"),
        pd.to_datetime(["2024-01-01", "2024-07-01"]).tz_localize("Europe/Oslo"),
    ],
)
def test_the_code_picks_the_rows_of_a_group_of_any_type(values):
    column = pd.concat([pd.Series(values)] * 4, ignore_index=True)
    data = pd.DataFrame({"key 'a'": column, "half": column.index < len(column) // 2})
    for group in split(Table(data), "a.csv", list(data))[0]:
        names = {"data": data}
        exec(selection(group.rows.group), names)
        assert list(names["rows"].index) == list(snapshot.loads(group.rows.snapshot).index)


def test_a_groups_report_has_a_command_that_reruns_it(shops):
    report = shops / "out/North_s"
    (rerunning,) = (text for text in listings(report) if text.startswith("hetreport run"))
    command = shlex.split(rerunning.replace("\\\n", ""))
    subprocess.run([sys.executable, "-m", *command, "--formats", "json"], cwd=report, check=True)
    rerun = read_json(report / "rerun/results.json")
    assert (rerun["data"]["rows_used"], rerun["model"]["formula"]) == (60, command[-1])


def test_the_index_names_the_data_the_grouping_and_what_a_report_leads_with(shops):
    text = text_of(shops / "out/index.html")
    assert "Data sales.csv Grouped by shop" in text
    assert re.search(r"(needs mending|symptom of the formula): North's\.", text)
    assert [job["lead"] is None for job in read_json(shops / "out/batch.json")["jobs"]] == [0, 1]
    assert "South/report.docx" in Page((shops / "out/index.html").read_text("utf-8")).links


def test_a_report_links_to_the_index_only_while_it_lies_beside_it(shops, tmp_path):
    assert "../index.html" in Page((shops / "out/South/report.html").read_text("utf-8")).links
    render(shops / "out/South", Job(out=tmp_path, formats="html"))
    assert "index.html" not in (tmp_path / "report.html").read_text("utf-8")


def test_each_report_keeps_the_logo(shops):
    report = shops / "out/South"
    assert (report / "report.logo.png").read_bytes() == (shops / "firm.png").read_bytes()
    assert 'logo = "report.logo.png"' in (report / "settings.toml").read_text("utf-8")
    assert problems(report) == []


def test_the_index_words_drivers_leads_warnings_and_acceptances(tmp_path):
    shared = Job(out=tmp_path)
    serial = {"findings": ("dependent_rows",), "warnings": ("dependent_rows",)}
    entries = [
        done(0.001, "a", follows_mean=True, findings=("better_scale",), accepted=("better_scale",)),
        done(0.001, "b", suspects=("x", "z"), lead="dependence", **serial),
        done(0.5, "c", findings=("not_normal", "unit_root"), warnings=("unit_root",)),
    ]
    write_index(summarise(shared, entries, []), shared, None)
    text = text_of(tmp_path / "index.html")
    for words in (
        "the answers are provisional: b. Near a unit root: c.",
        "the fitted values another scale fits better (accepted)",
        "one or more of x and z",
        "near a unit root; errors not normal",
    ):
        assert words in text


def test_several_formulas_are_compared_in_one_table(tmp_path, monkeypatch):
    monkeypatch.setattr(summaries, "MOST_COMPARED", 2)
    data_file(tmp_path / "a.csv")
    data_file(tmp_path / "b.csv", 30)
    accepted = "finding=outliers, reason=known, by=Validation"
    (tmp_path / "jobs.csv").write_text(
        f'name,data,formula,accepted\nshort,a.csv,y ~ x1,"{accepted}"\n'
        "long,b.csv,y ~ x1 + x2,\nother,a.csv,y ~ x2,\n"
    )
    out = tmp_path / "out"
    summary, _ = run([], out, parameters=tmp_path / "jobs.csv", tests=["breusch_pagan"])
    assert summary.exit_status == 0
    assert read_json(out / "short/results.json")["settings"]["accepted"][0]["by"] == "Validation"
    assert "for the first 2 of the 3 reports" in text_of(out / "index.html")
    assert all(
        (out / link).exists()
        for link in Page((out / "index.html").read_text("utf-8")).links - {"data:,"}
    )
    assert "Comparison of specifications" in text_of(out / "comparison.html")
    rows = list(csv.DictReader((out / "comparison.csv").read_text("utf-8").splitlines()))
    assert {row["report"] for row in rows} == {"short", "long"}
    (tmp_path / "jobs.csv").write_text("name,data,formula\nother,a.csv,y ~ x2\n")
    run([], out, parameters=tmp_path / "jobs.csv", tests=["breusch_pagan"])
    assert not list(out.glob("comparison*"))
