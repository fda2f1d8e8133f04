"""The columns of a least-squares problem: dense ones, and the dummies of an absorbed factor.

Coefficients and scores have the dense columns' entries first, and then one for each group. Every
operation is linear in the rows, however many groups there are.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from hetreport.errors import NotApplicable
from hetreport.numerics.absorbed import Dummies
from hetreport.numerics.arrays import Floats, Integers, Mask
from hetreport.numerics.blocks import sums_by
from hetreport.numerics.gram import Inverse, gram, gram_function, solve_each
from hetreport.numerics.resampling import subsample

# A method that knows nothing of groups gets their dummies as columns, up to these limits.
_MOST_WRITTEN = 100
_MOST_CELLS = 20_000_000


@dataclass(frozen=True, eq=False)
class Span:
    """The matrix [q, D]. Without `dummies` it is just q."""

    q: Floats
    dummies: Dummies | None = None

    @property
    def width(self) -> int:
        return self.q.shape[1] + (self.dummies.count if self.dummies else 0)

    def combine(self, coefficients: Floats) -> Floats:
        """The matrix times a vector of coefficients, or times one in each column."""
        if self.dummies is None:
            return self.q @ coefficients
        slopes, effects = np.split(coefficients, [self.q.shape[1]])
        return self.q @ slopes + self.dummies.combine(effects)

    def coordinates(self, values: Floats) -> Floats:
        """The transposed matrix times the values."""
        own = self.q.T @ values
        return own if self.dummies is None else np.concatenate([own, self.dummies.totals(values)])

    def take(self, rows: Integers | Mask) -> "Span":
        at = np.flatnonzero(rows) if rows.dtype == bool else np.asarray(rows, dtype=int)
        return Span(self.q.take(at, axis=0), self.dummies and self.dummies.take(at))

    def divided(self, deviations: Floats) -> "Span":
        return Span(self.q / deviations[:, None], self.dummies and self.dummies.divided(deviations))

    def sampled(self, most: int, rng: np.random.Generator, among: Mask | None = None) -> Integers:
        """The positions of all rows, or of a random `most` or so that suit a fit of their own."""
        rows = np.arange(len(self.q)) if among is None else np.flatnonzero(among)
        if self.dummies is None or len(rows) <= most:
            return rows[subsample(len(rows), most, rng)]
        return rows[self.dummies.take(rows).sampled(most, rng)]

    def with_mates(self, rows: Integers, rng: np.random.Generator) -> Integers:
        """Rows that were picked one by one, with the others that their residuals need."""
        return self.dummies.with_mates(rows, rng) if self.dummies else rows

    def matrix(self) -> Any:
        """As one array, which is sparse if there are dummies."""
        if self.dummies is None:
            return self.q
        return sparse.hstack([sparse.csr_array(self.q), self.dummies.matrix], format="csr")

    def written_out(self, method: str) -> Floats:
        """As one dense array, for a `method` that has no form for absorbed effects."""
        if self.dummies is None:
            return self.q
        if self.dummies.count > _MOST_WRITTEN or self.width * len(self.q) > _MOST_CELLS:
            raise NotApplicable(
                f"{method} needs a column for each absorbed group, and {self.dummies.count:,} "
                "groups are too many for that."
            )
        return np.hstack([self.q, self.dummies.matrix.toarray()])

    def sums(self, codes: Integers, values: Floats) -> Any:
        """`coordinates` block by block, for values that the dummies do not explain.

        Groups that lie within the blocks then add only zeros, which are left out. Otherwise the
        result is sparse.
        """
        own = sums_by(codes, self.q, values)
        if self.dummies is None or self.dummies.lie_within(codes):
            return own
        entries = self.dummies.entries * values, (codes, self.dummies.codes)
        return sparse.hstack([sparse.csr_array(own), sparse.csr_array(entries)], format="csr")

    def weighted(self, weights: Floats) -> "NormalEquations":
        return NormalEquations(self, weights)

    def solver_for_each(self) -> Callable[[Floats, Floats], Floats]:
        """A function that gives (X'WX)⁻¹X'v for each column of weights, with that of the values."""
        q = self.q
        dummies = self.dummies
        grams = gram_function(self.q)

        def solve(weights: Floats, values: Floats) -> Floats:
            if dummies is None:
                return solve_each(grams(weights), q.T @ values)
            sizes, *border = (
                sums_by(dummies.codes, weights, dummies.entries * x).T
                for x in (dummies.entries, *q.T)
            )
            crossed = np.stack(border, axis=1)
            alone = dummies.totals(values).T / sizes
            means = crossed / sizes[:, None]
            scores = q.T @ values - np.einsum("kpg,kg->pk", crossed, alone)
            slopes = solve_each(grams(weights) - means @ crossed.mT, scores)
            return np.vstack([slopes, alone.T - np.einsum("kpg,pk->gk", means, slopes)])

        return solve


class NormalEquations:
    """(X'WX)⁻¹ for a span, with the groups eliminated first. Each needs some positive weight."""

    def __init__(self, span: Span, weights: Floats) -> None:
        self._dummies = span.dummies
        self._centred = span.q
        dummies = span.dummies
        if dummies:
            self._sizes = dummies.totals(dummies.entries * weights)
            self._means = sums_by(dummies.codes, span.q, dummies.entries * weights)
            self._means /= self._sizes[:, None]
            self._centred = span.q - dummies.combine(self._means)
        self._inverse = Inverse(gram(self._centred, weights))

    def __call__(self, score: Floats) -> Floats:
        if self._dummies is None:
            return self._inverse(score)
        own, totals = np.split(score, [self._centred.shape[1]])
        slopes = self._inverse(own - self._means.T @ totals)
        return np.concatenate([slopes, (totals.T / self._sizes).T - self._means @ slopes])

    def forms(self) -> Floats:
        """x'(X'WX)⁻¹x for each row x. Times the row's weight, that is its leverage."""
        forms = self._inverse.forms(self._centred)
        dummies = self._dummies
        if dummies:
            forms += dummies.entries**2 / self._sizes[dummies.codes]
        return forms
