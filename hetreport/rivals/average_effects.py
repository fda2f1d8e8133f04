"""What another formula says of the user's own coefficients: average slopes and effects.

A coefficient is the change in the mean response for a unit of its column, with the other columns
held fixed. So the table is changed in a way that moves that column alone, and the other formula's
change in the mean is averaged over the rows. A power or logarithm of the response is undone by
smearing (Duan, 1983).
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hetreport.data.formula.evaluation import Levels
from hetreport.data.formula.terms import Term
from hetreport.errors import InputError
from hetreport.inference.contrast_syntax import Combination
from hetreport.numerics.arrays import Floats, Integers, column_squares
from hetreport.regression import Regression

_STEP = 1e-6  # of a covariate's standard deviation, for its derivative
_SMEARED = 200  # points that stand for the residuals, and as many for the fitted values


@dataclass(frozen=True)
class AverageEffect:
    """Near the estimates it is a `combination` of the other formula's coefficients.

    Averaging over these rows and residuals, and not the population's, adds a `variance`.
    """

    combination: Combination
    variance: float


@dataclass(frozen=True)
class Intervention:
    """The rows `after` a change and `before` it, between which one column moves by `steps`."""

    after: pd.DataFrame
    before: pd.DataFrame
    steps: Floats


def average_effect(
    own: Regression, other: Regression, power: float, column: str, rows: Integers
) -> AverageEffect | None:
    """Of one of the user's coefficients in these rows, if its column can move alone.

    `other` is fitted to the response to this `power`, where 0 is the logarithm.
    """
    change = _intervention(own, column, rows)
    if change is None:
        return None
    shares = own.design.sampling_factors[rows] / own.design.sampling_factors[rows].sum()
    smearing = Smearing.of(other, power)
    centred = other.basis.q[rows] @ other.basis.r / other.design.root_weights[rows, None]
    centred -= shares @ centred
    fitted = other.design.encoded.matrix[np.ix_(rows, other.basis.kept)]
    effects = np.zeros(len(rows))
    gradient = np.zeros(len(other.columns))
    by_residual = np.zeros(other.nobs)
    for sign, frame in ((1, change.after), (-1, change.before)):
        moved = other.design.encoded.at(frame).matrix[:, other.basis.kept] - fitted
        predictor = other.fitted[rows] + moved @ other.estimates
        effects += sign * smearing.mean(predictor) / change.steps
        weights = sign * shares / change.steps
        gradient += (weights * smearing.slope(predictor)) @ (centred + moved)
        by_residual += smearing.by_residual(predictor, weights)
    estimate = float(shares @ effects)
    influences = smearing.shares * (by_residual - smearing.shares @ by_residual)
    influences[rows] += shares * (effects - estimate)
    ways = other.design.dependence.pieces(influences[:, None])
    return AverageEffect(
        Combination(column, gradient, estimate - float(gradient @ other.estimates)),
        max(float(column_squares(pieces)[0]) for pieces in ways),
    )


@dataclass(frozen=True)
class Smearing:
    """The mean response at a linear predictor η: the average of (η + e)^(1/power), or exp(η + e).

    A power of the response is positive, so below `floor` the curve is continued by its tangent.
    A kink there would give the derivative of an average slope no bound.
    """

    power: float
    residuals: Floats
    shares: Floats
    floor: float

    @classmethod
    def of(cls, model: Regression, power: float) -> "Smearing":
        design = model.design
        shares = design.sampling_factors / design.sampling_factors.sum()
        floor = float(design.response.min()) if power < 0 else 0.0
        return cls(power, design.response - model.fitted, shares, floor)

    def mean(self, predictor: Floats) -> Floats:
        if self.power == 1:
            return predictor
        if self.power == 0:
            return np.exp(predictor) * (self.shares @ np.exp(self.residuals))
        residuals, shares = _condensed(self.residuals, self.shares)
        return self._undone(predictor[:, None] + residuals) @ shares

    def slope(self, predictor: Floats) -> Floats:
        """The derivative of the `mean`."""
        if self.power == 1:
            return np.ones(len(predictor))
        if self.power == 0:
            return self.mean(predictor)
        residuals, shares = _condensed(self.residuals, self.shares)
        return self._tangent(predictor[:, None] + residuals) @ shares

    def by_residual(self, predictor: Floats, weights: Floats) -> Floats:
        """The weighted sum of the rows' responses, if all had the first residual, and so on."""
        if self.power == 1:
            return np.zeros(len(self.residuals))
        if self.power == 0:
            return (weights @ np.exp(predictor)) * np.exp(self.residuals)
        grid = np.unique(np.quantile(self.residuals, np.linspace(0, 1, _SMEARED)))
        return np.interp(self.residuals, grid, weights @ self._undone(predictor[:, None] + grid))

    def _undone(self, values: Floats) -> Floats:
        inside = np.maximum(values, self.floor)
        return inside ** (1 / self.power) + self._tangent(values) * (values - inside)

    def _tangent(self, values: Floats) -> Floats:
        return np.maximum(values, self.floor) ** (1 / self.power - 1) / self.power


