"""The right side of a formula as terms, by Wilkinson and Rogers' rules as R applies them.

Those rules let pieces of a formula vanish: x*x is x, and - z takes out nothing unless z is there.
Here each piece gives a term, takes one out, is listed as idle, or is refused.
"""

import ast
import re
from collections.abc import Iterable, Sequence
from itertools import chain

from hetreport.data.formula.expression import Expression, column_name, is_call
from hetreport.data.formula.syntax import BACKTICKS, unreadable, written
from hetreport.data.formula.terms import Term
from hetreport.data.tables.columns import as_written
from hetreport.errors import InputError

MOST_TERMS = 5_000
_MOST_POWER = 8

# A factor is known by its column if it is a plain one, and else by its text.
_Key = tuple[bool, str]
# Terms in order. Each is found by its set of factors, and keeps their order.
_Terms = dict[frozenset[_Key], tuple[_Key, ...]]


def key_of(factor: Expression) -> _Key:
    plain = column_name(factor.tree) is not None
    return plain, factor.columns[0] if plain else factor.text


def is_bar(tree: ast.expr) -> bool:
    return isinstance(tree, ast.BinOp) and isinstance(tree.op, ast.BitOr)


def refuse_bar(tree: ast.expr, text: str) -> None:
    if is_bar(tree):
        raise InputError(
            f"{text[:300]!r} is divided by a bar where none can stand. One bar at the end names "
            "the effects to absorb, as in 'y ~ x | firm + year'. There are no random effects "
            "or instruments, and a logical or is written I(a | b)."
        )


