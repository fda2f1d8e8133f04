"""A smooth description of how the size of the errors moves with the covariates."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import linalg, special

from hetreport.data.covariates.covariate import Covariate, Covariates
from hetreport.data.covariates.tabulated import Tabulated, lookups_of
from hetreport.diagnostics.verdict.scores import POWER
from hetreport.numerics.arrays import Floats, Integers
from hetreport.numerics.loglinear import LogLinear
from hetreport.regression import Regression
from hetreport.thresholds import PERMUTED_ROWS

Shape = Literal["rising", "falling", "u_shaped", "peaked", "levels"]

# The description covers the rows between these quantiles, where it rests on enough of them.
ENDS = (0.05, 0.95)

_WIDEST = np.log(1e3)  # of a log standard deviation in the weights, to keep a refit stable
_LEAST_SIZE = 1e-6  # of a standardised residual, so that a group without spread has a finite log
_NORMAL_DISPERSION = 1.157  # variance / mean² of |z|^POWER for a standard normal z
_TAIL = 0.001
_LEFT_MIXED = 0.01


def fit_spread(residuals: Floats, basis: Tabulated) -> Floats:
    """The coefficients of the basis in the log standard deviation."""
    # The slight penalty steadies the fit where a level or a tail has few rows.
    penalty = np.r_[0.0, np.full(len(basis.correlation), 0.05)]
    products = basis.rows * linalg.block_diag(1.0, basis.correlation)
    regression = LogLinear(basis.after_intercept(), penalty, products)
    sizes = np.maximum(np.abs(residuals), _LEAST_SIZE) ** POWER
    # The tolerance is on the scale of a chi-squared statistic.
    return regression.fit(sizes, tolerance=1e-3)[1:] / POWER


def bounded_deviations(effect: Floats) -> Floats:
    """The standard deviations for these logarithms, within limits that a weighted fit can bear."""
    return np.exp(np.clip(effect, -_WIDEST, _WIDEST))


def weighted_residuals(model: Regression, effect: Floats) -> Floats:
    """Standardised residuals of the fit weighted by a log standard deviation, times that deviation.

    Without weights the noisy rows leak into the residuals of the quiet ones. Both `effect` and the
    result leave out the rows with leverage 1. A heaped response keeps its ordinary residuals.
    """
    free = model.projection.free
    deviations = np.ones(model.nobs)
    if model.design.heaped:
        return model.standardised[free]
    deviations[free] = bounded_deviations(effect)
    weighted = model.reweighted(deviations**-2)
    scale = np.sqrt(weighted.variance / model.variance)
    return (scale * weighted.standardised * deviations)[free]


@dataclass(frozen=True)
class Profile:
    """The standard deviation along one covariate."""

    positions: Floats
    deviations: Floats
    shape: Shape


class Spread:
    """An additive model of the log standard deviation of the model's own residuals.

    Its effects are shrunk by the James-Stein factor, so that noise alone does not look like a
    difference. Beyond `permuted_rows` rows a covariate is rounded to about that many values.
    """

    def __init__(
        self, model: Regression, on: Covariates, *, permuted_rows: int = PERMUTED_ROWS
    ) -> None:
        self.model = model
        self.on = on
        free = model.projection.free
        residuals = model.standardised
        lookups = lookups_of(replace(on, items=tuple(map(_by_cell, on))), free, permuted_rows)
        basis = Tabulated.of(lookups, free)
        effect = np.zeros(model.nobs)
        slopes = shrunk_slopes(residuals[free], basis, model.df_residual / basis.rows)
        for _ in range(_unmixing_rounds(model)):
            residuals = np.zeros(model.nobs)
            residuals[free] = weighted_residuals(model, basis.combine(slopes))
            slopes = shrunk_slopes(residuals[free], basis, model.df_residual / basis.rows)
        for lookup, span in zip(lookups, basis.spans, strict=True):
            effect += (lookup.table @ slopes[span])[lookup.codes]
        # A row that is fitted exactly may lie far outside the others, where nothing is known.
        effect = np.clip(effect, effect[free].min(), effect[free].max())
        # A group without spread sits at the least size, and says nothing of the others' scale.
        still = (np.abs(residuals) < _LEAST_SIZE) & (effect < effect.max() - _WIDEST)
        ratios = (residuals / np.exp(effect))[free & ~still]
        typical = np.sqrt(model.variance * np.mean(ratios**2))
        # A steep curve that fits the quiet end can overshoot every residual at the other.
        self.deviations = np.minimum(typical * np.exp(effect), np.abs(model.corrected).max())

    def profile(self) -> Profile:
        """Along the only covariate."""
        (covariate,) = self.on
        values = covariate.values
        deviations = self.deviations
        if not covariate.levels:
            rows = _spaced_rows(values)
            return Profile(values[rows], deviations[rows], _shape(np.log(deviations[rows])))
        levels, first, codes = np.unique(values, return_index=True, return_inverse=True)
        # Shrinking may not take a level beyond what its own residuals allow (Efron and Morris).
        df = np.bincount(codes, 1 - self.model.leverage)
        squares = np.bincount(codes, self.model.residuals**2)
        known = df >= 1
        least, most = (
            np.sqrt(squares[known] / special.chdtri(df[known], tail)) for tail in (_TAIL, 1 - _TAIL)
        )
        found = deviations[first]
        floor = _LEAST_SIZE * self.model.variance**0.5
        found[known] = np.maximum(np.clip(found[known], least, most), floor)
        return Profile(levels, found, "levels")


def _unmixing_rounds(model: Regression) -> int:
    """In a small absorbed group a residual holds a share of the others' errors.

    That flattens the description, and each weighted refit leaves only that share of the fault.
    """
    if not model.design.ties_rows:
        return 0
    projection = model.projection
    share = float(np.average(projection.leverage, weights=projection.free))
    return int(np.log(_LEFT_MIXED) / np.log(min(share, 0.6)))


def _by_cell(covariate: Covariate) -> Covariate:
    """An interaction of factors is described cell by cell, whichever columns code it."""
    if covariate.kind != "interaction" or not covariate.levels:
        return covariate
    indicators = covariate.values[:, None] == np.unique(covariate.values)[1:]
    return replace(covariate, kind="factor", columns=indicators.astype(float))


def _spaced_rows(values: Floats) -> Integers:
    """Rows at even quantiles, in order. Beside a heap of ties, the other values get their own."""

    def spaced(ranks: Integers) -> Integers:
        return ranks[(np.linspace(*ENDS, 61) * (len(ranks) - 1)).round().astype(int)]

    order = np.argsort(values, kind="stable")
    ranks = spaced(np.arange(len(order)))
    others = np.flatnonzero(values[order] != values[order[len(order) // 2]])
    if 0 < len(others) < len(order) / 2:
        ranks = np.union1d(ranks, spaced(others))
    return order[ranks]


def shrunk_slopes(residuals: Floats, basis: Tabulated, residual_share: float) -> Floats:
    """The coefficients times 1 − noise/signal: the deviance explained by chance, and in fact."""
    slopes = fit_spread(residuals, basis)
    sizes = np.abs(residuals) ** POWER
    left = sizes / np.exp(POWER * basis.combine(slopes))
    signal = 2 * len(sizes) * np.log(sizes.mean() / left.mean())
    # A fit with many columns understates the dispersion, and residuals repeat one another.
    dispersion = max(left.var() / left.mean() ** 2, _NORMAL_DISPERSION)
    noise = len(slopes) * dispersion / residual_share
    return slopes * (1 - noise / signal if signal > noise else 0.0)


def _shape(curve: Floats) -> Shape:
    """A turn counts if the curve comes back at least a third of its whole range."""
    turn = np.ptp(curve) / 3
    ends = curve[[0, -1]]
    if ends.min() - curve.min() > turn:
        return "u_shaped"
    if curve.max() - ends.max() > turn:
        return "peaked"
    return "rising" if ends[1] >= ends[0] else "falling"
