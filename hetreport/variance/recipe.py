"""What was asked of `fit_variance`, checked, and the problem that it sets each kind."""

from dataclasses import dataclass, field, replace
from typing import Any

from hetreport.data.covariates.covariate import Covariates
from hetreport.data.design.replicates import MOST_LEVELS, Replicates
from hetreport.errors import InputError, NotApplicable
from hetreport.numerics.resampling import generator
from hetreport.regression import Regression
from hetreport.thresholds import COMPARISON_ROWS
from hetreport.variance.defaults import defaults_for
from hetreport.variance.family import LEAST_VARIANCE, Problem
from hetreport.variance.kinds import KINDS, SIMPLE_KINDS
from hetreport.variance.options import check_options
from hetreport.variance.samples import without_rows


@dataclass(frozen=True)
class Recipe:
    """`options` are the kind's own. The rows at the positions `without` take no part in the fit.

    If the variance is `known_unequal`, "auto" does not prefer a constant one.
    """

    kind: str
    options: dict[str, Any] = field(default_factory=dict)
    floor: float | None = None
    select: str | None = None
    residuals: str | None = None
    fitted_rows: int | None = None
    comparison_rows: int = COMPARISON_ROWS
    seed: int | None = 0
    without: tuple[int, ...] = ()
    known_unequal: bool = False

    @classmethod
    def of(cls, kind: str, /, seed: int | None = 0, **keywords: Any) -> "Recipe":
        check_options(kind, {**keywords, "seed": seed})
        if kind == "power" and keywords.get("residuals") == "replicates":
            raise InputError(
                "The kind 'power' is fitted with the formula's mean, and not to replicates. "
                "Use 'multiplicative' with on='fitted'."
            )
        given = {name: value for name, value in keywords.items() if value is not None}
        own = [] if kind == "auto" else KINDS[kind].options
        options = {name: given.pop(name) for name in own if name in given}
        without = tuple(sorted({int(row) for row in given.pop("without", ())}))
        return cls(kind, options, seed=seed, without=without, **given)

    def problem(self, model: Regression, covariates: Covariates) -> Problem:
        """For the rows that take part. It has no floor until it is set `for_kind`."""
        # No weights lock onto a cluster that has an effect of its own: its rows share that error.
        design = model.design
        usual = "weighted" if design.ties_rows else defaults_for(design.dependence).residuals
        sharpen = (self.residuals or usual) == "weighted"
        whole = Problem(model, covariates, LEAST_VARIANCE, generator(self.seed), sharpen=sharpen)
        if self.residuals == "replicates":
            whole = replace(whole, model=_by_level(model), keeps_fitted=True)
        return without_rows(whole, self.without)

    def for_kind(
        self, kind: str, problem: Problem, covariates: Covariates | None = None
    ) -> Problem:
        """With the kind's floor and a fresh seed, and perhaps other covariates of all the rows."""
        # Standards over four decades have variances over eight, which the usual floor would cut.
        replicated = self.residuals == "replicates" and kind in SIMPLE_KINDS
        usual = 0.0 if replicated else KINDS[kind].floor
        floor = max(usual if self.floor is None else self.floor, LEAST_VARIANCE)
        if covariates is not None:
            problem = problem.on(problem.among(covariates))
        return replace(problem, floor=floor, rng=generator(self.seed))


def _by_level(model: Regression) -> Regression:
    """The regression with a mean for each set of replicates, whose residuals are pure error."""
    replicates = Replicates.of(model.design)
    if replicates is None:
        raise NotApplicable(
            "residuals='replicates' needs most rows to share all their covariates with another, "
            f"at no more than {MOST_LEVELS} settings, and no absorbed effects."
        )
    if not replicates.scatter.any():
        raise NotApplicable("The replicates are all the same, so they show no scatter.")
    return Regression(replicates.saturated())
