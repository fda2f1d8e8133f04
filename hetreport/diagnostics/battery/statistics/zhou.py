"""The pooled and hybrid information-ratio tests of Zhou, Song and Thompson (2015).

The paper's normal law is slow to arrive when a few rows hold much of the leverage, as they do with
any skewed covariate. So even in large data those rows are bootstrapped.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hetreport.diagnostics.battery.procedure import Law, Procedure, Side, normal
from hetreport.diagnostics.battery.pvalues import empirical
from hetreport.diagnostics.ratios.bootstrap import DRAWN_ROWS, hybrid_statistic, partial_bootstrap
from hetreport.diagnostics.ratios.information import ratio_scores
from hetreport.numerics.arrays import Floats
from hetreport.numerics.tails import Tails
from hetreport.regression import On, Regression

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
    law = Law("normal with Bonferroni's bound", lambda value: Tails(1.0, np.exp(-value)))
    return _procedure(
        model, on, "hybrid", hybrid_statistic, law, "upper", replicates if large else 0, rng
    )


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
        _, z = partial_bootstrap(scores.contrasts, model, draws, rng)
        note = (
            f"Only the {min(DRAWN_ROWS, model.nobs):,} rows that weigh most were resampled, and "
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
