"""What a stored model says of new rows, on the formula's scale."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from hetreport.data.formula.encoding import Encoded, encode_by
from hetreport.data.formula.evaluation import Levels
from hetreport.data.formula.expression import Expression
from hetreport.data.formula.tolerant import TolerantEvaluation
from hetreport.data.tables.reading import Reading
from hetreport.numerics.arrays import Floats, Integers, Mask, batches
from hetreport.prediction.columns import NewColumns, measured, with_implied_columns
from hetreport.prediction.fits import FitAtRows
from hetreport.prediction.limits import FAR, correction_basis, offset_function
from hetreport.prediction.plain_formula import restored_expression, restored_memory, restored_term
from hetreport.prediction.stored import StoredColumn, StoredFit, StoredGroups, StoredModel

_REACH = 4.0  # times the greatest variance of a mean in the data: twice as far out as any row


@dataclass(frozen=True)
class PredictedRows:
    """Arrays with an entry for each row, which is NaN where there is none to give.

    `deviation` is the fitted standard deviation of the row's error, and `mean_variance` the
    variance of its `mean`. A row is `outside` the data if it has an unseen level or cell, or a
    value beyond their range. `remarks` have the rows of which each is true.
    """

    stored: StoredModel
    fit: FitAtRows
    mean: Floats
    mean_variance: Floats
    deviation: Floats
    precisions: Floats
    outside: Mask
    remarks: dict[str, Mask]
    given: Floats | None = None

    @property
    def prediction(self) -> Floats:
        """The `mean`, or else the `given` predictions, of which that is the calibration line."""
        return self.mean if self.given is None else self.given

    @cached_property
    def usable(self) -> Mask:
        """The rows that have a prediction and limits."""
        return np.isfinite(self.mean + self.deviation)

    @property
    def notes(self) -> pd.Series:
        return notes_of(self.remarks, len(self.mean))

    def limits(self, level: float) -> Floats:
        """The lower and the upper limits, which follow each row's own spread."""
        limits = self.stored.limits
        offsets = offset_function(limits, level)
        names = self.stored.mean.columns
        places = {x.column: names.index(x.column) for x in limits.bends if x.column is not None}
        found = np.empty((2, len(self.mean)))
        for rows in batches(len(self.mean), 256):  # which stay in the processor's cache
            columns = {name: self.fit.matrix[rows, place] for name, place in places.items()}
            precisions = self.precisions[rows]
            variances = self.stored.variance.damped(self.deviation[rows] ** 2 * precisions)
            deviations = np.sqrt(variances / precisions + self.mean_variance[rows])
            basis = correction_basis(limits.bends, deviations, self.mean[rows], columns)
            found[:, rows] = self.mean[rows] + offsets(basis)
        return found

    def constant_limits(self, level: float) -> Floats:
        """The textbook's limits, which take the variance to be constant but for given weights."""
        variances = self.stored.deviation**2 / self.precisions + self.mean_variance
        half = special.stdtrit(self.stored.df, (1 + level) / 2) * np.sqrt(variances)
        return self.mean + np.array([-half, half])

    def variance_of_sum(self, weights: Floats) -> float:
        """The variance that the error of the fit gives `weights @ mean`."""
        return self.fit.variance_of_sum(weights)


def notes_of(remarks: dict[str, Mask], rows: int) -> pd.Series:
    """Each row's remarks as one text, which is missing if there are none."""
    codes = np.zeros(rows, dtype=int)
    texts = [""]
    for remark, mask in remarks.items():
        if mask.any():
            earlier, positions = np.unique(codes[mask], return_inverse=True)
            codes[mask] = len(texts) + positions
            texts += [f"{texts[code]}; {remark}".removeprefix("; ") for code in earlier]
    return pd.Series(pd.Series([None, *texts[1:], ""]).array.take(codes))


def predicted_rows(
    stored: StoredModel,
    frame: pd.DataFrame,
    reading: Reading | None = None,
    fit: StoredFit | None = None,
) -> PredictedRows:
    """By the fit that the report quotes, unless another `fit` of the same model is given."""
    mean = stored.mean
    frame = with_implied_columns(frame, [item.name for item in stored.columns], stored.rows)
    new = NewColumns.of(frame, stored.columns, reading)
    evaluation = TolerantEvaluation(new.frame, restored_memory(stored.memory))
    encoded = encode_by(evaluation, list(map(restored_term, mean.terms)))
    groups = None if mean.groups is None else _groups(mean.groups, evaluation)
    cells, departures = _unlike(stored, encoded, ~evaluation.spoilt)
    lost = evaluation.spoilt | _any(cells, len(frame))
    matrix = encoded.matrix
    if encoded.names != mean.columns:
        matrix = matrix[:, [encoded.names.index(name) for name in mean.columns]]

    reported = FitAtRows(mean.reported, matrix, encoded.offset, groups)
    own = FitAtRows(fit or getattr(mean, mean.quoted), matrix, encoded.offset, groups)
    reach = reported.slope_variances()
    slopes = reach if own.fit is mean.reported else own.slope_variances()
    followed = FitAtRows(mean.unweighted or mean.reported, matrix, encoded.offset, groups)
    variances = _variances(stored, evaluation, encoded, followed)
    precisions, unweighable = _precisions(stored, evaluation)
    spoilt = lost | evaluation.spoilt | _any(unweighable, len(frame))

    beyond, far = _beyond(stored.columns, new.frame)
    doubts = far | _continued(evaluation) | departures
    strayed = (reach > _REACH * mean.reach) & ~_any(doubts, len(frame))
    doubts["the covariates together are far outside the data"] = strayed
    faults = _faults(new, evaluation) | cells | unweighable
    unseen = _any(evaluation.unseen | cells, len(frame))
    return PredictedRows(
        stored,
        own,
        mean=np.where(lost, np.nan, own.means()),
        mean_variance=np.where(lost, np.nan, slopes + own.effect_variances()),
        deviation=np.where(spoilt, np.nan, np.sqrt(variances / precisions)),
        precisions=np.where(spoilt, np.nan, precisions),
        outside=unseen | (~lost & (beyond | _any(doubts, len(frame)))),
        remarks=faults | {text: rows & ~lost for text, rows in doubts.items()},
        given=np.where(lost, np.nan, encoded.matrix[:, 1]) if stored.given else None,
    )


