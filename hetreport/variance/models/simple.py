"""Variance models that can be said in a sentence: powers, trends, levels and two components."""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import optimize

from hetreport.data.covariates.covariate import Covariate, Covariates
from hetreport.errors import InputError, NotApplicable, check_choice
from hetreport.numerics.arrays import Floats, Mask
from hetreport.numerics.basis import with_intercept
from hetreport.numerics.loglinear import LogLinear
from hetreport.numerics.scaling import Whitening
from hetreport.variance.family import Details, Problem
from hetreport.variance.models.sharpening import SharpLogSpline, sharpened
from hetreport.variance.terms import Terms, Written, intercept

_RIDGE = 1e-3  # holds the variance of a level that a fold lacks, and biases nothing
# Over a narrower range, such as that of calendar years, a power is a trend with an absurd exponent.
_LEAST_RANGE = 2.0
_LOGARITHM = re.compile(r"log\w*\(.*\)")
_CROSSINGS = 25


@dataclass(frozen=True)
class NumberShape:
    """How a number enters log ω: by its logarithm if as a `power`, and squared too for a `bend`.

    It is first held between `least` and `most`: beyond the data a parabola would soon run away.
    """

    power: bool
    bend: bool
    least: float | None
    most: float | None

    @classmethod
    def of(cls, item: Covariate, power: bool, bend: bool) -> "NumberShape":
        least = float(item.values.min())
        if power and least <= 0:
            raise NotApplicable(f"A power of {item.name!r} needs values that are all positive.")
        if bend:
            return cls(power, bend, least, float(item.values.max()))
        return cls(power, bend, least / 2 if power else None, None)

    def terms(self, item: Covariate) -> Terms:
        name = item.label
        values = item.values if self.least is None else np.clip(item.values, self.least, self.most)
        if self.power:
            name = f"log({name})"
            values = np.log(values)
        if self.bend:
            return [(name, values), (f"{name}^2", values**2)]
        return [(name, values)]


class SimpleFamily(ABC):
    """Like the smooth model, it is fitted to the residuals that its own pilot fit weights.

    The smooth model's would not do: it cannot follow a power down to a variance next to zero.
    """

    problem: Problem
    matrix: Floats

    @abstractmethod
    def basis(self, at: Covariates) -> Floats: ...

    @abstractmethod
    def fit(self, rows: Mask) -> Floats: ...

    @abstractmethod
    def variances(self, parameters: Floats, at: Covariates | None = None) -> Floats: ...

    def rebuilt(self, problem: Problem) -> Self:
        other = copy(self)
        other._settle(problem)
        return other

    def df(self, parameters: Floats) -> float:
        return float(len(parameters))

    def _settle(self, problem: Problem) -> None:
        self.problem = problem
        self.matrix = self.basis(problem.covariates)
        if self.matrix.shape[1] >= problem.model.df_residual:
            raise NotApplicable(
                f"The variance model has {self.matrix.shape[1]:,} parameters, too many for "
                f"{problem.model.df_residual:,} residual degrees of freedom."
            )
        self.problem = sharpened(self)

    def _squares(self, rows: Mask) -> Floats:
        """Far below the floor, the size of a residual must not shape the fit."""
        return np.maximum(self.problem.squares[rows], 1e-3 * self.problem.floor)


class Multiplicative(SimpleFamily):
    """ω is a product: a power or an exponential trend for each number, and a factor for each level.

    The fit minimises the quasi-likelihood Σ(log ω + u/ω). `powers` names the covariates that enter
    as a power; by default, those that fit better so than as a trend. A power would give a variance
    of zero or infinity at 0, so it is held constant below half the least value that was fitted.
    For those named in `bends`, log ω is a parabola in the covariate or in its logarithm.
    """

    def __init__(
        self,
        problem: Problem,
        *,
        powers: str | Sequence[str] | None = None,
        bends: str | Sequence[str] = (),
    ) -> None:
        covariates = problem.covariates
        bent = _numbers_named(covariates, bends)
        if powers is None:
            powers = _better_as_powers(with_smooth_squares(problem), bent)
        logged = _numbers_named(covariates, powers)
        self.shapes = {
            item.name: NumberShape.of(item, item.name in logged, item.name in bent)
            for item in covariates.curves
        }
        self.whitening = Whitening.of(self._columns(covariates))
        self._settle(problem)

    def terms(self, at: Covariates) -> Terms:
        found = []
        for item in at:
            if item.name in self.shapes:
                found += self.shapes[item.name].terms(item)
            else:
                found += zip(item.column_names, item.columns.T, strict=True)
        return found

    def basis(self, at: Covariates) -> Floats:
        return with_intercept(self.whitening(self._columns(at)))

    def fit(self, rows: Mask) -> Floats:
        matrix = self.matrix[rows]
        penalty = np.r_[0, np.full(matrix.shape[1] - 1, _RIDGE)]
        return LogLinear(matrix, penalty).fit(self._squares(rows))

    def variances(self, parameters: Floats, at: Covariates | None = None) -> Floats:
        matrix = self.matrix if at is None else self.basis(at)
        return np.maximum(np.exp(np.minimum(matrix @ parameters, 300)), self.problem.floor)

    def details(self) -> Details:
        named = {
            "powers": [name for name, shape in self.shapes.items() if shape.power],
            "bends": [name for name, shape in self.shapes.items() if shape.bend],
        }
        return {key: ", ".join(names) for key, names in named.items() if names}

    def written(self, parameters: Floats) -> Written:
        index = self.matrix @ parameters + np.log(self.problem.model.variance)
        terms = self.terms(self.problem.covariates)
        return Written("exponential", index, self.matrix, [intercept(index), *terms])

    def _columns(self, at: Covariates) -> Floats:
        return np.vstack([column for _, column in self.terms(at)]).T


