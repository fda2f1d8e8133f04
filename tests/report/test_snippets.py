"""Whatever a report tells its reader to type is taken from the report, and run as printed."""

import re
import subprocess
from html import unescape

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hetreport as hr
from hetreport.analysis.judgement.conclusion import concluded
from hetreport.analysis.results import Results
from hetreport.report import html
from hetreport.report.document import Document
from hetreport.report.snippets import WIDTH
from tests import stories
from tests.cli.conftest import command  # noqa: F401  (a fixture)
from tests.inference.dense import panel
from tests.report.awkward import PROVENANCE, awkward
from tests.report.wording.conclusions import firms, years
from tests.samples import simulated

QUICK = {"replicates": 99, "tests": ["white"]}
RESPONSE, SIZE, FIRM = "pay  in $", 'it\'s "size"', "-firm, plant"


def weighted():
    frame = simulated(150, lambda frame: np.exp(1.5 * frame.x1))
    frame.loc[[3, 4], "x2"] = np.nan
    frame.loc[7, "x1"] = 0
    settings = {"weights": "1 / (1 + x2)", "weight_type": "precision", "weighting": "iterated"}
    return "y ~ log(x1) + x1 + x2", frame, settings | QUICK


def undeclared_series():
    rng = np.random.default_rng(0)
    x, error = (pd.Series(z).ewm(alpha=0.15).mean() for z in rng.normal(size=(2, 150)))
    return "y ~ x", pd.DataFrame({"x": x, "y": x + error}), QUICK


def undeclared_firms():
    """It needs another scale as well, and its names mean something to a shell and to the flags."""
    frame = panel([8] * 30).assign(y=lambda frame: np.exp(frame.x + 0.2 * frame.y))
    frame = frame.rename(columns={"y": RESPONSE, "x": SIZE, "firm": FIRM})
    return f"`{RESPONSE}` ~ `{SIZE}`", frame[[RESPONSE, SIZE, FIRM]], QUICK | {"cov": "HC3"}


def printed(document, section, tag):
    """The text of such elements as the HTML has it."""
    nodes = [node for node in document.section(section).elements if node.tag != "figure"]
    found = re.findall(rf"<{tag}>(.*?)</{tag}>", html.fragment(document, nodes), re.DOTALL)
    return [unescape(text) for text in found]


def arguments(line):
    """What a shell makes of a command line."""
    script = f"hetreport() {{ printf '%s\\0' \"$@\"; }}\n{line}"
    shell = subprocess.run(["sh", "-c", script], capture_output=True, text=True, check=True)
    return shell.stdout.split("\0")[:-1]


def values(code, scope):
    """Run the code, and give the tables and the fits of the lines that show one."""
    exec(code, scope)
    shown = re.findall(r"^(?:hr\.|fit\.|sm\.).*", code, re.MULTILINE)
    return [eval(line.removesuffix(".summary()"), scope) for line in shown]


@pytest.mark.parametrize(
    ("story", "advised"),
    [
        (stories.constant, {"errors"}),
        (stories.real, {"weighting"}),
        (stories.schools, {"rows"}),
        (stories.missed_curve, {"formula"}),
        (stories.missed_logarithm, {"formula"}),
        (awkward, {"weighting"}),
        (weighted, {"weighting"}),
        (firms, {"errors"}),
        (years, {"errors"}),
        (undeclared_series, {"dependence"}),
        (undeclared_firms, {"dependence", "formula"}),
    ],
)
def test_the_python_runs_and_gives_what_the_report_promised(story, advised):
    results, data = stories.results(story), story()[1]
    assert advised <= {step.action for step in results.advice}
    document = Document(results, PROVENANCE)
    *_, ours, theirs = printed(document, "advice", "pre")
    scope = {"data": data if isinstance(data, pd.DataFrame) else hr.read(data)}
    tables, fits = values(ours, scope), values(theirs, scope)
    stand_ins = ["In place of" in lines for lines in theirs.split(".summary()")[:-1]]
    for table, fit, stand_in in zip(tables, fits, stand_ins, strict=True):
        assert_allclose(fit.params, table["estimate"], rtol=0.01 if "iterated" in theirs else 1e-6)
        assert_allclose(fit.bse, table["std_error"], rtol=0.5 if stand_in else 1e-6)

    found, covariance = results.dependence.found, results.covariance
    promised = [found.coefficients if found else covariance.under(covariance.recommended)]
    promised += [results.variance.weighted.coefficients] if results.step("weighting") else []
    if step := results.step("formula"):
        assert step.formula in printed(document, "summary", "code")
        assert scope["model"].design.formula.text == step.formula
    else:
        for table, rows in zip(tables, promised, strict=True):
            assert_allclose(table["std_error"], [row.std_error for row in rows])
    if found:
        keywords = next(x for x in printed(document, "summary", "code") if x == found.keywords)
        again = eval(f"hr.ols({results.model.formula!r}, data, {keywords})", scope)
        assert_allclose(hr.coefficients(again)["std_error"], [x.std_error for x in promised[0]])


def test_a_long_formula_is_broken_into_lines_that_fit_the_pdf():
    formula = "y ~ " + " + ".join(f"I(x1 ** {power} * x2)" for power in range(1, 9))
    results = stories.results(stories.constant, model__formula=formula)
    code = printed(Document(results, PROVENANCE), "advice", "pre")[0]
    assert max(map(len, code.splitlines())) <= WIDTH < len(formula)
    exec(code, scope := {"data": stories.constant()[1]})
    assert scope["model"].design.formula.text == formula


def test_the_commands_run_in_the_reports_folder(command, tmp_path, monkeypatch):  # noqa: F811
    formula, frame, settings = undeclared_firms()
    frame.to_csv("pay.csv", index=False)
    hr.analyze(formula, "pay.csv", **settings).save("first", "json")
    monkeypatch.chdir(tmp_path / "first")
    first = Results.read(tmp_path / "first/results.json")
    document = Document(first, PROVENANCE, files=frozenset({"settings.toml", "results.json"}))
    line = printed(document, "advice", "pre")[0]
    assert first.dependence.found.flags in line
    assert command(*arguments(line))[0] == 0
    second = Results.read(tmp_path / "first/rerun/results.json")
    assert second.model.formula == first.step("formula").formula
    assert (second.settings.cluster, second.covariance.recommended) == ((FIRM,), "CR2")
    assert not {"formula", "dependence"} & {step.action for step in second.advice}

    (check,) = printed(document, "provenance", "code")[:1]
    assert check in printed(document, "summary", "code")
    assert command(*arguments(check))[0] == 0


def test_the_other_flags_are_accepted(command, monkeypatch):  # noqa: F811
    jobs = []
    monkeypatch.setattr("hetreport.cli.commands._run", jobs.append)
    changes = {"model__weights": "1 / x1", "model__weight_columns": ["x1"]}
    for results in (
        concluded(stories.results(stories.real, **changes)),
        stories.results(undeclared_series),
    ):
        for flags in printed(Document(results, PROVENANCE), "summary", "code"):
            if flags.startswith("--"):
                line = f"hetreport run engel.csv -f 'foodexp ~ income' --weights income {flags}"
                assert command(*arguments(line))[0] == 0
    declared = [(job.weight_type, job.time) for job in jobs]
    assert declared == [("sampling", None), ("frequency", None), (None, "row_order")]
