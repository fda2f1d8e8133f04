"""Fitting a variance model together with the mean, by normal likelihood.

The coefficients are kept as a correction to least squares, in the regression's orthonormal basis.
The estimates are consistent whatever the distribution of the errors. Absorbed effects are too many
for that, so the likelihood is the restricted one that is free of them.
"""

from abc import ABC, abstractmethod

import numpy as np
import pandas as pd

from hetreport.data.covariates.covariate import Covariates
from hetreport.errors import NotApplicable
from hetreport.numerics.arrays import Floats, Mask
from hetreport.numerics.gram import Inverse
from hetreport.numerics.projection import Projection
from hetreport.numerics.scoring import VarianceFunction
from hetreport.numerics.tails import chi_squared_pvalue
from hetreport.variance.family import Details, Problem
from hetreport.variance.models.parameters import LikelihoodRatio, ParameterSummary

_MOST_STEPS = 300
_TOLERANCE = 1e-11
_ROUNDING = 1e-16  # added to each square, so that a residual of 0 has a finite likelihood
_LEAST_WEIGHTED = 1e-12  # smaller variances would make the normal equations singular
_NEEDS_INDEPENDENT_ROWS = "It has no likelihood-ratio test, which would need independent rows."


class Likelihood(ABC):
    """The parameters are those of a `VarianceFunction`, followed by the coefficients."""

    formula: str
    names: list[str]

    def __init__(self, problem: Problem, size: int) -> None:
        self.problem = problem
        self.size = size
        self.span = problem.model.projection
        self.response = problem.model.residuals / np.sqrt(problem.model.variance)
        if size >= problem.model.df_residual:
            raise NotApplicable(
                f"The variance model has {size:,} parameters, too many for "
                f"{problem.model.df_residual:,} residual degrees of freedom."
            )

    @abstractmethod
    def fit(self, rows: Mask) -> Floats: ...

    @abstractmethod
    def _function(self, coefficients: Floats, at: Covariates | None = None) -> VarianceFunction: ...

    @abstractmethod
    def _natural(self, parameters: Floats) -> tuple[Floats, Floats]: ...

    def _offset(self, coefficients: Floats, at: Covariates | None = None) -> Floats | float:
        """A factor of the variance that has no parameter of its own."""
        return 1.0

    def _unfloored(self, parameters: Floats, at: Covariates | None = None) -> Floats:
        own, coefficients = np.split(parameters, [self.size])
        return self._function(coefficients, at).variances(own) * self._offset(coefficients, at)

    def variances(self, parameters: Floats, at: Covariates | None = None) -> Floats:
        return np.maximum(self._unfloored(parameters, at), self.problem.floor)

    def tangent(self, parameters: Floats) -> Floats:
        """The derivatives of log ω in the variance function's own parameters."""
        own, coefficients = np.split(parameters, [self.size])
        function = self._function(coefficients)
        return function.tangent(own, function.variances(own))

    def details(self) -> Details:
        return {}

    def df(self, parameters: Floats) -> float:
        return float(self.size)

    def _squares(self, coefficients: Floats) -> Floats:
        return (self.response - self.span.combine(coefficients)) ** 2 + _ROUNDING

    def _effects(self, weights: Floats) -> Projection:
        """The weighted fit of the absorbed effects alone."""
        dummies = self.span.dummies and self.span.dummies.divided(weights**-0.5).normalised()
        return Projection(self.span.q[:, :0], dummies)

    def _left(self, weights: Floats) -> Floats | float:
        """The share of each row's variance that the effects leave to its residual."""
        if self.span.dummies:
            return 1 - self._effects(weights).group_leverage
        return 1.0

    def _climb(self, start: Floats, rows: Mask, damped_after: int = _MOST_STEPS) -> Floats:
        """Alternate a scoring step with weighted least squares until neither gains."""
        own, coefficients = np.split(start, [self.size])
        counts = rows.astype(float)
        weights = np.ones(len(rows))
        for step in range(_MOST_STEPS):
            offset = self._offset(coefficients)
            squares = counts * self._squares(coefficients) / offset
            scored = self._function(coefficients).step(own, squares, counts * self._left(weights))
            own = scored.parameters
            variances = scored.variances * offset
            if variances[rows].min() < 10 * _ROUNDING:
                label = self.problem.model.labels[rows][variances[rows].argmin()]
                raise NotApplicable(
                    "The likelihood has no usable maximum: the model can fit some rows exactly, "
                    f"such as row {label}, and give them a variance of zero."
                )
            weights = counts / np.maximum(variances, _LEAST_WEIGHTED)
            score = self.span.coordinates(
                weights * (self.response - self.span.combine(coefficients))
            )
            # The trace of weight in the other rows holds the coefficients that only they inform.
            weights = weights + 1e-8 * weights[rows].min()
            change = self.span.weighted(weights)(score)
            coefficients = coefficients + change * (1 if step < damped_after else 0.3)
            # A slow climb means a flat likelihood, along which further gains would mean nothing.
            tolerance = min(_TOLERANCE * max(1, len(rows) / 100) * 1.5 ** max(step - 20, 0), 1e-2)
            if scored.gain + score @ change < tolerance:
                return np.r_[own, coefficients]
        raise NotApplicable("The likelihood of the variance model did not reach a maximum.")

    def summary(self, parameters: Floats) -> ParameterSummary:
        """The parameters in the data's units, and the test against constant variance."""
        free = self.problem.free
        weights = 1 / self._unfloored(parameters)
        tangent = self.tangent(parameters) * free[:, None]
        misfits = self._squares(parameters[self.size :]) * weights - self._left(weights)
        values, derivatives = self._natural(parameters[: self.size])
        inverse = Inverse(self._effects(weights).squared_form(tangent))
        effects = inverse(derivatives.T)
        ways = [scores @ effects for scores in self._scores(tangent, misfits, inverse)]
        columns = {
            "estimate": values,
            "std_error": np.sqrt(2 * np.sum((derivatives @ inverse.root) ** 2, axis=1)),
            "robust_std_error": np.max([np.linalg.norm(way, axis=0) for way in ways], axis=0),
        }
        table = pd.DataFrame(columns, index=pd.Index(self.names, name="parameter"))
        note = self.problem.model.design.dependence.objection(_NEEDS_INDEPENDENT_ROWS)
        if note:
            test = LikelihoodRatio(note=note)
            return ParameterSummary(self.formula, table.assign(std_error=np.nan), *test)
        return ParameterSummary(self.formula, table, *self._test(parameters))

    def _scores(self, tangent: Floats, misfits: Floats, inverse: Inverse) -> list[Floats]:
        """Nearly independent scores, each from the fit without its rows, by way of clustering."""
        design = self.problem.model.design
        if design.dependence:
            q, r = np.linalg.qr(tangent)
            return [pieces @ r for pieces, _ in design.dependence.jackknifed_pieces(q, misfits)]
        alone = misfits / np.maximum(1 - inverse.forms(tangent), 1e-8)
        return design.residual_dependence.pieces(tangent * alone[:, None])

    def _ratios(self, parameters: Floats) -> tuple[Floats, Floats]:
        """ω and e²/ω in the free rows."""
        rows = self.problem.free
        variances = self._unfloored(parameters)[rows]
        return variances, self._squares(parameters[self.size :])[rows] / variances

    def _test(self, parameters: Floats) -> LikelihoodRatio:
        variances, ratios = self._ratios(parameters)
        null = self.response[self.problem.free] ** 2
        df = self.size - 1
        rows = len(null)
        gain = -np.sum(np.log(variances) + ratios)
        if self.span.dummies:
            dummies = self.span.dummies.take(np.flatnonzero(self.problem.free))
            rows -= dummies.count
            gain -= np.log(dummies.divided(np.sqrt(variances)).squares / dummies.squares).sum()
        gain += rows * (np.log(null.sum() / rows) + 1)
        statistic = max(float(gain), 0.0)
        dispersion = max(float(np.var(null / null.mean())) / 2, 1.0)
        pvalues = chi_squared_pvalue(df, [statistic, statistic / dispersion])
        return LikelihoodRatio(statistic, df, float(pvalues[0]), float(pvalues[1]))
