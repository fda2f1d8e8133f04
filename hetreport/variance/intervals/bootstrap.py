"""Replicates of a fitted variance model (§3.4.1 of Farrar's thesis).

Every replicate is read at the same rows, whichever rows it was fitted to, and none is discarded for
touching the floor. The basis, the tuning and the covariates stay as they were chosen.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np

from hetreport.data.covariates.covariate import Covariates
from hetreport.errors import NotApplicable
from hetreport.numerics.arrays import Floats, Integers, batches
from hetreport.numerics.threads import one_thread
from hetreport.variance.estimate import Estimate
from hetreport.variance.family import Problem
from hetreport.variance.intervals.pairs import Resamples, can_batch
from hetreport.variance.models.alvm import AlvmFamily
from hetreport.variance.samples import with_errors, with_rows

RESAMPLINGS = ("pairs", "wild", "residual")

_MOST_FAILED = 0.1
_JACKKNIFE_GROUPS = 200

Refit = Callable[[], tuple[Floats, float]]


@dataclass(frozen=True)
class VarianceDraws:
    """`variances` has a column, and `shrinkage` an entry, for each replicate that did not fail.

    `shrinkage` studentises a replicate: it is the fit's spread of u/ω̂ over the replicate's.
    """

    variances: Floats
    shrinkage: Floats
    failed: int


def bootstrap(estimate: Estimate, at: Covariates, resampling: str, count: int) -> VarianceDraws:
    """Refit to resampled rows ("pairs"), or to the same rows with new errors.

    Rows that belong together are resampled together.
    """
    problem = estimate.problem
    if resampling == "pairs":
        structure = problem.model.design.residual_dependence
        drawn = (structure.resample(problem.rng) for _ in range(count))
        return _run(_row_refits(estimate, at, drawn, count), count, estimate.spread())
    problem.dependence.require_independent(
        f"resampling={resampling!r} draws each row's error on its own, and these rows belong "
        "together. Use 'pairs', which keeps clusters and stretches of time whole."
    )
    draw = _error_sampler(estimate, resampling)

    def refit() -> tuple[Floats, float]:
        replicate = estimate.again(with_errors(problem, draw()))
        return replicate.at(at), replicate.spread()

    # Wild replicates have heavier tails than the data by design, so they set their own scale.
    spread = None if resampling == "wild" else estimate.spread()
    return _run((refit for _ in range(count)), count, spread)


def jackknife(estimate: Estimate, at: Covariates) -> VarianceDraws:
    """Leave out each row or block in turn or, if they are many, each of 200 random groups."""
    blocks = estimate.problem.model.design.residual_dependence.coarsest
    count = min(blocks.count, _JACKKNIFE_GROUPS)
    groups = (estimate.problem.rng.permutation(blocks.count) % count)[blocks.codes]
    samples = (np.flatnonzero(groups != group) for group in range(count))
    return _run(_row_refits(estimate, at, samples, count), count, estimate.spread())


def standardised_errors(problem: Problem, ratios: Floats) -> Floats:
    """Residuals over their fitted standard deviations, brought to mean 0 and variance 1."""
    errors = ratios[problem.free]
    return (errors - errors.mean()) / (errors.std() or 1.0)


def check_failures(failed: int, count: int, reason: str) -> None:
    if failed > _MOST_FAILED * count:
        raise NotApplicable(
            f"The variance model failed in more than {_MOST_FAILED:.0%} of the replicates. {reason}"
        )


def _error_sampler(estimate: Estimate, resampling: str) -> Callable[[], Floats]:
    problem = estimate.problem
    rng = estimate.problem.rng
    deviations = np.sqrt(estimate.relative())
    rows = problem.model.nobs
    errors = standardised_errors(problem, problem.model.standardised / deviations)
    if resampling == "residual":
        return lambda: deviations * rng.choice(errors, rows)
    # Signs alone would leave the squares as they are. With kurtosis κ, a squared multiplier of
    # variance (κ − 1)/κ gives e²r² on average the variance that e² has.
    scale = max(1 - 1 / max(float(np.mean(errors**4)), 1.0), 1e-6)
    sizes = np.where(problem.free, problem.model.standardised, deviations)
    signs = problem.model.design.dependence.signs
    return lambda: sizes * signs(1, rng)[:, 0] * np.sqrt(rng.gamma(1 / scale, scale, rows))


def _row_refits(
    estimate: Estimate, at: Covariates, samples: Iterator[Integers], count: int
) -> Iterator[Refit]:
    family = estimate.family
    if not (
        isinstance(family, AlvmFamily) and at is estimate.problem.covariates and can_batch(family)
    ):
        yield from (partial(_refit_rows, estimate, at, rows) for rows in samples)
        return
    for part in batches(count, 8 * family.matrix.size):
        drawn = list(islice(samples, part.stop - part.start))
        batch = Resamples.of(family, drawn)
        for index, rows in enumerate(drawn):
            alone = partial(_refit_rows, estimate, at, rows)
            yield partial(batch.refit, index) if batch.regular[index] else alone


def _refit_rows(estimate: Estimate, at: Covariates, rows: Integers) -> tuple[Floats, float]:
    family = estimate.family
    problem = estimate.problem
    if not (isinstance(family, AlvmFamily) and at is problem.covariates):
        replicate = estimate.again(with_rows(problem, rows))
        return replicate.at(at), replicate.spread()
    # An ALVM needs no new regression object and no new basis, which would triple the time.
    equations = family.equations_in(rows)
    projection = equations.projection
    free = equations.projection.free
    if projection.df < 2:
        raise NotApplicable("The regression fits the resampled rows perfectly.")
    variances = family.variances(family.solve(equations, free)[0])
    ratios = ((1 + equations.target * projection.inflation) / variances[rows])[free]
    ratios -= ratios.sum() / len(ratios)
    return variances * problem.model.variance, float(ratios @ ratios / len(ratios)) ** 0.5


def _run(refits: Iterator[Refit], count: int, spread: float | None) -> VarianceDraws:
    results = []
    failed = 0
    with one_thread():
        for refit in refits:
            try:
                results.append(refit())
            except NotApplicable as reason:
                failed += 1
                check_failures(failed, count, str(reason))
    variances, spreads = zip(*results, strict=True)
    scale = np.median(spreads) if spread is None else spread
    return VarianceDraws(np.array(variances).T, scale / np.maximum(spreads, 1e-6), failed)
