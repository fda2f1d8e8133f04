"""P-values of the information ratios from resampled residuals.

The paper divides a ratio by its estimated standard deviation. If one row supplies most of both,
that z stays near 1 however large the ratio is. So the ratio itself is held against its replicates.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from hetreport.diagnostics.battery.procedure import Side, pvalue_of
from hetreport.diagnostics.battery.pvalues import empirical
from hetreport.diagnostics.battery.residuals import shuffled
from hetreport.numerics.arrays import Floats, batches, row_squares
from hetreport.numerics.gram import symmetric_root
from hetreport.numerics.resampling import upper_pvalue
from hetreport.regression import Regression

DRAWN_ROWS = 3_000
_HUBER_STEPS = 10


@dataclass(frozen=True)
class RatioTests:
    """The bootstrap's answers.

    `table` has each term's `pvalue`, and its `adjusted_pvalue` among all the terms. The least of
    those is the `pvalue` of the largest ratio. `pooled_pvalue` and `hybrid_pvalue` are those of the
    paper's two statistics, as the tests "zhou_pooled" and "zhou_hybrid" give them.
    """

    table: pd.DataFrame
    pvalue: float
    pooled_pvalue: float
    hybrid_pvalue: float
    replicates: int

    @classmethod
    def of(cls, terms: pd.Index, ratios: Floats, z: Floats, side: Side) -> "RatioTests":
        """The first row of `ratios` and `z` is the pooled one, and the first column is observed.

        Each ratio is standardised by the mean and spread of all its values. The adjustment holds
        it against the largest of each replicate (Westfall and Young, 1993).
        """
        centred = ratios[1:] - ratios[1:].mean(axis=1, keepdims=True)
        spreads = centred.std(axis=1, keepdims=True)
        scores = _oriented(centred / np.where(spreads > 0, spreads, 1), side)
        largest = scores[:, 1:].max(axis=0)
        table = pd.DataFrame(
            {
                "pvalue": [upper_pvalue(row[0], row[1:], 1) for row in scores],
                "adjusted_pvalue": [upper_pvalue(row[0], largest, 1) for row in scores],
            },
            terms,
        )
        hybrid = hybrid_statistic(z[0], z[1:], side)
        return cls(
            table=table,
            pvalue=float(table["adjusted_pvalue"].min()),
            pooled_pvalue=pvalue_of(empirical(z[0, 1:], "bootstrap").tails(z[0, 0]), "both"),
            hybrid_pvalue=upper_pvalue(hybrid[0], hybrid[1:]),
            replicates=ratios.shape[1] - 1,
        )


def hybrid_statistic(pooled: Floats, columns: Floats, side: Side = "upper") -> Floats:
    """−log of the paper's hybrid p-value, from the pooled z and the columns' z of each sample."""
    overall = np.log(2) + special.log_ndtr(-np.abs(pooled))
    tails = len(columns) * (2 if side == "both" else 1)
    single = np.log(tails) + special.log_ndtr(-_oriented(columns, side).max(axis=0))
    return -np.log(2) - np.minimum(overall, single)


def _oriented(values: Floats, side: Side) -> Floats:
    """Such that large ones speak against a constant variance."""
    if side == "both":
        return np.abs(values)
    return values if side == "upper" else -values


def resistant_residuals(model: Regression) -> Floats:
    """Those of Huber's fit, which gives less weight to residuals beyond the median size.

    Least squares smears a large error over the other rows. Resampling its residuals would give
    tails that are too light, and ratios that vary too little.
    """
    fit = model.projection
    residuals = model.residuals
    left = residuals
    least = 0.01 * model.variance**0.5
    for _ in range(_HUBER_STEPS):
        bend = max(float(np.median(np.abs(left[fit.free]))), least)
        weights = bend / np.maximum(np.abs(left), bend)
        left = residuals - fit.combine(fit.weighted(weights)(fit.coordinates(weights * residuals)))
    return left


def partial_bootstrap(
    contrasts: Floats, model: Regression, count: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """For large data, draws of each contrast's ratio 1 + Σcv and its z, Σcv/√Σc²v².

    Here v = e²/ω̄ − 1, and a row's e² shrinks with 1 − h. Only the rows that weigh most are
    resampled, and the sum over the others is drawn from its normal limit.
    """
    free = model.projection.free
    order = shuffled(model, free=True)
    pool = model.residuals[free][order] ** 2 / np.mean(model.residuals[free] ** 2)
    shrinkage = (1 - model.leverage[free]) * len(pool) / model.df_residual
    weight = np.zeros(len(pool))
    for contrast, length in zip(contrasts, row_squares(contrasts), strict=True):
        np.maximum(weight, contrast**2 / (length or 1.0), out=weight)
    # Rounding keeps the choice among equal rows from depending on the units.
    heaviest = np.argsort(weight[order].astype(np.float32), kind="stable")[-DRAWN_ROWS:]
    heavy = order[np.sort(heaviest)]
    drawn = contrasts[:, heavy]
    bias = contrasts @ (shrinkage - 1) - drawn @ (shrinkage[heavy] - 1)
    rest = pool.var() * (contrasts @ contrasts.T - drawn @ drawn.T)
    root = symmetric_root(rest)
    ratios = []
    z = []
    for batch in batches(count, drawn.shape[1]):
        sample = (
            shrinkage[heavy, None] * rng.choice(pool, (len(heavy), batch.stop - batch.start)) - 1
        )
        sums = drawn @ sample + bias[:, None]
        sums += root @ rng.standard_normal((len(root), sample.shape[1]))
        variances = drawn**2 @ sample**2 + np.diag(rest)[:, None]
        ratios.append(1 + sums)
        z.append(np.where(variances > 0, sums, 0) / np.sqrt(np.maximum(variances, 1e-300)))
    return np.hstack(ratios), np.hstack(z)
