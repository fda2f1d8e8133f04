"""Formats whose columns have types of their own: Parquet, Stata, SPSS and SAS."""

import re
import shutil
import tempfile
import warnings
from collections import Counter
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hetreport.data.tables.files.calendars import as_times
from hetreport.data.tables.files.charsets import Charset, charset_of_words
from hetreport.data.tables.files.conversion import without_codes
from hetreport.data.tables.files.opening import File, blaming
from hetreport.data.tables.files.options import is_words, with_options
from hetreport.data.tables.files.words import Gaps, tidy
from hetreport.data.tables.frames import as_frame
from hetreport.data.tables.notes import Note
from hetreport.data.tables.origin import Origin
from hetreport.data.tables.reading import Reading
from hetreport.errors import InputError, listing

_TITLES = {"parquet": "Parquet", "stata": "Stata", "spss": "SPSS", "sas": "SAS"}
_STATA_IN_UTF8 = re.compile(rb"<stata_dta><header><release>(?!117)")


@dataclass(frozen=True)
class _Stored:
    """A file's columns, with the label of each code and the format that shows it.

    If the text is `undecoded`, each of its letters stands for one byte, as in Latin-1.
    """

    frame: pd.DataFrame
    labels: dict[str, dict[Any, str]] = field(default_factory=dict)
    formats: dict[str, str] = field(default_factory=dict)
    undecoded: bool = False


def read_typed(file: File, kind: str, reading: Reading) -> tuple[pd.DataFrame, list[Note]]:
    title = _TITLES[kind]
    with blaming(file, title):
        stored = {"parquet": _parquet, "stata": _stata}.get(kind, _readstat)(file, kind, reading)
    notes = [Note(f"The data were read from a {title} file.")]
    if stored.undecoded:
        charset = Charset(reading.encoding) if reading.encoding else _charset(stored)
        stored = _decoded(stored, charset, file)
        notes += filter(None, [charset.doubt])
    frame = as_frame(stored.frame)
    origin = Origin()
    for name, column in frame.items():
        if is_words(column):
            tidied = {cell: tidy(cell) or None for cell in column.dropna().unique()}
            frame[name] = column = column.map(tidied)
        try:
            times = as_times(column, kind, stored.formats.get(name) or "")
            if times is not None:
                frame[name] = times
            elif name in stored.labels:
                column, coded = without_codes(column, Gaps(reading))
                frame[name], labelled = _with_labels(column, stored.labels[name], origin)
                notes += coded + labelled
        except InputError as fault:
            frame[name] = column.map("{:.15g}".format, na_action="ignore")
            origin.faults[name] = str(fault)
    frame, more = with_options(origin.attach(frame), reading)
    return frame, notes + more


def _with_labels(
    column: pd.Series, labels: dict[Any, str], origin: Origin
) -> tuple[pd.Series, list[Note]]:
    """A column is a factor if each of its values has a label. A label for 99 alone is not that."""
    name = column.name
    codes = sorted(column.dropna().unique())
    written = {code: code if isinstance(code, str) else f"{code:.15g}" for code in codes}
    levels = {code: tidy(labels[code]) for code in codes if code in labels}
    if not levels:
        return column, []
    shown = listing((f"{written[code]} = {label}" for code, label in levels.items()), 5)
    if len(levels) < len(codes):
        text = (
            f"{name!r} was read as its codes, since only some have labels: {shown}. If one of "
            "them means a missing value, name it with --missing."
        )
        return column, [Note(text, warning=True, column=name)]
    text = f"{name!r} is a factor, with its value labels as levels."
    uses = Counter(levels.values())
    for code, label in levels.items():
        if uses[label] > 1 or not label:
            levels[code] = f"{label} (code {written[code]})".lstrip()
    if not is_words(column):
        origin.codes[name] = {level: float(code) for code, level in levels.items()}
        text += f" As the response or in arithmetic, it counts by its codes: {shown}."
    factor = pd.Series(pd.Categorical(column.map(levels), list(levels.values())))
    return factor, [Note(text, column=name)]


