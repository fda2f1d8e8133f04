"""Prediction limits: quantiles of held-out errors, corrected where one law does not fit all rows.

The plain limit is the prediction plus a quantile of error / standard deviation, times the row's own
standard deviation. That fails where the mean bends or the skew changes. A quantile regression of
the same ratio then corrects it, along the prediction and the chief covariates. Its ridge penalty
follows the evidence, so that few rows, or a right model, leave the plain limit nearly as it is.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from hetreport.data.design.dependence import RowStructure
from hetreport.numerics.arrays import Floats, Integers
from hetreport.numerics.basis import factorise
from hetreport.prediction.ridge_quantiles import ridge_quantiles
from hetreport.prediction.stored import Bend, StoredLimits

# A value is far outside the data if it lies beyond their range by this share of its width.
FAR = 0.25

_TAILS = np.array([0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25])
SHARES = np.concatenate([_TAILS, [0.5], 1 - _TAILS[::-1]])

_LEAST_ROWS = 60  # for any correction
_LARGEST_ERROR = 4.0  # in standard deviations: a gross error counts no more in Student's scale
_REPEATS = 0.01  # a column with less of its length beside the earlier ones is left out
_LEAST_STEP = 0.02  # between two limits, as a share of that under normal errors

# These were chosen on the real tables of benchmarks/prediction.py.
_PRIOR_ROWS = 2.0  # Student's t, and no correction, count as so many rows beyond a limit
_STUDENT_TAIL = 0.05  # further out, t gains no weight: real tails are heavier
_CAUTION = {1: 0.5, 2: 2.0}  # of the corrections along the prediction, and along the columns
_OPTIMISM = 0.5  # rows that each parameter of a fitted limit brings inside it
_ROUNDING = 0.05  # of the check function, in standard deviations, with 25 rows beyond the limit


@dataclass(frozen=True)
class HeldOutErrors:
    """Each row's error under a fit without it, and the standard deviation that this fit expected.

    `basis` is the `correction_basis`, and `counts` are the sampling weights with a mean of 1.
    """

    errors: Floats
    deviations: Floats
    basis: Floats
    counts: Floats
    structure: RowStructure

    def take(self, rows: Integers) -> "HeldOutErrors":
        return HeldOutErrors(
            self.errors[rows],
            self.deviations[rows],
            self.basis[rows],
            self.counts[rows] / self.counts[rows].mean(),
            self.structure.subset(rows),
        )

    @property
    def effective_rows(self) -> float:
        """Kish's number."""
        return float(self.counts.sum() ** 2 / (self.counts @ self.counts))


def bends_of(means: Floats, columns: Mapping[str, Floats]) -> tuple[Bend, ...]:
    """The prediction has hinges at its thirds, and a column with many values one at its median."""
    if len(means) < _LEAST_ROWS:
        return ()
    bends = []
    for name, values in [(None, means), *columns.items()]:
        width = float(np.ptp(values))
        if width <= 1e-9 * np.abs(values).max():
            continue
        low = values.min() - FAR * width
        high = values.max() + FAR * width
        shares = [1 / 3, 2 / 3] if name is None else [0.5] * (len(np.unique(values)) > 5)
        knots = (np.quantile(values, shares) - low) / (high - low)
        bends.append(Bend(column=name, low=low, high=high, knots=tuple(knots)))
    return tuple(bends)


def correction_basis(
    bends: Sequence[Bend], deviations: Floats, means: Floats, columns: Mapping[str, Floats]
) -> Floats:
    """What a limit's distance from the prediction is a linear function of."""
    parts = [deviations, np.ones(len(means))] if bends else [deviations]
    for bend in bends:
        values = means if bend.column is None else columns[bend.column]
        shares = np.clip((values - bend.low) / (bend.high - bend.low), 0, 1)
        parts += [shares, *(np.maximum(shares - knot, 0) for knot in bend.knots)]
    return np.array(parts).T


def fit_limits(
    held: HeldOutErrors, bends: Sequence[Bend], df: float, shares: Floats = SHARES
) -> StoredLimits:
    ratios = held.errors / held.deviations
    squares = np.minimum(ratios**2, _LARGEST_ERROR**2)
    scale = float(np.average(squares, weights=held.counts) ** 0.5)
    tails = np.minimum(shares, 1 - shares)
    rows = held.effective_rows

    def quantiles(values: Floats, at: Floats) -> Floats:
        student = scale * special.stdtrit(df, at)
        reached = np.clip(at, 1 / (rows + 1), rows / (rows + 1))
        seen = _quantiles(values, held.counts, reached)
        seen += student - scale * special.stdtrit(df, reached)
        return seen + (student - seen) * _PRIOR_ROWS / (
            _PRIOR_ROWS + rows * np.maximum(tails, _STUDENT_TAIL)
        )

    coefficients: Floats = np.zeros((held.basis.shape[1], len(shares)))
    coefficients[0] = quantiles(ratios[:, None], shares)
    basis = held.basis / held.basis[:, :1]
    if bends:
        # The deviation, the constant and the bend along the prediction.
        leading = 2 + (1 + len(bends[0].knots)) * (bends[0].column is None)
        coefficients, used = _corrections(held, basis, leading, shares, coefficients[0], scale)
        # A fitted limit has more of its own rows inside than it will have of new ones.
        optimism = _OPTIMISM * used / (rows * tails + used)
        moved = shares + np.sign(shares - 0.5) * tails * optimism
        coefficients[0] += quantiles(ratios[:, None] - basis @ coefficients, moved)
    fitted = basis @ coefficients
    margins = FAR * np.ptp(fitted, axis=0)
    return StoredLimits(
        least=tuple(fitted.min(axis=0) - margins),
        greatest=tuple(fitted.max(axis=0) + margins),
        shares=tuple(shares),
        coefficients=tuple(map(tuple, coefficients.T)),
        bends=tuple(bends),
        scale=scale,
        df=df,
    )


