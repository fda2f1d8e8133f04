"""How large the spread scores get by chance, found by permuting and refitting the residuals."""

from collections.abc import Callable
from functools import partial

import numpy as np

from hetreport.data.covariates.tabulated import Tabulated
from hetreport.diagnostics.verdict.scores import Directions, NullScores, SpreadScores, spread_scores
from hetreport.numerics.arrays import Floats, Integers, batches, column_squares
from hetreport.numerics.gram import symmetric_root
from hetreport.numerics.memory import replayed
from hetreport.numerics.ranks import tie_codes
from hetreport.numerics.resampling import subsample
from hetreport.numerics.span import Span
from hetreport.regression import Regression

# Of the search for the errors' law. More rounds cost power and gave no better size.
_ROUNDS = 3
_TRIALS = 16

# A score's own variance is estimated from at most _TAIL_ROWS, and counts half with _PRIOR_ROWS.
_TAIL_ROWS = 20_000
_PRIOR_ROWS = 100

_WIDE = 1_000  # directions
_SHARED_CELLS = 4_000_000

Orders = Callable[[int, int, np.random.Generator], Integers]


class Permutation:
    """The scores' law in independent rows, which is the same whatever the residuals are scaled by.

    Permuting spreads the tails evenly over the rows, so it understates the variance of a score that
    rests on the long-tailed ones. That variance is therefore also estimated row by row.
    """

    def __init__(
        self,
        model: Regression,
        directions: Directions,
        permutations: int,
        permuted_rows: int,
        rng: np.random.Generator,
    ) -> None:
        self.null = _permuted(model, directions, permutations, permuted_rows, rng)
        self.directions = directions
        self.rows = subsample(directions.basis.rows, _TAIL_ROWS, rng)
        self.q = directions.at(self.rows)

    def scored(self, residuals: Floats) -> SpreadScores:
        scores = spread_scores(residuals[:, None], len(residuals))[:, 0]
        unevenness = partial(self._unevenness, self._tails(residuals))
        return SpreadScores(self.directions.coordinates(scores), self.null, unevenness)

    def _tails(self, residuals: Floats) -> Floats:
        """Squared scores without a rough fit of the variance, so that noise is no long tail."""
        q = self.q
        kept = residuals[self.rows]
        relative = kept**2 / np.mean(residuals**2)
        slopes = (relative - relative.mean()) @ q * (len(residuals) / len(kept))
        scaled = kept / np.sqrt(np.maximum(1 + q @ slopes, 0.3))
        return spread_scores(scaled[:, None], len(residuals))[:, 0] ** 2

    def _unevenness(self, tails: Floats, columns: Floats, places: list[Integers]) -> list[float]:
        directions = columns.T @ self.q.T
        return [_row_by_row(tails, column_squares(directions[own]), len(own)) for own in places]


def _row_by_row(tails: Floats, weights: Floats, df: int) -> float:
    """The variance row by row, at least 1, believed as far as the rows behind it allow."""
    total = weights.sum()
    if total < 1e-9:
        return 1.0
    behind = total**2 / (weights @ weights) / df
    return max(1.0, float(1 + (weights @ tails / total - 1) * behind / (behind + _PRIOR_ROWS)))


def _permuted(
    model: Regression,
    directions: Directions,
    permutations: int,
    permuted_rows: int,
    rng: np.random.Generator,
) -> NullScores:
    """Errors are permuted and refitted.

    So the replicates have the data's own tails, and the ties between residuals that the design
    makes. Rows with leverage 1 take no part.
    """
    free = np.flatnonzero(model.projection.free)
    drawn = _influential(model.leverage[free], directions.basis, permuted_rows)
    rows = free[drawn]
    inflation = np.sqrt(model.projection.inflation[rows])
    orders = _orders_for(model, permutations)
    refit = _Refit(model.projection.take(rows), inflation, len(free), orders)
    errors = _errors(model.standardised[free], drawn, refit, rng)
    q = directions.at(drawn)
    q -= q.mean(axis=0)
    moved = (q.T / model.design.root_weights[rows]) @ refit.design.q * model.variance**0.5
    scores, shifts = np.zeros((2, directions.rank, permutations))
    if len(drawn) < len(free):
        scores += _remainder(q) @ rng.standard_normal(scores.shape)
    # Small batches stay in the cache through the dozen passes that scoring makes over them.
    # The products of a wide model outweigh those, and need large ones.
    for batch in batches(permutations, len(drawn) * (8 if q.shape[1] <= _WIDE else 1)):
        residuals, estimates = refit(errors, batch.stop - batch.start, rng)
        scores[:, batch] += q.T @ spread_scores(residuals.T, len(free))
        shifts[:, batch] = moved @ estimates.T
    return NullScores(scores, shifts)


