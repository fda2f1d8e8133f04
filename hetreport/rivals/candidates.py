"""The curves and interactions that a formula might miss."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from hetreport.data.formula.encoding import encode
from hetreport.data.formula.evaluation import Evaluation, start_of
from hetreport.data.formula.expression import Expression
from hetreport.data.formula.parsing import Formula
from hetreport.data.formula.terms import Term
from hetreport.data.tables.columns import is_measure
from hetreport.data.tables.quoting import quote
from hetreport.numerics.arrays import Floats
from hetreport.numerics.basis import factorise
from hetreport.numerics.scaling import standardise
from hetreport.rivals.respecification import within_spline
from hetreport.rivals.support import ComparisonRows

_CURVES = 3  # that a covariate can be offered: a square, a logarithm and a spline
_MOST_PAIRED = 8  # terms whose products are tried, as the products grow with their square
_WIDEST = 12  # columns in one product, beyond which nobody could read it
_SPLINE_VALUES = 50  # distinct values that a spline of six columns needs
_LOGARITHM = re.compile(r"(np\.)?log(2|10|1p)?\(")
_CURVE = re.compile(r"\b(bs|ns|cr|poly)\(|\*\*|\^")


@dataclass(frozen=True)
class CandidateTerm:
    """A term with its weighted `columns`. Any may show a misfit, but only a `plain` one is advised.

    A plain term gives no covariate a third term of its own, and multiplies no curve.
    """

    term: Term
    columns: Floats
    plain: bool


def candidate_terms(
    sample: ComparisonRows, formula: Formula, residuals: Floats, most_bent: int | None
) -> tuple[list[CandidateTerm], int]:
    """Squares, logarithms, splines and products of the formula's covariates, and an intercept.

    With `most_bent`, only that many covariates are offered a curve. The number of curves that were
    passed over is returned too.
    """
    design = sample.model.design
    root = design.root_weights[sample.rows, None]
    terms = fitted_terms(formula)
    numbers = _numbers(sample, formula)
    bent = _most_bent(numbers, residuals, root, most_bent)
    encoded = encode(terms, design.frame.iloc[sample.rows], limited=False)
    mains = {
        term: standardise(encoded.matrix[:, span])
        for term, span in zip(encoded.terms, encoded.spans, strict=True)
        if len(term.factors) == 1
    }
    found = []
    if all(term.factors for term in terms):
        found.append(CandidateTerm(Term(()), np.ones_like(root), plain=True))
    for term in filter(_is_logarithm, mains):
        alone = sum(other.columns == term.columns for other in mains) == 1
        found.append(CandidateTerm(Term.parse(f"I({term.name}**2)"), mains[term] ** 2, alone))
    for name, values in bent.items():
        found += _curves(sample, terms, name, values)
    found += _products(mains)
    weighted = [CandidateTerm(item.term, root * item.columns, item.plain) for item in found]
    return weighted, _CURVES * (len(numbers) - len(bent))


def fitted_terms(formula: Formula) -> list[Term]:
    return [term for term in formula.terms if not (term.is_offset or term in formula.effects)]


def flexible_terms(sample: ComparisonRows, formula: Formula) -> int:
    """How many curves and products of measured covariates a formula has, beyond a line for each."""
    frame = sample.model.design.frame
    seen: set[str] = set()
    count = 0
    for term in fitted_terms(formula):
        measured = {name for name in term.columns if is_measure(frame[name])}
        count += bool(measured & seen) or bool(_CURVE.search(term.name))
        seen |= measured
    return count


def _curves(
    sample: ComparisonRows, terms: list[Term], name: str, values: Floats
) -> Iterator[CandidateTerm]:
    frame = sample.model.design.frame
    spelt = quote(name)
    using = [term for term in terms if name in term.columns]
    own = [term for term in using if term.columns == (name,)]
    straight = len(own) <= 1 and not any(_CURVE.search(term.name) for term in own)
    # Without the variable itself in the formula, its square is not that of its deviations.
    centred = any(term.name in (name, f"I({spelt})") for term in own)
    square = (standardise(values[:, None]) if centred else values[:, None]) ** 2
    yield CandidateTerm(Term.parse(f"I({spelt}**2)"), square, straight)
    # Over a narrow range a logarithm bends no differently from a square.
    if is_measure(frame[name]) and 0 < 2 * frame[name].min() < frame[name].max():
        logarithms = standardise(np.log(values)[:, None])
        yield CandidateTerm(Term.parse(f"log({spelt})"), logarithms, straight)
    if len(np.unique(values)) >= _SPLINE_VALUES:
        spline = Term.parse(f"bs({spelt}, df=6)")
        replaces_all = all(within_spline(term, name) for term in using)
        yield CandidateTerm(spline, encode([spline], frame.iloc[sample.rows]).matrix, replaces_all)


def _products(mains: dict[Term, Floats]) -> Iterator[CandidateTerm]:
    for one, other in combinations(list(mains)[:_MOST_PAIRED], 2):
        products = mains[one].shape[1] * mains[other].shape[1]
        if 0 < products <= _WIDEST and one.columns != other.columns:
            term = Term(one.factors + other.factors)
            columns = (mains[one][:, :, None] * mains[other][:, None, :]).reshape(-1, products)
            yield CandidateTerm(term, columns, plain=not _CURVE.search(term.name))


def _numbers(sample: ComparisonRows, formula: Formula) -> dict[str, Floats]:
    """The variables that could be given a curve. A logarithm is bent as it stands."""
    design = sample.model.design
    frame = design.frame.iloc[sample.rows]
    memory = design.encoded.memory
    plain = (term for term in fitted_terms(formula) if not _is_logarithm(term))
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
    unit = residuals / max(float(np.linalg.norm(residuals)), 1e-300)

    def explained(name: str) -> float:
        powers = np.vander(standardise(numbers[name][:, None])[:, 0], 6, increasing=True)
        return round(float(np.sum((unit @ factorise(root * powers).q) ** 2)), 12)

    chosen = set(sorted(numbers, key=explained, reverse=True)[:most])
    return {name: values for name, values in numbers.items() if name in chosen}
