"""Evaluating a checked expression on the rows of a table."""

import ast
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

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
from hetreport.data.formula.usage import FunctionError, reason_for
from hetreport.data.tables.codes import codes_behind, spelt_as_known
from hetreport.data.tables.columns import (
    as_factor,
    as_numbers,
    column_of,
    is_factor,
    is_sound,
    is_text,
    require_sound,
)
from hetreport.data.tables.dates import (
    as_dates,
    as_days,
    date_labels,
    first_day,
    is_calendar_date,
    is_date,
)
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
        name = column_name(expression.tree)
        if name is not None:
            column = column_of(self.frame, name)
            # New rows are read as the fitted ones were, whatever they look like on their own.
            key = f"{name} is a factor"
            if key not in self.memory:
                self.memory[key] = is_factor(column)
            if self.memory[key]:
                return Levels(self._levels(expression.text, column))
        return self._checked(expression)

    def numbers(self, expression: Expression) -> Floats:
        return _plain(self._checked(expression), expression.text)

    def is_truth(self, node: ast.expr) -> bool:
        """Whether a piece of an expression is true or false, as a comparison is."""
        name = column_name(node)
        if name is not None:
            key = f"{name} is true or false"
            if key not in self.memory:
                kind = infer_dtype(column_of(self.frame, name), skipna=True)
                self.memory[key] = kind == "boolean"
            return bool(self.memory[key])
        match node:
            case ast.Compare() | ast.Constant(bool()) | ast.BinOp(_, ast.BitAnd() | ast.BitOr()):
                return True
            case ast.Call(_, [inner]) if is_call(node, "I"):
                return self.is_truth(inner)
            case ast.Call(_, [_, *branches]) if is_call(node, "ifelse"):
                return all(map(self.is_truth, branches))
        return False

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
        except (ArithmeticError, LookupError, TypeError, ValueError) as error:
            calls = (node for node in ast.walk(expression.tree) if isinstance(node, ast.Call))
            reason = reason_for(error, (function_name(call.func) for call in calls))
            raise InputError(f"{expression.text!r} cannot be computed: {reason}") from error

    def _node(self, node: ast.expr, undefined: Mask) -> Value:
        if isinstance(node, ast.Call) and column_name(node) is None:
            result = self._call(node, undefined)
        else:
            result = self._operation(node, undefined)
        if isinstance(result, Levels):
            return result
        if isinstance(result, dict):
            undefined |= ~np.isfinite(sum(result.values()))
            return result
        numbers = np.asarray(result, dtype=float)
        undefined |= ~np.isfinite(numbers)
        return numbers

    def _operation(self, node: ast.expr, undefined: Mask) -> Any:
        """The value of a column, a constant or an operator."""
        name = column_name(node)
        if name is not None:
            return self._column(name)
        match node:
            case ast.Constant(value):
                return np.full(len(self.frame), _number(value))
            case ast.UnaryOp(op, operand):
                return OPERATORS[type(op)](self._numbers(operand, undefined))
            case ast.Compare(left, [ast.In()], [wanted]):
                return factors.among(self._comparable(left, undefined), option(wanted))
            case ast.Compare(left, [op], [ast.Constant(str(level))]):
                cells = self._comparable(left, undefined)
                return factors.compared(cells, OPERATORS[type(op)], level)
            case ast.BinOp(left, op, right) | ast.Compare(left, [op], [right]):
                operands = [self._numbers(side, undefined) for side in (left, right)]
                return OPERATORS[type(op)](*operands)
        return np.full(len(self.frame), np.pi)  # the only name that is no column

    def _call(self, call: ast.Call, undefined: Mask) -> Any:
        name = function_name(call.func)
        first = call.args[0]
        if name in functions.FACTOR_MAKERS:
            return self._factor(call, undefined)
        if name in functions.STATEFUL:
            return self._learn(call, self._numbers(first, undefined))
        if name == "as.numeric":
            return self._as_numeric(first, undefined)
        if name == "offset":
            return self._numbers(first, undefined)
        if name == "ifelse":
            return self._choice(call, undefined)
        count = functions.ARGUMENTS.get(name, 1)
        columns = [self._numbers(argument, undefined) for argument in call.args[:count]]
        options = map(option, call.args[count:])
        return functions.ELEMENTWISE[name](*columns, *options, **keywords_of(call))

    def _choice(self, call: ast.Call, undefined: Mask) -> Floats | Levels:
        """ifelse(), which gives a factor if it chooses among words."""
        if _gives_words(call):
            words = pd.Series(self._words(call, undefined), dtype=object).mask(undefined)
            return Levels(self._levels(ast.unparse(call), words))
        return self._chosen(call, self._numbers, undefined)

    def _chosen(self, call: ast.Call, read: Callable[..., Any], undefined: Mask) -> Any:
        """A row is undefined only if the test is, or the branch that the row takes."""
        test, *branches = call.args
        holds = self._numbers(test, undefined) != 0
        gaps = np.zeros((2, len(self.frame)), bool)
        values = list(map(read, branches, gaps))
        undefined |= np.where(holds, gaps[0], gaps[1])
        return np.where(holds, values[0], values[1])

    def _words(self, node: ast.expr, undefined: Mask) -> Any:
        if isinstance(node, ast.Constant):
            return np.full(len(self.frame), factors.label(node.value), dtype=object)
        if isinstance(node, ast.Call) and is_call(node, "ifelse"):
            return self._chosen(node, self._words, undefined)
        return self._sound(node, undefined).astype(object).map(factors.label).to_numpy(object)

    def _numbers(self, node: ast.expr, undefined: Mask) -> Floats:
        return _plain(self._node(node, undefined), ast.unparse(node))

    def _cells(self, node: ast.expr, undefined: Mask) -> pd.Series:
        """A column as it is, be it text, or the value of anything else."""
        name = column_name(node)
        if name is not None:
            column = column_of(self.frame, name)
            return self._dates_as_levels(column) if is_date(column) else column
        value = self._node(node, undefined)
        return pd.Series(
            value.values if isinstance(value, Levels) else _plain(value, ast.unparse(node))
        )

    def _sound(self, node: ast.expr, undefined: Mask) -> pd.Series:
        require_sound(cells := self._cells(node, undefined))
        return cells

    def _comparable(self, node: ast.expr, undefined: Mask) -> pd.Series:
        """Cells to compare with words. Dates stay dates, however they are spelt."""
        cells = self._sound(node, undefined)
        name = column_name(node)
        if name is not None and is_sound(column := column_of(self.frame, name)):
            return as_dates(column) if is_calendar_date(column) else cells
        return cells

    def _dates_as_levels(self, column: pd.Series) -> pd.Series:
        """Dates in a spelling that sorts by time. Text that is no sure date is a level as it is.

        A spelling shows the time of day only if some row has one, so new rows are given that of
        the fitted rows.
        """
        if not is_sound(column):
            return column
        dates = as_dates(column)
        labels = date_labels(dates)
        first = (dates.notna() & ~dates.duplicated()).to_numpy()
        own = pd.Series(labels.to_numpy()[first], index=dates[first])
        known: Any = self.memory.setdefault(f"{column.name} is spelt", own)
        if known is own:
            return labels
        spelt = known.reindex(dates).to_numpy()
        return labels.where(pd.isna(spelt), spelt)

    def _as_numeric(self, node: ast.expr, undefined: Mask) -> Any:
        """As in R: text gives the number that it spells, and a factor its level's position."""
        name = column_name(node)
        if name is not None and is_date(column_of(self.frame, name)):
            return self._column(name)
        cells = self._sound(node, undefined)
        text = ast.unparse(node)
        codes = codes_behind(cells)
        if codes is not None:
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
            **self._keywords(call, values),
            _state=self._state(call),
        )
        if isinstance(made, dict):
            return {key: spread(part) for key, part in made.items()}
        made = np.asarray(made)
        if made.ndim == 2:
            return {number: spread(part) for number, part in enumerate(made.T, start=1)}
        return spread(made)

    def _state(self, call: ast.Call) -> dict[str, Any]:
        """Stored models hold these keys, so they must not depend on the version of Python."""
        return self.memory.setdefault(f"{ast.unparse(call)} has learnt", {})

    def _keywords(self, call: ast.Call, values: Floats) -> dict[str, Any]:
        return keywords_of(call)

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
        return self._as_known(key, spelt_as_known(factor, known), known)

    def _as_known(self, key: str, factor: pd.Categorical, known: pd.Index) -> pd.Categorical:
        new = [level for level in factor.categories.tolist() if level not in known]
        if new:
            raise InputError(f"{key!r} has levels that the model does not know: {listing(new)}.")
        return factor.set_categories(known)


def start_of(memory: Memory, name: str) -> pd.Timestamp | None:
    """The date of day 1, if this column has been counted in days."""
    return memory.get(_start_key(name))


def _start_key(name: str) -> str:
    return f"{name} starts"


def _gives_words(node: ast.expr) -> bool:
    if isinstance(node, ast.Call) and is_call(node, "ifelse"):
        return any(map(_gives_words, node.args[1:]))
    return isinstance(node, ast.Constant) and isinstance(node.value, str)


def _number(constant: Any) -> float:
    try:
        return float(constant)
    except ValueError:
        raise FunctionError(
            f"the text {constant!r} is no number. Text can follow a comparison, as in g == 'a', "
            "or be a choice of ifelse()"
        ) from None


def _plain(value: Value, text: str) -> Floats:
    if not isinstance(value, np.ndarray):
        raise InputError(f"{text!r} must give one number for each row.")
    return value
