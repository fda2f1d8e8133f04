"""Which covariates the variance depends on, each judged given the others."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hetreport.data.covariates.covariate import Covariates
from hetreport.data.covariates.tabulated import Tabulated, lookups_of
from hetreport.diagnostics.verdict.calibration import (
    PERMUTATIONS,
    calibration,
    check_options,
    note_on,
)
from hetreport.diagnostics.verdict.evidence import Evidence, adjusted_pvalues
from hetreport.diagnostics.verdict.noisy_groups import NoisyGroups, without_clusters
from hetreport.diagnostics.verdict.scores import Directions, SpreadScores
from hetreport.diagnostics.verdict.spread import fit_spread, weighted_residuals
from hetreport.display import Card, Displayed
from hetreport.errors import NotApplicable
from hetreport.numerics.arrays import Floats
from hetreport.numerics.resampling import generator
from hetreport.regression import On, Regression
from hetreport.thresholds import PERMUTED_ROWS
from hetreport.variance.defaults import defaults_for

_SUSPICION = 0.05  # the family-wise level at which a covariate enters the working model


@dataclass(frozen=True, repr=False)
class Identification(Displayed):
    """The outcome of `identify_covariates`.

    Attributes
    ----------
    selected : list of str
        The covariates whose `pvalue` is at most `alpha`.
    table : pandas.DataFrame
        By covariate: `statistic`, `df`, `pvalue`, `marginal_pvalue` and `selected`. `pvalue` is
        given the other covariates and `marginal_pvalue` ignores them. Both are adjusted for the
        number of covariates. A covariate that the others determine has `df` 0 and no `pvalue`.
    alpha : float
        The family-wise level.
    permutations : int
        The number of resamples behind the p-values.
    approximate : bool
        Whether a shortcut for large data was taken.
    dependent : bool
        Whether declared clusters or time were allowed for.
    """

    selected: list[str]
    table: pd.DataFrame
    alpha: float
    permutations: int
    approximate: bool
    dependent: bool = False

    def _card(self) -> Card:
        facts: dict[str, object] = {
            "Selected": self.selected or "none",
            "Family-wise level": self.alpha,
            "Calibration": note_on(self.approximate, self.dependent),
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

    Declared clusters and time are allowed for as in the verdict, and are candidates themselves.

    Parameters
    ----------
    model : Regression
        A fit from `ols`, or a least-squares fit of statsmodels, pyfixest or linearmodels.
    on : str or list of str, optional
        What the variance may depend on: terms in the data's columns, or "fitted". The default is
        the model's terms, with the columns of any weights, clusters and time.
    alpha : float, default 0.05
        The family-wise level at which a covariate is selected.
    permutations : int, default 1999
        The number of resamples behind the p-values.
    permuted_rows : int, optional
        With more rows the result is `approximate`: only this many of the most influential are
        resampled, the rest enter by their normal limit, and a covariate is rounded to about this
        many values.
    seed : int or None, default 0
        The seed of the random numbers. None gives other ones in each call.

    Returns
    -------
    Identification
        With the names that were `selected`, and a `table` of each covariate's p-values.

    Examples
    --------
    >>> model = hr.ols("foodexp ~ income", "engel.csv")
    >>> hr.identify_covariates(model).selected
    ['income']
    """
    check_options(alpha, permutations, permuted_rows)
    rng = generator(seed)
    candidates = model.candidates(on)
    approximate = model.nobs > permuted_rows
    covariates = without_clusters(candidates, model)
    dependent = bool(model.design.dependence)
    working = _WorkingModel(model, covariates, permutations, permuted_rows, rng)
    directions = working.directions
    plain = working.left()
    suspects = working.select(plain)
    if suspects and defaults_for(model.design.dependence).residuals == "weighted":
        # In many rows the first weights are as good as the second.
        for _ in range(1 if approximate else 2):
            working.reweight()
    shared = working.left() if suspects else plain
    names = covariates.names
    own = directions.own(_spared(covariates))
    spaces = [directions.subspace([index]) for index in range(len(names))]
    alone = list(zip(names, plain.evidence(spaces), strict=True))
    given = list(zip(names, shared.evidence(own), strict=True))
    for index in suspects:
        given[index] = names[index], working.left(own[index]).evidence([own[index]])[0]
    for groups in NoisyGroups.among(model, candidates, permutations, permuted_rows, rng):
        alone.append((groups.name, groups.evidence()))
        # A slow covariate makes noisy periods, even if its own test is too weak to select it.
        effect = working.effect_without(groups.name, everyone=groups.kind == "periods")
        given.append((groups.name, groups.evidence(effect)))
    table = _clearest(given).assign(marginal_pvalue=_clearest(alone)["pvalue"])
    # Clusters that are too small to be judged keep their line.
    table = table.reindex(list(dict.fromkeys([*candidates.names, *table.index])))
    table = table.fillna({"statistic": 0, "df": 0}).astype({"df": int})
    table["selected"] = table["pvalue"] <= alpha
    selected = table.index[table["selected"]].tolist()
    return Identification(selected, table, alpha, permutations, approximate, dependent)


