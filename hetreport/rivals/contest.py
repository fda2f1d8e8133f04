"""The rivals against each other: real unequal variance, another scale, missed terms, a few rows."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from hetreport.data.covariates.covariate import Covariates
from hetreport.numerics.arrays import Integers
from hetreport.numerics.resampling import generator
from hetreport.regression import Regression
from hetreport.rivals.formulas import Formulas, FormulaSearch
from hetreport.rivals.outliers import OutlierSet, is_few
from hetreport.rivals.respecification import Respecified
from hetreport.rivals.support import DECISIVE, MARGIN, ComparisonRows

# What the rows that stand out most are taken for:
#   tail       a long tail or the unequal spread accounts for them, or there are none
#   group      they stand apart, but are too many to be mistakes
#   gross      they stand apart and are few: gross errors, to be checked
#   explained  they would be gross errors, but another formula fits them
OutlierKind = Literal["tail", "group", "gross", "explained"]

_SKEWED = 0.1  # the lead of another scale, in each row, that no number of rows gives a slight skew
_EXTREMES = 50  # rows of each set of outliers, which a sample of a large table always holds


@dataclass(frozen=True)
class RivalScores:
    """Each rival's support, less that of the user's formula with a constant variance.

    It is None where there is no such rival. `rows` is the support for setting the outliers aside;
    but if those are only a tail and one row is influential, it is that row's. The errors are
    `skewed` if another scale explains the outliers, or leads by far.
    """

    real: float
    terms: float | None
    scale: float | None
    rows: float | None
    outliers: OutlierKind
    skewed: bool


@dataclass(frozen=True)
class Rivals:
    """The `scores`, with the formulas and the `flagged` rows that they are about."""

    scores: RivalScores
    formulas: Formulas
    flagged: OutlierSet | None


def score_rivals(
    model: Regression,
    covariates: Covariates,
    drawn: Integers,
    candidates: list[OutlierSet],
    influential: OutlierSet | None,
    search: FormulaSearch,
) -> Rivals:
    """Find the best rival of each kind, and score all of them in the rows that were `drawn`."""
    sets = list(filter(None, (*candidates, influential)))
    extremes = [model.projection.with_mates(x.furthest(_EXTREMES), generator(0)) for x in sets]
    sample = ComparisonRows.of(model, covariates, np.unique(np.concatenate([drawn, *extremes])))
    own = Respecified(model.design.formula)
    real = sample.support(sample.own)

    flagged = _best_set(sample, own, candidates)
    kind = _kind_of(flagged, model.nobs)
    rows = flagged.support if flagged else None
    if influential and kind == "tail":
        rows = influential.support(sample, own)
    gross = flagged if kind == "gross" else None

    aside = [row for item in (gross and gross.found, influential) if item for row in item.rows]
    formulas = search.run(sample, np.array(aside, dtype=int))
    scorer = _FormulaScorer(sample, formulas, gross)
    scale = scorer.support(formulas.scale)
    terms = scorer.support(formulas.missed.rival)

    if scorer.explains_outliers(search):
        kind = "explained"
    by_far = max(DECISIVE, _SKEWED * len(sample.rows))
    skewed = scale is not None and scale > scorer.baseline + by_far
    if kind == "explained" and formulas.best.power != 1:
        skewed = True

    constant = sample.support(sample.own, constant=True)
    scores = RivalScores(
        real=real - constant,
        terms=_less(terms, constant),
        scale=_less(scale, constant),
        rows=_less(rows, constant),
        outliers=kind,
        skewed=skewed,
    )
    return Rivals(scores, formulas, flagged.found if flagged else None)


@dataclass(frozen=True)
class _ScoredSet:
    """The `support` for setting some rows aside, and its `lead` over really unequal variance."""

    found: OutlierSet
    support: float
    lead: float

    @property
    def apart(self) -> bool:
        """Whether neither an unequal spread nor a long tail accounts for the rows."""
        return min(self.lead, self.found.evidence) > MARGIN


def _best_set(
    sample: ComparisonRows, own: Respecified, candidates: list[OutlierSet]
) -> _ScoredSet | None:
    """Rows that an unequal spread explains far better are not even named."""
    real = sample.support(sample.own)
    named = []
    for found in candidates:
        support = found.support(sample, own)
        if support - real > -2 * MARGIN:
            named.append(_ScoredSet(found, support, support - real))
    return max(named, key=lambda x: (x.apart, round(x.lead + x.found.evidence, 6)), default=None)


def _kind_of(flagged: _ScoredSet | None, rows: int) -> OutlierKind:
    if flagged is None or not flagged.apart:
        return "tail"
    return "gross" if is_few(len(flagged.found.rows), rows) else "group"


@dataclass(frozen=True)
class _FormulaScorer:
    """Scores formulas in the whole `sample`, where each may set the `gross` errors aside too."""

    sample: ComparisonRows
    formulas: Formulas
    gross: _ScoredSet | None

    @property
    def baseline(self) -> float:
        """The support of the user's formula at its best."""
        return self.gross.support if self.gross else self.sample.support(self.sample.own)

    def support(self, rival: Respecified | None) -> float | None:
        if rival is None:
            return None
        if self.formulas.without_outliers:  # so it gets no credit for fitting them
            return self.baseline + rival.gain(self.formulas.sample) - rival.cost
        if self.gross is None:
            return rival.support(self.sample)
        return max(rival.support(self.sample), self.gross.found.support(self.sample, rival))

    def explains_outliers(self, search: FormulaSearch) -> bool:
        """Whether the best formula fits the gross errors about as well as setting them aside."""
        if self.gross is None or self.formulas.without_outliers:
            return False
        best = self.formulas.best
        if best.power == 1 and not search.matters(self.formulas.missed):
            return False  # such terms will not be advised, so the rows must still be reported
        without = self.gross.found.support(self.sample, best)
        return best.support(self.sample) > without - MARGIN


def _less(support: float | None, baseline: float) -> float | None:
    return None if support is None else support - baseline
