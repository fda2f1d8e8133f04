"""How the rows belong together: not at all, in clusters, or as a series.

Each way has a type, which knows how to sum, resample and split its rows, and which covariance suits
them. A method that is written against `RowStructure` serves all three.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any, ClassVar, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hetreport.data.tables.codes import codes_behind
from hetreport.data.tables.columns import as_factor, is_numeric, require_sound, resolve_column
from hetreport.data.tables.dates import as_dates, is_date
from hetreport.data.tables.origin import cell_at
from hetreport.data.tables.table import Table
from hetreport.errors import InputError, listing
from hetreport.numerics.arrays import Floats, Integers, Mask, row_squares
from hetreport.numerics.blocks import cosine_count, cosine_projections, sums_by
from hetreport.numerics.cluster_leverage import correct
from hetreport.numerics.projection import Projection
from hetreport.numerics.resampling import signs

Cluster: TypeAlias = str | Sequence[str] | None

ROW_ORDER = "row_order"  # the time of rows that stand in their order, unless a column has this name

# Values for every row, each with the codes of the nearly independent blocks that they fall into.
Parts: TypeAlias = list[tuple[Integers, Floats]]

# With fewer blocks than this, two signs make too few distinct replicates (Webb, 2023).
_FEW_BLOCKS = 12
_SIX_POINTS = np.sqrt([0.5, 1, 1.5] * 2) * np.repeat([1, -1], 3)

_MOST_CORRELATION = 0.9  # leaves the clusters' means some weight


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

    def stretches(self, count: int) -> "Grouping":
        """Successive periods, merged into `count` stretches of about the same length."""
        return Grouping(self.name, self.codes * count // self.count, pd.RangeIndex(count))

    def confines(self, factor: Floats) -> bool:
        """Whether each level of a factor, given by its codes, lies within one of these groups."""
        return len(np.unique(factor * self.count + self.codes)) == len(np.unique(factor))


class RowStructure(ABC):
    """Rows fall into nearly independent blocks: single rows, clusters, or stretches of time.

    `covariance` names the estimator that is right on average for such rows. `jackknife` names the
    more cautious one, for a fit whose weights were estimated. Only independent rows are false.
    """

    covariance: ClassVar[str]
    jackknife: ClassVar[str]
    clusters: tuple[Grouping, ...]
    time: Grouping | None

    @property
    def groupings(self) -> tuple[Grouping, ...]:
        """The clusters, and then the time."""
        return tuple(item for item in (*self.clusters, self.time) if item)

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(item.name for item in self.groupings)

    @property
    def declared(self) -> "Declared":
        """What a user would have to say to get this structure."""
        time = self.time.name if self.time else None
        return Declared(tuple(item.name for item in self.clusters), time)

    @property
    def series(self) -> Grouping | None:
        """The time, if it alone ties the rows together. In a panel the clusters do."""
        return None

    @property
    @abstractmethod
    def coarsest(self) -> Grouping:
        """The blocks to resample whole. Of two ways of clustering, the one with fewer clusters."""

    @property
    def blocks(self) -> tuple[Integers, ...]:
        """Each row's block, with one array for each way of clustering."""
        return (self.coarsest.codes,)

    @property
    def score_blocks(self) -> Grouping:
        """The blocks over which a score test of many directions sums."""
        return self.coarsest

    @property
    def periods(self) -> Grouping | None:
        """The spans of time whose spreads can be compared, if there is a time."""
        return self.time

    @abstractmethod
    def subset(self, rows: Integers) -> "RowStructure":
        """The structure of the rows at these positions, which may repeat."""

    def clustered_by(self, clusters: Sequence[Grouping]) -> "ClusteredRows":
        """The same rows and time, with these clusters in place of any others."""
        return ClusteredRows(tuple(clusters), self.time)

    @abstractmethod
    def pieces(self, scores: Floats) -> list[Floats]:
        """Nearly independent rows, whose sum of squares estimates the variance of the scores' sum.

        There is one array for each way of clustering.
        """

    def jackknifed_pieces(self, q: Floats, errors: Floats) -> list[tuple[Floats, int]]:
        """The `pieces` of q'e for orthonormal columns q, each with its degrees of freedom.

        Each row's error, or each cluster's, is taken from the fit on q without it.
        """
        alone = errors / np.maximum(1 - row_squares(q), 1e-6)
        return [(part, len(part)) for part in self.pieces(q * alone[:, None])]

    def parts(self, values: Floats) -> Parts:
        """Parts that add up to the values, and are nearly independent between their blocks."""
        return [(self.score_blocks.codes, values)]

    def restored_parts(self, fit: Projection, residuals: Floats) -> Parts:
        """The `parts` of residuals, with what the fit took from each block put back.

        They are halfway to the misses under the fit without the block: a little more than CR2.
        """
        misses = correct(fit, residuals, self.score_blocks.codes).jackknifed
        return self.parts((residuals + misses) / 2)

    def balanced(self, scores: Floats) -> Floats:
        """Centred scores, weighted so that what the rows of a block share drowns nothing else."""
        return scores

    def signs(self, replicates: int, rng: np.random.Generator) -> Floats:
        """Wild bootstrap multipliers: a row for each `coarsest` block, a column for a replicate."""
        count = self.coarsest.count
        if count < _FEW_BLOCKS:
            return rng.choice(_SIX_POINTS, (count, replicates))
        return self.flips(count, replicates, rng)

    @staticmethod
    def flips(blocks: int, replicates: int, rng: np.random.Generator) -> Floats:
        """Plain signs, for so many blocks of the `parts`."""
        return signs(blocks, replicates, rng)

    def wild_sampler(
        self, fit: Projection, residuals: Floats, rng: np.random.Generator
    ) -> Callable[[int], Floats]:
        """A function that draws so many columns of errors: each block's own, with a random sign."""
        parts = self.restored_parts(fit, residuals)

        def draw(replicates: int) -> Floats:
            flipped = (
                part[:, None] * self.flips(codes.max() + 1, replicates, rng)[codes]
                for codes, part in parts
            )
            return reduce(np.add, flipped)

        return draw

    def resample(self, rng: np.random.Generator) -> Integers:
        """The positions of the rows in one bootstrap sample of whole blocks."""
        blocks = self.coarsest
        times = np.bincount(rng.integers(0, blocks.count, blocks.count), minlength=blocks.count)
        return np.repeat(np.arange(len(blocks.codes)), times[blocks.codes])

    def folds(
        self,
        count: int,
        rng: np.random.Generator,
        *,
        among: Mask | None = None,
        factors: Sequence[Floats] = (),
    ) -> list[Mask]:
        """The held-out rows of at most `count` folds, each made of whole blocks.

        Only rows `among` those marked are held out. The blocks are the coarsest that hide none of
        the `factors`, which are given by their codes: to learn a firm's own level takes rows of
        that firm. Single rows are the last resort.
        """
        rows = len(self.coarsest.codes)
        among = np.ones(rows, dtype=bool) if among is None else among
        usable = (x.codes for x in self._fold_blocks() if not any(map(x.confines, factors)))
        blocks = np.unique(next(usable, np.arange(rows))[among], return_inverse=True)[1]
        labels = np.full(rows, -1)
        labels[among] = (rng.permutation(blocks.max() + 1) % count)[blocks]
        return [labels == fold for fold in range(labels.max() + 1)]

    @abstractmethod
    def _fold_blocks(self) -> Sequence[Grouping]:
        """The ways in which to hold rows out together, the best first."""


