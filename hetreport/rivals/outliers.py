"""Sets of rows that are gross errors, rather than a long tail or the noisy end of a spread.

Setting rows aside has a cost, in units of log-likelihood: that of saying which rows they are, and
how far out each lies. This puts them on the scale of the other rivals.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from math import lgamma, log, pi

import numpy as np

from hetreport.numerics.arrays import Floats, Integers
from hetreport.numerics.projection import Projection
from hetreport.rivals.respecification import Respecified
from hetreport.rivals.support import ComparisonRows
from hetreport.rivals.tails import any_tails

_LEAST_DISTANCE = 3.0  # robust standard deviations, within which a row is ordinary
_GAPS = 3  # the widest gaps in the ordered distances, at which sets are cut off
# A set of more rows than both of these is a part of the population.
_FEW = 12
_FEW_SHARE = 0.15
# Nobody would check more rows than both of these, one by one.
_CHECKABLE = 50
_RARE = 0.01
_LARGEST_SHARE = 0.4  # of the residual degrees of freedom, so that the other rows still have a fit
_LEAST_LOG_RANGE = 3.0  # of the distances, which may not be fitted to one or two rows


@dataclass(frozen=True)
class RobustResiduals:
    """Every row's residual under a fit that outliers cannot pull, and its standard deviation."""

    residuals: Floats
    deviations: Floats

    @property
    def standardised(self) -> Floats:
        return self.residuals / self.deviations


@dataclass(frozen=True)
class OutlierSet:
    """`rows` are positions among the model's. `cost` is the minus log density of their responses.

    `evidence` is how much better that explains them than errors with tails of any length.
    """

    rows: Integers
    fit: RobustResiduals
    cost: float
    evidence: float = 0.0

    @classmethod
    def of(cls, rows: Integers, fit: RobustResiduals, projection: Projection) -> "OutlierSet":
        deviations = fit.deviations[rows]
        sizes = _size_cost(fit.residuals[rows] / deviations) + float(np.log(deviations).sum())
        return cls(rows, fit, _place_cost(rows, projection.leverage) + sizes)

    def support(self, sample: ComparisonRows, rival: Respecified) -> float:
        """That of a formula with these rows set aside. A sample pays for those that it holds."""
        kept = ~np.isin(sample.rows, self.rows)
        cost = self.cost * np.count_nonzero(~kept) / len(self.rows)
        return sample.take(kept).support(rival.mean_model(sample).take(kept)) - rival.cost - cost

    def furthest(self, count: int) -> Integers:
        distances = np.abs(self.fit.standardised[self.rows])
        return self.rows[np.argsort(-distances, kind="stable")[:count]]


def is_few(count: int, rows: int) -> bool:
    """Whether so many outliers among so many rows could be mistakes for someone to check."""
    return count <= max(_CHECKABLE, _RARE * rows) and count <= max(_FEW, _FEW_SHARE * rows)


def candidate_sets(
    fit: RobustResiduals, projection: Projection, proposed: Iterable[Integers]
) -> Iterator[OutlierSet]:
    """The `proposed` sets of rows, and those that lie beyond the widest gaps in the distances."""
    free = projection.free
    distances = np.where(free, fit.standardised, 0)
    most = min(max(_FEW, _FEW_SHARE * len(free)), _LARGEST_SHARE * projection.df)
    sets = {tuple(np.sort(rows)) for rows in (*_beyond_gaps(distances, most), *proposed)}
    as_tail = cache(lambda: any_tails(distances[free]))
    for rows in map(np.array, sorted(sets)):
        if not 0 < len(rows) <= most:
            continue
        found = OutlierSet.of(rows, fit, projection)
        cost = found.cost - np.log(fit.deviations[rows]).sum()
        # Rows that cost less as normal errors are no outliers, which spares most of the work.
        if cost < 0.5 * np.sum(distances[rows] ** 2 + log(2 * pi)):
            others = np.delete(distances, rows)[np.delete(free, rows)]
            yield replace(found, evidence=any_tails(others) - cost - as_tail())


def _beyond_gaps(distances: Floats, most: float) -> Iterator[Integers]:
    far = np.flatnonzero(np.abs(distances) > _LEAST_DISTANCE)
    if not len(far):
        return
    order = far[np.argsort(-np.abs(distances[far]), kind="stable")]
    sizes = np.append(np.abs(distances[order]), np.abs(np.delete(distances, far)).max(initial=1))
    gaps = -np.diff(np.log(np.maximum(sizes, 1)))
    gaps = np.round(gaps[: int(most)], 6)
    for cut in np.argsort(-gaps, kind="stable")[:_GAPS]:
        if gaps[cut] > 0:
            yield order[: cut + 1]


def _place_cost(rows: Integers, leverage: Floats) -> float:
    """Of naming the rows among all, or among those whose covariates are at least as unusual."""

    def among(total: int) -> float:
        return lgamma(total + 1) - lgamma(len(rows) + 1) - lgamma(total - len(rows) + 1)

    unusual = int(np.count_nonzero(leverage >= leverage[rows].min() * (1 - 1e-6)))
    return min(among(len(leverage)), among(unusual) + log(4 * unusual)) + log(len(rows))


def _size_cost(distances: Floats) -> float:
    """Of the rows' distances: each on its own, or normal about one common shift."""
    variance = max(float(distances.var()), 1.0)
    around = 0.5 * len(distances) * (log(2 * pi * variance) + distances.var() / variance)
    shifted = _log_uniform_cost(distances.mean(keepdims=True)) + around
    return min(_log_uniform_cost(distances), shifted)


def _log_uniform_cost(distances: Floats) -> float:
    """Each size is uniform on the log scale, over the range that they span."""
    logs = np.log(np.maximum(np.abs(distances), _LEAST_DISTANCE))
    sides = len(np.unique(np.sign(distances)))
    spread = max(_LEAST_LOG_RANGE, sides * np.ptp(logs) * (1 + 2 / len(logs)))
    return float(logs.sum() + len(logs) * log(spread))
