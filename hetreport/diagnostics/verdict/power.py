"""How large a change of the spread must be before the verdict is likely to find it."""

import numpy as np
from scipy import special

from hetreport.data.covariates.covariate import Covariates
from hetreport.diagnostics.verdict.noisy_groups import without_clusters
from hetreport.diagnostics.verdict.scores import huber, spread_scores
from hetreport.numerics.arrays import Floats
from hetreport.regression import Regression

_SPAN = 2 * special.ndtri(0.95)  # from the 5% to the 95% point, in standard deviations
_LARGEST = 1e6


def detectable_ratio(model: Regression, covariates: Covariates, alpha: float) -> float:
    """The ratio of standard deviations that the verdict finds in about half of all samples.

    It lies between the 5% and 95% points of one normal covariate, along which log σ has the slope
    b. The scores' correlation with it is then about κb/√(1 + κ²b²), where κ is how fast a
    residual's standardised size grows with log σ. That is found half of the time if it is t/√(n/d),
    for the design effect d. The critical value t gives each covariate's trend a quarter of its
    share of `alpha`, as the other scores take the rest.
    """
    covariates = without_clusters(covariates, model)
    residuals = model.standardised[model.projection.free, None]
    sizes, slopes = huber(residuals, len(residuals))
    growth = np.mean(slopes * residuals) / max(sizes.std(), 1e-9)
    effect = _design_effect(model, covariates, spread_scores(residuals, len(residuals))[:, 0])
    df = min(model.design.dependence.coarsest.count - 1, model.df_residual)
    critical = -special.stdtrit(df, alpha / (8 * len(covariates)))
    spare = max(model.df_residual / effect - critical**2, 1e-9)
    slope = critical / growth / np.sqrt(spare)
    return float(np.exp(min(_SPAN * slope, np.log(_LARGEST))))


def _design_effect(model: Regression, covariates: Covariates, scores: Floats) -> float:
    """How many times the variance of independent rows the trends' scores have, and at least 1."""
    free = model.projection.free
    together = 0.0
    apart = 0.0
    terms = np.zeros(model.nobs)
    for covariate in covariates:
        for column in covariate.columns.T:
            centred = column[free] - column[free].mean()
            terms[free] = centred / (centred.std() or 1) * scores
            together += max(float(part @ part) for part in model.design.dependence.pieces(terms))
            apart += float(terms @ terms)
    return together / apart if together > apart else 1.0
