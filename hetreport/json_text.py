"""The layout of results.json and model.json."""

import json
import re
from typing import Any

_NUMBER_LIST = re.compile(r"\[\n[\s\w.+,-]*\]")


def json_text(document: dict[str, Any]) -> str:
    """Strict JSON that is indented, but has each list of numbers on one line."""
    text = json.dumps(document, indent=2, allow_nan=False)
    return _NUMBER_LIST.sub(lambda found: "".join(found[0].split()), text) + "\n"
