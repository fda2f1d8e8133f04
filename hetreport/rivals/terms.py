"""The search for the plainest terms that mend a formula."""

from dataclasses import dataclass
from functools import cached_property
from math import log

import numpy as np

from hetreport.data.covariates.additive import spans
from hetreport.data.covariates.covariate import Covariate, Covariates
from hetreport.data.covariates.tabulated import lookups_of
from hetreport.data.formula.terms import Term
from hetreport.inference.block_sums import added_directions, added_pvalues
from hetreport.numerics.arrays import Floats, row_squares
from hetreport.numerics.tails import chi_squared_pvalue
from hetreport.rivals.candidates import CandidateTerm, candidate_terms, flexible_terms
from hetreport.rivals.cross_validation import left_out_errors, predicts_better
from hetreport.rivals.respecification import Respecified
from hetreport.rivals.scale import loggable
from hetreport.rivals.support import ComparisonRows, MeanModel

SLIGHT = 0.1  # a misfit that takes less of the residual variance, unless it moves the estimates

_MOST_ADDED = 3
_WORTH_ADDING = 0.04  # the share of the residual variance that a further term or column must take
_ROWS_PER_TERM = 20  # that each curve or product of a formula needs, beyond the first
_LEAST_DF = 5  # left after a term
_FINALISTS = 2  # terms that get the likelihood ratio test, which is costly
_EXACT = 1e-12  # of the residual variance, below which only rounding is left


@dataclass(frozen=True)
class Missed:
    """The `terms` that a formula missed, and the `share` of its residual variance in them.

    `pvalue` is that of the clearest candidate, adjusted for their number; None without any. The
    best candidate that predicts better is taken whatever that is. `effects` are what each term adds
    to the fit. `rival` is the mended formula, or None if no mend is plain enough to advise.
    """

    pvalue: float | None = None
    share: float = 0.0
    terms: tuple[Term, ...] = ()
    effects: tuple[Floats, ...] = ()
    rival: Respecified | None = None


@dataclass(frozen=True)
class _Addition:
    """A candidate that adds orthonormal `directions` to a `start` with these `residuals`."""

    candidate: CandidateTerm
    start: MeanModel
    residuals: Floats
    directions: Floats

    @property
    def df(self) -> int:
        return int(self.directions.shape[1])

    @cached_property
    def share(self) -> float:
        """The fall in the residual variance, so that chance alone gives about 0."""
        score = self.residuals @ self.directions
        unexplained = 1 - score @ score / (self.residuals @ self.residuals)
        df = self.start.projection.df
        return float(1 - unexplained * df / (df - self.df))

    @property
    def left_out_errors(self) -> Floats:
        left = self.residuals - self.directions @ (self.residuals @ self.directions)
        return left_out_errors(left, self.start.projection.leverage + row_squares(self.directions))

    @cached_property
    def mean_model(self) -> MeanModel:
        return self.start.adding(self.candidate.columns)


@dataclass(frozen=True)
class _Round:
    """The `leading` additions to one formula, best first. They were chosen among `choices`."""

    leading: list[_Addition]
    pvalue: float | None
    choices: int


