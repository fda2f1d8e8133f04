"""What a reader must know, and the steps that the report advises."""

from collections.abc import Iterable
from typing import Literal, get_args

from pydantic import Field
from typing_extensions import TypedDict  # pydantic cannot read typing's before Python 3.12

from hetreport.analysis.records.base import Names, Record

Severity = Literal["info", "caution", "warning"]
# "lapsed" was accepted until a day that has passed, and "partly" is for only some of its terms.
FindingStatus = Literal["open", "accepted", "lapsed", "partly"]
AcceptanceState = Literal["applies", "lapsed", "unmatched"]
Action = Literal[
    "weights",
    "weight_type",
    "dependence",
    "rows",
    "formula",
    "errors",
    "weighting",
    "recalibrate",
    "retrain",
    "limits",
]
FindingCode = Literal[
    "biased",
    "poor_prediction",
    "holdout_outside",
    "holdout_data",
    "heteroskedastic",
    "cannot_tell",
    "unequal_if_independent",
    "tests_disagree",
    "doubtful_weights",
    "not_normal",
    "inadequate_variance",
    "weighting_pays",
    "weighting_shifts",
    "poor_intervals",
    "poor_weighting",
    "wrong_mean",
    "better_scale",
    "two_valued",
    "count_response",
    "share_response",
    "heaped_response",
    "bounded_response",
    "outliers",
    "influential_row",
    "dependent_rows",
    "volatility",
    "time_series",
    "changed_conclusion",
    "few_clusters",
    "unequal_clusters",
    "few_clusters_behind",
    "error_replaced",
    "short_series",
    "unit_root",
    "poor_covariance",
    "poor_coverage",
    "rows_dropped",
    "aliased",
    "leverage_one",
    "suspect_data",
    "small_sample",
    "unchecked",
    "not_delivered",
]

# What each finding is called in a list or a table.
FINDING_TITLES: dict[FindingCode, str] = {
    # Predictions
    "biased": "biased predictions",
    "poor_prediction": "prediction intervals cover too few rows",
    "holdout_outside": "holdout lies outside the data",
    "holdout_data": "holdout to check",
    # The variance
    "heteroskedastic": "unequal variance",
    "cannot_tell": "too little data to judge the variance",
    "unequal_if_independent": "unequal variance if rows were independent",
    "tests_disagree": "other tests disagree",
    "doubtful_weights": "doubtful weights",
    "not_normal": "errors not normal",
    "inadequate_variance": "variance model misfits",
    "weighting_shifts": "weighting moves an estimate",
    "weighting_pays": "weighting pays",
    "poor_intervals": "variances’ intervals too short",
    "poor_weighting": "weighted intervals too short",
    # The formula
    "wrong_mean": "mean model in doubt",
    "better_scale": "another scale fits better",
    "two_valued": "response has two values",
    "count_response": "response is a count",
    "share_response": "response is a share",
    "heaped_response": "response has a heap",
    "bounded_response": "response is a bounded score",
    # Rows
    "outliers": "outliers",
    "influential_row": "one row has much influence",
    "dependent_rows": "dependent rows",
    "volatility": "calm and noisy spells",
    "time_series": "rows have dates",
    # Standard errors
    "changed_conclusion": "a conclusion changes",
    "few_clusters": "few clusters",
    "unequal_clusters": "unequal clusters",
    "few_clusters_behind": "a term rests on few clusters",
    "error_replaced": "an error rests on too few clusters or periods",
    "short_series": "short series",
    "unit_root": "near a unit root",
    "poor_covariance": "prescribed errors too small",
    "poor_coverage": "an interval covers too seldom",
    # The data
    "rows_dropped": "rows left out",
    "aliased": "redundant columns",
    "leverage_one": "rows fitted exactly",
    "suspect_data": "data to check",
    "small_sample": "small sample",
    # Omissions
    "unchecked": "a check could not run",
    "not_delivered": "a request could not be met",
}


class FindingValues(TypedDict, total=False):
    """The numbers behind a finding. Each finding has only those that bear on it."""

    pvalue: float
    statistic: float
    ratio: float
    share: float
    power: float
    width: float
    skewness: float
    kurtosis: float
    cooks_distance: float
    autocorrelation: float
    effective: float
    rows: int
    clusters: int
    periods: int


class Finding(Record):
    """Something that a reader must know. `terms` and `values` are the facts behind it."""

    code: FindingCode
    severity: Severity
    terms: Names = ()
    values: FindingValues = Field(default_factory=lambda: FindingValues())
    status: FindingStatus = "open"

    @property
    def title(self) -> str:
        return FINDING_TITLES[self.code]


def gravest_first(findings: Iterable[Finding]) -> list[Finding]:
    return sorted(findings, key=lambda item: -get_args(Severity).index(item.severity))


class Achieved(TypedDict, total=False):
    """What a step did when it was tried.

    `ratio` is that of the standard deviations afterwards, and `error_ratio` the largest of a new
    standard error to the old one. `share` is the fall in the residual variance, and `width` the
    ratio of the new intervals' width to the old. `rows` and `changes` of conclusion are counts.
    """

    rows: int
    ratio: float
    verdict_pvalue: float
    share: float
    error_ratio: float
    changes: int
    width: float


class Step(Record):
    """One thing to do, with the `formula` or the `setting` to use, and what it `achieved` here."""

    action: Action
    formula: str | None = None
    setting: str | None = None
    achieved: Achieved = Field(default_factory=lambda: Achieved())
