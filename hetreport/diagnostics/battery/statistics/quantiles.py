"""Wilcox and Keselman's test: a low and a high regression quantile should be parallel."""

import numpy as np
from scipy import special

from hetreport.diagnostics.battery.procedure import Procedure, chi_squared
from hetreport.diagnostics.battery.regressors import auxiliary_of
from hetreport.diagnostics.battery.residuals import free_rows, shuffled
from hetreport.errors import InputError, check_count
from hetreport.numerics.arrays import Floats, batches, column_squares
from hetreport.numerics.quantile_regression import quantile_regression
from hetreport.numerics.resampling import MOST_REPLICATES
from hetreport.regression import On, Regression

_PAPER_RESAMPLES = 500


def wilcox_keselman(
    model: Regression,
    *,
    on: On = None,
    quantile: float = 0.2,
    resamples: int | None = None,
    paper: bool,
    rng: np.random.Generator,
) -> Procedure:
    """Δ'V⁻¹Δ, with Δ the difference between the slopes of two regression quantiles of e on z.

    The quantiles are γ = `quantile` and 1 − γ. With one covariate this is the square of the paper's
    statistic. If the variance is constant, V = (γ(1 − γ)(a² + b²) − 2γ²ab)(Z'Z)⁻¹, where a and b
    are the slopes of the errors' quantile function there. The paper bootstraps V instead, as is
    done here for `pvalue="paper"` or if a number of `resamples` is given.
    """
    if not 0 < quantile < 0.5:
        raise InputError(f"quantile must lie between 0 and 0.5, but is {quantile!r}.")
    auxiliary = auxiliary_of(model, on, free=True)
    free = free_rows(model)
    if paper and resamples is None:
        resamples = max(_PAPER_RESAMPLES, 10 * auxiliary.df)
    if resamples is not None:
        check_count("resamples", resamples, 20 + 2 * auxiliary.df, MOST_REPLICATES)
    design = auxiliary.with_intercept()
    rows, width = design.shape

    stretch = np.sqrt((rows - 1) / model.df_residual)  # residuals are narrower than errors

    def differences(samples: Floats, weights: Floats | None = None) -> Floats:
        low, high = (
            quantile_regression(design, samples, at, weights) for at in (quantile, 1 - quantile)
        )
        return (high - low)[1:]

    def by_formula(samples: Floats) -> Floats:
        low, high = _sparsities(samples, quantile) * stretch
        variance = quantile * (1 - quantile) * (low**2 + high**2) - 2 * quantile**2 * low * high
        return column_squares(differences(samples)) / np.where(variance > 1e-16, variance, np.nan)

    def by_bootstrap(sample: Floats, count: int) -> float:
        # Exponential weights stand for the counts of a pairs bootstrap, and never lose a level.
        shapes = ((rows, part.stop - part.start) for part in batches(count, 16 * rows + width**2))
        places = np.argsort(shuffled(model, free=True))
        weights = (rng.exponential(size=shape)[places] for shape in shapes)
        draws = [differences(np.broadcast_to(sample, each.shape), each) for each in weights]
        observed = differences(sample)[:, 0]
        covariance = np.atleast_2d(np.cov(np.hstack(draws)))
        if np.linalg.eigvalsh(covariance)[0] < 1e-12:
            return np.nan
        return float(observed @ np.linalg.solve(covariance, observed))

    def statistic(residuals: Floats) -> Floats:
        samples = residuals[free]
        if resamples is not None:
            return np.array([by_bootstrap(column[:, None], resamples) for column in samples.T])
        parts = batches(samples.shape[1], 32 * rows + width**2)
        return np.concatenate([by_formula(samples[:, part]) for part in parts])

    return Procedure(
        f"quantiles {quantile:g} and {1 - quantile:g}"
        + (", bootstrap covariance" * bool(resamples)),
        auxiliary.alternative,
        statistic,
        chi_squared(auxiliary.df),
        details=auxiliary.details,
        law_caution=auxiliary.caution,
        undefined="Too many residuals are tied for their quantiles to be compared.",
    )


def _sparsities(samples: Floats, quantile: float) -> Floats:
    """The slope of each column's quantile function at γ and at 1 − γ.

    The differences span Hall and Sheather's bandwidth. They are taken against normal quantiles,
    because a plain difference quotient overstates the slope in a tail.
    """
    z = special.ndtri(quantile)
    density = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    half = (1.5 * 1.96**2 * density**2 / (2 * z**2 + 1) / len(samples)) ** (1 / 3)
    half = min(half, 0.75 * quantile)
    levels = np.add.outer([quantile, 1 - quantile], [-half, half])
    rises = np.diff(np.quantile(samples, levels, axis=0), axis=1)[:, 0]
    return rises / np.diff(special.ndtri(levels)) / density
