"""A variance model along one covariate, averaged over bins of the rows."""

import numpy as np
import pandas as pd

from hetreport.analysis.plotting import Bins, compact, curve
from hetreport.analysis.records.base import Band, Curve
from hetreport.analysis.records.variance import Panel
from hetreport.analysis.study import Study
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
    study: Study, fit: VarianceFit, limits: pd.DataFrame | None, misfits: Floats, along: Covariate
) -> Panel:
    bins = _bins(study, fit, along)

    def deviation(variances: pd.Series) -> tuple[float, ...]:
        return compact(np.sqrt(bins.mean(variances.to_numpy())))

    lower, upper = (() if limits is None else deviation(limits[end]) for end in ("lower", "upper"))
    band = Band(x=compact(bins.centres), y=deviation(fit.variances), lower=lower, upper=upper)
    return Panel(axis=study.axis(along), band=band, misfit=_misfit(study, misfits, along))


def curve_of(
    study: Study, estimate: Estimate, covariates: Covariates, fit: VarianceFit, along: Covariate
) -> Curve:
    """Another model's standard deviations in the bins of the panel, from some rows of each."""
    bins, rng = _bins(study, fit, along), generator(study.settings.seed)
    rows = np.flatnonzero(rng.random(len(bins.members)) * bins.sizes[bins.members] < _ROWS_IN_BIN)
    members, variances = bins.members[rows], estimate.at(covariates.take(rows))
    return curve(bins.centres, np.sqrt(np.bincount(members, variances) / np.bincount(members)))


def _bins(study: Study, fit: VarianceFit, along: Covariate) -> Bins:
    # With one covariate the variance is a function of the axis; with more, bins must average.
    count = 60 if fit.on == [along.name] else _averaging_bins(study)
    return Bins(along.values, len(along.levels) or count)


def _averaging_bins(study: Study) -> int:
    return int(np.clip(study.model.nobs // 25, 4, 20))


def _misfit(study: Study, misfits: Floats, along: Covariate) -> Band:
    """Chance allows a bin's mean two standard errors. For dependent rows those are not known."""
    bins = Bins(along.values, len(along.levels) or _averaging_bins(study))
    reach = 2 * misfits.std() / np.sqrt(bins.sizes)
    ends = (
        [(), ()] if study.model.design.dependence else map(compact, (np.maximum(-reach, -1), reach))
    )
    lower, upper = ends
    return Band(x=compact(bins.centres), y=compact(bins.mean(misfits)), lower=lower, upper=upper)
