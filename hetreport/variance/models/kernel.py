"""The kernel estimate of the variance, as in the example of Zhou, Song and Thompson (2015)."""

from copy import copy
from typing import Self

import numpy as np

from hetreport.data.covariates.covariate import Covariates
from hetreport.numerics.arrays import Floats, Mask, batches, row_squares
from hetreport.numerics.clustering import nearest
from hetreport.numerics.resampling import subsample
from hetreport.numerics.scaling import Scaling
from hetreport.variance.family import Details, Problem
from hetreport.variance.models.tuning import first_best

BINS = 1_000

_BANDWIDTHS = np.geomspace(8, 1 / 16, 15)


class Binned:
    """The rows at their distinct standardised points, or at the nearest of `bins` random ones."""

    def __init__(self, problem: Problem, bins: int) -> None:
        self.problem = problem
        self.scaling = Scaling.of(problem.covariates.matrix)
        points = self.scaling(problem.covariates.matrix)
        distinct = np.unique(points.round(9), axis=0)
        self.centres = distinct[subsample(len(distinct), bins, problem.rng)]
        self.members = nearest(points, self.centres)
        self.binning: Details = {"bins": bins} if len(distinct) > bins else {}

    def rebuilt(self, problem: Problem) -> Self:
        other = copy(self)
        other.problem = problem
        other.members = nearest(self.scaling(problem.covariates.matrix), self.centres)
        return other

    def totals(self, rows: Mask) -> Floats:
        """Each bin's sum of u in the first row, and its count in the second."""
        members = self.members[rows]
        size = len(self.centres)
        sums = np.bincount(members, self.problem.squares[rows], size)
        return np.array([sums, np.bincount(members, minlength=size)])


class Kernel(Binned):
    """A Nadaraya-Watson average of u = e²/(1 − h), Gaussian in the standardised design columns.

    `bandwidth` is the kernel's standard deviation, by default chosen by generalised
    cross-validation. The parameters are the bins' totals.
    """

    def __init__(
        self, problem: Problem, *, bandwidth: float | None = None, bins: int = BINS
    ) -> None:
        super().__init__(problem, bins)
        self.bandwidth = self._tuned() if bandwidth is None else bandwidth

    def fit(self, rows: Mask) -> Floats:
        return self.totals(rows).ravel()

    def variances(self, parameters: Floats, at: Covariates | None = None) -> Floats:
        points = self.scaling((self.problem.covariates if at is None else at).matrix)
        sums, counts = self._smoothed(parameters, points, self.bandwidth)
        return np.maximum(sums / counts, self.problem.floor)

    def details(self) -> Details:
        return {"bandwidth": self.bandwidth, **self.binning}

    def df(self, parameters: Floats) -> float:
        counts = self._smoothed(parameters, self.centres, self.bandwidth)[1]
        return float(np.sum(1 / counts[self.members[self.problem.free]]))

    def _smoothed(self, parameters: Floats, points: Floats, bandwidth: float) -> Floats:
        """Weighted sums and counts, where the nearest bin has weight 1, so that none underflows."""
        totals = parameters.reshape(2, -1)
        centres = self.centres[totals[1] > 0]
        totals = totals[:, totals[1] > 0]
        offsets = row_squares(centres) / 2
        parts = []
        for batch in batches(len(points), 8 * len(centres)):
            logs = points[batch] @ centres.T - offsets
            logs -= logs.max(axis=1, keepdims=True)
            logs /= bandwidth**2
            parts.append(totals @ np.exp(np.maximum(logs, -50, out=logs), out=logs).T)
        return np.hstack(parts)

    def _tuned(self) -> float:
        rows = self.problem.free
        parameters = self.fit(rows)
        squares = self.problem.squares[rows]
        scores = []
        for bandwidth in _BANDWIDTHS:
            sums, counts = self._smoothed(parameters, self.centres, bandwidth)[
                :, self.members[rows]
            ]
            free = 1 - np.mean(1 / counts)
            # Near interpolation the criterion is 0/0, and favours it by chance.
            scores.append(
                np.mean((squares - sums / counts) ** 2) / free**2 if free > 0.5 else np.inf
            )
        return float(_BANDWIDTHS[first_best(np.array(scores))])
