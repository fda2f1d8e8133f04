"""Tests that use only the order of the absolute residuals."""

from collections.abc import Callable
from functools import partial

import numpy as np

from hetreport.diagnostics.battery.ordering import Ordering, ordering
from hetreport.diagnostics.battery.procedure import ALTERNATIVES, Law, Procedure, side_of
from hetreport.diagnostics.battery.residuals import blus_of
from hetreport.errors import NotApplicable, check_choice
from hetreport.numerics.arrays import Floats, Integers, column_squares
from hetreport.numerics.ranks import (
    EXACT_TREND_LENGTH,
    midranks,
    peak_chances,
    peaks_tails,
    run_means,
    trend_tails,
)
from hetreport.numerics.tails import Tails
from hetreport.regression import Regression


def goldfeld_quandt_peaks(
    model: Regression, *, by: str, alternative: str = "two-sided", residuals: str = "ols"
) -> Procedure:
    """The number of absolute residuals that exceed all those before them in the ordering.

    Against a decreasing variance the count starts from the other end. The two-sided test takes the
    larger of the two counts, and adds the chances that each is so large. Of rows that tie in `by`,
    only the largest residual counts (the paper's footnote 10). A long run of ties then peaks more
    often than a short one, which the default law allows for and the paper's does not.
    """
    check_choice("alternative", alternative, ALTERNATIVES)
    order = ordering(model, by)
    rows, sizes = _sizes(model, order, residuals)
    starts = order.starts(rows)
    steps = {"increasing": [1], "decreasing": [-1]}.get(alternative, [1, -1])

    def peaks(largest: Floats) -> Floats:
        # Strictly larger, or a response with few values would peak at every repeat.
        return np.sum(largest[1:] > np.maximum.accumulate(largest)[:-1], axis=0)

    def statistic(sample: Floats) -> Floats:
        largest = np.maximum.reduceat(sizes(sample), starts)
        return np.max([peaks(largest[::step]) for step in steps], axis=0)

    def law(runs: Floats) -> Law:
        def tails(observed: float) -> Tails:
            if np.array_equal(runs, runs[::-1]):  # as without ties; both ends then have one law
                each = [peaks_tails(peak_chances(runs), observed)] * len(steps)
            else:
                each = [peaks_tails(peak_chances(runs[::step]), observed) for step in steps]
            return Tails(min(one.lower for one in each), sum(one.upper for one in each))

        return Law("number of peaks" + " from either end" * (len(steps) - 1), tails)

    return Procedure(
        f"{residuals.upper()} residuals",
        order.hypothesis(alternative),
        statistic,
        law(np.diff(starts, append=len(rows)).astype(float)),
        details=order.details | {"distinct_values": len(starts)},
        published=law(np.ones(len(starts))),
    )


def horn(
    model: Regression, *, by: str, alternative: str = "two-sided", residuals: str = "ols"
) -> Procedure:
    """Lehmann's D = Σ(Rᵢ − i)², with Rᵢ the rank of the ith absolute residual along the ordering.

    Rows that tie in `by` share the mean of their i. D is small if the variance increases. Heavy
    tails do no harm, but skewed errors do.
    """
    side = side_of(alternative, "lower")
    order = ordering(model, by)
    rows, sizes = _sizes(model, order, residuals)
    ranks = midranks(sizes(model.residuals[:, None] / model.variance**0.5))[:, 0]
    if np.ptp(ranks) == 0:
        raise NotApplicable("The residuals all have the same size.")
    positions = run_means(np.arange(1.0, len(rows) + 1), order.starts(rows))
    exact = len(rows) <= EXACT_TREND_LENGTH
    return Procedure(
        f"{residuals.upper()} residuals",
        order.hypothesis(alternative),
        lambda sample: column_squares(midranks(sizes(sample)) - positions[:, None]),
        Law(
            "all orders of the ranks" if exact else "normal, for large samples",
            partial(trend_tails, ranks, positions),
        ),
        side,
        needs_normal=True,
        details=order.details,
    )


def _sizes(
    model: Regression, order: Ordering, kind: str
) -> tuple[Integers, Callable[[Floats], Floats]]:
    """The sorted rows that have a residual, and the function that gives its size in each."""
    check_choice("kind of residuals", kind, ["ols", "blus"])
    blus = blus_of(model) if kind == "blus" else None
    rows = order.rows[(blus.kept if blus else model.projection.free)[order.rows]]
    if len(order.starts(rows)) < 2:
        raise NotApplicable(f"{order.covariate.label!r} differs only in rows without a residual.")

    def sizes(residuals: Floats) -> Floats:
        # Rounding lets residuals that are equal in exact arithmetic tie.
        return np.abs((blus(residuals) if blus else residuals)[rows]).round(10)

    return rows, sizes
