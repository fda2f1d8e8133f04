"""Errors like a model's own: with given variances, and the residuals' law and correlation.

An error is its row's standard deviation times a sum of independent components: the row's own, one
that each cluster shares, and an autoregression along the time.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, singledispatch
from typing import TypeAlias

import numpy as np
from scipy import optimize
from scipy.linalg import lapack

from hetreport.data.design.dependence import IndependentRows, RowStructure
from hetreport.data.design.grouping import Grouping
from hetreport.numerics.arrays import Floats, Integers
from hetreport.numerics.blocks import sums_by
from hetreport.numerics.projection import Projection
from hetreport.regression import Regression

# Independent values of mean 0 and variance 1, in an array of this shape.
Law: TypeAlias = Callable[[tuple[int, int]], Floats]

_AUTOCORRELATIONS = (-0.9, 0.99)
_MATCHED_CELLS = 50_000  # simulated errors, from which the residuals' expected moments are taken
_LEAST_VISIBLE = 0.05  # the share of a component's variance that the fit must leave


class Component(ABC):
    """A part of the errors that has variance 1 in every row."""

    @abstractmethod
    def draw(self, law: Law, samples: int) -> Floats:
        """A column for each sample."""

    @abstractmethod
    def correlated(self, columns: Floats) -> Floats:
        """Its correlation matrix times the columns."""

    @abstractmethod
    def moment(self, residuals: Floats) -> float:
        """A mean of products that shows this component."""


@dataclass(frozen=True)
class OwnNoise(Component):
    rows: int

    def draw(self, law: Law, samples: int) -> Floats:
        return law((self.rows, samples))

    def correlated(self, columns: Floats) -> Floats:
        return columns

    def moment(self, residuals: Floats) -> float:
        return float(np.mean(residuals**2))


@dataclass(frozen=True)
class SharedEffect(Component):
    """One value for all the rows of a cluster."""

    clusters: Grouping

    def draw(self, law: Law, samples: int) -> Floats:
        return law((self.clusters.count, samples))[self.clusters.codes]

    def correlated(self, columns: Floats) -> Floats:
        return self.clusters.sums(columns)[self.clusters.codes]

    def moment(self, residuals: Floats) -> float:
        return float(np.mean(self.clusters.sums(residuals) ** 2 / self.clusters.sizes[:, None]))


@dataclass(frozen=True, eq=False)
class Autoregression(Component):
    """A stationary AR(1) along the `cells`, which starts afresh with each of their `series`.

    A cell is a period, or in a panel a cluster's period.
    """

    cells: Grouping
    series: Integers
    coefficient: float = 0.0

    @classmethod
    def along(cls, time: Grouping, clusters: Sequence[Grouping]) -> "Autoregression":
        units = [item for item in clusters if item.name != time.name]
        if not units:
            return cls(time, np.zeros(time.count, dtype=int))
        cells = units[0].crossed(time)
        return cls(cells, cells.levels.to_numpy() // time.count)

    @property
    def follows(self) -> Floats:
        """For each cell but the first, 1 if it continues the series of the one before, else 0."""
        return (np.diff(self.series) == 0).astype(float)

    def draw(self, law: Law, samples: int) -> Floats:
        sizes = np.sqrt(1 - self.coefficient**2 * np.r_[0, self.follows])
        shocks = law((self.cells.count, samples)) * sizes[:, None]
        return self._accumulated(shocks)[self.cells.codes]

    def correlated(self, columns: Floats) -> Floats:
        sums = self.cells.sums(columns)
        both_ways = self._accumulated(sums) + self._accumulated(sums, backwards=True) - sums
        return both_ways[self.cells.codes]

    def moment(self, residuals: Floats) -> float:
        return SharedEffect(self.cells).moment(residuals)

    def lagged_moment(self, residuals: Floats) -> float:
        """The mean product of successive cells."""
        sums = sums_by(self.cells.codes, residuals) / np.sqrt(self.cells.sizes)[:, None]
        return float(np.mean(self.follows @ (sums[1:] * sums[:-1])) / len(sums))

    def _accumulated(self, shocks: Floats, *, backwards: bool = False) -> Floats:
        """Solve yₜ − φyₜ₋₁ = shockₜ, which is a banded triangular system."""
        band = np.array([np.ones(len(shocks)), np.r_[-self.coefficient * self.follows, 0]])
        return lapack.dtbtrs(band, shocks, uplo="L", trans="T" if backwards else "N")[0]


@dataclass(frozen=True)
class ErrorProcess:
    """Each of the `components` has its share of the variance. A `pool` replaces the normal law."""

    deviations: Floats
    components: tuple[Component, ...]
    shares: tuple[float, ...]
    pool: Floats | None = None

    def draw(self, samples: int, rng: np.random.Generator) -> Floats:
        """A column of errors for each sample."""

        def law(shape: tuple[int, int]) -> Floats:
            if self.pool is None:
                return rng.standard_normal(shape)
            return self.pool.take(rng.integers(0, len(self.pool), shape))

        errors, *others = (
            component.draw(law, samples) * (self.deviations * share**0.5)[:, None]
            for component, share in zip(self.components, self.shares, strict=True)
        )
        return sum(others, errors)

    def covariance_times(self, columns: Floats) -> Floats:
        """The errors' covariance matrix times the columns."""
        scaled = columns * self.deviations[:, None]
        parts = [
            x.correlated(scaled) * s for x, s in zip(self.components, self.shares, strict=True)
        ]
        return np.sum(parts, axis=0) * self.deviations[:, None]

    @property
    def cluster_correlation(self) -> float:
        """The share of the variance that lasts through a cluster."""
        pairs = zip(self.components, self.shares, strict=True)
        return sum(share for item, share in pairs if isinstance(item, SharedEffect))

    @property
    def autocorrelation(self) -> float | None:
        """The coefficient of the part that follows the time."""
        return next((x.coefficient for x in self.components if isinstance(x, Autoregression)), None)


