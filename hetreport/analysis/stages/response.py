"""Responses whose variance must change with their mean, and which have models of their own."""

import numpy as np
from scipy import special

from hetreport.analysis.records.model import ResponseKind
from hetreport.data.design.design import Design
from hetreport.numerics.arrays import Floats

_MANY = 0.1  # the share of the rows on one bound that makes a heap
_AT_BOUND = 0.025  # and the share that shows it to be a bound
_SMALL_COUNT = 10
_HIGHEST_SCORE = 50  # a longer scale is as good as continuous, and a heap at its end is called so
_CEILING_LEVEL = 0.001  # the chance that no count would pass the largest value
_NEAR_BOUND = 0.05  # of a share, within which the bound squeezes its spread
_LEAST_TOP = 0.25  # of shares; values that all lie below it may be anything, in small units
_RATING_VALUES = 20  # a response with no more values has many rows at each of them, and no heap


def response_kind(design: Design) -> ResponseKind | None:
    """Judged by the values alone, and only if they come near a bound that shapes the spread."""
    if design.two_valued:
        return None
    values = design.response
    if _is_score(values):
        return "score"
    if _is_count(values):
        return "count"
    if _is_share(values):
        return "share"
    if not design.heaped:
        return None
    if np.mean(values == 0) >= _MANY:
        return "zeros"
    on_bound = max(np.mean(values == values.min()), np.mean(values == values.max())) >= _MANY
    return "heap" if on_bound and len(np.unique(values)) > _RATING_VALUES else None


def _is_score(values: Floats) -> bool:
    """Whole numbers from 0 or 1 that stop at a ceiling, where a count like them would trail off."""
    top = values.max()
    if values.min() not in (0, 1) or top > _HIGHEST_SCORE or np.any(values != np.round(values)):
        return False
    if np.mean(values == top) < _AT_BOUND:
        return False
    mean = values.mean()
    excess = values.var() - mean
    if excess > 0:
        within = special.betainc(
            mean**2 / excess, top + 1, mean / values.var()
        )  # negative binomial
    else:
        within = special.pdtr(top, mean)
    # Some counts, such as a house's rooms, are narrower than Poisson's, but they do trail off.
    piled = np.sum(values == top) >= np.sum(values == top - 1) / 4
    return bool(piled and within ** len(values) < _CEILING_LEVEL)


def _is_count(values: Floats) -> bool:
    """Whole numbers that trail off to the right from near zero."""
    if values.min() < 0 or np.any(values != np.round(values)):
        return False
    if np.mean((values - values.mean()) ** 3) <= 0:
        return False
    positive = values[values > 0]
    # An amount in whole units, such as hours in a year, leaps from 0 to large values.
    if np.mean(positive <= _SMALL_COUNT) < _MANY:
        return False
    # Sums of money are often whole and small too, but round.
    if np.mean(positive % 5 == 0) > 1 / 2:
        return False
    return bool(values.min() == 0 or np.median(values) <= _SMALL_COUNT / 2)


def _is_share(values: Floats) -> bool:
    """Fractions that come near 0 or 1, or percentages of which some reach 100."""
    low = values.min()
    high = values.max()
    if low < 0:
        return False
    if high == 100:
        return bool(np.mean(values == 100) >= _AT_BOUND)
    return bool(_LEAST_TOP < high <= 1 and min(low, 1 - high) < _NEAR_BOUND)
