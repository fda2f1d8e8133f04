"""A model of the variance, its intervals, and what weighting by it gains."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hetreport.analysis.plotting import Bins, compact, spread_curve
from hetreport.analysis.records import variance as records
from hetreport.analysis.records.base import Band, Coefficient
from hetreport.analysis.records.diagnosis import Omission
from hetreport.analysis.records.inference import Covariance
from hetreport.analysis.records.reality import Smoothing
from hetreport.analysis.stages.covariance import coefficients_of
from hetreport.analysis.stages.diagnosis import Diagnosis
from hetreport.analysis.stages.smoothing import describe_smoothing
from hetreport.analysis.study import Study
from hetreport.analysis.tabular import changes, pairs, records_of
from hetreport.data.covariates import Covariate
from hetreport.inference.recommendation import recommended
from hetreport.variance.fit import fit_variance
from hetreport.variance.kinds import title_of
from hetreport.variance.result import VarianceFit
from hetreport.variance.weighting import efficiency, weighted_by

_SUBSAMPLES = {
    "comparison_rows": "models were compared on",
    "fitted_rows": "model was fitted to",
    "linkage_rows": "model's clusters were formed from",
}


@dataclass(frozen=True)
class Modelled:
    fit: VarianceFit
    limits: pd.DataFrame | None


def model_variance(study: Study, diagnosis: Diagnosis) -> Modelled:
    settings = study.settings
    limit = settings.thresholds
    options: dict[str, Any] = {"on": diagnosis.modelled, "fitted_rows": limit.fitted_rows}
    if settings.kind == "auto":
        options["comparison_rows"] = limit.comparison_rows
    fit = fit_variance(study.model, settings.kind, seed=settings.seed, **options)
    level = 1 - settings.alpha
    # An interval needs a few replicates beyond each of its ends.
    replicates = max(settings.replicates, round(4 / settings.alpha) - 1)
    limits = study.attempt(
        "intervals",
        lambda: fit.intervals(
            level, replicates, settings.seed, bootstrap_rows=limit.bootstrap_rows
        ),
    )
    return Modelled(fit, limits)


def check_adequacy(study: Study, modelled: Modelled) -> Smoothing:
    """The test looks along all covariates, since the model may have left a driver out."""
    test = modelled.fit.adequacy(
        study.settings.seed, on=study.covariates, kernel_rows=study.settings.thresholds.kernel_rows
    )
    return describe_smoothing(study, test)


def describe_variance(
    study: Study, diagnosis: Diagnosis, modelled: Modelled, covariance: Covariance
) -> records.Variance:
    fit, limits = modelled.fit, modelled.limits
    for key, done in _SUBSAMPLES.items():
        if key in fit.details:
            study.approximate(f"The variance {done} a random {fit.details[key]:,} rows.")
    least = fit.floor * study.model.variance * (1 + 1e-6)
    ordinary = covariance.under(covariance.recommended)
    return records.Variance(
        kind=fit.kind,
        title=fit.title,
        on=tuple(fit.on),
        least=fit.variances.min() ** 0.5,
        greatest=fit.variances.max() ** 0.5,
        floor=fit.floor,
        floored_rows=int((fit.variances <= least).sum()),
        details=dict(fit.details),
        comparison=() if fit.comparison is None else records_of(records.Rival, fit.comparison),
        not_fitted=tuple(
            Omission(title=title_of(kind), reason=reason) for kind, reason in fit.excluded.items()
        ),
        intervals=None if limits is None else _intervals(study, limits),
        panels=tuple(_panel(study, modelled, covariate) for covariate in diagnosis.shown),
        weighted=study.attempt("weighted", lambda: _weighted(study, fit, ordinary)),
    )


def _intervals(study: Study, limits: pd.DataFrame) -> records.Intervals:
    if not limits.attrs["replicates"]:
        study.approximate("The variances' intervals use the large-sample limit of the bootstrap.")
    return records.Intervals(
        level=1 - study.settings.alpha,
        replicates=limits.attrs["replicates"],
        failed=limits.attrs["failed"],
        width=np.median(limits["upper"] / limits["lower"]),
    )


def _panel(study: Study, modelled: Modelled, covariate: Covariate) -> records.Panel:
    # With one covariate the variance is a function of the axis; with more, bins must average.
    count = 60 if len(modelled.fit.on) == 1 else int(np.clip(study.model.nobs // 25, 4, 20))
    bins = Bins(covariate.values, len(covariate.levels) or count)

    def deviation(variances: pd.Series) -> tuple[float, ...]:
        return compact(np.sqrt(bins.mean(variances.to_numpy())))

    limits = modelled.limits
    lower, upper = (() if limits is None else deviation(limits[end]) for end in ("lower", "upper"))
    band = Band(
        x=compact(bins.centres), y=deviation(modelled.fit.variances), lower=lower, upper=upper
    )
    return records.Panel(axis=study.axis(covariate), band=band)


def _weighted(
    study: Study, fit: VarianceFit, ordinary: tuple[Coefficient, ...]
) -> records.Weighted:
    model = study.model
    # fit.weighted is the same, but would stay in memory through the later stages.
    weighted = weighted_by(model, fit.variances.to_numpy())
    table = coefficients_of(study, weighted, recommended(weighted))
    ratios = [
        new.width / old.width for old, new in pairs(ordinary, table) if old.width and new.width
    ]
    free = model.projection.free
    return records.Weighted(
        cov=recommended(weighted),
        coefficients=table,
        width=float(np.median(ratios)) if ratios else None,
        efficiency=efficiency(model, weighted).overall,
        changes=changes(ordinary, table, study.settings.alpha),
        moved=tuple(
            old.term
            for old, new in pairs(ordinary, table)
            if abs(new.estimate - old.estimate) > old.width / 2 > 0
        ),
        residuals=study.points(weighted.standardised),
        before=spread_curve(model.fitted[free], model.standardised[free]),
        after=spread_curve(model.fitted[free], weighted.standardised[free]),
    )
