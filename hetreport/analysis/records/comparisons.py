"""What differs between two coefficient tables."""

from collections.abc import Iterator, Sequence

from hetreport.analysis.records.base import Coefficient
from hetreport.analysis.records.inference import Change

# Whether the intercept differs from zero is seldom a conclusion that anybody draws.
INTERCEPTS = ("Intercept", "const")
_NEAR = 1.5  # a factor


def pairs(
    before: Sequence[Coefficient], after: Sequence[Coefficient]
) -> Iterator[tuple[Coefficient, Coefficient]]:
    """The slopes that have a p-value in both tables."""
    later = {row.term: row for row in after if row.pvalue is not None}
    for row in before:
        if row.term in later and row.term not in INTERCEPTS and row.pvalue is not None:
            yield row, later[row.term]


def significant(row: Coefficient, alpha: float) -> bool:
    return row.pvalue is not None and row.pvalue <= alpha


def borderline(before: float, after: float, alpha: float) -> bool:
    """Whether both p-values are so near the level that crossing it tells nothing."""
    return alpha / _NEAR < min(before, after) and max(before, after) < alpha * _NEAR


def changes(
    before: Sequence[Coefficient], after: Sequence[Coefficient], alpha: float
) -> tuple[Change, ...]:
    return tuple(
        Change.model_validate(
            {"term": old.term, "pvalue_before": old.pvalue, "pvalue_after": new.pvalue}
        )
        for old, new in pairs(before, after)
        if significant(old, alpha) != significant(new, alpha)
    )
