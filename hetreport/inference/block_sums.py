"""Score tests on dependent rows, which sum or flip whole clusters or stretches of time."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy import special

from hetreport.data.covariates.additive import spans
from hetreport.data.design.dependence import Dependence, Grouping
from hetreport.numerics.arrays import Floats, Integers
from hetreport.numerics.blocks import sums_by
from hetreport.numerics.cluster_leverage import correct
from hetreport.numerics.projection import Projection
from hetreport.numerics.tails import SMALLEST_PVALUE


def independent_parts(dependence: Dependence, values: Floats) -> list[tuple[Integers, Floats]]:
    """Parts that add up to the values, each with the codes of its nearly independent blocks.

    Two crossed ways of clustering give two: the coarser way's means, and the rest by the finer way.
    """
    coarse = _coarsest(dependence)
    for fine in dependence.clusters:
        if fine is not coarse and dependence.cells.count > fine.count:
            means = (coarse.sums(values) / coarse.sizes)[coarse.codes]
            return [(coarse.codes, means), (fine.codes, values - means)]
    return [(coarse.codes, values)]


def restored_parts(
    dependence: Dependence, fit: Projection, residuals: Floats
) -> list[tuple[Integers, Floats]]:
    """The same for residuals, with what the fit took from each block or row put back.

    A block's are halfway to its misses under the fit without it, which is a little more than CR2.
    """
    if not dependence:
        return [(np.arange(len(residuals)), residuals * np.sqrt(fit.inflation))]
    misses = correct(fit, residuals, _coarsest(dependence).codes).jackknifed
    return independent_parts(dependence, (residuals + misses) / 2)


def added_directions(fit: Projection, terms: list[Floats], tolerance: float = 1e-7) -> list[Floats]:
    """For each term's columns, an orthonormal basis of what they add to a fit."""
    columns: Floats = np.vstack([term.T for term in terms]).T
    left = fit.residuals(columns / np.maximum(np.linalg.norm(columns, axis=0), 1e-300))
    found = (np.linalg.svd(left[:, span], full_matrices=False) for span in spans(terms))
    return [directions[:, sizes > tolerance] for directions, sizes, _ in found]


def added_pvalues(
    dependence: Dependence, fit: Projection, residuals: Floats, terms: Iterable[Floats]
) -> list[float]:
    """For each term's k `added_directions` Z, the p-value of the test that the mean needs none.

    The score Z'e is a sum of G nearly independent pieces s: one for each block, or for each row if
    there is no `dependence`. If they are normal, e'Z (Σss')⁻¹ Z'e / G is Beta(k/2, (G − k)/2),
    which is Hotelling's test. Many pieces need not be normal, nor have one variance. A term without
    directions, or with more than there are pieces, gives 1.
    """
    parts = restored_parts(dependence, fit, residuals)

    def pvalue(directions: Floats) -> float:
        pieces = np.vstack([sums_by(codes, directions, part) for codes, part in parts])
        variances, axes = np.linalg.eigh(pieces.T @ pieces)
        known, count = variances > 1e-10 * np.mean(residuals**2), len(pieces)
        if not 0 < (df := int(known.sum())) < count:
            return 1.0
        share = np.sum((residuals @ directions @ axes[:, known]) ** 2 / variances[known]) / count
        return max(
            float(special.betaincc(df / 2, (count - df) / 2, min(share, 1))), SMALLEST_PVALUE
        )

    return list(map(pvalue, terms))


def _coarsest(dependence: Dependence) -> Grouping:
    """The way with the fewest clusters, or 2∛T stretches of a series with T periods.

    The correlation across the stretches' ends is lost, and a statistic that adds up many directions
    adds up that loss too. So they are fewer than the cosines that serve one coefficient.
    """
    if not (time := dependence.series):
        return dependence.coarsest
    count = int(2 * np.cbrt(time.count) + 1e-9)
    return Grouping(time.name, time.codes * count // time.count, pd.RangeIndex(count))
