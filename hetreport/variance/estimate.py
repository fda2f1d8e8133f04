"""A variance model with its parameters, which can be read at any rows and fitted again."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hetreport.data.covariates.covariate import Covariates
from hetreport.numerics.arrays import Floats, batches
from hetreport.variance.family import Family, Problem, Tuned


@dataclass(frozen=True)
class Estimate:
    """`rebuild` sets the same model up for another sample, with the same basis and tuning."""

    problem: Problem
    family: Family
    parameters: Floats
    rebuild: Callable[[Problem], Family]

    @classmethod
    def of(cls, problem: Problem, build: Callable[[Problem], Family]) -> "Estimate":
        family = build(problem)
        parameters = family.fit(problem.free)
        return cls(
            problem, family, parameters, family.rebuilt if isinstance(family, Tuned) else build
        )

    def again(self, problem: Problem) -> "Estimate":
        return Estimate.of(problem, self.rebuild)

    def relative(self) -> Floats:
        """The variances of the rows that were fitted, in units of their residual variance."""
        return self.family.variances(self.parameters)

    def at(self, covariates: Covariates) -> Floats:
        """Variances in the response's units."""
        if covariates is self.problem.covariates:
            return self.relative() * self.problem.model.variance
        parts = [self.family.variances(self.parameters, part) for part in in_parts(covariates)]
        return np.concatenate([np.empty(0), *parts]) * self.problem.model.variance

    def spread(self) -> float:
        """The standard deviation of u/ω̂, which is √2 for normal errors and more for heavy tails."""
        return float(np.std((self.problem.squares / self.relative())[self.problem.free]))


def in_parts(covariates: Covariates, cells_each: int = 200) -> list[Covariates]:
    """The rows in batches, so that no basis is ever held for all of them."""
    rows = covariates.rows
    return [covariates.take(batch) for batch in batches(rows, cells_each)]
