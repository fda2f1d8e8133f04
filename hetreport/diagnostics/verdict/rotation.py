"""How large the spread scores of dependent rows get by chance, found from their sums by block."""

import numpy as np

from hetreport.data.design.dependence import RowStructure
from hetreport.diagnostics.verdict.scores import Directions, NullScores, SpreadScores, spread_scores
from hetreport.numerics.arrays import Floats, Integers, batches, column_squares
from hetreport.numerics.blocks import sums_by
from hetreport.numerics.gram import symmetric_root
from hetreport.regression import Regression


class Rotation:
    """The scores are a sum over G blocks: clusters, or stretches of time.

    The data weight every block by 1, and a replicate by a random vector of the same length √G. For
    one direction that is the t test on the blocks' sums, which errs on the safe side when their
    variances differ (Ibragimov and Müller, 2010). Random signs would have too few patterns when the
    blocks are few, or when a factor's level has one or two.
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
        self.directions, self.replicates, self.seed = directions, replicates, rng.integers(2**63)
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
        scores = spread_scores(residuals[:, None], len(residuals))[:, 0]
        parts = self.dependence.parts(scores)
        pieces = np.vstack([self._sums(codes, part) for codes, part in parts])
        rotated, shifts = np.split(self._rotated(np.hstack([pieces, self.shifts / self.units])), 2)
        return SpreadScores(
            self.directions.coordinates(scores), NullScores(rotated, shifts * self.units)
        )

    def _sums(self, codes: Integers, scores: Floats) -> Floats:
        """Each block's coordinates, with what centring the scores took from it put back."""
        sums = self.directions.basis.block_totals(codes, scores) @ self.directions.rotation
        others = np.maximum(len(codes) - np.bincount(codes), 1) / len(codes)
        return sums / np.sqrt(others)[:, None]

    def _rotated(self, pieces: Floats) -> Floats:
        """One weighted sum of the pieces in each column, by the same weights in every call."""
        (count, width), rng = pieces.shape, np.random.default_rng(self.seed)
        draws = rng.standard_normal((min(count, width), self.replicates))
        lengths = column_squares(draws)
        if count > width:  # the weights outside the pieces' span count only by their length
            pieces = symmetric_root(pieces.T @ pieces)
            lengths += rng.chisquare(count - width, self.replicates)
        return pieces.T @ draws * np.sqrt(count / lengths)
