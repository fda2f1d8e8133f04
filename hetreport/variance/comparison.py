"""Comparing variance models by how well they predict rows that they were not fitted to."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from hetreport.data.covariates.covariate import Covariates
from hetreport.data.design.dependence import RowStructure
from hetreport.errors import NotApplicable
from hetreport.numerics.arrays import Floats, Mask
from hetreport.regression import Regression
from hetreport.variance.estimate import Estimate
from hetreport.variance.family import Family, Problem, folds
from hetreport.variance.kinds import KINDS, title_of
from hetreport.variance.models.sharpening import SharpLogSpline
from hetreport.variance.models.simple import with_smooth_squares
from hetreport.variance.recipe import Recipe
from hetreport.variance.samples import at_most

# Two kinds can be one model, as on a factor. Only their convergence then tells them apart.
TIE = 1e-5
# A loss of this much in each row costs the weighted estimates about 5% of their efficiency.
NEGLIGIBLE = 0.025


class CrossValidation:
    """Cross-validation on one sample and one set of folds, by the quasi-likelihood log ω + u/ω.

    Squared error would be ruled by the few largest residuals, and would hardly mind a variance near
    zero, which is what ruins weighted least squares. `losses` has the held-out loss of each row
    under each model that was entered, and `excluded` the reason where there is none.
    """

    def __init__(self, recipe: Recipe, model: Regression, covariates: Covariates) -> None:
        self.recipe = recipe
        self.covariates = covariates
        whole = recipe.for_kind("constant", recipe.problem(model, covariates))
        self.sample = at_most(whole, recipe.comparison_rows)
        self.sampled = self.sample is not whole
        self.losses: dict[str, Floats] = {}
        self.excluded: dict[str, str] = {}
        self.squares = self.sample.squares
        self._held_out = folds(self.sample)
        self._smooth: Family | None = None
        self.enter("log_spline", self._build_smooth)
        self.enter("constant", lambda: KINDS["constant"].build(self.sample))

    def problem(self, kind: str, covariates: Covariates | None = None) -> Problem:
        """The sample, with its own covariates or with these others of the whole regression."""
        return self.recipe.for_kind(kind, self.sample, covariates)

    def dispersion(self) -> float:
        """The variance of u/ω̂ under the smooth model, which is 2 for normal errors."""
        free = self.sample.free
        ratios = self.squares
        if self._smooth is not None and "log_spline" in self.losses:
            ratios = ratios / self._smooth.variances(self._smooth.fit(free))
        return max(2.0, float(np.var(ratios[free] / ratios[free].mean())))

    def enter(self, name: str, build: Callable[[], Family]) -> None:
        if name in self.losses or name in self.excluded:
            return
        try:
            variances = held_out_variances(build(), self.sample, self._held_out)
        except NotApplicable as reason:
            self.excluded[name] = str(reason)
        else:
            self.losses[name] = (np.log(variances) + self.squares / variances)[self.sample.free]

    def _build_smooth(self) -> Family:
        family = SharpLogSpline(self.problem("log_spline"))
        self._smooth = family
        self.squares = family.problem.squares  # all are judged on the best residuals there are
        return family


def held_out_variances(family: Family, problem: Problem, held_out: list[Mask]) -> Floats:
    """Each row's variance, as fitted without that row's fold."""
    variances = np.ones(problem.model.nobs)
    for rows in held_out:
        variances[rows] = family.variances(family.fit(problem.free & ~rows))[rows]
    return variances


def fits_as_well(rival: Estimate, best: Estimate) -> bool:
    """Whether the rival, fitted to the same rows, is within two standard errors (Vuong, 1989)."""
    problem = best.problem
    squares = with_smooth_squares(problem).squares
    own, least = (np.log(x.relative()) + squares / x.relative() for x in (rival, best))
    shortfall, error = gain((own - least)[problem.free], problem.dependence)
    return shortfall <= 2 * error


def gains(
    losses: dict[str, Floats], chosen: str, short_of: dict[str, str], dependence: RowStructure
) -> pd.DataFrame:
    """`attrs["short_of"]` names, for each model ahead of the chosen one, whom it failed to beat."""
    rows = {
        name: (title_of(name), *gain(losses["constant"] - own, dependence), name == chosen)
        for name, own in losses.items()
    }
    columns = ["title", "gain", "std_error", "chosen"]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("kind")
    ahead = table.index[table["gain"] > rows[chosen][1] + TIE]
    table.attrs = {"short_of": {name: other for name, other in short_of.items() if name in ahead}}
    return table


def gain(saved: Floats, dependence: RowStructure) -> tuple[float, float]:
    """The mean of the loss that is saved in each row, and its standard error."""
    centred = saved - saved.mean()
    rows = len(saved)
    pieces = [centred, *dependence.pieces(centred)]
    variance = max(part @ part * len(part) / max(len(part) - 1, 1) for part in pieces)
    return float(saved.mean()), float(variance**0.5 / rows)
