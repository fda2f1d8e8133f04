"""The rows by their cluster or their period."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from hetreport.data.tables.codes import codes_behind
from hetreport.data.tables.columns import as_factor, is_numeric
from hetreport.data.tables.dates import as_dates, is_date
from hetreport.data.tables.origin import cell_at
from hetreport.errors import InputError
from hetreport.numerics.arrays import Floats, Integers
from hetreport.numerics.blocks import sums_by


@dataclass(frozen=True, eq=False)
class Grouping:
    """The rows by their value in one column: row i has `levels[codes[i]]`.

    The levels are sorted and all in use, so the codes do not depend on the order of the rows.
    """

    name: str
    codes: Integers
    levels: pd.Index

    @classmethod
    def of(cls, column: pd.Series) -> "Grouping":
        """The clusters of a column that has no missing values."""
        factor = as_factor(column)
        return cls(str(column.name), factor.codes.astype(np.intp), factor.categories)

    @classmethod
    def in_time(cls, column: pd.Series) -> "Grouping":
        """The periods of a column of numbers, dates or ordered categories, earliest first."""
        if isinstance(column.dtype, pd.CategoricalDtype):
            if not column.dtype.ordered and codes_behind(column) is None:
                return cls.in_time(column.astype(column.dtype.categories.dtype))
        elif is_date(column):
            column = as_dates(column)
        elif not is_numeric(column):
            raise InputError(
                f"The time {column.name!r} must hold numbers or dates, so that its order is known, "
                f"but {cell_at(column, _first_word(column))}."
            )
        elif (endless := np.isinf(column.to_numpy(dtype=float))).any():
            place = cell_at(column, int(endless.argmax()))
            raise InputError(f"The time {column.name!r} must be finite, but {place}.")
        codes, levels = pd.factorize(column, sort=True)
        return cls(str(column.name), codes, pd.Index(levels))

    @property
    def count(self) -> int:
        return len(self.levels)

    @cached_property
    def sizes(self) -> Integers:
        return np.bincount(self.codes)

    @cached_property
    def order(self) -> Integers:
        """The rows sorted by their level."""
        return np.argsort(self.codes, kind="stable")

    def sums(self, values: Floats) -> Floats:
        return sums_by(self.codes, values)

    def subset(self, rows: Integers) -> "Grouping":
        codes = self.codes[rows]
        used = np.bincount(codes, minlength=self.count) > 0
        return Grouping(self.name, (np.cumsum(used) - 1)[codes], self.levels[used])

    def crossed(self, other: "Grouping") -> "Grouping":
        """The cells of both, sorted by this one and then by the other."""
        cells, codes = np.unique(self.codes * other.count + other.codes, return_inverse=True)
        return Grouping(f"{self.name} and {other.name}", codes, pd.Index(cells))

    def stretches(self, count: int) -> "Grouping":
        """Successive periods, merged into `count` stretches of about the same length."""
        return Grouping(self.name, self.codes * count // self.count, pd.RangeIndex(count))

    def confines(self, factor: Floats) -> bool:
        """Whether each level of a factor, given by its codes, lies within one of these groups."""
        return len(np.unique(factor * self.count + self.codes)) == len(np.unique(factor))


def _first_word(column: pd.Series) -> int:
    return int(np.argmax(pd.to_numeric(column.astype(str), errors="coerce").isna()))
