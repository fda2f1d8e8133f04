"""Predictions against outcomes: the model's in a holdout, and given ones in the data."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from hetreport.analysis.inputs import LISTED_ROWS, StageInputs, label_of
from hetreport.analysis.records.back_test import (
    Accuracy,
    BackTest,
    CoveredPart,
    PredictedFifth,
    Tested,
    UnusedRows,
)
from hetreport.analysis.records.base import Rows
from hetreport.analysis.records.model import DataNote
from hetreport.analysis.results import Results
from hetreport.analysis.stages.model import columns_used
from hetreport.data.design.grouping import Grouping
from hetreport.data.tables.columns import names_column
from hetreport.data.tables.table import Table
from hetreport.errors import InputError
from hetreport.numerics.arrays import Integers
from hetreport.prediction import back_test
from hetreport.prediction.back_test import Development, Measured
from hetreport.prediction.outcomes import (
    Outcomes,
    development_outcomes,
    holdout_outcomes,
    with_needed_columns,
)
from hetreport.prediction.stored import StoredModel

_MOST_PERIODS = 12
_LEAST_ROWS = 25  # for fifths
_LEAST_PERIOD_ROWS = 5
# The bias has half of alpha. The coverage of all rows has a quarter, and the parts share another.
_COVERAGE_SHARE = 0.25
_TOO_MANY_MISSES = 1.5  # times those promised: no interval is exact in every part of real data


class _Part(NamedTuple):
    """Rows of the holdout, whose limits rest on a `share` of the development rows."""

    kind: Literal["all", "fifth", "period"]
    label: str
    rows: Integers
    share: float


def usable_holdout(inputs: StageInputs, holdout: Table) -> Table:
    """Only the columns that the back-test may read. It is refused now if it lacks one."""
    design = inputs.model.design
    frame = holdout.frame
    if frame.empty:
        raise InputError("The holdout has no rows.")
    needed = columns_used(inputs)
    parts = (design.formula.response, *design.formula.parts, design.weighting)
    required = {*design.dependence.columns, *(x for part in parts if part for x in part.columns)}
    headers = [*frame.columns, *map(str, filter(None, frame.index.names))]
    needed = [name for name in needed if name in required or names_column(name, headers)]
    return replace(holdout, frame=with_needed_columns(frame, needed, inputs.model.nobs))


def with_back_test(
    inputs: StageInputs, stored: StoredModel | None, holdout: Table | None, results: Results
) -> Results:
    design = inputs.model.design
    if stored is None or results.prediction is None:
        reason = next(item.reason for item in results.skipped if item.part == "prediction")
        raise InputError(f"The predictions cannot be tested. {reason}")
    reading = inputs.settings.reading
    development = Development(
        development_outcomes(stored, design, reading), results.prediction.rows
    )
    error = results.prediction.error
    if design.given:
        given = accuracy_of(development.outcomes, None, inputs.settings.alpha)
        results = results.model_copy(update={"given": given})
        error = given.error
    if holdout is None:
        return results
    with_needed_columns(holdout.frame, [item.name for item in stored.columns], stored.rows)
    rows = holdout_outcomes(stored, design, holdout.frame, reading)
    record = _described(inputs, holdout, rows, development, error)
    return results.model_copy(update={"back_test": record})


def _described(
    inputs: StageInputs, holdout: Table, rows: Outcomes, development: Development, error: float
) -> BackTest:
    frame = holdout.frame
    alpha = inputs.settings.alpha
    names = pd.Index(frame[inputs.identifier]) if inputs.identifier in frame else frame.index

    def listed(positions: Integers) -> Rows:
        first = positions[:LISTED_ROWS]
        return Rows(count=len(positions), labels=tuple(map(label_of, names[first].tolist(), first)))

    notes = (note for note in holdout.notes if note.column in (None, *frame.columns))
    return BackTest(
        level=1 - alpha,
        rows_read=len(frame),
        rows_used=len(rows.positions),
        unused=tuple(UnusedRows(reason=x, rows=listed(at)) for x, at in rows.left_out.items()),
        notes=tuple(DataNote(text=note.text, warning=note.warning) for note in notes),
        outside=float(rows.predicted.outside.mean()),
        accuracy=accuracy_of(rows, development, alpha),
        development_error=error,
        fifths_by="spread" if _spread_varies(rows) else "prediction",
        parts=coverage_of(rows, development, alpha),
    )


def accuracy_of(rows: Outcomes, development: Development | None, alpha: float) -> Accuracy:
    """Of a holdout beside its `development` rows, or of given predictions in the data."""

    def tested(found: Measured, pvalue: float) -> Tested:
        margin = found.margin(1 - alpha)
        return Tested(
            estimate=found.estimate,
            std_error=found.std_error,
            lower=found.estimate - margin,
            upper=found.estimate + margin,
            pvalue=pvalue,
        )

    def fifth(part: Integers) -> PredictedFifth:
        found = back_test.part_error(rows, part, development)
        prediction = np.average(rows.predictions[part], weights=rows.counts[part])
        return PredictedFifth(
            rows=len(part),
            prediction=prediction,
            outcome=prediction + found.estimate,
            bias=tested(found, found.pvalue(0)),
        )

    bias = back_test.mean_error(rows, development)
    pvalue = back_test.bias_pvalue(bias, rows, development) if development else bias.pvalue(0)
    slope = back_test.calibration_slope(rows, development)
    factor = slope.estimate if slope else 1.0
    scatter = rows.observed - factor * rows.predictions
    intercept = rows.shares @ scatter
    return Accuracy(
        bias=tested(bias, pvalue),
        relative=_relative(rows, bias.estimate),
        error=(rows.shares @ rows.errors**2) ** 0.5,
        slope=slope and tested(slope, slope.pvalue(1)),
        intercept=slope and intercept,
        recalibrated=(rows.shares @ (scatter - intercept) ** 2) ** 0.5,
        fifths=tuple(map(fifth, _fifths(rows, by_spread=False) if slope else ())),
    )


def _relative(rows: Outcomes, bias: float) -> float | None:
    steps = [step.operation for step in rows.predicted.stored.response.steps]
    if steps == ["log"]:
        return float(np.expm1(min(bias, 700)))
    positive = not steps and rows.observed.min() >= 0 and rows.shares @ rows.predictions > 0
    return float(bias / (rows.shares @ rows.predictions)) if positive else None


def coverage_of(rows: Outcomes, development: Development, alpha: float) -> tuple[CoveredPart, ...]:
    level = 1 - alpha
    row_wise = rows.within(rows.predicted.limits(level))
    constant = rows.within(rows.predicted.constant_limits(level))
    parts = list(_parts(rows))

    def described(part: _Part) -> CoveredPart:
        counts = rows.counts[part.rows]
        shares = counts / counts.sum()
        covered = float(np.average(row_wise[part.rows], weights=counts))
        pvalue = back_test.shortfall_pvalue(
            rows, part.rows, row_wise, level, development, part.share
        )
        pvalue = min(pvalue * (1 if part.kind == "all" else len(parts) - 1), 1)
        return CoveredPart(
            kind=part.kind,
            label=part.label,
            rows=len(part.rows),
            bias=shares @ rows.errors[part.rows],
            error=(shares @ rows.errors[part.rows] ** 2) ** 0.5,
            constant_width=np.average(constant[part.rows], weights=counts),
            row_wise=covered,
            pvalue=pvalue,
            short=pvalue <= _COVERAGE_SHARE * alpha and 1 - covered >= _TOO_MANY_MISSES * alpha,
        )

    return tuple(map(described, parts))


def _parts(rows: Outcomes) -> Iterator[_Part]:
    yield _Part("all", "", np.arange(len(rows.counts)), 1)
    for number, part in enumerate(_fifths(rows, by_spread=_spread_varies(rows)), start=1):
        yield _Part("fifth", str(number), part, 1 / 5)
    time = rows.structure.time
    if time:
        yield from _periods(time)


def _periods(time: Grouping) -> Iterator[_Part]:
    count = min(time.count, _MOST_PERIODS, len(time.codes) // _LEAST_PERIOD_ROWS)
    stretches = time.stretches(max(count, 1))
    for number in range(count if count > 1 else 0):
        part = np.flatnonzero(stretches.codes == number)
        ends = time.levels[[time.codes[part].min(), time.codes[part].max()]].tolist()
        names = (str(label_of(end, 0)).removesuffix(".0") for end in ends)
        yield _Part("period", " to ".join(dict.fromkeys(names)), part, 1)


def _fifths(rows: Outcomes, *, by_spread: bool) -> list[Integers]:
    """Rows that tie stay together, as their order may follow the outcome. So there may be fewer."""
    keys = [rows.deviations] * by_spread + [rows.predictions]
    codes = np.zeros(len(rows.counts), dtype=int)
    for key in keys:
        ranks = np.unique(np.round(key / (np.abs(key).max() or 1), 9), return_inverse=True)[1]
        codes = np.unique(codes * len(codes) + ranks, return_inverse=True)[1]
    shares = np.bincount(codes, rows.shares)
    fifths = (5 * (np.cumsum(shares) - shares / 2)).astype(int)[codes]
    parts: list[Integers] = [np.flatnonzero(fifths == number) for number in np.unique(fifths)]
    return parts if len(parts) > 1 and len(codes) >= _LEAST_ROWS else []


def _spread_varies(rows: Outcomes) -> bool:
    return bool(np.ptp(rows.deviations) > 1e-9 * rows.deviations.max())
