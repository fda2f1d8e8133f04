import json
import os
import shutil
import subprocess
from pathlib import Path

import docx
import numpy as np
import pandas as pd
import pypdf
import pytest
import statsmodels.formula.api as smf
from typer.testing import CliRunner

import hetreport as hr
from hetreport.cli.main import app
from hetreport.comparison import latex
from hetreport.comparison.changes import Changes, over_time
from hetreport.comparison.document import ComparisonDocument
from hetreport.comparison.reports import Compared
from hetreport.report.manifest import Source, provenance_of
from hetreport.report.text import plain
from tests import stories
from tests.report.awkward import DRIVER, LEVELS, RESPONSE, TITLE, awkward
from tests.samples import FORMULA, simulated

STORED = Path(__file__).parents[1] / "stored"
QUICK = {"replicates": 99, "permutations": 999, "tests": ["breusch_pagan"]}
needs_latex = pytest.mark.skipif(
    not shutil.which("pdflatex") and not os.environ.get("CI"), reason="no LaTeX"
)


def report(name, story=stories.real, data="a", kind="file", **changes):
    provenance = provenance_of(Source(kind=kind, name="data.csv", sha256=data * 64))
    return Compared(name, stories.results(story, **changes), provenance)


def words(*reports, **options):
    return " ".join(plain(ComparisonDocument(reports, **options).body.elements).split())


def recommended(index, field):
    """The path of a coefficient's value under the recommended estimator."""
    covariance = stories.results(stories.real).covariance
    place = [item.name for item in covariance.estimators].index(covariance.recommended)
    return f"covariance__estimators__{place}__coefficients__{index}__{field}"


def compiled(source, folder):
    (folder / "table.tex").write_text(source, encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "table.tex"]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert run.returncode == 0, run.stdout[-2000:]
    pages = pypdf.PdfReader(folder / "table.pdf").pages
    return "".join("".join(page.extract_text().split()) for page in pages)


