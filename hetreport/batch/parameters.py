"""A parameter table: one job in each row, under the keys of a settings file."""

import csv
import io
import re
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from hetreport.data.tables.columns import resolve_column
from hetreport.data.tables.files.charsets import detect_charset
from hetreport.data.tables.files.opening import File, opened
from hetreport.data.tables.files.workbook import open_sheet
from hetreport.errors import InputError, listing, unknown
from hetreport.run.job import INPUTS, STDIN, Job, split_list

NAME = "name"

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_LIST_OF_WORDS = re.compile(r"tuple\[(str|typing\.Literal)")
_DECIMAL_COMMA = re.compile(r"\d*,\d+")


def read_parameters(path: Path) -> list[tuple[str, dict[str, Any]]]:
    """Each row's name and values. Cells stay text, which the job checks as it checks a flag."""
    lines = [(number, cells) for number, cells in enumerate(_cells(path), 1) if any(cells)]
    if len(lines) < 2:
        raise InputError(f"The parameter table '{path}' needs a header and at least one row.")
    fields = _fields(Job)
    try:
        keys = _keys(lines[0][1], fields)
    except InputError as error:
        raise InputError(f"In '{path}': {error}") from None
    rows = []
    for number, cells in lines[1:]:
        stray = [cell for place, cell in enumerate(cells) if cell and place not in keys]
        if stray:
            raise InputError(
                f"Row {number} of '{path}' has {listing(stray)} under no header. "
                "Put a cell that holds commas in double quotes."
            )
        given = {keys[place]: cell for place, cell in enumerate(cells) if cell}
        # A name made of the cells, unlike a number, stays with its row when rows are added.
        name = given.pop(NAME, None) or ", ".join(f"{key}={cell}" for key, cell in given.items())
        values: dict[str, Any] = {}
        for key, cell in given.items():
            table, _, inner = key.rpartition(".")
            value = _path(cell, path) if key in INPUTS else _value(cell, fields[key])
            (values.setdefault(table, {}) if table else values)[inner] = value
        rows.append((name, values))
    return rows


def _cells(path: Path) -> list[list[str]]:
    """Not `load`, whose guesses would turn a reference 007 into 7 and drop a job called NA."""
    if not path.exists():
        raise InputError(f"The parameter table '{path}' does not exist.")
    with opened(path) as found:
        file = replace(found, title=f"The parameter table '{path}'")
        workbook = file.rewound().read(4) in _WORKBOOKS
        rows = _sheet(file) if workbook else _lines(file)
    return [[cell.strip() for cell in row] for row in rows]


def _lines(file: File) -> list[list[str]]:
    with detect_charset(file, None).text(file) as stream:
        text = re.sub(r"\Asep=.", "", stream.read().removeprefix("\ufeff"))
    # No key holds a delimiter, so the header shows which one is in use.
    delimiter = max(",;\t", key=text.lstrip().partition("\n")[0].count)
    try:
        return list(csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"{file.title} cannot be read: {error}.") from None


def _sheet(file: File) -> list[list[str]]:
    rows = open_sheet(file, 0)[0].rows
    return [[f"{c:.15g}" if isinstance(c, float) else str(c) for c in row] for row in rows]


def _fields(model: type[BaseModel], prefix: str = "") -> dict[str, FieldInfo]:
    """The settings, with those of a table under dotted keys, as in TOML."""
    fields: dict[str, FieldInfo] = {}
    for name, field in model.model_fields.items():
        if isinstance(field.annotation, type) and issubclass(field.annotation, BaseModel):
            fields |= _fields(field.annotation, f"{prefix}{name}.")
        else:
            fields[prefix + name] = field
    return fields


def _keys(headers: list[str], fields: dict[str, FieldInfo]) -> dict[int, str]:
    """The key of each column that has a header. A key may also be spelt as its flag."""
    known = [NAME, *fields]
    spellings = {key.rpartition(".")[2]: key for key in known} | {key: key for key in known}
    keys = {}
    for place, header in ((place, header) for place, header in enumerate(headers) if header):
        try:
            keys[place] = spellings[resolve_column(header.replace("-", "_"), spellings)]
        except InputError:
            raise unknown("setting", header, known) from None
    if "out" in keys.values():
        raise InputError(f"A job's folder lies in --out. Call the column {NAME!r}, not 'out'.")
    repeated = [key for key, times in Counter(keys.values()).items() if times > 1]
    if repeated:
        raise InputError(f"More than one column sets {listing(repeated)}.")
    return keys


def _path(cell: str, table: Path) -> str:
    return cell if cell == STDIN or cell.startswith("~/") else str(table.parent / cell)


def _value(cell: str, field: FieldInfo) -> str | list[str]:
    kind = str(field.annotation)
    if _LIST_OF_WORDS.search(kind):  # not of records, such as acceptances, which have commas inside
        return split_list(cell)
    return cell.replace(",", ".") if "float" in kind and _DECIMAL_COMMA.fullmatch(cell) else cell
