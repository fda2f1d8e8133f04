"""Score tests of added terms, which sum over whole rows, clusters or stretches of time."""

from collections.abc import Iterable

import numpy as np
from scipy import special

from hetreport.data.covariates.additive import spans
from hetreport.data.design.dependence import RowStructure
from hetreport.numerics.arrays import Floats
from hetreport.numerics.blocks import sums_by
from hetreport.numerics.projection import Projection
from hetreport.numerics.tails import SMALLEST_PVALUE


def added_directions(fit: Projection, terms: list[Floats], tolerance: float = 1e-7) -> list[Floats]:
    """For each term's columns, an orthonormal basis of what they add to a fit."""
    columns: Floats = np.vstack([term.T for term in terms]).T
    left = fit.residuals(columns / np.maximum(np.linalg.norm(columns, axis=0), 1e-300))
    found = (np.linalg.svd(left[:, span], full_matrices=False) for span in spans(terms))
    return [directions[:, sizes > tolerance] for directions, sizes, _ in found]


def added_pvalues(
    dependence: RowStructure, fit: Projection, residuals: Floats, terms: Iterable[Floats]
) -> list[float]:
    """For each term's k `added_directions` Z, the p-value of the test that the mean needs none.

    The score Z'e is a sum of G nearly independent pieces s: one for each block of the
    `dependence`. If they are normal, e'Z (Σss')⁻¹ Z'e / G is Beta(k/2, (G − k)/2), which is
    Hotelling's test. Many pieces need not be normal, nor have one variance. A term without
    directions, or with more than there are pieces, gives 1.
    """
    parts = dependence.restored_parts(fit, residuals)

    def pvalue(directions: Floats) -> float:
        pieces = np.vstack([sums_by(codes, directions, part) for codes, part in parts])
        variances, axes = np.linalg.eigh(pieces.T @ pieces)
        known = variances > 1e-10 * np.mean(residuals**2)
        count = len(pieces)
        df = int(known.sum())
        if not 0 < df < count:
            return 1.0
        share = np.sum((residuals @ directions @ axes[:, known]) ** 2 / variances[known]) / count
        return max(
            float(special.betaincc(df / 2, (count - df) / 2, min(share, 1))), SMALLEST_PVALUE
        )

    return list(map(pvalue, terms))
