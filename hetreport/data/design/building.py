"""From a formula and a table to a design: which rows can be used, and their columns."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hetreport.data.design.absorbed import Absorbed, absorption_notes, with_dummies
from hetreport.data.design.declared import INDEPENDENT, Declared, with_index_columns
from hetreport.data.design.dependence_notes import dependence_notes
from hetreport.data.design.design import Design, Dropped, Reason, dropped_note, rows_at
from hetreport.data.design.weights import WeightType, check_weight_type, repeats, with_weight_column
from hetreport.data.formula.encoding import encode
from hetreport.data.formula.evaluation import Evaluation
from hetreport.data.formula.expression import Expression, column_name
from hetreport.data.formula.parsing import Formula, parse_expression, parse_formula
from hetreport.data.formula.term_notes import formula_notes, spelling_notes
from hetreport.data.formula.terms import Term
from hetreport.data.tables import snapshot
from hetreport.data.tables.codes import codes_behind
from hetreport.data.tables.columns import column_of, is_factor, is_text, require_sound
from hetreport.data.tables.dates import is_calendar_date
from hetreport.data.tables.origin import origin_of
from hetreport.data.tables.table import Table
from hetreport.errors import InputError
from hetreport.numerics.arrays import Integers, Mask

Weights: TypeAlias = "str | ArrayLike | None"


def build_design(
    formula_text: str,
    table: Table,
    weights: Weights = None,
    weight_type: WeightType | None = None,
    declared: Declared = INDEPENDENT,
) -> Design:
    formula = formula_of(formula_text, table)
    formula = _with_dates_as_factors(formula, table.frame)
    _refuse_text_response(formula.response, table.frame)
    if weights is not None and not isinstance(weights, str):
        table, weights = with_weight_column(table, weights)
    weighting = None if weights is None else parse_expression(weights, list(table.frame.columns))
    return _assemble(formula, table, weighting, weight_type, declared)


def formula_of(text: str, table: Table) -> Formula:
    """A report's snapshot lacks the columns that the formula names only to take them out."""
    stored = table.path is not None and table.path.name.endswith(snapshot.SUFFIX)
    return parse_formula(text, list(table.frame.columns), reduced=stored)


def redeclared(design: Design, weight_type: WeightType | None, declared: Declared) -> Design:
    """The design of a fitted model, with whatever more is now said of its rows and weights."""
    known = design.dependence
    earlier = Declared.behind(known)
    declared = Declared(declared.cluster or earlier.cluster, declared.time or earlier.time)
    weight_type = weight_type or design.weight_type
    fresh = _assemble(design.formula, design.table, design.weighting, weight_type, declared)
    outdated = set(dependence_notes(known))
    notes = dict.fromkeys([*(note for note in design.notes if note not in outdated), *fresh.notes])
    same = np.isin(design.positions, fresh.positions).all()
    return replace(fresh, notes=tuple(notes), dropped=design.dropped if same else fresh.dropped)


def _assemble(
    formula: Formula,
    table: Table,
    weighting: Expression | None,
    weight_type: WeightType | None,
    declared: Declared,
) -> Design:
    check_weight_type(weight_type, weighting is not None)
    table = with_index_columns(table, declared.columns)
    declared = declared.resolved(list(table.frame.columns))
    positions, dropped = _usable_rows(table.frame, formula, weighting, declared.columns)
    frame = rows_at(table.frame, positions)
    counted = weight_type == "frequency"
    if weighting and counted:
        counts = Evaluation(frame).numbers(weighting)
        positions = positions[repeats(counts, weighting.text, frame, len(formula.terms))]
        frame = rows_at(table.frame, positions)
    evaluation = Evaluation(frame)
    response = evaluation.numbers(formula.response)
    row_weights = None if weighting is None or counted else evaluation.numbers(weighting)
    evaluation.require_defined()
    absorbed = Absorbed.largest(formula.effects, frame)
    formula = with_dummies(formula, absorbed, frame)
    encoded = encode(formula.terms, frame)
    factors = {factor.text: factor for term in formula.parts for factor in term.factors}
    notes = spelling_notes([formula.response, *factors.values(), *filter(None, [weighting])])
    notes += formula_notes(formula, encoded, frame) + absorption_notes(absorbed, formula, encoded)
    dependence = declared.among(frame)
    return Design(
        table,
        formula,
        weighting,
        positions,
        dropped,
        response,
        encoded,
        row_weights,
        (*notes, *dependence_notes(dependence)),
        dependence,
        weight_type,
        sampling=row_weights if weight_type == "sampling" else None,
        offset=encoded.offset if isinstance(encoded.offset, np.ndarray) else None,
        absorbed=absorbed,
    )


def _with_dates_as_factors(formula: Formula, frame: pd.DataFrame) -> Formula:
    """A bare date among the terms is a factor, as it is to R and statsmodels when read as text."""

    def holds_dates(expression: Expression) -> bool:
        if column_name(expression.tree) is None:
            return False
        column = frame[expression.columns[0]]
        dated = is_calendar_date(column)
        if dated:
            require_sound(column)
        return dated

    if holds_dates(formula.response):
        raise InputError(f"The response {formula.response.text!r} holds dates, not numbers.")
    terms = [
        Term(tuple(each.as_factor() if holds_dates(each) else each for each in term.factors))
        for term in formula.terms
    ]
    return replace(formula, terms=tuple(terms))


def _refuse_text_response(response: Expression, frame: pd.DataFrame) -> None:
    """A column of numbers with a typing error gets a message of its own, which names the cell."""
    if column_name(response.tree) is None or not is_factor(column := frame[response.columns[0]]):
        return
    if codes_behind(column) is None and len(words := column[is_text(column)]):
        raise InputError(
            f"The response {response.text!r} must be numbers, but holds text such as "
            f"{str(words.iloc[0])[:60]!r}. Choose another response, or code this one as numbers."
        )


def _usable_rows(
    frame: pd.DataFrame, formula: Formula, weighting: Expression | None, others: Sequence[str]
) -> tuple[Integers, tuple[Dropped, ...]]:
    numeric = [formula.response, *([weighting] if weighting else [])]
    factors = [factor for term in formula.parts for factor in term.factors]
    names = dict.fromkeys(
        name for part in (numeric[0], *factors, *numeric[1:]) for name in part.columns
    )
    gaps = {name: column_of(frame, name).isna().to_numpy() for name in (*names, *others)}
    keep = np.ones(len(frame), dtype=bool)
    dropped: list[Dropped] = []

    def drop(reason: Reason, subject: str, among: Integers, rows: Mask) -> None:
        new = among[rows & keep[among]]
        if len(new):
            dropped.append(Dropped(reason, subject, new))
            keep[new] = False

    def require_rows() -> Integers:
        if not keep.any():
            raise InputError("The data have no usable rows." + dropped_note(tuple(dropped)))
        return np.flatnonzero(keep)

    for name, rows in gaps.items():
        drop("missing", name, np.arange(len(frame)), rows)
    complete = require_rows()
    trial = Evaluation(rows_at(frame, complete))
    numbers = [trial.numbers(part) for part in numeric]
    for factor in factors:
        trial.value(factor)
    for text, rows in trial.undefined.items():
        drop("undefined", text, complete, rows)
    if weighting:
        negative = (numbers[1] < 0) & keep[complete]
        if negative.any():
            raise InputError(
                f"Weights cannot be negative, but {weighting.text!r} is {numbers[1][negative][0]:g}"
                f" in {origin_of(frame).place(trial.frame.index[negative][0])}."
            )
        drop("zero_weight", weighting.text, complete, numbers[1] == 0)
    return require_rows(), tuple(dropped)
