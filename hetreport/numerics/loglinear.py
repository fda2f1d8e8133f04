"""Quasi-likelihood regression of a positive quantity, with log mean linear in a basis."""

import numpy as np

from hetreport.errors import NotApplicable
from hetreport.numerics.arrays import Floats

_MOST_STEPS = 300
_LARGEST_MOVE = 3.0  # of any row's log mean in one step


class LogLinear:
    """Minimise Σ(η + v·exp(−η)) + ½ Σ penalty·γ², where η = basis @ γ, for many v at once.

    This is the gamma model with a log link. It needs the mean of v to be right and nothing else.
    The problem is convex and its expected Hessian does not depend on v, so one factorisation
    preconditions conjugate gradients for every column. The basis starts with an intercept.
    It may be a scipy LinearOperator, if its Gram matrix is given too.

    With a finite `tail_df`, v are the squares of errors from Student's t on that many degrees of
    freedom, exp(η) is the square of their scale, and the likelihood is Student's.
    """

    def __init__(
        self, basis: Floats, penalty: Floats, gram: Floats | None = None, tail_df: float = np.inf
    ) -> None:
        self.basis = basis
        self.penalty = penalty
        self.tail_df = tail_df
        self.gram = basis.T @ basis if gram is None else gram
        self.inverse = _pseudo_inverse(self.gram + np.diag(penalty))

    @property
    def effective_df(self) -> float:
        return float(np.sum(self.inverse * self.gram))

    def fit(self, values: Floats, start: Floats | None = None, tolerance: float = 1e-12) -> Floats:
        """The coefficients for one vector of values. Raises if they do not converge."""
        coefficients = self.fit_columns(values[:, None], start, tolerance)[:, 0]
        if np.isnan(coefficients).any():
            raise NotApplicable("The log-linear model of the spread did not converge.")
        return coefficients

    def fit_columns(self, values: Floats, start: Floats | None, tolerance: float) -> Floats:
        """One column of coefficients for each column of values; NaN where one did not converge."""
        basis = self.basis
        penalty = self.penalty[:, None]
        current = np.zeros((basis.shape[1], values.shape[1]))
        if start is None:
            current[0] = np.log(values.mean(axis=0))
        else:
            current += start[:, None]
        result = np.full_like(current, np.nan)
        left = np.arange(values.shape[1])
        # All the large arrays are stored by rows, since mixed layouts are several times slower.
        ratios = np.array(values, dtype=float, order="C")
        ratios *= np.exp(-current[0] if start is None else -(basis @ start[:, None]))
        totals = basis.T @ np.ones((basis.shape[0], 1))
        direction = np.zeros_like(current)
        old_score = current * 0
        old_gain = np.ones(len(left))
        for _ in range(_MOST_STEPS):
            score = basis.T @ self.influences(ratios) - totals - penalty * current
            scoring = self.inverse @ score
            gain = np.sum(score * scoring, axis=0)
            momentum = np.maximum(np.sum((score - old_score) * scoring, axis=0) / old_gain, 0)
            direction = scoring + momentum * direction
            done = gain < tolerance
            if done.any():
                result[:, left[done]] = current[:, done]
                if done.all():
                    break
                left = left[~done]
                gain = gain[~done]
                ratios = ratios.compress(~done, axis=1)
                current, score, direction = (x[:, ~done] for x in (current, score, direction))
            moves = basis @ direction
            length = _step_length(moves, self._curvatures(ratios), direction, score, penalty)
            current += length * direction
            moves *= -length
            ratios *= np.exp(moves, out=moves)
            old_score = score
            old_gain = gain
        return result

    def influences(self, ratios: Floats) -> Floats:
        """What each v·exp(−η) counts as in the score. Student's law discounts the large ones."""
        df = self.tail_df
        return ratios if df == np.inf else (df + 1) * ratios / (df + ratios)

    def _curvatures(self, ratios: Floats) -> Floats:
        """The second derivative of each row's loss in η."""
        df = self.tail_df
        return ratios if df == np.inf else df * (df + 1) * ratios / (df + ratios) ** 2


def _pseudo_inverse(matrix: Floats) -> Floats:
    """As scipy's pinvh, whose eigenvalue routine is ten times slower for a large matrix."""
    values, vectors = np.linalg.eigh(matrix)
    kept = np.abs(values) > len(values) * np.finfo(float).eps * np.abs(values).max(initial=0)
    return vectors[:, kept] / values[kept] @ vectors[:, kept].T


def _step_length(
    moves: Floats, curvatures: Floats, direction: Floats, score: Floats, penalty: Floats
) -> Floats:
    """Newton's step along each direction, damped so that the objective always falls."""
    curvature = np.einsum("ij,ij,ij->j", moves, moves, curvatures) + np.sum(
        penalty * direction**2, 0
    )
    length = np.sum(score * direction, axis=0) / curvature
    furthest = np.maximum(moves.max(axis=0), -moves.min(axis=0))
    # Along a step the curvature grows by at most exp(largest move); this is the exact minimiser
    # of the bound that follows.
    largest = np.maximum(np.abs(length) * furthest, 1e-300)
    return length * np.minimum(np.log1p(largest), _LARGEST_MOVE) / largest
