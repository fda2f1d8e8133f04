"""The spline ALVMs (§3.2.3.2 of Farrar's thesis)."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import linalg

from hetreport.data.covariates.covariate import Covariates
from hetreport.errors import NotApplicable
from hetreport.numerics.arrays import Floats
from hetreport.numerics.basis import with_intercept
from hetreport.numerics.resampling import subsample
from hetreport.numerics.scaling import Scaling, Whitening
from hetreport.numerics.smoothers import Smoother, cubic_spline, spline_edges, thin_plate
from hetreport.variance.family import Problem
from hetreport.variance.models.alvm import AlvmFamily, Basis, Solving
from hetreport.variance.models.tuning import tune_count, tune_strength
from hetreport.variance.terms import cubic_terms, surface_terms

MOST_KNOTS = 200

_THIN_PLATE_POINTS = 500
_MOST_COLUMNS = 600


def spline(
    problem: Problem,
    *,
    basis: str = "thin_plate",
    knots: int | None = None,
    strength: float | None = None,
    tuning: str = "cv",
    generalised: bool | str = False,
    coefficient: str | None = None,
    solver: str = "auto",
) -> AlvmFamily:
    """The variance is a spline in the numeric covariates, plus an effect for each factor level.

    "thin_plate" is one surface in all of them, of rank `knots` beyond its plane. "smoothing" is a
    sum of cubic splines with many knots. Both have a roughness penalty, whose `strength` is tuned
    unless given. "b_spline" has no penalty, and its number of interior `knots` is tuned instead.
    """
    covariates = problem.covariates
    solving = Solving(solver, generalised, coefficient)
    curves = len(covariates.curves)
    if not curves:
        raise NotApplicable("A spline needs a numeric covariate with more than two values.")
    room = min(problem.free.sum() // 2, _MOST_COLUMNS) - _levels(covariates).shape[1]

    def additive(count: int) -> tuple[AlvmFamily, Floats]:
        def smoothers(points: Floats) -> list[Smoother]:
            return [cubic_spline(column, count) for column in points.T]

        columns, roughness = _assemble(covariates, smoothers)
        terms = partial(
            cubic_terms, knots=[spline_edges(x.values, count) for x in covariates.curves]
        )
        return AlvmFamily(problem, columns, terms, solving), roughness

    affordable = max(int(room // curves) - 3, 0)
    if basis == "thin_plate":
        rank = knots = knots or int(np.clip(room - curves, 1, 10 if curves == 1 else 30))
        columns, roughness = _assemble(covariates, lambda x: [_thin_plate(problem, x, rank)])
        alvm = AlvmFamily(
            problem, columns, lambda at: surface_terms(at, columns(at), len(roughness)), solving
        )
        alvm.explicit = False
    else:
        if knots is None and basis == "b_spline":
            counts = range(min(affordable, 10) + 1)
            knots = tune_count(problem, lambda count: additive(count)[0], counts, tuning)
        knots = min(affordable, 40) if knots is None else knots
        alvm, roughness = additive(knots)
    alvm.notes = {"basis": basis, "knots": knots}
    if basis == "thin_plate" and problem.model.nobs > _THIN_PLATE_POINTS:
        alvm.notes["basis_rows"] = _THIN_PLATE_POINTS
    if basis == "b_spline":
        return alvm
    return tune_strength(alvm, roughness, strength, tuning)


def _thin_plate(problem: Problem, points: Floats, rank: int) -> Smoother:
    sample = points[subsample(len(points), _THIN_PLATE_POINTS, problem.rng)]
    return thin_plate(np.unique(sample.round(9), axis=0), rank)


def _assemble(
    covariates: Covariates, make: Callable[[Floats], list[Smoother]]
) -> tuple[Basis, Floats]:
    """The basis and the penalty's matrix. Each smoother takes an equal share of the columns."""
    scaling = Scaling.of(_points(covariates))
    levels = _levels(covariates)
    whitening = Whitening.of(levels)
    smoothers = make(scaling(_points(covariates)))

    def basis(at: Covariates) -> Floats:
        shares = np.hsplit(scaling(_points(at)), len(smoothers))
        curves = [smoother.basis(x) for smoother, x in zip(smoothers, shares, strict=True)]
        return with_intercept(np.hstack([whitening(_levels(at)), *curves]))

    roughness = linalg.block_diag(*(smoother.roughness for smoother in smoothers))
    return basis, np.pad(roughness, ((0, 0), (1 + whitening.rotation.shape[1], 0)))


def _points(covariates: Covariates) -> Floats:
    return np.column_stack([item.values for item in covariates.curves])


def _levels(covariates: Covariates) -> Floats:
    none = np.empty((covariates.rows, 0))
    return np.hstack([none, *(item.columns for item in covariates if item.kind != "numeric")])
