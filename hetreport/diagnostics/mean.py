"""Whether the mean model misses a curve or an interaction: the kernel test of Zheng (1996)."""

from collections.abc import Sequence

import numpy as np

from hetreport.data.covariates.covariate import Covariates
from hetreport.data.covariates.tabulated import Tabulated, lookups_of
from hetreport.diagnostics.verdict.spread import bounded_deviations, shrunk_slopes
from hetreport.errors import check_choice
from hetreport.inference.kernel_test import (
    BANDWIDTHS,
    CELLS,
    KernelStatistics,
    KernelTest,
    tested_rows,
)
from hetreport.numerics.arrays import Floats
from hetreport.numerics.projection import Projection
from hetreport.numerics.resampling import check_replicates, generator
from hetreport.numerics.scaling import varies
from hetreport.regression import On, Regression
from hetreport.thresholds import KERNEL_ROWS, PERMUTED_ROWS


def check_mean(
    model: Regression,
    *,
    on: On = None,
    seed: int | None = 0,
    method: str = "bootstrap",
    bandwidths: Sequence[float] = BANDWIDTHS,
    replicates: int = 499,
    kernel_rows: int = KERNEL_ROWS,
    cells: int = CELLS,
) -> KernelTest:
    """Test that the errors have mean 0 at every value of the covariates, whatever their variance.

    T = Σ K(zᵢ − zⱼ) rᵢ rⱼ / n(n − 1) is large when neighbouring rows have residuals of the same
    sign (Zheng, 1996, as given by Wang and Zhou, 2006). The residuals are those of a fit weighted
    by a rough model of the spread, so that noisy rows do not hide a curve in quiet ones. The
    p-value does not rely on that model.

    Parameters
    ----------
    model : Regression
        A model from `ols`, with at least 10 more rows than coefficients.
    on : str or sequence of str, optional
        The covariates to look along, or "fitted". By default, those of the model.
    seed : int or None, default 0
        The seed of the bootstrap, and of the sample of rows.
    method : {"bootstrap", "asymptotic"}, default "bootstrap"
        A wild bootstrap with random signs, which declared clusters or the stretches of a series
        share; or the normal limit.
    bandwidths : sequence of float, default (0.05, 0.1, 0.2, 0.35)
        The widths of the kernel to try. The p-value allows for trying several.
    replicates : int, default 499
        The number of bootstrap samples.
    kernel_rows : int, optional
        Beyond this many rows, a random sample of that size is tested.
    cells : int, default 128
        A covariate with more different values than this has neighbouring values merged.

    Returns
    -------
    KernelTest
        A small `pvalue` says that the formula misses a curve or an interaction. `covariate` is
        where the pattern is strongest, and `trace` has a row for each covariate and bandwidth.

    Examples
    --------
    >>> check = hr.check_mean(hr.ols("mpg ~ hp", "mtcars.csv"))
    >>> check.covariate, check.pvalue < 0.05
    ('hp', True)
    """
    check_choice("method of the test of the mean", method, ["bootstrap", "asymptotic"])
    check_replicates(replicates)
    rng = generator(seed)
    covariates = model.covariates(on)
    rows = tested_rows(model, kernel_rows, rng)
    response = model.residuals[rows] / np.sqrt(model.variance)
    plain = Projection.of(model.projection.take(rows))
    kernel = KernelStatistics(model, covariates, rows, plain, bandwidths, cells)
    deviations = _deviations(plain, response, covariates.take(rows))
    projection = Projection.of(plain.divided(deviations))
    residuals = projection.residuals(response / deviations)
    statistics = None
    if method == "bootstrap":
        statistics = kernel.flipped(residuals, projection, replicates, rng)
    return kernel.result("the mean model has the right form", method, residuals, statistics)


def _deviations(projection: Projection, response: Floats, covariates: Covariates) -> Floats:
    """The verdict's description of the spread, for the rows that are tested."""
    free = projection.free
    varied = covariates.only(item.name for item in covariates if varies(item.columns[free]).any())
    deviations = np.ones(len(response))
    if varied:
        basis = Tabulated.of(lookups_of(varied, free, PERMUTED_ROWS, most_df=2), free)
        residuals = projection.residuals(response) * np.sqrt(projection.inflation)
        slopes = shrunk_slopes(residuals[free], basis, projection.df / basis.rows)
        deviations[free] = bounded_deviations(basis.combine(slopes))
    return deviations
