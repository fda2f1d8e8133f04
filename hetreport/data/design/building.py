"""The response, model matrix and weights of a formula, and a record of each row left out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hetreport.data.design.absorbed import Absorbed, absorption_notes, with_dummies
from hetreport.data.design.declared import INDEPENDENT, Declared, with_index_columns
from hetreport.data.design.dependence import RowStructure
from hetreport.data.design.dependence_notes import dependence_notes
from hetreport.data.design.grouping import Grouping
from hetreport.data.design.weights import WeightType, check_weight_type, repeats, with_weight_column
from hetreport.data.formula.encoding import Encoded, encode
from hetreport.data.formula.evaluation import Evaluation
from hetreport.data.formula.expression import Expression, column_name
from hetreport.data.formula.parsing import Formula, parse_expression, parse_formula
from hetreport.data.formula.term_notes import formula_notes, spelling_notes
from hetreport.data.formula.terms import Term
from hetreport.data.tables import snapshot
from hetreport.data.tables.codes import codes_behind
from hetreport.data.tables.columns import column_of, is_factor, is_text, require_sound
from hetreport.data.tables.dates import is_calendar_date
from hetreport.data.tables.notes import Note
from hetreport.data.tables.origin import origin_of
from hetreport.data.tables.table import Table
from hetreport.errors import InputError
from hetreport.numerics.absorbed import Dummies
from hetreport.numerics.arrays import Floats, Integers, Mask

Weights: TypeAlias = "str | ArrayLike | None"
Reason = Literal["missing", "undefined", "zero_weight"]

# The share of the rows that makes a heap at each quantile. One at a bound is the more harmful.
_HEAPS = {0: 0.1, 0.25: 0.25, 0.5: 0.25, 0.75: 0.25, 1: 0.1}
_HEAP_ROWS = 4
_REASONS = {"missing": "is missing", "undefined": "is not finite", "zero_weight": "is zero"}


@dataclass(frozen=True)
class Dropped:
    """Rows left out because of one column or expression. A row counts under its first reason."""

    reason: Reason
    subject: str
    positions: Integers

    def __str__(self) -> str:
        return f"{len(self.positions):,} where {self.subject!r} {_REASONS[self.reason]}"


@dataclass(frozen=True)
class Given:
    """`predictions` that were made elsewhere, and the user's `formula`, which lists the `terms`."""

    predictions: Expression
    formula: Formula
    terms: tuple[Term, ...]


