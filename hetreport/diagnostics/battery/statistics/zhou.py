"""The pooled and hybrid information-ratio tests of Zhou, Song and Thompson (2015).

The paper's normal law is slow to arrive when a few rows hold much of the leverage, as they do with
any skewed covariate. So even in large data those rows are bootstrapped.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

from hetreport.diagnostics.battery.procedure import Law, Procedure, Side, normal
from hetreport.diagnostics.battery.pvalues import empirical
from hetreport.diagnostics.battery.residuals import shuffled
from hetreport.diagnostics.ratios.information import ratio_scores
from hetreport.numerics.arrays import Floats, batches, row_squares
from hetreport.numerics.gram import symmetric_root
from hetreport.numerics.tails import Tails
from hetreport.regression import On, Regression

_DRAWN_ROWS = 3_000

Combine = Callable[[Floats, Floats], Floats]


def zhou_pooled(
    model: Regression, *, on: On = None, large: bool, replicates: int, rng: np.random.Generator
) -> Procedure:
    """The z of the pooled information ratio, two-sided: does e² follow the leverage?"""
    draws = replicates if large else 0
    return _procedure(model, on, "pooled", lambda pooled, _: pooled, normal(), "both", draws, rng)


def zhou_hybrid(
    model: Regression, *, on: On = None, large: bool, replicates: int, rng: np.random.Generator
) -> Procedure:
    """−log of the paper's hybrid p-value, 2 min(pooled p, k · the least of the k columns' p).

    A column's test is one-sided, against a variance that grows away from its centre.
    """

    def combine(pooled: Floats, columns: Floats) -> Floats:
        overall = np.log(2) + special.log_ndtr(-np.abs(pooled))
        single = np.log(len(columns)) + special.log_ndtr(-columns.max(axis=0))
        return -np.log(2) - np.minimum(overall, single)

    law = Law("normal with Bonferroni's bound", lambda value: Tails(1.0, np.exp(-value)))
    return _procedure(model, on, "hybrid", combine, law, "upper", replicates if large else 0, rng)


def _procedure(
    model: Regression,
    on: On,
    variant: str,
    combine: Combine,
    published: Law,
    side: Side,
    draws: int,
    rng: np.random.Generator,
) -> Procedure:
    covariates = model.covariates(on)
    # As in `information_ratios`, a row with leverage 1 takes no part.
    free = model.projection.free
    scores = ratio_scores(np.asfortranarray(covariates.matrix[free]))
    law = published
    if draws:
        z = _drawn_scores(scores.contrasts, model, draws, rng)
        note = (
            f"Only the {min(_DRAWN_ROWS, model.nobs):,} rows that weigh most were resampled, and "
            "the sum over the others was drawn from its normal limit."
        )
        law = replace(empirical(combine(z[0], z[1:]), "partial bootstrap"), approximation=note)
    return Procedure(
        variant,
        f"changes away from the centre of {', '.join(covariates.names)}",
        lambda residuals: combine(*scores(residuals[free])),
        law,
        side,
        details={"on": covariates.names},
        simulation="bootstrap",
        published=published,
    )


def _drawn_scores(
    contrasts: Floats, model: Regression, count: int, rng: np.random.Generator
) -> Floats:
    """Draws of each contrast's Σcv/√Σc²v², with v = e²/ω̄ − 1. A row's e² shrinks with 1 − h."""
    free = model.projection.free
    order = shuffled(model, free=True)
    pool = model.residuals[free][order] ** 2 / np.mean(model.residuals[free] ** 2)
    shrinkage = (1 - model.leverage[free]) * len(pool) / model.df_residual
    weight = np.zeros(len(pool))
    for contrast, length in zip(contrasts, row_squares(contrasts), strict=True):
        np.maximum(weight, contrast**2 / (length or 1.0), out=weight)
    # Rounding keeps the choice among equal rows from depending on the units.
    heaviest = np.argsort(weight[order].astype(np.float32), kind="stable")[-_DRAWN_ROWS:]
    heavy = order[np.sort(heaviest)]
    drawn = contrasts[:, heavy]
    bias = contrasts @ (shrinkage - 1) - drawn @ (shrinkage[heavy] - 1)
    rest = pool.var() * (contrasts @ contrasts.T - drawn @ drawn.T)
    root = symmetric_root(rest)
    parts = []
    for batch in batches(count, drawn.shape[1]):
        sample = (
            shrinkage[heavy, None] * rng.choice(pool, (len(heavy), batch.stop - batch.start)) - 1
        )
        sums = drawn @ sample + bias[:, None]
        sums += root @ rng.standard_normal((len(root), sample.shape[1]))
        variances = drawn**2 @ sample**2 + np.diag(rest)[:, None]
        parts.append(np.where(variances > 0, sums, 0) / np.sqrt(np.maximum(variances, 1e-300)))
    return np.hstack(parts)
