"""Yohai's (1987) MM estimate: as resistant as its start, and 95% as efficient as least squares."""

from dataclasses import dataclass

import numpy as np

from hetreport.numerics.arrays import Floats
from hetreport.numerics.memory import replayed
from hetreport.numerics.span import Span
from hetreport.regression import Regression
from hetreport.robust.start import least_trimmed_squares, spanning_rows, with_effects

# Of Tukey's biweight: for a breakdown point of one half, and for 95% efficiency.
_RESISTANT = 1.5476
_EFFICIENT = 4.685
_NEGLIGIBLE = 1e-9  # a scale, in units of the response, at which half of the rows fit exactly


@dataclass(frozen=True)
class RobustFit:
    """The `coefficients` are those of the span. The `scale` is 0 if half the rows fit exactly."""

    coefficients: Floats
    scale: float


def resistant_fit(model: Regression, rng: np.random.Generator) -> RobustFit:
    """Of the residuals, in their own units. Searches with the same seed share it."""

    def make() -> RobustFit:
        spread = float(np.sqrt(model.variance))
        fit = mm_fit(model.projection, model.residuals / spread, rng)
        return RobustFit(spread * fit.coefficients, spread * fit.scale)

    return replayed(model, "resistant fit", "", rng, make)


def mm_fit(span: Span, response: Floats, rng: np.random.Generator) -> RobustFit:
    """For a response of about unit size. The start and the scale come from a sample of the rows."""
    rows = spanning_rows(span, rng)
    sample = span.take(rows)
    values = response[rows]
    start, scale = _s_estimate(sample, values, least_trimmed_squares(sample, values, rng))
    best = _descend(sample, values, start, scale) if scale >= _NEGLIGIBLE else start
    if len(rows) < len(response):
        best = with_effects(span, response, best[: span.q.shape[1]])
        if scale >= _NEGLIGIBLE:
            best = _descend(span, response, best, scale, 6)
    return RobustFit(best, scale if scale >= _NEGLIGIBLE else 0.0)


def _loss(residuals: Floats, reach: float) -> Floats:
    inner = np.maximum(1 - (residuals / reach) ** 2, 0)
    return 1 - inner * inner * inner


def _step(span: Span, residuals: Floats, reach: float) -> Floats:
    weights = np.maximum(1 - (residuals / reach) ** 2, 0) ** 2
    return span.weighted(weights + 1e-6)(span.coordinates(weights * residuals))


def _s_estimate(span: Span, response: Floats, fit: Floats) -> tuple[Floats, float]:
    """The nearest fit with a least scale, at which the losses add up to (n − p)/2."""
    total = (len(response) - span.width) / 2
    scale = 1.4826 * float(
        np.sort(np.abs(response - span.combine(fit)))[(len(response) + span.width - 1) // 2]
    )
    for _ in range(100):
        residuals = response - span.combine(fit)
        before = scale
        for _ in range(4):
            if scale < _NEGLIGIBLE:
                return fit, 0.0
            scale *= float(np.sqrt(_loss(residuals / scale, _RESISTANT).sum() / total))
        if abs(scale / before - 1) < 1e-3:
            break
        fit = fit + _step(span, residuals, _RESISTANT * scale)
    return fit, scale


def _descend(span: Span, response: Floats, fit: Floats, scale: float, steps: int = 50) -> Floats:
    for _ in range(steps):
        change = _step(span, response - span.combine(fit), _EFFICIENT * scale)
        fit = fit + change
        if np.abs(span.combine(change)).max() < 1e-3 * scale:
            break
    return fit
