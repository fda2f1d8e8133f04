"""The search for curves and interactions that a formula misses."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from math import log

import numpy as np

from hetreport.data.covariates.additive import spans
from hetreport.data.covariates.covariate import Covariate, Covariates
from hetreport.data.covariates.tabulated import lookups_of
from hetreport.data.formula.encoding import encode
from hetreport.data.formula.evaluation import Evaluation, start_of
from hetreport.data.formula.expression import Expression
from hetreport.data.formula.parsing import Formula
from hetreport.data.formula.terms import Term
from hetreport.data.tables.columns import is_measure
from hetreport.data.tables.quoting import quote
from hetreport.inference.block_sums import added_directions, added_pvalues
from hetreport.numerics.arrays import Floats
from hetreport.numerics.basis import factorise
from hetreport.numerics.projection import Projection
from hetreport.numerics.scaling import standardise
from hetreport.numerics.tails import chi_squared_pvalue
from hetreport.rivals.respecification import Respecified
from hetreport.rivals.support import ComparisonRows, MeanModel

MOST_ADDED = 3
_WORTH_ADDING = 0.04  # the share of the residual variance that a second or third term must take
_EXACT = 1e-12  # of the residual variance, below which only rounding is left
_FINALISTS = 2
_CURVES = 3  # that a covariate can be offered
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
    start: MeanModel
    directions: Floats
    df: int
    share: float

    @cached_property
    def mean_model(self) -> MeanModel:
        return self.start.adding(self.columns)


def missed_terms(
    sample: ComparisonRows, start: Respecified, alpha: float, most_bent: int | None = None
) -> Missed:
    """Search among squares, logarithms, splines and products of the formula's own covariates.

    A formula without an intercept is offered one too. Each term gets a score test, which is valid
    under any variance and allows for dependent rows. That is weak in small samples, so independent
    rows also get the likelihood ratio under the best model of the spread. The term that fits best
    by Schwarz's criterion is added, and then others while they are significant and not slight.

    With `most_bent`, only that many covariates are offered a curve, and the p-value allows for all.
    """
    root = sample.model.design.root_weights[sample.rows, None]
    rival, mean_model, first = start, start.mean_model(sample), None
    numbers = _numbers(sample, start.formula)
    tried = _most_bent(numbers, mean_model.fit()[1], root, most_bent)
    offered = {term: root * columns for term, columns in _candidates(sample, start.formula, tried)}
    unseen = _CURVES * (len(numbers) - len(tried))
    added: list[Floats] = []
    before = left = _variance(*mean_model.fit())
    while offered and len(added) < MOST_ADDED and left > _EXACT * before:
        best, pvalue = _best(sample, mean_model, offered, unseen, alpha)
        first = first or pvalue
        if best is None or (added and ((pvalue or 1) > alpha or best.share < _WORTH_ADDING)):
            break
        rival = rival.adding(best.term, log(len(offered) + unseen))
        mean_model = best.mean_model
        added.append(offered.pop(best.term))
        left = _variance(*mean_model.fit())
    if not added:
        return Missed(start, first)
    projection, residuals = start.mean_model(sample).fit()
    sizes = _lengths(new := np.hstack(added))
    slopes = np.linalg.lstsq(projection.residuals(new / sizes), residuals, rcond=1e-8)[0] / sizes
    effects = tuple(new[:, span] @ slopes[span] for span in spans(added))
    return Missed(rival, first, max(1 - left / before, 0), effects)


def share_along(sample: ComparisonRows, covariate: Covariate) -> float:
    """What any smooth function of a covariate would take, whether or not a term can say it."""
    covariates, everyone = Covariates((covariate,), None), np.ones(len(sample.rows), dtype=bool)
    (lookup,) = lookups_of(covariates.take(sample.rows), everyone, 500)
    columns = sample.model.design.root_weights[sample.rows, None] * lookup.table[lookup.codes]
    return 1 - _variance(*sample.own.adding(columns).fit()) / _variance(*sample.own.fit())


def _best(
    sample: ComparisonRows,
    mean_model: MeanModel,
    offered: Mapping[Term, Floats],
    unseen: int,
    alpha: float,
) -> tuple[_Candidate | None, float | None]:
    projection, residuals = mean_model.fit()
    if not residuals.any():
        return None, None
    added = added_directions(projection, list(offered.values()))
    usable = [
        _Candidate(term, columns, mean_model, own, df, _share(projection, residuals, own))
        for (term, columns), own in zip(offered.items(), added, strict=True)
        if 0 < (df := own.shape[1]) <= projection.df - _LEAST_DF
    ]
    if not usable:
        return None, None
    dependence = sample.model.design.residual_dependence.subset(sample.rows)
    pvalues = added_pvalues(dependence, projection, residuals, [x.directions for x in usable])
    rows, cost, count = len(residuals), sample.parameter_cost, len(usable) + unseen
    gains = [-rows / 2 * log(max(1 - item.share, _EXACT)) - item.df * cost for item in usable]
    order = np.argsort(-np.round(gains, 6), kind="stable")
    adjusted = np.array(pvalues) * count
    if not dependence:
        support = sample.support(mean_model)
        for index in order[:_FINALISTS]:
            item = usable[index]
            gain = sample.support(item.mean_model) - support + item.df * cost
            ratio_test = float(chi_squared_pvalue(item.df, max(2 * gain, 0)))
            adjusted[index] = min(adjusted[index], count * ratio_test)
        adjusted *= 2
    # A bend that is clearly there may be better drawn by a term that is less clearly needed.
    passing = adjusted[order] <= max(alpha * count, adjusted.min())
    ranked = [usable[index] for index in order[passing]]
    # In many rows a spline always fits best, but it must be worth its terms beyond a plain one.
    enough = max(1 - ranked[0].share, _EXACT) / (1 - _WORTH_ADDING)
    best = min((item for item in ranked if 1 - item.share <= enough), key=lambda item: item.df)
    return best if best.share > 0 else None, min(1.0, float(adjusted.min()))


def _share(projection: Projection, residuals: Floats, directions: Floats) -> float:
    """A term's share is the fall in the residual variance, so that chance alone gives about 0."""
    score = residuals @ directions
    unexplained = 1 - score @ score / (residuals @ residuals)
    return float(1 - unexplained * projection.df / (projection.df - len(score)))


