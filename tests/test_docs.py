"""The manual's examples run, its links lead somewhere, and it names all that is public."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import hetreport as hr
from hetreport.analysis.settings.schema import Thresholds
from hetreport.cli.flags import check_quoting
from hetreport.cli.main import app
from hetreport.data.tables.bundled import EXAMPLES
from hetreport.data.tables.reading import Reading
from hetreport.run.job import Job, read_settings

ROOT = Path(__file__).parents[1]
PAGES = [
    ROOT / "README.md",
    ROOT / "CHANGELOG.md",
    ROOT / "example_reports/README.md",
    *sorted(ROOT.glob("docs/**/*.md")),
]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


def make_files(page):
    """Those that a page's commands read, if it shows them."""
    for block in blocks(page, "python"):
        if block.startswith("# The files for the commands"):
            exec(compile(block, str(page), "exec"), {"pd": pd, "np": np})
    for block in blocks(page, "toml"):
        if named := re.match(r"# (\w+\.toml)\n", block):
            Path(named[1]).write_text(block, encoding="utf-8")


def pages_with(language):
    found = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize(
        "page", found, ids=[str(page.relative_to(ROOT)) for page in found]
    )


@pytest.fixture
def folder(tmp_path, monkeypatch):
    for example in EXAMPLES.values():
        shutil.copy(example.path, tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.end_to_end
@pages_with("python")
def test_python_examples_run(page, folder):
    scope = {"hr": hr, "pd": pd, "np": np}
    for block in blocks(page, "python"):
        exec(compile(block, str(page), "exec"), scope)
    assert "hr." in "".join(blocks(page, "python"))


@pytest.mark.end_to_end
@pages_with("console")
def test_commands_run(page, folder):
    commands = re.findall(r"^\$ (hetreport .*)", "".join(blocks(page, "console")), re.M)
    assert commands
    make_files(page)
    for command in commands:
        _, *arguments = shlex.split(command)
        check_quoting(arguments)
        result = CliRunner().invoke(app, arguments, catch_exceptions=False)
        assert result.exit_code == 0, result.output


@pytest.mark.skipif(not shutil.which("sh"), reason="needs a POSIX shell")
@pytest.mark.end_to_end
def test_the_quarterly_job_compares_before_it_fails(folder):
    page = ROOT / "docs/guides/validation.md"
    make_files(page)
    pd.read_csv("q2.csv").eval("wage = 2 * wage").to_csv("q2.csv", index=False)
    earlier = ["run", "--settings", "review.toml", "--holdout", "q1.csv", "--out", "reviews/q1"]
    assert CliRunner().invoke(app, earlier).exit_code == 0
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    variables = os.environ | {"PATH": path, "PREVIOUS": "q1", "QUARTER": "q2"}
    assert subprocess.run(["sh", "-e", "-c", *blocks(page, "sh")], env=variables).returncode == 1
    findings = pd.read_csv("reviews/changes/comparison-findings.csv").set_index("finding")
    assert findings.change["biased"] == "new"


@pages_with("toml")
def test_settings_files_are_valid(page, folder):
    for block in blocks(page, "toml"):
        Path("settings.toml").write_text(block, encoding="utf-8")
        assert read_settings(Path("settings.toml"))


def test_every_link_has_a_target():
    for page in PAGES:
        for target, anchor in re.findall(
            r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", page.read_text("utf-8")
        ):
            path = page.parent / target if target else page
            assert path.exists(), f"{page.name}: {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
                assert anchor in [
                    re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings
                ]


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("python.md", set(hr.__all__) - {"__version__"}),
        ("command.md", Job.model_fields),
        ("performance.md", Thresholds.model_fields),
        ("data.md", Reading.model_fields),
    ],
)
def test_all_that_is_public_is_documented(page, names):
    text = (ROOT / "docs" / page).read_text("utf-8").replace("--", "").replace("-", "_")
    assert [name for name in names if not re.search(rf"`{name}\b", text)] == []
