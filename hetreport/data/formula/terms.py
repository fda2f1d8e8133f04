"""A term of a formula: one factor, the interaction of several, or the intercept."""

import ast
from dataclasses import dataclass

from hetreport.data.formula.expression import Expression
from hetreport.data.tables.quoting import quote


@dataclass(frozen=True)
class Term:
    """The intercept has no factors. An offset has one, and gives the model matrix no column.

    A term `is_effect` if it stands after the bar.
    """

    factors: tuple[Expression, ...]
    is_effect: bool = False

    @classmethod
    def parse(cls, text: str) -> "Term":
        return cls((Expression.parse(text),))

    @property
    def name(self) -> str:
        return ":".join(factor.text for factor in self.factors) or "Intercept"

    @property
    def spelling(self) -> str:
        """The term as the right side of a formula must write it."""
        return ":".join(map(_as_factor, self.factors)) or "1"

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns of the table that the term reads."""
        return tuple(dict.fromkeys(name for factor in self.factors for name in factor.columns))

    @property
    def is_offset(self) -> bool:
        return any(factor.is_offset for factor in self.factors)


def spelling_of(expression: Expression) -> str:
    """An expression as arithmetic must write it."""
    return quote(expression.text) if expression.text in expression.names else expression.text


def _as_factor(expression: Expression) -> str:
    bare = isinstance(expression.tree, ast.Name | ast.Call)
    return spelling_of(expression) if bare else f"I({expression.text})"
