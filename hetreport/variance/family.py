"""What every kind of variance model provides.

All of them work in units of the residual variance, so that a change of units changes nothing.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol, runtime_checkable

import numpy as np

from hetreport.data.covariates.covariate import Covariates
from hetreport.data.design.dependence import RowStructure
from hetreport.numerics.arrays import Floats, Integers, Mask
from hetreport.numerics.resampling import generator
from hetreport.regression import Regression
from hetreport.variance.terms import Written, intercept

Details = dict[str, str | int | float]

# With floor=0 a variance may be this small, which keeps its weight finite.
LEAST_VARIANCE = 1e-10

FOLDS = 5


@dataclass(frozen=True)
class Problem:
    """What a variance model is fitted to. `floor` is the least variance that it may give.

    `given_squares` stand in for the model's own where a weighted fit gives better ones. Only with
    `sharpen` may a model make such squares for itself. If the model holds only some rows of the
    user's regression, `positions` says which. Covariates that are fitted values follow
    each refit of the regression, unless the problem `keeps_fitted`.
    """

    model: Regression
    covariates: Covariates
    floor: float
    rng: np.random.Generator
    given_squares: Floats | None = None
    sharpen: bool = True
    positions: Integers | None = None
    keeps_fitted: bool = False

    @property
    def free(self) -> Mask:
        return self.model.projection.free

    @cached_property
    def dependence(self) -> RowStructure:
        """How the residuals of the free rows belong together."""
        return self.model.design.residual_dependence.subset(np.flatnonzero(self.free))

    def on(self, covariates: Covariates) -> "Problem":
        return replace(self, covariates=covariates)

    def among(self, covariates: Covariates) -> Covariates:
        """Covariates of the user's whole regression, in this problem's rows."""
        if self.positions is None or covariates.rows == self.model.nobs:
            return covariates
        if covariates.are_fitted and not self.keeps_fitted:
            return self.model.covariates("fitted")
        return covariates.take(self.positions)

    def seeded(self, seed: int | None) -> "Problem":
        return replace(self, rng=generator(seed))

    @cached_property
    def squares(self) -> Floats:
        """u = e²/(1 − h), whose mean in each row is close to that row's variance."""
        if self.given_squares is None:
            return self.model.standardised**2
        return self.given_squares


def folds(problem: Problem) -> list[Mask]:
    """The held-out rows of each fold: whole clusters or stretches of time, if there are any."""
    factors = [item.values for item in problem.covariates if item.levels]
    structure = problem.model.design.residual_dependence
    return structure.folds(FOLDS, problem.rng, among=problem.free, factors=factors)


class Family(Protocol):
    """A variance model set up for one problem. A fit is a vector of parameters."""

    def fit(self, rows: Mask) -> Floats:
        """Estimate the parameters from the squared residuals of these rows alone."""

    def variances(self, parameters: Floats, at: Covariates | None = None) -> Floats:
        """The variance in each of the problem's rows, or at other values of the covariates."""

    def details(self) -> Details:
        """The tuning and any approximation, for the record."""

    def df(self, parameters: Floats) -> float:
        """The effective number of parameters of a fit to all the rows."""


@runtime_checkable
class Parametric(Protocol):
    """A family whose variance function can be written down."""

    def written(self, parameters: Floats) -> Written: ...


@runtime_checkable
class Tuned(Protocol):
    """A family that learnt a basis or a tuning from its problem, which replicates should keep."""

    def rebuilt(self, problem: Problem) -> Family:
        """The same model for other responses or other rows, with nothing chosen anew."""


class Constant:
    """The same variance in every row: the residual variance e'e/(n − p)."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    def fit(self, rows: Mask) -> Floats:
        weights = 1 - self.problem.model.leverage[rows]
        return np.array([np.average(self.problem.squares[rows], weights=weights)])

    def variances(self, parameters: Floats, at: Covariates | None = None) -> Floats:
        rows = self.problem.model.nobs if at is None else at.rows
        return np.full(rows, max(parameters[0], self.problem.floor))

    def details(self) -> Details:
        return {}

    def df(self, parameters: Floats) -> float:
        return 1.0

    def written(self, parameters: Floats) -> Written:
        variances = self.variances(parameters) * self.problem.model.variance
        return Written("linear", variances, np.ones((len(variances), 1)), [intercept(variances)])
