"""Auxiliary linear variance models (ALVMs), after Farrar's thesis (2022), chapter 3.

The squared residuals have mean (M∘M)ω. With ω = Lγ for a basis L, an ALVM minimises
‖e∘e − (M∘M)Lγ‖² plus any penalty, subject to Lγ ≥ floor. A kind of ALVM is a choice of L.
"""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hetreport.data.covariates.covariate import Covariates
from hetreport.errors import NotApplicable
from hetreport.numerics.arrays import Floats, Integers, Mask
from hetreport.numerics.clustering import Clusters
from hetreport.numerics.constrained import ConstrainedLeastSquares
from hetreport.numerics.fixed_point import settle
from hetreport.numerics.hadamard import expected_squares, solve_squares_covariance
from hetreport.numerics.projection import Projection
from hetreport.numerics.scaling import Scaling
from hetreport.variance.family import Details, Problem
from hetreport.variance.terms import Terms, Written

Basis = Callable[[Covariates], Floats]

GENERALISATIONS = ("iterated", "homoskedastic", "leverage")


class Solving(NamedTuple):
    """The options that all ALVMs share."""

    solver: str = "auto"
    generalised: bool | str = False
    coefficient: str | None = None


@dataclass(frozen=True)
class Penalty:
    """strength × ‖matrix @ γ‖², or, for the lasso, strength × Σ|γ| over the matrix's columns."""

    matrix: Floats
    strength: float
    lasso: bool = False


@dataclass(frozen=True)
class Equations:
    """target ≈ design @ γ, for the residuals that `projection` leaves; `matrix` is their L.

    `weights` are those of a loss that stresses some rows.
    """

    projection: Projection
    matrix: Floats
    design: Floats
    target: Floats
    weights: Floats | None

    @classmethod
    def of(
        cls,
        projection: Projection,
        matrix: Floats,
        squared_residuals: Floats,
        weights: Floats | None,
    ) -> "Equations":
        target = squared_residuals - (1 - projection.leverage)
        return cls(projection, matrix, expected_squares(projection, matrix), target, weights)


