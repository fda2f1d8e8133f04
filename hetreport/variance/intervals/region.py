"""Olive's (2018) bootstrap confidence region for all the variances (§3.4.4 of Farrar's thesis)."""

import numpy as np
from numpy.typing import ArrayLike

from hetreport.display import Card, Displayed
from hetreport.errors import InputError
from hetreport.numerics.arrays import Floats
from hetreport.variance.intervals.bootstrap import VarianceDraws

_NEGLIGIBLE = 1e-3  # of the variance along the longest axis


class VarianceRegion(Displayed):
    """The vectors of variances whose squared Mahalanobis distance from the fit is at most `cutoff`.

    Distances are between log variances, whose precision does not depend on their size, and the
    replicates' are studentised. A model with q parameters gives replicates whose covariance has
    rank about q, not n, so the region has `dimension` axes. What lies off them is measured against
    the shortest axis.
    """

    def __init__(self, estimates: Floats, replicates: VarianceDraws, level: float) -> None:
        draws = np.log(replicates.variances)
        self.level = level
        self.failed = replicates.failed
        self.replicates = draws.shape[1] + replicates.failed
        self._centre = np.log(estimates)
        self._scale = np.maximum(draws.std(axis=1, ddof=1), 1e-3)
        centred = (draws - draws.mean(axis=1, keepdims=True)) / self._scale[:, None]
        axes, sizes, _ = np.linalg.svd(centred / np.sqrt(draws.shape[1] - 1), full_matrices=False)
        self.dimension = int(np.sum(sizes**2 >= _NEGLIGIBLE * sizes[0] ** 2))
        self._axes = axes[:, : self.dimension].copy()
        self._variances = np.maximum(sizes[: self.dimension] ** 2, 1e-30)
        share = _olive_share(level, self.dimension, draws.shape[1])
        distances = self._distances(draws) * replicates.shrinkage**2
        self.cutoff = float(np.quantile(distances, share, method="inverted_cdf"))

    def distance(self, variances: ArrayLike) -> float:
        """The squared distance of one variance for each row used, in their order."""
        values = np.asarray(variances, dtype=float)
        if values.shape != self._centre.shape or not np.isfinite(values).all():
            raise InputError(f"Give one variance for each of the {len(self._centre):,} rows used.")
        if values.min() > 0:
            return float(self._distances(np.log(values)[:, None])[0])
        return np.inf

    def contains(self, variances: ArrayLike) -> bool:
        return self.distance(variances) <= self.cutoff

    def _distances(self, columns: Floats) -> Floats:
        offsets = (columns - self._centre[:, None]) / self._scale[:, None]
        along = self._axes.T @ offsets
        off = np.sum((offsets - self._axes @ along) ** 2, axis=0)
        return (1 / self._variances) @ along**2 + off / self._variances[-1]

    def _card(self) -> Card:
        facts: dict[str, object] = {
            "Dimension": self.dimension,
            "Largest squared distance": self.cutoff,
            "Replicates": f"{self.replicates:,}, of which {self.failed:,} failed",
        }
        return Card(f"{self.level:.0%} confidence region for the variances", facts)


def _olive_share(level: float, dimension: int, replicates: int) -> float:
    """The level, raised because the replicates also estimated their own covariance (3.111)."""
    alpha = 1 - level
    ratio = dimension / replicates
    extra = min(0.05, ratio) if alpha > 0.1 else min(alpha / 2, 10 * alpha * ratio)
    return level if level < 0.999 and extra < 0.001 else min(level + extra, 1.0)
