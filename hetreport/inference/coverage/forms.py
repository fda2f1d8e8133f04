"""Each estimator's variances of some coefficients, for many samples of residuals at once.

A variance is a sum of squares of linear functions of the residuals e. So for e + zu, where u is a
fixed `shift` for each coefficient, it is a polynomial a + 2bz + cz². The functions here give its
three coefficients along the first axis, or only a if there is no shift.
"""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from hetreport.data.design.grouping import Grouping
from hetreport.inference.covariance import ESTIMATORS
from hetreport.inference.dependent import corrected, default_lags
from hetreport.numerics.arrays import Floats, Integers, batches, column_squares
from hetreport.numerics.blocks import bartlett_windows, cosine_projections
from hetreport.numerics.cluster_leverage import correct
from hetreport.regression import Regression

# For each estimator, an array by way of clustering, power of z, coefficient and sample.
Polynomials: TypeAlias = dict[str, Floats]


class RowForms:
    """The estimators for independent rows. The classical one and HC2 are always among them."""

    def __init__(
        self, model: Regression, columns: Integers, names: Sequence[str], shift: Floats | None
    ) -> None:
        self._model = model
        self._shift = shift
        self._squared_weights = model.estimator[:, columns] ** 2
        rules = {name: ESTIMATORS[name].factors for name in ("HC2", *names)}
        self._factors = {name: rule(model) for name, rule in rules.items() if rule}
        self._with_hc6 = "HC6" in names

    def __call__(self, residuals: Floats) -> Polynomials:
        squares = residuals**2
        classical = self._classical(residuals, squares)
        found = dict(zip(self._factors, self._robust(residuals, squares), strict=True))
        if self._with_hc6:
            found["HC6"] = np.zeros_like(classical)
            found["HC6"][0] = self._hc6(residuals, squares)
        return {name: x[None] for name, x in (found | {"classical": classical}).items()}

    def _robust(self, residuals: Floats, squares: Floats) -> Floats:
        """All of them in one matrix product, for a batch of rows at a time."""
        (rows, count) = self._squared_weights.shape
        samples = residuals.shape[1]
        shape = len(self._factors), count, -1
        total = np.zeros((len(self._factors), 1 if self._shift is None else 3, count, samples))
        for batch in batches(rows, 10 * len(self._factors) * count):
            factors = np.array([x[batch] for x in self._factors.values()])
            weights = factors[:, None] * self._squared_weights[batch].T
            total[:, 0] += (weights.reshape(-1, factors.shape[1]) @ squares[batch]).reshape(shape)
            if self._shift is not None:
                shift = self._shift[batch].T
                weights *= shift
                crossed = weights.reshape(-1, factors.shape[1]) @ residuals[batch]
                total[:, 1] += crossed.reshape(shape)
                total[:, 2] += np.einsum("mki,ki->mk", weights, shift)[..., None]
        return total

    def _classical(self, residuals: Floats, squares: Floats) -> Floats:
        sizes = self._squared_weights.sum(axis=0)[:, None] / self._model.df_residual
        powers = [squares.sum(axis=0)]
        if self._shift is not None:
            powers += [self._shift.T @ residuals, column_squares(self._shift)[:, None]]
        return np.array(np.broadcast_arrays(*(sizes * x for x in powers)))

    def _hc6(self, residuals: Floats, squares: Floats) -> Floats:
        """e²√(Cook's distance) is a multiple of |e|³/s. That is no polynomial, so z is ignored."""
        projection = self._model.projection
        factors = projection.inflation * np.sqrt(projection.leverage / projection.width)
        deviations = np.sqrt(squares.sum(axis=0) / projection.df)
        cubes = np.abs(residuals)
        cubes *= squares
        return (self._squared_weights.T * factors) @ cubes / np.maximum(deviations, 1e-300)


class SumsOfScores(NamedTuple):
    """A variance is `scale` times the sum of squares of the `pieces` of some sums by group.

    `sums` holds the sparse matrix that makes those from the residuals, for each coefficient.
    """

    sums: list[sparse.csr_array]
    scale: float = 1.0
    pieces: Callable[[Floats], Floats] = np.asarray


class DependentForms:
    """The estimators for clusters and series. Two ways of clustering give a, b and (a and b)."""

    def __init__(
        self, model: Regression, columns: Integers, names: Sequence[str], shift: Floats | None
    ) -> None:
        self._model = model
        self._columns = columns
        self._shift = shift
        self._weights = model.estimator[:, columns]
        self._plain = cache(partial(_by_group, self._weights))
        self._ways = {name: self._ways_of(name) for name in names}

    def __call__(self, residuals: Floats) -> Polynomials:
        return {
            name: np.array([self._polynomial(way, residuals) for way in ways])
            for name, ways in self._ways.items()
        }

    def _polynomial(self, way: SumsOfScores, residuals: Floats) -> Floats:
        found = np.empty((1 if self._shift is None else 3, len(way.sums), residuals.shape[1]))
        for index, sums in enumerate(way.sums):
            pieces = way.pieces(sums @ residuals)
            found[0, index] = column_squares(pieces)
            if self._shift is not None:
                shifted = way.pieces(sums @ self._shift[:, [index]])[:, 0]
                found[1, index] = shifted @ pieces
                found[2, index] = shifted @ shifted
        return found * way.scale

    def _ways_of(self, name: str) -> list[SumsOfScores]:
        model = self._model
        dependence = self._model.design.dependence
        if name.startswith("CR"):
            groupings = list(dependence.clusters)
            if len(groupings) > 1:
                groupings.append(Grouping.crossed(*groupings))
            return [self._clustered(name, grouping) for grouping in groupings]
        time = dependence.time
        assert time is not None
        if name == "EWC":
            return [SumsOfScores(self._plain(time), pieces=cosine_projections)]
        lags = default_lags(time.count)
        if name == "driscoll_kraay":
            return [SumsOfScores(self._plain(time), 1, _moving_sums(np.arange(time.count), lags))]
        cells, positions = dependence.lagged_cells(time, lags)
        scale = model.nobs / model.df_residual
        return [SumsOfScores(self._plain(cells), scale, _moving_sums(positions, lags))]

    def _clustered(self, name: str, grouping: Grouping) -> SumsOfScores:
        model = self._model
        count = grouping.count
        if name == "CR0":
            return SumsOfScores(self._plain(grouping))
        if name == "CR1":
            scale = count / (count - 1) * (model.nobs - 1) / model.df_residual
            return SumsOfScores(self._plain(grouping), scale)
        if name == "CR2":
            adjusted = corrected(model, grouping).q @ model.directions[:, self._columns]
            return SumsOfScores(_by_group(adjusted, grouping))
        weights = correct(model.projection, self._weights, grouping.codes).jackknifed
        return SumsOfScores(_by_group(weights, grouping), 1 - 1 / count)


def _by_group(weights: Floats, grouping: Grouping) -> list[sparse.csr_array]:
    order = grouping.order
    starts = np.r_[0, np.cumsum(grouping.sizes)]
    return [sparse.csr_array((column[order], order, starts)) for column in weights.T]


def _moving_sums(positions: Integers, lags: int) -> Callable[[Floats], Floats]:
    """The function whose squared values add up to `bartlett_sum`."""
    first, last, shares = bartlett_windows(positions, lags)
    starts = np.r_[0, np.cumsum(last - first)]
    windows = np.repeat(np.arange(len(shares)), last - first)
    members = np.arange(starts[-1]) - (starts[:-1] - first)[windows]
    matrix = sparse.csr_array((np.sqrt(shares)[windows], members, starts))
    return lambda values: matrix @ values
