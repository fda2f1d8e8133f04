"""The wild bootstrap: each residual keeps its row and its size, and gets a random sign."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import singledispatch

import numpy as np

from hetreport.data.design.dependence import IndependentRows, RowStructure
from hetreport.errors import check_count
from hetreport.inference.covariance import rests_on_exact_rows, rests_on_pinned_rows
from hetreport.numerics.arrays import Floats, batches
from hetreport.numerics.resampling import check_replicates
from hetreport.regression import Regression

REPLICATES = 999


@dataclass(frozen=True)
class WildScheme:
    """Whose bootstrap it is, and the `most_signs` worth drawing for a model of so many columns."""

    citation: str
    most_signs: Callable[[int], float]


@singledispatch
def wild_scheme(dependence: RowStructure) -> WildScheme:
    """Beyond 1,000 clusters the bootstrap only adds noise to CR2. A wide model affords fewer."""
    return WildScheme(
        "Cameron et al. (2008)", lambda columns: min(max(10**7 // columns**2, 100), 1_000)
    )


@wild_scheme.register
def _row_scheme(dependence: IndependentRows) -> WildScheme:
    return WildScheme("Wu (1986); Liu (1988)", lambda columns: np.inf)


def replicates_for(model: Regression, replicates: int, bootstrap_rows: int) -> int:
    """How many replicates to draw: 0 where the large-sample form takes over."""
    _check_counts(replicates, bootstrap_rows)
    return replicates if model.nobs <= bootstrap_rows else 0


def wild_replicates(model: Regression, replicates: int, bootstrap_rows: int) -> int:
    """The same for the wild bootstrap, whose work grows with the number of signs that it draws."""
    _check_counts(replicates, bootstrap_rows)
    if model.design.dependence.coarsest.count <= bootstrap_rows:
        return replicates
    return 0


def _check_counts(replicates: int, bootstrap_rows: int) -> None:
    check_replicates(replicates)
    check_count("bootstrap_rows", bootstrap_rows, 0)


def wild_errors(model: Regression, replicates: int, rng: np.random.Generator) -> Floats:
    """The standard deviation of the estimates over replicates with errors ±e/√(1 − h).

    Cribari-Neto and Zarkos (1999), as in §2.3.10 of Farrar's thesis. The replicates' mean is known
    to be the estimate, so it is not estimated.
    """
    effects = model.estimator.T * (model.residuals * np.sqrt(model.projection.inflation))
    signs = model.design.dependence.signs
    total = sum(
        np.square(effects @ signs(batch.stop - batch.start, rng)).sum(axis=1)
        for batch in batches(replicates, model.nobs)
    )
    undefined = rests_on_pinned_rows(model) | rests_on_exact_rows(model)
    return np.where(undefined, np.nan, np.sqrt(total / replicates))