def missed_terms(
    sample: ComparisonRows, start: Respecified, alpha: float, most_bent: int | None = None
) -> Missed:
    """Add the best term, and then others while they are significant and not slight.

    Each must predict left-out rows better. Every round offers what a rerun of the formula so far
    would be offered, so that the advice settles.
    """
    first = _search(sample, start, alpha, most_bent)
    if not first.leading:
        return Missed(first.pvalue)
    room = max(1, len(sample.rows) // _ROWS_PER_TERM) - flexible_terms(sample, start.formula)
    best = _plainest(first.leading) if room > 0 else None
    if best is None:
        return _missed(sample, start, first, first.leading[:1], None)

    added = [best]
    rival = _mended(sample, start, best, first.choices)
    before = _variance(start.mean_model(sample))
    while len(added) < min(_MOST_ADDED, room) and (first.pvalue or 1) <= alpha:
        if _variance(rival.mean_model(sample)) <= _EXACT * before:
            break
        further = _search(sample, rival, alpha, most_bent)
        best = _plainest(further.leading)
        if best is None or (further.pvalue or 1) > alpha or best.share < _WORTH_ADDING:
            break
        repeats = any(_share_a_covariate(best, earlier) for earlier in added)
        added.append(best)
        if repeats and best.share < SLIGHT:
            break  # it is a part of the misfit, but too little for a second term in one covariate
        rival = _mended(sample, rival, best, further.choices)
    return _missed(sample, start, first, added, rival)


def share_along(sample: ComparisonRows, covariate: Covariate) -> float:
    """What any smooth function of a covariate would take, if it predicts left-out rows better."""
    everyone = np.ones(len(sample.rows), dtype=bool)
    (lookup,) = lookups_of(Covariates((covariate,), None).take(sample.rows), everyone, 500)
    columns = sample.model.design.root_weights[sample.rows, None] * lookup.table[lookup.codes]
    smooth = sample.own.adding(columns)
    if not predicts_better(_left_out(smooth), _left_out(sample.own)):
        return 0.0
    return 1 - _variance(smooth) / _variance(sample.own)


def _search(
    sample: ComparisonRows, rival: Respecified, alpha: float, most_bent: int | None
) -> _Round:
    start = rival.mean_model(sample)
    projection, residuals = start.fit()
    offered, unseen = candidate_terms(sample, rival.formula, residuals, most_bent)
    if not (offered and residuals.any()):
        return _Round([], None, 0)
    usable = []
    all_directions = added_directions(projection, [item.columns for item in offered])
    for item, directions in zip(offered, all_directions, strict=True):
        if 0 < directions.shape[1] <= projection.df - _LEAST_DF:
            usable.append(_Addition(item, start, residuals, directions))
    if not usable:
        return _Round([], None, 0)

    def schwarz(item: _Addition) -> float:
        misfit = len(residuals) / 2 * log(max(1 - item.share, _EXACT))
        return round(misfit + item.df * sample.parameter_cost, 6)

    usable.sort(key=schwarz)
    count = len(usable) + unseen
    pvalues = _pvalues(sample, start, usable)
    # A bend that is clearly there may be better drawn by a term that is less clearly needed.
    limit = max(alpha, pvalues.min())
    before = _left_out(start)
    leading = [
        item
        for item, pvalue in zip(usable, pvalues, strict=True)
        if pvalue <= limit and item.share > 0
        if predicts_better(item.left_out_errors, before)
    ]
    return _Round(leading, min(1.0, count * float(pvalues.min())), len(offered) + unseen)


def _pvalues(sample: ComparisonRows, start: MeanModel, ranked: list[_Addition]) -> Floats:
    """Each term's score test, which is valid under any variance and allows for dependent rows.

    That is weak in small samples. So with independent rows the best terms also get the likelihood
    ratio under the best model of the spread, and the two tests share the level.
    """
    dependence = sample.model.design.residual_dependence.subset(sample.rows)
    pvalues = np.array(added_pvalues(dependence, *start.fit(), [x.directions for x in ranked]))
    if dependence:
        return pvalues
    for index, item in enumerate(ranked[:_FINALISTS]):
        gain = sample.support(item.mean_model) - sample.support(start)
        statistic = max(2 * (gain + item.df * sample.parameter_cost), 0)
        pvalues[index] = min(pvalues[index], chi_squared_pvalue(item.df, statistic))
    return 2 * pvalues


def _plainest(leading: list[_Addition]) -> _Addition | None:
    """In many rows a spline always fits best, but it must be worth its columns."""
    plain = [item for item in leading if item.candidate.plain]
    if not plain:
        return None
    enough = max(1 - plain[0].share, _EXACT) / (1 - _WORTH_ADDING)
    return min((item for item in plain if 1 - item.share <= enough), key=lambda item: item.df)


def _share_a_covariate(one: _Addition, other: _Addition) -> bool:
    return not set(one.candidate.term.columns).isdisjoint(other.candidate.term.columns)


def _mended(
    sample: ComparisonRows, rival: Respecified, best: _Addition, choices: int
) -> Respecified:
    """With the term added, unless a logarithm in its covariate's place does as well."""
    term = best.candidate.term
    richer = rival.adding(term, log(choices))
    if len(term.factors) != 1 or term.columns[0] not in loggable(
        rival.formula, sample.model.design
    ):
        return richer
    plainer = rival.logging(term.columns, log(choices))
    enough = _variance(richer.mean_model(sample)) / (1 - _WORTH_ADDING)
    return plainer if _variance(plainer.mean_model(sample)) <= enough else richer


def _missed(
    sample: ComparisonRows,
    start: Respecified,
    first: _Round,
    added: list[_Addition],
    rival: Respecified | None,
) -> Missed:
    before = start.mean_model(sample)
    projection, residuals = before.fit()
    blocks = [item.candidate.columns for item in added]
    columns = np.hstack(blocks)
    columns = columns / np.maximum(np.linalg.norm(columns, axis=0), 1e-300)
    after = before.adding(columns)
    slopes = np.linalg.lstsq(projection.residuals(columns), residuals, rcond=1e-8)[0]
    return Missed(
        pvalue=first.pvalue,
        share=max(1 - _variance(after) / _variance(before), 0),
        terms=tuple(item.candidate.term for item in added),
        effects=tuple(columns[:, span] @ slopes[span] for span in spans(blocks)),
        rival=rival,
    )


def _left_out(mean_model: MeanModel) -> Floats:
    projection, residuals = mean_model.fit()
    return left_out_errors(residuals, projection.leverage)


def _variance(mean_model: MeanModel) -> float:
    projection, residuals = mean_model.fit()
    return max(float(residuals @ residuals) / max(projection.df, 1), 1e-300)
