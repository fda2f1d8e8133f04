"""A penalised, smooth model of the log variance."""

from copy import copy
from typing import Self

import numpy as np

from hetreport.data.covariates.additive import Block, affordable_df
from hetreport.data.covariates.covariate import Covariate, Covariates
from hetreport.errors import NotApplicable
from hetreport.numerics.arrays import Floats, Integers, Mask
from hetreport.numerics.basis import with_intercept
from hetreport.numerics.loglinear import LogLinear
from hetreport.variance.family import Details, Problem
from hetreport.variance.terms import Written, natural_terms

_WEAKEST = 1.0
_STRONGEST = 1e10
_UPDATES = 25
_CAUTION = 1.5

# A log variance below this, in units of the residual variance, is as good as no spread.
SUNK = np.log(1e-6)


class LogSpline:
    """log ω is a sum of natural splines and level effects, fitted to u = e²/(1 − h).

    The fit minimises the quasi-likelihood Σ(log ω + u/ω) plus a ridge penalty, whose `strength`
    counts as that many rows with constant variance. By default each trend, curvature and factor
    gets a strength of its own, so that idle covariates drop out without flattening the others. The
    variances are positive by construction.
    """

    def __init__(self, problem: Problem, *, strength: float | None = None) -> None:
        self.problem = problem
        covariates = problem.covariates
        df = self.curve_df(covariates)
        self.blocks = [Block.of(item, df) for item in covariates]
        self.scales = list(map(_level_scale, covariates, self.blocks))
        self.matrix = self.basis(covariates)
        self.strengths: Floats | float | None = strength
        self._tuned: Floats | float | None = None
        self._details: Details = {} if strength is None else {"strength": strength}

    def curve_df(self, covariates: Covariates) -> int:
        return affordable_df(covariates)

    def basis(self, covariates: Covariates) -> Floats:
        parts = zip(self.blocks, covariates, self.scales, strict=True)
        return with_intercept(np.hstack([block(item) @ scale for block, item, scale in parts]))

    def solver(self, rows: Mask, strengths: Floats | float) -> LogLinear:
        matrix = self.matrix if rows.all() else self.matrix[rows]
        return LogLinear(matrix, np.r_[0, np.broadcast_to(strengths, matrix.shape[1] - 1)])

    def rebuilt(self, problem: Problem) -> Self:
        other = copy(self)
        other.problem = problem
        other.strengths = self._tuned
        if problem.covariates is not self.problem.covariates:
            other.matrix = self.basis(problem.covariates)
        return other

    def fit(self, rows: Mask) -> Floats:
        squares = self.problem.squares[rows]
        if not squares.any():
            raise NotApplicable("The residuals in the rows that are fitted are all zero.")
        # Far below the floor, the size of a residual must not shape the curves.
        squares = np.maximum(squares, 1e-3 * self.problem.floor)
        strengths = self.strengths
        if strengths is None:
            strengths = _strengths(self.solver(rows, _WEAKEST), squares, self._groups())
        solver = self.solver(rows, strengths)
        if np.array_equal(rows, self.problem.free):
            self._tuned = strengths
            self._details = {**self._details, "effective_df": solver.effective_df}
        return _relevelled(solver.fit(squares), solver.basis, squares)

    def variances(self, parameters: Floats, at: Covariates | None = None) -> Floats:
        matrix = self.matrix if at is None else self.basis(at)
        return np.maximum(np.exp(np.minimum(matrix @ parameters, 300)), self.problem.floor)

    def details(self) -> Details:
        return self._details

    def df(self, parameters: Floats) -> float:
        return float(self._details["effective_df"])

    def written(self, parameters: Floats) -> Written:
        index = self.matrix @ parameters + np.log(self.problem.model.variance)
        terms = natural_terms(self.problem.covariates, [block.spline for block in self.blocks])
        return Written("exponential", index, self.matrix, terms)

    def _groups(self) -> Integers:
        """Which columns share a strength. A curve's first column is its trend."""
        sizes = []
        for block, scale in zip(self.blocks, self.scales, strict=True):
            sizes += [len(scale)] if block.spline is None else [1, len(scale) - 1]
        sizes = [size for size in sizes if size]
        return np.repeat(np.arange(len(sizes)), sizes)


def _relevelled(parameters: Floats, basis: Floats, squares: Floats) -> Floats:
    """Set the intercept from the rows that have spread.

    Only the penalty stops a group without any from sinking for ever, and it drags the others down.
    """
    logs = basis @ parameters
    kept = logs > SUNK
    if 0 < np.sum(kept) < len(logs):
        parameters[0] += np.log(np.mean(squares[kept] * np.exp(-logs[kept])))
    return parameters


def _strengths(pilot: LogLinear, squares: Floats, groups: Integers) -> Floats:
    """Each column's strength, from the quadratic approximation around a lightly penalised fit.

    A group's strength is iterated to c·φ·df/‖γ‖², with φ the dispersion of u/ω. For c = 1 that is
    the empirical Bayes estimate; the larger c, the more signal a group needs to stay in. It grows
    with the number of groups, as the largest of their chance effects does.
    """
    parameters = pilot.fit(squares, tolerance=1e-10)
    dispersion = max(2.0, float(np.var(squares * np.exp(-(pilot.basis @ parameters)))))
    score = pilot.gram @ parameters + pilot.penalty * parameters
    sizes = np.bincount(groups)
    caution = max(_CAUTION, np.log(max(len(sizes), 1)))
    strengths = pilot.penalty[1:]
    for _ in range(_UPDATES):
        inverse = np.linalg.inv(pilot.gram + np.diag(np.r_[0, strengths]))
        df = np.bincount(groups, np.sum(inverse * pilot.gram, axis=1)[1:])
        energy = np.maximum(np.bincount(groups, (inverse @ score)[1:] ** 2), 1e-100)
        strengths = np.clip(caution * dispersion * df / energy, _WEAKEST, _STRONGEST)[groups]
    return strengths


def _level_scale(covariate: Covariate, block: Block) -> Floats:
    """Make the ridge pull each level towards the common mean, and a rare level the hardest."""
    size = block.whitening.rotation.shape[1]
    if covariate.kind != "factor":
        return np.eye(size)
    sums = np.zeros((len(covariate.levels), size))
    np.add.at(sums, covariate.values.astype(int), block(covariate))
    values, vectors = np.linalg.eigh(2 * sums.T @ sums / len(covariate.values) ** 2)
    # Balanced levels have equal eigenvalues, whose axes are arbitrary; this root is not.
    return vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T
