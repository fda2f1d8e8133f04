"""The fit without the outliers, and each row's standing against it."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from hetreport.numerics.arrays import Floats, Mask
from hetreport.robust.subsets import Fitter, SubsetFit

FALSE_DISCOVERIES = 0.01
PREDICTION_LEVEL = 0.99


@dataclass(frozen=True)
class FinalFit:
    """`scale` × the fit's variances is each row's variance, on `df` degrees of freedom."""

    fit: SubsetFit
    scale: float
    df: Floats

    @classmethod
    def of(cls, fit: SubsetFit) -> "FinalFit":
        common = max(float(fit.shares @ fit.inside), 1.0)
        scale = float(fit.ratios @ fit.inside) / common
        return cls(fit, scale, fit.df(slice(None), common))

    @property
    def deviations(self) -> Floats:
        return np.sqrt(self.scale * self.fit.variances)

    @property
    def deletion_residuals(self) -> Floats:
        """A row's distance from the fit without it, in standard errors; NaN if it has none."""
        fit = self.fit
        room = self.fit.room
        room = np.where((room < 1e-7) | fit.strangers, np.nan, room)
        residuals = fit.residuals / (self.deviations * np.sqrt(room))
        common = max(float(fit.shares @ fit.inside), 2.0)
        without = np.maximum(common - residuals**2, 1e-8) / (common - 1)
        return residuals / np.sqrt(np.where(fit.inside, without, 1))

    def margins(self) -> Floats:
        """Half the width of the prediction interval for a new row like each one."""
        # The quantile is slow and smooth in 1/df, so it is interpolated.
        inverse = 1 / self.df
        grid = np.linspace(inverse.min(), inverse.max(), 200)
        logs = np.log(special.stdtrit(1 / grid, (1 + PREDICTION_LEVEL) / 2))
        spread = self.deviations * np.sqrt(1 + self.fit.leverage)
        return np.exp(np.interp(inverse, grid, logs)) * spread

    def heavy_tails(self) -> bool:
        """Whether even the rows kept are skewed or heavy-tailed, each at the 1% level."""
        residuals = self.deletion_residuals[self.fit.inside]
        residuals = residuals[np.isfinite(residuals)]
        scores = (residuals - residuals.mean()) / residuals.std()
        skewed = abs(np.mean(scores**3)) > max(2.58 * np.sqrt(6 / len(scores)), 0.2)
        return bool(skewed or np.mean(scores**4) - 3 > max(2.33 * np.sqrt(24 / len(scores)), 0.1))


def converged(fitter: Fitter, fit: SubsetFit, inside: Mask, rounds: int) -> SubsetFit:
    for _ in range(rounds):
        last = fit
        fit = fitter.refit(fit, inside, inside)
        if np.abs(fit.variances / last.variances - 1).max() < 1e-3:
            break
    return fit


def readmitted(fitter: Fitter, fit: SubsetFit, rounds: int) -> SubsetFit:
    """Take back the rows outside that are ordinary when judged one by one, until none is.

    The envelopes test normality as a whole. In a large sample slightly heavy tails or rounding
    cross them early, which sets aside thousands of rows that nobody would call outliers. A row
    stays out only if Benjamini and Hochberg's rule picks its deletion residual.
    """
    for _ in range(rounds):
        final = FinalFit.of(fit)
        outside = np.flatnonzero(~fit.inside)
        residuals = np.nan_to_num(final.deletion_residuals[outside])
        back = _ordinary(residuals, final.df[outside], len(fit.inside), final)
        if not back.any():
            break
        inside = fit.inside.copy()
        inside[outside[back]] = True
        fit = fitter.refit(fit, inside, inside)
    return fit


def _ordinary(residuals: Floats, df: Floats, rows: int, final: FinalFit) -> Mask:
    """Which rows come back, if those that do so add their squares to the scale at once."""
    back = np.zeros(len(residuals), dtype=bool)
    common = float(final.fit.shares @ final.fit.inside)
    for _ in range(10):
        out = np.flatnonzero(~back)
        growth = (common + np.sum(residuals[back] ** 2)) / (common + back.sum())
        pvalues = 2 * special.stdtr(df[out], -np.abs(residuals[out]) / np.sqrt(max(growth, 1)))
        ordered = np.sort(pvalues)
        picked = ordered <= FALSE_DISCOVERIES * np.arange(1, len(out) + 1) / rows
        ordinary = pvalues > ordered[picked].max(initial=-1.0)
        if not ordinary.any():
            break
        back[out[ordinary]] = True
    return back
