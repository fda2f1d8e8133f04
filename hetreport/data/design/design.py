"""The response, model matrix and weights of a formula, and a record of each row left out."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from hetreport.data.design.absorbed import Absorbed
from hetreport.data.design.dependence import RowStructure
from hetreport.data.design.grouping import Grouping
from hetreport.data.design.weights import WeightType
from hetreport.data.formula.encoding import Encoded
from hetreport.data.formula.expression import Expression
from hetreport.data.formula.parsing import Formula
from hetreport.data.formula.terms import Term
from hetreport.data.tables.notes import Note
from hetreport.data.tables.table import Table
from hetreport.numerics.absorbed import Dummies
from hetreport.numerics.arrays import Floats, Integers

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
        return rows_at(self.table.frame, self.positions)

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
        clusters = self.dependence.clusters
        groups = self.absorbed.groups if self.absorbed else None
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


def dropped_note(dropped: tuple[Dropped, ...]) -> str:
    """A sentence for error messages about too few rows."""
    return f" Rows left out: {'; '.join(map(str, dropped))}." if dropped else ""


def rows_at(frame: pd.DataFrame, positions: Integers) -> pd.DataFrame:
    return frame if np.array_equal(positions, np.arange(len(frame))) else frame.iloc[positions]
