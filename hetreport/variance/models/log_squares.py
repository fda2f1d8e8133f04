"""Regressions of log e² on the covariates: the usual feasible weights (§2.2.1.3 of the thesis).

E log e² lies below log ω, by 1.27 under normal errors. That changes no weight, but the variances
would be too small. So each fit is multiplied by the `scale` that gives u/ω̂ a mean of 1.
"""

from collections.abc import Callable
from copy import copy
from typing import Self

import numpy as np
from scipy.spatial import distance

from hetreport.data.covariates.covariate import Covariates
from hetreport.errors import NotApplicable
from hetreport.numerics.arrays import Floats, Mask, batches
from hetreport.numerics.basis import with_intercept
from hetreport.numerics.scaling import Scaling, Whitening
from hetreport.variance.family import Details, Problem
from hetreport.variance.terms import Terms, Written, plain_terms

# In residual standard deviations. Of a residual that is zero, only rounding error would count.
_LEAST_RESIDUAL = 1e-5


def _log_squares(problem: Problem, least: float = _LEAST_RESIDUAL) -> Floats:
    return np.log(np.maximum(problem.squares * (1 - problem.model.leverage), least**2))


def _log_scale(problem: Problem, rows: Mask, logs: Floats) -> float:
    ratios = problem.squares[rows] * np.exp(-logs)
    return float(np.log(np.maximum(ratios.mean(), _LEAST_RESIDUAL**2)))


def _variances(problem: Problem, logs: Floats) -> Floats:
    return np.maximum(np.exp(np.minimum(logs, 300)), problem.floor)


class LogSquares:
    """Least squares of log max(least², e²) on these terms, of which the first is the intercept."""

    def __init__(
        self, problem: Problem, terms: Callable[[Covariates], Terms], least: float
    ) -> None:
        self.problem = problem
        self.terms = terms
        self.least = least
        self.whitening = Whitening.of(self._columns(problem.covariates))
        self.matrix = self.basis(problem.covariates)
        self._details: Details = {}

    def basis(self, at: Covariates) -> Floats:
        return with_intercept(self.whitening(self._columns(at)))

    def rebuilt(self, problem: Problem) -> Self:
        other = copy(self)
        other.problem = problem
        other.matrix = self.basis(problem.covariates)
        return other

    def fit(self, rows: Mask) -> Floats:
        matrix = self.matrix[rows]
        if matrix.shape[1] >= len(matrix):
            raise NotApplicable("The variance model has as many parameters as there are rows.")
        logs = _log_squares(self.problem, self.least)[rows]
        parameters = np.linalg.lstsq(matrix, logs, rcond=1e-9)[0]
        log_scale = _log_scale(self.problem, rows, matrix @ parameters)
        parameters[0] += log_scale
        self._details = {"scale": float(np.exp(log_scale))}
        return parameters

    def variances(self, parameters: Floats, at: Covariates | None = None) -> Floats:
        return _variances(
            self.problem, (self.matrix if at is None else self.basis(at)) @ parameters
        )

    def details(self) -> Details:
        return self._details

    def df(self, parameters: Floats) -> float:
        return float(len(parameters))

    def written(self, parameters: Floats) -> Written:
        index = self.matrix @ parameters + np.log(self.problem.model.variance)
        return Written("exponential", index, self.matrix, self.terms(self.problem.covariates))

    def _columns(self, at: Covariates) -> Floats:
        return np.column_stack([column for _, column in self.terms(at)[1:]])


def log_squares(problem: Problem) -> LogSquares:
    """log e² = z'ζ + noise, equation (2.42): the textbook's method."""
    return LogSquares(problem, plain_terms, _LEAST_RESIDUAL)


def romano_wolf(problem: Problem, *, delta: float = 0.1) -> LogSquares:
    """log max(δ², e²) = γ₀ + Σ γⱼ log|xⱼ| + noise, equation (2.58), of Romano and Wolf (2017).

    `delta` is in residual standard deviations. A column that holds a zero, such as a dummy, has no
    logarithm and enters as it is.
    """
    logged = [bool(column.all()) for _, column in plain_terms(problem.covariates)]
    logged[0] = False

    def terms(at: Covariates) -> Terms:
        found = plain_terms(at)
        for place in np.flatnonzero(logged):
            name, column = found[place]
            if not column.all():
                raise NotApplicable(f"Romano and Wolf's model has no variance where {name} is 0.")
            found[place] = f"log(abs({name}))", np.log(np.abs(column))
        return found

    return LogSquares(problem, terms, delta)


class SupportVectors:
    """Miller and Startz's (2019) support vector regression of log e², equation (2.43).

    The kernel is Gaussian in the k standardised design columns, by default with `bandwidth` √(k/2).
    `cost` and `epsilon` refer to the standardised log e². The parameters are each row's dual
    coefficient and then the intercept.
    """

    def __init__(
        self,
        problem: Problem,
        *,
        cost: float = 1.0,
        epsilon: float = 0.1,
        bandwidth: float | None = None,
    ) -> None:
        self.problem = problem
        self.cost = cost
        self.epsilon = epsilon
        self.scaling = Scaling.of(problem.covariates.matrix)
        self.points = self.scaling(problem.covariates.matrix).round(9)
        self.bandwidth = bandwidth or (self.points.shape[1] / 2) ** 0.5
        self._details: Details = {}

    def fit(self, rows: Mask) -> Floats:
        from sklearn.svm import SVR

        logs = _log_squares(self.problem)[rows]
        spread = float(logs.std()) or 1.0
        machine = SVR(gamma=0.5 / self.bandwidth**2, C=self.cost, epsilon=self.epsilon, tol=1e-6)
        machine.fit(self.points[rows], ((logs - logs.mean()) / spread).round(9))
        parameters = np.zeros(len(rows) + 1)
        parameters[np.flatnonzero(rows)[machine.support_]] = spread * machine.dual_coef_[0]
        parameters[-1] = logs.mean() + spread * machine.intercept_[0]
        log_scale = _log_scale(self.problem, rows, self._logs(parameters, self.points[rows]))
        parameters[-1] += log_scale
        self._bound = spread * self.cost
        self._details = {"bandwidth": self.bandwidth, "scale": float(np.exp(log_scale))}
        return parameters

    def variances(self, parameters: Floats, at: Covariates | None = None) -> Floats:
        points = self.points if at is None else self.scaling(at.matrix)
        return _variances(self.problem, self._logs(parameters, points))

    def details(self) -> Details:
        return self._details

    def df(self, parameters: Floats) -> float:
        """The number of rows on the edge of the tube."""
        sizes = np.abs(parameters[:-1])
        return max(float(np.sum((sizes > 0) & (sizes < self._bound * (1 - 1e-9)))), 1.0)

    def _logs(self, parameters: Floats, points: Floats) -> Floats:
        support = np.flatnonzero(parameters[:-1])
        logs = np.full(len(points), parameters[-1])
        for batch in batches(len(points), len(support)):
            gaps = distance.cdist(points[batch], self.points[support], "sqeuclidean")
            logs[batch] += np.exp(-0.5 * gaps / self.bandwidth**2) @ parameters[support]
        return logs
