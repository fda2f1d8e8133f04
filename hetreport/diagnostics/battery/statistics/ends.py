"""Tests that compare the two ends of one ordering of the rows, for normal errors."""

import numpy as np

from hetreport.diagnostics.battery.ordering import TIES, Ordering, ordering
from hetreport.diagnostics.battery.procedure import Procedure, fisher, side_of
from hetreport.diagnostics.battery.statistics.ratios import ratio_law
from hetreport.errors import InputError, NotApplicable, check_share
from hetreport.numerics.arrays import Floats, Integers, column_squares
from hetreport.numerics.projection import Projection
from hetreport.numerics.quadratic_forms import diagonal_ratio_tails
from hetreport.numerics.span import Span
from hetreport.numerics.tails import Tails
from hetreport.regression import Regression


def goldfeld_quandt(
    model: Regression,
    *,
    by: str,
    alternative: str = "two-sided",
    omit: float = 1 / 3,
    split: float = 0.5,
    ties: str = TIES,
) -> Procedure:
    """The ratio of the residual variances of separate fits to the high and the low rows.

    The share `omit` of central rows is left out, and the low group takes the share `split` of the
    rest. Each group's degrees of freedom use its own rank. The ratio has an F distribution.
    With `ties="shared"` each cut moves to the nearest place where it parts no tied rows.
    """
    side = side_of(alternative, "upper")
    order = ordering(model, by, ties)
    groups = _ends(order, omit, split)
    dummies = model.design.dummies

    def fit(rows: Integers) -> Projection:
        design = model.design.encoded.matrix[np.ix_(rows, model.basis.kept)]
        design *= model.design.root_weights[rows, None]
        return Projection.of(Span(design, dummies and dummies.take(rows)))

    fits = high, low = [fit(rows) for rows in groups]
    if min(high.df, low.df) < 1:
        raise NotApplicable(
            f"Each group needs more rows than the model's {model.projection.width:,} coefficients, "
            f"but one has only {min(map(len, groups))}."
        )

    def statistic(residuals: Floats) -> Floats:
        top, bottom = (
            column_squares(fit.residuals(residuals[rows])) / fit.df
            for fit, rows in zip(fits, groups, strict=True)
        )
        return top / np.where(bottom > 1e-24, bottom, np.nan)

    return Procedure(
        "variance ratio",
        order.hypothesis(alternative),
        statistic,
        fisher(high.df, low.df),
        side,
        needs_normal=True,
        details=order.details | _sizes(model, *groups),
        caution=order.caution,
    )


def carapeto_holt(
    model: Regression,
    *,
    by: str,
    alternative: str = "two-sided",
    omit: float = 1 / 3,
    split: float = 0.5,
    ties: str = TIES,
    large: bool,
) -> Procedure:
    """The sum of e² in the high rows over that in the low rows, from one fit to all rows.

    The groups are those of the Goldfeld-Quandt test.
    """
    side = side_of(alternative, "upper")
    order = ordering(model, by, ties)
    groups = _ends(order, omit, split)
    high, low = (np.bincount(rows, minlength=model.nobs).astype(float) for rows in groups)
    expected = np.array([high, low]) @ (1 - model.leverage)
    if expected.min() < 1e-6:
        raise NotApplicable("Every row of one group is fitted exactly.")

    def tails(observed: float) -> Tails:
        return diagonal_ratio_tails(model.projection, high - observed * low, 0, exact=not large)

    def statistic(residuals: Floats) -> Floats:
        top = high @ residuals**2
        bottom = low @ residuals**2
        return top / np.where(bottom > 1e-24, bottom, np.nan)

    return Procedure(
        "ratio of sums of squares",
        order.hypothesis(alternative),
        statistic,
        ratio_law(tails, expected[0] / expected[1], large),
        side,
        needs_normal=True,
        details=order.details | _sizes(model, *groups),
        caution=order.caution,
    )


def _ends(order: Ordering, omit: float, split: float) -> tuple[Integers, Integers]:
    """The high and the low rows, each in the order of the data."""
    if not 0 <= omit < 1:
        raise InputError(f"omit must be at least 0 and less than 1, but is {omit!r}.")
    check_share("split", split)
    rows = len(order.rows)
    omitted = round(rows * omit)
    low = int((rows - omitted) * split)
    if low == 0:
        raise NotApplicable("No row is left for the low group.")
    return np.sort(order.rows[order.cut(low + omitted) :]), np.sort(order.rows[: order.cut(low)])


def _sizes(model: Regression, high: Integers, low: Integers) -> dict[str, int]:
    return {
        "low_rows": len(low),
        "high_rows": len(high),
        "omitted": model.nobs - len(low) - len(high),
    }
