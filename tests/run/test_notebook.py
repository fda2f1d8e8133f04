import ast
import json
import os
import re
import shlex
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import nbformat
import pytest
from nbformat import v4

import hetreport as hr
from hetreport.data.tables.bundled import EXAMPLES
from hetreport.report import notebook
from hetreport.report.manifest import Manifest
from tests import stories
from tests.report.awkward import awkward
from tests.samples import contents, simulated

pytestmark = pytest.mark.end_to_end

FIRST_RUN = ("expenditure", "Alaska", "public_schools", "A first title")
QUICK = {"replicates": 99, "permutations": 999, "tests": ["breusch_pagan"]}


def last_output(path):
    cell = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"][-1]
    return ast.literal_eval(cell.outputs[-1]["data"]["text/plain"])


def own_notebook(path, *sources):
    parameters = v4.new_code_cell(
        "data = formula = settings = None", metadata={"tags": ["parameters"]}
    )
    nbformat.write(v4.new_notebook(cells=[parameters, *map(v4.new_code_cell, sources)]), path)
    return path


def test_the_notebook_shows_the_results_and_plain_papermill_reruns_it_on_other_data(tmp_path):
    formula, data, settings = stories.schools()
    analysis = hr.analyze(formula, data, **settings, title=FIRST_RUN[-1])
    analysis.save(tmp_path / "a {b}", "notebook")
    first = tmp_path / "report.ipynb"
    (tmp_path / "a {b}/report.ipynb").rename(first)
    results = analysis.to_dict()
    assert last_output(first)["pvalue"] == results["verdict"]["pvalue"]
    assert last_output(first)["coefficients"] == results["model"]["coefficients"]
    text = first.read_text(encoding="utf-8")
    assert all(word in text for word in FIRST_RUN)
    assert text.count('"image/png": "') == len(analysis._document.names("figure")) > 10
    assert '"stderr"' not in text
    assert "hetreport-" not in text
    assert "handed over the results" in text

    # The command that the notebook itself prints, with the names that it expects.
    command = re.search(r"papermill report\.ipynb .*", nbformat.read(first, 4).cells[0].source)[0]
    other = simulated(60)
    other.to_csv(tmp_path / "other.csv", index=False)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    subprocess.run(
        shlex.split(command),
        cwd=tmp_path,
        env={**os.environ, "PATH": path},
        check=True,
        capture_output=True,
    )
    second = (tmp_path / "other.ipynb").read_text(encoding="utf-8")
    assert [word for word in FIRST_RUN if word in second] == []
    assert "handed over the results" not in second
    model = hr.ols("y ~ x1 + x2", other)
    assert last_output(tmp_path / "other.ipynb")["pvalue"] == hr.verdict(model).pvalue
    collected = json.loads((tmp_path / "other/results.json").read_bytes())
    assert collected["verdict"]["pvalue"] == hr.verdict(model).pvalue
    assert (tmp_path / "other/report.pdf").exists()


def test_every_section_has_a_cell_and_every_suggested_call_one_that_runs():
    cells = notebook.from_source(notebook.source(None)).cells
    analysis = hr.analyze("y ~ x1", simulated(60), **QUICK)
    shown = re.findall(r'analysis\.show\("(\w+)"\)', "".join(cell.source for cell in cells))
    assert set(analysis.sections) - set(shown) == {"glossary"}
    code = [cell.source for cell in cells if cell.cell_type == "code"]
    suggested = [source[2:] for source in code if source.startswith("# ")]
    assert len(suggested) >= 9
    assert not [source for source in code if "\n# " in source]
    for call in suggested:
        assert eval(call, {"hr": hr, "analysis": analysis}) is not None


def test_a_users_notebook_gets_the_data_of_a_frame_and_the_analysis_is_not_repeated(tmp_path):
    source = own_notebook(
        tmp_path / "own.ipynb",
        "import sys, hetreport as hr\nanalysis = hr.analyze(formula, data, **settings)",
        "computed = 'hetreport.analysis.pipeline' in sys.modules",
        "[computed, sys.executable, settings['title'], len(hr.read(data)), analysis.model.nobs]",
    )
    stories.analysis(awkward).save(tmp_path / "out", "notebook", notebook=source)
    shown = last_output(tmp_path / "out/report.ipynb")
    assert shown == [False, sys.executable, awkward()[2]["title"], 150, 150]
    parameters = nbformat.read(tmp_path / "out/report.ipynb", 4).metadata.papermill.parameters
    assert Path(parameters["data"]) == tmp_path / "out/report.data.json"