class TwoComponent(SimpleFamily):
    """ω = a² + (b·x)²: a constant error and one in proportion to x (Rocke and Lorenzato, 1995).

    Of several covariates, x is the number that fits best. The fit minimises the quasi-likelihood
    Σ(log ω + u/ω), and the parameters are a² and b².
    """

    def __init__(self, problem: Problem) -> None:
        curves = problem.covariates.curves
        if not curves:
            raise NotApplicable("The two-component model needs a covariate that is a number.")
        best = curves[0]
        if len(curves) > 1:
            smooth = with_smooth_squares(problem)
            squares = smooth.squares[smooth.free]
            best = min(curves, key=lambda x: two_components(x.values[smooth.free], squares)[1])
        self.position = problem.covariates.names.index(best.name)
        self.unit = float(np.sqrt(np.mean(best.values**2)))
        self._settle(problem)

    @property
    def covariate(self) -> Covariate:
        return self.problem.covariates.items[self.position]

    def basis(self, at: Covariates) -> Floats:
        return with_intercept((at.items[self.position].values / self.unit) ** 2)

    def fit(self, rows: Mask) -> Floats:
        return two_components(np.sqrt(self.matrix[rows, 1]), self._squares(rows))[0]

    def variances(self, parameters: Floats, at: Covariates | None = None) -> Floats:
        matrix = self.matrix if at is None else self.basis(at)
        return np.maximum(matrix @ parameters, self.problem.floor)

    def details(self) -> Details:
        if len(self.problem.covariates) > 1:
            return {"covariate": self.covariate.name}
        return {}

    def written(self, parameters: Floats) -> Written:
        index = self.matrix @ parameters * self.problem.model.variance
        item = self.covariate
        terms = [intercept(index), (f"{item.label}^2", item.values**2)]
        return Written("linear", index, self.matrix, terms, components=True)


def two_components(values: Floats, squares: Floats) -> tuple[Floats, float]:
    """a² and b², and the least mean of log ω + u/ω.

    Given the value of |x| at which the two components cross, the best scale has a closed form. The
    crossing is sought on a grid and then refined, since the loss can have several minima.
    """
    sizes = np.abs(values[values != 0])
    if not len(sizes):
        return np.array([squares.mean(), 0.0]), float(np.log(squares.mean()) + 1)
    powers = values**2

    def loss(log_crossing: float) -> float:
        shape = np.exp(2 * log_crossing) + powers
        return float(np.log(np.mean(squares / shape)) + np.mean(np.log(shape)) + 1)

    top = sizes.max()
    grid = np.linspace(np.log(max(sizes.min(), 1e-8 * top) / 100), np.log(100 * top), _CROSSINGS)
    best = int(np.argmin(np.round([loss(point) for point in grid], 12)))
    bounds = grid[max(best - 1, 0)], grid[min(best + 1, _CROSSINGS - 1)]
    found = optimize.minimize_scalar(loss, bounds=bounds, options={"xatol": 1e-6})
    constant = np.exp(2 * found.x)
    scale = np.mean(squares / (constant + powers))
    return scale * np.array([constant, 1.0]), float(found.fun)


def product_loss(
    problem: Problem, items: Sequence[Covariate], powers: Sequence[str], bends: Sequence[str]
) -> tuple[float, int]:
    """The least mean of log ω + u/ω under a product of these covariates, and its parameters."""
    narrowed = problem.on(Covariates(tuple(items), problem.covariates.source))
    family = Multiplicative(narrowed, powers=powers, bends=bends)
    parameters = family.fit(problem.free)
    variances = family.variances(parameters)
    return float(np.mean((np.log(variances) + problem.squares / variances)[problem.free])), len(
        parameters
    )


def can_be_power(item: Covariate) -> bool:
    """Whether a power of this covariate is worth trying. A trend in a logarithm is one already."""
    if item.kind != "numeric" or item.first_day or _LOGARITHM.fullmatch(item.label):
        return False
    return bool(0 < _LEAST_RANGE * item.values.min() <= item.values.max())


def with_smooth_squares(problem: Problem) -> Problem:
    """The problem with squared residuals that favour no simple model over another."""
    if problem.given_squares is not None:
        return problem
    return SharpLogSpline(problem).problem


def _better_as_powers(problem: Problem, bends: list[str]) -> list[str]:
    """Each covariate in turn is tried as a power, given the shapes of the others."""
    items = problem.covariates.items
    powers: list[str] = []
    least = product_loss(problem, items, powers, bends)[0]
    for item in filter(can_be_power, items):
        loss = product_loss(problem, items, [*powers, item.name], bends)[0]
        if loss < least - 1e-9:
            powers.append(item.name)
            least = loss
    return powers


def _numbers_named(covariates: Covariates, names: str | Sequence[str]) -> list[str]:
    listed = [names] if isinstance(names, str) else list(names)
    for name in listed:
        check_choice("covariate of the variance called", name, covariates.names)
    for item in covariates.only(listed):
        if item.kind != "numeric":
            raise InputError(f"{item.name!r} is no plain number, so it has no power and no bend.")
    return listed
