"""How the rows belong together: not at all, in clusters, or as a series.

Each way has a type, which knows how to sum, resample and split its rows, and which covariance suits
them. A method that is written against `RowStructure` serves all three.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import ClassVar, Literal, TypeAlias

import numpy as np
import pandas as pd

from hetreport.data.design.grouping import Grouping
from hetreport.errors import HetreportError, NotApplicable
from hetreport.numerics.arrays import Floats, Integers, Mask, row_squares
from hetreport.numerics.blocks import cosine_count, cosine_projections
from hetreport.numerics.cluster_leverage import correct
from hetreport.numerics.projection import Projection
from hetreport.numerics.resampling import signs

# Values for every row, each with the codes of the nearly independent blocks that they fall into.
Parts: TypeAlias = list[tuple[Integers, Floats]]

# With fewer blocks than this, two signs make too few distinct replicates (Webb, 2023).
_FEW_BLOCKS = 12
_SIX_POINTS = np.sqrt([0.5, 1, 1.5] * 2) * np.repeat([1, -1], 3)

_MOST_CORRELATION = 0.9  # leaves the clusters' means some weight


class RowStructure(ABC):
    """Rows fall into nearly independent blocks: single rows, clusters, or stretches of time.

    `covariance` names the estimator that is right on average for such rows. `jackknife` names the
    more cautious one, for a fit whose weights were estimated. `tied_by` is what an estimator must
    know of each row to be consistent. Only independent rows are false.
    """

    covariance: ClassVar[str]
    jackknife: ClassVar[str]
    tied_by: ClassVar[Literal["cluster", "time"] | None]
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
    def series(self) -> Grouping | None:
        """The time, if it alone ties the rows together. In a panel the clusters do."""
        return None

    @property
    def ways(self) -> tuple[Grouping, ...]:
        """What ties the rows together: each way of clustering, or the periods of a series."""
        return self.clusters

    @property
    def followed_in_time(self) -> bool:
        """Whether rows follow each other in time: one to a period, or within a panel's clusters."""
        return False

    def objection(self, message: str) -> str | None:
        """What is to be said against a method that needs independent rows, if these are not."""
        return message

    def require_independent(
        self, message: str, error: type[HetreportError] = NotApplicable
    ) -> None:
        """Refuse such a method, if there is an `objection`."""
        if self.objection(message):
            raise error(message)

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

    def block_pieces(self, scores: Floats) -> list[Floats]:
        """The `pieces`, to check a variance that assumes independent rows. Such rows have none."""
        return self.pieces(scores)

    def block_jackknife(self, q: Floats, errors: Floats) -> list[Floats]:
        """The `jackknifed_pieces`, for the same purpose."""
        return [pieces for pieces, _ in self.jackknifed_pieces(q, errors)]

    def lagged_cells(self, time: Grouping, lags: int) -> tuple[Grouping, Integers]:
        """The cells that a kernel over so many lags sums, and their positions along the time."""
        return time, np.arange(time.count)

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
    tied_by = None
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

    def block_pieces(self, scores: Floats) -> list[Floats]:
        return []

    def block_jackknife(self, q: Floats, errors: Floats) -> list[Floats]:
        return []

    def objection(self, message: str) -> None:
        return None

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
    tied_by = "cluster"

    @property
    def coarsest(self) -> Grouping:
        return min(self.clusters, key=lambda item: (item.count, item.name))

    @property
    def blocks(self) -> tuple[Integers, ...]:
        return tuple(item.codes for item in self.clusters)

    @property
    def followed_in_time(self) -> bool:
        return self.time is not None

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

    def lagged_cells(self, time: Grouping, lags: int) -> tuple[Grouping, Integers]:
        """No lag reaches into another cluster."""
        cells = self.clusters[0].crossed(time)
        positions = cells.levels.to_numpy()
        return cells, positions + positions // time.count * lags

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
    tied_by = "time"
    clusters = ()

    @property
    def series(self) -> Grouping:
        return self.time

    @property
    def ways(self) -> tuple[Grouping, ...]:
        return (self.time,)

    @property
    def followed_in_time(self) -> bool:
        return self.time.count == len(self.time.codes)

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
