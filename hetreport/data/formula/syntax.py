"""From the text of a formula to a syntax tree, with R's precedence.

The tree is made of Python's `ast` nodes, which can be matched and printed. It is never compiled.
Every character of the text ends up in the tree or in an error. A name keeps its backticks.
"""

import ast
import re
from collections.abc import Callable
from typing import NamedTuple

from hetreport.data.tables.quoting import quote
from hetreport.errors import InputError

BACKTICKS = "A name with spaces or signs goes in backticks"

# Anything but white space and ASCII's signs, so that a name may be in any script.
_LETTER = r"[^\s!-\-/:-@\[-^`{-~]"
_TOKEN = re.compile(
    r"""(?P<text>"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*')|`(?P<quoted>[^`]*)`"""
    rf"|(?P<number>(?:[0-9]+(?:_[0-9]{{3}})*\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?L?)(?!{_LETTER})"
    rf"|(?P<word>(?:(?:splines|stats|base)::)?{_LETTER}+)"
    r"|(?P<sign>%in%|%/%|%%|\*\*|//|[=!<>]=|\S)"
)
_WORDS = {"True": True, "False": False, "None": None}
_CLOSING = {"(": ")", "[": "]", "{": "}"}

# How tightly each operator binds. MatMult stands for the colon of an interaction.
_NOT = 3
_COMPARISON = 4
_SIGN = 8
_POWER = 10
_INFIX: dict[str, tuple[int, Callable[[], ast.operator | ast.cmpop]]] = {
    "|": (1, ast.BitOr),
    "&": (2, ast.BitAnd),
    "==": (_COMPARISON, ast.Eq),
    "!=": (_COMPARISON, ast.NotEq),
    "<": (_COMPARISON, ast.Lt),
    "<=": (_COMPARISON, ast.LtE),
    ">": (_COMPARISON, ast.Gt),
    ">=": (_COMPARISON, ast.GtE),
    "in": (_COMPARISON, ast.In),
    "+": (5, ast.Add),
    "-": (5, ast.Sub),
    "*": (6, ast.Mult),
    "/": (6, ast.Div),
    "//": (6, ast.FloorDiv),
    "%": (6, ast.Mod),
    "%%": (7, ast.Mod),
    "%/%": (7, ast.FloorDiv),
    "%in%": (7, ast.In),
    ":": (9, ast.MatMult),
    "**": (_POWER, ast.Pow),
    "^": (_POWER, ast.Pow),
}


class _Token(NamedTuple):
    kind: str
    text: str
    start: int
    end: int


def sides_of(text: str) -> list[ast.expr | None]:
    """A tree for each part of the text between tildes; None for a part that is empty."""
    reader = _Reader(text)
    try:
        sides = [reader.side()]
        while reader.accept("~"):
            sides.append(reader.side())
    except RecursionError as error:
        raise unreadable(text, "its brackets are nested too deeply") from error
    if reader.next.kind != "end":
        raise reader.misplaced()
    return sides


def written(node: ast.expr, text: str) -> str:
    """The piece of the text that a node was read from."""
    return text[node.col_offset : node.end_col_offset]


def unreadable(text: str, reason: str) -> InputError:
    return InputError(f"The formula {text[:300]!r} cannot be read: {reason}.")