def _variance(projection: Projection, residuals: Floats) -> float:
    return max(float(residuals @ residuals) / max(projection.df, 1), 1e-300)


def _lengths(columns: Floats) -> Floats:
    return np.maximum(np.linalg.norm(columns, axis=0), 1e-300)


def _fitted_terms(formula: Formula) -> list[Term]:
    return [term for term in formula.terms if not (term.is_offset or term in formula.effects)]


def _numbers(sample: ComparisonRows, formula: Formula) -> dict[str, Floats]:
    """The variables that could be given a curve. A logarithm is bent as it stands."""
    design = sample.model.design
    frame, memory = design.frame.iloc[sample.rows], design.encoded.memory
    plain = (term for term in _fitted_terms(formula) if not _is_logarithm(term))
    return {
        name: Evaluation(frame, dict(memory)).numbers(Expression.column(name))
        for name in dict.fromkeys(name for term in plain for name in term.columns)
        if is_measure(frame[name]) or start_of(memory, name)
    }


def _is_logarithm(term: Term) -> bool:
    return len(term.factors) == 1 and bool(_LOGARITHM.match(term.name))


def _most_bent(
    numbers: dict[str, Floats], residuals: Floats, root: Floats, most: int | None
) -> dict[str, Floats]:
    """The variables along which a polynomial of the fifth degree explains most of the residuals."""
    if most is None or len(numbers) <= most:
        return numbers

    def explained(name: str) -> float:
        powers = np.vander(standardise(numbers[name][:, None])[:, 0], 6, increasing=True)
        return round(float(np.sum((unit @ factorise(root * powers).q) ** 2)), 12)

    unit = residuals / _lengths(residuals)
    chosen = set(sorted(numbers, key=explained, reverse=True)[:most])
    return {name: values for name, values in numbers.items() if name in chosen}


def _candidates(
    sample: ComparisonRows, formula: Formula, numbers: dict[str, Floats]
) -> Iterator[tuple[Term, Floats]]:
    design, terms = sample.model.design, _fitted_terms(formula)
    frame = design.frame.iloc[sample.rows]
    if all(term.factors for term in terms):
        yield Term(()), np.ones((len(frame), 1))
    encoded = encode(terms, frame, limited=False)
    mains = [
        (term, standardise(encoded.matrix[:, span]))
        for term, span in zip(encoded.terms, encoded.spans, strict=True)
        if len(term.factors) == 1
    ]
    for term, columns in mains:
        if _is_logarithm(term):
            yield Term.parse(f"I({term.name}**2)"), columns**2
    for name, values in numbers.items():
        spelt = quote(name)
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