@dataclass(frozen=True, eq=False)
class IndependentRows(RowStructure):
    """Each of `count` rows is a block of its own."""

    count: int

    covariance = "HC2"
    jackknife = "HC3"
    clusters = ()
    time = None

    def __bool__(self) -> bool:
        return False

    @property
    def coarsest(self) -> Grouping:
        return Grouping("row", np.arange(self.count), pd.RangeIndex(self.count))

    def subset(self, rows: Integers) -> "IndependentRows":
        return IndependentRows(len(rows))

    def pieces(self, scores: Floats) -> list[Floats]:
        return [scores]

    def restored_parts(self, fit: Projection, residuals: Floats) -> Parts:
        """e/√(1 − h), as in HC2."""
        return self.parts(residuals * np.sqrt(fit.inflation))

    def signs(self, replicates: int, rng: np.random.Generator) -> Floats:
        return self.flips(self.count, replicates, rng)

    def resample(self, rng: np.random.Generator) -> Integers:
        return rng.integers(0, self.count, self.count)

    def _fold_blocks(self) -> Sequence[Grouping]:
        return ()


@dataclass(frozen=True, eq=False)
class ClusteredRows(RowStructure):
    """Rows in one way of clustering or in two. With a `time` they are a panel."""

    clusters: tuple[Grouping, ...]
    time: Grouping | None = None

    covariance = "CR2"
    jackknife = "CR3"

    @property
    def coarsest(self) -> Grouping:
        return min(self.clusters, key=lambda item: (item.count, item.name))

    @property
    def blocks(self) -> tuple[Integers, ...]:
        return tuple(item.codes for item in self.clusters)

    @cached_property
    def cells(self) -> Grouping:
        """The rows that share their cluster in both ways."""
        return reduce(Grouping.crossed, self.clusters)

    def subset(self, rows: Integers) -> "ClusteredRows":
        clusters = tuple(item.subset(rows) for item in self.clusters)
        return ClusteredRows(clusters, self.time and self.time.subset(rows))

    def pieces(self, scores: Floats) -> list[Floats]:
        """The clusters' sums."""
        return [item.sums(scores) for item in self.clusters]

    def jackknifed_pieces(self, q: Floats, errors: Floats) -> list[tuple[Floats, int]]:
        found = []
        for item in self.clusters:
            misses = correct(Projection(q), errors, item.codes).jackknifed
            sums = item.sums(q * misses[:, None]) * np.sqrt(1 - 1 / item.count)
            found.append((sums, max(item.count - 1, 1)))
        return found

    def parts(self, values: Floats) -> Parts:
        """Two crossed ways give two: the coarser way's means, and the rest by the finer way."""
        coarse = self.coarsest
        for fine in self.clusters:
            if fine is not coarse and self.cells.count > fine.count:
                means = (coarse.sums(values) / coarse.sizes)[coarse.codes]
                return [(coarse.codes, means), (fine.codes, values - means)]
        return [(coarse.codes, values)]

    def balanced(self, scores: Floats) -> Floats:
        """Shrink each cluster's mean to the variance that it has among independent rows.

        For m rows whose scores have correlation r, the factor is √((1 − r)/(1 − r + mr)).
        Its square would be most efficient, but would hide a covariate that acts between clusters.
        """
        clusters = self.coarsest
        sizes = clusters.sizes
        totals = clusters.sums(scores)
        products = (totals @ totals - scores @ scores) / max(int(sizes @ (sizes - 1)), 1)
        r = np.clip(products / max(float(np.mean(scores**2)), 1e-300), 0, _MOST_CORRELATION)
        factors = np.sqrt((1 - r) / (1 - r + sizes * r))
        means = totals / sizes
        centre = np.average(means, weights=factors * sizes)
        return scores + (factors * (means - centre) - means)[clusters.codes]

    def _fold_blocks(self) -> Sequence[Grouping]:
        ways = sorted(self.clusters, key=lambda item: item.count)
        return [*ways, SerialRows(self.time).coarsest] if self.time else ways


