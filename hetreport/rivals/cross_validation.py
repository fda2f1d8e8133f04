"""Whether one least-squares fit predicts left-out rows better than another: Allen's PRESS."""

import numpy as np

from hetreport.numerics.arrays import Floats
from hetreport.numerics.projection import PINNED_TOLERANCE


def left_out_errors(residuals: Floats, leverage: Floats) -> Floats:
    """Each row's miss under the fit to the others, e/(1 − h). It is infinite if there is none."""
    free = leverage < 1 - PINNED_TOLERANCE
    return np.divide(residuals, 1 - leverage, out=np.full(len(residuals), np.inf), where=free)


def predicts_better(errors: Floats, before: Floats) -> bool:
    """Compare left-out errors, in the rows that could be predicted `before`."""
    known = np.isfinite(before)
    return bool(errors[known] @ errors[known] < before[known] @ before[known])
