"""Zhou et al.'s information ratios, and Goldfeld and Quandt's model in ratios."""

from typing import Any

import pandas as pd

from hetreport.analysis.inputs import StageInputs
from hetreport.analysis.records import diagnosis as records
from hetreport.analysis.records.from_frames import records_of
from hetreport.data.covariates.covariate import Covariate
from hetreport.diagnostics.ratios.information import information_ratios
from hetreport.diagnostics.ratios.ratio_model import linear_or_ratio

_MOST = 0.5  # of a ratio's variance


def describe_ratios(inputs: StageInputs) -> records.Ratios:
    """The p-values are the bootstrap's, as are those of the same statistics among the tests."""
    settings = inputs.settings
    options: dict[str, Any] = {"on": inputs.covariates} | settings.ratios
    found = information_ratios(
        inputs.model,
        alpha=settings.alpha,
        exact_rows=settings.thresholds.exact_rows,
        seed=settings.seed,
        **options,
    )
    bootstrap = found.bootstrap
    shares = found.dominant["share"]
    labels = inputs.labels(found.dominant["position"].to_numpy())
    rows = [label if share > _MOST else None for label, share in zip(labels, shares, strict=True)]
    table = found.table.assign(
        pvalue=bootstrap.table["pvalue"],
        row=pd.Series(rows, found.table.index, dtype=object),
        row_share=shares,
    )
    return records.Ratios(
        table=records_of(records.Ratio, table),
        pooled_ratio=found.pooled_ratio,
        pooled_pvalue=bootstrap.pooled_pvalue,
        hybrid_pvalue=bootstrap.hybrid_pvalue,
        largest_pvalue=bootstrap.pvalue,
        selected=tuple(found.picked),
        doubtful=tuple(found.picked_check.index[found.picked_check["doubtful"]]),
        alternative=found.alternative,
        screened=found.screened,
        sets=tuple(options.get("sets", ())),
    )


def choose_ratio_model(
    inputs: StageInputs, drivers: list[Covariate], effects: tuple[records.Effect, ...]
) -> records.RatioModel | None:
    """The question arises only for a positive number along which the spread rises."""
    for driver, effect in zip(drivers, effects, strict=True):
        if driver.kind == "numeric" and effect.shape == "rising" and driver.values.min() > 0:
            by_f, by_peaks = (_choice(inputs, driver, test) for test in ("f", "peaks"))
            return records.RatioModel(by=driver.label, peaks=by_peaks, **dict(by_f))
    return None


def _choice(inputs: StageInputs, driver: Covariate, test: str) -> records.RatioChoice:
    found = linear_or_ratio(inputs.model, by=driver, alpha=inputs.settings.alpha, test=test)
    return records.RatioChoice.model_validate(found, from_attributes=True)
