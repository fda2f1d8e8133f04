"""Zhou et al.'s information ratios, and Goldfeld and Quandt's model in ratios."""

from typing import Any

from hetreport.analysis.inputs import StageInputs
from hetreport.analysis.records import diagnosis as records
from hetreport.analysis.records.from_frames import records_of
from hetreport.data.covariates.covariate import Covariate
from hetreport.diagnostics.ratios.information import information_ratios
from hetreport.diagnostics.ratios.ratio_model import linear_or_ratio


def describe_ratios(inputs: StageInputs) -> records.Ratios:
    options: dict[str, Any] = {"on": inputs.covariates} | inputs.settings.ratios
    found = information_ratios(inputs.model, alpha=inputs.settings.alpha, **options)
    return records.Ratios(
        table=records_of(records.Ratio, found.table),
        pooled_ratio=found.pooled_ratio,
        pooled_pvalue=found.pooled_pvalue,
        hybrid_pvalue=found.hybrid_pvalue,
        selected=tuple(found.selected),
        doubtful=tuple(found.spread_check.index[found.spread_check["doubtful"]]),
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