class Expansion:
    """`terms` are ordered by degree. `idle` are those that a minus sign did not find."""

    def __init__(
        self,
        tree: ast.expr | None,
        text: str,
        columns: Sequence[str],
        taken: Sequence[str] = (),
        *,
        reduced: bool = False,
    ) -> None:
        """A dot stands for the `columns` that are not `taken`.

        A `reduced` table has lost the columns that the formula takes out.
        """
        self._text = text
        self._columns = columns
        self._taken = taken
        self._factors: dict[_Key, Expression] = {}
        self._dotted: dict[_Key, Expression] = {}
        self._idle: _Terms = {}
        self._intercept = True
        self._unknown: dict[_Key, InputError] = {}
        try:
            found = {} if tree is None else self._sum(tree, adding=True)
        except RecursionError as error:
            raise unreadable(text, "it has too many brackets or products") from error
        for key, fault in self._unknown.items():
            if not reduced or any(key in term for term in found):
                raise fault
        self.terms = self._named([()] * self._intercept + sorted(found.values(), key=len))
        # In 'y ~ . - y' the dot has done what the minus sign asks for.
        lost = (name for key in self._unknown for name in self._factors[key].columns)
        done = {*taken, *lost} if self._dotted else set()
        self.idle = [x for x in self._named(self._idle.values()) if not done.issuperset(x.columns)]

    def _named(self, terms: Iterable[tuple[_Key, ...]]) -> tuple[Term, ...]:
        factors = self._dotted | self._factors
        return tuple(Term(tuple(factors[key] for key in term)) for term in terms)

    def _sum(self, node: ast.expr, adding: bool | None) -> _Terms:
        """`adding` is whether the sum goes into the model or out of it; None inside a product."""
        summands = []
        while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
            summands.append((isinstance(node.op, ast.Add), node.right))
            node = node.left
        terms: _Terms = {}
        for plus, part in reversed([*summands, (True, node)]):
            while isinstance(part, ast.UnaryOp):
                plus = plus == isinstance(part.op, ast.UAdd)
                part = part.operand
            found = self._summand(part, None if adding is None else adding == plus)
            if plus:
                self._extend(terms, found.values())
                continue
            for factors, term in found.items():
                if terms.pop(factors, None) is None:
                    self._idle[factors] = term
        return terms

    def _summand(self, node: ast.expr, adding: bool | None) -> _Terms:
        refuse_bar(node, self._text)
        match node:
            case ast.BinOp(_, ast.Add() | ast.Sub()):
                return self._sum(node, adding)
            case ast.List([inner]):
                return self._sum(inner, adding)
            case ast.Constant(int(0 | 1 as one)) if adding is not None and self._is_number(node):
                self._intercept = adding == bool(one)
                return {}
            case ast.BinOp(base, ast.Pow(), power):
                return self._power(node, self._sum(base, None), power)
            case ast.BinOp(left, ast.Mult() | ast.Div() | ast.MatMult() as op, right):
                return self._product(node, left, op, right)
            case ast.Compare(nested, [ast.In()], [parents]):
                return self._product(node, parents, ast.In(), nested)
            case ast.Name("."):
                return self._dot()
            case ast.Call(_, [inner], []) if is_call(node, "offset") and adding:
                factor = Expression.of(inner, self._text).inside("offset")
            case _:
                factor = self._factor(node)
        try:
            factor = factor.resolved(self._columns)
        except InputError as error:
            self._unknown[key_of(factor)] = error  # a fault in the formula's form is told first
        self._factors.setdefault(key := key_of(factor), factor)
        return {frozenset([key]): (key,)}

    def _factor(self, node: ast.expr) -> Expression:
        text = written(node, self._text)
        match node:
            case ast.Name():
                return Expression.column(Expression.of(node, self._text).names[0])
            case ast.Call():
                return Expression.of(node, self._text)
            case ast.Set([inner]):
                return Expression.of(inner, self._text)
            case ast.Constant(str()):
                raise InputError(f"The text {text} cannot be a term. {BACKTICKS}, not in quotes.")
            case ast.Constant() if self._is_number(node):
                raise InputError(
                    f"The number {text} cannot be part of a term. Write arithmetic inside I(), "
                    "and a column's name in backticks if it is a number."
                )
            case ast.Constant():
                return Expression.column(text.strip("() "))
            case ast.BinOp() | ast.Compare():
                raise InputError(f"{text!r} is no term. If it is arithmetic, write I({text}).")
        raise unreadable(self._text, f"{text!r} is no term")

    def _is_number(self, node: ast.expr) -> bool:
        """On its own, a word such as True or 2020_001 is the name of a column."""
        return bool(re.fullmatch(r"[0-9.()\s]+", written(node, self._text)))

    def _dot(self) -> _Terms:
        keys = []
        for header in (header for header in self._columns if header not in self._taken):
            column = Expression.column(as_written(header, self._columns)).resolved(self._columns)
            self._dotted[key_of(column)] = column
            keys.append((key_of(column),))
        return self._extend({}, keys)

    def _product(self, node: ast.expr, left: ast.expr, op: ast.AST, right: ast.expr) -> _Terms:
        first = self._sum(left, None)
        second = self._sum(right, None)
        text = self._source(node)
        if not (first and second):
            raise InputError(f"One side of {text!r} has no terms. Write arithmetic inside I().")
        if len(first) == 1 and first.keys() == second.keys():
            name = self._named(first.values())[0].spelling
            nests = isinstance(op, ast.Div | ast.In)
            hint = "" if nests else f" Write I({name}**2) for its square."
            raise InputError(f"In a formula {text!r} only means {name!r} itself.{hint}")
        if isinstance(op, ast.Div | ast.In):
            parents = self._extend({}, [tuple(chain(*first.values()))])
            nested = self._crossed(parents, second)
            return self._extend(first, nested.values()) if isinstance(op, ast.Div) else nested
        crossed = self._crossed(first, second)
        if isinstance(op, ast.MatMult):
            return crossed
        return self._extend(first, [*second.values(), *crossed.values()])

    def _power(self, node: ast.BinOp, base: _Terms, power: ast.expr) -> _Terms:
        order = power.value if isinstance(power, ast.Constant) else None
        dotted = "." in (x.id for x in ast.walk(node.left) if isinstance(x, ast.Name))
        if type(order) is not int or order < 1 or (len(base) < 2 and not dotted):
            arithmetic = ast.unparse(node)
            hint = "" if dotted or "@" in arithmetic else f" Write I({arithmetic}) for arithmetic."
            raise InputError(
                f"{self._source(node)!r} is no power in a formula, where (a + b)**2 means the "
                f"terms and their interactions.{hint.replace(' ** ', '**')}"
            )
        if order > _MOST_POWER:
            raise InputError("The formula's power of a bracket expands to too many terms.")
        terms = base
        for _ in range(order - 1):
            terms = self._crossed(terms, base)
        return terms

    def _source(self, node: ast.expr) -> str:
        return written(node, self._text)[:300]

    def _crossed(self, first: _Terms, second: _Terms) -> _Terms:
        return self._extend({}, (a + b for a in first.values() for b in second.values()))

    def _extend(self, terms: _Terms, more: Iterable[tuple[_Key, ...]]) -> _Terms:
        for term in more:
            terms.setdefault(frozenset(term), tuple(dict.fromkeys(term)))
            if len(terms) > MOST_TERMS:
                raise InputError(f"The formula expands to more than {MOST_TERMS:,} terms.")
        return terms
