"""The additive basis of the covariates, held as small tables so that a million rows cost little."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.linalg import LinearOperator

from hetreport.data.covariates.additive import affordable_df, spans
from hetreport.data.covariates.covariate import Covariate, Covariates
from hetreport.numerics.arrays import Floats, Integers, Mask, batches, row_squares
from hetreport.numerics.basis import factorise
from hetreport.numerics.scaling import standardise, varies
from hetreport.numerics.splines import NaturalSpline

_KNOT_POINTS = 5001


@dataclass(frozen=True)
class Lookup:
    """One covariate's columns are table[codes]. A `curved` one has its trend first."""

    table: Floats
    codes: Integers
    curved: bool


@dataclass(frozen=True)
class Tabulated:
    """Blocks of columns with mean 0 and variance 1, uncorrelated within a block.

    `correlation` is that of all the columns, side by side.
    """

    rows: int
    lookups: list[Lookup]
    correlation: Floats

    @classmethod
    def of(cls, lookups: list[Lookup], used: Mask) -> "Tabulated":
        if not used.all():
            lookups = [Lookup(item.table, item.codes[used], item.curved) for item in lookups]
        rows = int(used.sum())
        width = sum(item.table.shape[1] for item in lookups)
        basis = cls(rows, lookups, np.zeros((width, width)))
        for batch in batches(rows, width):
            dense = basis.dense(batch)
            basis.correlation[:] += dense.T @ dense / rows
        return basis

    @property
    def spans(self) -> list[np.ndarray]:
        return spans([item.table for item in self.lookups])

    def only(self, members: Iterable[int]) -> "Tabulated":
        members = list(members)
        positions = self.spans
        columns = np.concatenate([positions[index] for index in members])
        lookups = [self.lookups[index] for index in members]
        return Tabulated(self.rows, lookups, self.correlation[np.ix_(columns, columns)])

    def dense(self, rows: slice | Integers) -> Floats:
        return np.hstack([item.table.take(item.codes[rows], axis=0) for item in self.lookups])

    def squared_lengths(self) -> Floats:
        """Large for the rows in a rare level or far out in a tail."""
        return sum(
            (row_squares(item.table)[item.codes] for item in self.lookups), np.zeros(self.rows)
        )

    def combine(self, coefficients: Floats) -> Floats:
        """basis @ coefficients, for one vector."""
        total = np.zeros(self.rows)
        start = 0
        for item in self.lookups:
            stop = start + item.table.shape[1]
            total += (item.table @ coefficients[start:stop]).take(item.codes)
            start = stop
        return total

    def totals(self, values: Floats) -> Floats:
        """basis' @ values, for one vector."""
        return np.concatenate(
            [np.bincount(item.codes, values, len(item.table)) @ item.table for item in self.lookups]
        )

    def block_totals(self, blocks: Integers, values: Floats) -> Floats:
        """The same within each block of rows, one line for each."""
        count = blocks.max() + 1
        return np.hstack(
            [
                coo_array((values, (blocks, item.codes)), (count, len(item.table))) @ item.table
                for item in self.lookups
            ]
        )

    def after_intercept(self) -> LinearOperator:
        """A column of ones and then the basis."""
        return LinearOperator(
            (self.rows, len(self.correlation) + 1),
            matvec=lambda vector: vector.flat[0] + self.combine(vector.ravel()[1:]),
            rmatvec=lambda vector: np.append(vector.sum(), self.totals(vector.ravel())),
            dtype=float,
        )


def lookups_of(
    covariates: Covariates, used: Mask, bins: int, most_df: int | None = None
) -> list[Lookup]:
    """A table for each covariate, fitted to the `used` rows and with a code for every row.

    A number with more than `bins` values is replaced by its mean within about `bins` groups.
    """
    df = affordable_df(covariates, most_df)
    return [_lookup(item, used, bins, df) for item in covariates]


def _lookup(covariate: Covariate, used: Mask, bins: int, df: int) -> Lookup:
    values = covariate.values
    curved = covariate.kind == "numeric"
    if curved:
        codes, table = _binned(values, bins)
    elif covariate.kind == "interaction":
        codes = np.arange(len(values))
        table = covariate.columns
    else:
        codes, levels = pd.factorize(values)
        examples = np.empty(len(levels), dtype=int)
        examples[codes] = np.arange(len(codes))
        table = covariate.columns[examples]
    counts = np.bincount(codes[used], minlength=len(table))
    if curved and varies(table[counts > 0])[0]:
        # Evenly spaced order statistics place the knots as well as all the rows do.
        ranks = np.linspace(1, counts.sum(), min(counts.sum(), _KNOT_POINTS)).round()
        typical = table[np.cumsum(counts).searchsorted(ranks), 0]
        table = NaturalSpline.of(typical, df)(table[:, 0])
    return Lookup(_whitened(table, counts / counts.sum()), codes, curved)


def _binned(values: Floats, bins: int) -> tuple[Integers, Floats]:
    """Each row's group, and a column of the groups' means."""
    order = np.argsort(values)
    ordered = values[order]
    starts = np.flatnonzero(np.r_[True, ordered[1:] != ordered[:-1]])
    if len(starts) > bins:
        # Cuts by rank among all rows keep groups small. Cuts by rank among the distinct values
        # keep the rest apart when one value fills most of the rows.
        by_rows = ordered.searchsorted(ordered[:: -(-2 * len(values) // bins)])
        starts = np.union1d(by_rows, starts[1 :: -(-2 * len(starts) // bins)])
    counts = np.diff(starts, append=len(values))
    codes = np.empty(len(values), dtype=np.intp)
    codes[order] = np.repeat(np.arange(len(starts)), counts)
    return codes, (np.add.reduceat(ordered, starts) / counts)[:, None]


def _whitened(table: Floats, shares: Floats) -> Floats:
    """Uncorrelated columns of variance 1, where `shares` are how often each line occurs."""
    table = standardise(table[:, varies(table[shares > 0])])
    table -= shares @ table
    basis = factorise(table * np.sqrt(shares)[:, None], tolerance=1e-8)
    return table[:, basis.kept] @ np.linalg.inv(basis.r / np.sign(np.diag(basis.r))[:, None])
