"""The file reader on its own, for users who prepare their data before they analyse it."""

import os
import warnings
from typing import Any

import pandas as pd

from hetreport.analysis.settings.schema import Settings
from hetreport.data.tables.table import load
from hetreport.errors import HetreportWarning


def read(path: str | os.PathLike[str], **reading: Any) -> pd.DataFrame:
    """A data file as `analyze` sees it. The options are those of the setting `reading`."""
    table = load(path, Settings.of({"reading": reading}).reading)
    for note in table.notes:
        if note.warning:
            warnings.warn(note.text, HetreportWarning, stacklevel=2)
    return table.frame
