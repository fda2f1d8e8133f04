"""Weighted least squares with estimated variances, and what it gains."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import singledispatch

import numpy as np
import pandas as pd

from hetreport.data.covariates.additive import additive_basis
from hetreport.data.design.dependence import IndependentRows, RowStructure
from hetreport.display import Card, Displayed
from hetreport.errors import NotApplicable, warn
from hetreport.inference.coefficients import t_table
from hetreport.inference.covariance import (
    bell_mccaffrey_df,
    rests_on_exact_rows,
    rests_on_pinned_rows,
    sandwich_errors,
)
from hetreport.inference.recommendation import Reweighted
from hetreport.numerics.arrays import Floats, Mask, batches
from hetreport.numerics.fixed_point import settle
from hetreport.regression import Regression
from hetreport.thresholds import FITTED_ROWS
from hetreport.variance.estimate import Estimate
from hetreport.variance.family import Problem
from hetreport.variance.kinds import KINDS
from hetreport.variance.samples import at_most
from hetreport.variance.selection import association_pvalue

WEIGHTINGS = ("two_step", "iterated", "adaptive")


def weighted_by(model: Regression, variances: Floats) -> Regression:
    refitted = Reweighted(model.design.reweighted(model.variance / variances))
    if refitted.columns != model.columns:
        raise NotApplicable(
            "A few rows take nearly all the weight, as their fitted variances are close to zero."
        )
    return refitted


def warn_of_undercoverage(model: Regression, kind: str) -> None:
    """Two cases in which a row's weight follows its error, which no covariance allows for."""
    if KINDS[kind].follows_errors:
        reason = f"With kind={kind!r}, each row's weight follows its own residual"
    elif kind != "constant" and model.design.heaped:
        reason = "Many rows share one value of the response, so their weights follow their errors"
    else:
        return
    warn(
        f"{reason}. The weighted intervals then cover too seldom and the p-values are too small. "
        "Use the ordinary estimates with robust standard errors."
    )


def iterated(estimate: Estimate) -> tuple[Estimate, int]:
    """Alternate between weighted least squares and fitting the variances to its residuals."""
    problem = estimate.problem
    model = estimate.problem.model

    def refitted(logs: Floats) -> Estimate:
        weighted = weighted_by(model, np.exp(logs) * model.variance)
        squares = weighted.residuals**2 * weighted.projection.inflation * np.exp(logs)
        return estimate.again(replace(problem, given_squares=squares / model.variance))

    def propose(logs: Floats) -> tuple[Floats, Floats]:
        move = np.log(refitted(logs).relative()) - logs
        return move, move / 1_000  # a variance need only settle to four digits

    logs, iterations = settle(propose, np.log(estimate.relative()), "Iterated weighting")
    return refitted(logs), iterations


def model_based_table(
    model: Regression, variances: Floats, kind: str, level: float
) -> pd.DataFrame:
    """The model's own estimates, with the errors that independent rows of these variances imply."""
    model = model.reported
    df = np.full(len(model.columns), model.df_residual * 1.0)
    if kind != "constant":
        df = np.fmin(bell_mccaffrey_df(model), df)
    errors = sandwich_errors(model, variances * model.design.sampling_factors)
    return t_table(model, errors, df, level)


def pretest_pvalue(problem: Problem) -> float:
    """Whether the variance follows the covariates' trends and curves, and so is worth weighting."""
    sample = at_most(problem, FITTED_ROWS)
    return association_pvalue(sample, additive_basis(sample.covariates, most_df=2))


@dataclass(frozen=True, repr=False)
class Efficiency(Displayed):
    """The variance of the ordinary estimates over that of the weighted ones.

    A gain of 1.5 means that weighting is worth half as many rows again. `table` has the gain for
    each coefficient, and `overall` the p-th root of the ratio of determinants. Both use one robust
    estimator on either side. The column `nominal_gain` and `nominal_overall` invert equation (6)
    of Atkinson, Riani and Torti (2016): HC0 against (X'WX)⁻¹, which trusts the weights.
    """

    table: pd.DataFrame
    overall: float
    nominal_overall: float

    def _card(self) -> Card:
        facts: dict[str, object] = {"Overall": self.overall, "Nominal": self.nominal_overall}
        return Card("Gain in efficiency from weighting", facts, self.table)


def efficiency(model: Regression, weighted: Regression) -> Efficiency:
    """Coefficients without a robust standard error are NaN, and take no part in the whole."""
    deviation = model.studied.variance**0.5
    model = model.reported
    weighted = weighted.reported
    kept = ~(rests_on_pinned_rows(model) | rests_on_pinned_rows(weighted))
    kept &= ~rests_on_exact_rows(model)
    pairs = {
        "gain": (
            _robust_effects(model.design.dependence, model),
            _robust_effects(weighted.design.dependence, weighted),
        ),
        "nominal_gain": (
            _effects(model, model.residuals),
            _effects(weighted, deviation * np.sqrt(model.design.sampling_factors)),
        ),
    }
    table = pd.DataFrame(np.nan, pd.Index(model.columns, name="term"), list(pairs))
    overall = []
    # Coordinates in which the ordinary estimates are uncorrelated keep the determinants accurate.
    whitening = np.linalg.inv(np.linalg.qr(np.linalg.inv(model.basis.r)[kept].T, mode="r"))
    for name, (before, after) in pairs.items():
        plain, plain_size = _spreads(before, kept, whitening)
        better, better_size = _spreads(after, kept, whitening)
        table.loc[kept, name] = plain / np.where(better > 0, better, np.nan)
        overall.append(float(np.exp(plain_size - better_size)))
    return Efficiency(table, *overall)


def _effects(model: Regression, errors: Floats) -> Iterator[Floats]:
    """What each row's error adds to the estimates, in batches."""
    for batch in batches(model.nobs, len(model.columns)):
        yield model.estimator[batch] * errors[batch, None]


@singledispatch
def _robust_effects(dependence: RowStructure, model: Regression) -> Iterable[Floats]:
    """Those of HC3, summed over whatever rows belong together."""
    errors = model.residuals * model.projection.inflation
    columns = batches(len(model.columns), model.nobs)
    parts = (dependence.pieces(model.estimator[:, some] * errors[:, None]) for some in columns)
    return map(np.hstack, zip(*parts, strict=True))


@_robust_effects.register
def _row_effects(dependence: IndependentRows, model: Regression) -> Iterable[Floats]:
    return _effects(model, model.residuals * model.projection.inflation)


def _spreads(parts: Iterable[Floats], kept: Mask, whitening: Floats) -> tuple[Floats, float]:
    """The coefficients' variances, and the mean log eigenvalue of their covariance."""
    own = np.zeros(len(whitening))
    whitened = np.zeros_like(whitening)
    for part in parts:
        effects = part[:, kept]
        own += np.sum(effects**2, axis=0)
        rotated = effects @ whitening
        whitened += rotated.T @ rotated
    sizes = np.linalg.eigvalsh(whitened)
    regular = len(sizes) and sizes[0] > 1e-14 * sizes[-1]
    return own, float(np.log(sizes).mean()) if regular else np.nan
