"""How the rows belong together, as the user declared it: in clusters, in time, or both."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hetreport.data.tables.codes import codes_behind
from hetreport.data.tables.columns import as_factor, is_numeric, require_sound, resolve_column
from hetreport.data.tables.dates import as_dates, is_date
from hetreport.data.tables.origin import cell_at
from hetreport.data.tables.table import Table
from hetreport.errors import InputError, listing
from hetreport.numerics.arrays import Floats, Integers
from hetreport.numerics.blocks import cosine_count, cosine_projections, sums_by

Cluster: TypeAlias = str | Sequence[str] | None

ROW_ORDER = "row_order"  # the time of rows that stand in their order, unless a column has this name


@dataclass(frozen=True, eq=False)
class Grouping:
    """The rows by their value in one column: row i has `levels[codes[i]]`.

    The levels are sorted and all in use, so the codes do not depend on the order of the rows.
    """

    name: str
    codes: Integers
    levels: pd.Index

    @classmethod
    def of(cls, column: pd.Series) -> "Grouping":
        """The clusters of a column that has no missing values."""
        factor = as_factor(column)
        return cls(str(column.name), factor.codes.astype(np.intp), factor.categories)

    @classmethod
    def in_time(cls, column: pd.Series) -> "Grouping":
        """The periods of a column of numbers, dates or ordered categories, earliest first."""
        if isinstance(column.dtype, pd.CategoricalDtype):
            if not column.dtype.ordered and codes_behind(column) is None:
                return cls.in_time(column.astype(column.dtype.categories.dtype))
        elif is_date(column):
            column = as_dates(column)
        elif not is_numeric(column):
            raise InputError(
                f"The time {column.name!r} must hold numbers or dates, so that its order is known, "
                f"but {cell_at(column, _first_word(column))}."
            )
        elif (endless := np.isinf(column.to_numpy(dtype=float))).any():
            place = cell_at(column, int(endless.argmax()))
            raise InputError(f"The time {column.name!r} must be finite, but {place}.")
        codes, levels = pd.factorize(column, sort=True)
        return cls(str(column.name), codes, pd.Index(levels))

    @property
    def count(self) -> int:
        return len(self.levels)

    @cached_property
    def sizes(self) -> Integers:
        return np.bincount(self.codes)

    @cached_property
    def order(self) -> Integers:
        """The rows sorted by their level."""
        return np.argsort(self.codes, kind="stable")

    def sums(self, values: Floats) -> Floats:
        return sums_by(self.codes, values)

    def subset(self, rows: Integers) -> "Grouping":
        codes = self.codes[rows]
        used = np.bincount(codes, minlength=self.count) > 0
        return Grouping(self.name, (np.cumsum(used) - 1)[codes], self.levels[used])

    def crossed(self, other: "Grouping") -> "Grouping":
        """The cells of both, sorted by this one and then by the other."""
        cells, codes = np.unique(self.codes * other.count + other.codes, return_inverse=True)
        return Grouping(f"{self.name} and {other.name}", codes, pd.Index(cells))


@dataclass(frozen=True, eq=False)
class Dependence:
    """No, one or two `clusters`, and perhaps a `time`. It is false for independent rows."""

    clusters: tuple[Grouping, ...] = ()
    time: Grouping | None = None

    def __bool__(self) -> bool:
        return bool(self.columns)

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(item.name for item in (*self.clusters, self.time) if item)

    @property
    def series(self) -> Grouping | None:
        """The time, if it alone ties the rows together. In a panel the clusters do."""
        return None if self.clusters else self.time

    @property
    def coarsest(self) -> Grouping:
        """The way of clustering with the fewest clusters, or a series' stretches."""
        if time := self.series:
            return Grouping(time.name, self.blocks[0], pd.RangeIndex(self.blocks[0].max() + 1))
        return min(self.clusters, key=lambda item: (item.count, item.name))

    @cached_property
    def cells(self) -> Grouping:
        """The rows that share their cluster in both ways."""
        return reduce(Grouping.crossed, self.clusters)

    @cached_property
    def blocks(self) -> tuple[Integers, ...]:
        """Each row's block, to resample or hold out whole; one array for each way of clustering.

        A series is cut into ν + 1 stretches, which are as nearly independent as its ν cosines.
        """
        if time := self.series:
            return (time.codes * (cosine_count(time.count) + 1) // time.count,)
        return tuple(item.codes for item in self.clusters)

    def pieces(self, scores: Floats) -> list[Floats]:
        """Nearly independent rows, whose sum of squares estimates the variance of the scores' sum.

        They are the clusters' sums, for each way of clustering, or a series' cosine projections.
        """
        if time := self.series:
            return [cosine_projections(time.sums(scores))]
        return [item.sums(scores) for item in self.clusters] or [scores]

    def subset(self, rows: Integers) -> "Dependence":
        clusters = tuple(item.subset(rows) for item in self.clusters)
        return Dependence(clusters, self.time and self.time.subset(rows))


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

    @property
    def columns(self) -> tuple[str, ...]:
        return self.cluster if self.time is None else (*self.cluster, self.time)

    def resolved(self, headers: Sequence[str]) -> "Declared":
        cluster = dict.fromkeys(resolve_column(name, headers) for name in self.cluster)
        time = None if self.time is None else resolve_column(self.time, headers)
        return Declared(tuple(cluster), time)

    def among(self, frame: pd.DataFrame) -> Dependence:
        """The dependence of these rows, in which none of the columns is missing."""
        for name in self.columns:
            require_sound(frame[name])
        clusters = tuple(Grouping.of(frame[name]) for name in self.cluster)
        time = None if self.time is None else Grouping.in_time(frame[self.time])
        for item in clusters:
            if item.count < 2:
                raise InputError(
                    f"There is only one cluster: {item.name!r} is {item.levels.tolist()[0]!r} in "
                    "every row used, and clustered errors compare clusters with each other. Leave "
                    "it out; if the rows are a series, name their time instead."
                )
        if time and time.count < 2:
            raise InputError(
                f"The time {time.name!r} is the same in every row used, so it cannot order them."
            )
        return Dependence(clusters, time)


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


def _first_word(column: pd.Series) -> int:
    return int(np.argmax(pd.to_numeric(column.astype(str), errors="coerce").isna()))
