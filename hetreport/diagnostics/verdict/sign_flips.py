"""How large the spread scores of dependent rows get by chance, found from their sums by block."""

import numpy as np

from hetreport.data.design.dependence import RowStructure
from hetreport.diagnostics.verdict.scores import Directions, NullScores, SpreadScores, spread_scores
from hetreport.numerics.arrays import Floats, Integers, batches, column_squares
from hetreport.numerics.blocks import sums_by
from hetreport.numerics.gram import symmetric_root
from hetreport.regression import Regression

# Fewer blocks have too few patterns of signs for a small p-value. For more, signs cost time and
# hardly differ from normal weights.
_FLIPPED_BLOCKS = range(10, 501)


class SignFlips:
    """The scores are a sum over blocks: clusters, or stretches of time.

    A replicate gives each block's sum a random sign. That holds the level however the blocks' own
    variances differ, where a t test on the sums rejects far too seldom. Very few or very
    many blocks get a random vector of the same length instead, which is that t test.
    """

    def __init__(
        self,
        model: Regression,
        dependence: RowStructure,
        directions: Directions,
        replicates: int,
        rng: np.random.Generator,
    ) -> None:
        free = model.projection.free
        self.directions = directions
        self.replicates = replicates
        self.seed = rng.integers(2**63)
        self.dependence = dependence if free.all() else dependence.subset(np.flatnonzero(free))
        q = model.basis.q if free.all() else model.basis.q[free]
        roots = model.design.root_weights[free, None]
        moved = sum(
            (q[rows] / roots[rows]).T @ directions.at(rows)
            for rows in batches(len(q), directions.rank + q.shape[1])
        )
        parts = self.dependence.parts(model.residuals[free])
        self.shifts = np.vstack([sums_by(codes, q, part) for codes, part in parts]) @ moved
        self.units = model.variance**0.5 * np.mean(1 / roots)

    def scored(self, residuals: Floats) -> SpreadScores:
        scores = self.dependence.balanced(spread_scores(residuals[:, None], len(residuals))[:, 0])
        pieces = np.vstack([self._sums(*part) for part in self.dependence.parts(scores)])
        flipped, shifts = np.split(self._flipped(np.hstack([pieces, self.shifts / self.units])), 2)
        null = NullScores(flipped, shifts * self.units)
        return SpreadScores(self.directions.coordinates(scores), null)

    def _sums(self, codes: Integers, scores: Floats) -> Floats:
        """Each block's coordinates, with what centring the scores took from its mean put back."""
        sizes = np.bincount(codes)
        others = np.maximum(len(codes) - sizes, 1) / len(codes)
        taken = sums_by(codes, scores) / np.maximum(sizes, 1) * (others**-0.5 - 1)
        totals = self.directions.basis.block_totals(codes, scores + taken[codes])
        return totals @ self.directions.rotation

    def _flipped(self, pieces: Floats) -> Floats:
        """One signed sum of the pieces in each column, by the same signs in every call."""
        count, width = pieces.shape
        rng = np.random.default_rng(self.seed)
        if count in _FLIPPED_BLOCKS:
            sizes = (batch.stop - batch.start for batch in batches(self.replicates, count))
            return np.hstack([pieces.T @ self.dependence.flips(count, size, rng) for size in sizes])
        draws = rng.standard_normal((min(count, width), self.replicates))
        lengths = column_squares(draws)
        if count > width:  # the weights outside the pieces' span count only by their length
            pieces = symmetric_root(pieces.T @ pieces)
            lengths += rng.chisquare(count - width, self.replicates)
        return pieces.T @ draws * np.sqrt(count / lengths)
