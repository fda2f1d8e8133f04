"""The residual maker M = I − QQ' and its elementwise square, without an n×n matrix.

With absorbed effects Q is [q, D], where D has the groups' dummies, scaled to length 1.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from hetreport.numerics.arrays import Floats, Integers, Mask, batches, row_squares
from hetreport.numerics.basis import RANK_TOLERANCE, factorise
from hetreport.numerics.blocks import sums_by
from hetreport.numerics.span import Span

# A row whose leverage is this close to 1 is fitted exactly, whatever its response.
PINNED_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Projection(Span):
    """Least-squares projection off a span whose columns are orthonormal."""

    @classmethod
    def of(cls, span: Span, tolerance: float = RANK_TOLERANCE) -> "Projection":
        dummies = span.dummies
        return cls(factorise(span.q, tolerance, dummies).q, dummies and dummies.normalised())

    @cached_property
    def leverage(self) -> Floats:
        return np.minimum(row_squares(self.q) + self.group_leverage, 1.0)

    @property
    def group_leverage(self) -> Floats | float:
        """The part that is due to the absorbed effects: a row's share in its group's weight."""
        return self.dummies.entries**2 if self.dummies else 0.0

    @cached_property
    def pinned(self) -> Mask:
        """Rows with leverage 1. Their residual is zero and says nothing about their variance."""
        return self.leverage > 1 - PINNED_TOLERANCE

    @cached_property
    def free(self) -> Mask:
        """The rows that are not pinned."""
        return ~self.pinned

    @cached_property
    def inflation(self) -> Floats:
        """1/(1 − h), which gives every squared residual the same mean; 0 in pinned rows."""
        return np.where(self.pinned, 0.0, 1 / np.maximum(1 - self.leverage, PINNED_TOLERANCE))

    @property
    def df(self) -> int:
        return len(self.q) - self.width

    def residuals(self, responses: Floats) -> Floats:
        """M applied to one response, or to one in each column."""
        left = responses - self.q @ (self.q.T @ responses)
        if self.dummies:
            left -= self.dummies.combine(self.dummies.totals(responses))
        return left

    def whitened(self, deviations: Floats) -> "Projection":
        """That of the rows over their deviations. Quicker than `of`, if those differ little."""
        span = self.divided(deviations)
        dummies = span.dummies and span.dummies.normalised()
        q = dummies.residuals(span.q) if dummies else span.q
        root = np.linalg.cholesky(q.T @ q)
        return Projection(linalg.solve_triangular(root, q.T, lower=True).T, dummies)

    def entries(self, first: Integers, second: Integers) -> Floats:
        """The hat matrix at these pairs of rows."""
        found = np.einsum("ij,ij->i", self.q[first], self.q[second])
        dummies = self.dummies
        if dummies:
            together = dummies.codes[first] == dummies.codes[second]
            found += dummies.entries[first] * dummies.entries[second] * together
        return found

    def columns(self, rows: Integers) -> Floats:
        """These columns of M."""
        found = -self.q @ self.q[rows].T
        if self.dummies:
            found -= (self.dummies.matrix @ self.dummies.matrix[rows].T).toarray()
        found[rows, np.arange(len(rows))] += 1
        return found

    def group_factors(self) -> Iterator[Floats]:
        """The effects add Σ ff' to M∘M, over these f, between the rows of each group."""
        dummies = self.dummies
        if dummies:
            yield dummies.entries**2
            yield from (2**0.5 * dummies.entries * column for column in self.q.T)

    def group_sums(self, columns: Floats) -> Iterator[Floats]:
        """For each of the `group_factors`, its products with the columns, summed by group."""
        dummies = self.dummies
        if dummies:
            yield from (sums_by(dummies.codes, columns, f) for f in self.group_factors())

    def sandwich(self, weights: Floats) -> Floats:
        """Q' diag(weights) Q. Rows with weight 0 cost nothing, which suits indicators."""
        q = self.q
        if 2 * np.count_nonzero(weights) < len(weights):
            q = q[weights != 0]
            weights = weights[weights != 0]
        return (q.T * weights) @ q

    def squared_form(self, columns: Floats) -> Floats:
        """columns' (M∘M) columns."""
        sandwiches = np.array([self.sandwich(column).ravel() for column in columns.T])
        form = (columns.T * (1 - 2 * self.leverage)) @ columns + sandwiches @ sandwiches.T
        return form + sum(sums.T @ sums for sums in self.group_sums(columns))

    def squared_norm(self, weights: Floats) -> float:
        """weights' (M∘M) weights, accurate also when rows of leverage near 1 weigh hugely."""
        # The short formula subtracts two terms of size 1 to get (1 − h)², so the few rows with
        # extreme leverage have their columns of M written out.
        weights = np.where(self.pinned, 0, weights)
        extreme = np.flatnonzero((self.leverage > 0.99) & (weights != 0))
        rest = weights.copy()
        rest[extreme] = 0
        crossed = sum(
            (weights + rest) @ self.columns(extreme[part]) ** 2 @ weights[extreme[part]]
            for part in batches(len(extreme), len(weights))
        )
        return float(self.squared_form(rest[:, None])[0, 0] + crossed)
