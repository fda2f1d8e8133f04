"""Seeds and the p-values of resampling methods."""

import numpy as np

from hetreport.errors import check_count
from hetreport.numerics.arrays import Floats

MOST_REPLICATES = 1_000_000


def generator(seed: int | None) -> np.random.Generator:
    """A private stream of random numbers; None asks for an unrepeatable one."""
    if seed is None:
        return np.random.default_rng()
    check_count("seed", seed, 0, 2**63 - 1)
    # The key keeps this stream apart from default_rng(seed), with which a user's own simulation
    # may well have made the data.
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(0x68657472,)))


def check_replicates(replicates: int) -> None:
    check_count("replicates", replicates, 19, MOST_REPLICATES)


def upper_pvalue(observed: float, replicates: Floats, scale: float = 0.0) -> float:
    """(count + 1)/(B + 1), counting a replicate that ties up to rounding error.

    A statistic that can cancel to 0 keeps the rounding error of its usual `scale`.
    """
    count = np.count_nonzero(replicates >= observed - 1e-9 * max(abs(observed), scale))
    return float((count + 1) / (len(replicates) + 1))


def permutations(values: Floats, count: int, rng: np.random.Generator) -> Floats:
    """One random permutation of the values in each of `count` columns."""
    return rng.permuted(np.broadcast_to(values, (count, len(values))), axis=1).T


def subsample(total: int, most: int, rng: np.random.Generator) -> np.ndarray:
    """The positions of all rows, or of a random `most` of them, in order."""
    return np.arange(total) if total <= most else np.sort(rng.choice(total, most, replace=False))


def signs(rows: int, count: int, rng: np.random.Generator) -> Floats:
    """Rademacher multipliers, one column for each replicate."""
    return 2.0 * rng.integers(0, 2, (count, rows), dtype=np.int8).T - 1
