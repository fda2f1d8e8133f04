"""Orthonormal bases, with the rank decided once and independently of the columns' units."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from hetreport.numerics.absorbed import Dummies
from hetreport.numerics.arrays import Floats, Integers, batches, column_squares
from hetreport.numerics.threads import threads_for

# A column is redundant when less than this share of its length lies outside the earlier ones.
RANK_TOLERANCE = 1e-10

_BLOCK = 64  # columns that share one matrix product


@dataclass(frozen=True)
class Factorisation:
    """matrix[:, kept] = q @ r, with q orthonormal and r upper triangular."""

    q: Floats
    r: Floats
    kept: Integers

    @property
    def rank(self) -> int:
        return len(self.kept)

    def solve(self, target: Floats) -> Floats:
        """Least-squares coefficients of the kept columns."""
        return linalg.solve_triangular(self.r, self.q.T @ target)


def factorise(
    matrix: Floats,
    tolerance: float = RANK_TOLERANCE,
    dummies: Dummies | None = None,
    first: Sequence[int] = (),
) -> Factorisation:
    """QR factorisation that leaves out each column which the earlier columns determine.

    With `dummies`, which count as the earliest, it is that of what they leave of the matrix.
    The columns at the positions `first` count as earlier than the others, but keep their places.
    """
    if matrix.shape[1] == 0:
        return Factorisation(matrix, np.empty((0, 0)), np.empty(0, dtype=int))
    lengths = np.sqrt(column_squares(matrix))
    lengths[lengths == 0] = 1
    # LAPACK wants columns; a copy in pieces that fit the cache is several times quicker.
    scaled = np.empty(matrix.shape, order="F")
    for rows in batches(len(matrix), 16 * matrix.shape[1]):
        scaled[rows] = matrix[rows] / lengths
    if dummies:
        for column in scaled.T:  # the second pass removes the rounding error of large means
            column[:] = dummies.residuals(dummies.residuals(column))
    with threads_for(*matrix.shape):
        q, r = linalg.qr(scaled, mode="economic", overwrite_a=True, check_finite=False)
    kept = _independent_columns(r, tolerance, first)
    if len(kept) < matrix.shape[1]:
        rotation, r = np.linalg.qr(r[:, kept])
        q = q @ rotation
    return Factorisation(q, r * lengths[kept], kept)


def _independent_columns(r: Floats, tolerance: float, first: Sequence[int]) -> Integers:
    # After the first redundant column the diagonal of r is no guide, so Gram-Schmidt decides.
    if np.all(np.abs(np.diag(r)) > tolerance):
        return np.arange(len(r))
    order = np.argsort(~np.isin(np.arange(r.shape[1]), first), kind="stable")
    r = r[:, order]
    found = np.zeros((len(r), len(r)))
    kept: list[int] = []
    for start in range(0, r.shape[1], _BLOCK):
        earlier = len(kept)
        block = _left_by(found[:earlier], r[:, start : start + _BLOCK].T)
        for index, column in enumerate(block, start):
            column = _left_by(found[earlier : len(kept)], column)
            if tolerance < np.linalg.norm(column) < 1e-3:  # its rounding error would be magnified
                column = _left_by(found[: len(kept)], column)
            length = np.linalg.norm(column)
            if length > tolerance:
                found[len(kept)] = column / length
                kept.append(index)
    return np.sort(order[kept])


def _left_by(known: Floats, vectors: Floats) -> Floats:
    """What orthonormal rows leave of each row of the vectors."""
    for _ in range(2):
        vectors = vectors - vectors @ known.T @ known
    return vectors


def with_intercept(matrix: Floats) -> Floats:
    return np.column_stack([np.ones(len(matrix)), matrix])
