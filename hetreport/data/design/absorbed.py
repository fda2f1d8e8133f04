"""The factor whose effects are absorbed: it has a coefficient for each level, but no columns."""

import ast
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np
import pandas as pd

from hetreport.data.design.grouping import Grouping
from hetreport.data.formula.encoding import Encoded
from hetreport.data.formula.evaluation import Evaluation, Levels, Memory
from hetreport.data.formula.parsing import Formula
from hetreport.data.formula.terms import Term
from hetreport.data.tables.notes import Note, counted
from hetreport.errors import InputError, listing
from hetreport.numerics.absorbed import regrouped
from hetreport.numerics.arrays import Integers

# Below this mean size, a group's residuals repeat each other enough to mislead a method.
_SMALL = 25
_MANY = 30  # groups, so that they can stand in for the rows as independent units
MANY_DUMMIES = 200


@dataclass(frozen=True, eq=False)
class Absorbed:
    """The `groups` of a term. `memory` has the levels of its factors, to read other rows by."""

    term: Term
    groups: Grouping
    memory: Memory

    @classmethod
    def largest(cls, effects: Sequence[Term], frame: pd.DataFrame) -> "Absorbed | None":
        """The effect with the most levels; of equals, the first."""
        found = []
        for term in effects:
            memory: Memory = {}
            groups = groups_of(term, frame, memory)
            if 2 * np.count_nonzero(groups.sizes == 1) > 1.9 * len(frame):
                raise InputError(
                    f"{term.name!r} has {groups.count:,} different values in {len(frame):,} rows, "
                    "so its effects would leave next to no residuals. After the bar stand the "
                    "groups to absorb, as in 'y ~ x | firm'; instruments are not supported."
                )
            found.append(cls(term, groups, memory))
        return max(found, key=lambda item: item.groups.count, default=None)

    @property
    def singletons(self) -> int:
        return int(np.count_nonzero(self.groups.sizes == 1))

    @cached_property
    def are_small(self) -> bool:
        """Whether the groups are small and many. Of two rows, each residual mirrors the other."""
        sizes = self.groups.sizes[self.groups.sizes > 1]
        return bool(len(sizes) >= _MANY and sizes.mean() < _SMALL)

    def subset(self, rows: Integers) -> "Absorbed":
        codes, old = regrouped(self.groups.codes, rows)
        return replace(self, groups=Grouping(self.groups.name, codes, self.groups.levels[old]))

    def codes_at(self, frame: pd.DataFrame) -> Integers:
        """The group of each of these other rows."""
        found = groups_of(self.term, frame, dict(self.memory))
        known = self.groups.levels
        codes = known.get_indexer(found.levels)
        if (codes < 0).any():
            raise InputError(
                f"{self.term.name!r} has groups whose effect the model does not know: "
                f"{listing(found.levels[codes < 0].tolist())}."
            )
        return codes[found.codes]


def groups_of(term: Term, frame: pd.DataFrame, memory: Memory) -> Grouping:
    """The rows by their level of an effect."""
    evaluation = Evaluation(frame, memory)
    parts = []
    for factor in term.factors:
        value = evaluation.value(factor)
        assert isinstance(value, Levels)
        evaluation.require_defined()
        parts.append(
            Grouping(factor.text, value.values.codes.astype(np.intp), value.values.categories)
        )
    cells = reduce(Grouping.crossed, parts).subset(np.arange(len(frame)))
    if len(parts) == 1:
        return replace(cells, name=term.columns[0] if len(term.columns) == 1 else term.name)
    first = np.unique(cells.codes, return_index=True)[1]
    levels = pd.MultiIndex.from_arrays([part.levels[part.codes[first]] for part in parts])
    return Grouping(term.name, cells.codes, levels.to_flat_index())


def with_dummies(formula: Formula, absorbed: Absorbed | None, frame: pd.DataFrame) -> Formula:
    """The formula with the effects that are not absorbed among its terms.

    In 'y ~ x:year | firm + year' the year is a number before the bar and a factor after it. Values
    go by their text, so the factor is then spelt C(year).
    """
    if absorbed is None:
        return formula
    own = [term for term in formula.terms if not term.is_effect]
    after = {factor.text for term in formula.effects for factor in term.factors}
    shared = (factor for term in own for factor in term.factors if factor.text in after)
    numbers = {x.text for x in shared if not isinstance(Evaluation(frame).value(x), Levels)}

    def respelt(term: Term) -> Term:
        factors = (
            replace(x, text=ast.unparse(x.tree)) if x.text in numbers else x for x in term.factors
        )
        return replace(term, factors=tuple(factors))

    effects = tuple(term if term == absorbed.term else respelt(term) for term in formula.effects)
    dummies = [term for term in effects if term != absorbed.term]
    return replace(formula, terms=(*own, *dummies), effects=effects)


def absorption_notes(absorbed: Absorbed | None, formula: Formula, encoded: Encoded) -> list[Note]:
    """What was absorbed, or else what would better be."""
    if absorbed:
        groups = absorbed.groups
        text = (
            f"The effects of the {counted(groups.count, 'group')} of {groups.name!r} are absorbed."
        )
        lone = absorbed.singletons
        if lone:
            text += (
                f" {counted(lone, 'group')} {'has' if lone == 1 else 'have'} only one row, which "
                "is fitted exactly and tells nothing of the slopes or the variance."
            )
        return [Note(text)]
    advice = advice_to_absorb(formula, encoded)
    return [Note(advice, warning=True)] if advice else []


def advice_to_absorb(formula: Formula, encoded: Encoded) -> str | None:
    """For a factor with so many dummies that they slow every stage down."""
    widths = {
        term: len(span)
        for term, span in zip(encoded.terms, encoded.spans, strict=True)
        if len(term.factors) == 1 and isinstance(encoded.values[term.name], Levels)
    }
    term = max(widths, key=widths.__getitem__, default=None)
    if term is None or widths[term] <= MANY_DUMMIES or formula.effects:
        return None
    others = tuple(other for other in formula.terms if other != term)
    quicker = replace(formula, effects=(term,)).with_terms(others)
    return (
        f"{term.name!r} has {widths[term]:,} coefficients, which is slow. The formula "
        f"{quicker.text!r} absorbs them, and gives the same slopes far sooner."
    )
