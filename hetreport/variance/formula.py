"""A fitted variance function as plain data, which holds none of the rows."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from hetreport.data.covariates.covariate import Covariates
from hetreport.numerics.arrays import Floats
from hetreport.numerics.clustering import nearest
from hetreport.numerics.splines import NaturalSpline, Symmetriser


@dataclass(frozen=True)
class CurveShape:
    """A natural cubic spline with these knots, of (x − origin)/unit or, with a bend, of its log."""

    origin: float
    unit: float
    bend: float | None
    knots: tuple[float, ...]

    def columns(self, values: Floats) -> Floats:
        scale = Symmetriser(self.origin, self.unit, self.bend)
        return NaturalSpline(scale, np.array(self.knots))(values)


@dataclass(frozen=True)
class FormulaTerm:
    """One input's part of the index: its coefficients times the input's columns.

    The input is first held between `least` and `most`. The columns are the input itself, its square
    or its logarithm, and with a second coefficient the square of that. A spline has the columns of
    its `curve`.
    """

    input: str
    coefficients: tuple[float, ...]
    transform: Literal["identity", "square", "log", "spline"] = "identity"
    least: float | None = None
    most: float | None = None
    curve: CurveShape | None = None

    def __call__(self, values: Floats) -> Floats:
        if self.curve is not None:
            return self.curve.columns(values) @ np.array(self.coefficients)
        if self.least is not None:
            values = np.clip(values, self.least, self.most)
        if self.transform == "log":
            values = np.log(values)
        elif self.transform == "square":
            values = values**2
        return np.polyval((*self.coefficients[::-1], 0.0), values)


@dataclass(frozen=True)
class NearestCell:
    """A row gets the value of the nearest of the `points`, once its `inputs` are standardised."""

    inputs: tuple[str, ...]
    centres: tuple[float, ...]
    inverse_scales: tuple[float, ...]
    points: tuple[tuple[float, ...], ...]
    values: tuple[float, ...]

    def __call__(self, inputs: Mapping[str, Floats]) -> Floats:
        rows = np.column_stack([inputs[name] for name in self.inputs])
        rows = (rows - self.centres) * self.inverse_scales
        return np.array(self.values)[nearest(rows, np.array(self.points))]


@dataclass(frozen=True)
class VarianceFormula:
    """The variance is `shift` plus `scale` times the `link` of an index, but at least `floor`.

    The index is the `intercept` plus the `terms` and any `cells`. The link is the index itself, its
    square, its exponential, or its power `exponent`. An input is a column of the model matrix of
    the variance's covariates, or the variable that several such columns come from. If the formula
    is `on_fitted`, the only input is "fitted", the prediction of the regression's own fit.

    With precision weights w, this is the variance of the error times √w.
    """

    link: Literal["linear", "square", "exponential", "power"]
    intercept: float
    terms: tuple[FormulaTerm, ...] = ()
    cells: NearestCell | None = None
    exponent: float = 1.0
    scale: float = 1.0
    shift: float = 0.0
    floor: float = 0.0
    on_fitted: bool = False

    @property
    def inputs(self) -> list[str]:
        """The names of what a new row must supply."""
        return [*(term.input for term in self.terms), *(self.cells.inputs if self.cells else ())]

    def evaluate(self, inputs: Mapping[str, Floats], rows: int) -> Floats:
        """The variance of each row. A power of an index that is not positive gives NaN."""
        index = np.full(rows, self.intercept)
        for term in self.terms:
            index += term(inputs[term.input])
        if self.cells is not None:
            index += self.cells(inputs)
        return np.maximum(self.shift + self.scale * self._linked(index), self.floor)

    def at(self, covariates: Covariates) -> Floats:
        """The same, with the inputs taken from the covariates of some rows."""
        inputs = {item.label: item.values for item in covariates.curves}
        for item in covariates:
            inputs.update(zip(item.column_names, item.columns.T, strict=True))
        return self.evaluate(inputs, covariates.rows)

    def _linked(self, index: Floats) -> Floats:
        match self.link:
            case "linear":
                return index
            case "square":
                return index**2
            case "exponential":
                return np.exp(np.minimum(index, 700))
            case "power":
                return np.where(index > 0, index, np.nan) ** self.exponent
