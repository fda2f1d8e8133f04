"""The information ratios of Zhou, Song and Thompson (2015), and their two-step procedure."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy import linalg

from hetreport.data.covariates.additive import spans
from hetreport.data.covariates.covariate import Covariates
from hetreport.data.covariates.tabulated import Tabulated, lookups_of
from hetreport.diagnostics.battery.procedure import Side, pvalue_of
from hetreport.diagnostics.battery.pvalues import null_samples, refitted_samples
from hetreport.diagnostics.ratios.bootstrap import (
    RatioTests,
    partial_bootstrap,
    resistant_residuals,
)
from hetreport.diagnostics.verdict.scores import Directions
from hetreport.display import Card, Displayed
from hetreport.errors import InputError, NotApplicable, check_choice, check_count, check_share
from hetreport.numerics.arrays import Floats, Integers, Mask, batches, column_squares, row_squares
from hetreport.numerics.basis import Factorisation
from hetreport.numerics.resampling import check_replicates, generator
from hetreport.numerics.scaling import centred_basis, standardise
from hetreport.numerics.tails import chi_squared_pvalue, normal_tails
from hetreport.regression import On, Regression
from hetreport.thresholds import EXACT_ROWS, PERMUTED_ROWS

Sets: TypeAlias = Mapping[str, Sequence[str]] | None

_SIDES: dict[str, Side] = {"increasing": "upper", "decreasing": "lower", "two-sided": "both"}


@dataclass(frozen=True, repr=False)
class InformationRatios(Displayed):
    """`table` has the ratio, z and p-value of each design column or set; `selected` is step two.

    `spread_check` tests the paper's assumption A3 for each selected term: that its own spread does
    not depend on the other covariates. It has the columns statistic, df, pvalue and doubtful. A
    doubtful term may have been selected for another covariate's effect on the error variance.

    All those follow the paper. `bootstrap` has p-values from resampled residuals, which are the
    ones to trust. It `picked` the terms whose adjusted p-value is significant, and `picked_check`
    is their spread check. `dominant` has, for each term, the `row` that supplies the largest
    `share` of its ratio's variance, and that row's `position` among those used.
    """

    table: pd.DataFrame
    pooled_ratio: float
    pooled_z: float
    pooled_pvalue: float
    hybrid_pvalue: float
    selected: list[str]
    alternative: str
    screened: bool
    spread_check: pd.DataFrame
    bootstrap: RatioTests
    picked: list[str]
    picked_check: pd.DataFrame
    dominant: pd.DataFrame

    def _card(self) -> Card:
        check = self.spread_check
        facts: dict[str, object] = {
            "Pooled ratio": self.pooled_ratio,
            "Pooled p-value (two-sided)": self.pooled_pvalue,
            "Hybrid p-value": self.hybrid_pvalue,
            "Alternative for the columns": self.alternative,
            "Selected": self.selected or "none",
            "Doubtful, as their spread follows other covariates": list(check.index[check.doubtful]),
            "Bootstrap p-value of the largest ratio": self.bootstrap.pvalue,
            "Picked by the bootstrap": self.picked or "none",
        }
        table = self.table.assign(bootstrap_pvalue=self.bootstrap.table["pvalue"])
        return Card("Information ratios" + ", screened" * self.screened, facts, table)


def information_ratios(
    model: Regression,
    *,
    on: On = None,
    alternative: str = "increasing",
    alpha: float = 0.05,
    sets: Sets = None,
    screen: bool = False,
    replicates: int = 999,
    exact_rows: int = EXACT_ROWS,
    seed: int | None = 0,
) -> InformationRatios:
    """The ratio of the sandwich to the classical variance of each coefficient, and pooled.

    A ratio is Σ wᵢ eᵢ² / mean(e²), where w is the leverage that the centred column adds to the
    others, or the mean leverage for the pooled ratio (Zhou, Song and Thompson, 2015). With normal
    multipliers the paper's perturbed statistic (7) is exactly normal, so z = (ratio − 1)/‖a‖. One
    row can supply most of ‖a‖ and so hide a large ratio, which the `bootstrap` finds.

    Step one is the hybrid of the pooled test and the columns' tests. If it rejects, step two
    selects the columns with p ≤ alpha / their number.

    Parameters
    ----------
    model : Regression
        A model from `ols`.
    on : str or sequence of str, optional
        The candidates, which may lie outside the formula. By default, the model's covariates.
    alternative : {"increasing", "decreasing", "two-sided"}, default "increasing"
        For the columns' tests. "increasing" means a variance that grows away from the column's
        centre, and so a ratio above 1. The pooled test is always two-sided.
    alpha : float, default 0.05
        The level of both steps.
    sets : dict, optional
        Maps a name to covariates or columns that are tested as one, in place of each alone.
    screen : bool, default False
        Make the others perpendicular to each column in turn, so that they cannot mask it.
    replicates : int, default 999
        The number of bootstrap samples.
    exact_rows : int, optional
        Above this many rows, only those that weigh most are resampled.
    seed : int or None, default 0
        The seed of the random numbers. None gives other ones in each call.

    Returns
    -------
    InformationRatios
        `table` has the ratio, z and p-value of each column or set, `hybrid_pvalue` is step one and
        `selected` step two. `bootstrap.table` has p-values that hold for heavier tails too, and
        `dominant` the row behind most of each ratio's variance.

    Examples
    --------
    >>> model = hr.ols("foodexp ~ income", "engel.csv")
    >>> ratios = hr.information_ratios(model)
    >>> print(round(ratios.pooled_ratio))
    13
    >>> round(ratios.hybrid_pvalue, 2), ratios.bootstrap.pvalue < 0.01
    (0.12, True)
    """
    check_ratio_options({"alternative": alternative, "sets": sets, "screen": screen})
    check_share("alpha", alpha)
    check_replicates(replicates)
    check_count("exact_rows", exact_rows, 0)
    # A row with leverage 1 has no residual, and would pass for a row without variance.
    covariates = model.covariates(on)
    free = model.projection.free
    residuals = model.residuals[free, None]
    if np.ptp(residuals**2) < 1e-10 * model.variance:
        raise NotApplicable("The residuals all have the same size.")
    basis = centred_basis(covariates.matrix[free])
    groups = _groups(covariates, basis.kept, sets)
    scores = _scores(basis, list(groups.values()), screen)
    ratios, z = (values[:, 0] for values in scores.ratios(residuals))
    table = pd.DataFrame({"ratio": ratios[1:], "z": z[1:]}, index=pd.Index(groups, name="term"))
    table["pvalue"] = [_pvalue(value, alternative) for value in z[1:]]
    pooled = _pvalue(z[0], "two-sided")
    hybrid = min(1.0, 2 * min(pooled, len(table) * float(table["pvalue"].min())))
    chosen = (table["pvalue"] <= alpha / len(table)) & (hybrid <= alpha)
    drawn = _replicates(model, scores, replicates, model.nobs > exact_rows, generator(seed))
    bootstrap = RatioTests.of(
        table.index, np.c_[ratios, drawn[0]], np.c_[z, drawn[1]], _SIDES[alternative]
    )
    picked = bootstrap.table["adjusted_pvalue"] <= alpha

    @lru_cache(maxsize=1)
    def checked(*names: str) -> pd.DataFrame:
        contrasts = dict(zip(groups, scores.contrasts[1:], strict=True))
        terms = {name: (basis.kept[groups[name]], contrasts[name]) for name in names}
        return _spread_check(covariates, free, terms, alpha)

    positions, shares = scores.dominant(residuals[:, 0])
    positions = np.flatnonzero(free)[positions]
    dominant = {"row": model.labels[positions].tolist(), "position": positions, "share": shares}
    return InformationRatios(
        table=table,
        pooled_ratio=float(ratios[0]),
        pooled_z=float(z[0]),
        pooled_pvalue=pooled,
        hybrid_pvalue=hybrid,
        selected=list(table.index[chosen]),
        alternative=alternative,
        screened=bool(screen),
        spread_check=checked(*table.index[chosen]),
        bootstrap=bootstrap,
        picked=list(table.index[picked]),
        picked_check=checked(*table.index[picked]),
        dominant=pd.DataFrame(dominant, table.index),
    )


def check_ratio_options(options: Mapping[str, Any]) -> None:
    """What can be checked without the data."""
    for name in options:
        check_choice("option of the ratios called", name, ["on", "alternative", "sets", "screen"])
    check_choice("alternative", options.get("alternative", "increasing"), _SIDES)
    screen = options.get("screen")
    if screen not in (None, True, False):
        raise InputError(f"screen must be True or False, but is {screen!r}.")
    sets = options.get("sets")
    if sets is not None and not (
        isinstance(sets, Mapping) and all(isinstance(each, Iterable) for each in sets.values())
    ):
        raise InputError("sets must map each name to a list, such as {'size': ['x1', 'x2']}.")


def check_sets(covariates: Covariates, sets: Sets) -> None:
    _groups(covariates, np.arange(len(covariates.column_names)), sets)


@dataclass(frozen=True)
class RatioScores:
    """`contrasts` are the rows' weights less 1/n: the pooled ones, then each kept column's."""

    contrasts: Floats
    kept: Integers

    def __call__(self, residuals: Floats) -> tuple[Floats, Floats]:
        """The pooled z (B) and the columns' z (k×B) of residuals with one sample in each column."""
        z = self.ratios(residuals)[1]
        return z[0], z[1:]

    def ratios(self, residuals: Floats) -> tuple[Floats, Floats]:
        contrasts = self.contrasts
        rows = len(residuals)
        squares = residuals**2
        excess = squares / squares.mean(axis=0) - 1
        shift = contrasts @ excess
        fourth = excess**2
        # The paper's ‖a‖², multiplied out so that a batch is three matrix products.
        variance = contrasts**2 @ fourth - 2 * shift / rows * (contrasts @ fourth)
        variance += shift**2 / rows * (fourth.mean(axis=0) - 1)
        return 1 + shift, shift / np.sqrt(np.maximum(variance, 1e-300))

    def dominant(self, residuals: Floats) -> tuple[Integers, Floats]:
        """For each column, the row with the largest term a² of its ‖a‖², and that term's share."""
        excess = residuals**2 / np.mean(residuals**2) - 1
        rows = []
        shares = []
        for contrast in self.contrasts[1:]:
            shift = contrast @ excess / len(excess)
            terms = ((contrast - shift) * excess - shift) ** 2
            rows.append(terms.argmax())
            shares.append(terms.max() / (terms.sum() or 1))
        return np.array(rows), np.array(shares)


