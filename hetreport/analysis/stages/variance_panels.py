"""A variance model along one covariate, averaged over bins of the rows."""

import numpy as np
import pandas as pd

from hetreport.analysis.inputs import StageInputs
from hetreport.analysis.records.base import Band, Curve
from hetreport.analysis.records.plot_data import Bins, compact, curve
from hetreport.analysis.records.variance import Panel
from hetreport.data.covariates.covariate import Covariate, Covariates
from hetreport.numerics.arrays import Floats
from hetreport.numerics.resampling import generator
from hetreport.regression import Regression
from hetreport.variance.estimate import Estimate
from hetreport.variance.result import VarianceFit

_ROWS_IN_BIN = 500


def variance_residuals(model: Regression, fit: VarianceFit, weighted: Regression | None) -> Floats:
    """u/ω̂ − 1, from the residuals that the model was made for. A row fitted exactly gets 0."""
    if weighted and fit.problem.sharpen:
        ratios = weighted.corrected**2 / model.variance
    else:
        ratios = model.corrected**2 / fit.variances.to_numpy()
    return np.where(model.projection.free, ratios - 1, 0)


def panel_of(
    inputs: StageInputs,
    fit: VarianceFit,
    limits: pd.DataFrame | None,
    misfits: Floats,
    along: Covariate,
) -> Panel:
    bins = _bins(inputs, fit, along)

    def deviation(variances: pd.Series) -> tuple[float, ...]:
        return compact(np.sqrt(bins.mean(variances.to_numpy())))

    lower, upper = (() if limits is None else deviation(limits[end]) for end in ("lower", "upper"))
    band = Band(x=compact(bins.centres), y=deviation(fit.variances), lower=lower, upper=upper)
    return Panel(axis=inputs.axis(along), band=band, misfit=_misfit(inputs, misfits, along))


def curve_of(
    inputs: StageInputs,
    estimate: Estimate,
    covariates: Covariates,
    fit: VarianceFit,
    along: Covariate,
) -> Curve:
    """Another model's standard deviations in the bins of the panel, from some rows of each."""
    bins = _bins(inputs, fit, along)
    rng = generator(inputs.settings.seed)
    rows = np.flatnonzero(rng.random(len(bins.members)) * bins.sizes[bins.members] < _ROWS_IN_BIN)
    members = bins.members[rows]
    variances = estimate.at(covariates.take(rows))
    return curve(bins.centres, np.sqrt(np.bincount(members, variances) / np.bincount(members)))


def _bins(inputs: StageInputs, fit: VarianceFit, along: Covariate) -> Bins:
    # With one covariate the variance is a function of the axis; with more, bins must average.
    count = 60 if fit.on == [along.name] else _averaging_bins(inputs)
    return Bins(along.values, len(along.levels) or count)


def _averaging_bins(inputs: StageInputs) -> int:
    return int(np.clip(inputs.model.nobs // 25, 4, 20))


def _misfit(inputs: StageInputs, misfits: Floats, along: Covariate) -> Band:
    """Chance allows a bin's mean two standard errors. For dependent rows those are not known."""
    bins = Bins(along.values, len(along.levels) or _averaging_bins(inputs))
    x = compact(bins.centres)
    y = compact(bins.mean(misfits))
    if inputs.model.design.dependence:
        return Band(x=x, y=y, lower=(), upper=())
    reach = 2 * misfits.std() / np.sqrt(bins.sizes)
    return Band(x=x, y=y, lower=compact(np.maximum(-reach, -1)), upper=compact(reach))
