"""The one scale on which the rivals are scored: Schwarz's criterion, in the response's own units.

A rival's support is the log-likelihood of its fit, less ½ log n for each
parameter. The errors may have long tails, and their spread may follow the covariates.
"""

from dataclasses import dataclass, field
from functools import cached_property
from math import log
from weakref import WeakKeyDictionary

import numpy as np

from hetreport.data.covariates.covariate import Covariate, Covariates
from hetreport.data.covariates.tabulated import lookups_of
from hetreport.inference.block_sums import added_directions
from hetreport.numerics.arrays import Floats, Integers, Mask
from hetreport.numerics.basis import factorise
from hetreport.numerics.loglinear import LogLinear
from hetreport.numerics.projection import Projection
from hetreport.numerics.scaling import varies
from hetreport.numerics.span import Span
from hetreport.regression import Regression
from hetreport.rivals.tails import best_log_likelihood, log_likelihood

MARGIN = 2.0  # a lead in support of this much, odds of 7 to 1, is more than chance
DECISIVE = 10.0  # and one of this much is beyond doubt

_TOLERANCE = 1e-8
_MOST_BLOCKS = 4  # covariates that a spread may follow
_REFITS = 3  # of the mean, with weights from the spread
_SETTLED = 1.0  # a gain in log-likelihood that is not worth another refit
_WIDEST = 60  # columns in one block, which bounds the time
_WORKING_DF = 6.0  # of the errors' law while the shape of the spread is sought
_FURTHEST = 4.0  # that a log standard deviation may lie from the typical one


@dataclass(frozen=True, eq=False)
class MeanModel:
    """A mean model in a sample's rows. `jacobian` takes each row's density back to y's units.

    `known` is the projection of the span's first `known_columns`, which spares a factorisation.
    """

    span: Span
    response: Floats
    jacobian: Floats
    known: Projection | None = None
    known_columns: int = 0

    def take(self, rows: Mask) -> "MeanModel":
        return MeanModel(self.span.take(rows), self.response[rows], self.jacobian[rows])

    def adding(self, columns: Floats) -> "MeanModel":
        span = Span(np.hstack([self.span.q, columns]), self.span.dummies)
        return MeanModel(span, self.response, self.jacobian, self.projection, self.span.q.shape[1])

    def with_response(self, response: Floats, jacobian: Floats) -> "MeanModel":
        return MeanModel(self.span, response, jacobian, self.projection, self.span.q.shape[1])

    def with_columns(self, columns: Floats) -> "MeanModel":
        """Any absorbed effects stay."""
        return MeanModel(Span(columns, self.span.dummies), self.response, self.jacobian)

    @cached_property
    def projection(self) -> Projection:
        known = self.known
        if known is None:
            return Projection.of(self.span, _TOLERANCE)
        new = self.span.q[:, self.known_columns :]
        if not new.size:
            return known
        # The second pass removes the rounding error of a column that is nearly redundant.
        directions = known.residuals(added_directions(known, [new], _TOLERANCE)[0])
        return Projection(np.hstack([known.q, directions]), known.dummies)

    def fit(self) -> tuple[Projection, Floats]:
        projection = self.projection
        return projection, projection.residuals(projection.residuals(self.response))


