"""From terms to the columns of a model matrix, for the fitted rows and for new ones."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, combinations, pairwise
from math import prod
from typing import Any

import formulaic
import numpy as np
import pandas as pd
from formulaic.errors import FormulaicError
from formulaic.parser import types
from formulaic.transforms import TRANSFORMS

from hetreport.data.formula.evaluation import Evaluation, Levels, Memory, Value
from hetreport.data.formula.terms import Term
from hetreport.data.tables.dates import date_parts
from hetreport.errors import InputError, listing
from hetreport.numerics.arrays import Floats

MOST_LEVELS = 2_000
MOST_COLUMNS = 2_000
MOST_CELLS = 500_000_000


@dataclass(frozen=True)
class Encoded:
    """A model matrix. `spans[i]` are the columns of `terms[i]`; `values` go by factor text."""

    terms: tuple[Term, ...]
    matrix: Floats
    names: tuple[str, ...]
    spans: tuple[list[int], ...]
    values: dict[str, Value]
    memory: Memory

    @property
    def offset(self) -> Floats | float:
        """The sum of the offsets in the rows that were encoded; 0 if there are none."""
        parts: list[Any] = [self.values[term.name] for term in self.terms if term.is_offset]
        return sum(parts, 0.0)

    @property
    def effect_columns(self) -> list[int]:
        """The dummies of the factors after the bar."""
        pairs = zip(self.terms, self.spans, strict=True)
        return [column for term, span in pairs if term.is_effect for column in span]

    def at(self, frame: pd.DataFrame) -> "Encoded":
        """The same columns for other rows, with the levels, means and knots learnt here."""
        return encode(self.terms, frame, self.memory)


def encode(
    terms: Sequence[Term],
    frame: pd.DataFrame,
    memory: Memory | None = None,
    *,
    limited: bool = True,
) -> Encoded:
    """The limits on size are for the user's model. A rival of it may have a few more columns."""
    evaluation = Evaluation(frame, {} if memory is None else memory)
    return encode_by(evaluation, terms, limited=limited and memory is None)


def encode_by(evaluation: Evaluation, terms: Sequence[Term], *, limited: bool = False) -> Encoded:
    frame = evaluation.frame
    factors = {factor.text: factor for term in terms for factor in term.factors}
    values = {text: evaluation.value(factor) for text, factor in factors.items()}
    evaluation.require_defined()
    truths = [text for text, factor in factors.items() if evaluation.is_truth(factor.tree)]
    if limited:
        _check_size(terms, values, len(frame))
        _check_crossings(terms, values, truths)
    values = _with_truths_as_factors(terms, values, truths)
    matrix, names, spans = _columns(terms, values, len(frame))
    for text in truths:  # a single dummy is called as its truth value is
        dummy = re.compile(rf"(?:^|(?<=:))({re.escape(text)})\[T\.True\]")
        names = [dummy.sub(r"\1", name) for name in names]
    if len(matrix) and not max(matrix.max(initial=0), -matrix.min(initial=0)) < 1e150:
        raise InputError("A term of the model has values beyond 1e150. Use larger units.")
    twice = [name for name, count in Counter(names).items() if count > 1]
    if twice:
        raise InputError(f"Two columns of the model are called {listing(twice)}. Rename one.")
    return Encoded(tuple(terms), matrix, tuple(names), spans, values, evaluation.memory)


def _with_truths_as_factors(
    terms: Sequence[Term], values: dict[str, Value], truths: Sequence[str]
) -> dict[str, Value]:
    """A truth value is a factor, but stays a column of 0 and 1 if that gives the same model."""
    if not truths or _parts(terms, values, truths) == _parts(terms, values, ()):
        return values
    coded = dict(values)
    for text in truths:
        numbers = np.asarray(values[text])
        if not np.isin(numbers, [0, 1]).all():
            raise InputError(f"{text!r} must be true or false, as in the rows that were fitted.")
        coded[text] = Levels(pd.Categorical.from_codes(numbers.astype(int), [False, True]))
    return coded


def _parts(
    terms: Sequence[Term], values: dict[str, Value], also: Sequence[str]
) -> set[frozenset[str]]:
    """The products that the terms span, if these texts are `also` taken for factors.

    A factor's dummies add up to 1, so a term spans its products with and without each factor.
    """
    found = set()
    for term in terms:
        texts = frozenset(factor.text for factor in term.factors)
        optional = [text for text in texts if text in also or isinstance(values[text], Levels)]
        for count in range(len(optional) + 1):
            found |= {texts.difference(left_out) for left_out in combinations(optional, count)}
    return found


