"""Simulated clusters and series, for every benchmark of dependent rows."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd
from scipy import signal

import hetreport as hr
from benchmarks.common import ERRORS
from hetreport.regression import Regression

FORMULA = "y ~ x + z"
SLOPE = 1.0  # of both covariates


def clustered(count: int, correlation: float, rng: np.random.Generator) -> pd.DataFrame:
    """Clusters of lognormal size, about 12 rows on average. z is constant within each."""
    sizes = np.maximum(2, np.rint(10 * rng.lognormal(0, 0.6, count))).astype(int)
    codes = np.repeat(np.arange(count), sizes)

    def draw(share: float) -> np.ndarray:
        common, own = rng.standard_normal(count)[codes], rng.standard_normal(len(codes))
        return np.sqrt(share) * common + np.sqrt(1 - share) * own

    return pd.DataFrame({"firm": codes, "x": draw(0.5), "z": draw(1), "error": draw(correlation)})


def small_clusters(
    rng: np.random.Generator, law: str = "normal", share: float = 0.0
) -> pd.DataFrame:
    """15 clusters of 4 to 16 rows, whose errors have correlation 0.5 and covariates `share`."""
    codes = np.repeat(np.arange(15), rng.integers(4, 17, 15))

    def draw(share: float, law: str) -> np.ndarray:
        common = ERRORS[law](rng, 15)[codes]
        return np.sqrt(share) * common + np.sqrt(1 - share) * ERRORS[law](rng, len(codes))

    covariates = {name: draw(share, "normal") for name in ("x", "z")}
    return pd.DataFrame({"firm": codes, **covariates, "error": draw(0.5, law)})


def series(rows: int, correlation: float, rng: np.random.Generator) -> pd.DataFrame:
    """Both covariates and the error are stationary autoregressions of order 1."""
    shocks = rng.standard_normal((rows, 3))
    shocks[1:] *= np.sqrt(1 - correlation**2)
    values = signal.lfilter([1], [1, -correlation], shocks, axis=0)
    return pd.DataFrame(values, columns=["x", "z", "error"]).assign(period=np.arange(rows))


@dataclass(frozen=True)
class Dependent:
    """`draw` gives x, z and an error, all of variance 1. `settings` declare the dependence."""

    draw: Callable[[np.random.Generator], pd.DataFrame]
    settings: dict = field(default_factory=dict)

    def frame(self, rng: np.random.Generator, strength: float = 0, on: str = "x") -> pd.DataFrame:
        """The error's `variance` is exp(strength × the covariate `on`)."""
        frame = self.draw(rng)
        variance, error = np.exp(strength * frame[on]), frame.pop("error")
        mean = SLOPE * (frame["x"] + frame["z"])
        return frame.assign(y=mean + np.sqrt(variance) * error, variance=variance)

    def model(self, rng: np.random.Generator, strength: float = 0, on: str = "x") -> Regression:
        return hr.ols(FORMULA, self.frame(rng, strength, on), **self.settings)


SMALL = Dependent(small_clusters, {"cluster": "firm"})

DESIGNS = {
    f"{count} clusters": Dependent(partial(clustered, count, 0.5), {"cluster": "firm"})
    for count in (15, 40, 200)
} | {
    f"Series of {rows:,}": Dependent(partial(series, rows, 0.7), {"time": "period"})
    for rows in (60, 200, 1000)
}
