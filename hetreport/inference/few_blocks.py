"""Standard errors that rest on too few clusters or stretches of time to be believed.

A variance from so few pieces is often tiny by chance, and always tiny if the fit cancels them, as
it does for a dummy that marks a few successive periods. Such pieces cannot show that dependent rows
are far more precise than independent ones, so the error of independent rows takes its place.
"""

import numpy as np

from hetreport.inference.covariance import standard_errors
from hetreport.inference.dependent import DEPENDENT
from hetreport.inference.recommendation import recommended, unbiased
from hetreport.numerics.arrays import Floats, Mask, column_squares
from hetreport.numerics.blocks import sums_by
from hetreport.regression import Regression

# More blocks give over three degrees of freedom, and seldom an error below a quarter of the truth.
_FEW_BLOCKS = 4


def guarded(model: Regression, cov: str) -> bool:
    """Whether the rule applies. Estimators that we do not recommend keep their textbook values."""
    return cov in DEPENDENT and cov in (recommended(model), unbiased(model))


def effective_blocks(model: Regression, shares: Floats) -> Floats:
    """How many equal blocks bear on each column of the rows' `shares` in a variance.

    With b their sums by block, that is (Σb)²/Σb². Of two ways of clustering, the smaller counts.
    """
    totals = (sums_by(codes, shares) for codes in model.design.dependence.blocks)
    return np.min([b.sum(axis=0) ** 2 / column_squares(b) for b in totals], axis=0)


def implausible(ratios: Floats, blocks: Floats) -> Mask:
    """Whether errors that are these `ratios` of HC2's are below 1/G of it, for G few blocks."""
    # Balanced designs give whole numbers, where rounding must not decide.
    return (blocks < _FEW_BLOCKS + 1e-6) & (ratios * blocks < 1 - 1e-6)


def replacements(model: Regression, errors: Floats) -> tuple[Floats, Floats]:
    """HC2's error and the blocks' degrees of freedom, or NaN where the `errors` can stand."""
    independent = standard_errors(model, "HC2")
    ratios = errors / independent
    small = ratios < 1
    blocks = np.full(len(errors), np.inf)
    if small.any():
        blocks[small] = effective_blocks(model, model.estimator[:, small] ** 2)
    replaced = implausible(ratios, blocks)
    df = np.maximum(blocks - 1, 1)
    return np.where(replaced, independent, np.nan), np.where(replaced, df, np.nan)