@dataclass(frozen=True, eq=False)
class SerialRows(RowStructure):
    """One series of T periods, in which neighbours may be alike. A period may have several rows."""

    time: Grouping

    covariance = "EWC"
    jackknife = "EWC"
    clusters = ()

    @property
    def series(self) -> Grouping:
        return self.time

    @cached_property
    def coarsest(self) -> Grouping:
        """ν + 1 stretches, which are as nearly independent as the series' ν cosines."""
        return self.time.stretches(cosine_count(self.time.count) + 1)

    @cached_property
    def score_blocks(self) -> Grouping:
        """2∛T stretches, which in a long series are fewer than those that serve one coefficient.

        The correlation across their ends is lost, and a sum over many directions adds up that loss.
        """
        return self.time.stretches(int(2 * np.cbrt(self.time.count) + 1e-9))

    @property
    def periods(self) -> Grouping:
        return self.coarsest

    def subset(self, rows: Integers) -> "SerialRows":
        return SerialRows(self.time.subset(rows))

    def pieces(self, scores: Floats) -> list[Floats]:
        """The projections on the slowest ν cosines."""
        return [cosine_projections(self.time.sums(scores))]

    def _fold_blocks(self) -> Sequence[Grouping]:
        return [self.coarsest]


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

    def among(self, frame: pd.DataFrame) -> RowStructure:
        """The structure of these rows, in which none of the columns is missing."""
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


def _first_word(column: pd.Series) -> int:
    return int(np.argmax(pd.to_numeric(column.astype(str), errors="coerce").isna()))
