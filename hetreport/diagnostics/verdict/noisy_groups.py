"""Whether some of the declared clusters, absorbed groups or periods are noisier than others."""

from dataclasses import dataclass

import numpy as np

from hetreport.data.covariates.covariate import Covariates
from hetreport.data.design.grouping import Grouping
from hetreport.diagnostics.verdict.evidence import Evidence
from hetreport.diagnostics.verdict.scores import huber
from hetreport.numerics.arrays import Floats, Integers, batches
from hetreport.numerics.ranks import run_starts, tie_codes
from hetreport.numerics.resampling import subsample
from hetreport.regression import Regression

_FURTHEST = 5  # times the differences' upper quartile, which normal ones never reach
_SAMPLED_SIZE = 20  # rows that a sample of large data keeps of a group, if it has them


def without_clusters(covariates: Covariates, model: Regression) -> Covariates:
    """The others, if any. Sums over whole clusters cannot judge a factor whose levels they are."""
    clusters = [{item.name} for item in model.design.dependence.clusters]
    others = (x.name for x in covariates if not (x.levels and x.variables in clusters))
    return covariates.only(others) or covariates


@dataclass(frozen=True)
class NoisyGroups:
    """A permutation test on the differences within pairs of rows, each row in one pair.

    A group whose errors are all high has large residuals, but is not noisy. A difference within it
    has no such shared effect, and little of a slow drift if the rows are neighbours, so differences
    are nearly exchangeable between the groups. `pairs` are positions among the rows that are not
    fitted exactly, and the pairs of each group begin at its entry in `starts`.

    Unless a time orders their rows, the pairs may hide a drift, which makes the groups' spreads
    differ by chance. The statistic is then divided by about what an autocorrelation of 0.6 adds.

    In a series of single rows, a large shock would fade through several differences. There every
    row is paired with the one before, and gives the innovation of an autoregression instead.
    """

    kind: str
    name: str
    pairs: Integers
    differences: Floats
    starts: Integers
    timed: bool
    permutations: int
    seed: int

    @classmethod
    def among(
        cls,
        model: Regression,
        covariates: Covariates,
        permutations: int,
        most_rows: int,
        rng: np.random.Generator,
    ) -> list["NoisyGroups"]:
        """A test for each declared column that is a candidate, and has two groups of four rows."""
        dependence = model.design.dependence
        declared = {item.name: ("clusters", item) for item in model.design.groupings}
        periods = dependence.periods
        if periods:
            declared.setdefault(periods.name, ("periods", periods))
        timed = dependence.followed_in_time
        chained = timed and dependence.tied_by == "time"
        found = []
        for kind, grouping in declared.values():
            names = [item.name for item in covariates if item.variables == {grouping.name}]
            if not (names or covariates.with_groups):
                continue
            free = np.flatnonzero(model.projection.free)
            rows = free[_sample(grouping.codes[free], most_rows, rng)]
            serial = chained and kind == "periods"
            pairs = _pairs(model, grouping, rows, rng, overlapping=serial)
            starts = run_starts(grouping.codes[pairs[0]])
            differences = _innovations(model, pairs) if serial else _differences(model, pairs)
            several = np.count_nonzero(np.diff(starts, append=len(differences)) > 1) > 1
            if several and np.ptp(np.abs(differences)) > 1e-7:
                name = (names or [grouping.name])[0]
                seed = int(rng.integers(2**63))
                places = free.searchsorted(pairs)
                found.append(
                    cls(kind, name, places, differences, starts, timed, permutations, seed)
                )
        return found

    def evidence(self, effect: Floats | None = None) -> Evidence:
        """How much the differences' sizes vary by group, given an `effect` on the log deviation."""
        differences = self.differences
        rng = np.random.default_rng(self.seed)
        if effect is not None:
            differences = differences / np.hypot(*np.exp(effect[self.pairs]))
        # Unbounded, the differences of a few very noisy groups would hide those of all others.
        bound = _FURTHEST * np.quantile(np.abs(differences)[np.abs(differences) > 1e-9], 0.75)
        sizes = huber(differences.clip(-bound, bound)[:, None], len(differences))[0][:, 0]
        excess = sizes / sizes.mean() - 1
        replicates = [
            self._statistic(rng.permuted(np.tile(excess, (batch.stop - batch.start, 1)), axis=1))
            for batch in batches(self.permutations, 8 * len(sizes))
        ]
        allowance = 1 if self.timed else 1 + len(sizes) / (len(sizes) + 16 * len(self.starts))
        statistic = float(self._statistic(excess[None])[0]) / allowance
        return Evidence(statistic, len(self.starts) - 1, np.concatenate(replicates))

    def _statistic(self, excess: Floats) -> Floats:
        """For each line of relative sizes less 1, the mean of two statistics like a chi-square.

        Bartlett's, with one average pair added to each group, sees many groups that differ. The sum
        of products of different pairs in a group sees a single noisy one, and no single outlier.
        """
        counts = np.diff(self.starts, append=excess.shape[1])
        totals, squares = (np.add.reduceat(x, self.starts, axis=1) for x in (excess, excess**2))
        bartlett = -2 * np.log1p(totals / (counts + 1)) @ (counts + 1)
        products = (totals**2 - squares) @ (1 / counts)
        return np.maximum((bartlett + products) / np.mean(excess[0] ** 2) + len(counts), 0) / 2


def _sample(codes: Integers, most: int, rng: np.random.Generator) -> Integers:
    """At most `most` rows, from few enough groups that each keeps several."""
    if len(codes) <= most:
        return np.arange(len(codes))
    sizes = np.bincount(codes)
    groups = rng.permutation(np.flatnonzero(sizes >= 4))
    taken = np.zeros(len(sizes), dtype=bool)
    taken[groups[np.cumsum(np.minimum(sizes[groups], _SAMPLED_SIZE)) <= most]] = True
    rows = np.flatnonzero(taken[codes])
    return rows[subsample(len(rows), most, rng)]


def _pairs(
    model: Regression,
    grouping: Grouping,
    rows: Integers,
    rng: np.random.Generator,
    *,
    overlapping: bool,
) -> Integers:
    """Two lines of rows: neighbours within a group by time, else by fitted value, else at random.

    The random order is dealt to the sorted residuals, so that the table's order does not count.
    """
    if not len(rows):
        return np.empty((2, 0), dtype=int)
    time = model.design.dependence.time
    codes = grouping.codes[rows]
    keys = [tie_codes(model.fitted[rows], 1e-9), *([time.codes[rows]] if time else []), codes]
    order = np.lexsort([tie_codes(model.residuals[rows], 1e-9), *keys])
    order = order[np.lexsort([rng.permutation(len(rows)), *(key[order] for key in keys)])]
    codes = codes[order]
    place = np.arange(len(rows)) - codes.searchsorted(codes)
    seconds = np.flatnonzero(place if overlapping else place % 2)
    return rows[order[np.array([seconds - 1, seconds])]]


def _innovations(model: Regression, pairs: Integers) -> Floats:
    """What the first residual of each pair fails to predict of the second."""
    before, after = model.standardised[pairs]
    return after - before * (before @ after / max(before @ before, 1e-300))


def _differences(model: Regression, pairs: Integers) -> Floats:
    """The differences of the pairs' residuals, with variance 1 if the errors' is constant."""
    shares = 2 - model.leverage[pairs].sum(axis=0) + 2 * model.projection.entries(*pairs)
    return np.subtract(*model.residuals[pairs]) / np.sqrt(np.maximum(shares, 1e-9) * model.variance)
