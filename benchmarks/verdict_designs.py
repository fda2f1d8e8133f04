"""The simulated designs on which the verdict and the covariate identification are measured."""

from argparse import Namespace
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

import hetreport as hr
from benchmarks.common import ERRORS, repeat
from hetreport.regression import Regression

SAMPLES_PER_DESIGN = 10

Covariates = Callable[[np.random.Generator, int], pd.DataFrame]


def _named(matrix: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(matrix, columns=[f"x{j + 1}" for j in range(matrix.shape[1])])


def uniform(count: int = 3) -> Covariates:
    return lambda rng, rows: _named(rng.uniform(0, 3, (rows, count)))


def standardised(correlation: float = 0.0, count: int = 3) -> Covariates:
    """Uniform covariates with mean 0 and variance 1; x2 has this correlation with x1."""

    def draw(rng: np.random.Generator, rows: int) -> pd.DataFrame:
        matrix = rng.uniform(size=(rows, count))
        matrix[:, 1] = correlation * matrix[:, 0] + np.sqrt(1 - correlation**2) * matrix[:, 1]
        return _named((matrix - matrix.mean(axis=0)) / matrix.std(axis=0, ddof=1))

    return draw


def skewed(rng: np.random.Generator, rows: int) -> pd.DataFrame:
    return _named(rng.lognormal(size=(rows, 3)))


def rare_levels(rng: np.random.Generator, rows: int) -> pd.DataFrame:
    """x3 is a factor with levels of 1, 2, 2, 3 and 5 rows beside two common ones."""
    rare = np.repeat(list("abcde"), [1, 2, 2, 3, 5])
    levels = np.r_[rare, np.resize(["f", "g"], rows - len(rare))]
    return uniform(2)(rng, rows).assign(x3=levels)


def many_levels(count: int) -> Covariates:
    """x3 is a factor whose levels are equally common."""
    levels = [f"level{index}" for index in range(count)]
    return lambda rng, rows: uniform(2)(rng, rows).assign(x3=np.resize(levels, rows))


def follows_the_mean(frame: pd.DataFrame) -> pd.Series:
    mean = frame.sum(axis=1)
    return np.exp(0.6 * (mean - mean.mean()) / mean.std())


@dataclass(frozen=True)
class Case:
    """y = 1 + the sum of the numeric covariates + an error with this variance."""

    rows: int
    covariates: Covariates
    variance: Callable[[pd.DataFrame], object] = lambda frame: 1.0
    errors: str = "normal"

    def models(self, rng: np.random.Generator, count: int) -> Iterator[Regression]:
        """Samples that share one draw of the covariates, since encoding it is the slow part."""
        frame = self.covariates(rng, self.rows)
        mean = 1 + frame.select_dtypes("number").sum(axis=1).to_numpy()
        deviations = np.sqrt(np.asarray(self.variance(frame)))
        formula = "y ~ " + " + ".join(frame.columns)
        design = hr.ols(formula, frame.assign(y=rng.standard_normal(self.rows))).design
        for _ in range(count):
            response = mean + deviations * ERRORS[self.errors](rng, self.rows)
            yield Regression(replace(design, response=response))

    def rates(
        self, outcome: Callable[[Regression, int], list[bool]], samples: int, run: Namespace
    ) -> np.ndarray:
        """The percentage of samples with each outcome. `outcome` is given a model and a seed."""

        def trial(rng: np.random.Generator) -> list[list[bool]]:
            models = self.models(rng, SAMPLES_PER_DESIGN)
            return [outcome(model, int(rng.integers(2**31))) for model in models]

        designs = max(1, samples // SAMPLES_PER_DESIGN)
        return 100 * np.mean(repeat(trial, designs, run.seed, run.jobs), axis=(0, 1))
