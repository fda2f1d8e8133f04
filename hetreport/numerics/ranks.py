"""Ranks and ties, and the distributions of the number of peaks and of Lehmann's trend statistic."""

from functools import cache

import numpy as np
from scipy import special

from hetreport.numerics.arrays import Floats, Integers
from hetreport.numerics.projection import Projection
from hetreport.numerics.tails import SMALLEST_PVALUE, Tails

EXACT_TREND_LENGTH = 12


def tie_codes(values: Floats, tolerance: float = 1e-12) -> Integers:
    """Each value's place among the distinct ones, from 0. Rounding error parts no two values."""
    order = np.argsort(values)
    ordered = values[order]
    sizes = np.abs(ordered)
    steps = np.diff(ordered) > tolerance * np.maximum(sizes[1:], np.median(sizes))
    codes = np.zeros(len(values), dtype=int)
    codes[order[1:]] = np.cumsum(steps)
    return codes


def run_starts(codes: Integers) -> Integers:
    """Where each run of equal codes begins."""
    return np.flatnonzero(np.diff(codes, prepend=-1))


def run_means(values: Floats, starts: Integers) -> Floats:
    """The values, or each column of them, with every run replaced by its mean."""
    if len(starts) == len(values):
        return values
    sizes = np.diff(starts, append=len(values))
    return np.repeat((np.add.reduceat(values, starts).T / sizes).T, sizes, axis=0)


def lots(projection: Projection, residuals: Floats) -> Integers:
    """A place for each row that is as good as random, but that goes with the row when it moves.

    It is made of the decimals of the scaled residual and of a fit that tells unlike rows of the
    design apart. So it changes with neither the units, the order of the rows nor the coefficients.
    """
    scaled = residuals / np.sqrt(np.mean(residuals**2))
    mixed = 31.7 * scaled + 21.1 * projection.combine(projection.coordinates(np.cos(scaled + 1)))
    return tie_codes(1 + (mixed + np.euler_gamma) % 1, 1e-10)


def midranks(values: Floats) -> Floats:
    """The ranks within each column, from 1. Tied values share the mean of theirs."""
    order = np.argsort(values, axis=0)
    steps = np.diff(np.take_along_axis(values, order, axis=0), axis=0) != 0
    positions = np.arange(1.0, len(values) + 1)[:, None]
    first = np.where(np.insert(steps, 0, True, axis=0), positions, 0)
    last = np.where(np.insert(steps, len(steps), True, axis=0), positions, np.inf)
    middle = (np.maximum.accumulate(first) + np.minimum.accumulate(last[::-1])[::-1]) / 2
    ranks = np.empty(values.shape)
    np.put_along_axis(ranks, order, middle, axis=0)
    return ranks


def peak_chances(sizes: Floats) -> Floats:
    """The chance that each run of tied rows after the first holds the largest value so far."""
    return (sizes / np.cumsum(sizes))[1:]


def peaks_tails(chances: Floats, observed: float) -> Tails:
    """Tails of the number of peaks, which is a sum of independent Bernoulli variables.

    The chance of k peaks is that of none times the kth elementary symmetric sum of the odds. Each
    such sum is one cumulative sum of the one before, and nothing is ever subtracted.
    """
    odds = chances / (1 - chances)
    partial = np.full(len(odds) + 1, np.exp(np.log1p(-chances).sum()))
    lower = upper = 0.0
    for count in range(len(odds) + 1):
        mass = partial[-1]
        lower += mass * (count <= observed)
        upper += mass * (count >= observed)
        if mass < max(1e-13 * upper, SMALLEST_PVALUE):
            break
        partial = np.cumsum(odds[count:] * partial[:-1])
    return Tails(min(lower, 1.0), min(upper, 1.0))


def trend_tails(ranks: Floats, positions: Floats, observed: float) -> Tails:
    """Tails of D = Σ(rank − position)² when the ranks come in random order. Both may have ties.

    They are exact for short sequences, and otherwise normal with a continuity correction.
    """
    length = len(ranks)
    if length <= EXACT_TREND_LENGTH:
        masses = _trend_masses(*(tuple(np.sort(2 * x).astype(int)) for x in (ranks, positions)))
        support = np.arange(len(masses)) / 4
        return Tails(masses[support <= observed].sum(), masses[support >= observed].sum())
    spreads = length * np.var(ranks), length * np.var(positions)
    deviation = 2 * np.sqrt(spreads[0] * spreads[1] / (length - 1))
    gap = observed - sum(spreads)
    return Tails(special.ndtr((gap + 1) / deviation), special.ndtr((1 - gap) / deviation))


@cache
def _trend_masses(doubled_ranks: tuple[int, ...], doubled_positions: tuple[int, ...]) -> Floats:
    """The distribution of 4D, built up over the sets of ranks that fill the first positions."""
    length = len(doubled_ranks)
    size = 4 * length * (length**2 - 1) // 3 + 1
    layer = {0: np.eye(1, size)[0]}
    for position in doubled_positions:
        following: dict[int, Floats] = {}
        for used, masses in layer.items():
            for index, rank in enumerate(doubled_ranks):
                if not used >> index & 1:
                    shift = (rank - position) ** 2
                    target = following.setdefault(used | 1 << index, np.zeros(size))
                    target[shift:] += masses[: size - shift]
        layer = following
    (counts,) = layer.values()
    return counts / counts.sum()
