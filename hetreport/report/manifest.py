"""manifest.json: all that varies between runs, or that identifies one."""

import os
import platform
import re
from collections.abc import Callable
from datetime import UTC, datetime
from hashlib import file_digest
from importlib import metadata
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, field_validator

from hetreport.analysis.records.base import Names, Record
from hetreport.analysis.stored_json import read_stored
from hetreport.report.notebook_content import content_hash
from hetreport.version import __version__

MANIFEST_NAME = "manifest.json"

_OUTPUT_NAME = re.compile(r"(tables/)?\w[\w.-]*")
_LIBRARIES = ("numpy", "scipy", "pandas", "formulaic", "cvxpy", "daqp", "matplotlib", "typst")

GroupValues = dict[str, tuple[bool | int | float | str, ...]]


class Source(Record):
    """Where the data came from.

    `name` is that of a file, or of a batch's group. `sha256` is that of the bytes read, or of the
    snapshot of a data frame. `group` has the values by which a batch chose these rows from the
    whole table, for each column.
    """

    kind: Literal["file", "stdin", "frame"]
    name: str | None
    sha256: str
    group: GroupValues = Field(default_factory=dict)


class Provenance(Record):
    """What a report says about its making, beyond the results.

    `input` is null in a report rendered from results that had lost their manifest. `index` is the
    address of a batch's index, from the report's folder. `holdout` is the back-test's data.
    """

    input: Source | None
    created: datetime
    versions: dict[str, str]
    index: str | None = None
    holdout: Source | None = None


class Manifest(Provenance):
    """`data` is the file to rerun on, relative to the manifest if the two may move together.

    `data_absolute` is where that file was at the time, for a report that is moved without it.
    `holdout_data` and `holdout_absolute` are the same for the holdout.
    `outputs` has the SHA-256 of every file written. `failed` names the formats that could not be.
    `notebooks` has the hash of each notebook's content, which outlasts its being saved again.
    """

    manifest_version: Literal[1] = 1
    data: str | None
    data_absolute: str | None = None
    holdout_data: str | None = None
    holdout_absolute: str | None = None
    command: Names | None
    outputs: dict[str, str]
    notebooks: dict[str, str] = Field(default_factory=dict)
    failed: Names
    seconds: dict[str, float]

    @field_validator("outputs")
    @classmethod
    def _inside_folder(cls, outputs: dict[str, str]) -> dict[str, str]:
        for name in outputs:
            if not _OUTPUT_NAME.fullmatch(name):
                raise ValueError(f"{name!r} is not a file of a report")
        return outputs

    @classmethod
    def of(cls, provenance: Provenance, **facts: Any) -> "Manifest":
        """A manifest that lists no outputs yet."""
        blank: dict[str, Any] = {
            "data": None,
            "command": None,
            "outputs": {},
            "failed": (),
            "seconds": {},
        }
        return cls(**(dict(provenance) | blank | facts))

    def intact(self, folder: Path) -> list[str]:
        """The outputs that still say what they said when they were written."""
        return [name for name in self.outputs if self._is_intact(name, folder / name)]

    def _is_intact(self, name: str, path: Path) -> bool:
        if not path.is_file():
            return False
        if sha256_of(path) == self.outputs[name]:
            return True
        return name in self.notebooks and content_hash(path) == self.notebooks[name]

    def locate(self, folder: Path) -> Path | None:
        """The data of the report in this folder, or where they should be."""
        return _first_found(folder, self.data, self.data_absolute)

    def locate_holdout(self, folder: Path) -> Path | None:
        return _first_found(folder, self.holdout_data, self.holdout_absolute)

    def whereabouts(self, folder: Path) -> dict[str, Path]:
        """The data and the holdout, by their paths as they are stored."""
        places = {self.data: self.locate(folder), self.holdout_data: self.locate_holdout(folder)}
        return {text: place for text, place in places.items() if text and place}

    def repointed(self, move: Callable[[str], str]) -> "Manifest":
        """With the paths of the data and the holdout passed through `move`."""
        paths = {"data": self.data, "holdout_data": self.holdout_data}
        return self.model_copy(update={key: move(path) for key, path in paths.items() if path})

    @classmethod
    def read(cls, folder: Path) -> "Manifest":
        return read_stored(cls, folder / MANIFEST_NAME, "manifest_version")


def _first_found(folder: Path, *names: str | None) -> Path | None:
    places = [folder / name for name in names if name]
    return next(filter(Path.is_file, places), places[0] if places else None)


def provenance_of(source: Source | None, holdout: Source | None = None) -> Provenance:
    versions = {"hetreport": __version__, "python": platform.python_version()}
    versions |= {name: metadata.version(name) for name in _LIBRARIES}
    # The convention of reproducible builds, for those who need the same bytes twice.
    fixed = os.environ.get("SOURCE_DATE_EPOCH", "")
    now = datetime.fromtimestamp(int(fixed), UTC) if fixed.isdecimal() else datetime.now(UTC)
    created = now.replace(microsecond=0)
    return Provenance(input=source, created=created, versions=versions, holdout=holdout)


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return file_digest(file, "sha256").hexdigest()
