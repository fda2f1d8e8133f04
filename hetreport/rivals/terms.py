"""The search for curves and interactions that a formula misses."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations
from math import log

import numpy as np

from hetreport.data.covariates.covariate import Covariate, Covariates
from hetreport.data.covariates.tabulated import lookups_of
from hetreport.data.formula.encoding import encode
from hetreport.data.formula.evaluation import Evaluation, start_of
from hetreport.data.formula.expression import Expression
from hetreport.data.formula.parsing import Formula
from hetreport.data.formula.terms import Term
from hetreport.data.tables.columns import is_measure
from hetreport.data.tables.quoting import quote
from hetreport.inference.block_sums import added_pvalues
from hetreport.numerics.arrays import Floats
from hetreport.numerics.projection import Projection
from hetreport.numerics.scaling import standardise
from hetreport.numerics.tails import chi_squared_pvalue
from hetreport.rivals.respecification import Respecified
from hetreport.rivals.support import Sample, Trial

MOST_ADDED = 3
_WORTH_ADDING = 0.04  # the share of the residual variance that a second or third term must take
_EXACT = 1e-12  # of the residual variance, below which only rounding is left
_FINALISTS = 2
_MOST_PAIRED = 8  # covariates whose products are tried
_WIDEST = 12  # columns in one term
_SPLINE_VALUES = 50  # distinct values that a spline needs
_LOGARITHM = re.compile(r"(np\.)?log(2|10|1p)?\(")
_LEAST_DF = 5  # left after a term


@dataclass(frozen=True)
class Missed:
    """A formula with the terms that it missed, and the `share` of its residual variance in them.

    `pvalue` is that of the clearest candidate, adjusted for their number; None without any. The
    best candidate is added whatever that is. `effects` are what each term adds to the fit.
    """

    rival: Respecified
    pvalue: float | None = None
    share: float = 0.0
    effects: tuple[Floats, ...] = ()


@dataclass(frozen=True)
class _Candidate:
    term: Term
    columns: Floats
    df: int
    share: float


def missed_terms(sample: Sample, start: Respecified, alpha: float) -> Missed:
    """Search among squares, logarithms, splines and products of the formula's own covariates.

    A formula without an intercept is offered one too. Each term gets a score test, which is valid
    under any variance and allows for dependent rows. That is weak in small samples, so independent
    rows also get the likelihood ratio under the best model of the spread. The term that fits best
    by Schwarz's criterion is added, and then others while they are significant and not slight.
    """
    root = sample.model.design.root_weights[sample.rows, None]
    offered = {term: root * columns for term, columns in _candidates(sample, start.formula)}
    rival, trial, first = start, start.trial(sample), None
    added: list[Floats] = []
    before = left = _variance(*trial.fit())
    while offered and len(added) < MOST_ADDED and left > _EXACT * before:
        best, pvalue = _best(sample, trial, offered, alpha)
        first = first or pvalue
        if best is None or (added and ((pvalue or 1) > alpha or best.share < _WORTH_ADDING)):
            break
        rival, trial = rival.adding(best.term, log(len(offered))), trial.adding(best.columns)
        added.append(offered.pop(best.term))
        left = _variance(*trial.fit())
    if not added:
        return Missed(start, first)
    span = trial.span
    columns: Floats = span.q / (sizes := _lengths(span.q))
    columns = span.dummies.residuals(columns) if span.dummies else columns
    slopes = np.linalg.lstsq(columns, trial.response)[0]
    ends = np.cumsum([len(sizes) - sum(x.shape[1] for x in added), *(x.shape[1] for x in added)])
    parts = np.split(slopes / sizes, ends)[1:]
    effects = tuple(columns @ part for columns, part in zip(added, parts, strict=False))
    return Missed(rival, first, max(1 - left / before, 0), effects)


def share_along(sample: Sample, covariate: Covariate) -> float:
    """What any smooth function of a covariate would take, whether or not a term can say it."""
    covariates, everyone = Covariates((covariate,), None), np.ones(len(sample.rows), dtype=bool)
    (lookup,) = lookups_of(covariates.take(sample.rows), everyone, 500)
    columns = sample.model.design.root_weights[sample.rows, None] * lookup.table[lookup.codes]
    return 1 - _variance(*sample.own.adding(columns).fit()) / _variance(*sample.own.fit())


def _best(
    sample: Sample, trial: Trial, offered: Mapping[Term, Floats], alpha: float
) -> tuple[_Candidate | None, float | None]:
    projection, residuals = trial.fit()
    if not residuals.any():
        return None, None
    usable = [
        candidate
        for term, columns in offered.items()
        if (candidate := _weighed(projection, residuals, term, columns))
    ]
    if not usable:
        return None, None
    dependence = sample.model.design.residual_dependence.subset(sample.rows)
    pvalues = added_pvalues(dependence, projection, residuals, [item.columns for item in usable])
    rows, cost = len(residuals), sample.parameter_cost
    gains = [-rows / 2 * log(max(1 - item.share, _EXACT)) - item.df * cost for item in usable]
    order = np.argsort(-np.round(gains, 6), kind="stable")
    adjusted = np.array(pvalues) * len(usable)
    if not dependence:
        support = sample.support(trial)
        for index in order[:_FINALISTS]:
            item = usable[index]
            gain = sample.support(trial.adding(item.columns)) - support + item.df * cost
            ratio_test = float(chi_squared_pvalue(item.df, max(2 * gain, 0)))
            adjusted[index] = min(adjusted[index], len(usable) * ratio_test)
        adjusted *= 2
    # A bend that is clearly there may be better drawn by a term that is less clearly needed.
    passing = adjusted[order] <= max(alpha * len(usable), adjusted.min())
    ranked = [usable[index] for index in order[passing]]
    # In many rows a spline always fits best, but it must be worth its terms beyond a plain one.
    enough = max(1 - ranked[0].share, _EXACT) / (1 - _WORTH_ADDING)
    best = min((item for item in ranked if 1 - item.share <= enough), key=lambda item: item.df)
    return best if best.share > 0 else None, min(1.0, float(adjusted.min()))


def _weighed(
    projection: Projection, residuals: Floats, term: Term, columns: Floats
) -> _Candidate | None:
    """A term's share is the fall in the residual variance, so that chance alone gives about 0."""
    left = projection.residuals(columns / _lengths(columns))
    directions, sizes, _ = np.linalg.svd(left, full_matrices=False)
    score = residuals @ directions[:, sizes > 1e-7]
    if not 0 < (df := len(score)) <= projection.df - _LEAST_DF:
        return None
    unexplained = 1 - score @ score / (residuals @ residuals)
    return _Candidate(term, columns, df, 1 - unexplained * projection.df / (projection.df - df))


