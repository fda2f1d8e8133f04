"""The private folder in which a run, its runner and its kernel leave things for each other."""

from dataclasses import dataclass
from pathlib import Path

HANDOVER_VARIABLE = "HETREPORT_HANDOVER"


@dataclass(frozen=True)
class Scratch:
    folder: Path

    @property
    def order(self) -> Path:
        """The notebook to execute next, its parameters, and where it goes."""
        return self.folder / "order.json"

    @property
    def handover(self) -> Path:
        return self.folder / "handover.json"

    @property
    def pictures(self) -> Path:
        return self.folder / "pictures"

    @property
    def compiled(self) -> Path:
        """The code of the templates."""
        return self.folder / "compiled"

    @property
    def log(self) -> Path:
        return self.folder / "runner.log"