def fitted_process(
    model: Regression, variances: Floats, *, empirical: bool, rng: np.random.Generator
) -> ErrorProcess:
    """The errors of `model.reported`, if those of the `model` have these variances.

    Their law and correlation are those of the standardised residuals of the fit that is weighted by
    the variances. Ordinary residuals would lend the noisy rows' errors to the quiet ones.
    """
    deviations = np.sqrt(variances / variances.mean())
    fit = Projection.of(model.projection.divided(deviations))
    residuals = fit.residuals(model.residuals / deviations)
    residuals /= residuals.std()
    components, shares = _correlation(model.design.dependence, fit, residuals, rng)
    pool = (residuals * np.sqrt(fit.inflation))[fit.free]
    return ErrorProcess(
        deviations * np.sqrt(model.design.sampling_factors),
        tuple(item for item, share in zip(components, shares, strict=True) if share),
        tuple(float(share) for share in shares / shares.sum() if share),
        # Sorted, it does not depend on the order of the rows.
        np.sort((pool - pool.mean()) / pool.std()) if empirical else None,
    )


@singledispatch
def _correlation(
    dependence: RowStructure, fit: Projection, residuals: Floats, rng: np.random.Generator
) -> tuple[list[Component], Floats]:
    """The components and their variances, by the method of simulated moments.

    They are those whose errors leave residuals with the observed moments. That allows for what the
    fit takes away, which is much with few clusters, short series or absorbed effects.
    """
    rows = len(residuals)
    observed = residuals[:, None]
    samples = max(1, _MATCHED_CELLS // rows)
    seed = rng.integers(2**63)

    def left_by(component: Component) -> Floats:
        """The same numbers are drawn each time, so that the moments change smoothly."""
        return fit.residuals(component.draw(np.random.default_rng(seed).standard_normal, samples))

    time = dependence.time
    serial = Autoregression.along(time, dependence.clusters) if time else None
    if serial and not serial.follows.any():  # each cluster lies within one period
        serial = None
    fixed: list[Component] = [] if serial and serial.cells.count == rows else [OwnNoise(rows)]
    fixed += [SharedEffect(item) for item in dependence.clusters if item.count < rows]
    left = {item: left_by(item) for item in fixed}
    # An effect that the model absorbs bears on no estimate, and cannot be measured.
    left = {
        item: x
        for item, x in left.items()
        if isinstance(item, OwnNoise) or np.mean(x**2) > _LEAST_VISIBLE
    }
    if serial is None:
        return list(left), _matching(left, observed)

    @cache
    def tried(coefficient: float) -> tuple[float, list[Component], Floats]:
        """How far the lagged moment then is from the observed one, with that correlation."""
        component = replace(serial, coefficient=coefficient)
        parts = left | {component: left_by(component)}
        shares = _matching(parts, observed)
        expected = np.dot(shares, [serial.lagged_moment(x) for x in parts.values()])
        return float(expected - serial.lagged_moment(observed)), list(parts), shares

    low, high = _AUTOCORRELATIONS
    if tried(low)[0] * tried(high)[0] < 0:
        return tried(optimize.brentq(lambda x: tried(x)[0], low, high, xtol=0.01))[1:]
    return min(tried(low), tried(high), key=lambda found: abs(found[0]))[1:]


@_correlation.register
def _no_correlation(
    dependence: IndependentRows, fit: Projection, residuals: Floats, rng: np.random.Generator
) -> tuple[list[Component], Floats]:
    return [OwnNoise(len(residuals))], np.ones(1)


def _matching(left: dict[Component, Floats], observed: Floats) -> Floats:
    """The variances with which the components' residuals come closest to the observed moments."""
    expected = np.array([[item.moment(x) for x in left.values()] for item in left])
    seen = np.array([item.moment(observed) for item in left])
    sizes = expected.sum(axis=1)
    return optimize.nnls(expected / sizes[:, None], seen / sizes)[0]
