"""From terms to the columns of a model matrix, for the fitted rows and for new ones."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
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
    factors = {factor.text: factor for term in terms for factor in term.factors}
    values = {text: evaluation.value(factor) for text, factor in factors.items()}
    evaluation.require_defined()
    if limited and memory is None:
        _check_size(terms, values, len(frame))
    # The factors are handed over as finished values, so formulaic evaluates nothing.
    plan = {index: _lookup(term) for index, term in enumerate(terms) if not term.is_offset}
    try:
        built = formulaic.Formula(list(plan.values()), _ordering="none").get_model_matrix(
            pd.DataFrame(index=range(len(frame))),
            context={text: _for_formulaic(value) for text, value in values.items()},
            na_action="ignore",
            output="numpy",
        )
    except (FormulaicError, IndexError, ValueError) as error:
        raise InputError(f"The model's columns cannot be built: {error}") from error
    # Stored by columns, so that a covariate can be a view of its own.
    matrix, spec = np.asarray(built.__wrapped__, dtype=float, order="F"), built.model_spec
    if len(matrix) and not max(matrix.max(initial=0), -matrix.min(initial=0)) < 1e150:
        raise InputError("A term of the model has values beyond 1e150. Use larger units.")
    if twice := [name for name, count in Counter(spec.column_names).items() if count > 1]:
        raise InputError(f"Two columns of the model are called {listing(twice)}. Rename one.")
    spans = tuple(list(spec.term_indices[plan[i]]) if i in plan else [] for i in range(len(terms)))
    return Encoded(tuple(terms), matrix, tuple(spec.column_names), spans, values, evaluation.memory)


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
