"""Choosing among variance models by how well they predict rows that they were not fitted to."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from hetreport.data.covariates.covariate import Covariates
from hetreport.data.design.dependence import RowStructure
from hetreport.errors import NotApplicable
from hetreport.numerics.arrays import Floats, Mask
from hetreport.regression import Regression
from hetreport.variance.family import Family, Problem, folds
from hetreport.variance.kinds import CANDIDATES, KINDS, kind_of, title_of
from hetreport.variance.models.sharpening import SharpLogSpline
from hetreport.variance.recipe import Recipe
from hetreport.variance.samples import sampled_rows, with_rows

# Two kinds can be one model, as on a factor. Only their convergence then tells them apart.
TIE = 1e-5


class CrossValidation:
    """Cross-validation on one sample and one set of folds, by the quasi-likelihood log ω + u/ω.

    Squared error would be ruled by the few largest residuals, and would hardly mind a variance near
    zero, which is what ruins weighted least squares. `losses` has the held-out loss of each row
    under each model that was entered, and `excluded` the reason where there is none.
    """

    def __init__(self, recipe: Recipe, model: Regression, covariates: Covariates) -> None:
        self.recipe, self.covariates = recipe, covariates
        whole = recipe.problem("constant", model, covariates)
        self._rows = sampled_rows(whole, recipe.comparison_rows)
        self.sample = whole if self._rows is None else with_rows(whole, self._rows)
        self.losses: dict[str, Floats] = {}
        self.excluded: dict[str, str] = {}
        self._held_out, self._squares = folds(self.sample), self.sample.squares
        self.enter("log_spline", self._smooth)
        self.enter("constant", lambda: KINDS["constant"].build(self.sample))

    def problem(self, kind: str, covariates: Covariates | None = None) -> Problem:
        """The sample, with its own covariates or with these others of the whole regression."""
        model = self.sample.model
        if covariates is None:
            covariates = self.sample.covariates
        elif self._rows is not None:
            fitted = covariates.are_fitted
            covariates = model.covariates("fitted") if fitted else covariates.take(self._rows)
        return self.recipe.problem(kind, model, covariates)

    def enter(self, name: str, build: Callable[[], Family]) -> None:
        if name in self.losses or name in self.excluded:
            return
        try:
            variances = held_out_variances(build(), self.sample, self._held_out)
        except NotApplicable as reason:
            self.excluded[name] = str(reason)
        else:
            self.losses[name] = (np.log(variances) + self._squares / variances)[self.sample.free]

    def _smooth(self) -> Family:
        family = SharpLogSpline(self.problem("log_spline"))
        self._squares = family.problem.squares  # all are judged on the best residuals there are
        return family


@dataclass(frozen=True)
class Choice:
    """The choice of kind="auto" among `names`. `failed` says why some did not fit all the rows."""

    validation: CrossValidation
    names: tuple[str, ...]
    failed: dict[str, str]

    @property
    def excluded(self) -> dict[str, str]:
        reasons = self.validation.excluded | self.failed
        return {name: reasons[name] for name in self.names if name in reasons}

    @cached_property
    def comparison(self) -> pd.DataFrame:
        losses = {x: self.validation.losses[x] for x in self.names if x not in self.excluded}
        return compare(losses, self.validation.sample.dependence)

    @property
    def name(self) -> str:
        return str(self.comparison["chosen"].idxmax())

    def without(self, name: str, reason: str) -> "Choice":
        return replace(self, failed={**self.failed, name: reason})


def choose(
    validation: CrossValidation,
    names: Iterable[str],
    covariates_for: Callable[[str], Covariates | None],
) -> Choice:
    """`covariates_for` gives a candidate's covariates, if they are not the usual ones."""

    def build(name: str) -> Family:
        problem = validation.problem(kind_of(name), covariates_for(name))
        columns = max(len(problem.model.columns), len(problem.covariates.column_names))
        most = KINDS[kind_of(name)].compared_columns
        if columns > most:
            raise NotApplicable(f"It is too slow to compare with over {most} columns.")
        return KINDS[kind_of(name)].build(problem)

    for name in (names := tuple(names)):
        validation.enter(name, partial(build, name))
    return Choice(validation, names, {})


def held_out_variances(family: Family, problem: Problem, held_out: list[Mask]) -> Floats:
    """Each row's variance, as fitted without that row's fold."""
    variances = np.ones(problem.model.nobs)
    for rows in held_out:
        variances[rows] = family.variances(family.fit(problem.free & ~rows))[rows]
    return variances


def compare(losses: dict[str, Floats], dependence: RowStructure) -> pd.DataFrame:
    """Each model's gain over constant variance, and the choice.

    The models come in order of preference. The first two, constant and smooth, compete on equal
    terms. A later one must beat the leader by two standard errors: with several noisy rivals, the
    best-looking one is otherwise too often just the luckiest.
    """
    leader, short_of = "constant", {}
    for name in losses:
        mean, error = gain(losses[leader] - losses[name], dependence)
        if mean > (0 if name in CANDIDATES[:2] else 2 * error) + TIE:
            leader = name
        else:
            short_of[name] = leader
    return gains(losses, leader, short_of, dependence)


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
    centred, rows = saved - saved.mean(), len(saved)
    pieces = [centred, *dependence.pieces(centred)]
    variance = max(part @ part * len(part) / max(len(part) - 1, 1) for part in pieces)
    return float(saved.mean()), float(variance**0.5 / rows)