@dataclass(frozen=True)
class ComparisonRows:
    """The rows in which rivals are compared, and the `blocks` of columns that a spread may follow.

    `rows` are positions among the model's, and `own` is the user's formula in them. The
    contest asks for a rival's mean model and support several times, so both are kept.
    """

    model: Regression
    rows: Integers
    blocks: tuple[Floats, ...]
    own: MeanModel
    mean_models: dict[object, MeanModel] = field(default_factory=dict, init=False)
    _supports: WeakKeyDictionary[MeanModel, float] = field(
        default_factory=WeakKeyDictionary, init=False
    )

    @classmethod
    def of(cls, model: Regression, covariates: Covariates, rows: Integers) -> "ComparisonRows":
        rows = rows[model.projection.free[rows]]
        items = [*covariates.take(rows), Covariate.numeric("fitted", model.fitted[rows])]
        usable = tuple(
            item
            for item in items
            if item.kind == "numeric" or item.columns.shape[1] <= _WIDEST
            if varies(item.columns).any()
        )
        blocks = []
        everyone = np.ones(len(rows), dtype=bool)
        for item in lookups_of(Covariates(usable, None), everyone, 500, 2) if usable else ():
            columns = item.table[item.codes]
            if item.curved and columns.shape[1] > 1:
                blocks.append(columns[:, :1])  # the trend alone
            blocks.append(columns)
        own = MeanModel(model.projection.take(rows), model.residuals[rows], np.zeros(len(rows)))
        return cls(model, rows, tuple(block for block in blocks if block.size), own)

    def take(self, kept: Mask) -> "ComparisonRows":
        blocks = tuple(block[kept] for block in self.blocks)
        return ComparisonRows(self.model, self.rows[kept], blocks, self.own.take(kept))

    @property
    def parameter_cost(self) -> float:
        """Absorbed effects leave fewer independent residuals than rows, so a gain counts less."""
        rows = len(self.rows)
        span = self.own.span
        return 0.5 * log(rows) * rows / max(rows - span.width + span.q.shape[1], 1)

    def support(self, mean_model: MeanModel, *, constant: bool = False) -> float:
        """With `constant`, the spread may not vary."""
        if constant:
            return self._support(mean_model, 0)
        if mean_model not in self._supports:
            self._supports[mean_model] = self._support(mean_model, _MOST_BLOCKS)
        return self._supports[mean_model]

    def _support(self, mean_model: MeanModel, most_blocks: int) -> float:
        projection, residuals = mean_model.fit()
        typical = max(float(np.sqrt(residuals @ residuals / max(projection.df, 1))), 1e-300)
        residuals = residuals / typical
        inflation = projection.inflation
        best = -np.inf
        for refits in range(_REFITS + 1):
            # A row that this model fits exactly is credited with no better than a typical miss.
            errors = np.where(projection.free, residuals * np.sqrt(inflation), 1.0)
            shape, parameters = self.shape(errors, most_blocks)
            squares = (errors * np.exp(-shape)) ** 2
            fit = best_log_likelihood(squares) - shape.sum() - parameters * self.parameter_cost
            gain = fit - best
            best = max(best, fit)
            if refits == _REFITS or gain < _SETTLED:
                break
            weights = np.exp(-2 * shape) / (_WORKING_DF + squares)
            inverse = projection.weighted(weights)
            change = inverse(projection.coordinates(weights * residuals))
            residuals = residuals - projection.combine(change)
            inflation = 1 / np.maximum(1 - weights * inverse.forms(), 1e-6)
        units = mean_model.jacobian.sum() - len(residuals) * log(typical)
        return float(best + units - projection.q.shape[1] * self.parameter_cost)

    def shape(self, errors: Floats, most: int = _MOST_BLOCKS) -> tuple[Floats, int]:
        """Each row's log standard deviation, from the blocks that pay for their parameters."""
        squares = errors**2
        rest = list(range(len(self.blocks)))
        basis = np.full((len(errors), 1), len(errors) ** -0.5)
        start = np.full(
            len(errors), 0.5 * log(max(np.median(squares) / 0.5, 1e-6 * squares.mean()))
        )
        shape, fit = _fit_shape(squares, basis, start)
        for _ in range(min(most, len(rest))):
            columns, owners = self._side_by_side
            lengths = np.bincount(owners, (_scores(squares, shape) @ columns) ** 2)
            gains = lengths / (2 * _INFORMATION * len(errors))
            gains -= np.bincount(owners) * self.parameter_cost
            block = self.blocks[rest.pop(np.argmax(np.round(gains[rest], 6)))]
            wider = factorise(np.hstack([basis, block]), 1e-6).q
            other, better = _fit_shape(squares, wider, shape)
            if better - fit <= (wider.shape[1] - basis.shape[1]) * self.parameter_cost + 1e-6:
                break
            basis = wider
            shape = other
            fit = better
        return shape, basis.shape[1] - 1

    @cached_property
    def _side_by_side(self) -> tuple[Floats, Integers]:
        """The blocks' columns, and the block of each."""
        widths = [block.shape[1] for block in self.blocks]
        return np.vstack([x.T for x in self.blocks]).T, np.repeat(np.arange(len(widths)), widths)


_INFORMATION = 2 * _WORKING_DF / (_WORKING_DF + 3)  # of one row, on its log standard deviation


def _scores(squares: Floats, shape: Floats) -> Floats:
    ratios = squares * np.exp(-2 * shape)
    return (_WORKING_DF + 1) * ratios / (_WORKING_DF + ratios) - 1


def _fit_shape(squares: Floats, basis: Floats, shape: Floats) -> tuple[Floats, float]:
    """The log standard deviations in an orthonormal basis, with their log-likelihood."""
    centre = shape.mean()
    size = basis.shape[1]
    solver = LogLinear(basis, np.zeros(size), np.eye(size), _WORKING_DF)
    floored = np.maximum(squares, np.exp(2 * (centre - _FURTHEST)))
    logs = basis @ solver.fit(floored, 2 * shape @ basis, tolerance=1e-2)
    shape = np.clip(logs / 2, centre - _FURTHEST, centre + _FURTHEST)
    return shape, log_likelihood(squares * np.exp(-2 * shape), _WORKING_DF) - float(shape.sum())
