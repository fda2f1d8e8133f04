"""The paths that a report stores, spelt so that they outlast a move of the project's folder."""

import os
import tomllib
from collections.abc import Callable
from pathlib import Path

import tomli_w

from hetreport.run.job import INPUTS


def portable(path: str, folder: Path) -> str:
    """An input's path from the report's folder if the two may move together, or else absolute.

    A path that is relative already is that of a file in the report.
    """
    if not Path(path).is_absolute():
        return path
    target = Path(path).resolve()
    folder = folder.resolve()
    near = any(target.is_relative_to(place) for place in (folder.parent, Path.cwd().resolve()))
    if near and target.drive == folder.drive:
        return Path(os.path.relpath(target, folder)).as_posix()
    return str(target)


def is_outside(path: str, folder: Path) -> bool:
    """Whether the report can be moved away from this input."""
    return Path(path).is_absolute() and not Path(path).is_relative_to(folder.resolve())


def repointed(settings: bytes, move: Callable[[str], str]) -> bytes:
    """A stored settings file with the path of each input passed through `move`."""
    values = tomllib.loads(settings.decode())
    moved = {name: move(values[name]) for name in INPUTS if name in values}
    return tomli_w.dumps(values | moved).encode()