def _columns(
    terms: Sequence[Term], values: dict[str, Value], rows: int
) -> tuple[Floats, list[str], tuple[list[int], ...]]:
    """The matrix, its columns' names, and the columns of each term.

    Of two terms, only the earlier gets the columns that they share. The effects are coded apart,
    so that it is left to the fit to find and report the covariates that they determine.
    """
    own = [term for term in terms if not (term.is_offset or term.is_effect)]
    matrix, names, places = _coded(own, values, rows)
    effects = [term for term in terms if term.is_effect]
    if effects:
        dummies, more, where = _coded([Term(()), *effects], values, rows)
        places |= {term: [len(names) + index for index in where[term]] for term in effects}
        more = [f"{name} (effect)" if name in names else name for name in more]
        order = [index for term in terms for index in places.get(term, [])]
        matrix = np.vstack([matrix.T, dummies.T])[order].T
        names = np.array(names + more, dtype=object)[order].tolist()
    ends = accumulate((len(places.get(term, [])) for term in terms), initial=0)
    return matrix, names, tuple(list(range(*pair)) for pair in pairwise(ends))


def _coded(
    terms: Sequence[Term], values: dict[str, Value], rows: int
) -> tuple[Floats, list[str], dict[Term, list[int]]]:
    # The factors are handed over as finished values, so formulaic evaluates nothing.
    plan = {term: _lookup(term) for term in terms}
    try:
        built = formulaic.Formula(list(plan.values()), _ordering="none").get_model_matrix(
            pd.DataFrame(index=range(rows)),
            context={text: _for_formulaic(value) for text, value in values.items()},
            na_action="ignore",
            output="numpy",
        )
    except (FormulaicError, IndexError, ValueError) as error:
        raise InputError(f"The model's columns cannot be built: {error}") from error
    spec = built.model_spec
    places = {term: list(spec.term_indices[lookup]) for term, lookup in plan.items()}
    # Stored by columns, so that a covariate can be a view of its own.
    return np.asarray(built.__wrapped__, dtype=float, order="F"), list(spec.column_names), places


def _lookup(term: Term) -> Any:
    factors = [types.Factor(factor.text, eval_method="lookup") for factor in term.factors]
    # formulaic tells factors apart by their text, and a column may be called 1.
    return types.Term(factors or [types.Factor("1e0", eval_method="literal")])


def _for_formulaic(value: Value) -> Any:
    if not isinstance(value, Levels):
        return value
    series = pd.Series(value.values)
    return series if value.contrasts is None else TRANSFORMS["C"](series, value.contrasts)


def _check_size(terms: Sequence[Term], values: dict[str, Value], rows: int) -> None:
    widths = dict.fromkeys(values, 1)
    for text, value in values.items():
        if isinstance(value, dict):
            widths[text] = len(value)
        elif isinstance(value, Levels):
            widths[text] = max(len(value.values.categories) - 1, 1)
            _check_levels(text, value.values.categories, rows)
    columns = sum(
        prod(widths[factor.text] for factor in term.factors) for term in terms if not term.is_offset
    )
    if columns > MOST_COLUMNS:
        raise InputError(f"The model needs {columns:,} columns; the limit is {MOST_COLUMNS:,}.")
    if rows * columns > MOST_CELLS:
        raise InputError(
            f"The model needs {rows:,} rows by {columns:,} columns, or {rows * columns * 8e-9:.0f} "
            f"GB; the limit is {MOST_CELLS:,} cells. Merge levels, or use a sample of the rows."
        )


def _check_crossings(terms: Sequence[Term], values: dict[str, Value], truths: list[str]) -> None:
    """A term alone spans two or more columns for each of its factors, multiplied together."""
    for term in terms:
        texts = [factor.text for factor in term.factors]
        crossed = sum(text in truths or isinstance(values[text], Levels) for text in texts)
        if 2**crossed > MOST_COLUMNS:
            raise InputError(
                f"{term.name[:300]!r} crosses {crossed} factors, which needs more than the limit "
                f"of {MOST_COLUMNS:,} columns."
            )


def _check_levels(text: str, levels: pd.Index, rows: int) -> None:
    count = len(levels)
    if count <= max(5, 0.9 * rows) and count <= MOST_LEVELS:
        return
    if date_parts(levels[0]):
        advice = "For a trend in time, put the column inside I(), which counts days."
    elif count > 0.9 * rows:
        advice = "Leave it out of the formula."
    else:
        advice = f"Any number of levels can be absorbed after a bar, as in 'y ~ x | {text}'."
    why = f"the limit for a factor is {MOST_LEVELS:,}"
    if count > 0.9 * rows:
        why = "it looks like an identifier, not a factor"
    raise InputError(
        f"{text!r} has {count:,} different values in {rows:,} rows, such as "
        f"{listing(levels[:2].tolist())}: {why}. {advice}"
    )
