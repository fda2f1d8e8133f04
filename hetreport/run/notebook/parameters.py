"""The cell of an executed notebook that holds its parameters."""

from typing import Any

from papermill.translators import PythonTranslator

_INJECTED = "injected-parameters"
_WHERE_TO_EDIT = "Edit these parameters, then run all cells."
_OUT = 'out = None  # or a folder, such as "rerun/", for the whole report\n'


def write_parameters(notebook: dict[str, Any]) -> None:
    """Spell the parameters in the notebook's metadata out in the cell that papermill injected.

    In our notebook that cell has replaced the one tagged "parameters", and gets its tag. So there
    is one place to edit, and a later run of papermill still replaces every value at once.
    """
    parameters = notebook["metadata"]["papermill"]["parameters"]
    tags = [cell["metadata"].get("tags", []) for cell in notebook["cells"]]
    alone = all(_INJECTED in each for each in tags if "parameters" in each)
    for cell, each in zip(notebook["cells"], tags, strict=True):
        if _INJECTED not in each:
            continue
        source = PythonTranslator.codify(parameters)
        if alone:
            cell["metadata"]["tags"] = ["parameters", _INJECTED]
            source = PythonTranslator.codify(parameters, _WHERE_TO_EDIT)
            source += _OUT if "hetreport" in notebook["metadata"] else ""
        cell["source"] = source.splitlines(keepends=True)
