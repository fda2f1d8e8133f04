"""The part of a formula after its bar: the factors whose effects are absorbed."""

import ast
from collections.abc import Iterator, Sequence

from hetreport.data.formula.algebra import Expansion, is_bar, refuse_bar
from hetreport.data.formula.expression import Expression, is_call
from hetreport.data.formula.functions import FACTOR_MAKERS
from hetreport.data.formula.syntax import written
from hetreport.data.formula.terms import Term
from hetreport.errors import InputError


def split_at_bar(
    tree: ast.expr | None, text: str, columns: Sequence[str]
) -> tuple[ast.expr | None, tuple[Term, ...]]:
    """The right side up to its bar, and the terms after it, in which every column is a factor."""
    if not (isinstance(tree, ast.BinOp) and is_bar(tree)):
        return tree, ()
    if tree.col_offset < tree.left.col_offset:  # (x | g) in brackets is a random effect
        refuse_bar(tree, text)
    effects = {}
    for part in _summands(tree.right):
        found = Expansion(_with_colons(part), text, columns)
        terms = [term for term in found.terms if term.factors]
        if len(terms) != 1 or terms[0].is_offset or len(found.terms) != 2 or found.idle:
            raise InputError(
                f"{written(part, text)!r} cannot be absorbed. After the bar stand only factors, "
                "as in 'y ~ x | firm + year', or their cells, as in 'y ~ x | state:year'."
            )
        effects[terms[0].name] = Term(tuple(map(_as_factor, terms[0].factors)), is_effect=True)
    return tree.left, tuple(effects.values())


def _summands(node: ast.expr) -> Iterator[ast.expr]:
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add):
        yield from (*_summands(node.left), *_summands(node.right))
    else:
        yield node


def _with_colons(node: ast.expr) -> ast.expr:
    """fixest writes the cells of a and b as a^b."""
    match node:
        case ast.BinOp(_, ast.Pow(), right) if not isinstance(right, ast.Constant):
            node.op = ast.MatMult()
            node.right = _with_colons(right)
    return node


def _as_factor(factor: Expression) -> Expression:
    return factor if is_call(factor.tree, *FACTOR_MAKERS) else factor.as_factor()