def _variance(projection: Projection, residuals: Floats) -> float:
    return max(float(residuals @ residuals) / max(projection.df, 1), 1e-300)


def _lengths(columns: Floats) -> Floats:
    return np.maximum(np.linalg.norm(columns, axis=0), 1e-300)


def _candidates(sample: Sample, formula: Formula) -> Iterator[tuple[Term, Floats]]:
    design = sample.model.design
    frame, memory = design.frame.iloc[sample.rows], design.encoded.memory
    terms = [term for term in formula.terms if not (term.is_offset or term in formula.effects)]
    if all(term.factors for term in terms):
        yield Term(()), np.ones((len(frame), 1))
    encoded = encode(terms, frame)
    mains = [
        (term, standardise(encoded.matrix[:, span]))
        for term, span in zip(encoded.terms, encoded.spans, strict=True)
        if len(term.factors) == 1
    ]
    bent = {term.name: columns for term, columns in mains if _LOGARITHM.match(term.name)}
    for name, columns in bent.items():
        yield Term.parse(f"I({name}**2)"), columns**2
    plain = (term for term in terms if term.name not in bent)
    for name in dict.fromkeys(name for term in plain for name in term.columns):
        if not (is_measure(frame[name]) or start_of(memory, name)):
            continue
        values, spelt = (
            Evaluation(frame, dict(memory)).numbers(Expression.column(name)),
            quote(name),
        )
        # Without the variable itself in the formula, its square is not that of its deviations.
        centred = any(term.name in (name, f"I({spelt})") for term in terms)
        square = (standardise(values[:, None]) if centred else values[:, None]) ** 2
        yield Term.parse(f"I({spelt}**2)"), square
        # Over a narrow range a logarithm bends no differently from a square.
        if is_measure(whole := design.frame[name]) and 0 < 2 * whole.min() < whole.max():
            yield Term.parse(f"log({spelt})"), standardise(np.log(values)[:, None])
        if len(np.unique(values)) >= _SPLINE_VALUES:
            spline = Term.parse(f"bs({spelt}, df=6)")
            yield spline, encode([spline], frame).matrix
    for (one, left), (other, right) in combinations(mains[:_MOST_PAIRED], 2):
        if 0 < left.shape[1] * right.shape[1] <= _WIDEST and one.columns != other.columns:
            products = left[:, :, None] * right[:, None, :]
            yield Term(one.factors + other.factors), products.reshape(len(frame), -1)
