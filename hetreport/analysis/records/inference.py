"""The coefficients under each estimator of their covariance."""

from hetreport.analysis.records.base import (
    Coefficient,
    Label,
    Maybe,
    Names,
    Record,
)


class Estimator(Record):
    name: str
    citation: str
    consistent: bool
    coefficients: tuple[Coefficient, ...]


class Change(Record):
    """A term that is significant in one analysis and not in the other."""

    term: str
    pvalue_before: float
    pvalue_after: float
    joint: bool = False


class Joint(Record):
    """The test that all the coefficients of a factor or a polynomial are zero.

    The robust `df` is the smaller if some contrasts rest on rows with leverage 1.
    """

    term: str
    columns: Names
    classical_df: int
    df: int
    classical_pvalue: Maybe
    pvalue: Maybe


class Covariance(Record):
    """`changes` lead from the classical to the recommended errors, and leave out the intercept.

    The ratios are those of the two errors. On the `disputed` terms some consistent estimators, the
    `dissenters`, disagree with the recommended one. Those with a p-value near alpha are
    `borderline`.
    """

    recommended: str
    estimators: tuple[Estimator, ...]
    joint: tuple[Joint, ...]
    changes: tuple[Change, ...]
    least_ratio: Maybe
    greatest_ratio: Maybe
    disputed: Names
    dissenters: Names
    borderline: Names
    undefined: Names

    def under(self, name: str) -> tuple[Coefficient, ...]:
        return next(item.coefficients for item in self.estimators if item.name == name)


class Refit(Record):
    """The analysis without some rows.

    The interval of a `moved` term misses the original estimate.
    It `clears_mean` if the mean model was in doubt, and now neither it nor the variance is.
    """

    verdict_pvalue: float
    heteroskedastic: bool
    clears_mean: bool
    coefficients: tuple[Coefficient, ...]
    changes: tuple[Change, ...]
    moved: Names


class Influence(Record):
    """The row with the largest Cook's distance, and the analysis without it if that is over 1."""

    row: Label
    leverage: float
    cooks_distance: float
    without: Refit | None
