"""What was asked of `fit_variance`, checked, and the problem that it sets each kind."""

from dataclasses import dataclass, field
from typing import Any

from hetreport.data.covariates.covariate import Covariates
from hetreport.numerics.resampling import generator
from hetreport.regression import Regression
from hetreport.thresholds import COMPARISON_ROWS
from hetreport.variance.family import LEAST_VARIANCE, Problem
from hetreport.variance.kinds import KINDS
from hetreport.variance.options import check_options


@dataclass(frozen=True)
class Recipe:
    """`options` are the kind's own."""

    kind: str
    options: dict[str, Any] = field(default_factory=dict)
    floor: float | None = None
    select: str | None = None
    residuals: str | None = None
    fitted_rows: int | None = None
    comparison_rows: int = COMPARISON_ROWS
    seed: int | None = 0

    @classmethod
    def of(cls, kind: str, /, seed: int | None = 0, **keywords: Any) -> "Recipe":
        check_options(kind, {**keywords, "seed": seed})
        given = {name: value for name, value in keywords.items() if value is not None}
        own = [] if kind == "auto" else KINDS[kind].options
        options = {name: given.pop(name) for name in own if name in given}
        return cls(kind, options, seed=seed, **given)

    def problem(self, kind: str, model: Regression, covariates: Covariates) -> Problem:
        floor = max(KINDS[kind].floor if self.floor is None else self.floor, LEAST_VARIANCE)
        # Weights can lock onto a few clusters, which then look far quieter than they are.
        # They cannot where each has an effect of its own, whose error the quiet rows would share.
        design = model.design
        usual = "ordinary" if design.dependence and not design.ties_rows else "weighted"
        sharpen = (self.residuals or usual) == "weighted"
        return Problem(model, covariates, floor, generator(self.seed), sharpen=sharpen)
