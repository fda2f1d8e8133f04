"""Robinson's (1987) nearest-neighbour estimate of the variance (§2.2.1.3 of Farrar's thesis)."""

import numpy as np
from scipy.spatial import distance

from hetreport.data.covariates.covariate import Covariates
from hetreport.numerics.arrays import Floats, Mask
from hetreport.numerics.clustering import nearest
from hetreport.variance.family import Details, Problem
from hetreport.variance.models.kernel import BINS, Binned
from hetreport.variance.models.tuning import first_best

_TRIED = 12
_LEAST = 5


class Neighbours(Binned):
    """The mean of u = e²/(1 − h) over the nearest rows in the standardised design columns.

    A row is among its own `neighbours`, and so are all that tie with the last one. Their number is
    by default chosen by the quasi-likelihood of each row without itself. The parameters are the
    variances at the bins, and any other point takes that of the nearest bin.
    """

    def __init__(
        self, problem: Problem, *, neighbours: int | None = None, bins: int = BINS
    ) -> None:
        super().__init__(problem, bins)
        self.gaps = distance.cdist(self.centres, self.centres)
        self.order = np.argsort(self.gaps, axis=1)
        self.count = self._tuned() if neighbours is None else neighbours

    def fit(self, rows: Mask) -> Floats:
        sums, counts = self._pooled(self.totals(rows), self.count)
        return sums / counts

    def variances(self, parameters: Floats, at: Covariates | None = None) -> Floats:
        members = self.members if at is None else nearest(self.scaling(at.matrix), self.centres)
        return np.maximum(parameters[members], self.problem.floor)

    def details(self) -> Details:
        return {"neighbours": self.count, **self.binning}

    def df(self, parameters: Floats) -> float:
        totals = self.totals(self.problem.free)
        return float(np.sum(totals[1] / self._pooled(totals, self.count)[1]))

    def _pooled(self, totals: Floats, count: int) -> Floats:
        """The totals over each bin's neighbourhood of at least `count` rows."""
        reached = np.cumsum(totals[1][self.order], axis=1) >= min(count, totals[1].sum())
        bins = np.arange(len(self.order))
        radii = self.gaps[bins, self.order[bins, reached.argmax(axis=1)]]
        return totals @ (self.gaps <= radii[:, None] + 1e-7).T

    def _tuned(self) -> int:
        rows = self.problem.free
        totals = self.totals(rows)
        squares = self.problem.squares[rows]
        most = len(squares)
        tried = np.unique(np.geomspace(min(_LEAST, most), most, _TRIED).round().astype(int))[::-1]
        losses = []
        for count in tried:
            sums, counts = self._pooled(totals, count)[:, self.members[rows]]
            others = np.maximum((sums - squares) / np.maximum(counts - 1, 1), self.problem.floor)
            losses.append(np.mean(np.log(others) + squares / others))
        return int(tried[first_best(np.array(losses) - min(losses) + 1)])