def observed(stored: StoredModel, frame: pd.DataFrame, reading: Reading | None = None) -> Floats:
    """The response of new rows on the formula's scale; NaN where it is missing or undefined."""
    new = NewColumns.of(frame, stored.response.columns, reading)
    evaluation = TolerantEvaluation(new.frame, restored_memory(stored.memory))
    values = evaluation.numbers(restored_expression(stored.response.expression))
    return np.where(evaluation.spoilt, np.nan, values)


def _any(masks: dict[str, Mask], rows: int) -> Mask:
    return np.any([np.zeros(rows, dtype=bool), *masks.values()], axis=0)


def _groups(stored: StoredGroups, evaluation: TolerantEvaluation) -> Integers:
    """Each row's absorbed group. The evaluation learns of the rows that are in none."""
    term = restored_term(stored.term)
    codes = []
    for factor in term.factors:
        value = evaluation.value(factor)
        assert isinstance(value, Levels)
        codes.append(value.values.codes)
    known = pd.MultiIndex.from_arrays(stored.codes)
    groups = known.get_indexer(pd.MultiIndex.from_arrays(codes))
    if len(codes) > 1:
        evaluation.unseen[term.name] = (groups < 0) & ~evaluation.spoilt
    return np.maximum(groups, 0)


def _unlike(
    stored: StoredModel, encoded: Encoded, among: Mask
) -> tuple[dict[str, Mask], dict[str, Mask]]:
    """The rows in a cell that the data lack, and those that break a tie between their numbers."""
    columns = dict(zip(encoded.names, encoded.matrix.T, strict=True))
    terms = {
        encoded.names[index]: term.name
        for term, span in zip(encoded.terms, encoded.spans, strict=True)
        for index in span
    }
    cells: dict[str, Mask] = {}
    departures: dict[str, Mask] = {}
    for alias in stored.mean.aliases:
        expected = sum(
            (slope * columns[name] for name, slope in alias.parts.items()), alias.constant
        )
        rows = among & (np.abs(columns[alias.column] - expected) > alias.tolerance)
        name = terms[alias.column]
        found = cells if alias.cell else departures
        text = f"the data have no such cell of {name!r}"
        if not alias.cell:
            text = f"{name!r} has no coefficient, and is unlike that of any row of the data"
        found[text] = found.get(text, False) | rows
    return cells, departures


def _variances(
    stored: StoredModel, evaluation: TolerantEvaluation, encoded: Encoded, followed: FitAtRows
) -> Floats:
    variance = stored.variance
    if variance.terms:
        encoded = encode_by(evaluation, list(map(restored_term, variance.terms)))
    inputs = {"fitted": followed.means()} if variance.formula.on_fitted else {}
    for name, column in variance.inputs.items():
        if column is None:
            inputs[name] = evaluation.numbers(Expression.column(name))
        else:
            inputs[name] = encoded.matrix[:, encoded.names.index(column)]
    with np.errstate(all="ignore"):
        return variance.bounded(variance.formula.evaluate(inputs, len(encoded.matrix)))


def _precisions(
    stored: StoredModel, evaluation: TolerantEvaluation
) -> tuple[Floats, dict[str, Mask]]:
    """The rows' precision weights, and those in which they are not positive."""
    variance = stored.variance
    if variance.precision is None:
        return np.full(len(evaluation.frame), variance.weight_unit), {}
    weights = evaluation.numbers(restored_expression(variance.precision))
    refused = {f"the weight {variance.precision.text!r} is not positive": weights <= 0}
    return variance.weight_unit * np.where(weights > 0, weights, 1.0), refused


def _beyond(columns: tuple[StoredColumn, ...], frame: pd.DataFrame) -> tuple[Mask, dict[str, Mask]]:
    """The rows with any value beyond the data's range, and for each column those far beyond it."""
    beyond = np.zeros(len(frame), dtype=bool)
    far = {}
    for item in columns:
        if item.low is not None and item.high is not None:
            values = measured(frame[item.name])
            excess = np.maximum(item.low - values, values - item.high)
            beyond |= excess > 0
            far[f"{item.name!r} is far outside the data"] = excess > FAR * (item.high - item.low)
    return beyond, far


def _continued(evaluation: TolerantEvaluation) -> dict[str, Mask]:
    return {
        f"the spline {text!r} is continued beyond its knots": rows
        for text, rows in evaluation.continued.items()
    }


def _faults(new: NewColumns, evaluation: TolerantEvaluation) -> dict[str, Mask]:
    """Why rows have no value. A term is blamed only where its columns are sound."""
    faults = dict(new.gaps)
    for text, rows in evaluation.unseen.items():
        faults[f"{text!r} has a level that the data lack"] = rows
    explained = _any(faults, len(new.frame))
    for text, rows in evaluation.undefined.items():
        faults[f"{text!r} is not finite"] = rows & ~explained
    return faults
