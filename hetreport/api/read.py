"""The file reader on its own, for users who prepare their data before they analyse it."""

import os
import warnings
from typing import Any

import pandas as pd

from hetreport.analysis.settings.schema import Settings
from hetreport.data.tables.table import load
from hetreport.errors import HetreportWarning


def read(path: str | os.PathLike[str], **reading: Any) -> pd.DataFrame:
    """Read a data file as `analyze` does, to look at it or prepare it first.

    Titles, units, footnotes and totals are left out, and written numbers and dates are converted.
    A column that is in doubt stays text, and stops only a model that uses it.

    Parameters
    ----------
    path : str or path
        Delimited text, a workbook, or a Parquet, Stata, SPSS or SAS file, which may be packed.
        "-" is standard input.
    **reading
        Overrides of what is detected, as in the setting `reading`: `format`, `sheet`, `encoding`,
        `delimiter`, `decimal`, `thousands`, `header_row`, `skip_footer`, `missing`, `not_missing`
        and `day_first`.

    Returns
    -------
    pandas.DataFrame
        The observations, labelled 0, 1, and so on.

    Raises
    ------
    InputError
        If the file is no table, or an override is unknown or does not fit it.

    Warns
    -----
    HetreportWarning
        Of each doubt that page one would raise, such as a row that may be a total.

    Examples
    --------
    >>> hr.read("engel.csv").shape
    (235, 2)
    >>> len(hr.read("engel.csv", skip_footer=5))
    230
    """
    table = load(path, Settings.of({"reading": reading}).reading)
    for note in table.notes:
        if note.warning:
            warnings.warn(note.text, HetreportWarning, stacklevel=2)
    return table.frame