class AlvmFamily:
    """The parameters are departures from constant variance, ω = 1 + Lγ.

    Whatever the data leave undetermined, such as the variance of a row that is fitted exactly or of
    a level that a fold lacks, then stays at the residual variance. `constraints` are the distinct
    rows of L, if they are known, and `terms` span its columns in the data's units.

    §3.3.1.5 weights the equations. `generalised` refits once (True) or to convergence ("iterated")
    by the inverse covariance of the squared residuals, or weights by what that is under constant
    variance ("homoskedastic"), or by the inverse of its diagonal ("leverage"). With `coefficient`,
    a row counts by its share in the variance of that estimate.
    """

    def __init__(
        self,
        problem: Problem,
        basis: Basis,
        terms: Callable[[Covariates], Terms],
        solving: Solving,
        constraints: Floats | None = None,
    ) -> None:
        self.problem = problem
        self.basis = basis
        self.terms = terms
        self.solver, self.generalised, self.coefficient = solving
        self.explicit = True
        self.clusters: tuple[Scaling, Clusters] | None = None
        self.penalty: Penalty | None = None
        self.notes: Details = {}
        self.matrix = basis(problem.covariates)
        self.constraints = self.matrix if constraints is None else constraints
        if self.matrix.shape[1] > problem.free.sum():
            raise NotApplicable("The variance model has more parameters than there are rows.")
        self.equations = self._equations()

    def rebuilt(self, problem: Problem) -> "AlvmFamily":
        other = copy(self)
        other.problem = problem
        if problem.covariates is not self.problem.covariates:
            other.matrix = self.basis(problem.covariates)
        other.equations = other._equations()
        return other

    def fit(self, rows: Mask) -> Floats:
        parameters, iterations = self.solve(self.equations, rows)
        if iterations:
            self.notes = {**self.notes, "reweightings": iterations}
        return parameters

    def variances(self, parameters: Floats, at: Covariates | None = None) -> Floats:
        matrix = self.matrix if at is None else self.basis(at)
        return np.maximum(1 + matrix @ parameters, self.problem.floor)

    def details(self) -> Details:
        return self.notes

    def df(self, parameters: Floats) -> float:
        rows = self.problem.free
        equations = self.equations
        return self.least_squares(equations.design[rows], equations.target[rows], self.penalty)[1]

    def written(self, parameters: Floats) -> Written:
        index = (1 + self.matrix @ parameters) * self.problem.model.variance
        terms = self.terms(self.problem.covariates)
        return Written("linear", index, self.matrix, terms, explicit=self.explicit)

    def equations_in(self, rows: Integers) -> Equations:
        """The equations once the regression is refitted to these rows, which may repeat."""
        model = self.problem.model
        span = model.projection.take(rows)
        dummies = span.dummies and span.dummies.normalised()
        q = dummies.residuals(span.q) if dummies else span.q
        sizes, directions = np.linalg.eigh(q.T @ q)
        present = sizes > 1e-9  # the rows may lack a level
        rotation = directions[:, present] / np.sqrt(sizes[present])
        projection = Projection((rotation.T @ q.T).T, dummies)  # by columns, as products read it
        squares = projection.residuals(model.residuals[rows]) ** 2 / model.variance
        weights = None if self.equations.weights is None else self.equations.weights[rows]
        return Equations.of(projection, self.matrix.take(rows, axis=0), squares, weights)

    def solve(self, equations: Equations, rows: Mask) -> tuple[Floats, int]:
        """The parameters from these rows of the equations, and the number of reweightings."""
        design = equations.design.compress(rows, axis=0)
        target = equations.target[rows]
        if equations.weights is not None:
            roots = np.sqrt(equations.weights[rows] / equations.weights[rows].mean())
            design = design * roots[:, None]
            target = target * roots

        def weighted_by(variances: Floats) -> Floats:
            weighted = solve_squares_covariance(equations.projection, variances, rows, design)
            sizes, axes = np.linalg.eigh((weighted.T @ design + design.T @ weighted) / 2)
            roots = np.sqrt(np.maximum(sizes, 1e-15 * sizes[-1]))
            system = (axes * roots).T, target @ weighted @ axes / roots
            return self.least_squares(*system, self.penalty)[0]

        def propose(parameters: Floats) -> tuple[Floats, Floats]:
            variances = np.maximum(1 + equations.matrix @ parameters, self.problem.floor)
            # A group whose variance is next to nothing would otherwise drown out all the others.
            move = weighted_by(np.maximum(variances, 1e-4)) - parameters
            return move, equations.matrix @ move / (variances + 0.5)

        if self.generalised == "homoskedastic":
            return weighted_by(np.ones(len(rows))), 0
        first = self.least_squares(design, target, self.penalty)[0]
        if self.generalised == "iterated":
            return settle(propose, first, "The reweighted fit of the variance model")
        if self.generalised in (False, "leverage"):
            return first, 0
        return first + propose(first)[0], 1

    def least_squares(
        self, design: Floats, target: Floats, penalty: Penalty | None
    ) -> tuple[Floats, float]:
        """The constrained solution and its effective number of parameters."""
        bound = self.problem.floor - 1
        if penalty is not None and penalty.lasso and penalty.strength:
            shrunk = penalty.matrix.any(axis=0)
            program = ConstrainedLeastSquares(design, self.constraints, bound, self.solver)
            parameters = program.solve(target, np.where(shrunk, penalty.strength, 0.0))
            parameters[shrunk & (np.abs(parameters) < 1e-7)] = 0
            return parameters, float(np.count_nonzero(parameters[shrunk]) + np.sum(~shrunk))
        ridge = None if penalty is None else np.sqrt(penalty.strength) * penalty.matrix
        program = ConstrainedLeastSquares(design, self.constraints, bound, self.solver, ridge)
        return program.solve(target), program.effective_df

    def _equations(self) -> Equations:
        model = self.problem.model
        weights = None
        if self.generalised == "leverage":
            weights = model.projection.inflation**2
        elif self.coefficient is not None:
            if self.coefficient not in model.columns:  # as in a replicate that lacks its level
                raise NotApplicable(f"The coefficient {self.coefficient!r} cannot be estimated.")
            weights = model.estimator[:, model.columns.index(self.coefficient)] ** 2
        squares = self.problem.squares * (1 - model.leverage)
        return Equations.of(model.projection, self.matrix, squares, weights)