@dataclass(frozen=True)
class Design:
    """`positions` are the rows of the table that are used; all arrays have one entry for each.

    Frequency weights repeat the positions, and leave no `weights`. `sampling` weights are a factor
    of the `weights`, unless they are `set_aside` while the variance is studied. `weight_type` is
    None if the user stated none. With `given` predictions, the `formula` is a line in them.
    """

    table: Table
    formula: Formula
    weighting: Expression | None
    positions: Integers
    dropped: tuple[Dropped, ...]
    response: Floats
    encoded: Encoded
    weights: Floats | None
    notes: tuple[Note, ...]
    dependence: RowStructure
    weight_type: WeightType | None = None
    sampling: Floats | None = None
    set_aside: bool = False
    offset: Floats | None = None
    absorbed: Absorbed | None = None
    given: Given | None = None

    @cached_property
    def frame(self) -> pd.DataFrame:
        """The rows used, with every column of the table."""
        return _rows(self.table.frame, self.positions)

    @property
    def target(self) -> Floats:
        """What the model matrix is to explain: the response, less any offset."""
        return self.response if self.offset is None else self.response - self.offset

    @property
    def precision(self) -> Expression | None:
        """What the weights are made of, if they are meant as inverse variances."""
        return self.weighting if self.weight_type in (None, "precision") else None

    @property
    def root_weights(self) -> Floats:
        """√w, which turns the weighted model into an ordinary one; all ones without weights."""
        if self.weights is None:
            return np.broadcast_to(1.0, len(self.response))
        return np.sqrt(self.weights)

    @property
    def sampling_factors(self) -> Floats:
        """The part of the `weights` that is no precision, and so inflates a residual's variance."""
        if self.sampling is None or self.set_aside:
            return np.broadcast_to(1.0, len(self.response))
        return self.sampling

    @property
    def dummies(self) -> Dummies | None:
        """Those of the absorbed factor, in the model multiplied by √w."""
        if self.absorbed is None:
            return None
        return Dummies(self.absorbed.groups.codes, np.array(self.root_weights))

    @property
    def groupings(self) -> tuple[Grouping, ...]:
        """The clusters and the absorbed groups, some of which may be noisier than others."""
        clusters, groups = self.dependence.clusters, self.absorbed.groups if self.absorbed else None
        if groups is None or groups.name in (item.name for item in clusters):
            return clusters
        return (*clusters, groups)

    @property
    def ties_rows(self) -> bool:
        """Whether absorbed groups are so small that their rows' residuals depend on each other."""
        return self.absorbed is not None and self.absorbed.are_small

    @property
    def residual_dependence(self) -> RowStructure:
        """How the residuals belong together: as the rows do, or else by small absorbed groups."""
        if self.dependence or not (self.absorbed and self.ties_rows):
            return self.dependence
        return self.dependence.clustered_by([self.absorbed.groups])

    @property
    def two_valued(self) -> bool:
        return bool(np.isin(self.response, [self.response.min(), self.response.max()]).all())

    @cached_property
    def heaped(self) -> bool:
        """Whether many rows share one value of the response, as zero counts do.

        A run of such rows looks quiet by chance. Weights then draw the fit towards them, which
        makes them look quieter still.
        """
        values = np.quantile(self.response, list(_HEAPS), method="nearest")
        return any(
            np.count_nonzero(self.response == value) >= max(_HEAP_ROWS, share * len(self.response))
            for value, share in zip(values, _HEAPS.values(), strict=True)
        )

    def reweighted(self, weights: Floats) -> "Design":
        """The same design with its weights multiplied by these."""
        return replace(self, weights=weights if self.weights is None else weights * self.weights)

    def without_sampling_weights(self) -> "Design":
        """The same design with only those weights that are meant as inverse variances."""
        if self.sampling is None or self.weights is None or self.set_aside:
            return self
        others = self.weights / self.sampling
        return replace(self, weights=None if (others == 1).all() else others, set_aside=True)

    def with_sampling_weights(self) -> "Design":
        if self.sampling is None or not self.set_aside:
            return self
        return replace(self.reweighted(self.sampling), set_aside=False)

    def subset(self, rows: Integers, encoded: Encoded) -> "Design":
        """The design of some of the rows used, whose model matrix is `encoded`."""
        return replace(
            self,
            positions=self.positions[rows],
            response=self.response[rows],
            encoded=encoded,
            weights=None if self.weights is None else self.weights[rows],
            dependence=self.dependence.subset(rows),
            sampling=None if self.sampling is None else self.sampling[rows],
            offset=None if self.offset is None else self.offset[rows],
            absorbed=self.absorbed and self.absorbed.subset(rows),
        )


def build_design(
    formula_text: str,
    table: Table,
    weights: Weights = None,
    weight_type: WeightType | None = None,
    declared: Declared = INDEPENDENT,
) -> Design:
    formula = formula_of(formula_text, table)
    formula = _with_dates_as_factors(formula, table.frame)
    _refuse_text_response(formula.response, table.frame)
    if weights is not None and not isinstance(weights, str):
        table, weights = with_weight_column(table, weights)
    weighting = None if weights is None else parse_expression(weights, list(table.frame.columns))
    return _assemble(formula, table, weighting, weight_type, declared)


def formula_of(text: str, table: Table) -> Formula:
    """A report's snapshot lacks the columns that the formula names only to take them out."""
    stored = table.path is not None and table.path.name.endswith(snapshot.SUFFIX)
    return parse_formula(text, list(table.frame.columns), reduced=stored)


def redeclared(design: Design, weight_type: WeightType | None, declared: Declared) -> Design:
    """The design of a fitted model, with whatever more is now said of its rows and weights."""
    known = design.dependence
    earlier = Declared.behind(known)
    declared = Declared(declared.cluster or earlier.cluster, declared.time or earlier.time)
    weight_type = weight_type or design.weight_type
    fresh = _assemble(design.formula, design.table, design.weighting, weight_type, declared)
    outdated = set(dependence_notes(known))
    notes = dict.fromkeys([*(note for note in design.notes if note not in outdated), *fresh.notes])
    same = np.isin(design.positions, fresh.positions).all()
    return replace(fresh, notes=tuple(notes), dropped=design.dropped if same else fresh.dropped)


