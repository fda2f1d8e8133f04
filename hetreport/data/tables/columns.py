"""Which column a name means, and what it is: numbers, or the levels of a factor."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import compress

import numpy as np
import pandas as pd
from pandas.api import types

from hetreport.data.tables.codes import codes_behind, spelt_as_written
from hetreport.data.tables.dates import as_dates, date_labels, is_date
from hetreport.data.tables.origin import cell_at, origin_of
from hetreport.data.tables.quoting import quote
from hetreport.errors import InputError, listing, unknown
from hetreport.numerics.arrays import Floats, Mask

MOST_CODES = 5

_NUMBER_KINDS = {"integer", "floating", "mixed-integer-float", "decimal", "boolean", "empty"}
_REPEAT = re.compile(r" \(column \d+\)$")
# Letters with a stroke have no decomposition that would separate it.
_STROKES = str.maketrans("øłđı", "oldi")


def distinct_headers(headers: Sequence[str]) -> list[str]:
    """Repeated headers get their position, so that they trouble only those who ask for them."""
    counts = Counter(headers)
    marked = [
        f"{name} (column {number})" if counts[name] > 1 else name
        for number, name in enumerate(headers, start=1)
    ]
    return marked if len(set(marked)) == len(marked) else distinct_headers(marked)


def as_written(header: str, headers: Collection[str]) -> str:
    """A header without the position that `distinct_headers` gave it."""
    bare = _REPEAT.sub("", header)
    repeated = bare != header and sum(_REPEAT.sub("", other) == bare for other in headers) > 1
    return bare if repeated else header


def resolve_column(name: str, columns: Collection[str]) -> str:
    """The header that a name means: itself, or else the only one that is spelt much the same."""
    if name in columns:
        return name
    matches = _matches(str(name), columns)
    if len(matches) > 1:
        raise InputError(
            f"More than one column is called {name!r}: {listing(matches)}. Rename the duplicates, "
            "or write one of these names in backticks."
        )
    if not matches:
        raise unknown("column", name, list(columns))
    return matches[0]


def names_column(text: str, columns: Collection[str]) -> bool:
    """Whether the whole text is a column's name, rather than a piece of a formula."""
    return text in columns or ("`" not in text and bool(_matches(text, columns)))


def column_of(frame: pd.DataFrame, name: str) -> pd.Series:
    return frame[resolve_column(name, frame.columns)]


def is_numeric(column: pd.Series) -> bool:
    if column.dtype == object:
        return types.infer_dtype(column, skipna=True) in _NUMBER_KINDS
    return types.is_numeric_dtype(column) and not types.is_complex_dtype(column)


def is_measure(column: pd.Series) -> bool:
    """Whether a column holds numbers that are more than a dummy."""
    # The first rows nearly always settle it, which spares a pass over large data.
    return is_numeric(column) and (column.iloc[:100].nunique() > 2 or column.nunique() > 2)


def require_sound(column: pd.Series) -> None:
    """Raise the fault that the reader found in a column, now that it is needed."""
    fault = origin_of(column).faults.get(column.name)
    if fault:
        raise InputError(fault)


def is_sound(column: pd.Series) -> bool:
    """Whether a column can be used without an error. One that nobody named is used only then."""
    if column.name in origin_of(column).faults or types.is_complex_dtype(column):
        return False
    if column.dtype == object and not all(map(types.is_scalar, column.to_numpy())):
        return False
    if column.dtype.kind != "M" and is_date(column):
        try:
            as_dates(column)
        except InputError:
            return False
    return not (isinstance(column.dtype, pd.ArrowDtype) and column.dtype.type in (list, dict))


def as_numbers(column: pd.Series) -> Floats:
    """The values as floats. The error for a text column points at the first cell to blame."""
    if is_numeric(column):
        return column.to_numpy(dtype=float, na_value=np.nan)
    codes = codes_behind(column)
    if codes is not None:
        return codes
    require_sound(column)
    if is_date(column):
        raise InputError(f"Column {column.name!r} holds dates or times, but numbers are needed.")
    if types.is_complex_dtype(column):
        raise InputError(f"Column {column.name!r} holds complex numbers.")
    text = is_text(column)
    if not text.any():
        raise InputError(
            f"Column {column.name!r} holds numbers stored as text or as categories. Convert it "
            f"first, or write {factor_call(column)} if it is a factor."
        )
    raise InputError(mistyped(column, text))


