"""The terms in which a variance function is written down: named columns in the data's own units."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from hetreport.data.covariates.covariate import Covariate, Covariates
from hetreport.numerics.arrays import Floats, Mask
from hetreport.numerics.splines import NaturalSpline

Term: TypeAlias = tuple[str, Floats]
Terms: TypeAlias = list[Term]

# The variance is the index itself, its square, its exponential, or a shift plus that.
Form: TypeAlias = Literal["linear", "square", "exponential", "shifted"]

INTERCEPT = "Intercept"

_MOST_DESCRIBED = 3
_LEAST_REACH = 0.01  # of a cube beyond its knot, as a share of that of the cube before


@dataclass(frozen=True)
class Written:
    """A fit in the response's units, before any floor: the `index` of each row that was fitted.

    The parameters move the index along the columns of `basis`, and the `terms` span both. It is not
    `explicit` if a reader could not work a term out from its name. A sum of
    `components` has no negative term, and is fitted by quasi-likelihood.
    """

    form: Form
    index: Floats
    basis: Floats
    terms: Terms
    shift: float = 0.0
    explicit: bool = True
    components: bool = False


def intercept(like: Floats) -> Term:
    return INTERCEPT, np.ones(len(like))


def plain_terms(covariates: Covariates) -> Terms:
    """An intercept and the design columns."""
    columns = [term for item in covariates for term in _columns(item)]
    return [intercept(columns[0][1]), *columns]


def square_terms(covariates: Covariates) -> Terms:
    """An intercept, the square of each number, and the other design columns."""
    terms = [intercept(covariates.items[0].values)]
    for item in covariates:
        terms += [(f"{item.label}^2", item.values**2)] if item.kind == "numeric" else _columns(item)
    return terms


def product_terms(covariates: Covariates, products: list[list[int]]) -> Terms:
    """An intercept and products of the design columns at these positions."""
    first, *plain = plain_terms(covariates)
    terms = [first]
    for places in products:
        powers = [(plain[place][0], times) for place, times in Counter(places).items()]
        name = " * ".join(text if times == 1 else f"{text}^{times}" for text, times in powers)
        terms.append((name, np.prod([plain[place][1] for place in places], axis=0)))
    return terms


def cubic_terms(covariates: Covariates, knots: Sequence[Floats]) -> Terms:
    """Truncated powers for each curve, whose `knots` include both its ends, and other columns."""
    terms = [intercept(covariates.items[0].values)]
    remaining = iter(knots)
    for item in covariates:
        if item.kind != "numeric":
            terms += _columns(item)
            continue
        low, *inner, _ = next(remaining)
        # Counted from the least value, the powers of a year do not cancel to their last digits.
        name, values = _less(item.label, item.values, low, float(np.ptp(item.values)), digits=2)
        base = name if name == item.label else f"({name})"
        terms += [(base, values), (f"{base}^2", values**2), (f"{base}^3", values**3)]
        terms += _cubes(item.label, item.values, inner)
    return terms


def natural_terms(covariates: Covariates, splines: Sequence[NaturalSpline | None]) -> Terms:
    """For each curve a trend, in its logarithm if it is skewed, and a cube beyond each knot."""
    terms = [intercept(covariates.items[0].values)]
    for item, spline in zip(covariates, splines, strict=True):
        if spline is None:
            terms += _columns(item)
            continue
        scale = spline.symmetriser
        name = item.label
        values = item.values
        knots = scale.origin + scale.unit * spline.knots
        if scale.bend is not None:
            gap = scale.bend * scale.unit
            sign = np.sign(scale.unit)
            name, values = _less(name, values, scale.origin - gap, abs(gap))
            name = f"log({name})" if sign > 0 else f"log(-({name}))"
            values = np.log(sign * values)
            knots = np.sort(sign * spline.knots + np.log(abs(scale.unit)))
        terms += [(name, values), *_cubes(name, values, knots if len(knots) > 2 else [])]
    return terms


def surface_terms(covariates: Covariates, basis: Floats, bends: int) -> Terms:
    """A thin plate's plane, and the last columns of its basis, which have no short formula."""
    terms = [intercept(basis)]
    for item in covariates:
        terms += [(item.label, item.values)] if item.kind == "numeric" else _columns(item)
    curved = basis[:, basis.shape[1] - bends :].T
    return terms + [(f"bend {number}", column) for number, column in enumerate(curved, 1)]


def cluster_terms(covariates: Covariates, indicators: Floats) -> Terms:
    """Each cluster, in order along the first covariate, named by the values that it holds."""
    members = [column > 0 for column in indicators.T if column.any()]
    members.sort(key=lambda rows: [x.values[rows].min() for x in covariates])
    terms = []
    for number, rows in enumerate(members, 1):
        shares = [_share(item, rows) for item in covariates]
        telling = sorted(np.argsort(np.round(shares, 9), kind="stable")[:_MOST_DESCRIBED])
        held = "; ".join(_held(covariates.items[place], rows) for place in telling)
        terms.append((f"cluster {number}: {held}", rows.astype(float)))
    return terms


def _columns(item: Covariate) -> Terms:
    return list(zip(item.column_names, item.columns.T, strict=True))


def _cubes(name: str, values: Floats, knots: "Sequence[float] | Floats") -> Terms:
    """A cube beyond each of the ascending knots, unless a knot lies at the end of the values.

    Such a cube is next to zero in every row. Its coefficient would be huge, and would mean nothing.
    """
    terms = []
    previous = float(values.min())
    end = float(values.max())
    for knot in knots:
        if end - knot > _LEAST_REACH * (end - previous):
            text, gaps = _less(name, values, knot, float(np.ptp(values)))
            terms.append((f"max({text}, 0)^3", np.maximum(gaps, 0) ** 3))
            previous = knot
    return terms


def _less(name: str, values: Floats, constant: float, reach: float, digits: int = 5) -> Term:
    """The values less a constant, which is first rounded to what its name shows."""
    text = _rounded(constant, reach, digits)
    if not float(text):
        return name, values
    return f"{name} {'+' if constant < 0 else '-'} {text.lstrip('-')}", values - float(text)


def _rounded(value: float, reach: float, digits: int) -> str:
    places = digits - 1 - int(np.floor(np.log10(reach) + 1e-9))
    return f"{round(float(value), places):z.15g}"


def _share(item: Covariate, rows: Mask) -> float:
    """How much of a covariate's range, or of its levels, these rows take up."""
    if item.levels:
        return (len(np.unique(item.values[rows])) - 1) / max(item.distinct - 1, 1)
    return float(np.ptp(item.values[rows]) / (np.ptp(item.values) or 1))


def _held(item: Covariate, rows: Mask) -> str:
    values = item.values[rows]
    if item.levels:
        first, *others = (item.levels[int(code)] for code in np.unique(values))
        more = [f"{len(others)} more"] if len(others) > _MOST_DESCRIBED else others
        return f"{item.label} {' or '.join([first, *more])}"
    ends = (
        _rounded(end, float(np.ptp(item.values)) or 1, 3) for end in (values.min(), values.max())
    )
    return f"{item.label} {' to '.join(dict.fromkeys(ends))}"
