"""How often each estimator's interval covers, in a simulation of these data."""

from hetreport.analysis.records.base import Maybe, Names, Record


class IntervalTrial(Record):
    """One estimator's interval for one coefficient, with its error and limits in the data.

    It covered in this `share` of the samples, which has the standard error `noise`. Its `width` is
    the median over that of an exact interval.
    """

    estimator: str
    term: str
    share: float
    noise: float
    width: float
    std_error: float
    lower: float
    upper: float


class Coverage(Record):
    """The `trials` of the terms in focus, of which a wide model leaves some `untried`.

    The errors were `drawn` so many times, with this `cluster_correlation` and `autocorrelation`.
    For the `unlike` terms, the data's own standard errors differ from the simulated ones. Only
    the `consistent` estimators also hold for dependence or variances that were not simulated.
    """

    trials: tuple[IntervalTrial, ...]
    untried: int
    drawn: int
    cluster_correlation: Maybe
    autocorrelation: Maybe
    unlike: Names
    consistent: Names

    @property
    def estimators(self) -> Names:
        return tuple(dict.fromkeys(trial.estimator for trial in self.trials))

    def under(self, estimator: str) -> dict[str, IntervalTrial]:
        return {trial.term: trial for trial in self.trials if trial.estimator == estimator}


class Shortfall(Record):
    """The `worst` of the recommended intervals that cover too seldom.

    The narrowest estimator that covers, if there is one, gives the interval `instead`. It is
    `quoted` unless the settings prescribe another. With it, the `lost` terms are not significant.
    """

    worst: IntervalTrial
    instead: IntervalTrial | None = None
    quoted: bool = False
    lost: Names = ()

    @property
    def replacement(self) -> str | None:
        """The estimator to report in place of the recommended one."""
        return self.instead.estimator if self.instead and self.quoted else None