@pytest.fixture(scope="module")
def specifications():
    frame = simulated(200, lambda frame: np.exp(1.2 * frame.x1)).assign(firm=np.arange(200) // 8)
    return frame, {
        "short": hr.analyze("y ~ x1", frame, **QUICK),
        "panel": hr.analyze("y ~ x1 + x2 | firm", frame, cluster="firm", **QUICK),
    }


def test_the_table_has_each_reports_recommended_errors(specifications):
    frame, analyses = specifications
    table = hr.compare(analyses).table.set_index(["report", "term"])
    short = smf.ols("y ~ x1", frame).fit(cov_type="HC2")
    assert table.loc["short"].estimate.to_dict() == pytest.approx(short.params.to_dict())
    assert table.loc["short"].std_error.to_dict() == pytest.approx(short.bse.to_dict())
    panel = hr.coefficients(analyses["panel"].model, cov="CR2")
    assert table.loc["panel"].upper.to_dict() == pytest.approx(panel.upper.to_dict())


def test_specifications_open_with_the_table_of_a_paper(specifications):
    frame, analyses = specifications
    lines = [" ".join(line.split()) for line in repr(hr.compare(analyses)).splitlines()]
    fit = smf.ols("y ~ x1", frame).fit()
    for line in (
        "Term short panel",
        "Rows 200 200",
        "Standard errors HC2 CR2",
        "Clusters none firm (25)",
        "Absorbed effects none firm",
    ):
        assert line in lines
    assert any(line.startswith(f"R² {fit.rsquared:.3f}") for line in lines)
    assert not any(line.startswith(("Weights", "Time", "Findings")) for line in lines)


def test_contrasts_and_reference_levels_are_in_the_table():
    tested = hr.analyze(FORMULA, simulated(120), contrasts="x1 - x2", **QUICK)
    both = hr.compare({"plain": stories.analysis(stories.constant), "tested": tested})
    row = both.table.set_index(["report", "term"]).loc["tested", "x1 - x2"]
    assert row.upper == pytest.approx(hr.contrast(tested.model, "x1 - x2").upper.item())
    assert repr(both).index("group = b (vs a)") < repr(both).index("x1 - x2")


def test_one_model_over_time_opens_with_what_changed():
    both = hr.compare(
        {"2025": stories.analysis(stories.constant), "2026": stories.analysis(stories.real)}
    )
    page = " ".join(repr(both).split())
    for phrase in (
        "From 2025 to 2026, there is a new warning: unequal variance.",
        "It is now found to be unequal",
        "Now x1; before, none was.",
        "The data differ: 200 rows used; before, 120.",
        "none is tested: the samples may share rows",
    ):
        assert phrase in page
    assert "revised" not in page
    changes = both.findings.set_index(["report", "finding"]).change
    assert changes["2026", "heteroskedastic"] == "new"


def test_three_reports_tell_each_step():
    reports = report("A"), report("B", data="b"), report("C", stories.constant, "c")
    text = words(*reports)
    assert text.index("From B to C") < text.index("From A to B")
    assert "Gone: unequal variance" in text
    assert "Still there: unequal variance" in text
    assert "That does not prove it constant." in text


@pytest.mark.parametrize(
    ("changes", "phrase"),
    [
        (
            {recommended(1, "pvalue"): 0.4},
            "x1 is no longer significant (p = 0.40; before, p = 0.0",
        ),
        ({recommended(1, "estimate"): -9.0}, "x1 is significant in both, with opposite signs."),
        ({"settings__alpha": 0.01}, "The setting alpha went from 0.05 to 0.01."),
        ({"model__formula": "y ~ x1"}, f"The formula was {FORMULA}, and is now y ~ x1."),
        ({"verdict__size__ratio": 77.0}, "is 77 times the quietest rows’; before,"),
        ({"findings__0__terms": ["x1", "x2"]}, "now concerns x2 too."),
        ({"findings__0__severity": "info"}, "went from warning to info."),
        ({"findings__0__status": "accepted"}, "unequal variance (accepted)"),
        ({"findings__0__status": "accepted"}, "“Unequal variance” is newly accepted."),
    ],
)
def test_each_change_is_put_in_words(changes, phrase):
    assert phrase not in words(report("A"), report("B", data="b"))
    assert phrase in words(report("A"), report("B", data="b", **changes))


def test_an_acceptance_that_has_lapsed_is_a_change():
    earlier = report("A", findings__0__status="accepted")
    later = report("B", data="b", findings__0__status="lapsed")
    assert "“Unequal variance” is no longer accepted." in words(earlier, later)


def test_a_revised_method_is_named_as_the_cause_only_if_nothing_else_changed():
    older = report("A", revisions__verdict=1, verdict__size__ratio=77.0)
    assert "This comes from a revised method of hetreport" in words(older, report("B"))
    with_other_data = words(older, report("B", data="b"))
    assert "This comes from" not in with_other_data
    assert "may account for some of it" in with_other_data
    other_stage = report("A", revisions__tests=1, verdict__size__ratio=77.0)
    assert "may account for some of it" not in words(other_stage, report("B", data="b"))


def test_frames_of_other_columns_are_not_taken_for_other_data():
    first = report("A", kind="frame")
    rival = report("B", data="b", kind="frame", model__formula="y ~ x1")
    later = report("B", data="b", kind="frame", **{recommended(1, "estimate"): 9.0})
    assert (Changes(first, rival).data, over_time([first, rival])) == ("unknown", False)
    assert (Changes(first, later).data, over_time([first, later])) == ("other", True)


@pytest.mark.parametrize(
    ("formula", "effects"),
    [
        ("y ~ x | a + b", "a + b"),
        ("y ~ I((x > 1) | (z > 1))", None),
        ("y ~ `a|b` | `c|d`", "`c|d`"),
    ],
)
def test_the_absorbed_effects_are_all_after_the_bar(formula, effects):
    assert report("A", model__formula=formula).effects == effects


def test_the_command_compares_every_release_in_every_format(tmp_path):
    folders = sorted(path for path in STORED.iterdir() if (path / "results.json").exists())
    arguments = ["--out", str(tmp_path), "--formats", "html,pdf,docx,tex,csv", "--intervals"]
    result = CliRunner().invoke(app, ["compare", *map(str, folders), *arguments])
    assert result.exit_code == 0, result.output
    table = pd.read_csv(tmp_path / "comparison.csv")
    for folder in folders:
        results = json.loads((folder / "results.json").read_bytes())
        stored = results["model"]["coefficients"] + results["covariance"].get("contrasts", [])
        own = table[table.report == folder.name]
        assert sorted(own.estimate) == pytest.approx(sorted(row["estimate"] for row in stored))
    pdf = "".join(
        page.extract_text() for page in pypdf.PdfReader(tmp_path / "comparison.pdf").pages
    )
    word = docx.Document(tmp_path / "comparison.docx").element.xml
    written = [(tmp_path / f"comparison.{kind}").read_text("utf-8") for kind in ("html", "tex")]
    assert all("intervals are in brackets" in text for text in (pdf, word, *written))


def test_a_comparison_replaces_a_comparison_but_no_report(tmp_path):
    stored = shutil.copytree(STORED / "version1", tmp_path / "report")
    both = hr.compare([stored, stored / "results.json"])
    assert list(both.table.report.unique()) == ["(1) report", "(2) report"]
    with pytest.raises(hr.InputError, match="holds a report"):
        both.save(stored, "tex")
    both.save(tmp_path / "review", "csv")
    names = [path.name for path in both.save(tmp_path / "review", "tex")]
    assert sorted(path.name for path in (tmp_path / "review").iterdir()) == names


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([STORED / "version1"], "two reports or more"),
        (str(STORED / "version1"), "two reports or more"),
        ([STORED / "version1", "nowhere"], "'nowhere' does not exist"),
        ([STORED / "version1", STORED], "results.json' cannot be read"),
        ([STORED / "version1", 3], "cannot be compared"),
    ],
)
def test_what_cannot_be_compared_is_refused(given, message):
    with pytest.raises(hr.InputError, match=message):
        hr.compare(given)


