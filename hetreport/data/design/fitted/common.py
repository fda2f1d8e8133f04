"""What the readers of other libraries' fits share."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hetreport.data.design.building import redeclared
from hetreport.data.design.declared import ROW_ORDER, Declared
from hetreport.data.design.design import Design
from hetreport.data.design.fitted.refusals import Alternative
from hetreport.data.tables.columns import is_sound
from hetreport.data.tables.notes import Note, counted
from hetreport.data.tables.table import Table
from hetreport.numerics.arrays import Floats
from hetreport.numerics.projection import Projection
from hetreport.numerics.span import Span

# The name of an index that only counts the rows, because their own labels are lost.
BY_POSITION = "row position (from 0)"


def with_notes(design: Design, *texts: str) -> Design:
    return replace(design, notes=(*design.notes, *map(Note, texts)))


def columns_note(library: str) -> str:
    return (
        f"The model's columns were taken from {library} one by one, so each column of a factor "
        "or polynomial counts as a covariate of its own."
    )


def with_lost_rows(design: Design, library: str, count: int) -> Design:
    """A library that keeps only the rows that it used cannot tell which others it was given."""
    text = f"{library} had already left out {counted(count, 'row')}, which the counts here omit."
    return replace(design, notes=(*design.notes, Note(text, warning=True))) if count else design


def gives(design: Design, residuals: Floats) -> bool:
    """Whether least squares on a design leaves the residuals that the other library found."""
    if len(residuals) != len(design.response):
        return False
    root = design.root_weights
    fit = Projection.of(Span(design.encoded.matrix * root[:, None], design.dummies))
    ours = fit.residuals(design.target * root)
    # Libraries remove fixed effects by iteration, and stop short of full precision.
    allowed = 1e-4 * np.linalg.norm(ours) + 1e-11 * np.linalg.norm(design.target * root)
    return bool(np.linalg.norm(ours - residuals * root) <= allowed)


def with_groups(design: Design, clusters: Sequence[ArrayLike], time: ArrayLike | None) -> Design:
    """The design with the clusters and the time of a fit's errors, given for the rows used."""
    if not len(clusters) and time is None:
        return design
    for values in (*clusters, *([] if time is None else [time])):
        if len(np.asarray(values)) != len(design.positions) or pd.isna(np.asarray(values)).any():
            raise Alternative.of(design.formula.text).refusal(
                "The fit's standard errors do not give a cluster or period for each of its rows."
            )
    frame = design.table.frame.copy(deep=False)

    def column(values: ArrayLike, default: str, ordered: bool) -> str:
        """A column that groups or orders the rows in the same way, or else a new one."""
        codes = pd.factorize(np.asarray(values), sort=ordered)[0]
        own = str(getattr(values, "name", None) or default)
        for name in sorted(frame.columns, key=lambda name: name != own):
            used = frame[name].iloc[design.positions]
            # A measurement, whose values all differ, is like the rows' order only by chance.
            plausible = name == own or codes.max() + 1 < len(codes)
            if plausible and _same(used, codes, ordered):
                return str(name)
        while own in frame.columns:
            own += "_"
        whole = pd.Series(np.asarray(values), design.positions).reindex(range(len(frame)))
        frame[own] = whole.to_numpy()
        return own

    declared = Declared(
        tuple(column(values, "cluster", ordered=False) for values in clusters),
        None if time is None else column(time, ROW_ORDER, ordered=True),
    )
    design = replace(design, table=Table(frame, notes=design.table.notes))
    text = "The clusters or the order of the rows are those of the fitted model's standard errors."
    return with_notes(redeclared(design, None, declared), text)


def _same(column: pd.Series, codes: np.ndarray, ordered: bool) -> bool:
    if not is_sound(column) or (ordered and column.dtype.kind not in "iufM"):
        return False
    return np.array_equal(pd.factorize(column, sort=ordered)[0], codes)


def columns_of(groups: ArrayLike) -> list[ArrayLike]:
    """One or two ways of clustering, from a series, a frame or an array."""
    if isinstance(groups, pd.Series | pd.DataFrame):
        return [column for _, column in pd.DataFrame(groups).items()]
    array = np.asarray(groups)
    return list(array.reshape(len(array), -1).T)
