"""Zheng's kernel statistic T = Σ K(zᵢ − zⱼ) rᵢ rⱼ / n(n − 1), over i ≠ j, along several axes."""

import numpy as np
from scipy import sparse

from hetreport.numerics.arrays import Floats
from hetreport.numerics.kernel_axes import KernelAxis
from hetreport.numerics.projection import Projection


class KernelSums:
    """T for every axis and bandwidth, from the sums of r within cells. Nothing is n×n."""

    def __init__(self, axes: list[KernelAxis]) -> None:
        self.axes = axes
        self.members = [_members(axis) for axis in axes]
        self.rows = len(axes[0].cells)

    def statistics(self, residuals: Floats) -> Floats:
        """A row for each axis and bandwidth, and a column for each column of residuals."""
        return self._pair_sums(residuals, 1) / (self.rows * (self.rows - 1))

    def std_errors(self, residuals: Floats) -> Floats:
        """The large-sample standard error of T: √(2 Σ K² rᵢ² rⱼ²) / n(n − 1)."""
        sums = np.maximum(self._pair_sums(residuals**2, 2), 0)
        return np.sqrt(2 * sums) / (self.rows * (self.rows - 1))

    def _pair_sums(self, values: Floats, power: int) -> Floats:
        values = np.ascontiguousarray(values)
        own = np.sum(values**2, axis=0)
        results = []
        for axis, members in zip(self.axes, self.members, strict=True):
            sums = members @ values
            for _, kernel in axis.kernels:
                smooth = sums
                peak = 1
                if kernel is not None:
                    smooth = (kernel**2 if power == 2 else kernel) @ sums
                    peak = kernel[0, 0] ** power
                results.append(np.einsum("ij,ij->j", sums, smooth) - peak * own)
        return np.array(results)


def _members(axis: KernelAxis) -> sparse.csc_array:
    rows = len(axis.cells)
    return sparse.csc_array((np.ones(rows), axis.cells, np.arange(rows + 1)), (axis.size, rows))


def is_open(axis: KernelAxis, fit: Projection) -> bool:
    """Whether the residuals of a fit can show anything: the model may fit each cell already."""
    rows = len(axis.cells)
    first = axis.cells == axis.cells[0]
    # One cell nearly always settles it, which spares a pass over the whole model.
    if fit.dummies is None and first.sum() - np.sum(fit.q[first].sum(axis=0) ** 2) > 1e-4 * rows:
        return True
    return bool(((_members(axis) @ fit.matrix()) ** 2).sum() < rows * (1 - 1e-8))


def normal_scores(statistics: Floats) -> Floats:
    """Put each row on one scale, by the cube root that makes a chi-square of its skew normal.

    Every column is treated alike, so a sample stays exchangeable with its replicates. Smallest
    p-values would do the same, but would need many more replicates than there are rows.
    """
    centred = statistics - statistics.mean(axis=1, keepdims=True)
    spread = centred.std(axis=1, keepdims=True)
    scores = centred / np.where(spread > 1e-10 * np.abs(statistics).max(), spread, np.inf)
    skew = np.clip(np.mean(scores**3, axis=1, keepdims=True), 0.01, 3.0)
    return 6 / skew * (np.cbrt(np.maximum(1 + skew * scores / 2, 0)) - 1) + skew / 6
