"""Letting a user's notebook import their own modules. This runs in the kernel."""

import sys
from pathlib import Path


def import_from(folders: list[str]) -> None:
    """As in Jupyter, the folders come after the standard library and before installed packages."""
    names = [Path(entry).name for entry in sys.path]
    installed = [i for i, name in enumerate(names) if name in ("site-packages", "dist-packages")]
    place = min(installed, default=len(names))
    sys.path[place:place] = folders
