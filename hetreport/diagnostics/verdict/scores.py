"""Studentised scores for a change of spread, shared by the verdict and covariate identification."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from hetreport.data.covariates.additive import spans
from hetreport.data.covariates.tabulated import Tabulated
from hetreport.diagnostics.verdict.evidence import Evidence
from hetreport.errors import NotApplicable
from hetreport.numerics.arrays import Floats, Integers, batches, column_squares
from hetreport.numerics.basis import factorise

# Models of the spread are fitted to |e|^1.5, which is as precise as e² under normal errors and
# more so under heavy tails.
POWER = 1.5

_LEAST_KNEE = 1.345  # Huber's usual constant, in standard deviations

# Directions come from a correlation matrix, so they resolve only the root of its rounding error.
_TOLERANCE = 1e-5


def huber(residuals: Floats, rows: int) -> tuple[Floats, Floats]:
    """The size of each residual out of `rows`, and the slope of that size.

    The size is e²/2 up to a knee, and straight beyond it, so that a few long-tailed rows do not
    drown the rest. Only e² has the same mean under any tails, so the knee moves out with the rows,
    fast enough that what it cuts from t₅ tails shrinks faster than the standard error.
    """
    knee = max(_LEAST_KNEE, 0.3 * rows ** (1 / 3))
    bound = knee * np.sqrt(column_squares(residuals) / len(residuals))
    slopes = np.minimum(residuals, bound)
    np.maximum(slopes, -bound, out=slopes)
    sizes = slopes * -0.5
    sizes += residuals
    sizes *= slopes
    return sizes, slopes


def spread_scores(residuals: Floats, rows: int) -> Floats:
    """Huber's size of each residual, with mean 0 and variance 1 in each column.

    Under skewed errors the estimation of the mean would shift these scores. Subtracting their mean
    slope times the residual cancels that (Im, 2000; Machado and Santos Silva, 2000).
    """
    scores, slopes = huber(residuals, rows)
    scores -= np.multiply(residuals, slopes.mean(axis=0), out=slopes)
    scores -= scores.mean(axis=0)
    spread = np.sqrt(column_squares(scores) / len(scores))
    scores *= 1 / np.where(spread > 1e-9, spread, np.inf)
    return scores


class Directions:
    """Groups of columns in one orthonormal basis q, so that any score costs one product with it.

    `groups` hold the positions of each group's columns in the basis. q itself is never stored.
    """

    def __init__(self, basis: Tabulated, groups: list[np.ndarray]) -> None:
        if len(basis.correlation) == 0:
            raise NotApplicable("The covariates differ only in rows that are fitted exactly.")
        values, vectors = np.linalg.eigh(basis.correlation)
        root = (vectors * np.sqrt(np.maximum(values, 0))).T[values > _TOLERANCE**2]
        # Eigenvectors jump with rounding error. Gram-Schmidt does not, so a seed means the same
        # draws in any units.
        found = factorise(root, _TOLERANCE)
        signs = np.sign(np.diag(found.r))
        self.basis = basis
        self.rank = found.rank
        self.rotation = np.zeros((len(values), found.rank))
        self.rotation[found.kept] = np.linalg.inv(found.r) * signs / np.sqrt(basis.rows)
        coordinates = (found.q * signs).T @ root
        self.parts = [coordinates[:, group] for group in groups]

    def at(self, rows: slice | Integers) -> Floats:
        """Some rows of q."""
        return self.basis.dense(rows) @ self.rotation

    def coordinates(self, values: Floats) -> Floats:
        """q' values, as one column."""
        return (self.basis.totals(values) @ self.rotation)[:, None]

    def combine(self, coordinates: Floats) -> Floats:
        """q @ coordinates, for one column."""
        return self.basis.combine(self.rotation @ coordinates[:, 0])

    def subspace(self, members: Iterable[int]) -> Floats:
        """Orthonormal coordinates of what these groups span."""
        columns = [np.empty((self.rank, 0)), *(self.parts[index] for index in members)]
        return factorise(np.hstack(columns), _TOLERANCE).q

    def added(self, index: int, known: Floats) -> Floats:
        """Orthonormal coordinates of what one group adds to a subspace."""
        return _span(_without(known, self.parts[index]))

    def own(self, spared: Sequence[set[int]]) -> list[Floats]:
        """What each group adds to all the groups but those `spared` for it, itself among them.

        The groups are halved, and what a whole half allows for is taken out once. That costs a few
        factorisations in all, and not one for each group.
        """

        def within(targets: range, left: dict[int, Floats]) -> Iterator[Floats]:
            kept = set().union(*(spared[index] for index in targets))
            rivals = [part for index, part in left.items() if index not in kept]
            known = _span(np.hstack([np.empty((self.rank, 0)), *rivals]))
            parts = [left[index] for index in kept]
            columns = _without(known, np.hstack(parts))
            left = dict(zip(kept, (columns[:, span] for span in spans(parts)), strict=True))
            if len(targets) == 1:
                yield _span(left[targets[0]])
            else:
                yield from within(targets[: len(targets) // 2], left)
                yield from within(targets[len(targets) // 2 :], left)

        return list(within(range(len(self.parts)), dict(enumerate(self.parts))))


def _without(known: Floats, columns: Floats) -> Floats:
    return columns - known @ (known.T @ columns)


def _span(columns: Floats) -> Floats:
    vectors, lengths, _ = np.linalg.svd(columns, full_matrices=False)
    return vectors[:, lengths > _TOLERANCE]


@dataclass(frozen=True)
class NullScores:
    """Samples with constant variance, one in each column, in the coordinates of some directions.

    `scores` are their spread scores, and `shifts` what their errors add to the fitted values.
    """

    scores: Floats
    shifts: Floats


@dataclass(frozen=True)
class SpreadScores:
    """The coordinates of some residuals' spread scores, and of their replicates.

    `unevenness` says how many times the replicates' variance the scores have in each subspace,
    given all their columns side by side and the positions of each one's.
    """

    coordinates: Floats
    null: NullScores
    unevenness: Callable[[Floats, list[Integers]], list[float]] | None = None

    def evidence(self, subspaces: list[Floats]) -> list[Evidence]:
        """The squared length of the scores within each subspace. Many share one matrix product."""
        found = []
        for batch in batches(len(subspaces), 5_000):
            columns = np.hstack(subspaces[batch])
            places = spans(subspaces[batch])
            factors = self.unevenness(columns, places) if self.unevenness else [1.0] * len(places)
            observed = columns.T @ self.coordinates
            null = columns.T @ self.null.scores
            found += [
                Evidence(
                    float(np.sum(observed[own] ** 2) / by), len(own), column_squares(null[own])
                )
                for own, by in zip(places, factors, strict=True)
            ]
        return found
