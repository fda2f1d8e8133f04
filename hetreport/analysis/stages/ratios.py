"""Zhou et al.'s information ratios, and Goldfeld and Quandt's model in ratios."""

from hetreport.analysis.records import diagnosis as records
from hetreport.analysis.study import Study
from hetreport.analysis.tabular import records_of
from hetreport.data.covariates import Covariate
from hetreport.diagnostics.information import information_ratios
from hetreport.diagnostics.ratio_model import linear_or_ratio


def describe_ratios(study: Study) -> records.Ratios:
    found = information_ratios(study.model, on=study.covariates, alpha=study.settings.alpha)
    return records.Ratios(
        table=records_of(records.Ratio, found.table),
        pooled_ratio=found.pooled_ratio,
        pooled_pvalue=found.pooled_pvalue,
        hybrid_pvalue=found.hybrid_pvalue,
        selected=tuple(found.selected),
        doubtful=tuple(found.spread_check.index[found.spread_check["doubtful"]]),
    )


def choose_ratio_model(
    study: Study, drivers: list[Covariate], effects: tuple[records.Effect, ...]
) -> records.RatioModel | None:
    """The question arises only for a positive number along which the spread rises."""
    for driver, effect in zip(drivers, effects, strict=True):
        if driver.kind == "numeric" and effect.shape == "rising" and driver.values.min() > 0:
            found = linear_or_ratio(study.model, by=driver, alpha=study.settings.alpha)
            return records.RatioModel.model_validate(found, from_attributes=True)
    return None
