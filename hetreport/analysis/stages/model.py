"""The data, the regression and the shape of its errors."""

import numpy as np
from scipy import special, stats

from hetreport.analysis.inputs import PLOTTED_ROWS, StageInputs
from hetreport.analysis.records.model import (
    Data,
    DataNote,
    DroppedRows,
    Errors,
    Model,
    PointEstimate,
)
from hetreport.analysis.records.plot_data import curve
from hetreport.analysis.results import Results
from hetreport.analysis.stages.response import response_kind
from hetreport.data.design.building import formula_of
from hetreport.data.design.design import Design
from hetreport.data.design.determined import determined_columns
from hetreport.data.design.fitted.common import BY_POSITION
from hetreport.data.formula.titles import conditions_of
from hetreport.data.tables.dates import is_calendar_date
from hetreport.data.tables.origin import origin_of
from hetreport.numerics.arrays import Floats
from hetreport.numerics.tails import SMALLEST_PVALUE

_SHAPIRO_ROWS = 5_000  # its p-value is calibrated up to here
_HARMLESS = 0.2  # less skewness and excess kurtosis than this do not upset a test


def describe_data(inputs: StageInputs) -> Data:
    """The `lines` are left for `with_lines`."""
    design = inputs.model.design
    table = design.table
    used = columns_used(inputs)
    everything = (*table.notes, *design.notes, *inputs.covariates.notes)
    notes = [
        DataNote(text=x.text, warning=x.warning) for x in everything if x.column in (None, *used)
    ]
    if not inputs.names.is_unique:
        named = inputs.identifier is not None
        source = f"identifier {inputs.identifier!r}" if named else "data frame's index"
        text = f"The {source} repeats, so a name may stand for several rows."
        notes.append(DataNote(text=text, warning=named))
    return Data(
        rows_read=len(table.frame),
        rows_used=inputs.model.nobs,
        dropped=tuple(
            DroppedRows(reason=item.reason, subject=item.subject, rows=inputs.rows(item.positions))
            for item in design.dropped
        ),
        notes=tuple(dict.fromkeys(notes)),
        numbered=inputs.numbered,
        by_position=inputs.identifier is None and inputs.names.name == BY_POSITION,
        lines={},
        line_unit=origin_of(table.frame).unit,
        dates=tuple(
            name
            for name in used
            if name != inputs.identifier and is_calendar_date(table.frame[name])
        ),
    )


def with_lines(inputs: StageInputs, results: Results) -> Results:
    """The results with the line in the file of each row that they name by its position."""
    table = inputs.model.design.table
    # A frame remembers its file's lines even after its rows have been sorted.
    if not (inputs.numbered and table.sha256 and len(lines := origin_of(table.frame).lines)):
        return results
    named = {str(row): int(lines[int(row)]) for row in results.named_rows}
    return results.model_copy(update={"data": results.data.model_copy(update={"lines": named})})


def columns_used(inputs: StageInputs) -> list[str]:
    """The table's columns that the analysis reads, in the table's order."""
    design = inputs.model.design
    parts = [design.formula.response, *design.formula.parts, design.weighting]
    parts += design.given.terms if design.given else ()
    if inputs.covariates.source is not None:
        parts += inputs.covariates.source.terms
    used = {name for part in parts if part is not None for name in part.columns}
    used.update(design.dependence.columns, inputs.named_columns)
    used.update(name for item in inputs.asked or () for name in item.variables)
    return [name for name in design.table.frame.columns if name in {*used, inputs.identifier}]


def describe_model(inputs: StageInputs) -> Model:
    model = inputs.model
    reported = inputs.reported
    design = model.design
    kind = response_kind(design)
    return Model(
        formula=_repeatable(design),
        response=design.formula.response.text,
        two_valued=design.two_valued,
        heaped=design.heaped,
        weights=None if design.precision is None else design.precision.text,
        weight_columns=() if design.precision is None else design.precision.columns,
        coefficients=tuple(
            PointEstimate(term=term, estimate=estimate)
            for term, estimate in zip(model.columns, reported.estimates, strict=True)
        ),
        references=dict(inputs.references),
        titles=dict(inputs.titles),
        aliased=tuple(model.aliased),
        determined_by=determined_columns(design, model.aliased),
        leverage_one=inputs.rows(design.positions[model.projection.pinned]),
        df_residual=model.df_residual,
        residual_sd=model.variance**0.5,
        r_squared=reported.r_squared,
        has_constant=reported.has_constant,
        fitted=inputs.points(model.fitted),
        residuals=inputs.points(model.corrected),
        response_kind=kind,
        ceiling=design.response.max() if kind == "score" else None,
        conditions=conditions_of(design.encoded),
    )


def _repeatable(design: Design) -> str:
    """Weights given as values became a column, which a dot in the formula would take in."""
    formula = design.given.formula if design.given else design.formula
    again = formula_of(formula.text, design.table)
    same = len(again.parts) == len(formula.parts)
    return formula.text if same else formula.with_terms(formula.terms).text


def describe_errors(inputs: StageInputs, deviations: Floats | None) -> Errors:
    """Unequal variances alone make tails look heavy, so any `deviations` are divided out."""
    model = inputs.model
    errors = model.standardised if deviations is None else model.standardised / deviations
    errors = np.sort(errors[model.projection.free])
    errors = (errors - errors.mean()) / errors.std()
    squares = errors**2
    skewness = float(np.mean(squares * errors))
    kurtosis = float(np.mean(squares**2))
    test = stats.shapiro if len(errors) <= _SHAPIRO_ROWS else stats.jarque_bera
    pvalue = max(float(test(errors).pvalue), SMALLEST_PVALUE)
    expected = special.ndtri((np.arange(len(errors)) + 0.5) / len(errors))
    steps = np.linspace(expected[0], expected[-1], PLOTTED_ROWS // 5)
    shown = np.unique(np.searchsorted(expected, steps).clip(max=len(errors) - 1))
    return Errors(
        skewness=skewness,
        kurtosis=kurtosis,
        pvalue=pvalue,
        normal=pvalue > inputs.settings.alpha or max(abs(skewness), abs(kurtosis - 3)) < _HARMLESS,
        quantiles=curve(expected[shown], errors[shown]),
    )
