"""Theil's best linear unbiased residuals with a scalar covariance matrix (BLUS)."""

import numpy as np

from hetreport.numerics.arrays import Floats, Integers
from hetreport.numerics.projection import Projection


class Blus:
    """The n − p uncorrelated residuals of equal variance that lie nearest their errors.

    They are (J'MJ)^(−1/2) J'e, where J selects the `kept` rows. With USV' the singular value
    decomposition of the omitted rows of Q, that is e₁ − Q₁ V (I + S)⁻¹ U' e₀, which costs O(np).
    Of rows that would serve equally well, the one with the highest of the `lots` is omitted.
    """

    def __init__(self, projection: Projection, lots: Integers) -> None:
        self._q = projection.written_out("Forming BLUS residuals")
        self.omitted = _pivots(Projection(self._q), lots)
        self.kept = np.ones(len(self._q), dtype=bool)
        self.kept[self.omitted] = False
        left, singular, right = np.linalg.svd(self._q[self.omitted])
        self._mixing = (right.T / (1 + singular)) @ left.T

    def __call__(self, residuals: Floats) -> Floats:
        """From least-squares residuals, one sample in each column. Omitted rows come out as 0."""
        result = residuals - self._q @ (self._mixing @ residuals[self.omitted])
        result[self.omitted] = 0
        return result


def _pivots(projection: Projection, lots: Integers) -> Integers:
    """p independent rows: each is the one farthest from the span of those chosen before."""
    q = projection.q
    distances = projection.leverage.copy()
    directions = np.zeros((q.shape[1], q.shape[1]))
    rows = []
    for step in range(q.shape[1]):
        farthest = np.flatnonzero(distances >= distances.max() * (1 - 1e-7))
        rows.append(row := farthest[lots[farthest].argmax()])
        direction = q[row] - directions[:step].T @ (directions[:step] @ q[row])
        directions[step] = direction / np.linalg.norm(direction)
        distances -= (q @ directions[step]) ** 2
    return np.array(rows)
