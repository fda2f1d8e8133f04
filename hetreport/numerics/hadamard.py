"""Products with the elementwise square of a low-rank matrix, for many columns at once.

With r factors and k columns, going through k matrices of size r×r costs O(nkr²). Writing out a few
rows of the n×n matrix at a time costs O(n²(r + k)), which is less for a wide model.
"""

from collections.abc import Iterator

import numpy as np
from scipy import linalg
from scipy.sparse import linalg as sparse

from hetreport.errors import NotApplicable
from hetreport.numerics.arrays import Floats, Integers, Mask, batches, column_squares
from hetreport.numerics.blocks import sums_by
from hetreport.numerics.projection import Projection
from hetreport.numerics.threads import threads_for

# Up to this many rows, the covariance of the squared residuals is written out and factorised.
DENSE_ROWS = 400

_JITTER = 1e-9  # a factor level with two rows has equal squared residuals, a singular covariance


def squared_product(left: Floats, right: Floats, columns: Floats) -> Floats:
    """((left right')∘(left right')) @ columns."""
    rows = len(left)
    rank = left.shape[1]
    count = columns.shape[1]
    product = np.empty((rows, count))
    if _is_wide(rows, rank, count):
        for batch in batches(rows, rows):
            product[batch] = np.square(left[batch] @ right.T) @ columns
        return product
    sandwiches = _sandwiches(right, columns)
    for batch in _cached_batches(rows, rank, count):
        factors = np.ascontiguousarray(left[batch].T)
        halves = (sandwiches @ factors).reshape(count, rank, factors.shape[1])
        product[batch] = np.einsum("krb,rb->bk", halves, factors)
    return product


def expected_squares(projection: Projection, variances: Floats) -> Floats:
    """(M∘M) @ variances: the mean squared residuals under each column of error variances."""
    product = squared_product(projection.q, projection.q, variances)
    product += (1 - 2 * projection.leverage)[:, None] * variances
    dummies = projection.dummies
    if dummies:
        for factor in projection.group_factors():
            product += _within(dummies.codes, factor, factor, variances)
    return product


def squared_norms(projection: Projection, columns: Floats) -> Floats:
    """a'(M∘M)a for each column a."""
    q = projection.q
    if (columns[projection.leverage > 0.99] != 0).any():  # needs care with rounding
        return np.array([projection.squared_norm(column) for column in columns.T])
    if _is_wide(len(q), q.shape[1], columns.shape[1]):
        return np.einsum("ij,ij->j", columns, expected_squares(projection, columns))
    crossed = (
        np.square(_sandwiches(q, columns)).reshape(columns.shape[1], q.shape[1] ** 2).sum(axis=1)
    )
    crossed += sum(map(column_squares, projection.group_sums(columns)))
    return crossed + np.einsum("i,ij,ij->j", 1 - 2 * projection.leverage, columns, columns)


def solve_squares_covariance(
    projection: Projection,
    variances: Floats,
    rows: Mask,
    columns: Floats,
    dense_rows: int = DENSE_ROWS,
) -> Floats:
    """V⁻¹ columns, where V holds these rows and columns of (MΩM)∘(MΩM), half of Cov(e∘e).

    MΩM is diagonal plus rank 2p, and rank 2 within each absorbed group, so conjugate gradients
    need no n×n matrix.
    """
    q = projection.q
    dummies = projection.dummies
    heavier: Floats = variances[:, None] * q
    local = []
    if dummies:
        heavier = dummies.residuals(heavier)
        unit = dummies.entries
        other = dummies.combine(dummies.totals(variances * unit)) / 2 - variances * unit
        local = [(unit[rows], other[rows]), (other[rows], unit[rows])]
    codes = dummies.codes[rows] if dummies else np.empty(0, dtype=int)
    mixed = q @ projection.sandwich(variances) / 2 - heavier
    left = np.hstack([q, mixed])[rows]
    right = np.hstack([mixed, q])[rows]
    own = variances[rows]
    crossed = np.einsum("ij,ij->i", left, right) + sum(a * b for a, b in local)
    scale = np.maximum(own + crossed, 1e-12 * own.max())[:, None]  # the root of V's diagonal
    scaled = columns / scale
    if len(own) <= dense_rows:
        together = sum(np.outer(a, b) * (codes[:, None] == codes) for a, b in local)
        matrix = np.square(np.diag(own) + left @ right.T + together) / (scale * scale.T)
        np.fill_diagonal(matrix, 1 + _JITTER)
        return linalg.lu_solve(linalg.lu_factor(matrix), scaled) / scale

    diagonal = (own * (own + 2 * crossed))[:, None] / scale**2 + _JITTER

    def times(flat: Floats) -> Floats:
        block = flat.reshape(scaled.shape)
        product = squared_product(left, right, plain := block / scale)
        for a, b in local:
            for c, d in (*local, *zip(2 * left.T, right.T, strict=True)):
                product += _within(codes, a * c, b * d, plain)
        return (diagonal * block + product / scale).ravel()

    lengths = np.maximum(np.sqrt(column_squares(scaled)), 1e-300)
    operator = sparse.LinearOperator((scaled.size, scaled.size), times, dtype=float)
    solution, unfinished = sparse.cg(operator, (scaled / lengths).ravel(), rtol=1e-9, maxiter=500)
    if unfinished:
        raise NotApplicable("The squared residuals are too closely related to be weighted.")
    return solution.reshape(scaled.shape) * lengths / scale


def _within(codes: Integers, left: Floats, right: Floats, columns: Floats) -> Floats:
    """left right', but only between the rows of a group, times the columns."""
    return left[:, None] * sums_by(codes, columns, right)[codes]


def _is_wide(rows: int, rank: int, count: int) -> bool:
    return rows * (rank + count + 20) < count * rank * (rank + 20)


def _cached_batches(rows: int, rank: int, count: int) -> Iterator[slice]:
    """Batches small enough for the processor's cache, unless that leaves too few rows in each."""
    return batches(rows, min(10 * rank * count, max(rank * count // 4, 4_000)))


def _sandwiches(factors: Floats, columns: Floats) -> Floats:
    """factors' diag(column) factors for each column, stacked one under another."""
    rank = factors.shape[1]
    count = columns.shape[1]
    total = np.zeros((count * rank, rank))
    with threads_for(*factors.shape):
        for batch in _cached_batches(len(factors), rank, count):
            part, weights = (np.ascontiguousarray(x[batch].T) for x in (factors, columns))
            total += (weights[:, None, :] * part).reshape(count * rank, part.shape[1]) @ part.T
    return total
