"""Evaluating a fitted formula on new rows, where an odd row must spoil no other."""

import ast
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from hetreport.data.formula.evaluation import Evaluation, Levels, Value
from hetreport.data.formula.expression import Expression, is_call
from hetreport.numerics.arrays import Floats, Mask

_LARGEST = 1e100  # so that products and squares stay finite


@dataclass
class TolerantEvaluation(Evaluation):
    """Marks the rows that an `Evaluation` refuses, and gives them a value that means nothing.

    The marks go by the expression's text. Beside the `undefined` rows, there are those with an
    `unseen` level, and those in which a spline is `continued` beyond its outer knots.
    """

    unseen: dict[str, Mask] = field(default_factory=dict)
    continued: dict[str, Mask] = field(default_factory=dict)

    @property
    def spoilt(self) -> Mask:
        """The rows in which something that was evaluated so far has no value."""
        masks = [*self.undefined.values(), *self.unseen.values()]
        return np.any([np.zeros(len(self.frame), bool), *masks], axis=0)

    def value(self, expression: Expression) -> Value:
        value = super().value(expression)
        if isinstance(value, Levels):
            codes = np.maximum(value.values.codes, 0)
            return replace(value, values=pd.Categorical.from_codes(codes, dtype=value.values.dtype))
        if isinstance(value, dict):
            return {key: self._filled(expression, part) for key, part in value.items()}
        return self._filled(expression, value)

    def require_defined(self) -> None:
        """Nothing is required."""

    def _filled(self, expression: Expression, values: Floats) -> Floats:
        lost = ~(np.abs(values) < _LARGEST)
        self.undefined[expression.text] |= lost
        return np.where(lost, 0.0, values) if lost.any() else values

    def _as_known(self, key: str, factor: pd.Categorical, known: pd.Index) -> pd.Categorical:
        coded = factor.set_categories(known)
        self.unseen[key] = (coded.codes < 0) & (factor.codes >= 0)
        return coded

    def _keywords(self, call: ast.Call, values: Floats) -> dict[str, Any]:
        keywords = super()._keywords(call, values)
        if is_call(call, "bs", "cr", "ns"):
            knots = self._state(call)["knots"]
            self.continued[ast.unparse(call)] = (values < knots[0]) | (values > knots[-1])
        if is_call(call, "bs", "cr") and keywords.get("extrapolation") in (None, "raise"):
            keywords["extrapolation"] = "extend"
        return keywords
