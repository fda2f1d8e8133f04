"""Telling the format of a file from its first bytes, and handing it to its reader."""

import re

import pandas as pd

from hetreport.data.tables import snapshot
from hetreport.data.tables.files.delimited import read_delimited
from hetreport.data.tables.files.opening import File
from hetreport.data.tables.files.options import with_options
from hetreport.data.tables.files.sentinels import sentinel_notes
from hetreport.data.tables.files.summaries import find_summaries, summary_warning
from hetreport.data.tables.files.typed import read_typed
from hetreport.data.tables.files.words import Gaps
from hetreport.data.tables.files.workbook import read_workbook
from hetreport.data.tables.frames import arrays_of
from hetreport.data.tables.notes import Note
from hetreport.data.tables.reading import Format, Reading
from hetreport.errors import InputError

_SIGNATURES: dict[Format, bytes] = {
    "excel": rb"PK\x03\x04|\xd0\xcf\x11\xe0",
    "parquet": rb"PAR1\x15",
    "stata": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\x00",
    "spss": rb"\$FL[23]",
    "sas": rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB",
}
_FOREIGN = {
    "a PDF document": rb"%PDF-",
    "a picture": rb"\x89PNG|\xff\xd8\xff|GIF8[79]a",
    "an Arrow or Feather file": rb"ARROW1\x00",
    "an SQLite database": rb"SQLite format 3",
    "an R data file": rb"RD[XA][23]\n|X\n\x00\x00",
    "a Python pickle": rb"\x80[\x02-\x05]",
    "an SPSS portable file": rb"(?s).{40}ASCII SPSS PORT FILE",
    "a SAS CPORT file": rb"\*\*COMPRESSED\*\* ",
    "a tar archive": rb"(?s).{257}ustar(\x00|  \x00)",
    "packed with Zstandard, 7-Zip or RAR": rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a",
    "a web page or XML": rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|\?xml|table)",
    "JSON": rb'(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*"[^"]*"\s*:',
}
_FOR_ALL = {"format", "missing", "not_missing", "day_first", "skip_footer"}
_NOT_FOR = {"csv": {"sheet"}, "excel": {"encoding", "delimiter"}}


def read_file(file: File, reading: Reading) -> tuple[pd.DataFrame, list[Note]]:
    start = file.rewound().read(512)
    if snapshot.is_snapshot(start) or file.name.endswith(snapshot.SUFFIX):
        # It was written after the options had been applied.
        frame = snapshot.loads(file.rewound().read())
        return frame, _doubts(frame, reading)
    kind = reading.format or _detect(start, file)
    if kind == "csv":
        frame, notes = read_delimited(file, reading)
    elif kind == "excel":
        frame, notes = read_workbook(file, reading)
    else:
        frame, notes = read_typed(file, kind, reading)
    if not len(frame):
        raise InputError(f"{file.title} has column names, but no rows of data.")
    if file.packing:
        notes.insert(0, Note(f"The file was unpacked from {file.packing}."))
    return frame, notes + _doubts(frame, reading) + _ignored(reading, kind)


def read_frame(frame: pd.DataFrame, reading: Reading) -> tuple[pd.DataFrame, list[Note]]:
    frame, notes = with_options(frame, reading)
    return frame, notes + _doubts(frame, reading) + _ignored(reading, "frame")


def _doubts(frame: pd.DataFrame, reading: Reading) -> list[Note]:
    """Warnings of rows that may be no observations, and of numbers that may be no values."""
    notes = [] if reading.skip_footer == 0 else summary_warning(frame, find_summaries(frame))
    gaps = Gaps(reading)
    for name, values in zip(frame.columns.tolist(), arrays_of(frame), strict=True):
        if values.dtype.kind in "iuf":
            notes += sentinel_notes(name, values, gaps)
    return notes


def _detect(start: bytes, file: File) -> Format:
    """Names mislead: many an .xls is text, and many a .csv a workbook."""
    for kind, signature in _SIGNATURES.items():
        if re.match(signature, start):
            return kind
    for what, signature in _FOREIGN.items():
        if re.match(signature, start):
            raise InputError(f"{file.title} is {what}. Save the table as CSV, Excel or Parquet.")
    return "csv"


def _ignored(reading: Reading, kind: str) -> list[Note]:
    given = set(reading.model_dump(exclude_none=True))
    idle = given & _NOT_FOR[kind] if kind in _NOT_FOR else given - _FOR_ALL
    if kind in ("stata", "spss", "sas"):
        idle.discard("encoding")
    return [
        Note(f"The option --{name.replace('_', '-')} does not apply to these data.", warning=True)
        for name in sorted(idle)
    ]
