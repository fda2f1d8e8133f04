"""The model of the variance, its intervals, and the fit that it weights."""

from hetreport.analysis.records.base import (
    Axis,
    Band,
    Coefficient,
    Curve,
    Details,
    Maybe,
    Names,
    Numbers,
    Record,
)
from hetreport.analysis.records.diagnosis import Omission
from hetreport.analysis.records.inference import Change


class Rival(Record):
    """`gain` is the mean held-out quasi-likelihood over that of constant variance."""

    kind: str
    title: str
    gain: Maybe
    std_error: Maybe
    chosen: bool


class Intervals(Record):
    """`replicates` is 0 for the large-sample form. `width` is the median of upper/lower."""

    level: float
    replicates: int
    failed: int
    width: float


class Panel(Record):
    """The fitted standard deviation and its limits, averaged over rows close on the axis."""

    axis: Axis
    band: Band


class Weighted(Record):
    """Weighted least squares, beside ordinary least squares with the recommended errors.

    `width` is the median ratio of the intervals' widths. The `moved` terms have left their ordinary
    interval. `before` and `after` are the binned spread of the standardised residuals.
    """

    cov: str
    coefficients: tuple[Coefficient, ...]
    width: Maybe
    efficiency: Maybe
    changes: tuple[Change, ...]
    moved: Names
    residuals: Numbers
    before: Curve
    after: Curve


class Variance(Record):
    """`least` and `greatest` are fitted standard deviations."""

    kind: str
    title: str
    on: Names
    least: float
    greatest: float
    floor: float
    floored_rows: int
    details: Details
    comparison: tuple[Rival, ...]
    not_fitted: tuple[Omission, ...]
    intervals: Intervals | None
    panels: tuple[Panel, ...]
    weighted: Weighted | None
