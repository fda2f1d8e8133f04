"""What the model would have said of each row without it, and how often its limits then hold."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from hetreport.data.formula.evaluation import Levels
from hetreport.errors import NotApplicable
from hetreport.numerics.arrays import Floats, Integers, Mask
from hetreport.numerics.cluster_leverage import correct
from hetreport.prediction.limits import HeldOutErrors, fit_limits, offset_function
from hetreport.prediction.stored import StoredModel
from hetreport.prediction.variance_function import PredictedVariance
from hetreport.regression import Regression
from hetreport.variance.family import FOLDS

# Beyond so many rows, one fold's part in the variance function is too small to be worth a refit.
REFITTED_ROWS = 5_000

Unit = Literal["rows", "clusters", "periods"]


@dataclass(frozen=True)
class Folds:
    """The fold of each row used, which is made of whole `units`. A row of leverage 1 is in none."""

    labels: Integers
    units: Unit

    @classmethod
    def of(cls, model: Regression, rng: np.random.Generator) -> "Folds":
        """A new row must have a known level or group, so no fold hides one whole."""
        design = model.design
        dependence = design.dependence
        values = design.encoded.values.values()
        factors = [x.values.codes.astype(float) for x in values if isinstance(x, Levels)]
        if design.absorbed:
            factors.append(design.absorbed.groups.codes.astype(float))
        labels = np.full(model.nobs, -1)
        masks = dependence.folds(FOLDS, rng, among=model.projection.free, factors=factors)
        for number, rows in enumerate(masks):
            labels[rows] = number
        folds = cls(labels, "rows")
        if any(folds._keep_whole(item.codes) for item in dependence.clusters):
            return cls(labels, "clusters")
        if dependence.time and folds._keep_whole(dependence.time.codes):
            return cls(labels, "periods")
        return folds

    @property
    def masks(self) -> list[Mask]:
        return [self.labels == number for number in range(self.labels.max() + 1)]

    def _keep_whole(self, codes: Integers) -> bool:
        used = self.labels >= 0
        folds = np.zeros(codes.max() + 1, dtype=int)
        folds[codes[used]] = self.labels[used]
        return np.array_equal(folds[codes[used]], self.labels[used])


def held_out_errors(model: Regression, folds: Folds) -> Floats:
    """Each response less the fit without its row, or without its fold of clusters or periods."""
    errors: Floats = model.residuals * model.projection.inflation
    if folds.units != "rows":
        errors = correct(model.projection, model.residuals, folds.labels % (FOLDS + 1)).jackknifed
    return errors / model.design.root_weights


def held_out_variances(function: PredictedVariance, folds: Folds) -> Floats | None:
    """The variance function of each row, fitted without its fold. None if it is not refitted."""
    estimate = function.estimate
    if estimate is None or len(function.values) > REFITTED_ROWS:
        return None
    problem = estimate.problem
    positions = np.arange(problem.model.nobs) if problem.positions is None else problem.positions
    variances = function.values.copy()
    for mask in folds.masks:
        own = mask[positions]
        try:
            parameters = estimate.family.fit(problem.free & ~own)
        except NotApplicable:  # the report says that it was not refitted
            return None
        variances[positions[own]] = estimate.family.variances(parameters)[own]
        variances[positions[own]] *= problem.model.variance
    return function.stored.bounded(variances)


@dataclass(frozen=True)
class Trial:
    """Whether each held-out row lies within an interval, and that interval's width."""

    covered: Mask
    widths: Floats

    @classmethod
    def of(cls, errors: Floats, offsets: Floats) -> "Trial":
        return cls((offsets[0] <= errors) & (errors <= offsets[1]), offsets[1] - offsets[0])


def try_row_wise(stored: StoredModel, held: HeldOutErrors, labels: Integers, level: float) -> Trial:
    """The limits of each fold come from the errors of the others."""
    shares = np.array([1 - level, 1 + level]) / 2
    offsets = np.empty((2, len(labels)))
    for fold in np.unique(labels):
        own = labels == fold
        others = held.take(np.flatnonzero(~own))
        limits = fit_limits(others, stored.limits.bends, stored.limits.df, shares)
        offsets[:, own] = offset_function(limits, level)(held.basis[own])
    return Trial.of(held.errors, offsets * held.deviations / held.basis[:, 0])


def try_constant_width(
    held: HeldOutErrors, relative: Floats, labels: Integers, df: float, level: float
) -> Trial:
    """The textbook's interval. `relative` is each error's variance over that of a typical row."""
    squares = held.counts * held.errors**2 / relative
    others = [(x.sum() - np.bincount(labels, x))[labels] for x in (squares, held.counts)]
    half = special.stdtrit(df, (1 + level) / 2) * np.sqrt(relative * others[0] / others[1])
    return Trial.of(held.errors, np.array([-half, half]))
