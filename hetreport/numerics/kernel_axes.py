"""The axes along which a kernel test looks, with the rows gathered into cells."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from hetreport.numerics.arrays import Floats, Integers

_PAIR_CELLS = 8  # along each side of a plane
_MOST_PAIRED = 6

Kernels = list[tuple[float, Floats | None]]


@dataclass(frozen=True)
class Variable:
    name: str
    values: Floats
    ordered: bool


@dataclass(frozen=True)
class KernelAxis:
    """Each row's cell, and the kernel between cells at each bandwidth.

    A factor has no bandwidth and no kernel: rows are neighbours if they share a level.
    """

    name: str
    cells: Integers
    kernels: Kernels

    @property
    def size(self) -> int:
        return int(self.cells.max()) + 1


def axes_of(
    variables: list[Variable], index: Variable | None, bandwidths: list[float], cells: int
) -> list[KernelAxis]:
    """Each variable and the index on its own, and every pair of variables if there are few.

    A product kernel in all the variables at once finds no neighbours beyond two or three of them.
    """
    singles = [*variables, *([index] if index else [])]
    known: dict[bytes, Kernels] = {}
    axes = [_line(variable, bandwidths, cells, known) for variable in singles]
    if len(variables) <= _MOST_PAIRED:
        narrow = [v for v in variables if v.ordered or len(np.unique(v.values)) <= 2 * _PAIR_CELLS]
        wide = sorted(set(bandwidths))[-2:]
        sides = [_line(variable, wide, _PAIR_CELLS, {}) for variable in narrow]
        axes += [_plane(first, second) for first, second in combinations(sides, 2)]
    return [axis for axis in axes if axis.size > 1]


def _line(
    variable: Variable, bandwidths: list[float], most: int, known: dict[bytes, Kernels]
) -> KernelAxis:
    """The Epanechnikov kernel on mid-ranks, which lie between 0 and 1 whatever the skew or unit.

    Variables without ties have cells of the same sizes, and so share the `known` kernels.
    """
    _, cells, counts = np.unique(variable.values, return_inverse=True, return_counts=True)
    if not variable.ordered:
        return KernelAxis(variable.name, cells, [(np.nan, None)])
    if len(counts) > most:
        coarse = (_mid_ranks(counts) * most).astype(int)[cells]
        _, cells, counts = np.unique(coarse, return_inverse=True, return_counts=True)
    key = counts.tobytes()
    if key not in known:
        places = _mid_ranks(counts)
        distances = places[:, None] - places
        known[key] = [(h, 0.75 * np.maximum(1 - (distances / h) ** 2, 0) / h) for h in bandwidths]
    return KernelAxis(variable.name, cells, known[key])


def _mid_ranks(counts: Integers) -> Floats:
    return (np.cumsum(counts) - counts / 2) / counts.sum()


def _plane(first: KernelAxis, second: KernelAxis) -> KernelAxis:
    used, cells = np.unique(first.cells * second.size + second.cells, return_inverse=True)
    kernels: Kernels = []
    for position in range(max(len(first.kernels), len(second.kernels))):
        product = np.ones((len(used), len(used)))
        bandwidth = np.nan
        for side, places in zip((first, second), np.divmod(used, second.size), strict=True):
            own, kernel = side.kernels[min(position, len(side.kernels) - 1)]
            product *= (np.eye(side.size) if kernel is None else kernel)[np.ix_(places, places)]
            bandwidth = bandwidth if kernel is None else own
        kernels.append((bandwidth, product))
    return KernelAxis(f"{first.name} and {second.name}", cells, kernels)
