"""Least trimmed squares: a fit that nearly half of the rows cannot pull."""

import numpy as np
from scipy.linalg import lapack

from hetreport.numerics.arrays import Floats, Integers, row_squares
from hetreport.numerics.span import Span
from hetreport.numerics.trimming import concentrate

_MOST_SUBSETS = 500
_FINALISTS = 8
_JUDGED_ROWS = 1_000
_WORK = 2e7  # multiplications to spend on each round of all the starts


def spanning_rows(span: Span, rng: np.random.Generator) -> Integers:
    """Enough random rows to judge a start by, and every row that few others could stand in for."""
    rare = np.flatnonzero(rng.uniform(size=len(span.q)) < 10 * row_squares(span.q))
    drawn = span.sampled(max(_JUDGED_ROWS, 10 * span.q.shape[1]), rng)
    return np.union1d(drawn, span.with_mates(rare, rng))


def with_effects(span: Span, response: Floats, slopes: Floats) -> Floats:
    """The slopes, followed by the median of what they leave in each absorbed group."""
    if span.dummies is None:
        return slopes
    return np.concatenate([slopes, span.dummies.medians(response - span.q @ slopes)])


def elemental_subset(q: Floats, rng: np.random.Generator) -> Integers:
    """p random rows that determine the coefficients.

    With dummies most subsets are singular. Elimination with pivoting, on rows of random length,
    takes the longest rows that add something to those before.
    """
    lengths = np.exp(rng.uniform(0, 12, len(q)))
    lengths /= np.sqrt(row_squares(q)) + 1e-300
    order = np.arange(len(q))
    for position, pivot in enumerate(lapack.dgetrf(q * lengths[:, None])[1]):
        order[position], order[pivot] = order[pivot], order[position]
    return order[: q.shape[1]]


def least_trimmed_squares(span: Span, response: Floats, rng: np.random.Generator) -> Floats:
    """The coefficients with the least sum of the (n + p + 1)/2 smallest squared residuals.

    Every start gets two concentration steps, and the best few go on until they settle (Rousseeuw
    and Van Driessen, 2006). With many coefficients hardly any random subset is free of outliers,
    so least absolute values is among the starts.
    """
    q = span.q
    rows, columns = q.shape
    count = int(np.clip(_WORK / (rows * (20 + columns**2)), 2, _MOST_SUBSETS))
    subsets = rng.integers(rows, size=(count, columns))
    # Pivoting prefers rows that lie far apart, and so would always take one from a far group.
    for index in np.flatnonzero(np.linalg.cond(q[subsets]) > 1e8):
        subsets[index] = elemental_subset(q, rng)
    starts = np.einsum("kij,kj->ik", np.linalg.pinv(q[subsets]), response[subsets])
    whole = (with_effects(span, response, slopes) for slopes in starts.T)
    fits = np.column_stack([least_absolute(span, response), *whole])
    half = (rows + span.width + 1) // 2
    finalists = concentrate(span, response, fits, half, steps=2)[:, : min(_FINALISTS, count)]
    return concentrate(span, response, finalists, half, steps=20)[:, 0]


def least_absolute(span: Span, response: Floats) -> Floats:
    """By reweighting, which gets near enough for a start."""
    fit = np.zeros(span.width)
    weights = np.ones(len(response))
    for _ in range(40):
        change = span.weighted(weights)(span.coordinates(weights * (response - span.combine(fit))))
        fit += change
        sizes = np.abs(response - span.combine(fit))
        typical = max(float(np.median(sizes)), 1e-14)
        if np.abs(span.combine(change)).max() < 0.02 * typical and weights.std() > 0:
            break
        weights = 1 / np.maximum(sizes / typical, 0.05)
    return fit
