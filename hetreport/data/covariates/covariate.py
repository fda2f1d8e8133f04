"""The covariates that the variance may depend on. A factor or a polynomial is one covariate."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from math import prod
from typing import Literal

import numpy as np
import pandas as pd

from hetreport.data.formula.encoding import Encoded
from hetreport.data.formula.evaluation import Evaluation, Levels, Value, start_of
from hetreport.data.formula.expression import Expression
from hetreport.data.formula.term_notes import spelling_notes
from hetreport.data.formula.terms import Term
from hetreport.data.tables.columns import as_factor, column_of, is_numeric
from hetreport.data.tables.dates import date_labels, is_date
from hetreport.data.tables.notes import Note
from hetreport.data.tables.quoting import quote
from hetreport.numerics.arrays import Floats, Integers
from hetreport.numerics.ranks import tie_codes
from hetreport.numerics.scaling import varies

_MOST_CELLS = 24

Kind = Literal["numeric", "factor", "interaction"]


@dataclass(frozen=True)
class Covariate:
    """The design columns that come from one variable, or from one interaction.

    `values` lays the rows out along one axis called `label`: the variable itself, or the position
    of a row's level in `levels`. A number with two values is a factor. The levels of an
    interaction of factors are its cells; any other has its first column as `values`. If they count
    days, `first_day` is the date of day 1.
    """

    name: str
    kind: Kind
    variables: frozenset[str]
    columns: Floats
    column_names: tuple[str, ...]
    values: Floats
    label: str
    levels: tuple[str, ...] = ()
    first_day: str | None = None

    @classmethod
    def numeric(cls, name: str, values: Floats) -> "Covariate":
        """A covariate that is no term of a formula, such as the fitted values."""
        return cls(name, "numeric", frozenset([name]), values[:, None], (name,), values, name)

    @classmethod
    def fitted(cls, values: Floats) -> "Covariate":
        """The fitted values, where those that only rounding error parts are made equal."""
        codes = tie_codes(values - values.min() + np.ptp(values), 1e-10)
        return cls.numeric("fitted", (np.bincount(codes, values) / np.bincount(codes))[codes])

    @cached_property
    def distinct(self) -> int:
        return len(pd.unique(self.values))


@dataclass(frozen=True)
class Covariates:
    """Covariates of the same rows. `source` is None when they are the fitted values.

    `with_groups` says that any declared clusters and periods are candidates too. They have no
    columns, of which there could be thousands.
    """

    items: tuple[Covariate, ...]
    source: Encoded | None
    with_groups: bool = False

    def __iter__(self) -> Iterator[Covariate]:
        return iter(self.items)

    def __len__(self) -> int:
        return len(self.items)

    @property
    def rows(self) -> int:
        return len(self.items[0].values)

    @property
    def are_fitted(self) -> bool:
        return self.source is None

    @property
    def names(self) -> list[str]:
        return [item.name for item in self.items]

    @property
    def curves(self) -> list[Covariate]:
        """The covariates that can have a curve: neither factors nor interactions."""
        return [item for item in self if item.kind == "numeric"]

    @property
    def column_names(self) -> list[str]:
        return [name for item in self.items for name in item.column_names]

    @property
    def matrix(self) -> Floats:
        # Stored by columns, which is several times quicker to build and to summarise.
        return np.vstack([item.columns.T for item in self.items]).T

    @property
    def notes(self) -> tuple[Note, ...]:
        """Which names were taken to mean a column that is spelt differently."""
        terms = self.source.terms if self.source else ()
        return tuple(spelling_notes(factor for term in terms for factor in term.factors))

    def only(self, names: Iterable[str]) -> "Covariates":
        wanted = set(names)
        return Covariates(tuple(item for item in self.items if item.name in wanted), self.source)

    def take(self, rows: Integers | slice) -> "Covariates":
        items = (replace(x, columns=x.columns[rows], values=x.values[rows]) for x in self.items)
        return replace(self, items=tuple(items))

    def at(self, frame: pd.DataFrame) -> "Covariates":
        """The same covariates for other rows."""
        assert self.source is not None
        encoded = self.source.at(frame)
        groups = {_name(terms): terms for terms in _group(encoded, set(self.column_names))}
        items = []
        for item in self.items:
            columns = encoded.matrix[:, [encoded.names.index(name) for name in item.column_names]]
            values = _axis(groups[item.name], encoded, frame, columns)[1]
            items.append(replace(item, columns=columns, values=values))
        return Covariates(tuple(items), self.source)


def covariates_of(encoded: Encoded, frame: pd.DataFrame, usable: Iterable[str]) -> Covariates:
    """Group the `usable` columns of a model matrix by variable. Constant ones are left out."""
    wanted = set(usable) & set(np.array(encoded.names, dtype=object)[varies(encoded.matrix)])
    spans = dict(zip((term.name for term in encoded.terms), encoded.spans, strict=True))
    items = []
    for terms in _group(encoded, wanted):
        indices = [i for term in terms for i in spans[term.name] if encoded.names[i] in wanted]
        adjacent = indices == list(range(indices[0], indices[-1] + 1))  # these need no copy
        columns = encoded.matrix[:, slice(indices[0], indices[-1] + 1) if adjacent else indices]
        label, values, levels = _axis(terms, encoded, frame, columns)
        kind: Kind = "numeric" if levels is None else "factor"
        day = None if levels else _first_day(terms[0], label, encoded)
        if len(terms[0].factors) > 1 and len(terms[0].columns) > 1:
            kind = "interaction"
        elif levels is None and (pair := _two_values(values)) is not None:
            kind = "factor"
            levels = _levels_of(np.sort(pair), day)
            day = None
            values = (values == pair.max()).astype(float)
        names = tuple(encoded.names[index] for index in indices)
        variables = frozenset(terms[0].columns)
        items.append(
            Covariate(
                _name(terms), kind, variables, columns, names, values, label, levels or (), day
            )
        )
    return Covariates(tuple(items), encoded)


def _two_values(values: Floats) -> Floats | None:
    """The first rows nearly always settle it, which spares a pass over large data."""
    if len(pd.unique(values[:100])) > 2:
        return None
    return found if len(found := pd.unique(values)) == 2 else None


def _levels_of(values: Floats, first_day: str | None) -> tuple[str, ...]:
    if first_day is None:
        return tuple(f"{value:.10g}" for value in values)
    moments = pd.Timestamp(first_day).as_unit("s") + np.round((values - 1) * 86_400).astype("m8[s]")
    return tuple(date_labels(pd.Series(moments)))


def _group(encoded: Encoded, wanted: set[str]) -> list[list[Term]]:
    """Terms with a wanted column; those that read the same single variable go together."""
    groups: dict[tuple[str, ...], list[Term]] = {}
    for term, span in zip(encoded.terms, encoded.spans, strict=True):
        if any(encoded.names[index] in wanted for index in span):
            key = term.columns if len(term.columns) == 1 else ("", term.name)
            groups.setdefault(key, []).append(term)
    return list(groups.values())


def _name(terms: list[Term]) -> str:
    """The plain variable if it is one of the terms, or else the first term."""
    plain = (term for term in terms if term.name in term.factors[0].names)
    return next(plain, terms[0]).name


def _axis(
    terms: list[Term], encoded: Encoded, frame: pd.DataFrame, columns: Floats
) -> tuple[str, Floats, tuple[str, ...] | None]:
    """A covariate's label, values and, for a factor, levels."""
    first = terms[0]
    values = [encoded.values[factor.text] for term in terms for factor in term.factors]
    if len(values) == 1 and isinstance(values[0], Levels):
        label = first.name
        factor = values[0].values
    elif len(first.factors) > 1 and (cells := _cells(first, values)):
        return first.name, *cells
    elif len(first.columns) > 1 or columns.shape[1] == 1:
        return first.name, columns[:, 0], None
    else:  # several columns from one variable, which is then the axis
        label = first.factors[0].names[0]
        column = column_of(frame, label)
        measured = is_numeric(column) or is_date(column)
        if measured and not any(isinstance(value, Levels) for value in values):
            return label, Evaluation(frame, encoded.memory).numbers(Expression.column(label)), None
        factor = as_factor(column)
    return label, factor.codes.astype(float), tuple(map(str, factor.categories))


def _cells(term: Term, values: list[Value]) -> tuple[Floats, tuple[str, ...]] | None:
    """Each row's combination of levels and their names, if all the values are small factors."""
    factors = []
    for expression, value in zip(term.factors, values, strict=False):
        if isinstance(value, Levels):
            factors.append(value.values)
        elif isinstance(value, np.ndarray) and _two_values(value) is not None:
            dummy = pd.Categorical(value)
            factors.append(
                dummy.rename_categories([f"{expression.text} = {x:.12g}" for x in dummy.categories])
            )
        else:
            return None
    sizes = [len(factor.categories) for factor in factors]
    if prod(sizes) > _MOST_CELLS:
        return None
    codes = np.ravel_multi_index([factor.codes for factor in factors], sizes)
    names = product(*(map(str, factor.categories) for factor in factors))
    return np.asarray(codes, dtype=float), tuple(map(", ".join, names))


def _first_day(term: Term, label: str, encoded: Encoded) -> str | None:
    """The date of day 1, if the axis with this label is the days of a date column themselves."""
    name = term.factors[0].names[0]
    day = start_of(encoded.memory, name) if label in (name, f"I({quote(name)})") else None
    return None if day is None else day.date().isoformat()
