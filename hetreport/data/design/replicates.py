"""Replicates: rows that share all their covariates, and so differ by their errors alone."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from hetreport.data.design.design import Design
from hetreport.data.tables.columns import column_of
from hetreport.numerics.arrays import Floats, Integers

MOST_LEVELS = 50  # beyond these, rows meet by accident, and a smoother says more than a table
_ROUNDING = 1e-12  # of a response


@dataclass(frozen=True)
class Replicates:
    """Each distinct setting of the covariates is a level, and `codes` gives each row's.

    `levels` has those settings, in order, in the table's own columns.
    """

    design: Design
    levels: pd.DataFrame
    codes: Integers

    @classmethod
    def of(cls, design: Design) -> "Replicates | None":
        """None unless the levels are few, and most rows share theirs with another."""
        names = list(dict.fromkeys(x for term in design.encoded.terms for x in term.columns))
        if design.absorbed or not names:
            return None
        columns = {name: column_of(design.frame, name).reset_index(drop=True) for name in names}
        codes = np.zeros(len(design.response), dtype=np.intp)
        for column in columns.values():
            if column.iloc[: 20 * MOST_LEVELS].nunique() > MOST_LEVELS:  # the quick way out
                return None
            own, values = pd.factorize(column, sort=True, use_na_sentinel=False)
            codes, cells = pd.factorize(codes * len(values) + own, sort=True)
            if len(cells) > MOST_LEVELS:
                return None
        first = np.unique(codes, return_index=True)[1]
        found = cls(design, pd.DataFrame(columns).iloc[first].reset_index(drop=True), codes)
        repeated = found.counts[found.counts > 1]
        return found if len(repeated) > 1 and 2 * repeated.sum() > len(codes) else None

    @cached_property
    def counts(self) -> Integers:
        return np.bincount(self.codes)

    @cached_property
    def sizes(self) -> Floats:
        """The sum of each level's weights: its count, if there are none."""
        return np.bincount(self.codes, self.design.root_weights**2).astype(float)

    def means(self, values: Floats) -> Floats:
        """The weighted mean of the rows' values at each level."""
        return np.bincount(self.codes, self.design.root_weights**2 * values) / self.sizes

    @cached_property
    def scatter(self) -> Floats:
        """The variance, at weight 1, of each level's rows about their mean; 0 for a single row."""
        target = self.design.target
        deviations = target - self.means(target)[self.codes]
        deviations[np.abs(deviations) <= _ROUNDING * np.abs(target)] = 0
        squares = np.bincount(self.codes, (self.design.root_weights * deviations) ** 2)
        return squares / np.maximum(self.counts - 1, 1)

    @property
    def all_scatter(self) -> bool:
        """Whether no level's replicates are all the same, as rounded or censored readings are."""
        return bool(self.scatter[self.counts > 1].all())

    @property
    def planned(self) -> bool:
        """Whether the counts are far more even than those of rows that meet by accident.

        Under a Poisson law their variance would equal their mean. A plan loses a row or two.
        """
        most = min(self.counts.mean() / 5, 1)
        return bool(np.median(self.counts) > 1 and self.counts.var() <= most)

    def saturated(self) -> Design:
        """The design with a mean for each level, whose residuals no misfit can reach."""
        encoded = self.design.encoded
        dummies = np.eye(len(self.counts))[self.codes]
        names = (*encoded.names, *(f"[level {code}]" for code in range(len(self.counts))))
        wider = replace(encoded, matrix=np.hstack([encoded.matrix, dummies]), names=names)
        return replace(self.design, encoded=wider)
