"""A table, with a record of where it came from and of what was done to read it."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from hetreport.data.tables.files.formats import read_file, read_frame
from hetreport.data.tables.files.opening import opened
from hetreport.data.tables.frames import as_frame
from hetreport.data.tables.notes import Note
from hetreport.data.tables.reading import Reading

Data: TypeAlias = "Table | pd.DataFrame | Mapping[str, Any] | str | os.PathLike[str]"


@dataclass(frozen=True, eq=False)
class Table:
    """A frame with distinct text headers. A file has `path` and `sha256`, a pipe only the hash."""

    frame: pd.DataFrame
    path: Path | None = None
    sha256: str | None = None
    notes: tuple[Note, ...] = ()


def load(data: Data, reading: Reading | None = None) -> Table:
    """Read a file, or "-" for standard input, or take a pandas or polars frame or a mapping."""
    if isinstance(data, Table):
        return data
    reading = reading or Reading()
    if not isinstance(data, str | os.PathLike):
        frame, notes = read_frame(as_frame(data), reading)
        return Table(frame, notes=tuple(notes))
    with opened(data) as file:
        frame, notes = read_file(file, reading)
    return Table(frame, file.path, file.sha256, tuple(notes))
