"""The error for a fit that cannot be taken over, with a call that can be run in its place."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

from hetreport.data.formula.parsing import parse_formula
from hetreport.data.tables.quoting import quote
from hetreport.errors import InputError

_INSTRUMENTS = re.compile(r"\[([^][~]*)~[^]]*\]")
_QUOTED = r"""`([^`]*)`|Q\(['"](.*?)['"]\)|'[^']*'|"[^"]*\""""
# A word is no column if it is a function's or a library's name, or an option's.
_COLUMN = re.compile(rf"{_QUOTED}|(?<![\w.])([^\W\d][\w.]*)(?![\w.]|\s*\(|\s*=[^=])")
_NO_COLUMNS = {"True", "False", "None", "Treatment", "Sum", "Helmert", "Diff", "Poly"}


@dataclass(frozen=True)
class Alternative:
    """A call of `analyze`, as near to another library's fit as our formulas allow."""

    formula: str = "y ~ x"
    settings: dict[str, Any] = field(default_factory=dict)
    data: str = "data"

    @classmethod
    def of(
        cls,
        formula: str,
        columns: Collection[str] | None = None,
        settings: dict[str, Any] | None = None,
        data: str = "data",
    ) -> "Alternative":
        """With the library's formula if it can be read here, and else with its plain columns."""
        formula = _INSTRUMENTS.sub(r"\1", formula).strip()
        known = _columns_in(formula) if columns is None else list(map(str, columns))
        try:
            parse_formula(formula, known)
        except InputError:
            formula = _of_plain_columns(formula, known)
        return cls(formula, settings or {}, data)

    def refusal(self, reason: str) -> InputError:
        keywords = "".join(f", {name}={value!r}" for name, value in self.settings.items())
        call = f"hr.analyze({self.formula!r}, {self.data}{keywords})"
        return InputError(f"{reason} Pass a formula and the data instead, as in {call}.")


def sum_of(response: str, covariates: Sequence[str]) -> str:
    """The formula of these columns, with our own intercept in place of a library's."""
    names = [name for name in covariates if name not in ("const", "Intercept", response)]
    return f"{quote(response)} ~ {' + '.join(map(quote, dict.fromkeys(names))) or 1}"


def _columns_in(text: str) -> list[str]:
    names = ("".join(groups) for groups in _COLUMN.findall(text))
    return [name for name in dict.fromkeys(names) if name and name not in _NO_COLUMNS]


def _of_plain_columns(formula: str, columns: Collection[str]) -> str:
    """The first response on all the covariates' columns, with the effects but no instruments."""

    def named(text: str) -> list[str]:
        return [name for name in _columns_in(text) if name in columns]

    left, _, right = formula.partition("~")
    responses = named(left)
    if not responses:
        return Alternative.formula
    first, *others = right.split("|")
    effects = named(" ".join(part for part in others if "~" not in part))
    instrumented = [part.partition("~")[0] for part in others if "~" in part]
    covariates = [name for name in named(" ".join([first, *instrumented])) if name not in effects]
    plain = sum_of(responses[0], covariates)
    return f"{plain} | {' + '.join(map(quote, effects))}" if effects else plain
