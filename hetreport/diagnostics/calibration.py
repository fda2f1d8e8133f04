"""How large the spread scores get by chance, found by permuting and refitting the residuals."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from hetreport.data.tabulated import Tabulated
from hetreport.diagnostics.scores import Directions, spread_scores
from hetreport.errors import InputError, check_count, check_share
from hetreport.numerics.arrays import Floats, Integers, batches, column_squares, row_squares
from hetreport.numerics.gram import symmetric_root
from hetreport.numerics.resampling import MOST_REPLICATES, subsample
from hetreport.regression import Regression

PERMUTATIONS = 1999

APPROXIMATE_NOTE = "approximate: only the most influential rows were resampled"

# Of the search for the errors' law. More rounds cost power and gave no better size.
_ROUNDS, _TRIALS = 3, 16

# A score's own variance is estimated from at most _TAIL_ROWS, and counts half with _PRIOR_ROWS.
_TAIL_ROWS, _PRIOR_ROWS = 20_000, 100


def check_options(alpha: float, permutations: int, permuted_rows: int) -> None:
    check_share("alpha", alpha)
    check_count("permutations", permutations, 19, MOST_REPLICATES)
    check_count("permuted_rows", permuted_rows, 100)
    if alpha * (permutations + 1) < 1:
        raise InputError(
            f"{permutations:,} permutations cannot give a p-value as small as alpha = {alpha:g}."
        )


@dataclass(frozen=True)
class Replicates:
    """Samples with constant variance, one in each column, in the coordinates of some directions.

    `scores` are their spread scores, and `shifts` what their errors add to the fitted values.
    """

    scores: Floats
    shifts: Floats


def permuted(
    model: Regression,
    directions: Directions,
    permutations: int,
    permuted_rows: int,
    rng: np.random.Generator,
) -> Replicates:
    """Errors are permuted and refitted.

    So the replicates have the data's own tails, and the ties between residuals that the design
    makes. Rows with leverage 1 take no part.
    """
    free = np.flatnonzero(model.projection.free)
    drawn = _influential(model.leverage[free], directions.basis, permuted_rows)
    rows = free[drawn]
    refit = _Refit(model.basis.q[rows], np.sqrt(model.projection.inflation[rows]), len(free))
    errors = _errors(model.standardised[free], drawn, refit, rng)
    q = directions.at(drawn)
    q -= q.mean(axis=0)
    moved = (q.T / model.design.root_weights[rows]) @ refit.design * model.variance**0.5
    scores, shifts = np.zeros((2, directions.rank, permutations))
    if len(drawn) < len(free):
        scores += _remainder(q) @ rng.standard_normal(scores.shape)
    # Small batches stay in the cache through the dozen passes that scoring makes over them.
    for batch in batches(permutations, 8 * len(drawn)):
        residuals, estimates = refit(errors, batch.stop - batch.start, rng)
        scores[:, batch] += q.T @ spread_scores(residuals.T, len(free))
        shifts[:, batch] = moved @ estimates.T
    return Replicates(scores, shifts)


def unevenness(
    directions: Directions, residuals: Floats, subspaces: list[Floats], rng: np.random.Generator
) -> Floats:
    """How many times its permutation variance each subspace's score has, and at least 1.

    Permuting spreads the tails evenly over the rows, so it understates the variance of a score that
    rests on the long-tailed ones. The variance is therefore estimated row by row, and believed as
    far as the number of rows behind it allows. A rough fit of the variance is divided out first,
    so that noisy rows do not pass for long-tailed ones.
    """
    rows = subsample(len(residuals), _TAIL_ROWS, rng)
    q, relative = directions.at(rows), residuals**2 / np.mean(residuals**2)
    variances = np.maximum(1 + q @ directions.coordinates(relative)[:, 0], 0.3)
    squares = spread_scores((residuals[rows] / np.sqrt(variances))[:, None], len(residuals)) ** 2
    ratios = np.ones(len(subspaces))
    for index, subspace in enumerate(subspaces):
        weights = row_squares(q @ subspace)
        if (total := weights.sum()) > 1e-9:
            behind = total**2 / (weights @ weights) / subspace.shape[1]
            ratios[index] += (weights @ squares[:, 0] / total - 1) * behind / (behind + _PRIOR_ROWS)
    return np.maximum(ratios, 1)


class ScoreLaw:
    """The squared length of the scores within a subspace, against that of the replicates.

    Its p-values come from the gamma law with the replicates' mean and variance. They only put
    different scores on one scale, which chi-squared fails to do when a level has few rows.
    """

    def __init__(self, subspace: Floats, null: Floats) -> None:
        self.subspace, self.lengths = subspace, column_squares(subspace.T @ null)

    def statistic(self, coordinates: Floats) -> float:
        return float(np.sum((self.subspace.T @ coordinates) ** 2))

    def pvalue(self, coordinates: Floats) -> float:
        mean, variance = self.lengths.mean(), self.lengths.var()
        return float(_gamma_tail(self.statistic(coordinates), mean, variance))

    def replicated(self) -> Floats:
        """Each replicate's p-value, by the moments of the others, as the data's is."""
        others, gaps = len(self.lengths) - 1, self.lengths - self.lengths.mean()
        variance = (gaps @ gaps - gaps**2 * (1 + 1 / others)) / others
        return _gamma_tail(self.lengths, self.lengths.mean() - gaps / others, variance)


def _gamma_tail(value: Floats | float, mean: Floats, variance: Floats) -> Floats:
    # The floors give a score that cannot vary the same p-value in the data and every replicate.
    mean = np.maximum(mean, 1e-6)
    rate = mean / np.maximum(variance, 1e-2 * mean)
    return special.gammaincc(mean * rate, np.round(value, 12) * rate)


class _Refit:
    """Standardised residuals of the drawn rows, out of `total`, when errors are dealt at random."""

    def __init__(self, design: Floats, inflation: Floats, total: int) -> None:
        self.design, self.inflation = design, inflation
        self.remainder = _remainder(design) if len(design) < total else None

    def __call__(
        self, errors: Floats, count: int, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """The residuals and the estimates, with one replicate in each of `count` lines."""
        rows, width = self.design.shape
        if rows == len(errors):
            samples = rng.permuted(np.tile(errors, (count, 1)), axis=1)
        else:
            samples = np.array([rng.choice(errors, rows, replace=False) for _ in range(count)])
        estimates = samples @ self.design
        if self.remainder is not None:
            estimates += rng.standard_normal((count, width)) @ self.remainder
        samples -= estimates @ self.design.T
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
    # Rounding keeps the choice among equal rows from turning on rounding error.
    influence = np.round(leverage * basis.rows + basis.squared_lengths(), 6)
    return np.sort(np.argsort(-influence, kind="stable")[:most])


def _remainder(drawn: Floats) -> Floats:
    """The root of the covariance that the other rows of an orthonormal basis add to these."""
    return symmetric_root(np.eye(drawn.shape[1]) - drawn.T @ drawn)
