"""Yohai's (1987) MM estimate: as resistant as its start, and 95% as efficient as least squares."""

from dataclasses import dataclass

import numpy as np

from hetreport.numerics.arrays import Floats
from hetreport.numerics.gram import Inverse, gram
from hetreport.robust.start import least_trimmed_squares, spanning_rows

# Of Tukey's biweight: for a breakdown point of one half, and for 95% efficiency.
_RESISTANT, _EFFICIENT = 1.5476, 4.685
_NEGLIGIBLE = 1e-9  # a scale, in units of the response, at which half of the rows fit exactly


@dataclass(frozen=True)
class RobustFit:
    """The `scale` is 0 if half of the rows are fitted exactly."""

    coefficients: Floats
    scale: float


def mm_fit(q: Floats, response: Floats, rng: np.random.Generator) -> RobustFit:
    """For a response of about unit size. The start and the scale come from a sample of the rows."""
    rows = spanning_rows(q, rng)
    sample, values = q[rows], response[rows]
    start, scale = _s_estimate(sample, values, least_trimmed_squares(sample, values, rng))
    if scale < _NEGLIGIBLE:
        return RobustFit(start, 0.0)
    best = _descend(sample, values, start, scale)
    return RobustFit(best if len(rows) == len(q) else _descend(q, response, best, scale, 6), scale)


def _loss(residuals: Floats, reach: float) -> Floats:
    inner = np.maximum(1 - (residuals / reach) ** 2, 0)
    return 1 - inner * inner * inner


def _step(q: Floats, residuals: Floats, reach: float) -> Floats:
    weights = np.maximum(1 - (residuals / reach) ** 2, 0) ** 2
    return Inverse(gram(q, weights + 1e-6))((weights * residuals) @ q)


def _s_estimate(q: Floats, response: Floats, fit: Floats) -> tuple[Floats, float]:
    """The nearest fit with a least scale, at which the losses add up to (n − p)/2."""
    total = (len(q) - q.shape[1]) / 2
    scale = 1.4826 * float(np.sort(np.abs(response - q @ fit))[(len(q) + q.shape[1] - 1) // 2])
    for _ in range(100):
        residuals, before = response - q @ fit, scale
        for _ in range(4):
            if scale < _NEGLIGIBLE:
                return fit, 0.0
            scale *= float(np.sqrt(_loss(residuals / scale, _RESISTANT).sum() / total))
        if abs(scale / before - 1) < 1e-3:
            break
        fit = fit + _step(q, residuals, _RESISTANT * scale)
    return fit, scale


def _descend(q: Floats, response: Floats, fit: Floats, scale: float, steps: int = 50) -> Floats:
    for _ in range(steps):
        change = _step(q, response - q @ fit, _EFFICIENT * scale)
        fit = fit + change
        if np.abs(q @ change).max() < 1e-3 * scale:
            break
    return fit
