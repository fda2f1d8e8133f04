"""Estimators of the coefficients' covariance for clusters, series and panels.

With X = QR each is R⁻¹ meat R⁻ᵀ, where the meat estimates the covariance of Q'ε.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Literal
from weakref import WeakKeyDictionary

import numpy as np

from hetreport.data.design.dependence import RowStructure
from hetreport.data.design.grouping import Grouping
from hetreport.errors import check_count
from hetreport.inference.covariance import negligible_variance
from hetreport.numerics.arrays import Floats, Mask, column_squares
from hetreport.numerics.blocks import bartlett_sum, cosine_count, cosine_projections, sums_by
from hetreport.numerics.cluster_leverage import Corrected, correct, satterthwaite_df
from hetreport.numerics.span import Span
from hetreport.regression import Regression

_CORRECTED: "WeakKeyDictionary[Regression, dict[Grouping, Corrected]]" = WeakKeyDictionary()


@dataclass(frozen=True)
class Meat:
    """An estimate, and the degrees of freedom of its t tests unless those are Satterthwaite's.

    Two-way clustering has the `one_way` estimates beside it.
    """

    matrix: Floats
    df: float
    one_way: tuple[Floats, ...] = ()


@dataclass(frozen=True)
class DependentEstimator:
    """A `careful` one withholds an error that it knows to be too small.

    It has none for a coefficient that rests on one cluster or period, and its two-way error is at
    least as large as either one-way error (MacKinnon, Nielsen and Webb, 2024).
    """

    meat: Callable[..., Meat]
    needs: Literal["cluster", "time"]
    citation: str
    careful: bool = False
    lagged: bool = False
    bell_mccaffrey: bool = False

    def groupings(self, dependence: RowStructure) -> tuple[Grouping, ...]:
        """The clusters or periods that it sums over; none if it cannot apply."""
        if self.needs == "cluster":
            return dependence.clusters
        return (dependence.time,) if dependence.time else ()


def corrected(model: Regression, grouping: Grouping) -> Corrected:
    """Found once, for all the estimators and tests of a model."""
    known = _CORRECTED.setdefault(model, {})
    if grouping not in known:
        known[grouping] = correct(model.projection, model.residuals, grouping.codes)
    return known[grouping]


def _plain(model: Regression, grouping: Grouping) -> Floats:
    return sums_by(grouping.codes, model.basis.q, model.residuals)


def _scaled(model: Regression, grouping: Grouping) -> Floats:
    factor = grouping.count / (grouping.count - 1) * (model.nobs - 1) / model.df_residual
    return _plain(model, grouping) * np.sqrt(factor)


def _unbiased(model: Regression, grouping: Grouping) -> Floats:
    return sums_by(grouping.codes, corrected(model, grouping).q, model.residuals)


def _jackknifed(model: Regression, grouping: Grouping) -> Floats:
    sums = sums_by(grouping.codes, model.basis.q, corrected(model, grouping).jackknifed)
    return sums * np.sqrt(1 - 1 / grouping.count)


def _clustered(scores: Callable[[Regression, Grouping], Floats], model: Regression) -> Meat:
    """Two ways a and b give a + b − (a and b), after Cameron, Gelbach and Miller (2011)."""
    dependence = model.design.dependence

    def square(grouping: Grouping) -> Floats:
        sums = scores(model, grouping)
        return sums.T @ sums

    ways = tuple(map(square, dependence.clusters))
    df = dependence.coarsest.count - 1
    if len(ways) == 1:
        return Meat(ways[0], df)
    return Meat(ways[0] + ways[1] - square(Grouping.crossed(*dependence.clusters)), df, ways)


def _newey_west(model: Regression, time: Grouping, lags: int) -> Meat:
    cells, positions = model.design.dependence.lagged_cells(time, lags)
    matrix = bartlett_sum(_plain(model, cells), positions, lags)
    return Meat(matrix * model.nobs / model.df_residual, model.df_residual)


def _driscoll_kraay(model: Regression, time: Grouping, lags: int) -> Meat:
    return Meat(bartlett_sum(_plain(model, time), np.arange(time.count), lags), time.count - 1)


def _cosines(model: Regression, time: Grouping) -> Meat:
    projections = cosine_projections(_plain(model, time))
    return Meat(projections.T @ projections, cosine_count(time.count))


DEPENDENT = {
    "CR0": DependentEstimator(partial(_clustered, _plain), "cluster", "Liang and Zeger (1986)"),
    "CR1": DependentEstimator(partial(_clustered, _scaled), "cluster", "Rogers (1993)"),
    "CR2": DependentEstimator(
        partial(_clustered, _unbiased),
        "cluster",
        "Bell and McCaffrey (2002)",
        careful=True,
        bell_mccaffrey=True,
    ),
    "CR3": DependentEstimator(
        partial(_clustered, _jackknifed), "cluster", "MacKinnon et al. (2023)", careful=True
    ),
    "CR3_BM": DependentEstimator(
        partial(_clustered, _jackknifed),
        "cluster",
        "MacKinnon et al. (2023)",
        careful=True,
        bell_mccaffrey=True,
    ),
    "newey_west": DependentEstimator(_newey_west, "time", "Newey and West (1987)", lagged=True),
    "driscoll_kraay": DependentEstimator(
        _driscoll_kraay, "time", "Driscoll and Kraay (1998)", lagged=True
    ),
    "EWC": DependentEstimator(_cosines, "time", "Lazarus et al. (2018)", careful=True),
}


def default_lags(periods: int) -> int:
    """⌊4(T/100)^(2/9)⌋, the rule of Newey and West (1994)."""
    return min(int(4 * (periods / 100) ** (2 / 9) + 1e-9), periods - 1)


def meat_of(model: Regression, cov: str, lags: int | None = None) -> Meat:
    estimator = DEPENDENT[cov]
    if estimator.needs == "cluster":
        return estimator.meat(model)
    (time,) = estimator.groupings(model.design.dependence)
    if not estimator.lagged:
        return estimator.meat(model, time)
    lags = default_lags(time.count) if lags is None else lags
    check_count("lags", lags, 0, time.count - 1)
    return estimator.meat(model, time, lags)


def pinned_directions(model: Regression, cov: str) -> Floats:
    """The sum of the projections on whatever a single cluster or period determines."""
    groupings = DEPENDENT[cov].groupings(model.design.dependence)
    return np.sum([corrected(model, grouping).pinned for grouping in groupings], axis=0)


def rests_on_one_group(model: Regression, cov: str) -> Mask:
    """The coefficients with a part whose error no residual shows, such as a cluster's own dummy."""
    weights = model.directions
    return _forms(pinned_directions(model, cov), weights) > 1e-12 * column_squares(weights)


