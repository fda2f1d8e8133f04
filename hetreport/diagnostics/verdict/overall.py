"""The verdict: one test of constant variance, fixed in advance."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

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
from hetreport.display import Card, Displayed
from hetreport.errors import NotApplicable
from hetreport.numerics.arrays import Floats, column_squares
from hetreport.numerics.resampling import generator
from hetreport.regression import On, Regression
from hetreport.thresholds import PERMUTED_ROWS

# Fewer residuals have too few orders for a permutation test to hold its size.
_LEAST_ROWS = 7

# A p-value within this factor of alpha could fall on its other side with another seed.
_NEAR = 1.5
_DECIDING = 9_999

# How much each kind of score counts. Trends are the commonest departure, so they count most.
_WEIGHTS = {
    "all trends": 0.6,
    "all shapes": 0.3,
    "fitted": 0.6,
    "trend": 1.0,
    "curve": 0.85,
    "clusters": 0.8,
    "periods": 0.6,
}


@dataclass(frozen=True, repr=False)
class Verdict(Displayed):
    """The outcome of `verdict`.

    Attributes
    ----------
    pvalue : float
        That of the hypothesis of constant variance.
    alpha : float
        The level of the test.
    permutations : int
        The number of resamples behind the p-value.
    approximate : bool
        Whether a shortcut for large data was taken.
    table : pandas.DataFrame
        The scores behind the p-value, each adjusted for having looked at them all.
    dependent : bool
        Whether declared clusters or time were allowed for.
    """

    pvalue: float
    alpha: float
    permutations: int
    approximate: bool
    table: pd.DataFrame
    dependent: bool = False

    @property
    def heteroskedastic(self) -> bool:
        """Whether constant variance is rejected at the level `alpha`."""
        return self.pvalue <= self.alpha

    def _card(self) -> Card:
        found = "is not constant" if self.heteroskedastic else "shows no clear change"
        facts: dict[str, object] = {
            "Finding": f"The error variance {found}, at the level {self.alpha:g}.",
            "p-value": self.pvalue,
            "Permutations": self.permutations,
            "Calibration": note_on(self.approximate, self.dependent),
        }
        return Card("Overall test of constant variance", facts, self.table)


@dataclass(frozen=True)
class _Score:
    kind: str
    covariate: str | None
    evidence: Evidence


def verdict(
    model: Regression,
    *,
    on: On = None,
    alpha: float = 0.05,
    permutations: int = PERMUTATIONS,
    permuted_rows: int = PERMUTED_ROWS,
    seed: int | None = 0,
) -> Verdict:
    """The smallest weighted p-value over a few complementary scores, calibrated by permutation.

    The scores look for a trend in all covariates together, for any smooth shape in all together,
    for a trend along the fitted values, and for a trend (or a difference between levels) and a
    curve in each covariate alone. Standardised residuals are permuted and refitted to find how
    small that minimum gets by chance, so the errors need not be normal. The fitted values are left
    out if `on` leaves out any of the model's variables, or if they are mostly noise. If the default
    number of `permutations` leaves the p-value near `alpha`, 9,999 decide that are the same
    for any `seed`.

    With declared clusters or time the scores are summed by cluster or stretch of time, and those
    sums get random signs instead. Two more scores then look for noisy clusters and noisy periods.

    Parameters
    ----------
    model : Regression
        A fit from `ols`, or a least-squares fit of statsmodels, pyfixest or linearmodels.
    on : str or list of str, optional
        What the variance may depend on: terms in the data's columns, or "fitted". The default is
        the model's terms, with the columns of any weights, clusters and time.
    alpha : float, default 0.05
        The level of the test.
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
    Verdict
        With the `pvalue`, whether the errors are `heteroskedastic`, and the scores' `table`.

    Examples
    --------
    >>> model = hr.ols("foodexp ~ income", "engel.csv")
    >>> result = hr.verdict(model)
    >>> result.heteroskedastic, result.pvalue
    (True, 0.0005)
    """
    check_options(alpha, permutations, permuted_rows)
    rng = generator(seed)
    free = model.projection.free
    covariates = model.candidates(on)
    if free.sum() < _LEAST_ROWS:
        raise NotApplicable(
            f"The overall test needs at least {_LEAST_ROWS} rows that are not fitted exactly, and "
            f"there are {free.sum()}."
        )
    smooth = without_clusters(covariates, model)
    directions = _directions(Tabulated.of(lookups_of(smooth, free, permuted_rows, most_df=2), free))

    def tested(count: int, rng: np.random.Generator) -> pd.DataFrame:
        law = calibration(model, directions, count, permuted_rows, rng)
        scored = law.scored(model.standardised[free])
        scores = list(_scores(directions, smooth.names, scored))
        if _explain_the_mean(covariates, model):
            fitted = directions.coordinates(model.fitted[free])
            scores += _fitted_score(fitted, scored, len(model.columns) - 1)
        for groups in NoisyGroups.among(model, covariates, count, permuted_rows, rng):
            scores.append(_Score(groups.kind, groups.name, groups.evidence()))
        return _table(scores)

    table = tested(permutations, rng)
    if permutations == PERMUTATIONS and 1 / _NEAR < table["pvalue"].min() / alpha < _NEAR:
        table = tested(permutations := _DECIDING, generator(0))
    approximate = model.nobs > permuted_rows
    dependent = bool(model.design.dependence)
    return Verdict(float(table["pvalue"].min()), alpha, permutations, approximate, table, dependent)


def _table(scores: list[_Score]) -> pd.DataFrame:
    kinds = [score.kind for score in scores]
    found = [score.evidence for score in scores]
    return pd.DataFrame(
        {
            "score": kinds,
            "covariate": [score.covariate for score in scores],
            "df": [item.df for item in found],
            "pvalue": adjusted_pvalues(found, [_WEIGHTS[x] / kinds.count(x) for x in kinds]),
        }
    )


def _directions(basis: Tabulated) -> Directions:
    """Each covariate makes two groups: its trend or levels, then its curvature, if it has any."""
    groups = []
    for lookup, span in zip(basis.lookups, basis.spans, strict=True):
        groups += np.split(span, [1 if lookup.curved else len(span)])
    return Directions(basis, groups)


def _scores(directions: Directions, names: list[str], scored: SpreadScores) -> Iterator[_Score]:
    trends = range(0, 2 * len(names), 2)
    found: list[tuple[str, str | None, Floats]] = [
        ("all trends", None, directions.subspace(trends)),
        ("all shapes", None, np.eye(directions.rank)),
    ]
    for index, name in zip(trends, names, strict=True):
        trend = directions.subspace([index])
        found += [("trend", name, trend), ("curve", name, directions.added(index + 1, trend))]
    kinds, covariates, spaces = zip(*(item for item in found if item[2].size), strict=True)
    return map(_Score, kinds, covariates, scored.evidence(list(spaces)))


def _explain_the_mean(covariates: Covariates, model: Regression) -> bool:
    """Whether the fitted values are a mix of these covariates, and not just one of their trends."""
    known = {name for item in covariates for name in item.variables}
    given = model.design.given
    if given:
        return len(covariates) > 1 and all(set(term.columns) <= known for term in given.terms)
    read = {name for term in model.design.formula.parts for name in term.columns}
    return len(model.columns) > 2 and read <= known


def _fitted_score(fitted: Floats, scored: SpreadScores, slopes: int) -> list[_Score]:
    """The trend along the fitted values, given by their coordinates, unless they are too noisy.

    A large error pulls the fit towards itself, so each replicate is scored along fitted values of
    its own: the data's, less the share that is noise, plus its own noise. Under skewed errors the
    pull shifts the score by about √(slopes/F), with F = signal/noise. The replicates know the skew
    too roughly to follow a shift of more than √3.
    """
    null = scored.null
    signal = np.sum(fitted**2)
    noise = column_squares(null.shifts).mean()
    if 3 * signal <= slopes * noise:
        return []
    own = fitted * np.sqrt(max(0, 1 - noise / signal)) + null.shifts
    along = np.sum(own * null.scores, axis=0) / np.sqrt(np.maximum(column_squares(own), 1e-300))
    evidence = replace(scored.evidence([fitted / np.sqrt(signal)])[0], replicates=along**2)
    return [_Score("fitted", None, evidence)]
