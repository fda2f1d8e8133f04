"""How much wider an interval must be because the rows belong together."""

import numpy as np
from scipy import linalg, special

from hetreport.numerics.arrays import Floats, row_squares
from hetreport.numerics.hadamard import expected_squares
from hetreport.variance.family import Problem


class Widening:
    """For estimates that move as the regression of the `misfits` on the orthonormal columns `q`.

    Their standard error is taken twice: from single rows, and from the jackknife over whole
    clusters or from a series' slow cosines. Limits that assume independent rows are stretched by
    the ratio of the two, and by that of Student's quantile to the normal one. They never shrink.
    """

    def __init__(self, problem: Problem, q: Floats, misfits: Floats, *, mixed: bool) -> None:
        """The misfits are `mixed` if they take each squared residual for its own row's variance."""
        alone = misfits / np.maximum(1 - row_squares(q), 1e-6)
        self._alone = _root(q * alone[:, None])
        pieces = problem.dependence.jackknifed_pieces(q, misfits)
        self._together = [(_root(part), df) for part, df in pieces]
        if mixed and problem.model.design.ties_rows:
            lever = np.linalg.pinv(_response(problem, q), 1e-8)
            self._together = [(lever @ root, df) for root, df in self._together]

    def factors(self, contrasts: Floats, level: float) -> Floats:
        """One factor for each row of `contrasts`, which are in the coordinates of q."""
        share = (1 + level) / 2
        alone = special.ndtri(share) * np.sqrt(row_squares(contrasts @ self._alone))
        together = [
            special.stdtrit(df, share) * np.sqrt(row_squares(contrasts @ root))
            for root, df in self._together
        ]
        return np.maximum(np.max(together, axis=0) / np.where(alone > 0, alone, np.inf), 1)


def _response(problem: Problem, q: Floats) -> Floats:
    """How far the squares move along q when the variances do: by half, in a group of two."""
    projection = problem.model.projection
    free = problem.free
    columns = np.zeros((len(free), q.shape[1]))
    columns[free] = q
    return q.T @ (expected_squares(projection, columns) * projection.inflation[:, None])[free]


def _root(scores: Floats) -> Floats:
    """A small matrix L with LL' = scores'scores."""
    return np.asarray(linalg.qr(scores, mode="r")[0][: scores.shape[1]].T)
