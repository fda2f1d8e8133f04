"""Tests that hold a regression, or its weights, against the scatter of its replicates."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from hetreport.data.design.replicates import Replicates
from hetreport.errors import NotApplicable
from hetreport.numerics.arrays import Floats, Integers
from hetreport.numerics.basis import factorise
from hetreport.numerics.ranks import tie_codes
from hetreport.regression import Regression

DRAWS = 1_999
_LEAST_DF = 3
_TREND_DF = 4  # the trend counts for as much as so many degrees of freedom of a level's own
_SCORING_STEPS = 8


@dataclass(frozen=True)
class LackOfFit:
    """`statistic` is near 1 if the formula is right.

    Its `df` are those of the levels' means about the fit, and those of the pure error.
    """

    statistic: float
    df: tuple[int, int]
    pvalue: float

    @property
    def share(self) -> float:
        """The part of the weighted residual variance that is misfit."""
        excess = self.df[0] * max(self.statistic - 1, 0)
        return excess / (excess + sum(self.df))


def lack_of_fit(
    model: Regression, replicates: Replicates, rng: np.random.Generator, draws: int = DRAWS
) -> LackOfFit:
    """Whether the levels' means lie further from the formula than their scatter allows.

    The statistic is the least Σ nⱼ(ȳⱼ − xⱼ'b)²/vⱼ, over its degrees of freedom. Two or three rows
    tell a variance too roughly to divide by, so vⱼ is moderated towards a trend in the fitted
    values. The p-value comes from normal means and χ² variances, drawn under the formula and
    treated alike. The rows must be independent.
    """
    df = replicates.counts - 1
    columns = model.design.encoded.matrix[:, model.basis.kept].T
    span = factorise(np.column_stack([replicates.means(column) for column in columns])).q
    spare = len(span) - span.shape[1]
    if not spare:
        raise NotApplicable("The formula gives each level a mean of its own, so it cannot misfit.")
    model.design.dependence.require_independent(
        "It needs independent rows, and these belong together."
    )
    if df[replicates.scatter > 0].sum() < _LEAST_DF:
        raise NotApplicable("Too few replicates differ from each other.")

    trend = _trend_basis(replicates.means(model.fitted), df)
    scatter = positive_scatter(replicates) / model.variance
    means = replicates.means(model.residuals / model.design.root_weights) / model.variance**0.5
    truth = _moderated(scatter[None], df, trend)
    observed = _misfit(means[None], truth / replicates.sizes, span)[0]

    shape = (draws, len(df))
    drawn_means = rng.standard_normal(shape) * np.sqrt(truth / replicates.sizes)
    drawn_scatter = truth * rng.chisquare(np.maximum(df, 1), shape) / np.maximum(df, 1)
    drawn = _misfit(drawn_means, _moderated(drawn_scatter, df, trend) / replicates.sizes, span)
    pvalue = (np.count_nonzero(drawn >= observed) + 1) / (draws + 1)
    return LackOfFit(float(observed / spare), (spare, int(df.sum())), float(pvalue))


def evenness_pvalue(replicates: Replicates, weights: Floats, parameters: int = 1) -> float | None:
    """Bartlett's test that these weights, one for each level, make the scatter the same in all.

    `parameters` were fitted to that scatter, counting its scale. None if that leaves no test.
    """
    repeated = replicates.counts > 1
    spare = int(repeated.sum()) - parameters
    if spare < 1:
        return None
    df = replicates.counts[repeated] - 1
    variances = (positive_scatter(replicates) * weights)[repeated]
    statistic = df @ np.log(np.average(variances, weights=df) / variances)
    correction = 1 + (np.sum(1 / df) - 1 / df.sum()) / (3 * (len(df) - 1))
    return float(special.chdtrc(spare, max(statistic, 0) / correction))


def positive_scatter(replicates: Replicates) -> Floats:
    """Equal readings only show that the scatter is small, so they get the least of the others."""
    scatter = replicates.scatter
    return np.where(scatter > 0, scatter, scatter[scatter > 0].min())


def _trend_basis(fitted: Floats, df: Integers) -> Floats:
    """A line in the ranks of the fitted values, which suits any spacing of the levels."""
    ranks = tie_codes(fitted - fitted.min() + np.ptp(fitted), 1e-10).astype(float)
    degree = min(1, len(set(ranks[df > 0])) - 1)
    return np.vander(ranks - ranks.mean(), degree + 1)


def _moderated(scatter: Floats, df: Integers, basis: Floats) -> Floats:
    """Each line of `scatter`, averaged with its own gamma regression on the `basis`."""
    smoother = basis @ np.linalg.solve(basis.T * df @ basis, basis.T * df)
    logs = np.log(scatter) @ smoother.T
    for _ in range(_SCORING_STEPS):
        logs += np.clip((scatter * np.exp(-logs) - 1) @ smoother.T, -1, 1)
    return (df * scatter + _TREND_DF * np.exp(logs)) / (df + _TREND_DF)


def _misfit(means: Floats, variances: Floats, span: Floats) -> Floats:
    """For each line, the sum of squares that a weighted fit of the means leaves."""
    deviations = np.sqrt(variances)
    q = np.linalg.qr(span / deviations[:, :, None]).Q
    scaled = (means / deviations)[:, :, None]
    return np.sum((scaled - q @ (q.transpose(0, 2, 1) @ scaled)) ** 2, axis=(1, 2))