def _replicates(
    model: Regression, scores: RatioScores, count: int, large: bool, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Ratios, and the z of the samples that the battery's tests draw with the same seed."""
    if large:
        return partial_bootstrap(scores.contrasts, model, count, rng)
    free = model.projection.free
    z = [scores.ratios(batch[free])[1] for batch in null_samples(model, "bootstrap", count, rng)]
    samples = refitted_samples(model, resistant_residuals(model), count, rng)
    return np.hstack([scores.ratios(batch[free])[0] for batch in samples]), np.hstack(z)


def ratio_scores(covariate_matrix: Floats) -> RatioScores:
    """A function from a batch of residuals to the z of the pooled ratio and of each column's."""
    basis = centred_basis(covariate_matrix)
    return _scores(basis, [[index] for index in range(basis.rank)], screen=False)


def _scores(basis: Factorisation, groups: list[list[int]], screen: bool) -> RatioScores:
    if basis.rank == 0:
        raise NotApplicable("The covariates differ only in rows that are fitted exactly.")
    rows = len(basis.q)
    # In q's coordinates, r holds the columns, and its inverse their residuals on all the others.
    axes = basis.r if screen else linalg.solve_triangular(basis.r, np.eye(basis.rank)).T
    contrasts = np.empty((len(groups) + 1, rows))
    contrasts[0] = row_squares(basis.q) / basis.rank
    for batch in batches(len(groups), rows):
        spaces = [np.linalg.qr(axes[:, group])[0] for group in groups[batch]]
        directions = np.hstack(spaces).T @ basis.q.T
        for contrast, span in zip(contrasts[1:][batch], spans(spaces), strict=True):
            contrast[:] = column_squares(directions[span]) / len(span)
    contrasts -= 1 / rows
    # A balanced dummy weighs all rows alike, so its ratio is 1 whatever the variance.
    contrasts[np.ptp(contrasts, axis=1) < 1e-9 / rows] = 0
    return RatioScores(contrasts, basis.kept)


def _groups(covariates: Covariates, kept: Integers, sets: Sets) -> dict[str, list[int]]:
    """The table's terms, each with its positions among the kept columns."""
    names = np.array(covariates.column_names, dtype=object)[kept].tolist()
    known: dict[str, tuple[str, ...]] = {name: (name,) for name in covariates.column_names}
    known |= {item.name: item.column_names for item in covariates}
    groups = {}
    for label, members in (sets or {}).items():
        columns: set[str] = set()
        for member in [members] if isinstance(members, str) else members:
            check_choice("covariate or column", member, known)
            columns.update(known[member])
        groups[label] = [index for index, name in enumerate(names) if name in columns]
        if not groups[label]:
            raise InputError(f"The set {label!r} has no column that adds to the other covariates.")
    taken = {index for group in groups.values() for index in group}
    single = {name: [index] for index, name in enumerate(names) if index not in taken}
    clashes = [label for label in groups if label in single]
    if clashes:
        raise InputError(f"The set {clashes[0]!r} has the name of a column outside it.")
    return single | groups


def _spread_check(
    covariates: Covariates, free: Mask, terms: dict[str, tuple[Integers, Floats]], alpha: float
) -> pd.DataFrame:
    """n·R² of each term's weights on the trends and curves of the covariates in other variables."""
    owners = [item.variables for item in covariates for _ in item.column_names]
    lengths = np.zeros(len(terms))
    df = np.zeros(len(terms), dtype=int)
    if terms:
        basis = Tabulated.of(lookups_of(covariates, free, PERMUTED_ROWS, most_df=2), free)
        directions = Directions(basis, basis.spans)

        @lru_cache(maxsize=1)  # a factor's columns follow one another
        def apart_from(own: frozenset[str]) -> Floats:
            return directions.subspace(i for i, x in enumerate(covariates) if not x.variables & own)

        for index, (columns, weights) in enumerate(terms.values()):
            others = apart_from(frozenset().union(*(owners[column] for column in columns)))
            coordinates = others.T @ directions.coordinates(standardise(weights[:, None])[:, 0])
            lengths[index] = np.sum(coordinates**2)
            df[index] = len(coordinates)
    pvalues = chi_squared_pvalue(np.maximum(df, 1), lengths)
    doubtful = pvalues * len(terms) <= alpha
    return pd.DataFrame(
        {"statistic": lengths, "df": df, "pvalue": pvalues, "doubtful": doubtful},
        index=pd.Index(terms, name="term", dtype=object),
    )


def _pvalue(z: float, alternative: str) -> float:
    return pvalue_of(normal_tails(z), _SIDES[alternative])
