"""The rivals against each other: real unequal variance, another scale, missed terms, a few rows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hetreport.data.covariates.covariate import Covariates
from hetreport.numerics.arrays import Integers
from hetreport.numerics.resampling import generator
from hetreport.regression import Regression
from hetreport.rivals.accidents import Suspects, is_few
from hetreport.rivals.respecification import Respecified
from hetreport.rivals.scale import best_scale, has_other_scales
from hetreport.rivals.support import Sample
from hetreport.rivals.terms import Missed, missed_terms

# A lead in support of this much, odds of 7 to 1, is more than chance; a smaller one is close.
MARGIN, DECISIVE = 2.0, 10.0
_SKEWED = 0.1  # the lead of another scale, in each row, that no number of rows gives a slight skew
SLIGHT = 0.1  # a misfit that takes less of the residual variance, unless it moves the estimates
_EXTREMES = 50  # of each set of suspects, which a sample always holds


@dataclass(frozen=True)
class Formulas:
    """What other formulas achieve in a `sample`."""

    sample: Sample
    missed: Missed
    scale: Respecified | None

    @cached_property
    def best(self) -> Respecified:
        sample, rivals = self.sample, filter(None, (self.missed.rival, self.scale))
        return max(rivals, key=lambda x: round(sample.support(x.trial(sample)) - x.cost, 6))


@dataclass(frozen=True)
class Contest:
    """Each rival's support, less that of the user's formula with a constant variance.

    The `flagged` rows stand `apart` if neither a long tail nor a spread explains them. A few such
    are `accidents`, perhaps `explained` by another formula. `rows` is their rival's support; but if
    they are not apart and one row is influential, it is that row's.
    The errors are `skewed` if another scale explains the rows or leads by far.
    The `formulas` were sought without such rows if these alone would have made a pattern.
    """

    real: float
    terms: float | None
    scale: float | None
    rows: float | None
    formulas: Formulas
    flagged: Suspects | None
    apart: bool
    accidents: bool
    explained: bool
    skewed: bool
    without_rows: bool


def hold_contest(
    model: Regression,
    covariates: Covariates,
    drawn: Integers,
    candidates: list[Suspects],
    influential: Suspects | None,
    alpha: float,
    most_bent: int | None = None,
) -> Contest:
    """`drawn` are the rows to compare in, and `alpha` is the level for a missed term.

    Curves are sought in all covariates, or only in the `most_bent`.
    """
    extremes = [
        model.projection.with_mates(_extremes(item), generator(0))
        for item in (*candidates, influential)
        if item
    ]
    sample = Sample.of(model, covariates, np.unique(np.concatenate([drawn, *extremes])))
    own = Respecified(model.design.formula)
    constant, real = sample.support(sample.own, constant=True), sample.support(sample.own)

    lead, flagged = _best_suspects(sample, own, candidates, real)
    apart = flagged is not None and min(lead or 0, flagged.evidence) > MARGIN
    accidents = flagged if flagged and apart and is_few(len(flagged.rows), model.nobs) else None
    if influential and not apart:
        lead = influential.support(sample, own) - real

    cleared = real + (lead or 0) if accidents else real  # the user's formula, at its best

    formulas, without_rows = _formulas(sample, own, alpha, most_bent), False
    if aside := [item.rows for item in (accidents, influential) if item]:
        # A missed curve makes the rows at its ends stand out, and a few stray rows make a curve.
        # Only the curve is still there without them.
        others = sample.take(~np.isin(sample.rows, np.concatenate(aside)))
        if without_rows := _gain(others, formulas.best) <= MARGIN:
            # Far covariates are what a logarithm is for, so a scale that the others bear stays.
            borne = formulas.scale and _gain(others, formulas.scale) > -MARGIN
            formulas = _formulas(others, own, alpha, most_bent, formulas.scale if borne else None)

    def support(rival: Respecified | None) -> float | None:
        """A formula may leave the accidents aside too, and must if it was sought without them."""
        if rival is None or rival == own:
            return None
        if not without_rows:
            found = [sample.support(rival.trial(sample)) - rival.cost]
            return max([*found, accidents.support(sample, rival)] if accidents else found)
        return cleared + _gain(formulas.sample, rival) - rival.cost

    terms, scale = support(formulas.missed.rival), support(formulas.scale)
    explained = False
    if accidents and not without_rows:
        best = formulas.best
        whole = sample.support(best.trial(sample)) - best.cost
        fits = whole > max(accidents.support(sample, best) - MARGIN, cleared)
        explained = fits and (best.power != 1 or _matters(formulas.missed, alpha))
    needed = (real if explained else cleared) + max(DECISIVE, _SKEWED * len(sample.rows))
    skewed = (explained and formulas.best.power != 1) or (scale is not None and scale > needed)
    return Contest(
        real=real - constant,
        terms=None if terms is None else terms - constant,
        scale=None if scale is None else scale - constant,
        rows=None if lead is None else lead + real - constant,
        formulas=formulas,
        flagged=flagged,
        apart=apart,
        accidents=accidents is not None,
        explained=explained,
        skewed=skewed,
        without_rows=without_rows,
    )


def _best_suspects(
    sample: Sample, own: Respecified, candidates: list[Suspects], real: float
) -> tuple[float, Suspects] | tuple[None, None]:
    """With their lead over a real spread. Rows that it explains far better are not even named."""

    def merit(pair: tuple[float, Suspects]) -> tuple[bool, float]:
        lead, evidence = pair[0], pair[1].evidence
        return min(lead, evidence) > MARGIN, round(lead + evidence, 6)

    leads = ((item.support(sample, own) - real, item) for item in candidates)
    named = [pair for pair in leads if pair[0] > -2 * MARGIN]
    return max(named, key=merit) if named else (None, None)


def _gain(sample: Sample, rival: Respecified) -> float:
    return sample.support(rival.trial(sample)) - sample.support(sample.own)


def _extremes(found: Suspects) -> Integers:
    distances = np.abs(found.standing.residuals / found.standing.deviations)[found.rows]
    return found.rows[np.argsort(-distances, kind="stable")[:_EXTREMES]]


def _formulas(
    sample: Sample,
    own: Respecified,
    alpha: float,
    most_bent: int | None,
    scale: Respecified | None = None,
) -> Formulas:
    """A scale comes with the terms that it would miss in turn, so that it is the last change."""
    if scale is None and has_other_scales(sample.model.design):
        scale = best_scale(sample)
        if _matters(further := missed_terms(sample, scale, alpha, most_bent), alpha):
            scale = further.rival
    return Formulas(sample, missed_terms(sample, own, alpha, most_bent), scale)


def _matters(missed: Missed, alpha: float) -> bool:
    return missed.share >= SLIGHT and (missed.pvalue or 1) <= alpha