def offset_function(limits: StoredLimits, level: float) -> Callable[[Floats], Floats]:
    """From the `correction_basis` of rows to their lower and upper limits, less the prediction."""
    sides = [_distance_function(limits, (1 - level) / 2, sign) for sign in (-1, 1)]
    return lambda basis: np.array([-sides[0](basis), sides[1](basis)])


def _distance_function(limits: StoredLimits, tail: float, sign: int) -> Callable[[Floats], Floats]:
    """How far below (−1) or above (1) the prediction the limit with this `tail` beyond it lies.

    No quantile may lie inside one that is nearer the median, so an interval holds those of all
    lower levels. Between the stored shares, the limit is linear in the normal quantile.
    """
    all_scores = sign * special.ndtri(limits.shares)
    outwards = np.flatnonzero(all_scores >= 0)[::sign]
    reached = max(tail, float(special.ndtr(-all_scores.max())))
    score = -special.ndtri(reached)
    place = float(np.interp(score, all_scores[outwards], np.arange(len(outwards))))
    inner = int(place)
    used = outwards[: inner + 2]
    coefficients = np.array(limits.coefficients)[used]
    least, greatest = np.array([limits.least, limits.greatest])[:, used, None]
    # What is taken off before the quantiles are compared, and put back, keeps them apart.
    steps = _LEAST_STEP * all_scores[used, None]
    beyond = limits.scale * np.subtract(*special.stdtrit(limits.df, [reached, tail]))

    def distances(basis: Floats) -> Floats:
        ratios = sign * np.clip(coefficients @ basis.T / basis[:, 0], least, greatest) - steps
        nearer = ratios[: inner + 1].max(axis=0)
        further = (place - inner) * np.maximum(ratios[-1] - nearer, 0)
        return (nearer + further + _LEAST_STEP * score + beyond) * basis[:, 0]

    return distances


def _quantiles(values: Floats, counts: Floats, shares: Floats) -> Floats:
    """One share of each column, or all of a single one. The i-th of n values is at i / (n + 1)."""
    counts = counts * counts.sum() / (counts @ counts)
    found = []
    for column, own in zip(values.T, np.split(shares, values.shape[1]), strict=True):
        order = np.argsort(column, kind="stable")
        ranks = np.cumsum(counts[order]) - (counts[order] - 1) / 2
        found.append(np.interp(own * (counts.sum() + 1), ranks, column[order]))
    return np.concatenate(found)


def _corrections(
    held: HeldOutErrors, basis: Floats, leading: int, shares: Floats, plain: Floats, scale: float
) -> tuple[Floats, Floats]:
    """The coefficients that correct the `plain` quantiles, and the effective number of each.

    The first column is free, the others of the `leading` ones share a penalty, and so do the rest.
    With columns of length √n, and the errors' density f at the limit, a penalty nf(1/k − 1) keeps
    the share k of the unpenalised coefficient.
    """
    rows = len(basis)
    factors = factorise(basis, tolerance=_REPEATS)
    columns = factors.q * rows**0.5
    gaps = (held.errors / held.deviations)[:, None] - plain
    tails = np.minimum(shares, 1 - shares)
    width = _ROUNDING * scale * (25 / (rows * tails)) ** 0.25
    groups = np.searchsorted([1, leading], factors.kept, side="right")
    kept = _kept_shares(held, columns, groups, gaps, shares)
    kept[1:] *= rows * tails / (rows * tails + _PRIOR_ROWS)
    density = np.exp(-(special.ndtri(shares) ** 2) / 2) / (2 * np.pi) ** 0.5 / scale
    penalties = rows * density * (1 / kept - 1)
    found = ridge_quantiles(columns, gaps, shares, held.counts, penalties, width)
    coefficients = np.zeros((basis.shape[1], len(shares)))
    coefficients[factors.kept] = np.linalg.solve(factors.r, found) * rows**0.5
    return coefficients, kept[1:].sum(axis=0)


def _kept_shares(
    held: HeldOutErrors, columns: Floats, groups: Integers, gaps: Floats, shares: Floats
) -> Floats:
    """James and Stein's factor for each column and share: 1 − noise / squared score."""
    scores = ((gaps < 0) - shares) * held.counts[:, None]
    scores -= scores.mean(axis=0)
    signal = (columns.T @ scores) ** 2
    noise = np.outer(held.counts**2 @ columns**2, shares * (1 - shares))
    for number, own in enumerate(scores.T):
        for pieces in held.structure.block_pieces(columns * own[:, None]):
            noise[:, number] = np.maximum(noise[:, number], np.sum(pieces**2, axis=0))
    kept = np.ones(signal.shape)
    for group in set(groups.tolist()) - {0}:
        own = groups == group
        ratio = noise[own].sum(axis=0) / np.maximum(signal[own].sum(axis=0), 1e-12)
        kept[own] = np.maximum(1 - _CAUTION[group] * ratio, 1e-6)
    return kept
