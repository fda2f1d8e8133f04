"""Declared clusters or periods as a factor, to describe how much noisier some of them are."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from hetreport.data.covariates.covariate import Covariate, Covariates
from hetreport.data.design.grouping import Grouping
from hetreport.numerics.arrays import Floats, Integers
from hetreport.numerics.ranks import tie_codes
from hetreport.regression import Regression

_MOST_LEVELS = 60
_MOST_CELLS = 20_000_000
_FIFTHS = (
    "quietest fifth",
    "second fifth",
    "middle fifth",
    "fourth fifth",
    "noisiest fifth",
)
_PRIOR_DF = 4  # keeps small groups from filling both ends by chance


def with_group_factors(
    covariates: Covariates, model: Regression, names: Iterable[str]
) -> Covariates:
    """The covariates, and a factor for each declared column among `names` that they lack.

    Those factors are no terms of a formula, so they describe the spread but cannot predict it.
    """
    design = model.design
    wanted = set(names).difference(covariates.names)
    groupings = {item.name: item for item in (*design.groupings, *design.dependence.groupings)}
    added = [_factor(model, item) for name, item in groupings.items() if name in wanted]
    return replace(covariates, items=(*covariates.items, *added))


def _factor(model: Regression, grouping: Grouping) -> Covariate:
    name = grouping.name
    codes = grouping.codes
    levels = tuple(map(str, grouping.levels))
    if grouping.count > min(_MOST_LEVELS, _MOST_CELLS / model.nobs):
        used, codes = np.unique(_fifths(grouping, model.standardised), return_inverse=True)
        levels = tuple(_FIFTHS[index] for index in used)
    columns = (codes[:, None] == np.arange(1, len(levels))).astype(float)
    names = tuple(f"{name}[{level}]" for level in levels[1:])
    values = codes.astype(float)
    return Covariate(name, "factor", frozenset([name]), columns, names, values, name, levels)


def _fifths(grouping: Grouping, residuals: Floats) -> Integers:
    """Each row's class by the variance of the others in its group, so that chance shows nothing."""
    codes = grouping.codes
    sizes = grouping.sizes[grouping.codes]
    squares = (residuals - grouping.sums(residuals)[codes] / sizes) ** 2
    others = grouping.sums(squares)[codes] - squares * sizes / np.maximum(sizes - 1, 1)
    pooled = squares.sum() / (len(codes) - grouping.count)
    ranks = tie_codes((others + _PRIOR_DF * pooled) / (np.maximum(sizes - 2, 0) + _PRIOR_DF), 1e-9)
    return len(_FIFTHS) * np.sort(ranks).searchsorted(ranks) // len(ranks)
