"""The terms whose conclusions count."""

from collections.abc import Sequence
from dataclasses import dataclass

from hetreport.analysis.records.comparisons import INTERCEPTS
from hetreport.errors import InputError, NotApplicable, unknown
from hetreport.regression import Regression

# Among more coefficients than this, one or another crosses any limit by chance.
MANY_COLUMNS = 5


@dataclass(frozen=True)
class Focus:
    """The `coefficients` count one by one, and the `terms` each as a whole.

    The `wholes` are those terms whose coefficients do not count.
    """

    coefficients: tuple[str, ...]
    terms: tuple[str, ...]
    wholes: tuple[str, ...]

    @classmethod
    def of(cls, model: Regression, names: Sequence[str] | None) -> "Focus":
        """A name is that of a term, of a column that terms read, or of one coefficient."""
        try:
            terms = [] if model.design.given else list(model.covariates())
        except NotApplicable:  # the model is only an intercept
            terms = []
        single = set()
        if names:
            chosen = set()
            for name in names:
                key = _squeezed(name)
                found = {item.name for item in terms if _squeezed(item.name) == key}
                own = {column for column in model.columns if _squeezed(column) == key}
                if not (found or own):
                    found = {item.name for item in terms if name.strip("`") in item.variables}
                if not (found or own):
                    raise _unknown(name, model, [item.name for item in terms])
                chosen |= found
                single |= own
            terms = [item for item in terms if item.name in chosen]
        else:  # what stands after the bar is only allowed for
            effects = {term.name for term in model.design.formula.effects}
            terms = [item for item in terms if item.name not in effects]
        for item in terms:
            if len(item.column_names) <= MANY_COLUMNS:
                single |= set(item.column_names) - set(INTERCEPTS)
        coefficients = tuple(name for name in model.columns if name in single)
        wholes = tuple(item.name for item in terms if len(item.column_names) > MANY_COLUMNS)
        return cls(coefficients, tuple(item.name for item in terms), wholes)


def _squeezed(name: str) -> str:
    return "".join(name.replace("`", "").replace("^", "**").split())


def _unknown(name: str, model: Regression, terms: list[str]) -> InputError:
    if _squeezed(name) in map(_squeezed, model.aliased):
        return InputError(
            f"The focus {name!r} has no estimate of its own: other columns determine it."
        )
    return unknown("term to focus on called", name, terms)
