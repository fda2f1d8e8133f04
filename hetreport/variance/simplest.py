"""The simple variance models that `auto` holds against the flexible one.

They are picked by Schwarz's criterion in all the rows, so that no draw of folds decides which
covariate a report names.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hetreport.data.covariates.covariate import Covariate, Covariates
from hetreport.errors import NotApplicable
from hetreport.variance.family import Problem
from hetreport.variance.kinds import simple_name
from hetreport.variance.models.simple import can_be_power, product_loss, two_components

# On the scale of a chi-squared statistic. A form that is harder to say must fit better by so much.
_COST_OF_COMPONENTS = 1.0
_COST_OF_MEAN = 3.84


@dataclass(frozen=True)
class SimpleModel:
    """A candidate called `name`, on these covariates, of which some enter as `powers`.

    `support` is its likelihood ratio against constant variance, less the cost of its parameters.
    """

    name: str
    items: tuple[Covariate, ...]
    powers: tuple[str, ...] | None
    support: float
    on_mean: bool = False

    @property
    def options(self) -> dict[str, Any]:
        return {} if self.powers is None else {"powers": list(self.powers)}

    @property
    def covariate_names(self) -> list[str]:
        return [item.name for item in self.items]


@dataclass(frozen=True)
class SimpleModels:
    """The best on one covariate or the mean, and on several if they are worth their parameters.

    The variance is `clearly_unequal` if one of them has support even for the best of so many.
    """

    models: tuple[SimpleModel, ...]
    clearly_unequal: bool


class SimpleSearch:
    """`dispersion` is the variance of u/ω, which makes a quasi-likelihood ratio chi-squared."""

    def __init__(self, problem: Problem, dispersion: float) -> None:
        self.problem = problem
        self._squares = np.maximum(problem.squares[problem.free], 1e-300)
        self._scale = 2 * len(self._squares) / dispersion
        self._constant = float(np.log(self._squares.mean()) + 1)

    def best(self, mean: Covariates | None) -> SimpleModels:
        """`mean` holds the fitted values, if the variance may follow them."""
        covariates = self.problem.covariates
        singles = [x for item in covariates for x in self._alone(item, covariates.are_fitted)]
        ranked = sorted(singles, key=_weakness)
        several = self._product([x for x in ranked if x.powers is not None])
        for item in mean or ():
            singles += self._alone(item, on_mean=True)
        if not singles:
            return SimpleModels((), clearly_unequal=False)
        models = [min(singles, key=_weakness)]
        if several is not None and len(several.items) > 1:
            models.append(several)
        strongest = max(model.support for model in models)
        return SimpleModels(tuple(models), strongest > 2 * np.log(len(singles)))

    def _alone(self, item: Covariate, on_mean: bool) -> Iterator[SimpleModel]:
        cost = _COST_OF_MEAN * on_mean
        shapes: dict[str, tuple[str, ...]] = {"power": (item.name,)} if can_be_power(item) else {}
        shapes["levels" if item.levels else "trend"] = ()
        for shape, powers in shapes.items():
            if found := self._fitted(simple_name(shape, on_mean), (item,), powers):
                yield replace(found, support=found.support - cost, on_mean=on_mean)
        # Like a power, the two components take the covariate for an amount that starts at zero.
        if item.kind == "numeric" and not item.first_day and _is_amount(item):
            loss = two_components(item.values[self.problem.free], self._squares)[1]
            support = self._support(loss, 2) - _COST_OF_COMPONENTS - cost
            yield SimpleModel(simple_name("components", on_mean), (item,), None, support, on_mean)

    def _product(self, ranked: list[SimpleModel]) -> SimpleModel | None:
        """Each covariate joins in turn, the strongest first, if it adds to the support."""
        if not ranked:
            return None
        best = ranked[0]
        for name in list(dict.fromkeys(model.items[0].name for model in ranked))[1:]:
            shapes = [model for model in ranked if model.items[0].name == name]
            powers = best.powers or ()
            wider = (
                self._fitted("multiplicative", best.items + x.items, powers + (x.powers or ()))
                for x in shapes
            )
            best = min([best, *filter(None, wider)], key=_weakness)
        return best

    def _fitted(
        self, name: str, items: tuple[Covariate, ...], powers: tuple[str, ...]
    ) -> SimpleModel | None:
        """None if the rows are too few for it, or it does not converge: it is then no candidate."""
        try:
            loss, parameters = product_loss(self.problem, items, powers)
        except NotApplicable:
            return None
        return SimpleModel(name, items, powers, self._support(loss, parameters))

    def _support(self, loss: float, parameters: int) -> float:
        cost = (parameters - 1) * np.log(len(self._squares))
        return float(self._scale * (self._constant - loss) - cost)


def _is_amount(item: Covariate) -> bool:
    return bool(0 <= 2 * item.values.min() <= item.values.max())


def _weakness(model: SimpleModel) -> float:
    """Rounded, so that the earlier of two equal models wins on every processor."""
    return -round(model.support, 5)
