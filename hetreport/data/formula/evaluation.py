"""Evaluating a checked expression on the rows of a table."""

import ast
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from hetreport.data.formula import factors, functions
from hetreport.data.formula.expression import (
    OPERATORS,
    Expression,
    column_name,
    function_name,
    is_call,
    keywords_of,
    option,
)
from hetreport.data.formula.factors import Levels
from hetreport.data.tables.codes import codes_behind, spelt_as_known
from hetreport.data.tables.columns import (
    as_factor,
    as_numbers,
    column_of,
    is_factor,
    is_text,
    require_sound,
)
from hetreport.data.tables.dates import as_dates, as_days, date_labels, first_day, is_date
from hetreport.errors import InputError, listing
from hetreport.numerics.arrays import Floats, Mask

__all__ = ["Evaluation", "Levels", "Memory", "Value", "start_of"]

# What each call has learnt from the rows that the model was fitted on.
Memory = dict[str, Any]

# One number a row, the numbered columns of a polynomial or spline, or a factor.
Value = Floats | dict[Any, Floats] | Levels


@dataclass
class Evaluation:
    """Evaluates expressions, and notes the rows in which one is undefined, as log(0) is."""

    frame: pd.DataFrame
    memory: Memory = field(default_factory=dict)
    undefined: dict[str, Mask] = field(default_factory=dict)
    _columns: tuple[str, ...] = ()  # those of the expression in hand

    def value(self, expression: Expression) -> Value:
        if (name := column_name(expression.tree)) is not None:
            column = column_of(self.frame, name)
            # New rows are read as the fitted ones were, whatever they look like on their own.
            if (key := f"{name} is a factor") not in self.memory:
                self.memory[key] = is_factor(column)
            if self.memory[key]:
                return Levels(self._levels(expression.text, column))
        return self._checked(expression)

    def numbers(self, expression: Expression) -> Floats:
        return _plain(self._checked(expression), expression.text)

    def require_defined(self) -> None:
        for text, rows in self.undefined.items():
            if rows.any():
                raise InputError(
                    f"{text!r} is missing or not finite in {rows.sum():,} of the rows needed: "
                    f"{listing(self.frame.index[rows].tolist(), 5)}."
                )

    def _checked(self, expression: Expression) -> Value:
        undefined = self.undefined.setdefault(expression.text, np.zeros(len(self.frame), bool))
        for name in expression.columns:
            undefined |= column_of(self.frame, name).isna().to_numpy()
        self._columns = expression.columns
        try:
            with np.errstate(all="ignore"):
                return self._node(expression.tree, undefined)
        except InputError:
            raise
        except (ArithmeticError, TypeError, ValueError) as error:
            raise InputError(f"{expression.text!r} cannot be computed: {error}") from error

    def _node(self, node: ast.expr, undefined: Mask) -> Value:
        def numbers(child: ast.expr) -> Floats:
            return self._numbers(child, undefined)

        result: Any
        match node:
            case _ if (name := column_name(node)) is not None:
                result = self._column(name)
            case ast.Constant(value):
                result = np.full(len(self.frame), value, dtype=float)
            case ast.Name():
                result = np.full(len(self.frame), np.pi)
            case ast.UnaryOp(op, operand):
                result = OPERATORS[type(op)](numbers(operand))
            case ast.Compare(left, [ast.In()], [wanted]):
                result = factors.among(self._sound(left, undefined), option(wanted))
            case ast.Compare(left, [op], [ast.Constant(str(level))]):
                result = factors.compared(self._sound(left, undefined), OPERATORS[type(op)], level)
            case ast.BinOp(left, op, right) | ast.Compare(left, [op], [right]):
                result = OPERATORS[type(op)](numbers(left), numbers(right))
            case ast.Call() if is_call(node, *functions.FACTOR_MAKERS):
                return self._factor(node, undefined)
            case ast.Call(_, [first, *_]) if is_call(node, *functions.STATEFUL):
                result = self._learn(node, numbers(first))
                if isinstance(result, dict):
                    undefined |= ~np.isfinite(sum(result.values()))
                    return result
            case ast.Call(_, [first]) if is_call(node, "as.numeric"):
                result = self._as_numeric(first, undefined)
            case ast.Call(_, [first]) if is_call(node, "offset"):
                result = numbers(first)
            case ast.Call(_, [test, *branches]) if is_call(node, "ifelse"):
                # A row is undefined only if the branch that it takes is.
                gaps = np.zeros((2, len(self.frame)), bool)
                chosen, values = numbers(test) != 0, list(map(self._numbers, branches, gaps))
                undefined |= np.where(chosen, gaps[0], gaps[1])
                result = np.where(chosen, values[0], values[1])
            case ast.Call(func, arguments):
                count = functions.ARGUMENTS.get(name := function_name(func), 1)
                given = [*map(numbers, arguments[:count]), *map(option, arguments[count:])]
                result = functions.ELEMENTWISE[name](*given, **keywords_of(node))
        result = np.asarray(result, dtype=float)
        undefined |= ~np.isfinite(result)
        return result

    def _numbers(self, node: ast.expr, undefined: Mask) -> Floats:
        return _plain(self._node(node, undefined), ast.unparse(node))

    def _cells(self, node: ast.expr, undefined: Mask) -> pd.Series:
        """A column as it is, be it text, or the value of anything else."""
        if (name := column_name(node)) is not None:
            column = column_of(self.frame, name)
            return _dates_as_levels(column) if is_date(column) else column
        value = self._node(node, undefined)
        return pd.Series(
            value.values if isinstance(value, Levels) else _plain(value, ast.unparse(node))
        )

    def _sound(self, node: ast.expr, undefined: Mask) -> pd.Series:
        require_sound(cells := self._cells(node, undefined))
        return cells

    def _as_numeric(self, node: ast.expr, undefined: Mask) -> Any:
        """As in R: text gives the number that it spells, and a factor its level's position."""
        if (name := column_name(node)) is not None and is_date(column_of(self.frame, name)):
            return self._column(name)
        cells, text = self._sound(node, undefined), ast.unparse(node)
        if (codes := codes_behind(cells)) is not None:
            return codes
        levels = None if is_call(node, "as.character") else factors.counted_levels(cells)
        known = self.memory.setdefault(f"{text} counts", levels)
        if known is not None:
            positions = known.get_indexer(cells.astype(object)) + 1.0
            return np.where(positions > 0, positions, np.nan)
        if cells.dtype.kind not in "biuf" and (words := is_text(cells)).any():
            raise InputError(
                f"{text!r} holds words such as {str(cells[words].iloc[0])[:60]!r}, which are no "
                f"numbers. To count its levels from 1, write as.numeric(factor({text}))."
            )
        return pd.to_numeric(cells.astype(object)).to_numpy(dtype=float, na_value=np.nan)

    def _column(self, name: str) -> Floats:
        column = column_of(self.frame, name)
        if is_date(column):
            # The dates of one expression count from one day, so that end - start is a duration.
            others = (each for each in self._columns if each != column.name)
            dated = [name, *(each for each in others if is_date(column_of(self.frame, each)))]
            starts = list(map(self._start, dated))
            column = as_days(column, starts[0] and min(filter(None, starts)))
        return as_numbers(column)

    def _start(self, name: str) -> pd.Timestamp | None:
        """None for a column of durations."""
        require_sound(column := column_of(self.frame, name))
        return self.memory.setdefault(_start_key(name), first_day(column))

    def _learn(self, call: ast.Call, values: Floats) -> Floats | dict[Any, Floats]:
        """Apply a stateful function to the finite values, so that one gap spoils only its row."""
        finite = np.isfinite(values)

        def spread(part: Floats) -> Floats:
            whole = np.full(len(values), np.nan)
            whole[finite] = part
            return whole

        made = functions.STATEFUL[function_name(call.func)](
            values[finite],
            *map(option, call.args[1:]),
            **keywords_of(call),
            _state=self.memory.setdefault(ast.dump(call), {}),
        )
        if isinstance(made, dict):
            return {key: spread(part) for key, part in made.items()}
        if (made := np.asarray(made)).ndim == 2:
            return {number: spread(part) for number, part in enumerate(made.T, start=1)}
        return spread(made)

    def _factor(self, call: ast.Call, undefined: Mask) -> Levels:
        first, *options = call.args
        if isinstance(first, ast.Call) and is_call(first, *functions.FACTOR_MAKERS):
            found = self._factor(first, undefined)
        else:
            found = Levels(self._levels(ast.unparse(call), self._cells(first, undefined)))
        make = functions.FACTOR_MAKERS[function_name(call.func)]
        return make(found, *map(option, options), **keywords_of(call))

    def _levels(self, key: str, series: pd.Series) -> pd.Categorical:
        undefined = self.undefined.setdefault(key, np.zeros(len(self.frame), bool))
        undefined |= series.isna().to_numpy()
        if series.dtype.kind == "f" and ((series % 1 == 0) & (series.abs() < 2**53)).all():
            series = series.astype("Int64" if series.hasnans else "int64")  # gaps made them floats
        factor = as_factor(series)
        known: Any = self.memory.setdefault(key, factor.categories)
        factor = spelt_as_known(factor, known)
        if new := [level for level in factor.categories.tolist() if level not in known]:
            raise InputError(f"{key!r} has levels that the model does not know: {listing(new)}.")
        return factor.set_categories(known)


def start_of(memory: Memory, name: str) -> pd.Timestamp | None:
    """The date of day 1, if this column has been counted in days."""
    return memory.get(_start_key(name))


def _start_key(name: str) -> str:
    return f"{name} starts"


def _dates_as_levels(column: pd.Series) -> pd.Series:
    """Dates in one spelling, which sorts by time. Text that is no sure date is a level as it is."""
    try:
        return date_labels(as_dates(column))
    except InputError:
        return column


def _plain(value: Value, text: str) -> Floats:
    if not isinstance(value, np.ndarray):
        raise InputError(f"{text!r} must give one number for each row.")
    return value
