"""What a user says about how the rows belong together, and the structure that follows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hetreport.data.design.dependence import (
    ClusteredRows,
    IndependentRows,
    RowStructure,
    SerialRows,
)
from hetreport.data.design.grouping import Grouping
from hetreport.data.tables.columns import require_sound, resolve_column
from hetreport.data.tables.table import Table
from hetreport.errors import InputError, listing

Cluster: TypeAlias = str | Sequence[str] | None

ROW_ORDER = "row_order"  # the time of rows that stand in their order, unless a column has this name


@dataclass(frozen=True)
class Declared:
    """The names of the columns that say how the rows belong together."""

    cluster: tuple[str, ...] = ()
    time: str | None = None

    @classmethod
    def of(cls, cluster: Cluster, time: str | None) -> "Declared":
        names: Any = [] if cluster is None else cluster
        names = names if isinstance(names, list | tuple) else [names]
        if not all(isinstance(name, str) for name in names) or not isinstance(time, str | None):
            raise InputError(
                "cluster and time take the names of columns, not their values. Add the values to "
                'the data, and write for instance cluster="firm".'
            )
        if len(names) > 2:
            raise InputError(f"cluster takes one column or two, not {listing(names)}.")
        return cls(tuple(names), time)

    @classmethod
    def behind(cls, structure: RowStructure) -> "Declared":
        """What a user would have to say to get this structure."""
        time = structure.time.name if structure.time else None
        return cls(tuple(item.name for item in structure.clusters), time)

    @property
    def columns(self) -> tuple[str, ...]:
        return self.cluster if self.time is None else (*self.cluster, self.time)

    def resolved(self, headers: Sequence[str]) -> "Declared":
        cluster = dict.fromkeys(resolve_column(name, headers) for name in self.cluster)
        time = None if self.time is None else resolve_column(self.time, headers)
        return Declared(tuple(cluster), time)

    def among(self, frame: pd.DataFrame) -> RowStructure:
        """The structure of these rows, in which none of the columns is missing."""
        for name in self.columns:
            require_sound(frame[name])
        structure = self.unchecked(frame)
        for item in structure.clusters:
            if item.count < 2:
                raise InputError(
                    f"There is only one cluster: {item.name!r} is {item.levels.tolist()[0]!r} in "
                    "every row used, and clustered errors compare clusters with each other. Leave "
                    "it out; if the rows are a series, name their time instead."
                )
        time = structure.time
        if time and time.count < 2:
            raise InputError(
                f"The time {time.name!r} is the same in every row used, so it cannot order them."
            )
        return structure

    def unchecked(self, frame: pd.DataFrame) -> RowStructure:
        """The same for rows that may be one cluster or one period, as those of a holdout may."""
        clusters = tuple(Grouping.of(frame[name]) for name in self.cluster)
        time = None if self.time is None else Grouping.in_time(frame[self.time])
        if clusters:
            return ClusteredRows(clusters, time)
        return SerialRows(time) if time else IndependentRows(len(frame))


INDEPENDENT = Declared()


def with_index_columns(table: Table, names: Sequence[str]) -> Table:
    """A level of the index, or the rows' order, becomes a column if it is named."""
    frame = table.frame
    columns: dict[str, ArrayLike] = {}
    for name in (name for name in names if name not in frame.columns):
        if name in frame.index.names:
            columns[name] = frame.index.get_level_values(name)
        elif name == ROW_ORDER:
            columns[name] = np.arange(len(frame))
    return replace(table, frame=frame.assign(**columns)) if columns else table