def _condensed(values: Floats, shares: Floats) -> tuple[Floats, Floats]:
    """The means and shares of runs of neighbouring values, of which there are few enough."""
    order = np.argsort(values)
    starts = np.unique(np.linspace(0, len(values), _SMEARED, endpoint=False).astype(int))
    totals = np.add.reduceat(shares[order], starts)
    return np.add.reduceat((shares * values)[order], starts) / totals, totals


def _intervention(model: Regression, column: str, rows: Integers) -> Intervention | None:
    """None if the column cannot move alone, as in a polynomial or an interaction."""
    encoded = model.design.encoded
    place = encoded.names.index(column)
    term = next(x for x, span in zip(encoded.terms, encoded.spans, strict=True) if place in span)
    others = {name for item in encoded.terms if item != term for name in item.columns}
    absorbed = model.design.absorbed
    if absorbed:
        others |= set(absorbed.term.columns)
    frame = model.design.frame.iloc[rows]
    for name in (name for name in term.columns if name not in others):
        for after, before in _changes(model, term, place, name, rows):
            frames = frame.assign(**{name: after}), frame.assign(**{name: before})
            try:
                moved = encoded.at(frames[0]).matrix - encoded.at(frames[1]).matrix
            except InputError:  # the change leaves the values at which the term is defined
                continue
            if moved[:, place].all() and not np.delete(moved, place, axis=1).any():
                return Intervention(*frames, moved[:, place])
    return None


def _changes(
    model: Regression, term: Term, place: int, name: str, rows: Integers
) -> Iterator[tuple[pd.Series, pd.Series]]:
    """The values of the table's column `name` after and before a change that may serve."""
    encoded = model.design.encoded
    values = model.design.frame[name]
    own = encoded.matrix[:, place]
    index = values.index[rows]

    def everywhere(row: int) -> pd.Series:
        return values.iloc[np.full(len(rows), row)].set_axis(index)

    if any(isinstance(encoded.values[factor.text], Levels) for factor in term.factors):
        span = encoded.spans[encoded.terms.index(term)]
        reference = ~encoded.matrix[:, span].any(axis=1)
        if reference.any():
            yield everywhere(int(own.argmax())), everywhere(int(reference.argmax()))
    elif len(np.unique(own)) == 2:
        yield everywhere(int(own.argmax())), everywhere(int(own.argmin()))
    elif values.dtype.kind in "iufMm":
        # Towards the middle, so that no row leaves the range of a logarithm or a spline.
        values = values.iloc[rows]
        values = values if values.dtype.kind in "Mm" else values.astype(float)
        signs = np.where(values > values.mean(), -1, 1)
        yield values + signs * (_STEP * values.std()), values
