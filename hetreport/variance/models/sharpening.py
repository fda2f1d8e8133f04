"""Residuals that show the small variances too.

An ordinary residual is the row's error minus the error of the fit there. Where variances differ a
hundredfold, the second part swamps the first in the quiet rows, whose variance then looks far too
large. The residuals of a weighted fit are free of that.
"""

from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np

from hetreport.numerics.arrays import Floats, Mask
from hetreport.numerics.hadamard import expected_squares
from hetreport.numerics.projection import Projection
from hetreport.variance.family import Problem
from hetreport.variance.models.log_spline import LogSpline

_MOST_ROUNDS = 3
_HARMLESS = 0.1  # relative bias of any row's squared residual
_LEAST_VARIANCE = 1e-6


@dataclass(frozen=True)
class Weighting:
    """The regression weighted by 1/deviations², and its projection."""

    deviations: Floats
    projection: Projection

    @classmethod
    def by(cls, problem: Problem, deviations: Floats) -> Self:
        return cls(deviations, Projection.of(problem.model.projection.divided(deviations)))

    def residuals(self, errors: Floats) -> Floats:
        """The leverage-corrected residuals of each column of errors, in the errors' units."""
        scaled = self.projection.residuals(errors / self.deviations[:, None])
        return scaled * (self.deviations * np.sqrt(self.projection.inflation))[:, None]

    def observed(self, problem: Problem) -> Floats:
        """The problem's own residuals, in units of the residual standard deviation."""
        model = problem.model
        return self.residuals(model.residuals[:, None] / np.sqrt(model.variance))[:, 0]

    def applied(self, problem: Problem) -> Problem:
        return replace(problem, given_squares=self.observed(problem) ** 2)


class PilotFamily(Protocol):
    """A variance model that can be set up again for better residuals."""

    problem: Problem

    def fit(self, rows: Mask) -> Floats: ...

    def variances(self, parameters: Floats) -> Floats: ...

    def rebuilt(self, problem: Problem) -> Self: ...


def sharpened(pilot: PilotFamily) -> Problem:
    """The pilot's problem with the residuals that it weights, unless squares were given."""
    problem = pilot.problem
    if problem.given_squares is not None:
        return problem
    return pilot_weighting(pilot).applied(problem)


def pilot_weighting(pilot: PilotFamily) -> Weighting:
    """Reweight by the pilot's fit until the fit implies that the residuals are nearly unbiased."""
    problem = pilot.problem
    free = pilot.problem.free
    weighting = Weighting(np.ones(len(free)), problem.model.projection)
    rounds = _MOST_ROUNDS
    harmless = _HARMLESS
    if problem.model.design.ties_rows:  # the bias then stays in any sample, and a round halves it
        rounds = 4 * rounds
        harmless = min(harmless, 2 / np.sqrt(len(free)))
    for _ in range(rounds if problem.sharpen else 0):
        variances = np.maximum(pilot.variances(pilot.fit(free)), _LEAST_VARIANCE)
        left = variances / weighting.deviations**2
        projection = weighting.projection
        bias = expected_squares(projection, left[:, None])[:, 0] * projection.inflation / left - 1
        if np.abs(bias[free]).max() < harmless:
            break
        weighting = Weighting.by(problem, np.sqrt(variances))
        pilot = pilot.rebuilt(weighting.applied(problem))
    return weighting


class SharpLogSpline(LogSpline):
    """The smooth model of log ω, fitted to the residuals that its own pilot fit weights."""

    def __init__(self, problem: Problem, *, strength: float | None = None) -> None:
        super().__init__(problem, strength=strength)
        self.problem = sharpened(self)

    def rebuilt(self, problem: Problem) -> Self:
        other = super().rebuilt(problem)
        other.problem = sharpened(other)
        return other
