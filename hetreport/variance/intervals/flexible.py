"""The models behind the default intervals, whose curves are freer than suits estimation."""

from dataclasses import replace

import numpy as np
from scipy import interpolate

from hetreport.data.covariates.additive import Block, spans
from hetreport.data.covariates.covariate import Covariates
from hetreport.numerics.arrays import Floats
from hetreport.numerics.smoothers import pinned_axes
from hetreport.numerics.splines import NaturalSpline, Symmetriser
from hetreport.variance.family import Problem
from hetreport.variance.models.log_spline import LogSpline

STRENGTH = 0.25  # enough to keep a fit finite, too little to bias it

_FULL_DF = 4
_CURVE_DF = {200: _FULL_DF, 1_000: 6, 20_000: 10}  # by the rows for each curve
_PRIORS = np.geomspace(1e-2, 1e4, 121)  # in units of the first bend's sampling variance


class Flexible(LogSpline):
    """Curves get enough freedom for their bias to stay below their noise, if the rows allow."""

    def curve_df(self, covariates: Covariates) -> int:
        rows = covariates.rows // max(1, len(covariates.curves))
        usual = super().curve_df(covariates)
        more = max((df for least, df in _CURVE_DF.items() if rows >= least), default=0)
        return max(usual, more) if usual > 1 else usual

    def wants_finer_bends(self) -> bool:
        """Whether the curves are short of freedom, and the rows could bear more of it."""
        covariates = self.problem.covariates
        df = self.curve_df(covariates)
        added = len(covariates.curves) * (_FULL_DF - df)
        return df > 1 and 0 < added <= covariates.rows / 2 - self.matrix.shape[1]


class Finer(LogSpline):
    """Curves with further bends, which the rows are too few to estimate without a penalty.

    A curve's columns are its trend and then ever rougher bends (the Demmler-Reinsch basis).
    """

    def __init__(self, problem: Problem, free_df: int) -> None:
        super().__init__(problem, strength=STRENGTH)
        self._free_df = free_df
        self._roughness = {}
        for index, block in enumerate(self.blocks):
            if block.spline is not None and len(self.scales[index]) > free_df:
                sizes, axes = np.linalg.eigh(_roughness(block, block.spline))
                self.scales[index] = pinned_axes(sizes, axes)
                self._roughness[index] = sizes[1:] / sizes[1]
        self.matrix = self.basis(problem.covariates)

    def curve_df(self, covariates: Covariates) -> int:
        return _FULL_DF

    def precisions(self, dispersion: float) -> Floats:
        """Each column's prior precision times the dispersion of u/ω, or 0 if it is left free.

        As in a smoothing spline, a bend's prior variance is inverse to its roughness. So a curve
        that bends much may also bend finely, and a straight one pays next to nothing.
        """
        rows = self.problem.free
        solver = self.solver(rows, STRENGTH)
        estimates = solver.fit(self.problem.squares[rows])
        noise = dispersion * np.diag(solver.inverse)
        precisions = np.zeros(len(estimates))
        columns = spans(self.scales)
        fine = slice(self._free_df - 1, None)
        for index, roughness in self._roughness.items():
            bends = 1 + columns[index][1:]
            prior = _prior_variance(estimates[bends], noise[bends], roughness)
            precisions[bends[fine]] = dispersion * roughness[fine] / prior
        return precisions


def _roughness(block: Block, spline: NaturalSpline) -> Floats:
    """∫f″g″ for each pair of columns. Simpson's rule is exact between the knots."""
    knots = spline.knots
    unscaled = replace(spline, symmetriser=Symmetriser(0.0, 1.0, None))
    curves = interpolate.CubicSpline(knots, block.whitening(unscaled(knots)), bc_type="natural")
    ends = curves(knots, 2)
    widths = np.diff(knots)
    points = np.vstack([ends[:-1], ends[:-1] + ends[1:], ends[1:]])
    return points.T * np.tile(widths / 6, 3) @ points


def _prior_variance(bends: Floats, noise: Floats, roughness: Floats) -> float:
    """The first bend's prior variance, by marginal likelihood, but at least that bend's square.

    The likelihood alone often peaks at zero, which would claim that the curve is known to be exact.
    """
    totals = noise + noise[0] * _PRIORS[:, None] / roughness
    best = np.argmin(np.sum(np.log(totals) + bends**2 / totals, axis=1))
    return float(max(noise[0] * _PRIORS[best], bends[0] ** 2))
