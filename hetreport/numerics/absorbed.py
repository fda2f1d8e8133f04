"""The dummies of an absorbed factor, held as one number for each row."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from hetreport.numerics.arrays import Floats, Integers
from hetreport.numerics.blocks import sums_by

_SAMPLED_SIZE = 20  # rows that a sample keeps of a group, if it has them


@dataclass(frozen=True, eq=False)
class Dummies:
    """A matrix D whose row i is zero but for `entries[i]` in column `codes[i]`.

    Every column is in use. The entries are 1, or the roots of the rows' weights.
    """

    codes: Integers
    entries: Floats

    @cached_property
    def count(self) -> int:
        return int(self.codes.max()) + 1

    @cached_property
    def squares(self) -> Floats:
        """The diagonal of D'D."""
        return sums_by(self.codes, self.entries**2)

    @cached_property
    def matrix(self) -> sparse.csr_array:
        return sparse.csr_array((self.entries, self.codes, np.arange(len(self.codes) + 1)))

    def normalised(self) -> "Dummies":
        return Dummies(self.codes, self.entries / np.sqrt(self.squares)[self.codes])

    def divided(self, deviations: Floats) -> "Dummies":
        return Dummies(self.codes, self.entries / deviations)

    def take(self, rows: Integers) -> "Dummies":
        return Dummies(regrouped(self.codes, rows)[0], self.entries[rows])

    def totals(self, values: Floats) -> Floats:
        """D' values."""
        return sums_by(self.codes, values, self.entries)

    def combine(self, effects: Floats) -> Floats:
        """D @ effects."""
        return self.matrix @ effects

    def means(self, values: Floats) -> Floats:
        """The least-squares coefficients: each group's weighted mean."""
        return (self.totals(values).T / self.squares).T

    def residuals(self, values: Floats) -> Floats:
        return values - self.combine(self.means(values))

    def medians(self, values: Floats) -> Floats:
        """Coefficients that fewer than half of a group's rows cannot pull."""
        ratios = values / self.entries
        ordered = ratios[np.lexsort([ratios, self.codes])]
        sizes = np.bincount(self.codes)
        starts = np.cumsum(sizes) - sizes
        return (ordered[starts + (sizes - 1) // 2] + ordered[starts + sizes // 2]) / 2

    def lie_within(self, codes: Integers) -> bool:
        """Whether all the rows of a group share one of these other codes."""
        parents = np.empty(self.count, dtype=codes.dtype)
        parents[self.codes] = codes
        return np.array_equal(parents[self.codes], codes)

    def sampled(self, most: int, rng: np.random.Generator) -> Integers:
        """About `most` rows, each with the same chance, but together with others of its group.

        Rows drawn one by one would mostly be alone in their group, and so have no residual.
        """
        share = most / len(self.codes)
        within = np.clip(_SAMPLED_SIZE / np.bincount(self.codes), share, 1)
        drawn = rng.random(self.count) < share / within
        return np.flatnonzero(rng.random(len(self.codes)) < (within * drawn)[self.codes])

    def with_mates(self, rows: Integers, rng: np.random.Generator) -> Integers:
        """These rows, and enough others of their groups to give them residuals."""
        within = _SAMPLED_SIZE / np.bincount(self.codes)
        within[np.bincount(self.codes[rows], minlength=self.count) == 0] = 0
        return np.union1d(rows, np.flatnonzero(rng.random(len(self.codes)) < within[self.codes]))


def regrouped(codes: Integers, rows: Integers) -> tuple[Integers, Integers]:
    """Codes from 0 for these rows, and the old code of each new one.

    The second copy of a resampled row goes to a second copy of its group. In the first, the two
    would pass for independent rows that agree.
    """
    own = codes[rows]
    order = np.argsort(rows, kind="stable")
    copies = np.empty(len(rows), dtype=int)
    count = int(own.max(initial=0)) + 1
    copies[order] = np.arange(len(rows)) - rows[order].searchsorted(rows[order])
    keys, found = np.unique(copies * count + own, return_inverse=True)
    return found, keys % count
