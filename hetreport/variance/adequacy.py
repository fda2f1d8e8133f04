"""Whether a variance function describes the data: the kernel test of Wang and Zhou (2006)."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from hetreport.errors import NotApplicable, check_choice
from hetreport.inference.kernel_test import (
    BANDWIDTHS,
    CELLS,
    KernelStatistics,
    KernelTest,
    tested_rows,
)
from hetreport.numerics.arrays import Floats, Integers, batches
from hetreport.numerics.loglinear import LogLinear
from hetreport.numerics.projection import Projection
from hetreport.numerics.resampling import check_replicates, permutations
from hetreport.regression import On, Regression
from hetreport.thresholds import KERNEL_ROWS
from hetreport.variance.adequacy_models import tangent_basis, with_smooth_mean
from hetreport.variance.defaults import defaults_for
from hetreport.variance.family import Family, Problem
from hetreport.variance.models.likelihood import Power
from hetreport.variance.samples import with_model

Rebuild = Callable[[Problem], Family]

# Up to this many rows, method="auto" refits a model that has too many parameters for a tangent.
REFIT_ROWS = 300

_METHODS = ("auto", "tangent", "bootstrap", "asymptotic")
_RIDGE = 0.05


def adequacy(
    problem: Problem,
    family: Family,
    parameters: Floats,
    rebuild: Rebuild,
    *,
    seed: int | None = 0,
    on: On = None,
    method: str = "auto",
    residuals: str = "relative",
    mean: str = "model",
    bandwidths: Sequence[float] = BANDWIDTHS,
    replicates: int = 499,
    kernel_rows: int = KERNEL_ROWS,
    cells: int = CELLS,
) -> KernelTest:
    """Test that some member of the family is the true variance function.

    T = Σ K(zᵢ − zⱼ) rᵢ rⱼ / n(n − 1) is large when neighbouring rows stray from the fitted variance
    in the same direction. With e the weighted least-squares residuals, r is e²/ω̂ − 1, or the
    paper's e² − ω̂ if `residuals="absolute"`. The errors divided by their standard deviations must
    share one distribution, which need not be normal.

    `method` is "bootstrap", the paper's, which refits the model to each resample; "tangent", which
    refits its log-linear approximation to all resamples at once; "asymptotic"; or "auto", the
    tangent where there is one. For dependent rows, "auto" gives r a random sign in each cluster or
    stretch of time. `on` names the covariates to look along, by default the fit's own.
    `mean="smooth"` assumes only that the mean is a sum of smooth curves (the paper's section 6).
    """
    check_choice("method of the adequacy test", method, _METHODS)
    check_choice("kind of residuals", residuals, ["relative", "absolute"])
    check_choice("kind of mean", mean, ["model", "smooth"])
    check_replicates(replicates)
    problem = problem.seeded(seed)
    covariates = problem.covariates
    if on is not None:
        covariates = problem.among(problem.model.covariates(on))
    if mean == "smooth":
        problem = replace(problem, model=with_smooth_mean(problem.model))
        if isinstance(family, Power):
            problem = replace(problem, covariates=problem.model.covariates("fitted"))
        family = rebuild(problem)
        parameters = family.fit(problem.free)
    rows = tested_rows(problem.model, kernel_rows, problem.rng)
    basis = tangent_basis(problem, family, parameters, rows)
    if method in ("tangent", "bootstrap"):
        problem.dependence.require_independent(
            f"method={method!r} resamples single rows, and these rows belong together. Use 'auto'."
        )
    if method == "auto":
        refit = basis is None and problem.model.nobs <= REFIT_ROWS
        method = defaults_for(problem.dependence).adequacy or ("bootstrap" if refit else "tangent")
    level = np.ones((len(rows), 1)) if basis is None else basis
    fit = Projection(level / np.sqrt(len(rows)))
    kernel = KernelStatistics(problem.model, covariates, rows, fit, bandwidths, cells)
    sample = _Sample(problem.model, family.variances(parameters), rows, residuals == "absolute")
    if method in ("tangent", "blocks"):
        if basis is None:
            kernel.notes.append(
                "The variance model has too many parameters to be refitted to each resample, so "
                "the p-value errs on the large side."
            )
        draws = _tangent_replicates(sample, level, replicates, problem.rng)
    else:
        draws = _refitted_replicates(sample, problem, family, parameters, rebuild, replicates)
    observed = next(draws)
    statistics = None
    if method == "blocks":
        statistics = kernel.flipped(observed[:, 0], fit, replicates, problem.rng)
    elif method != "asymptotic":
        statistics = np.hstack([kernel.scaled(observed), *map(kernel.scaled, draws)])
        failed = replicates + 1 - statistics.shape[1]
        if failed > 0.2 * replicates:
            raise NotApplicable(f"The variance model failed in {failed} of {replicates} resamples.")
    units = problem.model.variance if sample.absolute else 1.0
    hypothesis = "the variance function has the right form"
    return kernel.result(hypothesis, method, observed[:, 0] * units, statistics)


class _Sample:
    """The tested rows, refitted by least squares with the weights of a variance model."""

    def __init__(
        self, model: Regression, variances: Floats, rows: Integers, absolute: bool
    ) -> None:
        self.rows = rows
        self.absolute = absolute
        self.variances = variances[rows]
        deviations = np.sqrt(self.variances)
        self.projection = Projection.of(model.projection.take(rows).divided(deviations))
        self.scaled = model.residuals[rows] / (deviations * np.sqrt(model.variance))
        errors = self.projection.residuals(self.scaled) * np.sqrt(self.projection.inflation)
        errors = errors[self.projection.free]
        if len(errors) < 3 or np.abs(errors).std() < 1e-8 * np.abs(errors).mean():
            raise NotApplicable("The weighted residuals all have the same size.")
        self.errors = (errors - errors.mean()) / errors.std()

    def squares(self, responses: Floats) -> Floats:
        """e²/(ω̂(1 − h)) for each column. A row that is fitted exactly gets the column's mean."""
        projection = self.projection
        squares = projection.residuals(responses) ** 2 * projection.inflation[:, None]
        squares[projection.pinned] = squares[projection.free].mean(axis=0)
        return squares

    def misfits(self, squares: Floats, correction: Floats | float = 1.0) -> Floats:
        """r for each column of squares, if the variances are ω̂ times the correction."""
        ratios = squares / correction
        misfits = ratios / ratios.mean(axis=0) - 1
        if self.absolute:
            return misfits * correction * self.variances[:, None]
        return misfits


def _tangent_replicates(
    sample: _Sample, basis: Floats, replicates: int, rng: np.random.Generator
) -> Iterator[Floats]:
    """r for the sample and then for batches of resamples, each refitted as ω̂ exp(basis @ δ)."""
    solver = LogLinear(basis, np.r_[0, np.full(basis.shape[1] - 1, _RIDGE)])
    squares = sample.squares(sample.scaled[:, None])
    yield sample.misfits(squares, np.exp(basis @ solver.fit(squares[:, 0], None, 1e-8))[:, None])
    # Permuting, unlike drawing with replacement, never repeats a huge error, which costs power.
    errors = np.resize(sample.errors, len(basis))
    for batch in batches(replicates, 2 * len(basis)):
        squares = sample.squares(permutations(errors, batch.stop - batch.start, rng))
        squares = squares[:, squares.mean(axis=0) > 1e-20]
        fits = solver.fit_columns(squares, None, tolerance=1e-2)
        converged = np.isfinite(fits[0])
        yield sample.misfits(squares[:, converged], np.exp(basis @ fits[:, converged]))


def _refitted_replicates(
    sample: _Sample,
    problem: Problem,
    family: Family,
    parameters: Floats,
    rebuild: Rebuild,
    replicates: int,
) -> Iterator[Floats]:
    """The same by the paper's section 3.2. A resample that the model cannot fit is left out."""
    yield sample.misfits(sample.squares(sample.scaled[:, None]))
    model = problem.model
    variances = family.variances(parameters)
    means = model.reweighted(1 / variances).fitted * model.design.root_weights
    deviations = np.sqrt(variances * model.variance)
    for _ in range(replicates):
        response = means + deviations * problem.rng.choice(sample.errors, model.nobs)
        resampled = model.with_response(response)
        try:
            again = with_model(problem, resampled, problem.covariates)
            refitted = rebuild(again)
            fitted = refitted.variances(refitted.fit(again.free))
            replica = _Sample(resampled, fitted, sample.rows, sample.absolute)
        except NotApplicable:
            continue  # the caller counts the resamples that are missing
        yield replica.misfits(replica.squares(replica.scaled[:, None]))
