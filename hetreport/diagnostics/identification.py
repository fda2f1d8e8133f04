"""Which covariates the variance depends on, each judged given the others."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hetreport.data.covariates import Covariates
from hetreport.data.tabulated import Tabulated, lookups_of
from hetreport.diagnostics.calibration import (
    APPROXIMATE_NOTE,
    PERMUTATIONS,
    ScoreLaw,
    check_options,
    permuted,
    unevenness,
)
from hetreport.diagnostics.scores import Directions, spread_scores
from hetreport.diagnostics.spread import fit_spread, weighted_residuals
from hetreport.display import Card, Displayed
from hetreport.errors import NotApplicable
from hetreport.numerics.arrays import Floats
from hetreport.numerics.resampling import generator, upper_pvalue
from hetreport.regression import On, Regression, studied
from hetreport.thresholds import PERMUTED_ROWS

_SUSPICION = 0.05  # the family-wise level at which a covariate enters the working model


@dataclass(frozen=True, repr=False)
class Identification(Displayed):
    """`table`, by covariate: statistic, df, pvalue, marginal_pvalue and selected.

    `pvalue` is given the other covariates and `marginal_pvalue` ignores them. Both are adjusted for
    the number of covariates. A covariate that the others determine has df 0 and no `pvalue`.
    """

    selected: list[str]
    table: pd.DataFrame
    alpha: float
    permutations: int
    approximate: bool

    def _card(self) -> Card:
        facts: dict[str, object] = {
            "Selected": self.selected or "none",
            "Family-wise level": self.alpha,
            "Calibration": APPROXIMATE_NOTE if self.approximate else None,
        }
        return Card("Covariates that drive the variance", facts, self.table)


def identify_covariates(
    model: Regression,
    *,
    on: On = None,
    alpha: float = 0.05,
    permutations: int = PERMUTATIONS,
    permuted_rows: int = PERMUTED_ROWS,
    seed: int | None = 0,
) -> Identification:
    """Test each covariate's trend and curvature in the log variance, given the other covariates.

    A working model of the spread is built by forward selection, and the regression is refitted with
    its weights, so that noisy rows do not leak into the residuals of quiet ones. Each covariate
    then gets a score test with its own effect taken out. P-values are adjusted by the permutation
    distribution of the smallest, so the chance of blaming any innocent covariate is about `alpha`.
    With more than `permuted_rows` rows the result is `approximate`, in the same way as the verdict.
    """
    check_options(alpha, permutations, permuted_rows)
    model, rng = studied(model), generator(seed)
    covariates, approximate = model.candidates(on), model.nobs > permuted_rows
    working = _WorkingModel(model, covariates, permuted_rows)
    directions, everyone = working.directions, range(len(covariates))
    null = permuted(model, directions, permutations, permuted_rows, rng).scores
    alone = [ScoreLaw(directions.subspace([index]), null) for index in everyone]
    rivals = (directions.subspace(_rivals(covariates, index)) for index in everyone)
    given = [ScoreLaw(directions.added(index, known), null) for index, known in enumerate(rivals)]

    plain = working.evened(alone, [working.left()] * len(alone), rng)
    if suspects := working.select(null):
        # In many rows the first weights are as good as the second.
        for _ in range(1 if approximate else 2):
            working.reweight(suspects)
    shared = working.left()
    lefts = [working.left(given[i].subspace) if i in suspects else shared for i in everyone]
    observed = working.evened(given, lefts, rng)
    table = pd.DataFrame(
        {
            "statistic": [law.statistic(own) for law, own in zip(given, observed, strict=True)],
            "df": [law.subspace.shape[1] for law in given],
            "pvalue": _adjusted(given, observed),
            "marginal_pvalue": _adjusted(alone, plain),
        },
        index=pd.Index(covariates.names, name="covariate"),
    )
    table["selected"] = table["pvalue"] <= alpha
    selected = table.index[table["selected"]].tolist()
    return Identification(selected, table, alpha, permutations, approximate)


def _rivals(covariates: Covariates, index: int) -> list[int]:
    """The covariates to allow for: all others, except interactions that contain this one."""
    own = covariates.items[index].variables
    return [
        other
        for other, item in enumerate(covariates)
        if other != index and not (item.kind == "interaction" and own < item.variables)
    ]


def _adjusted(laws: list[ScoreLaw], observed: list[Floats]) -> list[float]:
    smallest = np.min([law.replicated() for law in laws], axis=0)
    return [
        upper_pvalue(-law.pvalue(own), -smallest) if law.subspace.size else np.nan
        for law, own in zip(laws, observed, strict=True)
    ]


class _WorkingModel:
    """An additive log standard deviation, in the rows that say something about variance."""

    def __init__(self, model: Regression, covariates: Covariates, bins: int) -> None:
        self.model, self.free = model, model.projection.free
        self.basis = Tabulated.of(lookups_of(covariates, self.free, bins), self.free)
        self.directions = Directions(self.basis, self.basis.spans)
        self.residuals = model.standardised[self.free]
        self.effect: Floats = np.zeros(self.basis.rows)
        if self.basis.rows < (needed := self.directions.rank + 5):
            raise NotApplicable(
                f"Telling these covariates apart needs at least {needed} rows, and there are "
                f"{self.basis.rows}."
            )

    def left(self, without: Floats | None = None) -> Floats:
        """The coordinates of the scores that the model leaves, perhaps `without` a subspace.

        Projecting the subspace out of the effect is the first step of a refit. Neyman's score,
        which allows for the other directions, needs no more.
        """
        effect, directions = self.effect, self.directions
        if without is not None:
            effect = effect - directions.combine(
                without @ without.T @ directions.coordinates(effect)
            )
        scores = spread_scores((self.residuals / np.exp(effect))[:, None], self.basis.rows)
        return directions.coordinates(scores[:, 0])

    def evened(
        self, laws: list[ScoreLaw], lefts: list[Floats], rng: np.random.Generator
    ) -> list[Floats]:
        """Each law's coordinates, shrunk if its rows have longer tails than the others."""
        subspaces = [law.subspace for law in laws]
        ratios = unevenness(self.directions, self.residuals / np.exp(self.effect), subspaces, rng)
        return [left / np.sqrt(ratio) for left, ratio in zip(lefts, ratios, strict=True)]

    def select(self, null: Floats) -> list[int]:
        """Take in covariates and refit, until the scores point to no other."""
        chosen: list[int] = []
        while len(grown := self._forward(chosen, self.left(), null)) > len(chosen):
            chosen = grown
            self._fit(chosen)
        return chosen

    def reweight(self, members: list[int]) -> None:
        """Replace the residuals by those of weighted least squares, on the same scale as before."""
        self.residuals = weighted_residuals(self.model, self.effect)
        self._fit(members)

    def _fit(self, members: list[int]) -> None:
        basis = self.basis.only(members)
        self.effect = basis.combine(fit_spread(self.residuals, basis))

    def _forward(self, start: list[int], left: Floats, null: Floats) -> list[int]:
        chosen, count = list(start), len(self.basis.lookups)
        while rest := [index for index in range(count) if index not in chosen]:
            known = self.directions.subspace(chosen)
            laws = [ScoreLaw(self.directions.added(index, known), null) for index in rest]
            # Strong effects all have a p-value of 0 in floating point, and then the longest wins.
            pvalue, _, index = min(
                (law.pvalue(left), -law.statistic(left), index)
                for law, index in zip(laws, rest, strict=True)
            )
            if pvalue > _SUSPICION / count:
                break
            chosen.append(index)
        return chosen
