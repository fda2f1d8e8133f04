"""Tail probabilities of ratios of quadratic forms in normal residuals.

With K an orthonormal basis of the residual space,

    det(K' diag(c) K) = ∏cᵢ · det(Q' diag(1/c) Q),

so a cumulant generating function costs O(np²) a point and needs no n×n eigenvalues.
"""

import numpy as np
from scipy import linalg

from hetreport.errors import NotApplicable
from hetreport.numerics.arrays import Floats
from hetreport.numerics.blocks import sums_by
from hetreport.numerics.gram import gram_function
from hetreport.numerics.inversion import Complexes, Cumulants, chi_squared_sum_tails, tails_at_zero
from hetreport.numerics.projection import Projection
from hetreport.numerics.tails import Tails

# With so few rows for each column, one n×n eigenvalue problem is cheaper than many of size p×p.
_DENSE_ROWS_PER_COLUMN = 18
_DENSE_ROWS = (120, 2_000)  # always up to the first, never past the second

_BINS = 500


def diagonal_ratio_tails(
    projection: Projection, diagonal: Floats, observed: float, *, exact: bool = True
) -> Tails:
    """Tails of e' diag(d) e / e'e under independent normal errors of constant variance.

    If not `exact`, the eigenvalues of the form are taken to be the dᵢ, each counted 1 − hᵢ times,
    binned, and stretched to the exact variance. That costs one p×p cross-product in all.
    """
    q = projection.q
    counts = np.where(projection.pinned, 0.0, 1 - projection.leverage)
    mean = float(counts @ diagonal / projection.df)
    centred = np.where(projection.pinned, 0.0, diagonal - mean)
    squares = projection.squared_norm(centred)
    if squares <= 1e-24 * (counts @ diagonal**2) + 1e-12 * (counts @ centred**2):
        raise NotApplicable("In this design the statistic is the same whatever the errors are.")
    gap = observed - mean
    if not exact:
        values, counts = _binned(centred, counts)
        return chi_squared_sum_tails(values * np.sqrt(squares / (counts @ values**2)) - gap, counts)
    if len(q) <= np.clip(_DENSE_ROWS_PER_COLUMN * q.shape[1], *_DENSE_ROWS):
        whole = np.hstack([q, projection.dummies.matrix.toarray()]) if projection.dummies else q
        complement = linalg.qr(whole, check_finite=False)[0][:, projection.width :]
        values = np.linalg.eigvalsh((complement.T * centred) @ complement)
        return chi_squared_sum_tails(values - gap, np.ones(projection.df))
    return tails_at_zero(
        _cumulants(projection, centred - gap),
        mean=-gap * projection.df,
        spread=np.sqrt(2 * (squares + projection.df * gap**2)),
    )


def generalised_ratio_tails(
    projection: Projection, variances: Floats, observed: float, *, exact: bool = True
) -> Tails:
    """Tails of the ratio of the GLS to the OLS residual sum of squares, under the same errors.

    With W the inverse variances and M* the residual maker of √W X, the numerator's matrix
    √W M* √W has the eigenvalues of M* W M*, so this is a diagonal ratio in the whitened design.
    """
    weights = 1 / variances
    whitened = projection.whitened(np.sqrt(variances))
    return diagonal_ratio_tails(whitened, weights, observed, exact=exact)


def _cumulants(projection: Projection, diagonal: Floats) -> Cumulants:
    """−½ log det(K' diag(1 − 2sd) K), as a function of s."""
    q = projection.q
    dummies = projection.dummies
    grams_of = gram_function(projection.q)

    def cumulants(s: Complexes) -> Complexes:
        # A diagonal lies on a line through the positive real axis. The eigenvalues therefore stay
        # in a half-plane clear of the negative axis, and principal logarithms never jump in phase.
        real = 1 - 2 * s.real[:, None] * diagonal
        imaginary = -2 * s.imag[:, None] * diagonal
        squares = real**2 + imaginary**2
        total = np.log(squares).sum(axis=1) / 2 + 1j * np.arctan2(imaginary, real).sum(axis=1)
        even, odd = (real / squares).T, (imaginary / squares).T  # its inverse is even − i·odd
        grams = grams_of(even) - 1j * grams_of(odd)
        if dummies:  # eliminating the groups keeps that half-plane
            sizes, *crossed = (
                sums_by(dummies.codes, even, x) - 1j * sums_by(dummies.codes, odd, x)
                for x in (dummies.entries**2, *dummies.entries * q.T)
            )
            border = np.transpose(crossed, (2, 0, 1))
            grams -= border / sizes.T[:, None] @ border.mT
            total += np.log(sizes).sum(axis=0)
        return -0.5 * (total + np.log(np.linalg.eigvals(grams)).sum(axis=1))

    return cumulants


def _binned(values: Floats, counts: Floats) -> tuple[Floats, Floats]:
    """The mean value and the total count in bins that are narrowest where most values lie."""
    position = np.arcsinh(values / np.average(np.abs(values), weights=counts))
    bins = ((position - position.min()) * (_BINS / np.ptp(position))).astype(int)
    totals = np.bincount(bins, counts).astype(float)
    used = totals > 0
    return np.bincount(bins, counts * values)[used] / totals[used], totals[used]
