"""Auxiliary nonlinear variance models (ANLVMs), after §3.3.1.4 of Farrar's thesis."""

from abc import ABC, abstractmethod
from copy import copy

import numpy as np

from hetreport.data.covariates.covariate import Covariates
from hetreport.errors import NotApplicable
from hetreport.numerics.arrays import Floats, Mask
from hetreport.numerics.fixed_point import settle
from hetreport.numerics.hadamard import expected_squares, solve_squares_covariance
from hetreport.numerics.loglinear import LogLinear
from hetreport.variance.family import Details, Problem
from hetreport.variance.models.polynomial import linear_basis
from hetreport.variance.terms import Form, Written, plain_terms


class Anlvm(ABC):
    """ω = g(Zγ), where γ solves the quasi-likelihood equations F'V⁻¹(e∘e − (M∘M)ω) = 0.

    F is the derivative of (M∘M)ω, and V = (MΩM)∘(MΩM) is half the covariance of e∘e under normal
    errors. The equations are unbiased under any errors. They are solved by damped Gauss-Newton
    steps, and a fit that does not converge raises NotApplicable. The floor is applied afterwards.
    """

    form: Form

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.basis = linear_basis(problem.covariates)
        self.matrix = self.basis(problem.covariates)
        self._details: Details = {}

    @abstractmethod
    def link(self, index: Floats) -> tuple[Floats, Floats]:
        """g and its derivative."""

    @abstractmethod
    def start(self, matrix: Floats, squares: Floats) -> Floats:
        """A rough fit that treats the squared residuals as independent."""

    def rebuilt(self, problem: Problem) -> "Anlvm":
        other = copy(self)
        other.problem = problem
        other.matrix = self.basis(problem.covariates)
        return other

    def fit(self, rows: Mask) -> Floats:
        model = self.problem.model
        matrix = self.matrix
        squares = self.problem.squares
        if matrix.shape[1] >= rows.sum():
            raise NotApplicable("The variance model has as many parameters as there are rows.")
        observed = (squares * (1 - model.leverage))[rows]

        def propose(parameters: Floats) -> tuple[Floats, Floats]:
            variances, slopes = self.link(matrix @ parameters)
            both = np.column_stack([variances, slopes[:, None] * matrix])
            expected, derivative = np.hsplit(expected_squares(model.projection, both)[rows], [1])
            weighted = solve_squares_covariance(
                model.projection, np.maximum(variances, 1e-8), rows, derivative
            )
            score = (observed - expected[:, 0]) @ weighted
            move = np.linalg.lstsq(weighted.T @ derivative, score, rcond=1e-12)[0]
            return move, self.changes(matrix @ parameters, matrix @ move)

        start = self.start(matrix[rows], squares[rows])
        parameters, iterations = settle(propose, start, "The quasi-likelihood fit of the variance")
        self._details = {"iterations": iterations}
        return parameters

    def changes(self, index: Floats, move: Floats) -> Floats:
        """Roughly the relative change that a move of the index makes in each variance."""
        return move

    def variances(self, parameters: Floats, at: Covariates | None = None) -> Floats:
        matrix = self.matrix if at is None else self.basis(at)
        return np.maximum(self.link(matrix @ parameters)[0], self.problem.floor)

    def details(self) -> Details:
        return self._details

    def df(self, parameters: Floats) -> float:
        return float(len(parameters))

    def written(self, parameters: Floats) -> Written:
        index = self.matrix @ parameters
        unit = self.problem.model.variance
        index = index * unit**0.5 if self.form == "square" else index + np.log(unit)
        return Written(self.form, index, self.matrix, plain_terms(self.problem.covariates))


class Exponential(Anlvm):
    """ω = exp(z'γ), equation (3.39)."""

    form = "exponential"

    def link(self, index: Floats) -> tuple[Floats, Floats]:
        variances = np.exp(np.minimum(index, 100))
        return variances, variances

    def start(self, matrix: Floats, squares: Floats) -> Floats:
        return LogLinear(matrix, np.r_[0, np.ones(matrix.shape[1] - 1)]).fit(squares)


class Quadratic(Anlvm):
    """ω = (z'γ)², equation (3.38): the standard deviation is linear in the covariates."""

    form = "square"

    def link(self, index: Floats) -> tuple[Floats, Floats]:
        return index**2, 2 * index

    def start(self, matrix: Floats, squares: Floats) -> Floats:
        parameters = np.linalg.lstsq(matrix, np.sqrt(squares * np.pi / 2))[0]
        # The equations have another root for each place where the line may cross zero, so the
        # start is drawn towards a constant until it crosses nowhere.
        lowest = (matrix @ parameters).min()
        share = 1.0 if lowest >= 0.1 else 0.9 / (1 - lowest)
        return share * parameters + (1 - share) * np.eye(len(parameters))[0]

    def changes(self, index: Floats, move: Floats) -> Floats:
        return 4 * move / (np.abs(index) + 0.02)
