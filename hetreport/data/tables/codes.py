"""Columns that have both numbers and names for them: labelled codes, and codes such as 01002."""

import re

import numpy as np
import pandas as pd

from hetreport.data.tables.notes import Note
from hetreport.data.tables.origin import origin_of
from hetreport.data.tables.quoting import quote
from hetreport.numerics.arrays import Floats

_CODE_NAME = re.compile(
    r"(?i:(^|[\W_])(zip(code)?|post(al)?code|plz|fips|naics|nace|isco|code|id))$|[a-z]I[Dd]$"
)


def codes_behind(column: pd.Series) -> Floats | None:
    """The numbers behind the levels of a factor, if its file had such."""
    if not isinstance(column.dtype, pd.CategoricalDtype):
        return None
    codes = _codes(column)
    if not codes or not all(level in codes for level in column.cat.categories):
        return None
    numbers = [codes[level] for level in column.cat.categories]
    return np.array([*numbers, np.nan])[column.cat.codes.to_numpy()]


def spelt_as_written(factor: pd.Categorical, column: pd.Series) -> pd.Categorical:
    """The factor of a column of numbers, with the levels that its file had."""
    codes = _codes(column)
    texts = {number: text for text, number in codes.items()}
    if texts and len(texts) == len(codes) and all(level in texts for level in factor.categories):
        return factor.rename_categories(texts)
    return factor


def spelt_as_known(factor: pd.Categorical, known: pd.Index) -> pd.Categorical:
    """The levels of new rows, which may have 1002 where the fitted rows had '01002'."""
    unknown = factor.categories.difference(known, sort=False)
    if unknown.empty:
        return factor
    numbers = pd.to_numeric(known.astype(str), errors="coerce")
    if numbers.hasnans or not numbers.is_unique:
        return factor
    positions = numbers.get_indexer(pd.to_numeric(unknown.astype(str), errors="coerce"))
    spelt = {level: known[at] for level, at in zip(unknown, positions, strict=True) if at >= 0}
    return pd.Categorical([spelt.get(level, level) for level in factor])


def twins(codes: dict[str, float]) -> tuple[str, str] | None:
    """Two spellings of one number."""
    seen: dict[float, str] = {}
    for text, number in codes.items():
        if seen.setdefault(number, text) != text:
            return seen[number], text
    return None


def code_notes(column: pd.Series, as_factor: bool) -> list[Note]:
    """A warning if codes get a slope, or if it is in doubt whether two of them are one level."""
    name = str(column.name)
    codes = _codes(column)
    pair = twins(codes)
    numeric = column.dtype.kind in "iuf"
    padded = next((text for text in codes if re.match(r"0[0-9]", text)), None)
    if pair and as_factor and numeric:
        doubt = (
            f"has {pair[0]!r} and {pair[1]!r}, which count as one level. If they are different "
            "codes, put a letter before each code"
        )
    elif pair and as_factor and not padded:
        doubt = f"has the levels {pair[0]!r} and {pair[1]!r}, which count as different"
    elif numeric and not as_factor and (padded or _is_called_a_code(column)):
        sign = f", such as {padded!r}" if padded else ", to judge by its name"
        doubt = (
            f"is used as numbers, but these look like codes{sign}. For a factor, write "
            f"C({quote(name)})"
        )
    else:
        return []
    return [Note(f"Column {name!r} {doubt}.", warning=True, column=name)]


def _codes(column: pd.Series) -> dict[str, float]:
    return origin_of(column).codes.get(column.name, {})


def _is_called_a_code(column: pd.Series) -> bool:
    if not _CODE_NAME.search(str(column.name)):
        return False
    values = column.dropna().unique()
    return bool(len(values) > 2 and (values % 1 == 0).all())