def mistyped(column: pd.Series, wrong: Mask) -> str:
    """The message for cells that are no numbers, in a column that should hold numbers."""
    others = f" ({wrong.sum():,} cells are like that)" if wrong.sum() > 1 else ""
    return (
        f"Column {column.name!r} must hold numbers, but {cell_at(column, int(np.argmax(wrong)))}"
        f"{others}. Correct the cell, declare it with --missing, or write {factor_call(column)} "
        "if the column is a factor."
    )


def factor_call(column: pd.Series) -> str:
    return f"C({quote(str(column.name))})"


def is_factor(column: pd.Series) -> bool:
    """Whether a column is plainly a factor. Mostly numbers with a typing error is not."""
    if isinstance(column.dtype, pd.CategoricalDtype | pd.IntervalDtype):
        return True
    if is_numeric(column) or column.dtype.kind not in "OU" or is_date(column):
        return False
    if column.name in origin_of(column).faults:
        return False
    counts = _as_text(column).value_counts()
    words = is_text(counts.index.to_series())
    return are_levels(counts.to_numpy()[~words], counts.to_numpy()[words])


def are_levels(numbers: np.ndarray, words: np.ndarray) -> bool:
    """Whether cells make a factor, given how often each distinct number and word occurs.

    A few codes beside a common word, such as 1, 2 and "3+", do. Beside a rare word they do not.
    """
    if len(numbers) > max(MOST_CODES, len(words)):
        return False
    if not len(words) or words.sum() > numbers.sum():
        return True
    return bool(words.min() >= 3 and words.sum() >= 0.05 * numbers.sum())


def as_factor(values: pd.Series | Floats) -> pd.Categorical:
    """Levels in the order that the column gives them, or else sorted; unused ones are left out."""
    series = pd.Series(values)
    if series.dtype.kind == "M":
        series = date_labels(as_dates(series))
    elif series.dtype == object and not is_numeric(series):
        series = _as_text(series)
    factor = pd.Categorical(series).remove_unused_categories()
    return spelt_as_written(factor, values) if isinstance(values, pd.Series) else factor


def lookalikes(levels: Sequence[str]) -> tuple[str, str] | None:
    """Two levels that differ only in letter case, width, spacing or a final point."""
    seen: dict[str, str] = {}
    for level in levels:
        key = " ".join(unicodedata.normalize("NFKC", level).casefold().split()).removesuffix(".")
        if seen.setdefault(key, level) != level:
            return seen[key], level
    return None


def is_text(column: pd.Series) -> Mask:
    numbers = pd.to_numeric(_as_text(column.astype(object)), errors="coerce")
    return (numbers.isna() & column.notna()).to_numpy()


def _as_text(column: pd.Series) -> pd.Series:
    if column.dtype != object or types.infer_dtype(column, skipna=True) == "string":
        return column
    return column.map(str, na_action="ignore")


def _matches(name: str, columns: Collection[str]) -> list[str]:
    key = _folded(name)
    alike = [
        header for header in columns if key in (_folded(header), _folded(_REPEAT.sub("", header)))
    ]
    if alike or not re.fullmatch(r"[^\W\d]\w*\.[\w.]*", name):
        return alike
    # R writes a dot for each space or sign of a header, and an X before a first digit.
    dotted = (re.sub(r"^(?=\d)", "X", re.sub(r"[\W_]", ".", header)) for header in columns)
    return list(compress(columns, (each == name.replace("_", ".") for each in dotted)))


def _folded(name: str) -> str:
    """A name without its letter case, accents, invisible characters, spaces and underscores."""
    letters = unicodedata.normalize("NFKD", name).casefold().translate(_STROKES).removeprefix("# ")
    bare = re.sub(r"[\s_`\u0300-\u036f]", "", letters)
    return "".join(letter for letter in bare if unicodedata.category(letter) != "Cf")