def _texts(stored: _Stored) -> set[str]:
    """Every name, label and cell that is not ASCII."""
    found = set(stored.frame.columns)
    for labels in stored.labels.values():
        found.update(labels, labels.values())
    for _, column in stored.frame.items():
        found.update(column.dropna().unique() if is_words(column) else ())
    return {text for text in found if isinstance(text, str) and not text.isascii()}


def _charset(stored: _Stored) -> Charset:
    return charset_of_words([text.encode("latin-1") for text in sorted(_texts(stored))])


def _decoded(stored: _Stored, charset: Charset, file: File) -> _Stored:
    spelt = {text: charset.decode(text.encode("latin-1"), file) for text in _texts(stored)}

    def right(text: Any) -> Any:
        return spelt.get(text, text)

    frame = stored.frame.rename(columns=right)
    for name, column in frame.items():
        if spelt and is_words(column):
            frame[name] = column.map(right)
    labels = {
        right(name): {right(code): right(label) for code, label in pairs.items()}
        for name, pairs in stored.labels.items()
    }
    return _Stored(frame, labels, {right(name): form for name, form in stored.formats.items()})


def _library(module: str, kind: str, extra: str) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f"Reading {_TITLES[kind]} files needs an extra: pip install 'hetreport[{extra}]'"
        ) from error


def _parquet(file: File, kind: str, reading: Reading) -> _Stored:
    table = _library("pyarrow.parquet", kind, "parquet").ParquetFile(file.rewound()).read()
    frame = table.to_pandas(date_as_object=False)
    # An index that pandas saved is a column to everyone else.
    unnamed = all(name is None or name in frame.columns for name in frame.index.names)
    return _Stored(frame.reset_index(drop=unnamed and frame.index.dtype.kind != "O"))


def _stata(file: File, kind: str, reading: Reading) -> _Stored:
    """Before Stata 14 a file does not say how its text is encoded, and pandas takes Latin-1."""
    undecoded = not _STATA_IN_UTF8.match(file.rewound().read(40))
    plain = {"convert_categoricals": False, "convert_dates": False}
    with pd.read_stata(file.rewound(), iterator=True, **plain) as reader, warnings.catch_warnings():
        warnings.simplefilter("ignore", UnicodeWarning)  # a stray old string is read as Latin-1
        frame = reader.read()
        sets = reader.value_labels()
        # pandas has no public way to tell a column's set of labels, or its format.
        owners = zip(frame.columns, reader._lbllist, strict=True)
        formats = dict(zip(frame.columns, reader._fmtlist, strict=True))
    # Stata's smallest integers would overflow in a sum.
    wide = {name: np.int64 for name, kind in frame.dtypes.items() if kind.kind == "i"}
    labels = {name: sets[key] for name, key in owners if key in sets}
    return _Stored(frame.astype(wide), labels, formats, undecoded)


def _readstat(file: File, kind: str, reading: Reading) -> _Stored:
    library = _library("pyreadstat", kind, "spss")
    transport = file.rewound().read(6) == b"HEADER"
    for_sas = "read_xport" if transport else "read_sas7bdat"
    function = "read_sav" if kind == "spss" else for_sas
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "data"  # the bytes may have come from a pipe or an archive
        with path.open("wb") as copy:
            shutil.copyfileobj(file.rewound(), copy)

        def read(undecoded: bool) -> _Stored:
            frame, meta = getattr(library, function)(
                str(path),
                disable_datetime_conversion=True,
                encoding="ISO-8859-1" if undecoded else None,
            )
            formats = meta.original_variable_types
            return _Stored(frame, meta.variable_value_labels, formats, undecoded)

        try:
            return read(undecoded=bool(reading.encoding))
        except (UnicodeError, library.ReadstatError):
            return read(undecoded=True)  # the file declares no encoding, or a wrong one
