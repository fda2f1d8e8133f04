"""The default intervals for the variances, from a smooth model with next to no penalty.

A model that is too simple or too heavily penalised is biased, and intervals around it miss the
truth ever more often as the sample grows.
"""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from hetreport.data.covariates.covariate import Covariates
from hetreport.errors import NotApplicable
from hetreport.numerics.arrays import Floats, batches
from hetreport.numerics.basis import factorise
from hetreport.variance.estimate import Estimate, in_parts
from hetreport.variance.family import Problem
from hetreport.variance.intervals.bootstrap import check_failures, standardised_errors
from hetreport.variance.intervals.error_law import ErrorLaw, spread_and_df
from hetreport.variance.intervals.flexible import STRENGTH, Finer, Flexible
from hetreport.variance.intervals.limits import Limits, excursions, tail_quantiles
from hetreport.variance.intervals.widening import Widening
from hetreport.variance.models.log_spline import SUNK, LogSpline
from hetreport.variance.models.sharpening import pilot_weighting

_ROUNDING = np.log(1e-18)


class SmoothFit:
    """The model behind the default intervals. `logs` are log ω̂ in the rows that were fitted.

    `precisions` are those of the penalised finer bends, and 0 for every other column.
    """

    def __init__(self, problem: Problem) -> None:
        self.weighting = pilot_weighting(LogSpline(problem))
        self.problem = problem = self.weighting.applied(problem)
        coarse = Flexible(problem, strength=STRENGTH)
        self._fit(coarse, np.zeros(coarse.matrix.shape[1]))
        if coarse.wants_finer_bends():
            finer = Finer(problem, coarse.curve_df(problem.covariates))
            self._fit(finer, finer.precisions(self.spread**2))

    def _fit(self, family: LogSpline, precisions: Floats) -> None:
        problem = self.problem
        rows = self.problem.free
        self.family = family
        self.precisions = precisions
        self.solver = family.solver(rows, STRENGTH + precisions[1:])
        if rows.sum() < self.solver.effective_df + 5:
            raise NotApplicable(
                f"Intervals for a variance model with {family.matrix.shape[1]} parameters "
                f"need more than {rows.sum()} rows."
            )
        self.parameters = self.solver.fit(problem.squares[rows])
        self.logs = family.matrix @ self.parameters
        _check_spread(problem, self.logs)
        self.spread = float(np.std((problem.squares * np.exp(-self.logs))[rows]))
        if self.spread < 1e-6:
            raise NotApplicable("The residuals are all of one size, so they show no uncertainty.")

    def estimate(self) -> Estimate:
        """The model without finer bends, on ordinary residuals, for other kinds of resampling."""
        problem = replace(self.problem, given_squares=None)
        return Estimate.of(problem, partial(Flexible, strength=STRENGTH))

    def bootstrap_limits(
        self, at: Covariates, level: float, replicates: int, simultaneous: bool
    ) -> Limits:
        """Bootstrap-t limits for log ω.

        Errors are resampled from the residuals standardised by the fit, the regression and the
        variance model are refitted, and every replicate is read at the same rows. Each is
        studentised by the spread of its own u/ω̂, which allows for doubt about the errors' tails.
        """
        pivots = self._pivots(replicates)
        pivots = pivots[:, np.isfinite(pivots).all(axis=0)]
        failed = replicates - pivots.shape[1]
        check_failures(failed, replicates, "It did not converge.")
        logs = []
        quantiles = []
        furthest = np.zeros(pivots.shape[1])
        for part in in_parts(at, replicates):
            matrix = self.family.basis(part)
            draws = matrix @ pivots
            logs.append(matrix @ self.parameters)
            quantiles.append(tail_quantiles(draws, level))
            if simultaneous:
                furthest = np.maximum(furthest, excursions(draws, quantiles[-1]))
        low, middle, high = np.hstack(quantiles)
        stretch = max(1.0, np.quantile(furthest, level, method="weibull"))
        ends = middle + stretch * (np.array([high, low]) - middle)
        margins = self.spread * ends * self._widening(at, level)
        return self._limits(np.concatenate(logs) - margins, replicates, failed)

    def large_sample_limits(
        self, at: Covariates, level: float, replicates: int, simultaneous: bool
    ) -> Limits:
        """Limits from the standard error s of log ω̂, taking ω̂/ω as χ²/ν with ν = 2/s².

        Unlike the normal law, that stays right for a level with few rows. As s is itself an
        estimate, each row's level comes from Student's t: for a band, from the simulated
        multivariate t law of the parameters.
        """
        rng = self.problem.rng
        (spread, df) = spread_and_df(self._errors() ** 2)
        sizes, axes = np.linalg.eigh(self.solver.inverse)
        # The symmetric root is the same whichever axes equal eigenvalues happen to get.
        root = axes * np.sqrt(np.maximum(sizes, 0)) @ axes.T
        draws = rng.standard_normal((len(root), replicates))
        draws /= np.sqrt(rng.chisquare(df, replicates) / df)
        logs = []
        errors = []
        furthest = np.zeros(replicates)
        for part in in_parts(at):
            matrix = self.family.basis(part)
            logs.append(matrix @ self.parameters)
            rotated = matrix @ root
            errors.append(np.linalg.norm(rotated, axis=1))
            if simultaneous:
                scores = rotated / errors[-1][:, None] @ draws
                furthest = np.maximum(furthest, np.abs(scores).max(axis=0))
        joint = np.quantile(furthest, level, method="weibull")
        tail = special.ndtr(-max(joint, special.stdtrit(df, (1 + level) / 2)))
        margins = _gamma_margins(spread * np.concatenate(errors), tail)
        return self._limits(np.concatenate(logs) - margins * self._widening(at, level), 0, 0)

    def _widening(self, at: Covariates, level: float) -> Floats | float:
        """The factor by which each row's limits for log ω must grow if the rows are dependent."""
        problem = self.problem
        if not problem.dependence:
            return 1.0
        basis = factorise(self.solver.basis, tolerance=1e-8)
        misfits = (problem.squares * np.exp(-self.logs))[problem.free] - 1
        widening = Widening(problem, basis.q, misfits, mixed=True)
        inverse = np.linalg.inv(basis.r)
        contrasts = (self.family.basis(part)[:, basis.kept] @ inverse for part in in_parts(at))
        return np.concatenate([widening.factors(part, level) for part in contrasts])

    def _limits(self, logs: Floats, replicates: int, failed: int) -> Limits:
        lower, upper = np.exp(np.clip(logs, -300, 300)) * self.problem.model.variance
        return Limits(lower, upper, replicates, failed)

    def _left_out(self) -> Floats:
        """Roughly the factor by which each row's fitted standard deviation changes without it.

        A large residual raises its own variance, and so would make the tails look too light.
        """
        matrix = self.family.matrix
        ratios = self.problem.squares * np.exp(-self.logs)
        leverage = np.minimum(np.sum(matrix @ self.solver.inverse * matrix, axis=1), 0.5)
        return np.sqrt(np.maximum(1 - leverage * ratios, 0.5) / (1 - leverage))

    def _errors(self) -> Floats:
        deviations = np.exp(self.logs / 2) * self._left_out()
        return standardised_errors(self.problem, self.weighting.observed(self.problem) / deviations)

    def _pivots(self, replicates: int) -> Floats:
        """(γ* − γ̂) / spread* for each replicate. A row's pivot is its basis row times this.

        The replicates' truth has no finer bends. What the penalty would take from bends drawn from
        their prior is added afterwards, so that the limits allow for that bias.
        """
        solver = self.solver
        rows = self.problem.free
        rng = self.problem.rng
        truth = np.where(self.precisions > 0, 0, self.parameters)
        deviations = np.exp(self.family.matrix @ truth / 2)
        law = ErrorLaw(self._errors())
        pivots = []
        for batch in batches(replicates, 4 * len(rows)):
            draws = law.draw(len(rows), batch.stop - batch.start, rng)
            squares = self.weighting.residuals(deviations[:, None] * draws)[rows] ** 2
            squares = np.maximum(squares, 1e-30)  # a replicate may draw one error for all rows
            refitted = solver.fit_columns(squares, truth, tolerance=1e-4)
            spreads = np.std(squares * np.exp(-(solver.basis @ refitted)), axis=0)
            pivots.append((refitted - truth[:, None]) / np.where(spreads > 1e-6, spreads, np.nan))
        pulls = np.sqrt(self.precisions)[:, None] * rng.standard_normal((len(truth), replicates))
        return np.hstack(pivots) + solver.inverse @ pulls


