"""Quantile regression with a ridge penalty, for several quantiles at once."""

import numpy as np

from hetreport.numerics.arrays import Floats
from hetreport.numerics.gram import gram_function, solve_each

_STEPS = 10
_SUREST = 0.97  # no row's curvature vanishes, so no step is wild


def ridge_quantiles(
    design: Floats,
    responses: Floats,
    shares: Floats,
    weights: Floats,
    penalties: Floats,
    widths: Floats,
) -> Floats:
    """For each column y, the β that minimises Σ wᵢρ(yᵢ − xᵢ'β) + ½ Σ λⱼβⱼ².

    The check function is rounded off to ρ(r) = (τ − ½)r + ½√(r² + h²), so the solution is unique
    and moves smoothly with the data. Each column has its own share τ, `penalties` λ and width h.
    The steps are Newton's, with each residual's sign as a variable of its own, which converges from
    afar where plain Newton steps overshoot.
    """
    grams = gram_function(design)
    ridge = penalties.T[:, :, None] * np.eye(design.shape[1])
    halves = weights[:, None] / 2
    pull = np.outer(weights @ design, shares - 0.5)
    found: Floats = np.zeros(penalties.shape)
    residuals = responses
    signs = np.broadcast_to(1 - 2 * shares, responses.shape)
    for _ in range(_STEPS):
        sizes = np.sqrt(residuals**2 + widths**2)
        slopes = residuals / sizes
        curvatures = (1 - np.clip(signs, -_SUREST, _SUREST) * slopes) / sizes
        gradients = design.T @ (halves * slopes) + pull - penalties * found
        step = solve_each(grams(halves * curvatures) + ridge, gradients)
        moves = design @ step
        found = found + step
        residuals = residuals - moves
        signs = slopes - curvatures * moves
    return found
