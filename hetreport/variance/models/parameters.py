"""The parameters of a likelihood variance model, in the units of the user's data."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from hetreport.data.covariates.covariate import Covariates
from hetreport.display import Card, Displayed
from hetreport.numerics.arrays import Floats, batches
from hetreport.numerics.scaling import Whitening
from hetreport.numerics.scoring import VarianceFunction


class LikelihoodRatio(NamedTuple):
    """The likelihood-ratio test: the last fields of a summary."""

    statistic: float | None = None
    df: int | None = None
    pvalue: float | None = None
    robust_pvalue: float | None = None
    note: str | None = None


@dataclass(frozen=True, repr=False)
class ParameterSummary(Displayed):
    """Estimates, and the likelihood-ratio test against constant variance.

    `std_error` in the table and `pvalue` need normal errors, and are too small if the tails are
    heavier. `robust_std_error` is a sandwich estimate, and `robust_pvalue` rescales the statistic
    by the residuals' kurtosis. Without a test, its fields are None and `note` says why.
    """

    formula: str
    table: pd.DataFrame
    statistic: float | None
    df: int | None
    pvalue: float | None
    robust_pvalue: float | None
    note: str | None

    def _card(self) -> Card:
        facts: dict[str, object] = {
            "Likelihood ratio against constant variance": self.statistic,
            "Degrees of freedom": self.df,
            "p-value if the errors are normal": self.pvalue,
            "p-value allowing for other tails": self.robust_pvalue,
            "Note": self.note,
        }
        return Card(f"Variance = {self.formula}", facts, self.table)


class Parametrisation:
    """Harvey's or the shifted function of whitened covariates, and the way back to their units.

    `unit` is the variance that counts as 1. `strength` is a ridge on the change in log variance
    across the range of each column, so that it treats a rare level like any other.
    """

    def __init__(self, covariates: Covariates, shifted: bool, unit: float, strength: float) -> None:
        matrix = covariates.matrix
        self.whitening = Whitening.of(matrix)
        self.shifted = shifted
        self.unit = unit
        scaling = self.whitening.scaling
        rotation = self.whitening.rotation
        kept = rotation.any(axis=1)
        slopes = (rotation / scaling.scale[:, None])[kept]
        self._linear = np.zeros((len(slopes) + 1, len(slopes) + 1))
        self._linear[0] = np.r_[1, -scaling.centre[kept] @ slopes]
        self._linear[1:, 1:] = slopes
        changes = self._linear[1:] * np.ptp(matrix, axis=0)[kept, None]
        self._penalty = strength * changes.T @ changes
        self.function = self.at(matrix)
        levels = ["sigma2", "log(theta)", "log(sigma2*theta)"] if shifted else ["log(sigma2)"]
        columns = np.array(covariates.column_names)[kept]
        self.names = [*levels, *(f"gamma[{name}]" for name in columns)]
        self.formula = "sigma2 (1 + theta exp(z'gamma))" if shifted else "sigma2 exp(z'gamma)"

    def at(self, matrix: Floats) -> VarianceFunction:
        # Stored by columns, since every step of a fit weights the rows.
        basis = np.ones((len(matrix), len(self._linear)), order="F")
        for rows in batches(len(matrix), 4 * matrix.shape[1]):
            basis[rows, 1:] = self.whitening(matrix[rows])
        return VarianceFunction(basis, self._penalty, self.shifted)

    def natural(self, parameters: Floats) -> tuple[Floats, Floats]:
        """The parameters called `names`, and their derivatives. θ is NaN where σ² is 0."""
        size = len(self._linear)
        values = self._linear @ parameters[:size]
        values[0] += np.log(self.unit)
        if not self.shifted:
            return values, self._linear
        shift = parameters[-1] if parameters[-1] > 0 else np.nan
        derivatives = np.zeros((size + 2, size + 1))
        derivatives[2:, :-1] = self._linear
        derivatives[0, -1] = self.unit
        derivatives[1] = np.r_[self._linear[0], -1 / shift]
        levels = [parameters[-1] * self.unit, values[0] - np.log(shift * self.unit)]
        return np.r_[levels, values], derivatives
