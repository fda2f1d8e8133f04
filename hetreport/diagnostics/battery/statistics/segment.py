"""Račkauskas and Zuokas's test for a stretch of rows with a variance of its own."""

import numpy as np

from hetreport.diagnostics.battery.ordering import ordering
from hetreport.diagnostics.battery.procedure import Law, Procedure
from hetreport.diagnostics.battery.pvalues import empirical
from hetreport.errors import InputError, NotApplicable
from hetreport.numerics.arrays import Floats, batches, column_squares
from hetreport.numerics.ranks import run_means
from hetreport.numerics.tails import Tails
from hetreport.regression import Regression

_GRID = 256

_ROW_ORDER = (
    "The result depends on the order of the rows in the data, and changes if they are sorted. It "
    "means little unless that order does, as in a time series."
)

# A random walk's extreme falls short of Brownian motion's by this many steps' deviations.
_SHORTFALL = 0.5826  # −ζ(½)/√(2π)


def rackauskas_zuokas(
    model: Regression,
    *,
    by: str | None = None,
    exponent: float = 0.0,
    large: bool,
    replicates: int,
    rng: np.random.Generator,
) -> Procedure:
    """The largest (ℓ/n)^(−exponent) |Σ(e² − ω̄)| over stretches of ℓ rows, over √Σ(e² − ω̄)².

    The rows stay in the order of the data unless `by` is given, and then no stretch parts rows that
    tie. A larger Hölder `exponent`, below ½, favours short stretches. The paper's law is the limit,
    a functional of the Brownian bridge, which is too wide in small samples.
    """
    if not 0 <= exponent < 0.5:
        raise InputError(f"exponent must be at least 0 and less than 0.5, but is {exponent!r}.")
    order = None if by is None else ordering(model, by)
    sequence = np.arange(model.nobs) if order is None else order.rows
    sequence = sequence[model.projection.free[sequence]]
    rows = len(sequence)
    starts = np.arange(rows) if order is None else order.starts(sequence)
    if len(starts) < 2:
        raise NotApplicable("The rows that have a residual all tie in the ordering.")
    coarse = large and exponent > 0 and rows > _GRID
    ends = np.linspace(0, rows, _GRID + 1).astype(int) if coarse else slice(None)

    def statistic(residuals: Floats) -> Floats:
        squares = residuals[sequence] ** 2
        squares -= squares.mean(axis=0)
        spread = np.sqrt(column_squares(squares))
        path = _path(run_means(squares, starts))[ends]
        return _norm(path, exponent) / np.where(spread > 1e-10, spread, np.nan)

    def bridge_tails(observed: float) -> Tails:
        norms = []
        for part in batches(replicates, _GRID):
            steps = rng.standard_normal((_GRID, part.stop - part.start)) / np.sqrt(_GRID)
            norms.append(_norm(_path(steps - steps.mean(axis=0)), exponent))
        return empirical(np.concatenate(norms), "").tails(observed)

    if exponent == 0:
        published = Law("Kuiper's, for large samples", _kuiper)
        step = np.sum((np.diff(starts, append=rows) / rows) ** 1.5)  # the mean deviation of one
        law = Law(published.description, lambda value: _kuiper(value + 2 * _SHORTFALL * step))
    else:
        note = "The p-value comes from the statistic's limit in large samples."
        law = published = Law(
            "simulated Brownian bridges", bridge_tails, approximation=note, replicates=replicates
        )
    along = "the data" if order is None else order.covariate.label
    return Procedure(
        f"exponent {exponent:g}",
        f"is different in one stretch of rows, in the order of {along}",
        statistic,
        law,
        details={} if order is None else order.details,
        simulation="bootstrap",
        published=published,
        caution=_ROW_ORDER if order is None else None,
        approximation=f"Stretches begin and end on a grid of {_GRID} points." if coarse else None,
    )


def _path(steps: Floats) -> Floats:
    path = np.zeros((len(steps) + 1, steps.shape[1]), order="F")
    np.cumsum(steps, axis=0, out=path[1:])
    return path


def _norm(path: Floats, exponent: float) -> Floats:
    """The Hölder norm of each column, as a function on [0, 1]."""
    span = np.ptp(path, axis=0)
    if exponent == 0:
        return span
    steps = len(path) - 1
    largest = np.zeros(path.shape[1])
    for lag in range(1, steps):
        weight = (lag / steps) ** -exponent
        if np.all(weight * span <= largest):
            break
        largest = np.maximum(largest, weight * np.abs(path[lag:] - path[:-lag]).max(axis=0))
    return largest


def _kuiper(value: float) -> Tails:
    """The law of the range of a Brownian bridge."""
    terms = (np.arange(1, 30) * max(value, 0.3)) ** 2
    upper = min(float(np.sum(2 * (4 * terms - 1) * np.exp(-2 * terms))), 1.0)
    return Tails(1 - upper, upper)
