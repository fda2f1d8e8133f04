"""What a notebook says, apart from how the program that last saved it chose to store it.

JupyterLab rewrites a notebook that it has only opened: the kernel's name, the version of Python,
which cells are trusted or folded, and how text is split into lines.
"""

import hashlib
import json
from pathlib import Path
from typing import Any


def content_hash(path: Path) -> str | None:
    """The SHA-256 of the cells, their tags and outputs, and the parameters. None if no notebook."""
    try:
        notebook = json.loads(path.read_bytes(), parse_int=float)  # a browser writes 1.0 as 1
        cells = [_cell(cell) for cell in notebook["cells"]]
        parameters = notebook["metadata"].get("papermill", {}).get("parameters")
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return None
    filled = [cell for cell in cells if cell["source"] or cell["outputs"]]
    return hashlib.sha256(json.dumps([filled, parameters], sort_keys=True).encode()).hexdigest()


def _cell(cell: dict[str, Any]) -> dict[str, Any]:
    attachments = cell.get("attachments", {})
    return {
        "type": cell["cell_type"],
        "source": "".join(cell["source"]),
        "tags": cell["metadata"].get("tags", []),
        "attachments": {name: _bundle(data) for name, data in attachments.items()},
        "outputs": _outputs(cell.get("outputs", [])),
    }


def _outputs(outputs: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Text that was printed in several pieces counts as one."""
    found: list[dict[str, Any]] = []
    for output in outputs:
        if output["output_type"] != "stream":
            found.append(output | {"data": _bundle(output.get("data", {}))})
        elif found and found[-1].get("stream") == output["name"]:
            found[-1]["text"] += "".join(output["text"])
        else:
            found.append({"stream": output["name"], "text": "".join(output["text"])})
    return found


def _bundle(data: dict[str, Any]) -> dict[str, Any]:
    """An output in each of its media types. All but JSON are text, which may come as lines."""
    return {
        kind: value if kind.endswith("json") else "".join(value).strip()
        for kind, value in data.items()
    }
