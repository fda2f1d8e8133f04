"""Do predictions miss on average, and do their intervals cover? See docs/methods/back-test.md.

A holdout is judged against two errors of sampling: its own, and that of the rows which the model
was made from. Without the second, any large holdout would reject a sound model.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, singledispatch

import numpy as np
from scipy import special

from hetreport.data.design.dependence import RowStructure, SerialRows
from hetreport.data.design.grouping import Grouping
from hetreport.numerics.arrays import Floats, Integers, Mask
from hetreport.numerics.scaling import varies
from hetreport.numerics.tails import SMALLEST_PVALUE
from hetreport.prediction.outcomes import Outcomes

_LARGEST_SQUARE = 9.0  # so that one gross error does not hide what the rows of a block share
_NORMAL_SCORES = np.linspace(-8, 8, 1601)


@dataclass(frozen=True)
class Measured:
    """An estimate, whose error over `std_error` has Student's distribution on `df`."""

    estimate: float
    std_error: float
    df: float

    def pvalue(self, expected: float) -> float:
        statistic = abs(self.estimate - expected) / max(self.std_error, 1e-300)
        return max(float(2 * special.stdtr(self.df, -statistic)), SMALLEST_PVALUE)

    def margin(self, level: float) -> float:
        return float(special.stdtrit(self.df, (1 + level) / 2) * self.std_error)


@dataclass(frozen=True)
class BlockCorrelation:
    """What the rows of a block share, as learnt from the development rows.

    There is one of the `correlations` for each way of clustering, or for the periods of a series.
    `persistence` is the factor by which autocorrelation raises a sum's variance.
    """

    correlations: tuple[float, ...]
    persistence: float

    @classmethod
    def of(cls, values: Floats, structure: RowStructure) -> "BlockCorrelation":
        centred = values - values.mean()
        squares = max(float(centred @ centred), 1e-300)
        correlations = []
        for way in structure.ways:
            between = max(float(np.sum(way.sums(centred) ** 2)), 1e-300)
            pairs = max(int(way.sizes @ (way.sizes - 1)), 1)
            share = (between * _centring(way) - squares) / pairs / (squares / len(values))
            correlations.append(float(np.clip(share, 0, 1)))
        return cls(tuple(correlations), _persistence(structure, centred))

    def design_effect(self, sizes: Floats, structure: RowStructure) -> float:
        """For a sum of errors with these standard deviations: its variance over the plain one."""
        effect = 1.0
        for way, correlation in zip(structure.ways, self.correlations, strict=True):
            effect += correlation * float(np.sum(way.sums(sizes) ** 2) / (sizes @ sizes) - 1)
        return float(max(effect, 1) * self.persistence)


@dataclass(frozen=True)
class Development:
    """The rows that a model was made from. Its limits were fitted to `limit_rows` of them."""

    outcomes: Outcomes
    limit_rows: int

    @cached_property
    def bias(self) -> Measured:
        return mean_error(self.outcomes)

    @cached_property
    def errors(self) -> BlockCorrelation:
        return BlockCorrelation.of(self.outcomes.standardised, self.outcomes.structure)

    @cached_property
    def sizes(self) -> BlockCorrelation:
        """For normal errors, no even function is more correlated than the square."""
        return BlockCorrelation.of(_squares(self.outcomes), self.outcomes.structure)

    @cached_property
    def effective_rows(self) -> float:
        """The independent, unweighted rows that would give limits as precise."""
        own = self.outcomes
        kish = 1 / (own.shares @ own.shares)
        dependent = kish / self.sizes.design_effect(own.shares, own.structure)
        return float(min(dependent, kish * self.limit_rows / len(own.shares)))


def mean_error(rows: Outcomes, development: Development | None = None) -> Measured:
    """The bias. That of a holdout comes with the `development` rows."""
    bias = float(rows.shares @ rows.errors)
    return _measured(bias, rows.shares, rows.errors - bias, rows, development)


def part_error(rows: Outcomes, part: Integers, development: Development | None) -> Measured:
    """The mean error of the rows at these positions."""
    weights = np.zeros(len(rows.counts))
    weights[part] = rows.counts[part] / rows.counts[part].sum()
    bias = float(weights @ rows.errors)
    residuals = (rows.errors - bias) * (len(part) / max(len(part) - 1, 1)) ** 0.5
    return _measured(bias, weights, residuals, rows, development)


def calibration_slope(rows: Outcomes, development: Development | None = None) -> Measured | None:
    """The slope of the outcome on the prediction, with HC3's correction for leverage."""
    if len(rows.counts) < 3 or not varies(rows.predictions[:, None])[0]:
        return None
    centred = rows.predictions - rows.shares @ rows.predictions
    weights = rows.shares * centred / (rows.shares @ centred**2)
    slope = float(weights @ rows.observed)
    residuals = rows.observed - rows.shares @ rows.observed - slope * centred
    leverage = rows.shares + weights * centred
    return _measured(slope, weights, residuals / np.maximum(1 - leverage, 1e-6), rows, development)


