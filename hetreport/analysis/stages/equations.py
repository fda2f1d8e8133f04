"""The records of a variance model's equation, and of its rivals."""

import pandas as pd

from hetreport.analysis.inputs import StageInputs
from hetreport.analysis.records import variance as records
from hetreport.analysis.records.diagnosis import Omission
from hetreport.analysis.records.from_frames import records_of
from hetreport.analysis.remarks import Remarks, attempt
from hetreport.analysis.stages.variance_effects import effect_records, estimated
from hetreport.variance.equation import WrittenEquation
from hetreport.variance.estimate import Estimate
from hetreport.variance.kinds import SIMPLE_KINDS, kind_of, title_of
from hetreport.variance.terms import INTERCEPT

_MOST_READABLE = 6  # terms of a polynomial


def describe_equation(
    inputs: StageInputs, kind: str, estimate: Estimate
) -> tuple[records.Equation, tuple[records.VarianceEffect, ...], Remarks]:
    """The smooth model's coefficients mean nothing one by one, so they get no intervals."""
    brief = kind in ("log_spline", "constant")
    equation = WrittenEquation.of(estimate)
    if brief:
        equation = equation.concise()
    names, estimates = equation.parameters
    bare = records.Equation(
        form=equation.written.form,
        parameters=tuple(
            records.Parameter(term=term, estimate=value)
            for term, value in zip(names, estimates, strict=True)
        ),
        floor=equation.floor if equation.binds else None,
        digits=equation.digits,
        explicit=equation.written.explicit,
        curved=kind != inputs.settings.kind and _is_curved(kind, names, estimate),
    )
    if brief:
        return bare, (), ()
    found, remarks = attempt("parameters", lambda: estimated(inputs, estimate))
    if found is None:
        return bare, (), remarks
    table, effects = found
    update = {
        "parameters": records_of(records.Parameter, table),
        "level": table.attrs["level"],
        "replicates": table.attrs["replicates"],
    }
    return bare.model_copy(update=update), effect_records(inputs, effects), ()


def _is_curved(kind: str, names: list[str], estimate: Estimate) -> bool:
    """Whether the equation has knots or shifted logarithms, or is a long polynomial."""
    if kind == "polynomial":
        return len(names) > _MOST_READABLE
    covariates = estimate.problem.covariates
    plain = {INTERCEPT, *covariates.column_names, *(item.label for item in covariates)}
    return kind in ("log_spline", "spline") and not set(names) <= plain


def rivals_of(comparison: pd.DataFrame) -> tuple[records.Rival, ...]:
    short_of = pd.Series(comparison.attrs["short_of"], dtype=object).map(title_of)
    simple = [kind_of(name) in SIMPLE_KINDS for name in comparison.index]
    table = comparison.assign(short_of=short_of.reindex(comparison.index), simple=simple)
    return records_of(records.Rival, table)


def not_fitted(excluded: dict[str, str]) -> tuple[Omission, ...]:
    return tuple(Omission(title=title_of(name), reason=why) for name, why in excluded.items())
