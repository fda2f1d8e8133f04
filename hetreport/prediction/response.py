"""From the formula's scale back to the units of the response's column."""

import ast
from collections.abc import Sequence

import numpy as np

from hetreport.data.formula.evaluation import Evaluation
from hetreport.data.formula.expression import Expression, column_name, function_name, option
from hetreport.errors import InputError
from hetreport.numerics.arrays import Floats
from hetreport.prediction.columns import stored_column
from hetreport.prediction.plain_formula import stored_expression
from hetreport.prediction.stored import ResponseStep, StoredResponse

_Steps = list[tuple[str, float]]

# What each function does to its first argument, in order. Any other factor is found from the data.
_FUNCTIONS: dict[str, _Steps] = {
    **{name: [] for name in ("I", "center", "scale", "standardize")},
    **{name: [("log", 0)] for name in ("log", "log2", "log10")},
    "log1p": [("add", 1), ("log", 0)],
    "exp": [("exp", 0)],
    "expm1": [("exp", 0)],
    "sqrt": [("power", 0.5)],
    "square": [("power", 2)],
    "cbrt": [("cbrt", 0)],
    "arcsinh": [("arcsinh", 0)],
}
_TOLERANCE = 1e-9


def stored_response(response: Expression, evaluation: Evaluation) -> StoredResponse:
    """Operations are undone from the outside in, as long as that gives the rows' own values back.

    So log(y / x) leads to y / x, and abs(y) stays as it is.
    """
    node = response.tree
    values = evaluation.numbers(response)
    steps: list[ResponseStep] = []
    while found := _outermost(node):
        try:
            inner = evaluation.numbers(Expression("", found[0], response.columns, response.names))
        except InputError:  # it is a factor, which has no units
            break
        own = [ResponseStep(operation=name, constant=constant) for name, constant in found[1]]
        own += _linear_steps(to_formula_scale(own, inner), values)
        if not np.allclose(to_own_units(own, values), inner, 1e-6, 1e-6 * np.std(inner)):
            break
        node = found[0]
        values = inner
        steps = own + steps
    units = column_name(node) or ast.unparse(node)
    columns = (stored_column(evaluation.frame[name], ranged=False) for name in response.columns)
    return StoredResponse(
        expression=stored_expression(response),
        columns=tuple(columns),
        units=units,
        steps=tuple(steps),
    )


def to_formula_scale(steps: Sequence[ResponseStep], values: Floats) -> Floats:
    with np.errstate(all="ignore"):
        for step in steps:
            values = _applied(step, values)
    return values


def to_own_units(steps: Sequence[ResponseStep], values: Floats) -> Floats:
    """A value that no response can have on the formula's scale becomes the nearest that one can."""
    with np.errstate(all="ignore"):
        for step in reversed(steps):
            values = _undone(step, values)
    return values


def _outermost(node: ast.expr) -> tuple[ast.expr, _Steps] | None:
    """The operand that varies, and what is done to it but for a shift and a factor."""
    match node:
        case ast.Call(function, [inner, *_]) if function_name(function) in _FUNCTIONS:
            return inner, _FUNCTIONS[function_name(function)]
        case ast.Call(function, [inner, exponent]) if function_name(function) == "power":
            return _outermost(ast.BinOp(inner, ast.Pow(), exponent))
        case ast.UnaryOp(_, inner):
            return inner, []
        case ast.BinOp(inner, ast.Pow(), exponent) if power := _constant(exponent):
            return inner, [("power", power)]
        case ast.BinOp(inner, ast.Div(), ast.BinOp(total, ast.Sub(), same)) if ast.unparse(
            same
        ) == ast.unparse(inner) and (whole := _constant(total)):
            return inner, [("odds", whole)]
        case ast.BinOp(inner, ast.Add() | ast.Sub() | ast.Mult() | ast.Div(), x) if _is_fixed(x):
            return inner, []
        case ast.BinOp(x, ast.Add() | ast.Sub() | ast.Mult() | ast.Div(), inner) if _is_fixed(x):
            return inner, [("power", -1)] if isinstance(node.op, ast.Div) else []
    return None


def _is_fixed(node: ast.expr) -> bool:
    """Whether a piece is the same in all rows, as 100 and mean(y) are."""
    if isinstance(node, ast.Call) and function_name(node.func) in ("mean", "median", "sd"):
        return True
    if column_name(node) is not None:
        return False
    children = node.args if isinstance(node, ast.Call) else ast.iter_child_nodes(node)
    return all(_is_fixed(child) for child in children if isinstance(child, ast.expr))


def _constant(node: ast.expr) -> float | None:
    match node:
        case ast.Constant(int() | float()):
            return float(option(node))
        case ast.UnaryOp(ast.USub(), inner) if value := _constant(inner):
            return -value
        case ast.BinOp(left, ast.Div(), right) if (x := _constant(left)) and (
            y := _constant(right)
        ):
            return x / y
    return None


def _linear_steps(before: Floats, after: Floats) -> list[ResponseStep]:
    """The factor and the shift that lead from one to the other, unless they change nothing."""
    low = np.argmin(before)
    high = np.argmax(before)
    if not before[high] > before[low] or np.array_equal(before, after):
        return []
    factor = (after[high] - after[low]) / (before[high] - before[low])
    shift = after[low] - factor * before[low]
    steps = []
    if abs(factor - 1) > _TOLERANCE:
        steps.append(ResponseStep(operation="multiply", constant=factor))
    if abs(shift) > _TOLERANCE * np.ptp(after):
        steps.append(ResponseStep(operation="add", constant=shift))
    return steps


def _applied(step: ResponseStep, values: Floats) -> Floats:
    match step.operation:
        case "add":
            return values + step.constant
        case "multiply":
            return values * step.constant
        case "power":
            return values**step.constant
        case "odds":
            return values / (step.constant - values)
    return {"log": np.log, "exp": np.exp, "cbrt": np.cbrt, "arcsinh": np.arcsinh}[step.operation](
        values
    )


def _undone(step: ResponseStep, values: Floats) -> Floats:
    match step.operation:
        case "add":
            return values - step.constant
        case "multiply":
            return values / step.constant
        case "power" if step.constant > 0 and step.constant % 2 == 1:
            return np.sign(values) * np.abs(values) ** (1 / step.constant)
        case "power":
            return np.maximum(values, 0) ** (1 / step.constant)
        case "odds":
            return step.constant / (1 + 1 / np.maximum(values, 0))
        case "log":
            return np.exp(values)
        case "exp":
            return np.log(np.maximum(values, 0))
        case "cbrt":
            return values**3
        case "arcsinh":
            return np.sinh(values)
