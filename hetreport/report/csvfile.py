"""Tables as CSV in which no cell can be taken for a spreadsheet formula."""

import re
from itertools import groupby
from pathlib import Path

import pandas as pd
import pydantic_core

from hetreport.report.printable import printable

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")
_NEEDS_QUOTES = re.compile('[",\n]')
_BATCH_ROWS = 50_000


def write(table: pd.DataFrame, path: Path) -> None:
    numeric = {name: column.dtype.kind in "biuf" for name, column in table.items()}
    runs = [(kind, list(names)) for kind, names in groupby(table.columns, numeric.get)]
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(map(_cell, table.columns)) + "\n")
        for start in range(0, len(table), _BATCH_ROWS):
            rows = table.iloc[start : start + _BATCH_ROWS]
            parts = [(_numbers if kind else _cells)(rows[names]) for kind, names in runs]
            file.writelines(",".join(line) + "\n" for line in zip(*parts, strict=True))


def _numbers(table: pd.DataFrame) -> list[str]:
    """Each row's text. The JSON encoder writes exact numbers many times faster than pandas does."""
    rows = list(zip(*(column.tolist() for _, column in table.items()), strict=True))
    text = pydantic_core.to_json(rows, inf_nan_mode="null", fallback=lambda gap: None).decode()
    return (
        text[2:-2]
        .replace("null", "")
        .replace("true", "True")
        .replace("false", "False")
        .split("],[")
    )


def _cells(table: pd.DataFrame) -> list[str]:
    columns = (_column_cells(column) for _, column in table.items())
    return list(map(",".join, zip(*columns, strict=True)))


def _column_cells(column: pd.Series) -> list[str]:
    """A text is prepared once, however many rows have it."""
    if pd.api.types.infer_dtype(column, skipna=True) not in ("string", "empty"):
        return list(map(_cell, column))
    codes, distinct = pd.factorize(column)
    cells = [*map(_cell, distinct), ""]  # a missing value has the code -1
    return [cells[code] for code in codes.tolist()]


def _cell(value: object) -> str:
    """A leading apostrophe is how spreadsheets themselves mark text."""
    text = "" if pd.isna(value) is True else str(value)
    if isinstance(value, str) and text.lstrip(" ").startswith(_FORMULA_STARTS):
        text = f"'{text}"
    text = printable(text)
    return '"{}"'.format(text.replace('"', '""')) if _NEEDS_QUOTES.search(text) else text
