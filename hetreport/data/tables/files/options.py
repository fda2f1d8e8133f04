"""The reader's options, for data whose columns have their types already."""

import pandas as pd
from pandas.api import types

from hetreport.data.tables.dates import is_date
from hetreport.data.tables.files.cells import gap_note
from hetreport.data.tables.files.conversion import date_column, without_codes
from hetreport.data.tables.files.words import Gaps, tidy
from hetreport.data.tables.notes import Note
from hetreport.data.tables.reading import Reading


def with_options(frame: pd.DataFrame, reading: Reading) -> tuple[pd.DataFrame, list[Note]]:
    """Apply the options that make sense for columns with types. Nothing is guessed."""
    notes = []
    gaps = Gaps(reading)
    if reading.skip_footer:
        frame = frame.iloc[: -reading.skip_footer].copy(deep=False)
        notes.append(Note(f"The last {reading.skip_footer:,} of the rows did not count as data."))
    for name in frame.columns if reading.missing or reading.day_first is not None else ():
        column = frame[name]
        if column.dtype.kind in "iuf":
            column, coded = without_codes(column, gaps)
            notes += coded
        elif is_words(column) or isinstance(column.dtype, pd.CategoricalDtype):
            words = [c for c in column.dropna().unique() if tidy(str(c)) in gaps.extra]
            if words:
                notes.append(gap_note(name, words, column.isin(words).sum()))
                column = column.mask(column.isin(words))
            if reading.day_first is not None and is_date(column):
                done = date_column(column, reading.day_first)
                column = done.values
                notes = notes + done.notes
        frame[name] = column
    return frame, notes


def is_words(column: pd.Series) -> bool:
    return types.infer_dtype(column, skipna=True) == "string"
