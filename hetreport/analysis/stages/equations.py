"""The records of a variance model's equation, and of its rivals."""

from dataclasses import replace

import pandas as pd

from hetreport.analysis.inputs import StageInputs
from hetreport.analysis.records import variance as records
from hetreport.analysis.records.diagnosis import Omission
from hetreport.analysis.records.from_frames import records_of
from hetreport.analysis.remarks import Remarks, attempt
from hetreport.analysis.settings.chosen_variance import interval_options
from hetreport.inference.wild import replicates_for
from hetreport.variance.equation import WrittenEquation
from hetreport.variance.estimate import Estimate
from hetreport.variance.intervals.parameters import parameter_table
from hetreport.variance.kinds import title_of


def describe_equation(
    inputs: StageInputs, estimate: Estimate, *, brief: bool = False
) -> tuple[records.Equation, Remarks]:
    """A `brief` one leaves out the idle terms, and has no intervals."""
    equation = WrittenEquation.of(estimate).concise() if brief else WrittenEquation.of(estimate)
    bare = records.Equation(
        form=equation.written.form,
        parameters=tuple(
            records.Parameter(term=term, estimate=value)
            for term, value in zip(*equation.parameters, strict=True)
        ),
        floor=equation.floor if equation.binds else None,
        digits=equation.digits,
        explicit=equation.written.explicit,
    )
    if brief:
        return bare, ()
    options = interval_options(inputs.settings)
    level = options["level"]
    drawn = replicates_for(inputs.model, options["replicates"], options["bootstrap_rows"])
    seeded = replace(estimate, problem=estimate.problem.seeded(options["seed"]))
    table, remarks = attempt("parameters", lambda: parameter_table(seeded, level, drawn))
    if table is None:
        return bare, remarks
    update = {
        "parameters": records_of(records.Parameter, table),
        "level": level,
        "replicates": drawn,
    }
    return bare.model_copy(update=update), ()


def rivals_of(comparison: pd.DataFrame) -> tuple[records.Rival, ...]:
    short_of = pd.Series(comparison.attrs["short_of"], dtype=object).map(title_of)
    return records_of(records.Rival, comparison.assign(short_of=short_of.reindex(comparison.index)))


def not_fitted(excluded: dict[str, str]) -> tuple[Omission, ...]:
    return tuple(Omission(title=title_of(name), reason=why) for name, why in excluded.items())
