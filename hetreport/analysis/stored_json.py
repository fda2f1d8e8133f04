"""Reading the JSON documents that a run stores."""

import json
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from hetreport.errors import InputError

Stored = TypeVar("Stored", bound=BaseModel)


def read_stored(kind: type[Stored], path: Path, key: str) -> Stored:
    """The document in a file. `key` is the field that holds its format's version."""
    try:
        return parse_stored(kind, path.read_bytes(), key, f"'{path}'")
    except OSError as error:
        raise InputError(f"'{path}' cannot be read: {error.strerror}.") from None


def parse_stored(kind: type[Stored], content: str | bytes, key: str, title: str) -> Stored:
    """A version that this release cannot know is refused. `title` begins each message."""
    try:
        document = json.loads(content)
    except ValueError as error:
        raise InputError(f"{title} is not valid JSON: {error}.") from None
    if not isinstance(document, dict) or not isinstance(document.get(key), int):
        raise InputError(f"{title} is not what hetreport wrote: it has no {key}.")
    if document[key] > (newest := kind.model_fields[key].default):
        raise InputError(
            f"{title} has format version {document[key]}, and this hetreport reads up to {newest}. "
            "Upgrade hetreport."
        )
    try:
        return kind.model_validate(document)
    except ValidationError as error:
        problem = error.errors()[0]
        place = ".".join(map(str, problem["loc"]))
        raise InputError(f"{title} is damaged at {place}: {problem['msg']}.") from None