def _spared(covariates: Covariates) -> list[set[int]]:
    """A covariate allows for all others, except the interactions that contain it."""
    crossed = {index: x.variables for index, x in enumerate(covariates) if x.kind == "interaction"}
    return [
        {index, *(other for other, variables in crossed.items() if item.variables < variables)}
        for index, item in enumerate(covariates)
    ]


def _clearest(named: list[tuple[str, Evidence]]) -> pd.DataFrame:
    """A line for each covariate. The time has two statistics, and gets the more significant."""
    names, found = zip(*named, strict=True)
    table = pd.DataFrame(
        {
            "statistic": [round(item.statistic, 12) for item in found],
            "df": [item.df for item in found],
            "pvalue": adjusted_pvalues(found, [1.0] * len(found)),
        },
        index=pd.Index(names, name="covariate"),
    )
    table["pvalue"] = table["pvalue"].where(table["df"] > 0)
    table = table.sort_values("pvalue", kind="stable")
    return table[~table.index.duplicated()]


class _WorkingModel:
    """An additive log standard deviation, in the rows that say something about variance."""

    def __init__(
        self,
        model: Regression,
        covariates: Covariates,
        permutations: int,
        permuted_rows: int,
        rng: np.random.Generator,
    ) -> None:
        self.model = model
        self.names = covariates.names
        free = model.projection.free
        self.basis = Tabulated.of(lookups_of(covariates, free, permuted_rows), free)
        self.directions = Directions(self.basis, self.basis.spans)
        self.residuals = model.standardised[free]
        self.effect: Floats = np.zeros(self.basis.rows)
        self.members: list[int] = []
        if self.basis.rows < (needed := self.directions.rank + 5):
            raise NotApplicable(
                f"Telling these covariates apart needs at least {needed} rows, and there are "
                f"{self.basis.rows}."
            )
        self.law = calibration(model, self.directions, permutations, permuted_rows, rng)

    def left(self, without: Floats | None = None) -> SpreadScores:
        """The scores that the model leaves, perhaps `without` a subspace.

        Projecting the subspace out of the effect is the first step of a refit. Neyman's score,
        which allows for the other directions, needs no more.
        """
        effect = self.effect
        directions = self.directions
        if without is not None:
            inside = without.T @ directions.coordinates(effect)
            effect = effect - directions.combine(without @ inside)
        return self.law.scored(self.residuals / np.exp(effect))

    def effect_without(self, name: str, *, everyone: bool) -> Floats:
        """The effect of the model's other covariates, or of `everyone` else."""
        among = range(len(self.names)) if everyone else self.members
        others = [index for index in among if self.names[index] != name]
        return self.effect if others == self.members else self._effect_of(others)

    def select(self, left: SpreadScores) -> list[int]:
        """Take in covariates and refit, until the scores that are `left` point to no other."""
        while len(grown := self._forward(left)) > len(self.members):
            self.members, self.effect = grown, self._effect_of(grown)
            left = self.left()
        return self.members

    def reweight(self) -> None:
        """Replace the residuals by those of weighted least squares, on the same scale as before."""
        self.residuals = weighted_residuals(self.model, self.effect)
        self.effect = self._effect_of(self.members)

    def _effect_of(self, members: list[int]) -> Floats:
        if not members:
            return np.zeros(self.basis.rows)
        basis = self.basis.only(members)
        return basis.combine(fit_spread(self.residuals, basis))

    def _forward(self, left: SpreadScores) -> list[int]:
        chosen = list(self.members)
        count = len(self.names)
        while rest := [index for index in range(count) if index not in chosen]:
            known = self.directions.subspace(chosen)
            found = left.evidence([self.directions.added(index, known) for index in rest])
            # Strong effects all have a p-value of 0 in floating point, and then the longest wins.
            # Of covariates that tie up to rounding error, the first does.
            pvalue, _, index = min(
                (float(f"{item.pvalue:.5g}"), -float(f"{item.statistic:.7g}"), index)
                for item, index in zip(found, rest, strict=True)
            )
            if pvalue > _SUSPICION / count:
                break
            chosen.append(index)
        return chosen
