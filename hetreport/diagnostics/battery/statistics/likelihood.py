"""Simonoff and Tsai's modified profile likelihood ratio."""

from dataclasses import dataclass

import numpy as np

from hetreport.diagnostics.battery.procedure import Procedure, chi_squared
from hetreport.diagnostics.battery.regressors import auxiliary_of
from hetreport.diagnostics.battery.residuals import free_rows
from hetreport.diagnostics.battery.statistics.auxiliary import FORMS
from hetreport.errors import InputError, NotApplicable, check_choice
from hetreport.numerics.arrays import Floats, batches, row_squares
from hetreport.numerics.gram import solve_each, weighted_grams
from hetreport.regression import On, Regression

_MOST_STEPS = 300
_WIDEST_RANGE = 27.0  # of the log variance; beyond it the weighted fit loses all its digits


def simonoff_tsai_mplr(
    model: Regression, *, on: On = None, form: str = "multiplicative", bartlett: bool = False
) -> Procedure:
    """(n − p − 2)/n · L + log det(X'X)/det(X'G⁻¹X), for normal errors.

    L is the likelihood ratio statistic of the variance model `form` against a constant, and G holds
    the fitted variances over their geometric mean. Rows with leverage 1 are left out with their
    columns, since the likelihood would have no maximum. `bartlett` divides the statistic by its
    mean over that of the χ² law (Ferrari, Cysneiros and Cribari-Neto, 2004).
    """
    check_choice("form", form, FORMS)
    if bartlett and form == "additive":
        raise InputError("The Bartlett correction is known for a log-linear variance only.")
    auxiliary = auxiliary_of(model, on, free=True, log=form == "power")
    free = free_rows(model)
    q = model.projection.written_out("The likelihood ratio")[free]
    if len(q) < model.nobs:
        values, vectors = np.linalg.eigh(q.T @ q)
        q = q @ vectors[:, values > 0.5]
    if model.df_residual < auxiliary.df + 3:
        raise NotApplicable("There are too few rows to fit both the mean and the variance.")
    profile = _Profile(q, auxiliary.q, form == "additive")
    divisor = 1 + _excess(auxiliary.q) / auxiliary.df if bartlett else 1.0

    def statistic(residuals: Floats) -> Floats:
        parts = batches(residuals.shape[1], q.shape[1] ** 2 + auxiliary.df**2)
        ratios = [profile.modified_ratio(residuals[free, part]) for part in parts]
        return np.concatenate(ratios) / divisor

    return Procedure(
        form + ", Bartlett-corrected" * bartlett,
        auxiliary.alternative,
        statistic,
        chi_squared(auxiliary.df),
        needs_normal=True,
        details=auxiliary.details,
        law_caution=auxiliary.caution,
        undefined="The likelihood has no maximum: it grows as the variance of a few rows shrinks.",
    )


def _excess(z: Floats) -> float:
    """What the statistic's mean exceeds its k degrees of freedom by, to order 1/n.

    With H = zz' and h its diagonal, it is ½h'Hh + ⅓ΣHᵢⱼ³ − ½h'h + k(k − 2)/(2n): the term of a
    gamma regression with a log link, less the 2k/n that the modification removes.
    """
    (rows, width), h = z.shape, row_squares(z)
    cubes = sum(np.sum(((z.T * column) @ z) ** 2) for column in z.T)
    return float(np.sum((h @ z) ** 2) / 2 + cubes / 3 - h @ h / 2 + width * (width - 2) / 2 / rows)


@dataclass(frozen=True)
class _Profile:
    """The likelihood with β and the scale profiled out. `z` is centred and orthonormal."""

    q: Floats
    z: Floats
    additive: bool

    def modified_ratio(self, residuals: Floats) -> Floats:
        """Newton's method for each column, halving any step that lowers the likelihood."""
        rows, count = residuals.shape
        best, step = np.zeros((2, self.z.shape[1], count))
        deviance = np.full(count, np.inf)
        result = np.full(count, np.nan)
        null = rows * np.log(np.mean(residuals**2, axis=0))
        left = np.arange(count)
        for _ in range(_MOST_STEPS):
            trial = best[:, left] + step[:, left]
            value, determinant, newton, gain = self._at(trial, residuals[:, left])
            better = value <= deviance[left] + 1e-12 * rows
            moved = left[better]
            step[:, left] /= 2
            best[:, moved] = trial[:, better]
            step[:, moved] = newton[:, better]
            deviance[moved] = value[better]
            done = better & (gain < 1e-12)
            ratio = (rows - self.q.shape[1] - 2) / rows * (null[left] - value) - determinant
            result[left[done]] = ratio[done]
            stuck = ~better & (np.abs(step[:, left]).max(axis=0) < 1e-7)
            left = left[~done & ~stuck]
            if not len(left):
                break
        return result

    def _at(self, parameters: Floats, residuals: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """−2 log likelihood, log det(Q'G⁻¹Q), Newton's step and the gain that it promises."""
        linear = self.z @ parameters
        logs = 2 * np.log(1 + linear) if self.additive else linear
        feasible = np.ptp(logs, axis=0) < _WIDEST_RANGE
        logs = np.where(feasible, logs - logs.mean(axis=0), 0)
        weights = np.exp(-logs)
        grams = weighted_grams(self.q, weights)
        refitted = residuals - self.q @ solve_each(grams, self.q.T @ (weights * residuals))
        squares = weights * refitted**2
        scale = squares.mean(axis=0)
        squares /= scale
        slopes = 2 / (1 + linear * feasible) if self.additive else 1.0
        score = self.z.T @ (slopes * (squares - 1))
        newton = solve_each(weighted_grams(self.z, slopes**2 * squares), score)
        value = np.where(feasible, len(logs) * np.log(scale), np.inf)
        return value, np.linalg.slogdet(grams)[1], newton, np.sum(score * newton, axis=0)
