"""Leverage by cluster where the clusters cut through absorbed groups, as years do through firms.

A cluster's block of the residual maker is then B = I − DD' − qq'. It has as many different
eigenvalues as groups, so its inverse root is an integral over inverses, each by Woodbury's formula.
"""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
from scipy import special

from hetreport.numerics.absorbed import Dummies
from hetreport.numerics.arrays import Floats, batches
from hetreport.numerics.projection import PINNED_TOLERANCE


def corrected_across(
    q: Floats, residuals: Floats, dummies: Dummies
) -> tuple[Floats, Floats, Floats]:
    """B^(−½)q, B⁺e and the pinned directions, from one cluster's rows of q, e and D."""
    # A group that is here in whole has the share 1, but nothing of q or e lies along it.
    shares = np.where(dummies.squares > 1 - PINNED_TOLERANCE, 0, dummies.squares)

    def without_q(shift: float, values: Floats) -> Floats:
        """(I + shift − DD')⁻¹ values."""
        gains = shares / (1 + shift - shares)
        return (values + dummies.combine(dummies.means(values) * gains[:, None])) / (1 + shift)

    leverage, axes = np.linalg.eigh(q.T @ without_q(0, q))
    pinned = leverage > 1 - PINNED_TOLERANCE
    null = np.linalg.qr(without_q(0, q @ axes[:, pinned]))[0]
    # Giving B's null directions the eigenvalue 1 makes it regular, and changes no other.
    both = np.hstack([q, null])
    signs = np.diag(np.repeat([1.0, -1.0], [len(axes), pinned.sum()]))
    targets = q - null @ (null.T @ q)

    def solve(shift: float, values: Floats) -> Floats:
        scaled = without_q(shift, both)
        small = np.linalg.solve(signs - both.T @ scaled, scaled.T @ values)
        return without_q(shift, values) + scaled @ small

    least = (1 - shares.max()) * (1 - leverage[~pinned].max(initial=0))
    root = np.zeros(q.shape)
    for shift, weight in _inverse_root_rule(least):
        root += weight * solve(shift, targets)
    directions = q.T @ null
    jackknifed = solve(0, residuals.reshape(len(q), -1)).reshape(residuals.shape)
    return root, jackknifed, directions @ directions.T


def _inverse_root_rule(least: float) -> Iterator[tuple[float, float]]:
    """Shifts s and weights w with Σ w/(x + s) = 1/√x to twelve digits, for x from `least` to 1.

    The midpoint rule for (2/π)∫dt/(x + t²) in elliptic coordinates (Hale, Higham and Trefethen,
    2008).
    """
    count = int(np.ceil(1.5 * (3 - np.log(least))))
    step = special.ellipkm1(least) / count
    sn, cn, dn, _ = special.ellipj((np.arange(count) + 0.5) * step, 1 - least)
    weights = 2 / np.pi * np.sqrt(least) * step * dn / cn**2
    return zip(least * (sn / cn) ** 2, weights, strict=True)


def size_across(shared: list[Any]) -> float:
    """Σ [tr(Γ²) + (tr Γ)²] over Γ = T_g T_h' for g ≠ h. Row a of T_g is row g of `shared[a]`.

    The sparse products run over pairs of clusters or over pairs of columns, whichever are fewer.
    """
    clusters = shared[0].shape[0]
    total = 0.0
    pairs = list(product(range(len(shared)), repeat=2))
    if clusters**2 <= np.sum(np.diff(shared[0].indptr) ** 2.0):
        for batch in batches(clusters, clusters * len(pairs)):
            blocks = np.array([[(a[batch] @ b.T).toarray() for b in shared] for a in shared])
            blocks[:, :, np.arange(batch.stop - batch.start), np.arange(clusters)[batch]] = 0
            total += np.sum(blocks * blocks.swapaxes(0, 1)) + np.sum(blocks.trace() ** 2)
        return float(total)
    own = np.empty((len(shared), len(shared), clusters))
    for a, b in pairs:
        crossed = shared[a].T @ shared[b]
        total += (crossed * (crossed + crossed.T)).sum()
        own[a, b] = (shared[a] * shared[b]).sum(axis=1)
    return float(total - np.sum(own**2) - np.sum(own.trace() ** 2))
