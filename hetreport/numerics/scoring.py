"""Fisher scoring for the variance functions of Atkinson, Riani and Torti (2016), Appendix A.

These are single steps, for fits that move the mean or the rows between one step and the next. To
solve for a log variance from fixed squares, use `LogLinear`.
"""

from dataclasses import dataclass

import numpy as np

from hetreport.numerics.arrays import Floats
from hetreport.numerics.gram import Inverse, gram

_LARGEST_LOG = 200.0
_LARGEST_MOVE = 3.0  # of any row's log variance in one step
_TRUSTED = 0.7  # the length of a step in γ over which the shifted function is nearly linear
_DAMPINGS = 5.0 ** np.arange(-6, 3)
_BEND = 0.03  # where a line is 0, its hyperbola is this share of its typical height


@dataclass(frozen=True)
class ScoringStep:
    """The outcome of a step, and what was found before it.

    `gain` is about twice what the loss could still fall, and `inverse` inverts the information.
    """

    parameters: Floats
    variances: Floats
    gain: float
    tangent: Floats
    inverse: Inverse


@dataclass(frozen=True)
class VarianceFunction:
    """ω = exp(basis @ γ), plus a constant c ≥ 0 if `shifted`. The parameters are γ and then c.

    The paper writes the second form σ²(1 + exp(z'γ)), where the score vanishes as σ² nears 0, so
    that a fit which strays there never returns. In c it does not, and c = 0 is Harvey's model.
    The basis starts with an intercept. `penalty` is the matrix of a ridge on γ.
    """

    basis: Floats
    penalty: Floats
    shifted: bool = False

    def constant(self, variance: float) -> Floats:
        """The parameters that give every row this variance."""
        parameters = np.zeros(self.basis.shape[1] + self.shifted)
        parameters[0] = np.log(variance)
        return parameters

    def variances(self, parameters: Floats) -> Floats:
        logs = self.basis @ parameters[: self.basis.shape[1]]
        values = np.exp(np.minimum(np.maximum(logs, -_LARGEST_LOG), _LARGEST_LOG))
        return values + parameters[-1] if self.shifted else values

    def tangent(self, parameters: Floats, variances: Floats) -> Floats:
        """The derivatives of log ω, with a column for each parameter."""
        if not self.shifted:
            return self.basis
        tangent = np.empty((len(variances), len(parameters)), order="F")
        np.multiply(self.basis, (1 - parameters[-1] / variances)[:, None], out=tangent[:, :-1])
        tangent[:, -1] = 1 / variances
        return tangent

    def information(self, tangent: Floats, counts: Floats) -> Floats:
        """The expected second derivatives of the loss."""
        information = gram(tangent, counts)
        size = len(self.penalty)
        information[:size, :size] += self.penalty
        if self.shifted:  # without slopes, c and the intercept are one and the same
            information[-1, -1] *= 1 + 1e-8
        return information

    def loss(self, parameters: Floats, variances: Floats, squares: Floats, counts: Floats) -> float:
        """Σ(count · log ω + square/ω) and the penalty: with counts of 1, −2 log likelihood."""
        slopes = parameters[: len(self.penalty)]
        fit = counts @ np.log(variances) + (squares / variances).sum()
        return float(fit + slopes @ self.penalty @ slopes / 2)

    def step(
        self, parameters: Floats, squares: Floats, counts: Floats, last: ScoringStep | None = None
    ) -> ScoringStep:
        """One scoring step that lowers the loss. A row left out has a count and a square of 0.

        The `last` step, if it led to these parameters, has their variances already.
        """
        variances = last.variances if last else self.variances(parameters)
        size = len(self.penalty)
        tangent = self.tangent(parameters, variances)
        ratios = squares / variances
        score = (ratios - counts) @ tangent
        score[:size] -= self.penalty @ parameters[:size]
        information = self.information(tangent, counts)
        inverse = Inverse(information)
        direction = (
            self._bounded(information, score, parameters) if self.shifted else inverse(score)
        )
        gain = float(score @ direction)
        if gain <= 0:
            return ScoringStep(parameters, variances, 0.0, tangent, inverse)
        # With heavy tails the expected curvature is far from the observed one, and full steps
        # would overshoot for ever.
        moves = (tangent @ direction) * (counts > 0)
        curvature = ratios @ moves**2 + direction[:size] @ self.penalty @ direction[:size]
        length = 1 / max(1.0, float(curvature) / gain, float(np.abs(moves).max()) / _LARGEST_MOVE)
        rounding = 1e-13 * len(ratios)
        for _ in range(30):
            trial = parameters + length * direction
            moved = self.variances(trial)
            shrinking = variances / moved
            rise = ratios @ (shrinking - 1) - counts @ np.log(shrinking)
            rise += (trial + parameters)[:size] @ self.penalty @ direction[:size] * length / 2
            if rise <= rounding:
                return ScoringStep(trial, moved, gain, tangent, inverse)
            length /= 2
        return ScoringStep(parameters, variances, 0.0, tangent, inverse)

    def _bounded(self, information: Floats, score: Floats, parameters: Floats) -> Floats:
        """The scoring direction that keeps c ≥ 0, damped until γ moves little (Levenberg's way).

        With little heteroskedasticity the likelihood is nearly flat along a curved ridge. A plain
        step points far along it, and once shortened gains nothing in the other directions.
        """
        slopes = np.eye(len(score))
        slopes[-1, -1] = 0
        for damping in (0, *information[0, 0] * _DAMPINGS):
            damped = information + damping * slopes
            direction = Inverse(damped)(score)
            if parameters[-1] + direction[-1] < 0:
                rest = score[:-1] + damped[:-1, -1] * parameters[-1]
                direction = np.append(Inverse(damped[:-1, :-1])(rest), -parameters[-1])
            if direction[:-1] @ direction[:-1] < _TRUSTED**2:
                break
        return direction


@dataclass(frozen=True)
class PowerFunction(VarianceFunction):
    """ω = (basis @ γ)^power, with the line bent away from zero along a hyperbola."""

    power: int = 1

    def constant(self, variance: float) -> Floats:
        return np.eye(self.basis.shape[1])[0] * variance ** (1 / self.power)

    def variances(self, parameters: Floats) -> Floats:
        return (_BEND * np.exp(np.arcsinh(self.basis @ parameters / (2 * _BEND)))) ** self.power

    def tangent(self, parameters: Floats, variances: Floats) -> Floats:
        return self.power * self.basis / np.hypot(self.basis @ parameters, 2 * _BEND)[:, None]
