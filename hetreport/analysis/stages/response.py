"""Responses whose variance must change with their mean, and which have models of their own."""

import numpy as np

from hetreport.analysis.records.model import ResponseKind
from hetreport.data.design.building import Design

_MANY = 0.1  # the share of the rows on one bound that makes a heap
_SMALL_COUNT = 10


def response_kind(design: Design) -> ResponseKind | None:
    """Judged by the values alone, and only if they come near a bound that shapes the spread."""
    if design.two_valued:
        return None
    values = design.response
    low, high = values.min(), values.max()
    zeros = np.mean(values == 0)
    if low >= 0:
        whole, skewed = (
            np.all(values == np.round(values)),
            np.mean((values - values.mean()) ** 3) > 0,
        )
        # An amount in whole units, such as hours in a year, leaps from 0 to large values.
        small = np.mean((values > 0) & (values <= _SMALL_COUNT)) >= _MANY * (1 - zeros)
        # Sums of money are often whole and small too, but round.
        rounded = np.mean(values % 5 == 0) - zeros > (1 - zeros) / 2
        if (
            whole
            and skewed
            and small
            and not rounded
            and (low == 0 or np.median(values) <= _SMALL_COUNT / 2)
        ):
            return "count"
        if (0.25 < high <= 1 and (low < 0.05 or high > 0.95)) or (
            high == 100 and np.mean(values == 100) >= _MANY / 4
        ):
            return "share"
    if not design.heaped:
        return None
    if zeros >= _MANY:
        return "zeros"
    # A response with few values, such as a rating, has many rows at each of them.
    on_bound = max(np.mean(values == low), np.mean(values == high)) >= _MANY
    return "heap" if on_bound and len(np.unique(values)) > 2 / _MANY else None