class _Reader:
    def __init__(self, text: str) -> None:
        self.text = text
        self.position = 0
        self.tokens = [
            _Token(str(match.lastgroup), match[0], *match.span()) for match in _TOKEN.finditer(text)
        ]
        self.tokens.append(_Token("end", "", len(text), len(text)))

    @property
    def next(self) -> _Token:
        return self.tokens[self.position]

    def accept(self, sign: str) -> bool:
        found = self.next.text == sign
        self.position += found
        return found

    def side(self) -> ast.expr | None:
        return None if self.next.text in ("~", "") else self._expression()

    def misplaced(self) -> InputError:
        if self.next.kind == "end":
            return unreadable(self.text, "it ends too early")
        before = self.text[: self.next.start].strip()[-30:]
        place = f"follow {before!r}" if before else "come first"
        return unreadable(self.text, f"{self.next.text!r} cannot {place}. {BACKTICKS}")

    def _expression(self, weakest: int = 0) -> ast.expr:
        """An operand, with the operators after it that bind more tightly than `weakest`."""
        start = self.next.start
        node = self._placed(self._operand(), start)
        last = None
        while self.next.text in _INFIX and _INFIX[self.next.text][0] > weakest:
            strength, make = _INFIX[self.next.text]
            if strength == last == _COMPARISON:
                raise unreadable(self.text, "join two comparisons with &, as in a < x & x < b")
            self.position += 1
            right = self._expression(strength - (strength == _POWER))
            node = self._placed(self._joined(node, make(), right), start)
            last = strength
        return node

    def _operand(self) -> ast.expr:
        token = self.next
        if token.kind == "end" or (token.kind == "sign" and token.text not in (*"+-!", *_CLOSING)):
            raise self.misplaced()
        self.position += 1
        match token.kind, token.text:
            case "sign", "+" | "-":
                sign = ast.USub() if token.text == "-" else ast.UAdd()
                return ast.UnaryOp(sign, self._expression(_SIGN))
            case "sign", "!":
                return self._joined(self._expression(_NOT), ast.Eq(), ast.Constant(0))
            case "sign", opening:
                return self._bracket(opening)
            case "quoted", name:
                return ast.Name(name if name == "`.`" else quote(name[1:-1]))
            case "word", name if self.accept("("):
                return self._call(name)
            case "word", name:
                return ast.Constant(_WORDS[name]) if name in _WORDS else ast.Name(name)
        return ast.Constant(self._literal(token))

    def _literal(self, token: _Token) -> str | float:
        try:
            if token.kind == "text":
                return ast.literal_eval(token.text)
            digits = token.text.removesuffix("L").replace("_", "")
            return int(digits) if digits.isdecimal() else float(digits)
        except (SyntaxError, ValueError) as error:
            raise unreadable(self.text, f"{token.text[:30]} is not a valid value") from error

    def _bracket(self, opening: str) -> ast.expr:
        items = [value for _, value in self._items(_CLOSING[opening], named=False)]
        if opening == "[":
            return ast.List(items)
        if opening == "(":
            grouping = len(items) == 1 and self.tokens[self.position - 2].text != ","
            return items[0] if grouping else ast.Tuple(items)
        pairs = [x for x in items if isinstance(x, ast.BinOp) and isinstance(x.op, ast.MatMult)]
        if len(pairs) < len(items):
            return ast.Set(items)
        return ast.Dict([pair.left for pair in pairs], [pair.right for pair in pairs])

    def _call(self, name: str) -> ast.Call:
        items = self._items(")", named=True)
        keywords = [ast.keyword(key, value) for key, value in items if key]
        if len({word.arg for word in keywords}) < len(keywords):
            raise unreadable(self.text, f"{name}() is given an option twice")
        return ast.Call(ast.Name(name), [value for key, value in items if not key], keywords)

    def _items(self, closing: str, *, named: bool) -> list[tuple[str | None, ast.expr]]:
        items: list[tuple[str | None, ast.expr]] = []
        while not self.accept(closing):
            key = None
            if named and self.next.kind == "word" and self.tokens[self.position + 1].text == "=":
                key = self.next.text
                self.position = self.position + 2
            items.append((key, self._expression()))
            if not self.accept(",") and self.next.text != closing:
                raise self.misplaced()
        return items

    def _joined(self, left: ast.expr, op: ast.operator | ast.cmpop, right: ast.expr) -> ast.expr:
        if isinstance(op, ast.operator):
            return ast.BinOp(left, op, right)
        return ast.Compare(_shielded(left), [op], [_shielded(right)])

    def _placed(self, node: ast.expr, start: int) -> ast.expr:
        node.col_offset = start
        node.end_col_offset = self.tokens[self.position - 1].end
        return node


def _shielded(node: ast.expr) -> ast.expr:
    """Python would print (a & b) > c without its brackets, which R reads as a & (b > c)."""
    logical = isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitAnd | ast.BitOr)
    return ast.Call(ast.Name("I"), [node], []) if logical else node
