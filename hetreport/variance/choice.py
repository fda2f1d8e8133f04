"""The choice of kind="auto": the simplest model that the data cannot tell from the best."""

from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import pandas as pd

from hetreport.data.covariates.covariate import Covariates
from hetreport.data.design.dependence import RowStructure
from hetreport.errors import NotApplicable
from hetreport.numerics.arrays import Floats
from hetreport.regression import Regression
from hetreport.variance.comparison import NEGLIGIBLE, TIE, CrossValidation, gain, gains
from hetreport.variance.family import Family
from hetreport.variance.kinds import CANDIDATES, KINDS, ON_FITTED, SIMPLE_KINDS, WITH_BENDS, kind_of
from hetreport.variance.models.cluster import has_few_cells
from hetreport.variance.simplest import SimpleSearch


@dataclass(frozen=True)
class Candidate:
    """A kind or a special case of one, with its options and its covariates in all the rows."""

    name: str
    covariates: Covariates
    options: dict[str, Any] = field(default_factory=dict)
    on_mean: bool = False

    @property
    def kind(self) -> str:
        return kind_of(self.name)


@dataclass(frozen=True)
class Choice:
    """`failed` says why some `candidates` did not fit all the rows.

    If the variance is `unequal` on other evidence, a constant one gets no preference.
    """

    validation: CrossValidation
    candidates: dict[str, Candidate]
    unequal: bool
    failed: dict[str, str] = field(default_factory=dict)

    @property
    def excluded(self) -> dict[str, str]:
        reasons = self.validation.excluded | self.failed
        return {name: reasons[name] for name in self.candidates if name in reasons}

    @cached_property
    def comparison(self) -> pd.DataFrame:
        losses = {x: self.validation.losses[x] for x in self.candidates if x not in self.excluded}
        return compare(losses, self.validation.sample.dependence, self.unequal)

    @property
    def candidate(self) -> Candidate:
        return self.candidates[str(self.comparison["chosen"].idxmax())]

    def without(self, name: str, reason: str) -> "Choice":
        return replace(self, failed={**self.failed, name: reason})


def power_candidate(model: Regression, options: dict[str, Any]) -> Candidate:
    """The terms determine the mean, and its changes under weighting, unless there is more."""
    plain = model.design.offset is None and not (model.design.absorbed or model.design.given)
    return Candidate("power", model.covariates(None if plain else "fitted"), options, on_mean=True)


def choose(validation: CrossValidation, model: Regression | None, several: bool) -> Choice:
    """`model` is given if candidates may follow its mean, which has `several` terms or one."""
    mean = None if model is None else _mean_of(model)
    simple, clearly_unequal = _simple_candidates(validation, mean)
    usual = {name: Candidate(name, validation.covariates) for name in CANDIDATES}
    # Other clusters could not be told without their rows.
    if not has_few_cells(validation.covariates):
        del usual["cluster"]
    if model is not None and mean is not None and validation.recipe.residuals != "replicates":
        usual["power"] = power_candidate(model, {})
    if mean is not None and several:
        usual[ON_FITTED] = Candidate(ON_FITTED, mean, on_mean=True)
    else:
        del usual[ON_FITTED]
    candidates = {"constant": usual["constant"]} | simple | usual
    for name, candidate in candidates.items():
        validation.enter(name, partial(_build, validation, candidate))
    return Choice(validation, candidates, clearly_unequal or validation.recipe.known_unequal)


def compare(
    losses: dict[str, Floats], dependence: RowStructure, unequal: bool = False
) -> pd.DataFrame:
    """Each model's gain over constant variance, and the choice.

    The first simple model that is close to the best takes the leader's place, unless that is a
    constant variance and nothing else shows it to be `unequal`.
    """
    simple = [name for name in losses if kind_of(name) in SIMPLE_KINDS]
    leader, short_of = _leader({x: own for x, own in losses.items() if x not in simple}, dependence)
    chosen = leader
    if simple and (unequal or leader != "constant"):
        chosen = _simplest(losses, simple, leader, dependence)
    short_of |= dict.fromkeys([*simple, leader], chosen)
    return gains(losses, chosen, short_of, dependence)


def _simplest(
    losses: dict[str, Floats], simple: list[str], leader: str, dependence: RowStructure
) -> str:
    """Bends cannot be said in a sentence, so they are only a last resort before a spline."""
    plain = [name for name in simple if name != WITH_BENDS]
    best = min([leader, *plain], key=lambda name: round(float(losses[name].mean()), 9))
    for name in simple:
        if all(is_close(losses[name], losses[other], dependence) for other in (leader, best)):
            return name
    return best


def is_close(losses: Floats, best: Floats, dependence: RowStructure) -> bool:
    """Whether a model falls short by at most a standard error, or by too little to matter."""
    shortfall, error = gain(losses - best, dependence)
    return shortfall <= max(error, NEGLIGIBLE)


def _leader(losses: dict[str, Floats], dependence: RowStructure) -> tuple[str, dict[str, str]]:
    """The best of the models, which come in order of preference, and whom each failed to beat.

    Constant and smooth compete on equal terms. A later one must beat the leader by two standard
    errors: with several noisy rivals, the best-looking one is too often just the luckiest.
    """
    leader = "constant"
    short_of = {}
    for name in losses:
        mean, error = gain(losses[leader] - losses[name], dependence)
        if mean > (0 if name in CANDIDATES[:2] else 2 * error) + TIE:
            leader = name
        else:
            short_of[name] = leader
    return leader, short_of


def _mean_of(model: Regression) -> Covariates | None:
    try:
        return model.covariates("fitted")
    except NotApplicable:  # the slopes are all exactly zero
        return None


def _simple_candidates(
    validation: CrossValidation, mean: Covariates | None
) -> tuple[dict[str, Candidate], bool]:
    """With whether they show clearly that the variance is unequal."""
    problem = replace(validation.problem("multiplicative"), given_squares=validation.squares)
    found = SimpleSearch(problem, validation.dispersion()).best(mean and problem.among(mean))
    candidates = {}
    for model in found.models:
        if model.on_mean and mean is not None:
            candidates[model.name] = Candidate(model.name, mean, model.options, on_mean=True)
        else:
            covariates = validation.covariates.only(model.covariate_names)
            candidates[model.name] = Candidate(model.name, covariates, model.options)
    return candidates, found.clearly_unequal


def _build(validation: CrossValidation, candidate: Candidate) -> Family:
    kind = KINDS[candidate.kind]
    problem = validation.problem(candidate.kind, candidate.covariates)
    columns = max(len(problem.model.columns), len(problem.covariates.column_names))
    if columns > kind.compared_columns:
        raise NotApplicable(f"It is too slow to compare with over {kind.compared_columns} columns.")
    if candidate.kind in SIMPLE_KINDS:
        problem = replace(problem, given_squares=validation.squares)
    return kind.build(problem, **candidate.options)
