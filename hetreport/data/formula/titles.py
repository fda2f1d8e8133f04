"""The terms and columns of a model as one would say them: 'region = north' for region[T.north]."""

import ast
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from hetreport.data.formula.encoding import Encoded
from hetreport.data.formula.evaluation import Levels, Value
from hetreport.data.formula.expression import Expression, column_name, function_name, is_call
from hetreport.data.formula.terms import Term

_POWERS = {2: "²", 3: "³"}


def titles_of(encoded: Encoded) -> dict[str, str]:
    """A title for each name that needs one. Names that would share a title keep their own."""
    titles = {}
    for term, span in zip(encoded.terms, encoded.spans, strict=True):
        if term.factors:
            titles[term.name] = " × ".join(map(_variable, term.factors))
            for name in (encoded.names[index] for index in span):
                titles[name] = _column(name, term, encoded.values)
    counts = Counter(titles.values())
    return {name: title for name, title in titles.items() if title != name and counts[title] == 1}


def reference_levels(encoded: Encoded) -> dict[str, str]:
    """For each dummy of a factor, the level that it is measured from, if there is one."""
    references: dict[str, str] = {}
    for term, span in zip(encoded.terms, encoded.spans, strict=True):
        value = encoded.values[term.factors[0].text] if len(term.factors) == 1 else None
        if isinstance(value, Levels) and span and not term.is_effect:
            marked = encoded.matrix[:, span].any(axis=1)
            if not marked.all():
                level = str(value.values[int(marked.argmin())])
                references |= {encoded.names[index]: level for index in span}
    return references


def conditions_of(encoded: Encoded) -> dict[str, tuple[str, ...]]:
    """Where each coefficient inside an interaction holds: where its partners' columns are zero.

    Beside its own powers, a covariate's coefficient is its slope where it is zero itself.
    """
    keys = [{factor.text for factor in term.factors} for term in encoded.terms]
    wider = [index for index, key in enumerate(keys) if len(key) > 1]
    conditions: dict[str, tuple[str, ...]] = {}
    for term, key, span in zip(encoded.terms, keys, encoded.spans, strict=True):
        zeros = [
            _zero_of(factor, encoded, encoded.spans[index])
            for index in wider
            if key and key < keys[index]
            for factor in encoded.terms[index].factors
            if factor.text not in key
        ]
        if _has_powers(term, encoded):
            zeros.append(f"{_variable(term.factors[0])} = 0")
        found = tuple(dict.fromkeys(filter(None, zeros)))
        if found:
            conditions |= {encoded.names[column]: found for column in span}
    return conditions


def _has_powers(term: Term, encoded: Encoded) -> bool:
    """Whether a main effect's columns have other main effects, and all of those are its powers."""
    if len(term.factors) != 1:
        return False
    others = [
        other.factors[0]
        for other in encoded.terms
        if len(other.factors) == 1 and other != term and other.columns == term.columns
    ]
    return bool(others) and all(_is_power(other, term.factors[0]) for other in others)


def _is_power(factor: Expression, of: Expression) -> bool:
    match factor.tree:
        case ast.Call(_, [ast.BinOp(base, ast.Pow(), ast.Constant(int(power)))]) if power > 1:
            return is_call(factor.tree, "I") and ast.dump(base) == ast.dump(of.tree)
    return False


def _zero_of(factor: Expression, encoded: Encoded, span: Iterable[int]) -> str | None:
    """None for a factor whose contrasts average over its levels."""
    value = encoded.values[factor.text]
    if not isinstance(value, Levels):
        if is_call(factor.tree, "bs", "ns") and len(factor.columns) == 1:
            return f"the least {factor.columns[0]}"
        return f"{_variable(factor)} = 0"
    names = [encoded.names[column] for column in span]
    uncoded = [
        level
        for level in value.values.categories
        if not any(f"{factor.text}[T.{level}]" in name for name in names)
    ]
    return f"{_variable(factor)} = {uncoded[0]}" if len(uncoded) == 1 else None


def _variable(factor: Expression) -> str:
    match factor.tree:
        case ast.Call(func, [first, *_]) if function_name(func) in ("C", "factor", "relevel", "I"):
            name = column_name(first)
            if name:
                return name
            if function_name(func) != "I" and is_call(first, "C", "factor", "relevel"):
                return _variable(replace(factor, tree=first))
            match function_name(func), first:
                case "I", ast.BinOp(base, ast.Pow(), ast.Constant(int(power))) if power in _POWERS:
                    return f"{name}{_POWERS[power]}" if (name := column_name(base)) else factor.text
    return factor.text


def _column(name: str, term: Term, values: dict[str, Value]) -> str:
    """A column's name has its factors in order, each perhaps with a level or a number."""
    parts = (rf"(?::({re.escape(factor.text)})(?:\[(.*?)\])?)?" for factor in term.factors)
    found = re.fullmatch("".join(parts), f":{name}", re.DOTALL)
    if not found:
        return name
    pieces = zip(term.factors, found.groups()[::2], found.groups()[1::2], strict=True)
    return " × ".join(
        _piece(factor, inside, values[factor.text]) for factor, present, inside in pieces if present
    )


def _piece(factor: Expression, inside: str | None, value: Value) -> str:
    if inside is None:
        return _variable(factor)
    if isinstance(value, Levels):
        for level in (inside.removeprefix("T."), inside):
            if level in map(str, value.values.categories):
                return f"{_variable(factor)} = {level}"
    return f"{_variable(factor)} [{inside}]"
