"""A formula for users who name only the response, and perhaps the covariates."""

import re
from collections.abc import Sequence

import pandas as pd

from hetreport.data.tables.columns import as_written, is_factor, is_numeric, resolve_column
from hetreport.data.tables.dates import is_date
from hetreport.data.tables.notes import Note
from hetreport.data.tables.quoting import quote
from hetreport.data.tables.table import Table
from hetreport.errors import InputError

_IDENTIFIER_NAME = re.compile(
    r"(?i:(^|[\W_])(id|key|uuid)$|^id[\W_]|^(index|obs|row|rownames?|no|nr|#)\.?$|^unnamed)"
    r"|[a-z]I[Dd]$"
)


def formula_for(
    table: Table, response: str, covariates: Sequence[str] | None, exclude: Sequence[str] = ()
) -> tuple[str, tuple[Note, ...]]:
    """The additive formula of these columns, or of all usable ones that are not in `exclude`."""
    headers = list(table.frame.columns)
    taken = {resolve_column(name, headers) for name in (response, *exclude)}
    notes = []
    if covariates:
        chosen = [covariates] if isinstance(covariates, str) else list(covariates)
        for name in chosen:
            resolve_column(name, headers)
    else:
        chosen = []
        for name in (header for header in headers if header not in taken):
            reason = _unusable(name, table.frame[name])
            if reason:
                notes.append(Note(f"Column {name!r} is left out of the model: {reason}."))
            else:
                chosen.append(as_written(name, headers))
    if not chosen:
        reasons = "".join(f" {note.text}" for note in notes)
        raise InputError(f"No column is left to explain {response!r}.{reasons}")
    return f"{quote(response)} ~ {' + '.join(map(quote, chosen))}", tuple(notes)


def _unusable(name: str, column: pd.Series) -> str | None:
    """Why a column makes no covariate. One with a mistyped cell stays in, to be refused later."""
    values = column.dropna()
    if values.empty:
        return "it is empty"
    if 2 * len(values) < len(column):
        return f"it has a value in only {len(values):,} of {len(column):,} rows"
    if is_date(column):
        return "it holds dates or times"
    distinct = (values.astype(str) if values.dtype == object else values).nunique()
    if distinct == 1:
        return "it is constant"
    if is_numeric(column):
        numbers = values.astype(float)
        whole = distinct == len(column) and (numbers % 1 == 0).all()
        counts_rows = whole and numbers.iloc[0] in (0, 1) and (numbers.diff().iloc[1:] == 1).all()
        identifies = counts_rows or (whole and _IDENTIFIER_NAME.search(name))
    else:
        words = is_factor(column) or _IDENTIFIER_NAME.search(name)
        identifies = words and distinct > max(5, len(values) / 2)
    return "it looks like an identifier" if identifies else None
