"""Rows that are better explained as accidents than as a long tail or as the noisy end of a spread.

Each such row pays for its place and for its size, on the scale of the other rivals.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from math import lgamma, log, pi

import numpy as np

from hetreport.numerics.arrays import Floats, Integers
from hetreport.numerics.projection import Projection
from hetreport.rivals.respecification import Respecified
from hetreport.rivals.support import Sample
from hetreport.rivals.tails import any_tails

_LEAST_DISTANCE = 3.0  # in robust standard deviations
_GAPS = 3  # the widest, at which the ordered distances are cut
_FEW, _FEW_SHARE = 12, 0.15  # more rows than both cannot stand apart from the rest
_CHECKABLE, _RARE = 50, 0.01
_LARGEST_SHARE = 0.4  # of the residual degrees of freedom
_LEAST_RANGE = 3.0


@dataclass(frozen=True)
class Standing:
    """Every row's miss under a fit that outliers cannot pull, and its standard deviation."""

    residuals: Floats
    deviations: Floats


@dataclass(frozen=True)
class Suspects:
    """`rows` are positions among the model's. `cost` is the minus log density of their responses.

    `evidence` is how much better that explains them than errors with tails of any length.
    """

    rows: Integers
    standing: Standing
    cost: float
    evidence: float = 0.0

    def support(self, sample: Sample, rival: Respecified) -> float:
        """That of a formula if these rows are accidents. A sample pays for those that it holds."""
        kept = ~np.isin(sample.rows, self.rows)
        cost = self.cost * np.count_nonzero(~kept) / len(self.rows)
        return sample.take(kept).support(rival.trial(sample).take(kept)) - rival.cost - cost


def is_few(count: int, rows: int) -> bool:
    """More rows than anybody would check are a part of the population, unless they are rare."""
    return count <= max(_CHECKABLE, _RARE * rows) and count <= max(_FEW, _FEW_SHARE * rows)


def suspects(
    standing: Standing, projection: Projection, proposed: Iterable[Integers]
) -> Iterator[Suspects]:
    """The `proposed` sets of rows, and those that lie beyond the widest gaps in the distances."""
    free = projection.free
    distances = np.where(free, standing.residuals / standing.deviations, 0)
    most = min(max(_FEW, _FEW_SHARE * len(free)), _LARGEST_SHARE * projection.df)
    sets = {tuple(np.sort(rows)) for rows in (*_beyond_gaps(distances, most), *proposed)}
    whole = cache(lambda: any_tails(distances[free]))
    for rows in (np.array(rows) for rows in sorted(sets) if 0 < len(rows) <= most):
        found = priced(rows, standing, projection)
        cost = found.cost - np.log(standing.deviations[rows]).sum()
        # Rows that are cheap even as normal errors are no accidents, which spares most of the work.
        if cost < 0.5 * np.sum(distances[rows] ** 2 + log(2 * pi)):
            others = np.delete(distances, rows)[np.delete(free, rows)]
            yield replace(found, evidence=any_tails(others) - cost - whole())


def priced(rows: Integers, standing: Standing, projection: Projection) -> Suspects:
    deviations = standing.deviations[rows]
    sizes = _size_cost(standing.residuals[rows] / deviations) + float(np.log(deviations).sum())
    return Suspects(rows, standing, _place_cost(rows, projection.leverage) + sizes)


def _beyond_gaps(distances: Floats, most: float) -> Iterator[Integers]:
    far = np.flatnonzero(np.abs(distances) > _LEAST_DISTANCE)
    if not len(far):
        return
    order = far[np.argsort(-np.abs(distances[far]), kind="stable")]
    sizes = np.append(np.abs(distances[order]), np.abs(np.delete(distances, far)).max(initial=1))
    # In a tail the kth gap shrinks as 1/k, so it is weighed by its rank.
    gaps = -np.diff(np.log(np.maximum(sizes, 1))) * np.sqrt(np.arange(1, len(order) + 1))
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
    """Of the rows' distances, each on its own or as one group that has been shifted."""

    def alone(values: Floats) -> float:
        """Each size is uniform on the log scale, over the range that they span."""
        logs = np.log(np.maximum(np.abs(values), _LEAST_DISTANCE))
        sides = len(np.unique(np.sign(values)))
        spread = max(_LEAST_RANGE, sides * np.ptp(logs) * (1 + 2 / len(logs)))
        return float(logs.sum() + len(logs) * log(spread))

    variance = max(float(distances.var()), 1.0)
    around = 0.5 * len(distances) * (log(2 * pi * variance) + distances.var() / variance)
    return min(alone(distances), alone(distances.mean(keepdims=True)) + around)
