"""Wild bootstrap tests of single coefficients, and the intervals that invert them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import singledispatch

import numpy as np
import pandas as pd

from hetreport.data.design.dependence import IndependentRows, RowStructure
from hetreport.errors import InputError, check_count
from hetreport.inference.bootstrap_inversion import RestrictedTest, check_enough
from hetreport.inference.coefficients import coefficient_table, warn_of_missing_errors
from hetreport.inference.recommendation import unbiased
from hetreport.inference.wild import REPLICATES, wild_replicates
from hetreport.inference.wild_clusters import with_block_tests
from hetreport.numerics.arrays import Floats, batches
from hetreport.numerics.projection import PINNED_TOLERANCE, Projection
from hetreport.numerics.resampling import MOST_REPLICATES, generator, upper_pvalue
from hetreport.regression import Regression
from hetreport.thresholds import BOOTSTRAP_ROWS


def wild_bootstrap(
    model: Regression,
    *,
    level: float = 0.95,
    replicates: int = REPLICATES,
    inner_replicates: int = 0,
    seed: int | None = 0,
    bootstrap_rows: int = BOOTSTRAP_ROWS,
) -> pd.DataFrame:
    """Bootstrap p-values and intervals for the coefficients, beside their standard errors.

    The statistic is the HC2 t ratio. Replicates give random signs to the leverage-corrected
    residuals of the fit that obeys the null hypothesis (Davidson and Flachaire, 2008; §2.4.1.2 of
    Farrar's thesis). The interval holds the values that this test does not reject.

    With clusters the statistic is the CR2 t ratio, and each cluster gets one sign. In a series it
    is that of EWC, and each stretch of time gets one.

    Parameters
    ----------
    model : Regression
        A fit from `ols`, or a least-squares fit of statsmodels, pyfixest or linearmodels.
    level : float, default 0.95
        The confidence level of the intervals.
    replicates : int, default 999
        The number of bootstrap samples.
    inner_replicates : int, default 0
        If positive, each sample is tested in the same way with this many of its own, and their
        p-values calibrate the observed one and the interval's level. This double bootstrap needs
        independent rows.
    seed : int or None, default 0
        The seed of the random numbers. None gives other ones in each call.
    bootstrap_rows : int, optional
        Beyond this many rows, clusters or stretches of time, nothing is drawn: the result is the
        bootstrap's limit, which is the recommended estimator.

    Returns
    -------
    pandas.DataFrame
        A row for each coefficient, with `estimate`, `std_error`, `pvalue`, `lower` and `upper`.
        `attrs` has the numbers of `replicates` and `inner_replicates` that were drawn.

    Examples
    --------
    >>> model = hr.ols("foodexp ~ income", "engel.csv")
    >>> slope = hr.wild_bootstrap(model).loc["income"]
    >>> bool(0 < slope.lower < slope.estimate < slope.upper)
    True
    """
    dependence = model.design.dependence
    cov = unbiased(model)
    table = coefficient_table(model, cov, level).drop(columns="df")
    drawn = wild_replicates(model, replicates, bootstrap_rows)
    rng = generator(seed)
    check_count("inner_replicates", inner_replicates, 0, MOST_REPLICATES)
    if inner_replicates:
        dependence.require_independent(
            "The double bootstrap needs independent rows. Leave out inner_replicates.", InputError
        )
    for count in (replicates, inner_replicates or replicates):
        check_enough(count, level)
    warn_of_missing_errors(model, cov)
    table.attrs = {"replicates": drawn, "inner_replicates": inner_replicates if drawn else 0}
    if not drawn:
        return table
    return _with_tests(dependence, model, table, level, rng)


@singledispatch
def _with_tests(
    dependence: RowStructure,
    model: Regression,
    table: pd.DataFrame,
    level: float,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """The table with the bootstrap's p-values and limits, from the replicates that it names."""
    return with_block_tests(model, table, level, table.attrs["replicates"], rng)


@_with_tests.register
def _with_row_tests(
    dependence: IndependentRows,
    model: Regression,
    table: pd.DataFrame,
    level: float,
    rng: np.random.Generator,
) -> pd.DataFrame:
    drawn = table.attrs["replicates"]
    inner_replicates = table.attrs["inner_replicates"]
    for index, (term, row) in enumerate(table.iterrows()):
        if not row.std_error > 0:
            continue
        test = _Test.of(model, index)
        residuals = model.residuals / np.sqrt(test.shares @ model.residuals**2)
        curve = test.curve(residuals, drawn, rng)
        ratio = row.estimate / row.std_error
        pvalue = curve.pvalue(ratio)
        alpha = 1 - level
        if inner_replicates:
            inner = test.inner_pvalues(residuals, ratio, drawn, inner_replicates, rng)
            pvalue = upper_pvalue(-pvalue, -inner)
            alpha = _calibrated(inner, alpha)
        limits = curve.interval(row.estimate, row.std_error, alpha)
        table.loc[term, ["pvalue", "lower", "upper"]] = [pvalue, *limits]
    return table


@dataclass(frozen=True)
class _Test:
    """One coefficient, whose weights on the responses are scaled to the unit vector `direction`.

    `shares` make its HC2 variance from squared residuals. `correction` is 1/√(1 − h) for the model
    without the coefficient.
    """

    projection: Projection
    signs: Callable[[int, np.random.Generator], Floats]
    direction: Floats
    shares: Floats
    correction: Floats

    @classmethod
    def of(cls, model: Regression, index: int) -> "_Test":
        projection = model.projection
        weights = model.estimator[:, index]
        direction = weights / np.linalg.norm(weights)
        free = np.maximum(1 - projection.leverage + direction**2, PINNED_TOLERANCE)
        shares = direction**2 * projection.inflation
        return cls(projection, model.design.dependence.signs, direction, shares, free**-0.5)

    def curve(self, residuals: Floats, replicates: int, rng: np.random.Generator) -> RestrictedTest:
        parts = []
        for batch in batches(replicates, len(residuals)):
            flips = self.correction[:, None] * self.signs(batch.stop - batch.start, rng)
            errors = [flips * part[:, None] for part in (residuals, self.direction)]
            fixed, moving = map(self.projection.residuals, errors)
            products = (fixed**2, 2 * fixed * moving, moving**2)
            parts.append([self.direction @ x for x in errors] + [self.shares @ x for x in products])
        return RestrictedTest(*np.split(np.hstack(parts), [2]))

    def inner_pvalues(
        self, residuals: Floats, ratio: float, outer: int, inner: int, rng: np.random.Generator
    ) -> Floats:
        """The bootstrap p-value of each of `outer` samples drawn under the null hypothesis."""
        restricted = residuals + ratio * self.direction
        pvalues = []
        for _ in range(outer):
            observed, again = self._replicates(restricted, 1, rng)
            statistics = [
                self._replicates(again, batch.stop - batch.start, rng)[0]
                for batch in batches(inner, len(residuals))
            ]
            pvalues.append(upper_pvalue(observed[0], np.concatenate(statistics)))
        return np.array(pvalues)

    def _replicates(
        self, restricted: Floats, count: int, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """Squared t ratios of replicates, and the restricted residuals of the first."""
        errors = (restricted * self.correction)[:, None] * self.signs(count, rng)
        effects = self.direction @ errors
        residuals = self.projection.residuals(errors)
        statistics = effects**2 / np.maximum(self.shares @ residuals**2, 1e-200)
        return statistics, residuals[:, 0] + effects[0] * self.direction


def _calibrated(inner: Floats, alpha: float) -> float:
    """The largest single p-value whose double p-value is at most alpha."""
    return float(np.sort(inner)[int(alpha * (len(inner) + 1) + 1e-9) - 1]) * (1 - 1e-6)
