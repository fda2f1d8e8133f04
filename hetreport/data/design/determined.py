"""The covariates that have no slope, because the effects after the bar determine them."""

from collections.abc import Sequence

import numpy as np

from hetreport.data.design.absorbed import groups_of
from hetreport.data.design.design import Design
from hetreport.numerics.absorbed import Dummies
from hetreport.numerics.arrays import Floats, Mask
from hetreport.numerics.basis import RANK_TOLERANCE
from hetreport.numerics.projection import Projection
from hetreport.numerics.span import Span


def determined_columns(design: Design, aliased: Sequence[str]) -> dict[str, tuple[str, ...]]:
    """Those of the `aliased` columns that the effects determine, each with the effects to blame.

    That is the first effect within whose groups it is constant. If there is none it is all of them
    together, as a person's effect and the year's give an age.
    """
    encoded = design.encoded
    dummies = encoded.effect_columns
    suspects = sorted({encoded.names.index(name) for name in aliased}.difference(dummies))
    if design.absorbed is None or not suspects:
        return {}
    columns = encoded.matrix[:, suspects]
    ones = np.ones(len(columns))
    spans: dict[tuple[str, ...], Span] = {}
    for term in design.formula.effects:
        groups = groups_of(term, design.frame, {})
        spans[(groups.name,)] = Span(columns[:, :0], Dummies(groups.codes, ones))
    together = Span(encoded.matrix[:, dummies], Dummies(design.absorbed.groups.codes, ones))
    spans.setdefault(sum(spans, ()), together)
    within = {effects: _lie_within(span, columns) for effects, span in spans.items()}
    found = {}
    for position, column in enumerate(suspects):
        causes = [effects for effects, holds in within.items() if holds[position]]
        if causes and columns[:, position].any():
            found[encoded.names[column]] = causes[0]
    return found


def _lie_within(span: Span, columns: Floats) -> Mask:
    left = Projection.of(span).residuals(columns)
    return np.linalg.norm(left, axis=0) <= RANK_TOLERANCE * np.linalg.norm(columns, axis=0)
