"""How each kind of variance model is fitted in the forward search, which refits it at every step.

There is no time to tune anything there, so a kind is reduced to fixed columns and a link.
"""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from hetreport.data.covariates.additive import additive_blocks
from hetreport.data.covariates.covariate import Covariate, Covariates
from hetreport.errors import NotApplicable
from hetreport.numerics.arrays import Floats
from hetreport.numerics.ranks import tie_codes

_ROWS_FOR_BEND = 80
_SPLINE_DF = 3


@dataclass(frozen=True)
class SearchForm:
    """The variance is exp(z'γ) in the columns z of `covariates`, or constant if there are none.

    If `shifted`, a constant is added to that. With a `power` it is (z'γ)^power instead. `omitted`
    names the parts of the kind that the search does without. If the form is `exact`, it is the
    kind's own likelihood model.
    """

    covariates: Covariates | None
    shifted: bool = False
    power: int | None = None
    omitted: str | None = None
    exact: bool = False


class Pilot(Protocol):
    """What a form must settle beforehand, from a first search that keeps the outliers out."""

    def means(self) -> Floats:
        """The fitted mean of each row."""

    def variances(self) -> Floats:
        """Each row's variance under the kind itself."""


def constant(covariates: Covariates, pilot: Pilot) -> SearchForm:
    return SearchForm(None)


def harvey(covariates: Covariates, pilot: Pilot) -> SearchForm:
    return SearchForm(covariates, exact=True)


def shifted(covariates: Covariates, pilot: Pilot) -> SearchForm:
    return SearchForm(covariates, shifted=True, exact=True)


def exponential(covariates: Covariates, pilot: Pilot) -> SearchForm:
    return SearchForm(covariates)


def linear(covariates: Covariates, pilot: Pilot) -> SearchForm:
    return SearchForm(covariates, power=1)


def quadratic(covariates: Covariates, pilot: Pilot) -> SearchForm:
    return SearchForm(covariates, power=2)


def log_spline(covariates: Covariates, pilot: Pilot) -> SearchForm:
    """Each number as a trend, after pulling in a long tail, and a bend if there are rows enough."""
    bends = covariates.rows >= _ROWS_FOR_BEND * len(covariates)
    return SearchForm(_splined(covariates, 2 if bends else 1))


def multiplicative(covariates: Covariates, pilot: Pilot) -> SearchForm:
    """A skewed number enters by its logarithm, and any other as it is."""
    return SearchForm(_splined(covariates, 1), omitted="the choice between powers and trends")


def two_component(covariates: Covariates, pilot: Pilot) -> SearchForm:
    return SearchForm(_splined(covariates, 1), shifted=True, omitted="the fixed exponent")


def spline(covariates: Covariates, pilot: Pilot) -> SearchForm:
    return SearchForm(_splined(covariates, _SPLINE_DF), power=1, omitted="the penalty")


def polynomial(covariates: Covariates, pilot: Pilot) -> SearchForm:
    """The design columns, and the squares of those that are numbers."""
    items = []
    for item in covariates:
        if item.kind == "numeric":
            names = (*item.column_names, *(f"{name}²" for name in item.column_names))
            columns = np.hstack([item.columns, item.columns**2])
            item = replace(item, columns=columns, column_names=names)
        items.append(item)
    widened = replace(covariates, items=tuple(items))
    return SearchForm(widened, power=1, omitted="the penalty and the products")


def logarithms(covariates: Covariates, pilot: Pilot) -> SearchForm:
    """The logarithm of each design column's size. A column that holds a zero stays as it is."""
    items = []
    for item in covariates:
        columns = item.columns.copy()
        usable = np.count_nonzero(columns == 0, axis=0) == 0
        columns[:, usable] = np.log(np.abs(columns[:, usable]))
        pairs = zip(item.column_names, usable, strict=True)
        names = tuple(f"log|{name}|" if taken else name for name, taken in pairs)
        items.append(replace(item, columns=columns, column_names=names))
    return SearchForm(replace(covariates, items=tuple(items)))


def clusters(covariates: Covariates, pilot: Pilot) -> SearchForm:
    """The pilot's clusters as one factor."""
    codes = tie_codes(pilot.variances())
    if not codes.any():
        return SearchForm(None)
    others = np.arange(1, codes.max() + 1)
    factor = replace(
        Covariate.numeric(f"clusters of {', '.join(covariates.names)}", codes.astype(float)),
        columns=(codes[:, None] == others).astype(float),
        column_names=tuple(f"cluster {code + 1}" for code in others),
    )
    return SearchForm(replace(covariates, items=(factor,)))


def power_of_mean(covariates: Covariates, pilot: Pilot) -> SearchForm:
    means = pilot.means()
    if means.min() <= 0:
        raise NotApplicable("The fitted mean is not positive in every row.")
    return SearchForm(Covariates((Covariate.numeric("log(mean)", np.log(means)),), None))


def without_parameters(covariates: Covariates, pilot: Pilot) -> SearchForm:
    """For a kind that the search cannot use, which it then says."""
    raise NotApplicable("That model has no parameters that a subset of the rows could estimate.")


def _splined(covariates: Covariates, df: int) -> Covariates:
    parts = ["trend", "bend", "second bend"]
    items = []
    for block, item in zip(additive_blocks(covariates, df), covariates, strict=True):
        if item.kind == "numeric":
            columns = block(item)
            names = tuple(f"{item.name}, {part}" for part in parts[: columns.shape[1]])
            item = replace(item, columns=columns, column_names=names)
        items.append(item)
    return replace(covariates, items=tuple(items))
