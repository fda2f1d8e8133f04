"""The ALVM that best predicts rows which it was not fitted to."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from hetreport.errors import NotApplicable
from hetreport.variance.comparison import NEGLIGIBLE, CrossValidation, gain, gains
from hetreport.variance.equation import WrittenEquation
from hetreport.variance.estimate import Estimate
from hetreport.variance.family import Family
from hetreport.variance.kinds import IN_SQUARES, KINDS, kind_of

# Simplest first. Unlike a thin plate, a sum of cubic splines can be written out.
ALVMS: dict[str, dict[str, Any]] = {
    "linear": {},
    IN_SQUARES: {"squares": True},
    "polynomial": {},
    "spline": {"basis": "smoothing", "knots": 3},
    "cluster": {},
}

_MOST_TERMS = 120  # of a curved ALVM; nobody would read more, and tuning them is slow


@dataclass(frozen=True)
class BestAlvm:
    """`kind` names one of the ALVMS, and its `estimate` is fitted to the validation's sample."""

    kind: str
    estimate: Estimate
    comparison: pd.DataFrame
    excluded: dict[str, str]


def best_alvm(validation: CrossValidation) -> BestAlvm:
    """The linear ALVM, unless a later one clearly beats both the leader and a constant.

    That takes a gain that matters, of one standard error for the squares and two for the others.
    Where the variance is constant, a heavy penalty would otherwise win by imitating that.
    The kind that the validation's recipe names enters with the recipe's options.
    """
    recipe = validation.recipe
    options = {x: recipe.options if x == recipe.kind else usual for x, usual in ALVMS.items()}
    if not validation.covariates.curves or options["linear"].get("squares"):
        del options[IN_SQUARES]

    def build(kind: str) -> Family:
        problem = validation.problem(kind_of(kind))
        columns = len(problem.covariates.column_names)
        curves = len(problem.covariates.curves)
        terms = {"polynomial": columns * (columns + 3) // 2, "spline": columns + 5 * curves}
        if kind != recipe.kind and terms.get(kind, 0) > _MOST_TERMS:
            raise NotApplicable(f"It is too slow to compare with over {_MOST_TERMS} terms.")
        return KINDS[kind_of(kind)].build(problem, **options[kind])

    for kind in options:
        validation.enter(kind, partial(build, kind))
    excluded = {kind: validation.excluded[kind] for kind in options if kind in validation.excluded}
    while kinds := [kind for kind in options if kind not in excluded]:
        kind, short_of = _leader(validation, kinds)
        try:
            estimate = Estimate.of(
                validation.problem(kind_of(kind)),
                partial(KINDS[kind_of(kind)].build, **options[kind]),
            )
            WrittenEquation.of(estimate)
        except NotApplicable as reason:
            excluded[kind] = str(reason)
            continue
        losses = {name: validation.losses[name] for name in ("constant", *kinds)}
        table = gains(losses, kind, short_of, validation.sample.dependence).drop("constant")
        return BestAlvm(kind, estimate, table, excluded)
    raise NotApplicable(excluded["linear"])


def _leader(validation: CrossValidation, kinds: list[str]) -> tuple[str, dict[str, str]]:
    """The winner, and whom each loser failed to beat."""

    def beats(kind: str, other: str) -> bool:
        mean, error = gain(
            validation.losses[other] - validation.losses[kind], validation.sample.dependence
        )
        return mean > max(error if kind == IN_SQUARES else 2 * error, NEGLIGIBLE)

    leader = kinds[0]
    short_of = {}
    for kind in kinds[1:]:
        unbeaten = [other for other in (leader, "constant") if not beats(kind, other)]
        if unbeaten:
            short_of[kind] = unbeaten[0]
        else:
            leader = kind
    return leader, short_of
