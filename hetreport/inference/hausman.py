"""Do the weighted and the ordinary fit estimate the same thing? (Hausman, 1978; White, 1980)"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special

from hetreport.numerics.arrays import Floats, Integers, batches, column_squares
from hetreport.numerics.tails import SMALLEST_PVALUE
from hetreport.regression import Regression


def weighting_shifts(ordinary: Regression, weighted: Regression, terms: Sequence[str]) -> pd.Series:
    """For each coefficient, the p-value of the difference between the two estimates.

    They agree in large samples if the formula is right. Otherwise weighting estimates the slope of
    the quiet rows. Each estimate's error is a sum of the rows' influences (X'WX)⁻¹x w e/√(1 − h),
    so their differences, summed over any clusters, give the variance of the estimates' difference.
    A coefficient that weighting leaves as it is, such as a group's mean, has no p-value.
    """
    places = np.array([ordinary.columns.index(term) for term in terms], dtype=int)
    pvalues = np.full(len(places), np.nan)
    for batch in batches(len(places), ordinary.nobs):
        pvalues[batch] = _pvalues(ordinary, weighted, places[batch])
    return pd.Series(pvalues, list(terms)).dropna()


def _pvalues(ordinary: Regression, weighted: Regression, places: Integers) -> Floats:
    before = ordinary.estimator[:, places] * ordinary.corrected[:, None]
    after = weighted.estimator[:, places] * weighted.corrected[:, None]
    ways = ordinary.design.dependence.pieces(after - before)
    variances = np.max([column_squares(pieces) for pieces in ways], axis=0)
    moved = variances > 1e-12 * column_squares(before)
    differences = (weighted.estimates - ordinary.estimates)[places]
    ratios = np.abs(differences) / np.sqrt(np.where(moved, variances, np.nan))
    df = min(ordinary.df_residual, *(max(len(pieces) - 1, 1) for pieces in ways))
    return np.maximum(2 * special.stdtr(df, -ratios), SMALLEST_PVALUE)


def any_shift(pvalues: pd.Series) -> float:
    """Šidák's p-value of the smallest; 1 if there is none."""
    if pvalues.empty or pvalues.min() >= 1:
        return 1.0
    return float(-np.expm1(len(pvalues) * np.log1p(-pvalues.min())))
