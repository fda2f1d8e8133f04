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
from hetreport.variance.family import LEAST_VARIANCE, Problem
from hetreport.variance.kinds import WITH_BENDS, simple_name
from hetreport.variance.models.simple import can_be_power, product_loss, two_components

# On the scale of a chi-squared statistic. A form that is harder to say must fit better by so much.
_COST_OF_COMPONENTS = 1.0
_COST_OF_MEAN = 3.84
_WIDEST_GAP = 0.6  # of the range; three evenly spaced values have 0.5


@dataclass(frozen=True)
class SimpleModel:
    """A candidate called `name`, on these covariates, with their `powers` and `bends`.

    `support` is its likelihood ratio against constant variance, less the cost of its parameters.
    """

    name: str
    items: tuple[Covariate, ...]
    powers: tuple[str, ...] | None
    support: float
    on_mean: bool = False
    bends: tuple[str, ...] = ()

    @property
    def options(self) -> dict[str, Any]:
        if self.powers is None:
            return {}
        return {"powers": list(self.powers)} | ({"bends": list(self.bends)} if self.bends else {})

    @property
    def covariate_names(self) -> list[str]:
        return [item.name for item in self.items]


@dataclass(frozen=True)
class SimpleModels:
    """The best on one covariate or the mean; then on several, and with bends, if those pay.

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
        ranked = sorted((x for x in singles if x.powers is not None), key=_weakness)
        products = self._products(ranked)
        for item in mean or ():
            singles += self._alone(item, on_mean=True)
        if not singles:
            return SimpleModels((), clearly_unequal=False)
        models = [min(singles, key=_weakness), *products]
        strongest = max(model.support for model in models)
        return SimpleModels(tuple(models), strongest > 2 * np.log(len(singles)))

    def _alone(self, item: Covariate, on_mean: bool) -> Iterator[SimpleModel]:
        cost = _COST_OF_MEAN * on_mean
        shapes: dict[str, tuple[str, ...]] = {"power": (item.name,)} if can_be_power(item) else {}
        shapes["levels" if item.levels else "trend"] = ()
        for shape, powers in shapes.items():
            found = self._fitted(simple_name(shape, on_mean), (item,), powers)
            if found:
                yield replace(found, support=found.support - cost, on_mean=on_mean)
        # Like a power, the two components take the covariate for an amount that starts at zero.
        # They are errors in the response's own units: on top of weights 1/x, they would grow as x³.
        unweighted = np.ptp(self.problem.model.design.root_weights) == 0
        if unweighted and item.kind == "numeric" and not item.first_day and _is_amount(item):
            (constant, _), loss = two_components(item.values[self.problem.free], self._squares)
            support = self._support(loss, 2) - _COST_OF_COMPONENTS - cost
            # Without a constant part it is a power, or owes its support to rows without spread.
            if constant > LEAST_VARIANCE:
                name = simple_name("components", on_mean)
                yield SimpleModel(name, (item,), None, support, on_mean)

    def _products(self, ranked: list[SimpleModel]) -> list[SimpleModel]:
        """Each covariate joins in turn, the strongest first, if it adds to the support.

        Then each number may bend, or join with a bend.
        """
        shapes: dict[str, list[SimpleModel]] = {}
        for model in ranked:
            shapes.setdefault(model.items[0].name, []).append(model)
        if not shapes:
            return []
        plain = ranked[0]
        for own in list(shapes.values())[1:]:
            plain = self._best_with(plain, own, bend=False)
        bent = plain
        for own in shapes.values():
            bendable = list(filter(_can_bend, own))
            if bendable:
                bent = self._best_with(bent, bendable, bend=True)
        found = [plain] if len(plain.items) > 1 else []
        return [*found, self._pruned(bent)] if bent.bends else found

    def _pruned(self, model: SimpleModel) -> SimpleModel:
        """Without the covariates that only made up for a missing bend."""
        for item in [x for x in model.items if x.name not in model.bends]:
            items = tuple(x for x in model.items if x is not item)
            powers = tuple(x for x in model.powers or () if x != item.name)
            shorter = self._fitted(model.name, items, powers, model.bends)
            model = min(model, shorter or model, key=_weakness)
        return model

    def _best_with(self, model: SimpleModel, shapes: list[SimpleModel], bend: bool) -> SimpleModel:
        """The model as it is, or with one covariate in whichever of its `shapes` does best."""
        (item,) = shapes[0].items
        items = (*(x for x in model.items if x is not item), item)
        powers = tuple(x for x in model.powers or () if x != item.name)
        bends = (*model.bends, item.name) if bend else model.bends
        name = WITH_BENDS if bends else "multiplicative"
        rivals = (self._fitted(name, items, powers + (x.powers or ()), bends) for x in shapes)
        return min([model, *filter(None, rivals)], key=_weakness)

    def _fitted(
        self,
        name: str,
        items: tuple[Covariate, ...],
        powers: tuple[str, ...],
        bends: tuple[str, ...] = (),
    ) -> SimpleModel | None:
        """None if the rows are too few for it, or it does not converge: it is then no candidate."""
        try:
            loss, parameters = product_loss(self.problem, items, powers, bends)
        except NotApplicable:
            return None
        return SimpleModel(name, items, powers, self._support(loss, parameters), bends=bends)

    def _support(self, loss: float, parameters: int) -> float:
        cost = (parameters - 1) * np.log(len(self._squares))
        return float(self._scale * (self._constant - loss) - cost)


def _can_bend(shape: SimpleModel) -> bool:
    """Not if one gap spans most of the range, where the parabola could peak with no row to tell."""
    (item,) = shape.items
    if item.kind != "numeric":
        return False
    values = np.unique(np.log(item.values) if shape.powers else item.values)
    return bool(np.diff(values).max(initial=0) <= _WIDEST_GAP * np.ptp(values))


def _is_amount(item: Covariate) -> bool:
    return bool(0 <= 2 * item.values.min() <= item.values.max())


def _weakness(model: SimpleModel) -> float:
    """Rounded, so that the earlier of two equal models wins on every processor."""
    return -round(model.support, 5)
