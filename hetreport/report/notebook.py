"""The notebook before execution: ours, which is built with nbformat, or the user's."""

import re
from pathlib import Path
from typing import Any

from hetreport.errors import InputError

TEMPLATE = "notebook.py.j2"
VERSION = 1

# Cells are marked as in the percent format of Jupytext.
_CELL = re.compile(r"^# %%(.*)\n", re.MULTILINE)
_KERNEL = {"name": "python3", "display_name": "Python 3 (ipykernel)", "language": "python"}


def source(templates: Path | None) -> str:
    """The text of our notebook. It holds nothing of any one analysis."""
    from hetreport.report.templating import blaming, environment

    with blaming(templates):
        return environment(templates).get_template(TEMPLATE).render()


def from_source(text: str) -> Any:
    from nbformat import v4

    parts = _CELL.split(text)[1:]
    cells = []
    for number, (mark, body) in enumerate(zip(parts[::2], parts[1::2], strict=True)):
        if "[markdown]" in mark:
            cell = v4.new_markdown_cell(re.sub(r"^# ?", "", body.strip(), flags=re.MULTILINE))
        else:
            cell = v4.new_code_cell(body.strip(), metadata={"tags": mark.split()})
        cell.id = f"cell-{number}"
        cells.append(cell)
    return v4.new_notebook(
        cells=cells, metadata={"kernelspec": _KERNEL, "hetreport": {"notebook_version": VERSION}}
    )


def read(path: Path) -> Any:
    """A notebook of the user's own. Without a parameters cell it would ignore what it is given."""
    import nbformat

    try:
        notebook = nbformat.reads(path.read_text(encoding="utf-8"), as_version=4)
    except OSError as error:
        raise InputError(f"The notebook '{path}' cannot be read: {error.strerror}.") from None
    except (ValueError, AttributeError, nbformat.ValidationError) as error:
        raise InputError(f"'{path}' is not a notebook: {str(error)[:200]}") from None
    tags = {tag for cell in notebook.cells for tag in cell.metadata.get("tags", ())}
    if not tags & {"parameters", "injected-parameters"}:
        raise InputError(
            f"The notebook '{path}' needs a cell tagged 'parameters', which sets data, formula "
            "and settings."
        )
    notebook.metadata["kernelspec"] = _KERNEL
    return notebook
