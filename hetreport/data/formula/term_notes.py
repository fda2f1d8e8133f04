"""What a reader of the report should know about how the terms were matched with the columns."""

import ast
from collections.abc import Iterable, Iterator

import pandas as pd

from hetreport.data.formula.encoding import Encoded
from hetreport.data.formula.evaluation import Levels, Value
from hetreport.data.formula.expression import Expression, column_name, is_call, option
from hetreport.data.formula.factors import among, counted_levels, listed
from hetreport.data.formula.parsing import Formula
from hetreport.data.tables.codes import code_notes
from hetreport.data.tables.columns import column_of, is_text, lookalikes, resolve_column
from hetreport.data.tables.dates import is_date
from hetreport.data.tables.notes import Note
from hetreport.errors import listing


def spelling_notes(expressions: Iterable[Expression]) -> list[Note]:
    """One note for each name that is not spelt as its header is."""
    headers = {
        name: resolve_column(name, expression.columns)
        for expression in expressions
        for name in expression.names
    }
    return [
        Note(f"{name!r} was taken to mean the column {header!r}.", column=header)
        for name, header in headers.items()
        if name != header
    ]


def formula_notes(formula: Formula, encoded: Encoded, frame: pd.DataFrame) -> list[Note]:
    """Notes on the pieces of a formula that do nothing, or not what they may seem to."""
    notes = list(formula.notes)
    factors = {factor.text: factor for term in formula.terms for factor in term.factors}
    # After the bar, a date is meant to be a factor.
    covariates = {x.text for term in formula.terms if not term.is_effect for x in term.factors}
    for text, factor in factors.items():
        if text in covariates or not is_date(frame[factor.columns[0]]):
            notes += _factor_notes(factor, encoded.values[text], frame)
        levels = isinstance(encoded.values[text], Levels)
        if len(factor.columns) == 1 and (levels or column_name(factor.tree)):
            notes += code_notes(frame[factor.columns[0]], as_factor=levels)
    for expression in (formula.response, *factors.values()):
        notes += _level_notes(expression, frame)
    for term, span in zip(encoded.terms, encoded.spans, strict=True):
        if term.is_offset:
            text = "{!r} has its coefficient fixed at 1. Fitted values include it; R² does not."
            notes.append(Note(text.format(term.name)))
        elif not span:
            text = "The term {!r} adds no column to the model; a factor needs two levels for that."
            notes.append(Note(text.format(term.name), warning=True))
    return notes


def _level_notes(expression: Expression, frame: pd.DataFrame) -> Iterator[Note]:
    """Levels that are turned into numbers, or that are asked for and never occur."""
    for node in ast.walk(expression.tree):
        match node:
            case ast.Call(_, [first]) if is_call(node, "as.numeric"):
                name = column_name(first)
                if name and (levels := counted_levels(column_of(frame, name))) is not None:
                    text = f"as.numeric() numbers the levels of {name!r} from 1, in the order"
                    numbers = not is_text(levels.to_series()).any()
                    yield Note(f"{text} {listing(levels.tolist(), 5)}.", warning=numbers)
            case ast.Compare(left, [op], [right]) if name := column_name(left):
                asks = isinstance(op, ast.Eq | ast.NotEq) and isinstance(right, ast.Constant)
                if (asks or isinstance(op, ast.In)) and not is_date(column_of(frame, name)):
                    cells = column_of(frame, name)
                    words = (each for each in listed(option(right)) if isinstance(each, str))
                    absent = [word for word in words if not among(cells, word).any()]
                    if absent:
                        text = f"In {expression.text!r}, {name!r} is never {listing(absent)}."
                        yield Note(text, warning=True)


def _factor_notes(factor: Expression, value: Value, frame: pd.DataFrame) -> list[Note]:
    """Notes on dates, and on a column that became a factor unasked although it is an odd one."""
    if not isinstance(value, Levels):
        dates = [name for name in factor.columns if is_date(column_of(frame, name))]
        text = "In {!r}, the dates of {!r} count as days, and the first of them is day 1."
        texts = {"m": "In {!r}, the durations of {!r} count in days."}
        return [
            Note(texts.get(frame[name].dtype.kind, text).format(factor.text, name), column=name)
            for name in dates
        ]
    name = factor.columns[0]
    levels = value.values.categories
    if factor.text not in factor.names or levels.inferred_type != "string":
        return []
    words = levels[is_text(levels.to_series())]
    if is_date(column_of(frame, name)):
        doubt = "holds dates, and each has its own coefficient. For a trend, put it inside I()"
    elif column_name(factor.tree) and 0 < len(words) <= len(levels) - len(words):
        doubt = f"is used as a factor, because it holds {listing(words, 3)} beside numbers"
    elif pair := lookalikes(levels.tolist()):
        doubt = f"has the levels {pair[0]!r} and {pair[1]!r}, which count as different"
    else:
        return []
    return [Note(f"Column {name!r} {doubt}.", warning=True, column=name)]
