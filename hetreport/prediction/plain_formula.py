"""A formula's terms, and what they learnt from the data, as plain data and back."""

import ast
from collections.abc import Iterable, Mapping
from dataclasses import replace
from math import isfinite
from typing import Any

import numpy as np
import pandas as pd

from hetreport.data.formula.evaluation import Memory
from hetreport.data.formula.expression import Expression, column_name
from hetreport.data.formula.terms import Term
from hetreport.prediction.stored import Level, StoredExpression, StoredTerm


def stored_expression(expression: Expression) -> StoredExpression:
    tree = expression.tree
    if isinstance(tree, ast.Call) and expression.is_offset:
        tree = tree.args[0]
    bare = column_name(tree) == expression.columns[0] == expression.text
    source = None if bare else ast.unparse(tree)
    return StoredExpression(
        text=expression.text,
        source=source,
        columns=expression.columns,
        is_offset=expression.is_offset,
    )


def restored_expression(stored: StoredExpression) -> Expression:
    if stored.source is None:
        return Expression.column(stored.text)
    parsed = Expression.parse(stored.source)
    return replace(
        parsed.inside("offset") if stored.is_offset else parsed,
        text=stored.text,
        columns=stored.columns,
    )


def stored_term(term: Term) -> StoredTerm:
    factors = tuple(map(stored_expression, term.factors))
    return StoredTerm(factors=factors, is_effect=term.is_effect)


def restored_term(stored: StoredTerm) -> Term:
    return Term(tuple(map(restored_expression, stored.factors)), stored.is_effect)


def columns_of(terms: Iterable[StoredTerm]) -> list[str]:
    return [name for term in terms for factor in term.factors for name in factor.columns]


def plain_levels(levels: pd.Index) -> list[Level]:
    """A level that JSON cannot hold, such as an interval, goes by its text."""
    return [level if _is_plain(level) else str(level) for level in levels.tolist()]


def _is_plain(level: object) -> bool:
    return isinstance(level, str | int) or (isinstance(level, float) and isfinite(level))


def stored_memory(memory: Memory) -> dict[str, Any]:
    return {key: _stored(memory[key]) for key in sorted(memory)}


def restored_memory(stored: Mapping[str, Any]) -> Memory:
    return {key: _restored(value) for key, value in stored.items()}


def _stored(value: Any) -> Any:
    """Whatever JSON has no type for becomes an object, whose key names the type."""
    match value:
        case pd.Index():
            return {"levels": plain_levels(value)}
        case pd.Timestamp():
            return {"moment": value.isoformat()}
        case pd.Series():
            spellings = value.sort_index()
            kind = "durations" if spellings.index.dtype.kind == "m" else "dates"
            return {kind: [[x.isoformat(), text] for x, text in spellings.items()]}
        case np.ndarray() | np.generic():
            return {"array": value.tolist()} if value.ndim else value.item()
        case dict():
            return {"state": [[key, _stored(item)] for key, item in value.items()]}
    return value


def _restored(value: Any) -> Any:
    match value:
        case {"levels": levels}:
            return pd.Index(levels)
        case {"moment": text}:
            return pd.Timestamp(text)
        case {"dates": pairs}:
            return pd.Series({pd.Timestamp(moment): text for moment, text in pairs})
        case {"durations": pairs}:
            return pd.Series({pd.Timedelta(span): text for span, text in pairs})
        case {"array": numbers}:
            return np.array(numbers)
        case {"state": pairs}:
            return {key: _restored(item) for key, item in pairs}
    return value
