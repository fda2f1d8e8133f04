"""Diblasi and Bowman's test, by kernel smoothing of the size of the residuals."""

from numbers import Real

import numpy as np
from scipy import sparse, special
from scipy.spatial import distance

from hetreport.diagnostics.battery.procedure import Law, Procedure
from hetreport.diagnostics.battery.regressors import check_width, crowding
from hetreport.diagnostics.battery.residuals import free_rows, shuffled
from hetreport.errors import InputError
from hetreport.numerics.arrays import Floats, Integers, batches, column_squares, row_squares
from hetreport.numerics.inversion import chi_squared_sum_tails
from hetreport.numerics.resampling import subsample
from hetreport.numerics.scaling import Scaling
from hetreport.numerics.tails import Tails
from hetreport.regression import On, Regression

BINS = 400

_MEAN_ROOT = 2**0.25 * special.gamma(0.75) / np.sqrt(np.pi)  # of |z|, for a standard normal z


def diblasi_bowman(
    model: Regression,
    *,
    on: On = None,
    bandwidth: float | None = None,
    large: bool,
    rng: np.random.Generator,
) -> Procedure:
    """(Σ(s − s̄)² − Σ(s − s̃)²)/Σ(s − s̃)², with s = √|e| − E√|e| and s̃ its kernel smooth.

    The kernel is normal, and `bandwidth` is in standard deviations of each of the d columns. It
    defaults to √d · m^(−1/(d + 4)) for m points. The formula for the p-value takes the s as
    independent and normal. In large data each row moves to the nearest of a sample of rows.
    """
    if bandwidth is not None and not (isinstance(bandwidth, Real) and 0 < bandwidth < np.inf):
        raise InputError(f"bandwidth must be positive, but is {bandwidth!r}.")
    covariates = model.covariates(on)
    free = free_rows(model)
    matrix = covariates.matrix[free]
    scaling = Scaling.of(matrix)
    rows = len(matrix)
    width = int(np.isfinite(scaling.scale).sum())
    check_width(rows, min(width, 1))
    sampled = shuffled(model, free=True)[subsample(rows, BINS, rng)] if large else slice(None)
    points = scaling(matrix[sampled])
    bins = np.arange(rows)
    if large:
        used, bins = np.unique(_nearest(matrix, scaling, points), return_inverse=True)
        points = points[used]
    bandwidth = bandwidth or width**0.5 * (min(rows, BINS) if large else rows) ** (-1 / (width + 4))
    counts = np.bincount(bins).astype(float)
    adding = sparse.csc_array((np.ones(rows), bins, np.arange(rows + 1)))
    smoother = _smoother(points, counts, bandwidth)
    expected = _MEAN_ROOT * (1 - model.leverage[free, None]) ** 0.25

    def statistic(residuals: Floats) -> Floats:
        roots = np.sqrt(np.abs(residuals[free])) - expected
        roots -= roots.mean(axis=0)
        sums = adding @ roots
        total = column_squares(roots)
        smooth = smoother @ sums
        left = total - 2 * np.einsum("ij,ij->j", smooth, sums) + counts @ smooth**2
        return total / np.where(left > 1e-12 * rows, left, np.nan) - 1

    def tails(observed: float) -> Tails:
        # The form splits into one in the bins' standardised sums, and a χ² from within the bins.
        root = np.sqrt(counts)
        identity = np.eye(len(counts))
        rough = identity - root[:, None] * smoother * root
        form = identity - np.outer(root, root) / rows - (1 + observed) * rough.T @ rough
        weights = np.append(np.linalg.eigvalsh(form), -observed * (rows > len(counts)))
        return chi_squared_sum_tails(weights, np.append(np.diag(identity), rows - len(counts)))

    note = f"The rows were gathered in {len(counts)} bins of similar covariates before smoothing."
    return Procedure(
        "normal kernel",
        f"depends smoothly on {', '.join(covariates.names)}",
        statistic,
        Law("ratio of quadratic forms, for large samples", tails),
        needs_normal=True,
        details={"on": covariates.names, "bandwidth": float(bandwidth)},
        simulation="monte_carlo",
        approximation=note if large else None,
        law_caution=crowding(covariates),
        undefined="The smooth passes through every residual. A wider bandwidth may help.",
    )


def _smoother(points: Floats, counts: Floats, bandwidth: float) -> Floats:
    weights = distance.cdist(points, points, "sqeuclidean")
    weights /= -2 * bandwidth**2
    np.exp(weights, out=weights)
    weights /= (weights @ counts)[:, None]
    return weights


def _nearest(matrix: Floats, scaling: Scaling, points: Floats) -> Integers:
    # The rising offset gives a tie to the first point, whatever the rounding error.
    offsets = row_squares(points) / 2 + 1e-9 * np.arange(len(points))
    nearest = np.empty(len(matrix), dtype=int)
    for part in batches(len(matrix), 8 * len(points)):
        closeness = scaling(matrix[part]) @ points.T
        closeness -= offsets
        nearest[part] = closeness.argmax(axis=1)
    return nearest
