"""A fresh report.ipynb in a real JupyterLab, as a colleague opens it: not trusted."""

import json
import os
import secrets
import shutil
import subprocess
import sys
from importlib.util import find_spec

import nbformat
import pytest

import hetreport as hr
from hetreport.run.timer import StageTimer
from hetreport.run.verification import verify
from tests.batch.helpers import eventually
from tests.samples import simulated

_EQUIPPED = shutil.which("chromium") and find_spec("jupyterlab") and find_spec("playwright")
pytestmark = [
    pytest.mark.end_to_end,
    pytest.mark.skipif(
        not _EQUIPPED and not os.environ.get("CI"),
        reason="needs Chromium and JupyterLab",
    ),
]

# Every cell is in the page at once, and nothing is fetched from elsewhere.
SETTINGS = {
    "@jupyterlab/notebook-extension:tracker": {"windowingMode": "none"},
    "@jupyterlab/apputils-extension:notification": {"fetchNews": "false"},
    "@jupyterlab/docmanager-extension:plugin": {"autosaveInterval": 1},
}
KERNEL = {
    "argv": [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"],
    "display_name": "A colleague's Python",
    "language": "python",
}
PAIRS = """[...document.querySelectorAll('.hetreport .pairs tr')].map(row => {
    const [question, answer] = [...row.children].map(cell => {
        const text = document.createRange();
        text.selectNodeContents(cell);
        return text.getBoundingClientRect();
    });
    const beside = Math.abs(question.top - answer.top) < 8 && question.right <= answer.left;
    return [row.children[0].innerText, beside];
})"""


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lab") / "report"
    settings = {"replicates": 99, "permutations": 999, "tests": ["breusch_pagan"]}
    hr.analyze("y ~ x1", simulated(60), **settings).save(folder, "json,notebook")
    return folder


@pytest.fixture(scope="module")
def address(report):
    """That of the notebook, on a server of our own that knows no settings but these."""
    home = report.parent / "home"
    for name, values in SETTINGS.items():
        path = home / "lab/user-settings" / f"{name.replace(':', '/')}.jupyterlab-settings"
        path.parent.mkdir(parents=True)
        path.write_text(json.dumps(values))
    (home / "kernels/python3").mkdir(parents=True)
    (home / "kernels/python3/kernel.json").write_text(json.dumps(KERNEL))
    token = secrets.token_hex()
    places = (
        "JUPYTER_CONFIG_DIR",
        "JUPYTER_PATH",
        "JUPYTER_DATA_DIR",
        "JUPYTER_RUNTIME_DIR",
        "IPYTHONDIR",
    )
    environment = os.environ | dict.fromkeys(places, str(home)) | {"JUPYTER_TOKEN": token}
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root"]
    command += ["--ip=127.0.0.1", "--port=0", "--LabApp.extension_manager=readonly"]
    command += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    with subprocess.Popen(command, cwd=report, env=environment) as server:
        try:
            eventually(lambda: list(home.glob("jpserver-*-open.html")) or server.poll())
            port = json.loads(next(home.glob("jpserver-*.json")).read_bytes())["port"]
            yield f"http://127.0.0.1:{port}/lab/tree/report.ipynb?token={token}"
        finally:
            server.terminate()


@pytest.fixture(scope="module")
def page(address):
    from playwright.sync_api import sync_playwright

    offline = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=[offline])
        opened = browser.new_page(viewport={"width": 1280, "height": 1600})
        opened.set_default_timeout(60_000)
        opened.goto(address)
        opened.get_by_role("rowheader", name="Software").wait_for(state="attached")
        yield opened
        browser.close()


def problems(report):
    return verify(report, None, 1e-9, StageTimer()).problems


def test_each_answer_stands_beside_its_question_without_the_style_sheet(page):
    assert page.locator(".jp-OutputArea style").count() == 0
    pairs = dict(page.evaluate(PAIRS))
    assert {"Model", "Does any conclusion change?", "What should I use?"} <= set(pairs)
    assert [question for question, beside in pairs.items() if not beside] == []
    first_cell = page.locator(".hetreport .scroll tbody td").first
    assert first_cell.evaluate("cell => getComputedStyle(cell).textAlign") == "left"


def saved(page, report, text):
    """Wait for an autosave that holds this text."""

    def holds_it():
        page.wait_for_timeout(100)  # in which the browser's events are handled
        content = (report / "report.ipynb").read_text("utf-8")
        return text in content and content.endswith("}\n")

    eventually(holds_it)


def test_an_untouched_notebook_is_verified_after_the_autosave(page, report):
    saved(page, report, KERNEL["display_name"])
    assert problems(report) == []


def test_an_edit_of_the_parameters_takes_effect_and_a_mistake_is_told_briefly(page, report):
    cells = nbformat.read(report / "report.ipynb", 4).cells
    [place] = [i for i, cell in enumerate(cells) if "parameters" in cell.metadata.get("tags", ())]
    editor = page.locator(".jp-Notebook .jp-Cell").nth(place).locator(".cm-content")
    editor.fill(cells[place].source.replace("y ~ x1", "y ~ x11"))
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.locator(".lm-Menu [data-command='runmenu:run-all']").click()
    told = page.locator("[data-mime-type='application/vnd.jupyter.stderr']").inner_text()
    line, message = told.strip().splitlines()
    assert line == "Line 3: analysis = hr.analyze(formula, data, **settings)"
    assert message.startswith("InputError:")
    assert "'x11'" in message
    saved(page, report, "InputError")
    assert problems(report) == ["report.ipynb has been changed."]
