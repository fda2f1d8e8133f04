"""Leverage by cluster: the blocks I − Q_g Q_g' of the residual maker, and products of its others.

Every step works on the smaller side of a cluster's rows Q_g, so no matrix grows with the square of
a large cluster's size.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from hetreport.numerics.arrays import Floats, Integers, batches
from hetreport.numerics.blocks import sums_by
from hetreport.numerics.crossed_clusters import corrected_across, size_across
from hetreport.numerics.projection import PINNED_TOLERANCE, Projection
from hetreport.numerics.span import Span

# Beyond this many multiplications or numbers, the degrees of freedom of a joint test leave out the
# terms between rows or clusters, whose relative size is about p/n.
MOST_WORK = 5e10
_MOST_CELLS = 3e7
# Up to this size, a cluster that cuts through absorbed groups has its block written out.
_WRITTEN_ROWS = 48


@dataclass(frozen=True)
class Corrected:
    """With A_g = (I − Q_g Q_g')^(−½), a pseudo-inverse: `q` is AQ, and `jackknifed` is A²e.

    A direction of the coefficients that one cluster alone determines leaves no residual. `pinned`
    is the sum of the projections on those directions, in the coordinates of Q.
    """

    q: Floats
    jackknifed: Floats
    pinned: Floats


def correct(projection: Projection, residuals: Floats, codes: Integers) -> Corrected:
    """`residuals` are one vector, or one in each column.

    Absorbed groups that lie within the clusters change nothing, as q and e are clear of them.
    """
    q = projection.q
    dummies = projection.dummies
    rank = projection.q.shape[1]
    result = Corrected(np.empty(q.shape), np.empty(residuals.shape), np.zeros((rank, rank)))
    crossing = None if dummies is None or dummies.lie_within(codes) else dummies
    for rows in _equally_large(codes, rank + _WRITTEN_ROWS * bool(crossing)):
        if crossing and rows.shape[1] > _WRITTEN_ROWS:
            for own in rows:
                found = corrected_across(q[own], residuals[own], crossing.take(own))
                result.q[own], result.jackknifed[own] = found[:2]
                result.pinned[:] += found[2]
            continue
        block = q[rows]
        turned = block.mT
        tall = rows.shape[1] > rank and not crossing
        hat = turned @ block if tall else block @ turned
        if crossing:
            groups = crossing.codes[rows][..., None]
            entries = crossing.entries[rows][..., None]
            hat += entries * entries.mT * (groups == groups.mT)
        leverage, axes = np.linalg.eigh(hat)
        pinned = leverage > 1 - PINNED_TOLERANCE
        inflation = np.where(pinned, 0, 1 / np.maximum(1 - leverage, PINNED_TOLERANCE))
        root, whole = ((axes * x[:, None, :]) @ axes.mT for x in (np.sqrt(inflation), inflation))
        errors = residuals[rows].reshape(*rows.shape, -1)
        if tall:  # (I − QQ')⁻¹ = I + Q(I − Q'Q)⁻¹Q'
            result.q[rows] = block @ root
            errors = errors + block @ (whole @ (turned @ errors))
        else:
            result.q[rows] = root @ block
            errors = whole @ errors
        result.jackknifed[rows] = errors.reshape(rows.shape + residuals.shape[1:])
        if pinned.any():
            directions = (axes.mT if tall else axes.mT @ block)[pinned]
            result.pinned[:] += directions.T @ directions
    return result


def _equally_large(codes: Integers, width: int) -> Iterator[Integers]:
    """Batches of clusters of one size, with the positions of a cluster's rows in each line."""
    sizes = np.bincount(codes)
    order = np.argsort(codes, kind="stable")
    starts = np.cumsum(sizes) - sizes
    for size in np.unique(sizes):
        first = starts[sizes == size]
        for batch in batches(len(first), size * width):
            yield order[first[batch, None] + np.arange(size)]


def satterthwaite_df(span: Span, codes: Integers, weights: Floats, corrected: Floats) -> float:
    """The degrees of freedom η of the CR2 covariance of k contrasts (Pustejovsky and Tipton, 2018).

    The contrasts' `weights` B are orthonormal and rest on no pinned direction, and `corrected` is
    AB. With Γ_gh = (A_g B_g)' M_gh (A_h B_h), η = k(k + 1) / Σ_gh [tr(Γ_gh²) + (tr Γ_gh)²].
    """
    count = weights.shape[1]
    clusters = int(codes.max()) + 1
    rank = span.q.shape[1]
    # Γ_gg is B_g'B_g. Elsewhere Γ_gh is −T_g T_h', where T_g = (A_g B_g)'Q_g.
    total = _size_within(codes, weights)
    cells = clusters * count * rank
    if count == 1 or (cells <= _MOST_CELLS and cells * count * min(clusters, rank) <= MOST_WORK):
        shared = [span.sums(codes, x) for x in corrected.T]
        crossing = sparse.issparse(shared[0])
        total += size_across(shared) if crossing else _size_between(np.stack(shared, axis=1))
    return count * (count + 1) / total


def _size_within(codes: Integers, weights: Floats) -> float:
    count = weights.shape[1]
    if count == 1:
        return 2 * float(np.sum(sums_by(codes, weights[:, 0] ** 2) ** 2))
    blocks = (weights[rows] for rows in _equally_large(codes, count))
    return sum(_size(x.mT @ x if x.shape[1] > count else x @ x.mT) for x in blocks)


def _size(matrices: Floats) -> float:
    """Σ [tr(Γ²) + (tr Γ)²] over the square matrices in the last two axes."""
    return float(np.sum(matrices * matrices.mT) + np.sum(matrices.trace(axis1=-2, axis2=-1) ** 2))


def _size_between(shared: Floats) -> float:
    """The same over T_g T_h' for all g ≠ h."""
    clusters, count, rank = shared.shape
    # Summing over all pairs and taking away g = h would lose the digits of a cluster with leverage
    # near 1, so its pairs are written out. With few clusters that is also the quicker way.
    apart = (np.einsum("gkp,gkp->g", shared, shared) > 100) | (clusters < rank)
    total = 0.0
    flat = shared.reshape(-1, rank)
    positions = np.flatnonzero(apart)
    for batch in batches(len(positions), clusters * count**2):
        chosen = positions[batch]
        pairs = (shared[chosen].reshape(-1, rank) @ flat.T).reshape(-1, count, clusters, count)
        pairs = pairs.swapaxes(1, 2)
        pairs[np.arange(len(chosen)), chosen] = 0
        total += _size(pairs) + _size(pairs[:, ~apart])
    rest = shared[~apart]
    if len(rest):
        for index in range(count):
            crossed = (rest[:, index].T @ rest.reshape(len(rest), -1)).reshape(rank, count, rank)
            total += np.sum(crossed * (crossed + crossed.T))
        total -= _size(rest @ rest.mT)
    return total