def bias_pvalue(bias: Measured, rows: Outcomes, development: Development) -> float:
    """A weighted fit, or one without an intercept, need not have had a mean error of zero.

    So the holdout of a model that was fitted here is biased only beyond that mean, too.
    """
    if rows.given is not None:
        return bias.pvalue(0)
    low, high = sorted((0.0, development.bias.estimate))
    return bias.pvalue(min(max(bias.estimate, low), high))


def shortfall_pvalue(
    rows: Outcomes,
    part: Integers,
    covered: Mask,
    level: float,
    development: Development,
    share: float,
) -> float:
    """The chance that a `part` of the holdout has so many rows beyond their limits.

    These limits rest on a `share` of the development rows.
    """
    weights = rows.counts[part] / rows.counts[part].sum()
    structure = rows.structure.subset(part)
    effect = development.sizes.design_effect(weights, structure)
    missed = float(weights @ ~covered[part])
    tried = 1 / (weights @ weights) / effect
    return beta_binomial_tail(missed * tried, tried, 1 - level, share * development.effective_rows)


def beta_binomial_tail(misses: float, tried: float, rate: float, known: float) -> float:
    """P(X ≥ misses) in so many trials, whose chance is a beta with this mean `rate`.

    A quantile of n rows has the true tail Beta(αn, (1 − α)n), and `known` is that n. No count need
    be whole.
    """
    if misses <= 0:
        return 1.0
    chances = special.betaincinv(rate * known, (1 - rate) * known, special.ndtr(_NORMAL_SCORES))
    tails = special.betainc(misses, tried - misses + 1, chances)
    return max(float(np.average(tails, weights=np.exp(-(_NORMAL_SCORES**2) / 2))), SMALLEST_PVALUE)


def _measured(
    estimate: float,
    weights: Floats,
    residuals: Floats,
    rows: Outcomes,
    development: Development | None,
) -> Measured:
    """For an estimate whose error is `weights @ residuals`.

    A holdout may have too few rows, clusters or periods to show its own variance. So that is at
    least what the model and the development rows' correlations imply.
    """
    variance, df = _sum_variance(weights, residuals, rows.structure)
    if development is None:
        return Measured(estimate, variance**0.5, df)
    sizes = weights * rows.deviations
    implied = float(sizes @ sizes) * development.errors.design_effect(sizes, rows.structure)
    variance = max(variance, implied)
    if rows.given is None:
        # An error in the model's level moves a mean in full, and a slope not at all.
        of_level = float(weights.sum()) * development.bias.std_error
        variance += max(rows.fit_variance(weights), of_level**2)
    return Measured(estimate, float(variance**0.5), development.bias.df)


def _sum_variance(
    weights: Floats, residuals: Floats, structure: RowStructure
) -> tuple[float, float]:
    """The robust variance and its degrees of freedom. Blocks never make it less than the plain."""
    scores = weights * residuals
    plain = float(scores @ scores)
    variance = plain
    df = _effective(weights**2) - 1
    for between, blocks in _block_variances(structure, scores, weights):
        variance += max(between - plain, 0)
        df = min(df, blocks - 1)
    return variance, max(df, 1.0)


@singledispatch
def _block_variances(
    structure: RowStructure, scores: Floats, weights: Floats
) -> Iterator[tuple[float, float]]:
    """For each way, the variance of the scores' sum, and the effective number of its blocks."""
    for way in structure.ways:
        sums = way.sums(scores)
        blocks = _effective(way.sums(weights**2))
        yield blocks / max(blocks - 1, 1) * float(sums @ sums), blocks


@_block_variances.register
def _cosine_variance(
    structure: SerialRows, scores: Floats, weights: Floats
) -> Iterator[tuple[float, float]]:
    for cosines in structure.pieces(scores):
        yield float(cosines @ cosines), len(cosines) + 1


@singledispatch
def _persistence(structure: RowStructure, centred: Floats) -> float:
    """The factor by which correlation between blocks raises a sum's variance."""
    return 1.0


@_persistence.register
def _serial_persistence(structure: SerialRows, centred: Floats) -> float:
    between = max(float(np.sum(structure.time.sums(centred) ** 2)), 1e-300)
    return max(float(np.sum(structure.pieces(centred)[0] ** 2)) / between, 1)


def _effective(parts: Floats) -> float:
    """The number of equal parts that are worth as much as these."""
    return float(parts.sum() ** 2 / (parts @ parts))


def _centring(way: Grouping) -> float:
    """What taking out the mean takes from the blocks' sum of squares, as a factor to undo."""
    blocks = _effective(way.sizes.astype(float))
    return blocks / max(blocks - 1, 1)


def _squares(rows: Outcomes) -> Floats:
    return np.minimum(rows.standardised**2, _LARGEST_SQUARE)
