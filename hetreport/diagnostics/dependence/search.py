"""The look for dependence that nobody declared: which account of the residuals is the best."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hetreport.data.covariates.covariate import covariates_of
from hetreport.data.design.dependence import Grouping
from hetreport.data.design.grouping_columns import Column, survey
from hetreport.diagnostics.dependence.groups import MANY_GROUPS, Evidence, Grouped, Groups
from hetreport.diagnostics.dependence.likeness import Likeness
from hetreport.diagnostics.dependence.orders import (
    FEW_LEVELS,
    LEAST_PERIODS,
    LEVEL,
    Order,
    look_along_orders,
)
from hetreport.numerics.arrays import Integers
from hetreport.regression import Regression

# Rough ratios of standard errors, which are too low if the groups are few.
_PROMISING = 1.1
_WORTH_A_SECOND = 1.2
_MOST_SLOPES = 12


@dataclass(frozen=True)
class Suspect:
    """Dependence along `columns`, or along the rows' order, and the structure that allows for it.

    `ratio` is roughly how many times too small an error is. A series has no `clusters`.
    """

    columns: tuple[Column, ...]
    evidence: Evidence
    likeness: Likeness
    ratio: float
    clusters: tuple[Column | Grouping, ...] = ()


class Search:
    """The looks along a table's columns and its rows' order, beyond the declared dependence.

    The columns that the user `named` are preferred among equals. `slopes` are the positions of
    the coefficients whose errors count.
    """

    def __init__(self, model: Regression, named: Collection[str], slopes: list[int]) -> None:
        self.model, self.declared = model, model.design.dependence
        # A panel's time stays, since all clusters may share a period's shock.
        taken = {item.name for item in self.declared.clusters or (self.declared.time,) if item}
        self._columns = [item for item in survey(model.design, named) if item.name not in taken]
        slopes = slopes[:_MOST_SLOPES]
        self._groups = Groups(model, self._columns, slopes)
        self.orders = [] if self.declared else look_along_orders(model, self._columns, slopes)
        self.grouped = self._look_beyond(_units(model))
        self.suspects = self._suspects()

    @property
    def looked(self) -> list[str]:
        along = [*self._groups.columns, *(order.clock for order in self.orders)]
        return [column.name for column in self._columns if column in along]

    @property
    def pvalue(self) -> float:
        """That of all looks together, whether or not what they show matters."""
        grouped = [look for look in self.grouped if not self._groups.are_bins(look.column)]
        kinds = [[look.likeness.pvalue for look in looks] for looks in (grouped, self.orders)]
        least = [min(pvalues) for pvalues in kinds if pvalues]
        return min(1.0, len(least) * min(least, default=1))

    @cached_property
    def consulted(self) -> list[Column]:
        """All that the outcome rests on, without the order of any column that it does not need."""
        ordered = [item for order in self.orders for item in (order.clock, *order.keys)]
        ordered += self._groups.consulted
        ordered += [column for column in self._groups.columns if column.kind == "date"]
        return [
            column if column in ordered else column.unordered()
            for column in self._columns
            if column in ordered or column in self._groups.columns
        ]

    def _look_beyond(self, units: list[Integers | None]) -> list[Grouped]:
        """With two ways of clustering, dependence must go beyond each."""
        columns = self._groups.columns
        looks = (
            min((self._groups.look(column, unit) for unit in units), key=_strength)
            for column in columns
        )
        return [replace(look, likeness=look.likeness.among(len(columns))) for look in looks]

    def _present(self, looks: list[Grouped]) -> list[Grouped]:
        found = (look for look in looks if look.likeness.pvalue <= LEVEL)
        found = (look for look in found if look.evidence != "slopes" or look.ratio >= _PROMISING)
        return [look for look in found if not self._groups.are_bins(look.column)]

    def _suspects(self) -> list[Suspect]:
        """The likeliest first."""
        present = self._present(self.grouped)
        if len(self.declared.clusters) == 2:  # there is no room for a third
            present = [look for look in present if len(self._with(look.column)) <= 2]
        best = _best(present)
        suspects = [self._clustered(best, present)] if best else []
        for order in self.orders:
            if order.is_serial and not any(self._explains(look, order) for look in present):
                columns = (order.clock,) if order.clock else ()
                series = Suspect(columns, "neighbours", order.likeness, order.ratio)
                first = not best or _goes_before(order, best)
                return [series, *suspects] if first else [*suspects, series]
        return suspects

    def _clustered(self, best: Grouped, present: list[Grouped]) -> Suspect:
        """The best column, with a coarser or a second one if the dependence reaches further."""
        chosen, clusters = best, self._with(best.column)
        if not self.declared.clusters and len(present) > 1:
            further = self._present(self._look_beyond([best.column.groups]))
            further = [look for look in further if look.ratio >= _WORTH_A_SECOND]
            further = list(filter(_are_many, further))
            if second := _best(further):
                clusters = (*clusters, second.column)
                if _nests(second.column.groups, best.column.groups):
                    chosen = next((x for x in present if x.column is second.column), second)
                    clusters = (second.column,)
        twins = (
            look.column
            for look in present
            if _nests(look.column.groups, best.column.groups)
            and _nests(best.column.groups, look.column.groups)
        )
        advised = (item for item in clusters if isinstance(item, Column))
        columns = tuple(dict.fromkeys((*advised, best.column, *twins)))
        return Suspect(columns, chosen.evidence, chosen.likeness, chosen.ratio, clusters)

    def _with(self, column: Column) -> tuple[Column | Grouping, ...]:
        """The declared clusters and this column, which replaces any that lie within it."""
        kept = (item for item in self.declared.clusters if not _nests(column.groups, item.codes))
        return (*kept, column)

    def _explains(self, look: Grouped, order: Order) -> bool:
        """Whether neighbours are alike only because they share a group."""
        if not len(order.rows) or (order.is_calendar and look.column.kind == "date"):
            return False
        values = self.model.residuals[order.rows]
        apart = np.diff(look.column.groups[order.rows]) != 0
        before, after = values[:-1][apart], values[1:][apart]
        across = 2 * (before @ after) / max(before @ before + after @ after, 1e-300)
        if across < order.likeness.correlation / 2:
            return True
        return look.column.kind != "date" and across * np.sqrt(apart.sum()) < 2.5


def counted_slopes(model: Regression, focus: Collection[str] = ()) -> list[int]:
    """The coefficients whose errors count: those in `focus`, or all but the dummies of groups."""
    covariates = covariates_of(model.design.encoded, model.design.frame, model.columns)
    slopes = (item for item in covariates if len(item.column_names) < FEW_LEVELS)
    names = set(focus) or {name for item in slopes for name in item.column_names}
    names = names or set(covariates.column_names) or set(model.columns)
    return [position for position, name in enumerate(model.columns) if name in names]


def _units(model: Regression) -> list[Integers | None]:
    """The rows whose dependence is allowed for already, in each of the ways."""
    design = model.design
    declared = design.dependence
    if declared.clusters:
        return list(declared.blocks)
    if declared.time:
        shared = 2 * declared.time.count <= model.nobs
        return [declared.time.codes] if shared else list(declared.blocks)
    return [design.positions if design.weight_type == "frequency" else None]


def _strength(look: Grouped) -> float:
    return look.likeness.z


def _best(looks: list[Grouped]) -> Grouped | None:
    """The finest of those with nearly the strongest evidence, which peaks at the true groups.

    Those that would change the standard errors go first, a direct sign before the slopes', and
    many groups, such as firms, before a few, such as their industries.
    """
    looks = [look for look in looks if look.ratio >= _PROMISING] or looks
    looks = [look for look in looks if look.evidence != "slopes"] or looks
    strongest = max(map(_strength, looks), default=0)
    many = [look for look in looks if _are_many(look) and _strength(look) >= strongest / 3]
    strongest = max(map(_strength, many), default=strongest)
    near = (look for look in many or looks if _strength(look) >= 0.75 * strongest)
    return max(near, key=lambda look: look.column.count, default=None)


def _are_many(look: Grouped) -> bool:
    return look.column.count >= (LEAST_PERIODS if look.column.kind == "date" else MANY_GROUPS)


def _nests(coarse: Integers, fine: Integers) -> bool:
    """Whether each of the fine groups lies within one of the coarse."""
    parent = np.empty(fine.max() + 1, int)
    parent[fine] = coarse
    return bool(np.mean(parent[fine] == coarse) > 0.98)


def _goes_before(order: Order, look: Grouped) -> bool:
    """Whether a series is the better account, as it is of the years in monthly data."""
    if order.is_calendar or look.column is order.clock or order.likeness.z > look.likeness.z:
        return True
    changes = int(np.count_nonzero(np.diff(look.column.groups[order.rows])))
    return look.column.kind == "date" and 0 < changes < 2 * look.column.count
