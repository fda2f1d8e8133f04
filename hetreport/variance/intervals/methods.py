"""Confidence intervals for each row's variance: the options, and the method that they lead to."""

from dataclasses import dataclass

import numpy as np

from hetreport.data.covariates.covariate import Covariates
from hetreport.errors import InputError, check_choice, check_share
from hetreport.numerics.resampling import check_replicates
from hetreport.thresholds import FITTED_ROWS
from hetreport.variance.estimate import Estimate
from hetreport.variance.family import Problem
from hetreport.variance.intervals import limits
from hetreport.variance.intervals.bootstrap import RESAMPLINGS, bootstrap, jackknife
from hetreport.variance.intervals.limits import Limits
from hetreport.variance.intervals.smooth import SmoothFit
from hetreport.variance.samples import at_most

# Each method, and the resampling that it uses unless told otherwise.
METHODS = {
    "auto": "residual",
    "percentile": "pairs",
    "bca": "pairs",
    "normal": "pairs",
    "studentized": "residual",
}


@dataclass(frozen=True)
class Request:
    """The options of `VarianceFit.intervals`. `large` asks for the large-sample form."""

    level: float
    replicates: int
    method: str = "auto"
    resampling: str | None = None
    expand: bool = False
    simultaneous: bool = False
    large: bool = False
    usual_resampling: str | None = None  # of these rows, in place of a named method's own

    def __post_init__(self) -> None:
        check_share("level", self.level)
        check_replicates(self.replicates)
        check_choice("interval method", self.method, METHODS)
        check_choice("resampling", self.scheme, RESAMPLINGS)
        for name in ("expand", "simultaneous"):
            if getattr(self, name) not in (False, True):
                raise InputError(f"{name} must be true or false, not {getattr(self, name)!r}.")
        if not self.large and (self.replicates + 1) * (1 - self.level) < 2 - 1e-9:
            raise InputError(
                f"{self.replicates} replicates are too few for the level {self.level:g}."
            )

    @property
    def smooth(self) -> bool:
        """Whether the limits come from the smooth model, and not from the fit's own."""
        return self.method == "auto" or self.large

    def level_for(self, problem: Problem) -> float:
        if self.expand:
            return limits.expanded(self.level, problem.model.nobs)
        return self.level

    @property
    def scheme(self) -> str:
        if self.resampling is not None:
            return self.resampling
        if self.usual_resampling and self.method != "auto":
            return self.usual_resampling
        return METHODS[self.method]


def smooth_limits(problem: Problem, at: Covariates, request: Request) -> Limits:
    """The default limits, which depend on the covariates but not on the kind that was fitted."""
    fit = SmoothFit(at_most(problem, FITTED_ROWS))
    options = request.level_for(problem), request.replicates, request.simultaneous
    if request.large:
        return fit.large_sample_limits(at, *options)
    if request.scheme == "residual":
        return fit.bootstrap_limits(at, *options)
    return own_limits(fit.estimate(), at, request)


def own_limits(estimate: Estimate, at: Covariates, request: Request) -> Limits:
    """Limits from replicates of this model, which cover only if the model is right."""
    level = request.level_for(estimate.problem)
    fitted = estimate.at(at)
    replicates = bootstrap(estimate, at, request.scheme, request.replicates)
    draws = replicates.variances
    studentised = request.method in ("auto", "studentized")
    if studentised:
        # Reflected and rescaled, each pivot becomes the log variance that it points to.
        draws = np.log(fitted)[:, None] - np.log(draws / fitted[:, None]) * replicates.shrinkage
    if request.method == "bca":
        ends = limits.bca(fitted, draws, jackknife(estimate, at).variances, level)
    elif request.method == "normal":
        ends = limits.normal(fitted, draws, level)
    else:
        ends = limits.tail_quantiles(draws, level)[::2]
    if request.simultaneous:
        ends = limits.band(draws, ends, level)
    lower, upper = np.exp(np.clip(ends, -600, 600)) if studentised else np.maximum(ends, 0)
    return Limits(lower, upper, request.replicates, replicates.failed)