def rounding_of(model: Regression, meat: Meat) -> float:
    """A variance below this, of a contrast of length 1, is rounding error."""
    return max(negligible_variance(model), 1e-13 * float(np.abs(meat.matrix).max()))


def dependent_errors(model: Regression, cov: str, meat: Meat) -> Floats:
    """NaN where undefined. A two-way variance that is not positive gives way to the one-way's."""
    weights = model.directions
    careful = DEPENDENT[cov].careful
    variances = _forms(meat.matrix, weights)
    least = rounding_of(model, meat) * column_squares(weights)
    larger = np.max([variances, *(_forms(way, weights) for way in meat.one_way)], axis=0)
    variances = np.where(careful | (variances <= least), larger, variances)
    undefined = (variances <= least) | (careful and rests_on_one_group(model, cov))
    return np.sqrt(np.where(undefined, np.nan, variances))


def cluster_df(model: Regression, contrasts: list[Floats]) -> Floats:
    """Satterthwaite's degrees of freedom of each set of orthonormal contrasts of Q'y.

    Of two ways of clustering, the one with fewer counts.
    """
    q = np.ascontiguousarray(model.basis.q)
    found = []
    span = Span(q, model.projection.dummies)
    for grouping in model.design.dependence.clusters:
        adjusted = corrected(model, grouping).q
        found.append(
            [satterthwaite_df(span, grouping.codes, q @ x, adjusted @ x) for x in contrasts]
        )
    return np.min(found, axis=0)


def _forms(matrix: Floats, weights: Floats) -> Floats:
    return np.einsum("ij,ij->j", weights, matrix @ weights)