def _orders(rows: int, count: int, rng: np.random.Generator) -> Integers:
    orders = np.tile(np.arange(rows), (count, 1))
    return rng.permuted(orders, axis=1, out=orders)


def _orders_for(model: Regression, permutations: int) -> Orders:
    """The verdict, the drivers and every rival formula deal the same rows in the same orders."""
    if model.nobs * permutations > _SHARED_CELLS:
        return _orders

    def shared(rows: int, count: int, rng: np.random.Generator) -> Integers:
        def draw() -> Integers:
            return _orders(rows, count, rng).astype(np.min_scalar_type(rows))

        return replayed(model.design.table, "orders", f"{rows} by {count}", rng, draw, most=40)

    return shared


class _Refit:
    """Standardised residuals of the drawn rows, out of `total`, when errors are dealt at random."""

    def __init__(self, design: Span, inflation: Floats, total: int, orders: Orders) -> None:
        self.design = design
        self.inflation = inflation
        self.orders = orders
        self.remainder = _remainder(design.q) if len(design.q) < total else None

    def __call__(
        self, errors: Floats, count: int, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """The residuals and the estimates, with one replicate in each of `count` lines."""
        q = self.design.q
        dummies = self.design.dummies
        rows, width = q.shape
        if rows == len(errors):
            samples = errors.take(self.orders(rows, count, rng))
        else:
            samples = np.array([rng.choice(errors, rows, replace=False) for _ in range(count)])
        estimates = samples @ q
        if self.remainder is not None:
            estimates += rng.standard_normal((count, width)) @ self.remainder
        if dummies:
            effects = dummies.totals(samples.T)
            if self.remainder is not None:
                others = np.sqrt(np.maximum(1 - dummies.squares, 0))
                effects += others[:, None] * rng.standard_normal(effects.shape)
            samples -= dummies.combine(effects).T
        samples -= estimates @ q.T
        samples *= self.inflation
        return samples, estimates


def _errors(residuals: Floats, drawn: Integers, refit: _Refit, rng: np.random.Generator) -> Floats:
    """Errors which, once refitted, are distributed as the residuals are.

    A fit smears each error over the rows like it, so residuals are nearer to normal than errors.
    Permuting them as they are would smear twice, and mistake heavy tails in small groups for a
    change of variance. Van Cittert's iteration on the order statistics undoes that.
    """
    errors = residuals - residuals.mean()
    target = np.sort(errors[drawn])
    guess = target
    for _ in range(_ROUNDS):
        refitted = np.sort(refit(guess, _TRIALS, rng)[0], axis=1).mean(axis=0)
        guess = np.sort(guess + target - refitted)
    errors[drawn] = guess
    return errors


def _influential(leverage: Floats, basis: Tabulated, most: int) -> Integers:
    if basis.rows <= most:
        return np.arange(basis.rows)
    influence = tie_codes(leverage * basis.rows + basis.squared_lengths(), 1e-9)
    return np.sort(np.argsort(-influence, kind="stable")[:most])


def _remainder(drawn: Floats) -> Floats:
    """The root of the covariance that the other rows of an orthonormal basis add to these."""
    return symmetric_root(np.eye(drawn.shape[1]) - drawn.T @ drawn)
