"""Linear quantile regression, for many responses at once."""

import numpy as np

from hetreport.errors import NotApplicable
from hetreport.numerics.arrays import Floats, row_squares
from hetreport.numerics.gram import solve_each, weighted_grams

_MOST_STEPS = 200
_DIRECT_ROWS = 20_000


def quantile_regression(
    design: Floats, responses: Floats, quantile: float, weights: Floats | None = None
) -> Floats:
    """For each column y, the β that minimises Σ wᵢ ρ(yᵢ − xᵢ'β), with ρ the check function.

    The design should be about orthonormal and the responses of size 1. `weights` has the shape of
    the responses.
    """
    weights = np.ones(responses.shape) if weights is None else weights
    if len(design) <= _DIRECT_ROWS:
        return _interior_point(design, responses, quantile, weights)
    pairs = zip(responses.T, weights.T, strict=True)
    return np.column_stack([_screened(design, y, quantile, w) for y, w in pairs])


def _screened(design: Floats, response: Floats, quantile: float, weights: Floats) -> Floats:
    """The same solution from the rows near a pilot fit alone.

    The rows on either side of that band are summed into one row each, which changes nothing as
    long as they stay on their side. Those that do not are taken into the band.
    """
    rows, width = design.shape
    stride = max(2, round(rows / (rows * width) ** (2 / 3)))
    pilot = _interior_point(
        design[::stride], response[::stride, None], quantile, weights[::stride, None]
    )[:, 0]
    distance = (response - design @ pilot) / np.sqrt(row_squares(design))
    near = np.abs(distance) <= np.quantile(np.abs(distance), min(1, 1.5 / stride))
    while True:
        sides = [~near & (distance < 0), ~near & (distance > 0)]
        shares = [weights * side for side in sides if side.any()]
        totals = np.array([share.sum() for share in shares])
        means = np.reshape(shares, (-1, rows)) / totals[:, None]
        fit = _interior_point(
            np.vstack([design[near], means @ design]),
            np.append(response[near], means @ response)[:, None],
            quantile,
            np.append(weights[near], totals)[:, None],
        )[:, 0]
        crossed = ~near & ((response - design @ fit) * distance < 0)
        if not crossed.any():
            return fit
        near |= crossed


def _interior_point(design: Floats, responses: Floats, quantile: float, weights: Floats) -> Floats:
    """Mehrotra's predictor-corrector on the dual, max y'a with X'a = (1 − τ)X'w and 0 ≤ a ≤ w.

    `primal` holds a and w − a; `dual` holds the negative and positive parts of the residuals.
    """
    result = np.zeros((design.shape[1], responses.shape[1]))
    left = np.arange(responses.shape[1])
    primal = np.stack([(1 - quantile) * weights, quantile * weights])
    dual = np.stack([np.maximum(-responses, 0), np.maximum(responses, 0)]) + 0.5 / (1 + weights)
    # Where ties leave many solutions, further steps would choose among them by rounding error.
    tolerance = 1e-8 * weights.sum(axis=0)
    for _ in range(_MOST_STEPS):
        gap = np.einsum("kij,kij->j", primal, dual)
        done = gap < tolerance[left]
        if done.all():
            return result
        if done.any():
            left = left[~done]
            gap = gap[~done]
            primal = primal[..., ~done]
            dual = dual[..., ~done]
        ratios = dual / primal
        scaling = 1 / ratios.sum(axis=0)
        grams = weighted_grams(design, scaling)
        pull = -dual
        for predicting in (True, False):
            target = pull[0] - pull[1]
            change = solve_each(grams, design.T @ (scaling * target))
            move = scaling * (target - design @ change)
            forward = np.stack([move, -move])
            backward = pull - ratios * forward
            lengths = _reach(primal, forward), _reach(dual, backward)
            reached = primal + lengths[0] * forward, dual + lengths[1] * backward
            if predicting:
                centre = np.einsum("kij,kij->j", *reached) ** 3 / gap**2 / (2 * len(design))
                pull = (centre - forward * backward) / primal - dual
        primal, dual = reached
        result[:, left] += lengths[1] * change
    raise NotApplicable("The quantile regression did not converge.")


def _reach(values: Floats, moves: Floats) -> Floats:
    """The longest step, up to 1, that keeps every value of a sample positive."""
    return 1 / np.maximum(-(moves / values).min(axis=(0, 1)) / 0.995, 1)