def _check_spread(problem: Problem, logs: Floats) -> None:
    """A variance of zero has no logarithm, and its rows would spoil the resampling of the rest."""
    response = problem.model.design.target
    rows = problem.free
    for item in problem.covariates:
        for code in np.unique(item.values[rows & (logs < SUNK)]) if item.levels else ():
            if not np.ptp(response[rows & (item.values == code)]):
                raise NotApplicable(
                    f"The response is always the same where {item.label} is "
                    f"{item.levels[int(code)]}, and a group without spread allows no intervals."
                )
    if logs[rows].min() < _ROUNDING:
        raise NotApplicable(
            "A group of rows has no spread about the fit, so there are no intervals."
        )


def _gamma_margins(errors: Floats, tail: float) -> Floats:
    """The upper and lower quantiles of log(χ²/ν), interpolated because they are slow to compute."""
    grid = np.geomspace(errors.min() * 0.99, errors.max() * 1.01, 500)
    shapes = grid**-2
    ends = special.gammainccinv(shapes, tail), special.gammaincinv(shapes, tail)
    # Far outside the data even the upper quantile is below 1; the lower limit must still fall.
    high, low = np.log(np.maximum(np.array(ends) / shapes, 1e-300))
    return np.array([np.interp(errors, grid, x) for x in (np.maximum.accumulate(high), low)])
