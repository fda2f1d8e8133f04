"""Weighted cross-products in bounded memory, with their inverses and roots."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy.linalg import blas, lapack

from hetreport.errors import NotApplicable
from hetreport.numerics.arrays import BATCH_CELLS, Floats, batches, column_squares, row_squares
from hetreport.numerics.threads import threads_for

# Above this least eigenvalue of the correlations, one pass gives ten correct digits.
_WELL_CONDITIONED = 1e-5
# From this many columns on, it pays to compute only half of a symmetric or triangular product.
_WIDE = 32
_SMALL = 60_000  # cells, which need no slices


def weighted_grams(matrix: Floats, weights: Floats) -> Floats:
    """A' diag(w) A for each column w of the weights, stacked along the first axis."""
    width = matrix.shape[1]
    count = weights.shape[1]
    grams = np.zeros((count, width, width))
    if count < width:
        for rows in batches(len(matrix), 16 * width if width < 32 else width):
            for gram, column in zip(grams, weights[rows].T, strict=True):
                gram += (matrix[rows].T * column) @ matrix[rows]
        return grams
    for rows in batches(len(matrix), width**2):
        products = np.einsum("ij,ik->ijk", matrix[rows], matrix[rows]).reshape(-1, width**2)
        grams += (weights[rows].T @ products).reshape(grams.shape)
    return grams


def gram_function(matrix: Floats) -> Callable[[Floats], Floats]:
    """`weighted_grams` of one matrix, which keeps the products of its columns if they are few."""
    rows, width = matrix.shape
    if rows * width**2 > BATCH_CELLS:
        return partial(weighted_grams, matrix)
    products = (matrix.T[:, None] * matrix.T).reshape(width**2, rows)
    return lambda weights: (weights.T @ products.T).reshape(-1, width, width)


def solve_each(grams: Floats, targets: Floats) -> Floats:
    """Solve the kth system for the kth column. A trace of ridge keeps singular ones finite."""
    ridge = 1e-14 * np.einsum("kii->k", grams)[:, None, None] * np.eye(grams.shape[1])
    return np.linalg.solve(grams + ridge, targets.T[:, :, None])[:, :, 0].T


def streamed_root(block: Callable[[slice], Floats], rows: int, width: int) -> Floats:
    """A square R with R'R = A'A, where `block` gives a slice of A's rows.

    A cross-product squares the condition number, and so cannot tell a redundant column from a
    nearly redundant one. Unless A is well conditioned, a second pass therefore takes the
    cross-product of A whitened by the first, which makes R as accurate as that of a QR.
    """

    def cross_product(transform: Floats | None) -> Floats:
        gram = np.zeros((width, width))
        with threads_for(rows, width):
            for part in row_blocks(rows, width):
                matrix = block(part) if transform is None else block(part) @ transform
                gram += matrix.T @ matrix
        return gram

    gram = cross_product(None)
    lengths = np.sqrt(np.where(np.diag(gram) > 0, np.diag(gram), 1))
    values, vectors = np.linalg.eigh(gram / np.outer(lengths, lengths))
    scales = np.sqrt(np.maximum(values, 1e-12))
    root = (vectors * scales).T * np.sqrt(np.diag(gram))
    if values[0] > _WELL_CONDITIONED:
        return root
    values, vectors = np.linalg.eigh(cross_product(vectors / scales / lengths[:, None]))
    return (vectors * np.sqrt(np.maximum(values, 0))).T @ root


def row_blocks(rows: int, width: int) -> list[slice]:
    """Slices of rows few enough to stay in the processor's cache."""
    return list(batches(rows, min(4 * width, 1_000)))


def gram(matrix: Floats, weights: Floats) -> Floats:
    """matrix' diag(weights) matrix, for weights that are not negative."""
    width = matrix.shape[1]
    if matrix.size <= _SMALL and width < _WIDE:
        return (matrix.T * weights) @ matrix
    total = np.zeros((width, width))
    for rows in _passes(len(matrix), width):
        part = matrix[rows].T
        if width < _WIDE:
            total += (part * weights[rows]) @ part.T
        else:
            scaled = part * np.sqrt(weights[rows])
            total += scaled @ scaled.T
    return total


def _passes(rows: int, width: int) -> Iterator[slice]:
    """A narrow matrix waits on memory, so its slices fit the cache. A wide one needs long ones."""
    return batches(rows, 16 * width if width < _WIDE else 1_000)


class Inverse:
    """The inverse of a Gram matrix. A direction without information gets a huge, finite entry."""

    def __init__(self, matrix: Floats) -> None:
        if not matrix.size:  # LAPACK would print a complaint
            self.root = matrix
            return
        diagonal = matrix.diagonal()
        sizes = diagonal + 1e-6 * diagonal.sum() / len(diagonal)
        for share in (1e-14, 1e-11, 1e-8):
            jittered = matrix.copy()
            jittered.ravel()[:: len(sizes) + 1] += share * sizes
            factor, failed = lapack.dpotrf(jittered)
            if not failed:
                self.root = lapack.dtrtri(factor)[0]
                return
        raise NotApplicable("The fitted variances differ too much to be used as weights.")

    def __call__(self, vector: Floats) -> Floats:
        return self.root @ (self.root.T @ vector)

    def forms(self, matrix: Floats) -> Floats:
        """x' G⁻¹ x for each row x."""
        if matrix.size <= _SMALL:
            return column_squares(self.root.T @ matrix.T)
        forms = np.empty(len(matrix))
        for rows in _passes(*matrix.shape):
            if len(self.root) < _WIDE:
                forms[rows] = column_squares(self.root.T @ matrix[rows].T)
            else:
                forms[rows] = row_squares(blas.dtrmm(1.0, self.root, matrix[rows], side=1))
        return forms


def symmetric_root(covariance: Floats) -> Floats:
    """Unlike a Cholesky factor it allows a singular matrix, and it does not jump with rounding."""
    values, vectors = np.linalg.eigh(covariance)
    return (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