def test_names_stay_text(tmp_path):
    analysis = stories.analysis(awkward)
    hr.compare({TITLE: analysis, "=2": analysis}).save(tmp_path, "html,pdf,docx,csv")
    assert "<script>alert" not in (tmp_path / "comparison.html").read_text("utf-8")
    word = "".join(docx.Document(tmp_path / "comparison.docx").element.xpath("//w:t/text()"))
    assert all(name in word for name in (TITLE, RESPONSE, DRIVER, LEVELS["b"]))
    assert "\n'=2," in (tmp_path / "comparison.csv").read_text("utf-8")


@needs_latex
def test_the_latex_compiles_and_names_stay_text(tmp_path):
    names = (r"\input{x} 5% & #1 ~ ^^41 a--b", "[1em]* β 中 <|>")
    reports = tuple(report(name, awkward) for name in names)
    source = latex.source(ComparisonDocument(reports, shown="intervals", own_title=TITLE))
    assert all(rule in source for rule in (r"\toprule", r"\midrule", r"\bottomrule"))
    text = compiled(source, tmp_path)
    for name in (names[0], "[1em]* β [U+4E2D] <|>", "#panic(", RESPONSE, DRIVER, LEVELS["b"]):
        assert "".join(name.split()) in text


@needs_latex
def test_a_long_and_wide_table_loses_nothing_in_latex(tmp_path):
    path = recommended(0, "").removesuffix("__0__")
    row = stories.results(stories.real).covariance.under("HC2")[1].model_dump()
    many = report("", **{path: [row | {"term": f"term{n}end"} for n in range(40)]})
    reports = tuple(many.named(f"model{n}end") for n in range(9))
    text = compiled(latex.source(ComparisonDocument(reports)), tmp_path)
    assert text.count("term39end") == 2
    assert all(item.name in text for item in reports)
