"""Tests that compare the spread of groups of rows."""

from dataclasses import dataclass

import numpy as np

from hetreport.diagnostics.battery.ordering import order_of
from hetreport.diagnostics.battery.procedure import Details, Procedure, chi_squared, fisher
from hetreport.diagnostics.battery.residuals import blus_of
from hetreport.errors import InputError, NotApplicable, check_choice, check_count
from hetreport.numerics.arrays import Floats, Integers, Mask, column_squares
from hetreport.regression import Regression

# A number with at most this many values, and five rows for each, is grouped by value.
FEW_VALUES = 10
_SMALL_GROUP = 5


@dataclass(frozen=True)
class _Groups:
    """`rows` holds one group after another; `starts` says where each begins."""

    rows: Integers
    starts: Integers
    sizes: Integers
    label: str
    how: str

    @property
    def alternative(self) -> str:
        return f"differs between groups of {self.label}"

    def details(self, model: Regression) -> Details:
        return {
            "by": self.label,
            "grouping": self.how,
            "groups": len(self.sizes),
            "smallest_group": int(self.sizes.min()),
            "omitted": model.nobs - len(self.rows),
        }

    def means(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self.starts) / self.sizes[:, None]


def _groups(model: Regression, by: str, count: int | None, usable: Mask, least: int) -> _Groups:
    """Groups by level, by value or by quantile, of the usable rows. Ties are never parted."""
    order = order_of(model, by)
    covariate = order.covariate
    values = order.codes[order.rows]
    cuts = np.arange(values[-1])
    few = len(cuts) < min(FEW_VALUES, model.nobs // _SMALL_GROUP)
    if count is not None:
        check_count("groups", count, 2)
        if covariate.levels:
            raise InputError(f"{covariate.label!r} is a factor, so its levels are the groups.")
        if count > model.nobs:
            raise NotApplicable(f"{model.nobs:,} rows cannot form {count:,} groups.")
    how = "one group for each value"
    if count is not None or not (covariate.levels or few):
        count = count or 3
        quantiles = values[np.arange(1, count) * len(values) // count - 1]
        cuts = np.unique(np.minimum(quantiles, cuts[-1]))
        how = f"{len(cuts) + 1} groups cut at quantiles"
    rows = order.rows[usable[order.rows]]
    codes = np.searchsorted(cuts, order.codes[rows])
    sizes = np.bincount(codes)
    rows = rows[sizes[codes] >= least]
    sizes = sizes[sizes >= least]
    if len(sizes) < 2:
        raise NotApplicable(f"{covariate.label!r} does not form two groups with enough rows.")
    return _Groups(rows, np.cumsum(sizes) - sizes, sizes, covariate.label, how)


def bamset(
    model: Regression, *, by: str, groups: int | None = None, correction: bool = True
) -> Procedure:
    """Bartlett's test on BLUS residuals, ν log s² − Σ νⱼ log sⱼ², for normal errors.

    νⱼ counts the BLUS residuals of group j. With `correction` the statistic is divided by
    1 + (Σ 1/νⱼ − 1/ν)/(3(k − 1)).
    """
    blus = blus_of(model)
    found = _groups(model, by, groups, blus.kept, least=1)
    sizes = found.sizes
    df = len(found.sizes) - 1
    divisor = 1 + correction * (np.sum(1 / sizes) - 1 / sizes.sum()) / (3 * df)

    def statistic(residuals: Floats) -> Floats:
        variances = found.means(blus(residuals)[found.rows] ** 2)
        variances[variances < 1e-24] = np.nan
        return sizes @ np.log(sizes @ variances / sizes.sum() / variances) / divisor

    return Procedure(
        "corrected" if correction else "uncorrected",
        found.alternative,
        statistic,
        chi_squared(df),
        needs_normal=True,
        details=found.details(model),
        simulation="monte_carlo" if sizes.min() < 3 else None,
        undefined="The residuals of one group are all zero.",
    )


def brown_forsythe(
    model: Regression, *, by: str, groups: int | None = None, centre: str = "median"
) -> Procedure:
    """The analysis-of-variance F of each residual's distance from its group's median.

    `centre="mean"` is Levene's test, which skewed errors mislead. Groups of fewer than three rows
    are left out, because their distances cannot differ.
    """
    check_choice("centre", centre, ["median", "mean"])
    found = _groups(model, by, groups, model.projection.free, least=3)
    between = len(found.sizes) - 1
    within = len(found.rows) - len(found.sizes)
    middle = np.median if centre == "median" else np.mean

    def statistic(residuals: Floats) -> Floats:
        parts = np.split(residuals[found.rows], found.starts[1:])
        distances = np.vstack([np.abs(part - middle(part, axis=0)) for part in parts])
        distances -= distances.mean(axis=0)
        explained = found.sizes @ found.means(distances) ** 2
        left = column_squares(distances) - explained
        return explained / between * within / np.where(left > 1e-12 * within, left, np.nan)

    return Procedure(
        f"about the {centre}",
        found.alternative,
        statistic,
        fisher(between, within, "F, for large samples"),
        needs_normal=centre == "mean",
        details=found.details(model),
        simulation="bootstrap" if found.sizes.min() < _SMALL_GROUP else None,
    )
