"""Concentration steps (Rousseeuw and Van Driessen, 2006): refits to the rows that fit best."""

import numpy as np

from hetreport.numerics.arrays import Floats
from hetreport.numerics.span import Span


def concentrate(span: Span, response: Floats, fits: Floats, kept: int, steps: int) -> Floats:
    """Refit each column of coefficients to its own `kept` nearest rows, at most `steps` times.

    No step raises the sum of those rows' squared residuals. The fits come back with the best first.
    The response should be of about unit size.
    """
    losses = np.full(fits.shape[1], np.inf)
    solve = span.solver_for_each()
    for step in range(steps + 1):
        residuals = np.asfortranarray(response[:, None] - span.combine(fits))  # for the partition
        # Rounded, tied rows join or leave together, whatever their last digits are.
        squares = np.round(np.abs(residuals), 6) ** 2
        least = np.partition(squares, kept - 1, axis=0)[:kept]
        before = losses
        losses = least.sum(axis=0)
        if step == steps or np.all(losses > 0.999 * before):
            break
        # A trace of weight outside keeps the coefficient of a level that has no row inside.
        inside = squares <= least[-1]
        fits = fits + solve(inside + 1e-6, inside * residuals)
    order = np.argsort(np.round(np.log(losses + 1e-12), 4), kind="stable")
    return fits[:, order]
