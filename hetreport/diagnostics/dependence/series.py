"""The classical tests of a series' residuals, and their autocorrelations."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from hetreport.data.design.grouping import Grouping
from hetreport.errors import NotApplicable
from hetreport.numerics.arrays import Floats
from hetreport.numerics.basis import factorise, with_intercept
from hetreport.numerics.ranks import midranks
from hetreport.numerics.tails import SMALLEST_PVALUE, chi_squared_pvalue
from hetreport.regression import Regression

Tested = tuple[float, float]  # a statistic and its p-value


@dataclass(frozen=True)
class ResidualSeries:
    """A model's residuals in time. The observed periods count as consecutive.

    Rows that share a period are summed and scaled, and the sums are tested as a series with a mean.
    """

    model: Regression
    time: Grouping

    @property
    def repeats(self) -> bool:
        return self.time.count < self.model.nobs

    @cached_property
    def values(self) -> Floats:
        values = self.time.sums(self.model.residuals) / np.sqrt(self.time.sizes)
        values -= values.mean() * self.repeats
        if values @ values <= 1e-12 * self.model.variance:
            raise NotApplicable("The model fits the mean of every period, so none has a residual.")
        return values

    @property
    def most_lags(self) -> int:
        df = self.time.count - 1 if self.repeats else self.model.df_residual
        return min(df - 1, (self.time.count - 2) // 2)

    def breusch_godfrey(self, lags: int) -> Tested:
        """nR² of the residuals on the model's columns and their own lags, which start from zeros.

        Breusch (1978) and Godfrey (1978). The test assumes constant variance.
        """
        lagged = _lagged(self.values, lags)
        if self.repeats:
            lagged -= lagged.mean(axis=0)
        else:
            lagged = self.model.projection.residuals(lagged[self.time.codes])[self.time.order]
        return _explained(self.values, lagged, lags)

    def durbin_watson(self) -> Tested:
        """Σ(eₜ − eₜ₋₁)²/Σe², against positive autocorrelation (Durbin and Watson, 1950).

        The p-value is from the beta law with the statistic's exact mean and variance under
        independent normal errors.
        """
        count = self.time.count
        q = self._basis()
        steps = q[1:] - q[:-1]
        df = count - q.shape[1]
        bends = sum((part**2).sum() for part in (steps[1:] - steps[:-1], steps[[0, -1]]))
        trace = 2 * (count - 1) - (steps**2).sum()
        squares = 6 * count - 8 - 2 * bends + ((steps.T @ steps) ** 2).sum()
        mean = trace / df / 4
        variance = (squares - trace**2 / df) / (8 * df * (df + 2))
        size = mean * (1 - mean) / variance - 1
        statistic = float(np.sum(np.diff(self.values) ** 2) / (self.values @ self.values))
        pvalue = special.betainc(size * mean, size * (1 - mean), statistic / 4)
        return statistic, max(float(pvalue), SMALLEST_PVALUE)

    def arch(self, lags: int) -> Tested:
        """(n − lags)R² of the squared residuals on their own lags (Engle, 1982)."""
        squares = self.values**2 / np.mean(self.values**2)
        later = squares[lags:]
        lagged = _lagged(squares, lags)[lags:]
        return _explained(later - later.mean(), lagged - lagged.mean(axis=0), lags)

    def volatility(self, lags: int) -> float:
        """The p-value that large surprises do not follow large surprises.

        Engle's test also rejects if the residuals are autocorrelated, or if two neighbours are
        outliers. So this takes what the residuals' own past does not predict, ranks its sizes, and
        correlates each rank with the earlier ones, the latest weighing most.
        """
        past = factorise(with_intercept(_lagged(self.values, lags)[lags:])).q
        surprises = self.values[lags:] - past @ (past.T @ self.values[lags:])
        sizes = np.round(np.abs(surprises) / np.std(self.values), 9)
        scores = -np.log1p(-midranks(sizes[:, None])[:, 0] / (len(sizes) + 1))
        weights = np.arange(lags, 0, -1) / np.linalg.norm(np.arange(lags + 1))
        return float(special.ndtr(-np.sqrt(len(sizes)) * weights @ autocorrelations(scores, lags)))

    def _basis(self) -> Any:
        """Orthonormal columns, perhaps sparse, that span what was fitted to the values."""
        if self.repeats:
            return np.full((self.time.count, 1), self.time.count**-0.5)
        return self.model.projection.matrix()[self.time.order]


def autocorrelations(values: Floats, lags: int) -> Floats:
    """At lags 1, 2 and so on; 0 if the values are all the same."""
    centred = values - values.mean()
    products = [centred[lag:] @ centred[:-lag] for lag in range(1, lags + 1)]
    return np.array(products) / np.max([centred @ centred, 1e-20 * values @ values, 1e-300])


def _lagged(values: Floats, lags: int) -> Floats:
    return np.column_stack([np.r_[np.zeros(lag), values[:-lag]] for lag in range(1, lags + 1)])


def _explained(values: Floats, columns: Floats, df: int) -> Tested:
    share = np.sum((factorise(columns).q.T @ values) ** 2) / np.maximum(values @ values, 1e-300)
    return float(len(values) * share), float(chi_squared_pvalue(df, len(values) * share))
