"""A formula's response and terms. The left side is arithmetic, and the right side is not."""

import ast
from collections.abc import Sequence
from dataclasses import dataclass

from hetreport.data.formula.algebra import Expansion, key_of, refuse_bar
from hetreport.data.formula.effects import split_at_bar
from hetreport.data.formula.expression import Expression
from hetreport.data.formula.hints import explained
from hetreport.data.formula.syntax import sides_of, written
from hetreport.data.formula.terms import Term, spelling_of
from hetreport.data.tables.columns import names_column
from hetreport.data.tables.notes import Note
from hetreport.data.tables.quoting import quote, unquoted
from hetreport.errors import InputError

MOST_CHARACTERS = 50_000


@dataclass(frozen=True)
class Formula:
    """`notes` are about pieces of the text that may not do what their writer thinks.

    `effects` stand after the bar. In a design, all but the absorbed one are among the `terms` too.
    """

    text: str
    response: Expression
    terms: tuple[Term, ...]
    notes: tuple[Note, ...] = ()
    effects: tuple[Term, ...] = ()

    @property
    def parts(self) -> tuple[Term, ...]:
        """Everything right of the tilde."""
        return tuple(dict.fromkeys((*self.terms, *self.effects)))

    def with_terms(self, terms: tuple[Term, ...], response: Expression | None = None) -> "Formula":
        """The formula whose text spells out exactly these terms, and the same effects."""
        response = response or self.response
        own = [x for x in terms if x not in self.effects]
        right = [term.spelling for term in own if term.factors]
        right = right if len(right) < len(own) or self.effects else ["0", *right]
        text = f"{spelling_of(response)} ~ {' + '.join(right) or 1}"
        if self.effects:
            text += f" | {' + '.join(term.spelling for term in self.effects)}"
        return Formula(text, response, terms, effects=self.effects)

    def adding(self, term: Term) -> "Formula":
        """With one more term, and in the user's own words if they allow it."""
        if not term.factors:  # the text rules an intercept out
            return self.with_terms((term, *self.terms))
        if self.effects:
            return self.with_terms((*self.terms, term))
        return Formula(f"{self.text} + {term.spelling}", self.response, (*self.terms, term))


def parse_formula(text: str, columns: Sequence[str], *, reduced: bool = False) -> Formula:
    """A `reduced` table has only the columns that the model uses."""
    if not isinstance(text, str) or "~" not in text:
        raise _incomplete(text)
    _check_length(text)
    with explained(text, columns):
        sides = sides_of(text)
        if len(sides) > 2:
            raise InputError(f"The formula {text!r} has more than one tilde.")
        if len(sides) < 2 or sides[0] is None or sides[1] is None:
            raise _incomplete(text)
        response = _response(sides[0], text, columns)
        before, effects = split_at_bar(sides[1], text, columns)
        taken = [*response.columns, *(name for term in effects for name in term.columns)]
        right = Expansion(before, text, columns, taken, reduced=reduced)
    if all(term.is_offset for term in right.terms):
        raise InputError(f"The formula {text!r} has no terms to estimate right of the tilde.")
    if any(key_of(factor) == key_of(response) for term in right.terms for factor in term.factors):
        raise InputError(f"The response {response.text!r} is also among the covariates.")
    for term in effects:
        if term.columns == response.columns or term.name in (x.name for x in right.terms):
            raise InputError(
                f"{term.name!r} stands both before and after the bar. After it belong only the "
                "effects to absorb; instruments are not supported."
            )
    doubts = [_idle(term) for term in right.idle]
    name = unquoted(text, columns)
    if name is not None and not name.endswith(")"):
        doubts.append(
            f"The formula's {name!r} was not taken as the column of that name, which is written "
            f"{quote(name)}."
        )
    notes = tuple(Note(doubt, warning=True) for doubt in doubts)
    # The effects hold an intercept, so the other factors are coded as they are beside one.
    terms = tuple(dict.fromkeys((Term(()), *right.terms))) if effects else right.terms
    return Formula(text.strip(), response, terms, notes, effects)


def parse_terms(text: str, columns: Sequence[str]) -> tuple[Term, ...]:
    """The terms in a column name, or in a piece of a formula such as 'log(x)'."""
    if not isinstance(text, str):
        raise InputError(f"Expected a column name or a formula term, not {type(text).__name__}.")
    _check_length(text)
    if names_column(text, columns):
        return (Term((Expression.column(text).resolved(columns),)),)
    with explained(text, columns):
        *left, tree = sides_of(text)
        if left not in ([], [None]):
            raise InputError(f"{text!r} must name terms only, without a response.")
        expansion = Expansion(tree, text, columns)
    if expansion.idle:
        raise InputError(_idle(expansion.idle[0]))
    terms = tuple(term for term in expansion.terms if term.factors)
    if any(term.is_offset for term in terms):
        raise InputError(f"{text!r} has an offset, which only the regression's formula may have.")
    if not terms:
        raise InputError(f"{text!r} names no column.")
    return terms


def parse_expression(text: str, columns: Sequence[str]) -> Expression:
    """A column name, or arithmetic such as '1 / x'."""
    _check_length(text)
    make = Expression.column if names_column(text, columns) else Expression.parse
    with explained(text, columns):
        return make(text).resolved(columns)


def _response(tree: ast.expr, text: str, columns: Sequence[str]) -> Expression:
    refuse_bar(tree, text)
    source = written(tree, text)
    match tree:
        case ast.Set([inner]):
            tree = inner
        case ast.Constant(None | bool()):
            return Expression.column(source).resolved(columns)
        case ast.BinOp() | ast.Compare() | ast.UnaryOp() if names_column(source, columns):
            raise InputError(
                f"The response {source!r} may be a column or arithmetic. For the arithmetic, "
                f"write I({source}); the column goes in backticks."
            )
    response = Expression.of(tree, text)
    if isinstance(tree, ast.Name):
        response = Expression.column(response.names[0])
    return response.resolved(columns)


def _idle(term: Term) -> str:
    return (
        f"The minus sign before {term.spelling!r} does nothing, as there is no such term before it "
        "to take out. Arithmetic goes inside I(), as in I(a - b)."
    )


def _incomplete(text: object) -> InputError:
    return InputError(
        f"The formula {text!r} needs a response, a tilde and covariates, as in 'y ~ x1 + x2'."
    )


def _check_length(text: str) -> None:
    if len(text) > MOST_CHARACTERS:
        raise InputError(f"The formula is longer than the limit of {MOST_CHARACTERS:,} characters.")
