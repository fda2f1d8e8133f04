"""Another scale for the response: Box and Cox's (1964) power, rounded to one that people use."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special
from scipy.interpolate import CubicSpline

from hetreport.data.design.design import Design
from hetreport.data.formula.expression import Expression
from hetreport.data.formula.parsing import Formula
from hetreport.data.formula.terms import Term, spelling_of
from hetreport.data.tables.columns import is_measure
from hetreport.numerics.arrays import Floats, column_squares
from hetreport.rivals.respecification import Respecified, box_cox
from hetreport.rivals.support import ComparisonRows

# Each power's spelling and cost. A logarithm costs least, as its coefficients can be read.
_POWERS = {0.0: ("log({})", 0.5), 0.5: ("sqrt({})", 2.0), -1.0: ("I(1 / {})", 2.0)}
_LOGGED_COST = 0.5
_GRID = np.arange(-30, 31) / 10
_RESCALED = re.compile(r"(log\w*|sqrt)\(|\*\*|\b1 ?/")
_LEAST_VALUES = 8  # of a covariate; fewer are likely to be codes or counts, which keep their scale
_LEAST_RANGE = 1.25  # its largest over its least value, below which a logarithm is all but straight


@dataclass(frozen=True)
class PowerInterval:
    power: float
    lower: float
    upper: float


def has_other_scales(design: Design) -> bool:
    """A response that has been given a scale keeps it, so that advice cannot go round in circles.

    Weights and an offset are meant for the present scale, and a power needs an intercept.
    """
    response = design.formula.response
    chosen = response.text not in response.names and _RESCALED.search(response.text)
    plain = design.weights is None and design.offset is None and Term(()) in design.formula.terms
    return plain and not chosen and design.response.min() > 0 and not design.two_valued


def best_scale(sample: ComparisonRows) -> Respecified:
    """The usual power of greatest normal likelihood, with or without logarithms of covariates."""
    design = sample.model.design
    logged = loggable(design.formula, design)
    found = []
    for names in dict.fromkeys([(), logged]):
        rivals = [_rescaled(design.formula, power, names) for power in _POWERS]
        profile = _profile(sample, rivals[0], _POWERS)
        found += [(round(fit - x.cost, 6), x) for fit, x in zip(profile, rivals, strict=True)]
    return max(found, key=lambda pair: pair[0])[1]


def loggable(formula: Formula, design: Design) -> tuple[str, ...]:
    """The positive covariates that a formula uses only as they are, alone or in products."""
    factors = [factor for term in formula.parts for factor in term.factors]
    fixed = {name for x in factors if x.columns != (x.text,) for name in x.columns}
    fixed.update(name for term in formula.effects for name in term.columns)
    names = dict.fromkeys(name for factor in factors for name in factor.columns)
    return tuple(name for name in names if name not in fixed and _has_logarithm(design.frame[name]))


def box_cox_interval(sample: ComparisonRows, rival: Respecified, level: float) -> PowerInterval:
    """The power of greatest normal likelihood for the rival's covariates, from −3 to 3."""
    # The profile is smooth, so a spline through a coarse grid finds its ends.
    powers = np.linspace(_GRID[0], _GRID[-1], 6_001)
    values = CubicSpline(_GRID, _profile(sample, rival, _GRID))(powers)
    inside = powers[values >= values.max() - special.chdtri(1, 1 - level) / 2]
    return PowerInterval(*np.round([powers[values.argmax()], inside[0], inside[-1]], 3).tolist())


def _profile(sample: ComparisonRows, rival: Respecified, powers: Iterable[float]) -> Floats:
    """About the geometric mean, the Jacobian is the same for every power."""
    projection, _ = rival.mean_model(sample).fit()
    logarithms = np.log(sample.model.design.response[sample.rows])
    logarithms -= logarithms.mean()
    responses = np.column_stack([box_cox(logarithms, power) for power in powers])
    squares = np.maximum(column_squares(projection.residuals(responses)), 1e-300)
    return -len(logarithms) / 2 * np.log(squares)


def _rescaled(formula: Formula, power: float, logged: tuple[str, ...]) -> Respecified:
    spelling, cost = _POWERS[power]
    name = spelling_of(formula.response)
    plain = power != -1 or formula.response.text in formula.response.names
    response = Expression.parse(spelling.format(name if plain else f"({name})"))
    rescaled = formula.with_terms(formula.terms, response)
    if formula.text.count("~") == 1:  # the user's own words, such as a * b
        right = formula.text.partition("~")[2].strip()
        rescaled = replace(rescaled, text=f"{spelling_of(response)} ~ {right}")
    rival = Respecified(rescaled, power, cost=cost)
    return rival.logging(logged, _LOGGED_COST) if logged else rival


def _has_logarithm(column: pd.Series) -> bool:
    positive = is_measure(column) and 0 < _LEAST_RANGE * column.min() < column.max()
    parts = column.iloc[:100], column  # the first rows nearly always settle it
    return bool(positive and any(part.nunique() >= _LEAST_VALUES for part in parts))
