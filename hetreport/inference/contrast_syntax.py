"""A linear combination of coefficients, from text such as "educ - 2 * exper" or from a dict."""

import ast
import re
from dataclasses import dataclass

import numpy as np

from hetreport.data.formula.titles import titles_of
from hetreport.data.tables.quoting import contrast_text
from hetreport.errors import InputError, unknown
from hetreport.numerics.arrays import Floats
from hetreport.regression import Regression

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?(?![\w.])"
_STRAY = r"`[^`]*`|[^\s=*/()+-]+(?:\([^()]*\))?(?:\[[^]]*\])?"
_LONGEST = 5_000  # characters


@dataclass(frozen=True)
class Combination:
    """`weights` times the coefficients, plus a `constant`."""

    name: str
    weights: Floats
    constant: float = 0.0


def combination(model: Regression, given: object) -> Combination:
    """Coefficients go by their names, or by their titles in the report."""
    text = contrast_text(given)
    places = _places(model)
    if len(text) > _LONGEST:
        raise InputError(f"The contrast {text[:40]!r}… is too long.")
    try:
        tree = ast.parse(_with_placeholders(model, text, places), mode="eval").body
        with np.errstate(all="ignore"):
            values = _linear(tree, len(model.columns))
    except (SyntaxError, RecursionError, _NotLinear):
        raise InputError(
            f"The contrast {text!r} is not a sum of coefficients times numbers, such as "
            "'educ - 2 * exper'."
        ) from None
    if not (np.isfinite(values).all() and values[:-1].any()):
        raise InputError(f"The contrast {text!r} needs a coefficient, and finite weights.")
    return Combination(text, values[:-1], float(values[-1]))


class _NotLinear(Exception):
    """A product of coefficients, or something else than arithmetic."""


def _places(model: Regression) -> dict[str, int]:
    titles = titles_of(model.design.encoded)
    places = {titles.get(name, name): index for index, name in enumerate(model.columns)}
    return places | {name: index for index, name in enumerate(model.columns)}


def _with_placeholders(model: Regression, text: str, places: dict[str, int]) -> str:
    """Python's arithmetic on b0, b1 and so on. An equation becomes its left side less its right."""
    by_letters = {"".join(name.split()): index for name, index in places.items()}
    spaced = [r"\s*".join(map(re.escape, x)) for x in sorted(by_letters, key=len, reverse=True)]
    names = "|".join(spaced)
    tokens = rf"`(?P<quoted>{names})`|(?P<name>{names})(?![\w.:\[])|{_NUMBER}|(?P<stray>{_STRAY})"

    def replaced(found: re.Match[str]) -> str:
        stray = found["stray"]
        if stray:
            if stray.strip("`") in model.aliased:
                raise InputError(f"{stray!r} has no estimate: other columns determine it.")
            raise unknown("coefficient", stray.strip("`"), model.columns)
        name = found["quoted"] or found["name"]
        if name is None:
            return found[0]
        return f" b{places.get(name, by_letters[''.join(name.split())])} "

    left, *right = re.split("==?", re.sub(tokens, replaced, text), maxsplit=1)
    return f"({left}) - ({right[0] if right else 0})"


def _linear(node: ast.expr, count: int) -> Floats:
    """The weights of the coefficients, and last the constant."""
    values = np.zeros(count + 1)
    match node:
        case ast.Name(name):
            values[int(name[1:])] = 1
            return values
        case ast.Constant(int(number) | float(number)):
            values[-1] = float(str(number))
            return values
        case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, operand):
            return _linear(operand, count) * (-1 if isinstance(sign, ast.USub) else 1)
        case ast.BinOp(left, operator, right):
            return _arithmetic(_linear(left, count), operator, _linear(right, count))
    raise _NotLinear


def _arithmetic(left: Floats, operator: ast.operator, right: Floats) -> Floats:
    match operator:
        case ast.Add():
            return left + right
        case ast.Sub():
            return left - right
        case ast.Mult() if not left[:-1].any():
            return left[-1] * right
        case ast.Mult() if not right[:-1].any():
            return left * right[-1]
        case ast.Div() if not right[:-1].any():
            return left / right[-1]
    raise _NotLinear
