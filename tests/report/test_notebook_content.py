import copy
import json

import pytest
from nbformat import v4

from hetreport.report.manifest import Manifest, provenance_of
from hetreport.run.publishing import publish_report

OUTPUTS = [
    v4.new_output("stream", name="stdout", text="one\n"),
    v4.new_output("stream", name="stdout", text="two\n"),
    v4.new_output("display_data", {"text/html": "<p>\n0.03</p>", "application/json": [1.0]}),
]
NOTEBOOK = v4.new_notebook(
    cells=[v4.new_markdown_cell("# Title"), v4.new_code_cell("a = 1\na", outputs=OUTPUTS)],
    metadata={"papermill": {"parameters": {"formula": "y ~ x"}}},
)


@pytest.fixture
def intact_after(tmp_path):
    stage, folder = tmp_path / "stage", tmp_path / "report"
    stage.mkdir()
    (stage / "report.ipynb").write_text(json.dumps(NOTEBOOK))
    publish_report(stage, folder, Manifest.of(provenance_of(None)))

    def check(change, **manifest):
        change(notebook := copy.deepcopy(NOTEBOOK))
        (folder / "report.ipynb").write_text(json.dumps(notebook))
        return Manifest.read(folder).model_copy(update=manifest).intact(folder) == ["report.ipynb"]

    return check


def saved_again(notebook):
    notebook.metadata.update(kernelspec={"display_name": "Mine"}, language_info={"version": "4"})
    cell = notebook.cells[1]
    cell.update(source=["a = 1\n", "a"], metadata={"trusted": True, "scrolled": True, "tags": []})
    cell.outputs[:2] = [{"output_type": "stream", "name": "stdout", "text": ["one\n", "two\n"]}]
    cell.outputs[1].data.update({"text/html": ["<p>\n", "0.03</p>"], "application/json": [1]})
    notebook.cells.append(v4.new_code_cell())


def test_saving_again_is_no_change(intact_after):
    assert intact_after(saved_again)


def test_an_older_manifest_goes_by_the_bytes(intact_after):
    assert intact_after(lambda notebook: None, notebooks={})
    assert not intact_after(saved_again, notebooks={})


@pytest.mark.parametrize(
    "edit",
    [
        lambda notebook: notebook.cells[0].update(source="# Another"),
        lambda notebook: notebook.cells[1].update(cell_type="raw"),
        lambda notebook: notebook.cells[1].metadata.update(tags=["parameters"]),
        lambda notebook: notebook.cells[1].outputs[1].update(text="three\n"),
        lambda notebook: notebook.cells[1].outputs[2].data.update({"text/html": "<p>\n0.3</p>"}),
        lambda notebook: notebook.cells[1].outputs.pop(),
        lambda notebook: notebook.cells.reverse(),
        lambda notebook: notebook.cells.append(v4.new_markdown_cell("Approved")),
        lambda notebook: notebook.metadata.papermill.parameters.update(formula="y ~ z"),
        lambda notebook: notebook.update(cells=None),
    ],
)
def test_an_edit_is_seen(intact_after, edit):
    assert not intact_after(edit)
