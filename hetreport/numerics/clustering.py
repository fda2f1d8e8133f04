"""Agglomerative clusters of points, and the elbow that suggests how many."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.cluster import hierarchy
from scipy.spatial import KDTree, distance

from hetreport.numerics.arrays import Floats, Integers, batches, row_squares
from hetreport.numerics.resampling import subsample

# Linkage needs every pairwise distance, so beyond this many rows it runs on a subsample.
LINKAGE_ROWS = 2_000
LINKAGES = ("complete", "average", "single", "ward")

_TREE_DIMENSIONS = 5  # in more, a search tree visits most of the points anyway


def nearest(points: Floats, among: Floats) -> Integers:
    """For each standardised point, the position of the nearest row of `among`.

    Rounding error does not decide between two that are equally near.
    """
    if points.shape[1] <= _TREE_DIMENSIONS:
        return KDTree(among.round(9)).query(points.round(9))[1]
    found = np.empty(len(points), dtype=int)
    lifted = np.vstack([among.T, -row_squares(among) / 2])
    lifted[-1] -= 1e-11 * np.arange(len(among))
    for batch in batches(len(points), 4 * len(among)):
        part = points[batch].round(9)
        found[batch] = (np.column_stack([part, np.ones(len(part))]) @ lifted).argmax(axis=1)
    return found


@dataclass(frozen=True)
class Clusters:
    """Labelled points. Any other point belongs to the cluster of the nearest of them."""

    points: Floats
    labels: Integers

    @property
    def count(self) -> int:
        return int(self.labels.max()) + 1

    def assign(self, points: Floats) -> Integers:
        return self.labels[nearest(points, self.points)]

    def at_borders(self) -> "Clusters":
        """The same assignment from fewer points: along a line, those beside another cluster's."""
        if self.points.shape[1] > 1:
            return self
        order = np.argsort(self.points[:, 0], kind="stable")
        changes = np.flatnonzero(np.diff(self.labels[order]))
        kept = order[np.union1d(changes, changes + 1)] if len(changes) else order[:1]
        return Clusters(self.points[kept], self.labels[kept])


class Dendrogram:
    """The tree of standardised points under one of the LINKAGES."""

    def __init__(
        self,
        points: Floats,
        rng: np.random.Generator,
        most: int = LINKAGE_ROWS,
        linkage: str = "complete",
    ) -> None:
        sample = points[subsample(len(points), most, rng)]
        # Rounding and sorting make tied distances break the same way in any unit and row order.
        self.points, self.counts = np.unique(sample.round(9), axis=0, return_counts=True)
        self.rows, self.distinct, self.linkage = len(sample), len(self.points), linkage
        if linkage in ("average", "ward"):  # these count a repeated point each time
            self.points = np.repeat(self.points, self.counts, axis=0)
            self.counts = np.ones(self.rows, dtype=int)

    @cached_property
    def merges(self) -> Floats:
        if len(self.points) < 2:
            return np.empty((0, 4))
        return hierarchy.linkage(self.points, method=self.linkage)

    def cut(self, count: int) -> Clusters:
        size = len(self.points)
        roots = np.arange(2 * size - 1)
        for step in reversed(range(size - count)):
            roots[self.merges[step, :2].astype(int)] = roots[size + step]
        return Clusters(self.points, np.unique(roots[:size], return_inverse=True)[1])

    def within_distances(self) -> Floats:
        """The sum of within-cluster distances (SWD) for 1, 2, … clusters."""
        return np.cumsum([0.0, *(left @ gaps @ right for left, gaps, right in self._joins())])[::-1]

    def diameters(self) -> Floats:
        """The maximum within-cluster distance (MWD) for 1, 2, … clusters."""
        return np.maximum.accumulate([0.0, *(gaps.max() for _, gaps, _ in self._joins())])[::-1]

    def elbow(self, curve: Floats) -> int:
        """The least number of clusters at which one of these curves is furthest below its chord."""
        depths = curve[0] * (1 - np.arange(len(curve)) / (self.rows - 1)) - curve
        return int(np.argmax(depths >= depths.max() - 1e-8 * curve[0])) + 1

    def _joins(self) -> Iterator[tuple[Floats, Floats, Floats]]:
        """For each merger, the distances between its two sides, and the counts of their points."""
        if not len(self.merges):
            return
        # In the order of the tree's leaves, every cluster is a run of points.
        order = hierarchy.leaves_list(self.merges)
        points = self.points[order]
        counts = self.counts[order].astype(float)
        runs = [slice(place, place + 1) for place in np.argsort(order).tolist()]
        for first, second in self.merges[:, :2].astype(int).tolist():
            left = runs[first]
            right = runs[second]
            yield counts[left], distance.cdist(points[left], points[right]), counts[right]
            runs.append(slice(left.start, right.stop))
