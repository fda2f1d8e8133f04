"""Spline bases with their roughness penalties. None of them holds an intercept."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import interpolate, linalg, special
from scipy.spatial import distance

from hetreport.numerics.arrays import Floats, batches
from hetreport.numerics.scaling import Whitening
from hetreport.numerics.splines import distinct_values


@dataclass(frozen=True)
class Smoother:
    """The function basis(points) @ γ has roughness ‖roughness @ γ‖²."""

    basis: Callable[[Floats], Floats]
    roughness: Floats


def spline_edges(values: Floats, knots: int) -> Floats:
    """The least value, up to this many interior knots, and the greatest value."""
    distinct = distinct_values(values)
    if knots >= len(distinct) - 2:
        return distinct
    return np.quantile(distinct, np.linspace(0, 1, knots + 2))


def cubic_spline(values: Floats, knots: int) -> Smoother:
    """Cubic B-splines with up to this many interior knots at quantiles; roughness is ∫g″².

    Outside the range of the values the function stays level.
    """
    edges = spline_edges(values, knots)
    sequence = np.r_[[edges[0]] * 3, edges, [edges[-1]] * 3]
    spline = interpolate.BSpline(sequence, np.eye(len(edges) + 2)[:, 1:], 3)
    # g″ is piecewise linear, so two Gauss nodes in each interval integrate its square exactly.
    halves = np.diff(edges) / 2
    nodes = (edges[:-1] + halves * (1 + np.array([[-1], [1]]) / np.sqrt(3))).ravel()
    roughness = np.sqrt(np.tile(halves, 2))[:, None] * spline(nodes, 2)
    return Smoother(lambda at: spline(np.clip(at[:, 0], edges[0], edges[-1])), roughness)


def pinned_axes(values: Floats, vectors: Floats) -> Floats:
    """The eigenvectors of these ascending eigenvalues, as every processor would give them.

    Rounding error chooses their signs, and their turn where eigenvalues are equal. Here fixed
    probes do.
    """
    starts = np.flatnonzero(np.diff(values) > 1e-9 * np.abs(values[1:])) + 1
    rows = np.arange(1, len(vectors) + 1)
    pinned = []
    for group in np.hsplit(vectors, starts):
        probes = np.sin(np.outer(rows**2, np.arange(1, group.shape[1] + 1)))
        turn, sizes = np.linalg.qr(group.T @ probes)
        pinned.append(group @ turn * np.sign(np.diag(sizes)))
    return np.hstack(pinned)


def thin_plate(knots: Floats, rank: int) -> Smoother:
    """A plane plus the `rank` smoothest radial functions around these distinct knots.

    The radial function is r³, r² log r and −r in one, two and three dimensions. In more it stays
    −r, because a true thin plate would leave hundreds of polynomial terms unpenalised.
    """
    dimensions = knots.shape[1]
    plane = Whitening.of(knots)

    def radial(points: Floats) -> Floats:
        r = distance.cdist(points, knots)
        if dimensions == 1:
            return r**3
        return special.xlogy(r * r, r) if dimensions == 2 else -r

    free = linalg.null_space(np.vstack([np.ones(len(knots)), plane(knots).T]))
    values, vectors = np.linalg.eigh(free.T @ radial(knots) @ free)
    # Symmetric knots give equal eigenvalues, which must be kept or dropped together.
    least = max(values[-rank:].min(initial=np.inf) * (1 - 1e-6), 1e-12 * values.max(initial=0))
    kept = values >= least
    weights = (
        pinned_axes(values[kept], free @ vectors[:, kept]) / values[kept] * np.sqrt(len(knots))
    )

    def basis(points: Floats) -> Floats:
        curved = [radial(points[batch]) @ weights for batch in batches(len(points), len(knots))]
        return np.hstack([plane(points), np.vstack(curved)])

    flat = np.zeros((kept.sum(), plane.rotation.shape[1]))
    return Smoother(basis, np.hstack([flat, np.diag(np.sqrt(len(knots) / values[kept]))]))
