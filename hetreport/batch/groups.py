"""Splitting a table into the groups of one or more columns."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hetreport.batch.tasks import SnapshotRows
from hetreport.data.tables import snapshot
from hetreport.data.tables.columns import (
    as_factor,
    is_factor,
    is_text,
    lookalikes,
    names_column,
    resolve_column,
)
from hetreport.data.tables.notes import Note, counted
from hetreport.data.tables.table import Table
from hetreport.errors import InputError, listing

MOST_GROUPS = 10_000


@dataclass(frozen=True)
class Group:
    """`values` has the group's value in each of the columns, as text."""

    values: dict[str, str]
    rows: SnapshotRows


def split(table: Table, source: str, by: Sequence[str]) -> tuple[list[Group], list[str]]:
    """The groups in the order of their values, and what a reader must know about the split."""
    frame = _with_codes_as_factors(table.frame)
    keys = group_labels(frame, by)
    columns = list(keys.columns)
    missing = keys.isna().any(axis=1).to_numpy()
    subject = " or ".join(map(repr, columns))
    if missing.all():
        raise InputError(f"No row of {source} has a group: {subject} is missing in all of them.")
    grouped = keys[~missing].groupby(columns, observed=True, sort=True)
    if grouped.ngroups > MOST_GROUPS:
        raise InputError(
            f"{listing(columns)} splits {source} into {grouped.ngroups:,} groups; the limit is "
            f"{MOST_GROUPS:,}. Is it an identifier or a measurement?"
        )
    groups = []
    for labels, members in grouped:
        values = dict(zip(columns, labels, strict=True))
        groups.append(Group(values, _rows(table, source, values, frame, members.index)))
    notes = [
        f"In {name!r}, {pair[0]!r} and {pair[1]!r} are spelt much alike, but are separate groups."
        for name in columns
        if (pair := lookalikes(list(keys[name].cat.categories)))
    ]
    if missing.any():
        notes.append(
            f"No report covers {counted(int(missing.sum()), 'row')} of {source}, where {subject} "
            f"is missing: {listing(frame.index[missing].tolist(), 8)} (numbered from 0). "
            "If a word such as NA is a real group, name it with --not-missing."
        )
    return groups, notes


def group_labels(frame: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    """Each row's value in each of the columns, as text, by the row's position."""
    return pd.DataFrame(
        {name: _labelled(frame[name]) for name in _columns(by, list(frame.columns))}
    )


def describe(values: dict[str, str]) -> str:
    return ", ".join(f"{name} = {value}" for name, value in values.items())


def _columns(by: Sequence[str], headers: list[str]) -> list[str]:
    names = (
        name for text in by for name in ([text] if names_column(text, headers) else text.split(","))
    )
    return list(dict.fromkeys(resolve_column(name, headers) for name in names))


def _with_codes_as_factors(frame: pd.DataFrame) -> pd.DataFrame:
    """Levels such as 1, 2 and "3+" stay a factor in a group where the word is rare."""
    frame = frame.copy(deep=False)
    for name, column in frame.items():
        if is_factor(column) and not is_text(column.drop_duplicates().dropna()).all():
            frame[name] = as_factor(column)
    return frame


def _labelled(column: pd.Series) -> pd.Categorical:
    """The values as text, in their own order, so that 9 comes before 10. A blank is missing."""
    values = pd.Categorical(column)
    labels = [label if label.strip() else None for label in map(_label, values.categories)]
    levels = [label for label in dict.fromkeys(labels) if label is not None]
    return pd.Categorical(np.array([*labels, None], dtype=object)[values.codes], levels)


def _label(value: object) -> str:
    """Whole numbers turn into floats when a cell is missing, which must not rename the groups."""
    if isinstance(value, float):
        return str(value).removesuffix(".0")
    return str(value).removesuffix(" 00:00:00") if isinstance(value, pd.Timestamp) else str(value)


def _rows(
    table: Table, source: str, values: dict[str, str], frame: pd.DataFrame, positions: pd.Index
) -> SnapshotRows:
    where = " and ".join(f"{name!r} is {value!r}" for name, value in values.items())
    note = Note(
        f"This report is about the rows of {source} where {where}. They keep their numbers in the "
        "whole table, counted from 0, to which any other note on reading refers."
    )
    group = {name: _literals(table.frame[name].iloc[positions]) for name in values}
    rows = snapshot.dumps(frame.iloc[positions])
    return SnapshotRows(rows, source, (note, *table.notes), describe(values), group)


def _literals(column: pd.Series) -> tuple[bool | int | float | str, ...]:
    """The column's different values, as code can compare them with it. A date does so as text."""
    values = column.drop_duplicates().tolist()
    return tuple(value if _is_literal(value) else _label(value) for value in values)


def _is_literal(value: object) -> bool:
    return isinstance(value, int | str) or (isinstance(value, float) and math.isfinite(value))