def _assemble(
    formula: Formula,
    table: Table,
    weighting: Expression | None,
    weight_type: WeightType | None,
    declared: Declared,
) -> Design:
    check_weight_type(weight_type, weighting is not None)
    table = with_index_columns(table, declared.columns)
    declared = declared.resolved(list(table.frame.columns))
    positions, dropped = _usable_rows(table.frame, formula, weighting, declared.columns)
    frame, counted = _rows(table.frame, positions), weight_type == "frequency"
    if weighting and counted:
        counts = Evaluation(frame).numbers(weighting)
        positions = positions[repeats(counts, weighting.text, frame, len(formula.terms))]
        frame = _rows(table.frame, positions)
    evaluation = Evaluation(frame)
    response = evaluation.numbers(formula.response)
    row_weights = None if weighting is None or counted else evaluation.numbers(weighting)
    evaluation.require_defined()
    absorbed = Absorbed.largest(formula.effects, frame)
    formula = with_dummies(formula, absorbed, frame)
    encoded = encode(formula.terms, frame)
    factors = {factor.text: factor for term in formula.parts for factor in term.factors}
    notes = spelling_notes([formula.response, *factors.values(), *filter(None, [weighting])])
    notes += formula_notes(formula, encoded, frame) + absorption_notes(absorbed, formula, encoded)
    dependence = declared.among(frame)
    return Design(
        table,
        formula,
        weighting,
        positions,
        dropped,
        response,
        encoded,
        row_weights,
        (*notes, *dependence_notes(dependence)),
        dependence,
        weight_type,
        sampling=row_weights if weight_type == "sampling" else None,
        offset=encoded.offset if isinstance(encoded.offset, np.ndarray) else None,
        absorbed=absorbed,
    )


def dropped_note(dropped: tuple[Dropped, ...]) -> str:
    """A sentence for error messages about too few rows."""
    return f" Rows left out: {'; '.join(map(str, dropped))}." if dropped else ""


def _rows(frame: pd.DataFrame, positions: Integers) -> pd.DataFrame:
    return frame if np.array_equal(positions, np.arange(len(frame))) else frame.iloc[positions]


def _with_dates_as_factors(formula: Formula, frame: pd.DataFrame) -> Formula:
    """A bare date among the terms is a factor, as it is to R and statsmodels when read as text."""

    def holds_dates(expression: Expression) -> bool:
        if column_name(expression.tree) is None:
            return False
        column = frame[expression.columns[0]]
        if dated := is_calendar_date(column):
            require_sound(column)
        return dated

    if holds_dates(formula.response):
        raise InputError(f"The response {formula.response.text!r} holds dates, not numbers.")
    terms = [
        Term(tuple(each.as_factor() if holds_dates(each) else each for each in term.factors))
        for term in formula.terms
    ]
    return replace(formula, terms=tuple(terms))


def _refuse_text_response(response: Expression, frame: pd.DataFrame) -> None:
    """A column of numbers with a typing error gets a message of its own, which names the cell."""
    if column_name(response.tree) is None or not is_factor(column := frame[response.columns[0]]):
        return
    if codes_behind(column) is None and len(words := column[is_text(column)]):
        raise InputError(
            f"The response {response.text!r} must be numbers, but holds text such as "
            f"{str(words.iloc[0])[:60]!r}. Choose another response, or code this one as numbers."
        )


def _usable_rows(
    frame: pd.DataFrame, formula: Formula, weighting: Expression | None, others: Sequence[str]
) -> tuple[Integers, tuple[Dropped, ...]]:
    numeric = [formula.response, *([weighting] if weighting else [])]
    factors = [factor for term in formula.parts for factor in term.factors]
    names = dict.fromkeys(
        name for part in (numeric[0], *factors, *numeric[1:]) for name in part.columns
    )
    gaps = {name: column_of(frame, name).isna().to_numpy() for name in (*names, *others)}
    keep = np.ones(len(frame), dtype=bool)
    dropped: list[Dropped] = []

    def drop(reason: Reason, subject: str, among: Integers, rows: Mask) -> None:
        if len(new := among[rows & keep[among]]):
            dropped.append(Dropped(reason, subject, new))
            keep[new] = False

    def require_rows() -> Integers:
        if not keep.any():
            raise InputError("The data have no usable rows." + dropped_note(tuple(dropped)))
        return np.flatnonzero(keep)

    for name, rows in gaps.items():
        drop("missing", name, np.arange(len(frame)), rows)
    complete = require_rows()
    trial = Evaluation(_rows(frame, complete))
    numbers = [trial.numbers(part) for part in numeric]
    for factor in factors:
        trial.value(factor)
    for text, rows in trial.undefined.items():
        drop("undefined", text, complete, rows)
    if weighting:
        if (negative := (numbers[1] < 0) & keep[complete]).any():
            raise InputError(
                f"Weights cannot be negative, but {weighting.text!r} is {numbers[1][negative][0]:g}"
                f" in {origin_of(frame).place(trial.frame.index[negative][0])}."
            )
        drop("zero_weight", weighting.text, complete, numbers[1] == 0)
    return require_rows(), tuple(dropped)
