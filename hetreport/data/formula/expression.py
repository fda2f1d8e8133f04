"""One factor of a formula as a checked syntax tree of columns, arithmetic and named functions."""

import ast
import operator
from collections.abc import Callable, Collection, Iterator
from copy import deepcopy
from dataclasses import dataclass, replace
from math import pi
from typing import Any

from hetreport.data.formula import functions
from hetreport.data.formula.hints import unknown_function
from hetreport.data.formula.syntax import sides_of, written
from hetreport.data.tables.columns import names_column, resolve_column
from hetreport.errors import InputError

MOST_NODES = 400

OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.BitAnd: lambda left, right: (left != 0) & (right != 0),
    ast.BitOr: lambda left, right: (left != 0) | (right != 0),
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}

# In arithmetic, a column of the same name comes first. Options hold no columns.
_CONSTANTS = {"TRUE": True, "FALSE": False, "pi": pi}
_OPTIONS = {**_CONSTANTS, "T": True, "F": False, "NULL": None}
_SIZES = ("degree", "df")


@dataclass(frozen=True)
class Expression:
    """`names` are the columns as the text spells them, and `columns` as the table does."""

    text: str
    tree: ast.expr
    columns: tuple[str, ...]
    names: tuple[str, ...]

    @classmethod
    def column(cls, name: str) -> "Expression":
        return cls(name, ast.Name(name if name.isidentifier() else f"`{name}`"), (name,), (name,))

    @classmethod
    def parse(cls, text: str) -> "Expression":
        match sides_of(text):
            case [ast.expr() as tree]:
                return replace(cls.of(tree, text), text=text)
        raise InputError(f"{text!r} is neither a column nor a valid expression.")

    @classmethod
    def of(cls, tree: ast.expr, source: str) -> "Expression":
        """A piece of the formula `source`, with its text in a standard layout."""
        text = written(tree, source)
        if sum(1 for _ in ast.walk(tree)) > MOST_NODES:
            raise InputError(f"The expression {text[:60]!r}… is too long.")
        names = tuple(dict.fromkeys(_checked_columns(tree, source)))
        return cls(ast.unparse(tree), tree, _some(names, text), names)

    @property
    def is_offset(self) -> bool:
        return is_call(self.tree, "offset")

    def resolved(self, headers: Collection[str]) -> "Expression":
        """With the table's own names for the columns, and with R's constants as numbers."""
        constants = {x for x in self.names if x in _CONSTANTS and not names_column(x, headers)}
        names = self.names
        tree = self.tree
        if constants and column_name(tree) is None:
            names = _some(tuple(name for name in names if name not in constants), self.text)
            tree = _Constants(constants).visit(deepcopy(tree))
        columns = dict.fromkeys(resolve_column(name, headers) for name in names)
        return Expression(self.text, tree, tuple(columns), names)

    def inside(self, function: str) -> "Expression":
        """This expression as the argument of a function."""
        tree = ast.Call(ast.Name(function), [self.tree], [])
        return replace(self, text=ast.unparse(tree), tree=tree)

    def as_factor(self) -> "Expression":
        """The same text, evaluated as if it stood inside C()."""
        return replace(self, tree=self.inside("C").tree)


def function_name(node: ast.expr) -> str:
    """A function's name without its library, and in the one of its spellings that we use."""
    name = ast.unparse(node).rpartition("::")[2].removeprefix("np.").removeprefix("numpy.")
    return functions.ALIASES.get(name, name)


def is_call(node: ast.expr, *names: str) -> bool:
    return isinstance(node, ast.Call) and function_name(node.func) in names


def column_name(node: ast.expr) -> str | None:
    """The column that a node stands for: x, a.b, `any name` or Q('any name')."""
    match node:
        case ast.Name(name) if name not in ("np.pi", "numpy.pi"):
            return name[1:-1] if name.startswith("`") else name
        case ast.Call(ast.Name("Q"), [ast.Constant(str(name))], []):
            return name
    return None


def option(node: ast.expr) -> Any:
    """The value of a function's option: a literal, R's c(1, 2), or a contrast such as Sum."""
    call = node if isinstance(node, ast.Call) else ast.Call(node, [], [])
    try:
        if isinstance(call.func, ast.Name) and (make := functions.CONTRASTS.get(call.func.id)):
            return make(*map(option, call.args), **keywords_of(call))
        match node:
            case ast.Name(name) if name in _OPTIONS:
                return _OPTIONS[name]
            case ast.List(items) | ast.Call(ast.Name("c"), items, []):
                return [option(item) for item in items]
        return ast.literal_eval(node)
    except (TypeError, ValueError) as error:
        text = ast.unparse(node).replace(" @ ", ":")
        raise InputError(
            f"{text!r} is not allowed as the option of a function in a formula."
        ) from error


def keywords_of(call: ast.Call) -> dict[str, Any]:
    return {str(word.arg): option(word.value) for word in call.keywords}


@dataclass
class _Constants(ast.NodeTransformer):
    names: set[str]

    def visit_Name(self, node: ast.Name) -> ast.expr:
        return ast.Constant(_CONSTANTS[node.id]) if node.id in self.names else node


def _some(names: tuple[str, ...], text: str) -> tuple[str, ...]:
    if not names:
        raise InputError(
            f"{text!r} uses no column of the data. A name that is a number goes in backticks."
        )
    return names


def _checked_columns(node: ast.expr, source: str) -> Iterator[str]:
    """The columns that a tree reads. Raises at anything outside the allow-list."""
    name = column_name(node)
    if name is not None:
        yield name
        return
    children: list[ast.expr]
    match node:
        case ast.Constant(int() | float() | str()) | ast.Name():
            children = []
        case ast.UnaryOp(_, operand):
            children = [operand]
        case ast.BinOp(left, op, right) | ast.Compare(left, [op], [right]) if type(op) in OPERATORS:
            children = [left, right]
        case ast.Compare(left, [ast.In()], [right]):
            option(right)
            children = [left]
        case ast.Call():
            children = _data_arguments(node)
        case _:
            raise InputError(
                f"{written(node, source)!r} is not allowed in an expression, which may hold only "
                "columns, numbers, arithmetic, comparisons and named functions such as log()."
            )
    for child in children:
        yield from _checked_columns(child, source)


def _data_arguments(call: ast.Call) -> list[ast.expr]:
    name = function_name(call.func)
    text = ast.unparse(call)
    if name not in functions.ALLOWED:
        raise unknown_function(name, [ast.unparse(node) for node in call.args])
    count = functions.ARGUMENTS.get(name, 1)
    options = [*call.args[count:], *(word.value for word in call.keywords)]
    private = any(str(word.arg).startswith("_") for word in call.keywords)
    unwanted = options and name not in functions.WITH_OPTIONS
    if len(call.args) < count or name == "Q" or private or unwanted:
        raise InputError(f"{name}() has the wrong arguments in {text!r}.")
    for node in options:
        option(node)
    sizes = [*call.args[1:2], *(word.value for word in call.keywords if word.arg in _SIZES)]
    for size in map(option, sizes if name in ("poly", "bs", "cr", "ns") else []):
        if size is not None and (type(size) is not int or not 0 <= size <= functions.MOST_DEGREE):
            raise InputError(
                f"The degree in {text!r} must be a whole number up to the limit of "
                f"{functions.MOST_DEGREE}."
            )
    return call.args[:count]