def test_a_users_notebook_imports_its_neighbours_and_may_change_the_data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "né").mkdir()
    for name, value in {"né/beside": 1, "beside": 2, "current": 3, "netrc": 4}.items():
        (tmp_path / f"{name}.py").write_text(f"VALUE = {value}")
    simulated(60).to_csv("data.csv", index=False)
    source = own_notebook(
        Path("né/own.ipynb"),
        "import beside, current, netrc, hetreport as hr",
        "before = hr.analyze(formula, data, **settings)",
        "hr.read(data)[:40].to_csv(data, index=False)",
        "after = hr.analyze(formula, data, **settings)",
        "[beside.VALUE, current.VALUE, hasattr(netrc, 'VALUE'),"
        " *((x.to_dict()['data']['rows_used'], x.model.nobs) for x in (before, after))]",
    )
    hr.analyze("y ~ x1", "data.csv", **QUICK).save("out", "notebook", notebook=source)
    assert last_output("out/report.ipynb") == [1, 3, False, (60, 60), (40, 40)]


def test_our_notebook_agrees_with_its_report_and_says_that_the_file_has_changed(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "typst.py").write_text("raise ImportError('a stray file')")
    simulated(60).to_csv("data.csv", index=False)
    analysis = hr.analyze("y ~ x1", "data.csv", **QUICK)
    simulated(40).to_csv("data.csv", index=False)
    analysis.save("out", "notebook")
    assert last_output("out/report.ipynb")["rows_used"] == 60
    assert "has changed or gone" in Path("out/report.ipynb").read_text(encoding="utf-8")


def test_figures_show_once_and_no_output_is_lost_whatever_the_temporary_folder(
    tmp_path, monkeypatch
):
    (temporary := tmp_path / "{data} {0} {").mkdir()
    monkeypatch.setenv("TMPDIR", str(temporary))
    monkeypatch.setattr(tempfile, "tempdir", None)
    drawing = ["hr.plot_residuals(analysis.model)", "analysis.figure('residuals')"]
    source = own_notebook(
        tmp_path / "own.ipynb",
        "import sys, hetreport as hr\nanalysis = hr.analyze(formula, data, **settings)",
        *drawing,
        "assert 'matplotlib.pyplot' not in sys.modules\n"
        "import matplotlib.pyplot as plt\nplt.plot([1, 2]);",
        *drawing,
        # Stopping the reader for a moment puts the kernel as far ahead as a longer output would.
        "import os, signal\nos.kill(os.getppid(), signal.SIGSTOP)\n"
        "try:\n    for line in range(4000): print(line, flush=True)\n"
        "finally:\n    os.kill(os.getppid(), signal.SIGCONT)",
    )
    stories.analysis(stories.schools).save(tmp_path / "out", "notebook", notebook=source)
    *pictures, printing = nbformat.read(tmp_path / "out/report.ipynb", 4).cells[-6:]
    for cell in pictures:
        assert ["image/png" in output.get("data", ()) for output in cell.outputs] == [True]
    assert "".join(output.text for output in printing.outputs).split() == [*map(str, range(4000))]
    assert not list(temporary.iterdir())


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("1 / 0", "ZeroDivisionError"),
        (
            "get_ipython()._showtraceback = lambda *_: None\nraise KeyError('lost' * 200)",
            "KeyError: 'lost",
        ),
        ("import os; os._exit(1)", "kernel died"),
    ],
)
def test_a_failed_notebook_is_kept_with_whatever_finished(tmp_path, cell, message):
    source = own_notebook(tmp_path / "own.ipynb", cell)
    with pytest.raises(hr.ReportError, match=message):
        stories.analysis(stories.schools).save(tmp_path / "out", "json,notebook", notebook=source)
    assert {"report.failed.ipynb", "results.json"} <= set(contents(tmp_path / "out"))
    assert not (tmp_path / "out/report.ipynb").exists()
    assert Manifest.read(tmp_path / "out").failed == ("notebook",)


def test_a_notebook_without_parameters_is_refused(tmp_path):
    nbformat.write(v4.new_notebook(), tmp_path / "own.ipynb")
    with pytest.raises(hr.InputError, match="tagged 'parameters'"):
        stories.analysis(stories.schools).save(tmp_path / "out", notebook=tmp_path / "own.ipynb")


def wait_until(condition):
    for _ in range(1200):
        if condition():
            return
        time.sleep(0.05)
    pytest.fail("gave up waiting")


def running(pid):
    status = Path(f"/proc/{pid}/stat")
    return status.exists() and status.read_text().rsplit(")")[-1].split()[0] != "Z"


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_terminating_a_run_stops_its_kernel_and_leaves_the_earlier_report(report, tmp_path):
    before, pids = contents(report), tmp_path / "pids.json"
    source = own_notebook(
        tmp_path / "own.ipynb",
        f"import os, time\nopen('pids', 'w').write(str([os.getpid(), os.getppid()]))\n"
        f"os.rename('pids', {pids.name!r})\ntime.sleep(100)",
    )
    command = [sys.executable, "-m", "hetreport", "run", EXAMPLES["mtcars"].path, "-f", "mpg ~ wt"]
    command += ["--out", report, "--formats", "json,notebook", "--notebook", source]
    with subprocess.Popen(command, cwd=tmp_path) as process:
        wait_until(pids.exists)
        process.send_signal(signal.SIGTERM)
    assert process.returncode == 128 + signal.SIGTERM
    wait_until(lambda: not any(map(running, json.loads(pids.read_text()))))
    assert contents(report) == before
