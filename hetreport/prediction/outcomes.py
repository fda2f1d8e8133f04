"""Rows whose outcome is known, beside what a stored model says of them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from hetreport.data.design.declared import Declared
from hetreport.data.design.dependence import (
    RowStructure,
)
from hetreport.data.design.design import Design
from hetreport.data.design.weights import repeats
from hetreport.data.formula.expression import Expression
from hetreport.data.formula.tolerant import TolerantEvaluation
from hetreport.data.tables.columns import names_column, resolve_column
from hetreport.data.tables.reading import Reading
from hetreport.errors import InputError, listing
from hetreport.numerics.arrays import Floats, Integers, Mask
from hetreport.prediction.columns import NewColumns, stored_column, with_implied_columns
from hetreport.prediction.rows import PredictedRows, observed, predicted_rows
from hetreport.prediction.stored import StoredModel


@dataclass(frozen=True)
class Outcomes:
    """The usable rows of a table, at its `positions`, which frequency weights repeat.

    `counts` are their sampling weights. `left_out` has the positions of the others, each under its
    first reason. `predicted` is about every row of the table. The `predictions` are its
    means, unless they were `given`.
    """

    predicted: PredictedRows
    positions: Integers
    observed: Floats
    given: Floats | None
    counts: Floats
    structure: RowStructure
    left_out: dict[str, Integers]

    @cached_property
    def predictions(self) -> Floats:
        return self.predicted.mean[self.positions] if self.given is None else self.given

    @cached_property
    def errors(self) -> Floats:
        """Outcome less prediction, so a positive error is a prediction that was too low."""
        return self.observed - self.predictions

    @cached_property
    def deviations(self) -> Floats:
        return self.predicted.deviation[self.positions]

    @cached_property
    def standardised(self) -> Floats:
        """The distances from the model's own mean, in its standard deviations."""
        return (self.observed - self.predicted.mean[self.positions]) / self.deviations

    @cached_property
    def shares(self) -> Floats:
        """The weights of a mean."""
        return self.counts / self.counts.sum()

    def within(self, limits: Floats) -> Mask:
        lower, upper = limits[:, self.positions]
        return (lower <= self.observed) & (self.observed <= upper)

    def fit_variance(self, weights: Floats) -> float:
        """The variance that the error of the model's own fit gives `weights @ errors`."""
        totals = np.bincount(self.positions, weights, len(self.predicted.mean))
        return self.predicted.variance_of_sum(totals.astype(float))


def development_outcomes(stored: StoredModel, design: Design, reading: Reading) -> Outcomes:
    """The rows that the model was made from."""
    predicted = predicted_rows(stored, design.frame, reading)
    rows = np.flatnonzero(predicted.usable)
    counts = np.ones(len(rows)) if design.sampling is None else design.sampling[rows]
    structure = design.dependence.subset(rows)
    given = design.encoded.matrix[rows, 1] if design.given else None
    return Outcomes(predicted, rows, design.response[rows], given, counts, structure, {})


def with_needed_columns(frame: pd.DataFrame, needed: list[str], rows: int) -> pd.DataFrame:
    """A holdout's `needed` columns under those names. Its row order goes on from `rows`."""
    frame = with_implied_columns(frame, needed, rows)
    headers = list(frame.columns)
    lacking = [name for name in needed if not names_column(name, headers)]
    if lacking:
        raise InputError(
            f"The holdout lacks {listing(lacking)}, which the back-test needs. Its columns are "
            f"{listing(headers)}."
        )
    return frame[[resolve_column(name, headers) for name in needed]].set_axis(needed, axis=1)


def holdout_outcomes(
    stored: StoredModel, design: Design, frame: pd.DataFrame, reading: Reading
) -> Outcomes:
    """New rows, whose weights, clusters and time stand in the same columns as the design's."""
    predicted = predicted_rows(stored, frame, reading)
    outcomes = observed(stored, frame, reading)
    counts, uncounted = _counts(design, frame, reading)
    reasons = NewColumns.of(frame, stored.response.columns, reading).gaps
    reasons[f"{stored.response.expression.text!r} is not finite"] = ~np.isfinite(outcomes)
    reasons |= {text: rows & ~predicted.usable for text, rows in predicted.remarks.items()}
    reasons["the model gives no prediction"] = ~predicted.usable
    reasons |= uncounted
    for name in design.dependence.columns:
        reasons[f"{name!r} is missing"] = frame[name].isna().to_numpy()

    usable = np.ones(len(frame), dtype=bool)
    left_out: dict[str, Integers] = {}
    for text, rows in reasons.items():
        if (rows & usable).any():
            left_out[text] = np.flatnonzero(rows & usable)
            usable &= ~rows
    if not usable.any():
        why = "; ".join(f"in {len(rows):,}, {text}" for text, rows in left_out.items())
        raise InputError(f"None of the holdout's {len(frame):,} rows can be used: {why}.")
    positions = np.flatnonzero(usable)
    counts = counts[positions]
    if design.weighting and design.weight_type == "frequency":
        width = len(stored.mean.columns)
        positions = positions[repeats(counts, design.weighting.text, frame.iloc[positions], width)]
        counts = np.ones(len(positions))
    structure = Declared.behind(design.dependence).unchecked(frame.iloc[positions])
    given = None
    if design.given:
        given = _numbers(design.given.predictions, design, frame, reading)[positions]
    return Outcomes(predicted, positions, outcomes[positions], given, counts, structure, left_out)


def _counts(
    design: Design, frame: pd.DataFrame, reading: Reading
) -> tuple[Floats, dict[str, Mask]]:
    """The frequency or sampling weights, and the rows that have none."""
    weighting = design.weighting
    if weighting is None or design.precision is not None:
        return np.ones(len(frame)), {}
    counts = _numbers(weighting, design, frame, reading)
    return counts, {f"the weight {weighting.text!r} is missing or not positive": ~(counts > 0)}


def _numbers(
    expression: Expression, design: Design, frame: pd.DataFrame, reading: Reading
) -> Floats:
    """An expression in new rows, whose columns are read as the design's. NaN if it has no value."""
    columns = [stored_column(design.frame[name]) for name in expression.columns]
    new = NewColumns.of(frame, columns, reading)
    evaluation = TolerantEvaluation(new.frame, dict(design.encoded.memory))
    values = evaluation.numbers(expression)
    return np.where(evaluation.spoilt, np.nan, values)
